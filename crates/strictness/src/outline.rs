//! What both interpretations look up about the code: definitions, sizes and the order of functions.

use std::rc::Rc;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use hoc_fixpoint::components;
use hoc_flow::{Closure, Flow, Observed};
use hoc_kernel::{Atom, Exit, Fun, FunId, Op, Program, Var};
use rustc_hash::FxHashMap;

pub struct Outline<'p> {
    pub program: &'p Program,
    /// The reads and writes that are barriers.
    pub observed: Rc<Observed>,
    pub funs: PrimaryMap<FunId, FunOutline<'p>>,
    /// The groups of functions that mention or apply each other, each after all that it mentions.
    pub groups: Vec<Vec<FunId>>,
}

pub struct FunOutline<'p> {
    /// The instruction that each label stands for.
    pub definitions: SecondaryMap<Var, Option<&'p Op>>,
    /// By label, the closures that flow analysis finds at each `apply`, where it knows them and there are any.
    pub callees: FxHashMap<Var, Vec<Closure>>,
    /// The variables that an `eval` names.
    pub is_evaluated: SecondaryMap<Var, bool>,
    /// In instructions and blocks, which is what a reading costs in steps.
    pub size: u64,
    /// Whether some path shows that the result is no function. A wrong guess only costs precision.
    pub gives_data: bool,
    /// The first result of each return.
    returned: Vec<Atom>,
}

/// Whether the instruction runs an action.
pub fn takes_token(op: &Op) -> bool {
    matches!(op, Op::Call(_, args) | Op::Apply(_, args) if args.contains(&Atom::Token))
}

impl<'p> Outline<'p> {
    pub fn new(program: &'p Program, observed: &Rc<Observed>, flow: Option<&Flow>) -> Outline<'p> {
        // The nodes of the graph are the functions and then the globals.
        let first_global = program.funs.len();
        let mut mentions: Vec<Vec<usize>> = Vec::new();
        let mut funs = PrimaryMap::new();
        for (id, fun) in &program.funs {
            let mut mentioned = Vec::new();
            let mut own = FunOutline::new(fun, &mut |atom| mentioned.extend(node(atom, first_global)));
            for (label, op) in own.definitions.iter() {
                if let (Some(flow), Some(&Op::Apply(Atom::Var(function), _))) = (flow, *op)
                    && let Some(closures) = flow.callees(id, function).filter(|it| !it.is_empty())
                {
                    mentioned.extend(closures.iter().map(|closure| closure.fun.index()));
                    own.callees.insert(label, closures);
                }
            }
            funs.push(own);
            mentions.push(mentioned);
        }
        for global in program.globals.values() {
            mentions.push(named(&global.init).filter_map(|atom| node(atom, first_global)).collect());
        }
        let only_funs = |members: &[usize]| -> Vec<FunId> {
            members.iter().rev().filter(|&&node| node < first_global).map(|&node| FunId::new(node)).collect()
        };
        let found = components(mentions.len(), |node| mentions[node].iter().copied());
        let groups: Vec<_> = found.iter().map(only_funs).filter(|group| !group.is_empty()).collect();
        let mut outline = Outline { program, observed: observed.clone(), funs, groups };
        for &fun in outline.groups.iter().flatten() {
            let gives_data = outline.funs[fun].returned.iter().any(|&atom| outline.is_data(fun, atom));
            outline.funs[fun].gives_data = gives_data || program.funs[fun].is_action();
        }
        outline
    }

    /// Whether an atom of `fun` is seen to be no function.
    fn is_data(&self, fun: FunId, atom: Atom) -> bool {
        match self.definition(fun, atom) {
            Some(Op::Con(..) | Op::Prim(..)) => true,
            Some(Op::Call(callee, _) | Op::Thunk(callee, _)) => self.funs[*callee].gives_data,
            Some(Op::Eval(inner)) => self.is_data(fun, *inner),
            Some(Op::Closure(..) | Op::Apply(..)) => false,
            None => match atom {
                Atom::Var(var) => !self.program.funs[fun].vars[var].rep.is_pointer(),
                constant => !matches!(constant, Atom::Fun(_)),
            },
        }
    }

    /// The instruction that made an atom of `fun`.
    pub fn definition(&self, fun: FunId, atom: Atom) -> Option<&'p Op> {
        match atom {
            Atom::Var(var) => self.funs[fun].definitions[var],
            Atom::Global(global) => Some(&self.program.globals[global].init),
            _ => None,
        }
    }
}

/// The operands of an instruction, and its callee as an atom.
fn named(op: &Op) -> impl Iterator<Item = Atom> {
    op.operands().chain(op.callee().map(Atom::Fun))
}

/// The node of the graph of mentions that an atom stands for.
fn node(atom: Atom, first_global: usize) -> Option<usize> {
    match atom {
        Atom::Fun(fun) => Some(fun.index()),
        Atom::Global(global) => Some(first_global + global.index()),
        _ => None,
    }
}

impl<'p> FunOutline<'p> {
    fn new(fun: &'p Fun, mention: &mut impl FnMut(Atom)) -> FunOutline<'p> {
        let mut outline = FunOutline {
            definitions: SecondaryMap::with_capacity(fun.vars.len()),
            is_evaluated: SecondaryMap::with_capacity(fun.vars.len()),
            callees: FxHashMap::default(),
            size: 0,
            gives_data: false,
            returned: Vec::new(),
        };
        fun.body.for_each_op(&mut |vars, op| {
            outline.size += 1;
            outline.definitions[vars[0]] = Some(op);
            if let Op::Eval(Atom::Var(var)) = *op {
                outline.is_evaluated[var] = true;
            }
            for atom in named(op) {
                mention(atom);
            }
        });
        fun.body.for_each_block(&mut |block| {
            outline.size += 1;
            for &atom in block.exit.operands() {
                mention(atom);
            }
            if let Exit::Return(atoms) = &block.exit {
                outline.returned.extend(atoms.first());
            }
        });
        outline
    }
}
