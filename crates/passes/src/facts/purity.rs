//! Which computations give the same result each time, with nothing else to show for it.
//!
//! All would, but for `trace`, `unsafePerformIO` and their kin, which run an action inside a function that is
//! none. The library puts a `barrier` there. So code is impure if it mentions, at any depth, a primitive that
//! the outside world can see. `runST` reaches none, and stays pure.
//!
//! An unknown call is impure if some impure closure gives values of the same class. Evaluating an operand never is: a thunk runs
//! once, however often it is evaluated.

use cranelift_entity::EntityRef;
use hoc_fixpoint::Propagation;
use hoc_kernel::{Analysis, Atom, Context, Effect, FunId, Op, Prim, Program, Var};
use rustc_hash::FxHashSet;

use super::{Classes, Entries, Search};

pub struct Purity {
    /// By function, and then by global.
    impure: Propagation<bool>,
    first_global: usize,
    /// The unknown calls that are impure.
    applications: FxHashSet<(FunId, Var)>,
}

impl Analysis for Purity {
    const IS_FRAGILE: bool = true;

    fn compute(program: &Program, context: &mut Context) -> Purity {
        let impure = Propagation::new(program.funs.len() + program.globals.len());
        let mut purity =
            Purity { impure, first_global: program.funs.len(), applications: FxHashSet::default() };
        for (id, fun) in &program.funs {
            if fun.body.any_op(|op| matches!(op, Op::Prim(prim, _) if is_seen(*prim))) {
                purity.impure.mark(id.index());
            }
            fun.body.for_each_reference(&mut |atom| purity.add_mention(atom, id.index()));
        }
        for (id, global) in &program.globals {
            for atom in global.init.operands().chain(global.init.callee().map(Atom::Fun)) {
                purity.add_mention(atom, purity.first_global + id.index());
            }
        }
        let classes = context.facts::<Classes>(program);
        let closures = purity.impure_closures(program, &context.facts::<Entries>(program));
        let mut results = FxHashSet::default();
        for id in closures {
            // What gives a function may be given more arguments in the same call.
            let mut next = Some(classes.of_result(id, 0));
            while let Some(class) = next.filter(|&class| results.insert(class)) {
                next = classes.of_application(class);
            }
        }
        for (id, fun) in &program.funs {
            fun.body.for_each_op(&mut |vars, op| {
                if matches!(op, Op::Apply(..)) && results.contains(&classes.of_var(id, vars[0])) {
                    purity.applications.insert((id, vars[0]));
                    purity.impure.mark(id.index());
                }
            });
        }
        purity
    }
}

/// To throw is the same each time.
fn is_seen(prim: Prim) -> bool {
    prim.effect() == Effect::Io && prim != Prim::ThrowIo
}

impl Purity {
    /// Whether the instruction with this label, which must be no action, can run more or less often unnoticed.
    pub fn is_pure(&self, fun: FunId, label: Var, op: &Op) -> bool {
        !self.applications.contains(&(fun, label)) && self.mentions_only_pure(op)
    }

    pub fn mentions_only_pure(&self, op: &Op) -> bool {
        let is_impure = |atom: Atom| self.node(atom).is_some_and(|node| self.impure.holds(node));
        !op.operands().chain(op.callee().map(Atom::Fun)).any(is_impure)
    }

    fn node(&self, atom: Atom) -> Option<usize> {
        match atom {
            Atom::Fun(fun) => Some(fun.index()),
            Atom::Global(global) => Some(self.first_global + global.index()),
            _ => None,
        }
    }

    fn add_mention(&mut self, atom: Atom, user: usize) {
        if let Some(mentioned) = self.node(atom) {
            self.impure.connect(mentioned, user);
        }
    }

    /// The closures that are no action, but may run an impure one. One that only builds an action does not.
    fn impure_closures(&self, program: &Program, entries: &Entries) -> Vec<FunId> {
        let is_suspect = |id: FunId| self.impure.holds(id.index()) && !program.funs[id].is_action();
        let mut runs_action = Propagation::new(program.funs.len());
        for (id, fun) in program.funs.iter().filter(|&(id, _)| is_suspect(id)) {
            fun.body.for_each_op(&mut |_, op| match op {
                _ if op.operands().any(|atom| atom == Atom::Token) => runs_action.mark(id.index()),
                Op::Call(callee, _) | Op::Thunk(callee, _) => runs_action.connect(callee.index(), id.index()),
                _ => {}
            });
        }
        program
            .funs
            .keys()
            .filter(|&id| entries[id].least_held.is_some() && runs_action.holds(id.index()))
            .collect()
    }
}
