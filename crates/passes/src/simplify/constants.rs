//! Global thunks that only allocate become static data.
//!
//!     global g = thunk f();  fun f() = return con Just(box(1))    ==>    global g = con Just(box(1))

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Global, GlobalId, Op, Rep, Stmt, Var};

use super::{Extension, Progress, Simplifier};

impl<E: Extension> Simplifier<'_, E> {
    /// Simplifies what a constant refers to.
    pub(super) fn visit_atom(&mut self, atom: Atom) {
        match atom {
            Atom::Fun(fun) => self.visit(fun),
            Atom::Global(global) if self.seen_globals.insert(global) => {
                let init = self.program.globals[global].init.clone();
                for atom in init.operands().chain(init.callee().map(Atom::Fun)) {
                    self.visit_atom(atom);
                }
                if matches!(&init, Op::Thunk(_, operands) if operands.is_empty()) {
                    self.aliases[global] = init.callee().and_then(|fun| self.make_static(global, fun));
                }
            }
            _ => {}
        }
    }

    /// The constant that the thunk `global` gives, if its function `id` does no work.
    fn make_static(&mut self, global: GlobalId, id: FunId) -> Option<Atom> {
        let (summary, body) = (&self.summaries[id], &self.program.funs[id].body);
        let Exit::Return(results) = &body.exit else { return None };
        let only_allocates = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, op) if op.is_allocation());
        // What a function that is also called allocates must not outlive those calls.
        let is_private = body.stmts.is_empty() || summary.mentions == 1;
        if summary.progress != Progress::Done || !is_private || !body.stmts.iter().all(only_allocates) {
            return None;
        }
        let (stmts, result, name) = (body.stmts.clone(), results[0], self.program.globals[global].name);
        let mut statics: SecondaryMap<Var, Option<Atom>> = SecondaryMap::new();
        let constant =
            |statics: &SecondaryMap<Var, _>, atom: Atom| atom.as_var().and_then(|var| statics[var]);
        for stmt in stmts {
            let Stmt::Let(vars, mut init) = stmt else { continue };
            init.operands_mut().for_each(|atom| *atom = constant(&statics, *atom).unwrap_or(*atom));
            let init = self.with_code_of_its_own(init, id);
            let part = Atom::Global(self.program.globals.push(Global { name, init }));
            statics[vars[0]] = Some(part);
        }
        let result = constant(&statics, result).unwrap_or(result);
        self.program.funs[id].body = Exit::Return(vec![result]).into();
        self.changed = true;
        self.visit_atom(result);
        Some(result)
    }

    /// Moves a static thunk's operands into a function, where later passes can use what they are.
    fn with_code_of_its_own(&mut self, init: Op, owner: FunId) -> Op {
        let Op::Thunk(callee, operands) = init else { return init };
        if operands.is_empty() {
            return Op::Thunk(callee, operands);
        }
        let mut fun = Fun::new(self.program.funs[owner].origin, vec![Rep::Value]);
        let result = fun.temporary(Rep::Value, fun.origin.span);
        let stmts = vec![Stmt::bind(result, Op::Call(callee, operands))];
        fun.body = Block { stmts, exit: Exit::Return(vec![result.into()]) };
        let id = self.program.funs.push(fun);
        self.summaries[id].mentions = 1;
        Op::Thunk(id, Vec::new())
    }

    /// Static data may have named a global before its value was known.
    pub(super) fn replace_aliases(&mut self) {
        for atom in self.program.globals.values_mut().flat_map(|global| global.init.operands_mut()) {
            if let Atom::Global(global) = *atom {
                *atom = self.aliases[global].unwrap_or(*atom);
            }
        }
    }
}
