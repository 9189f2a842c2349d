//! Sorts the pointers of a program into classes, such that a value never leaves its class.
//!
//! This is type inference by unification, in which a clash is no error: it only makes a class mixed.
//! The kernel has no types, and one use of a variable as a pair does not show that it always is one:
//!
//!     use (Hidden x f) = f x    ==>    case f of { first -> fst x; negate -> 0 - x }
//!
//! So a pass asks here before it takes a value apart unconditionally, or changes a layout.

use cranelift_entity::EntityRef;
use hoc_kernel::{Atom, ConId, DataId, Exit, FunId, GlobalId, Op, Pattern, Prim, Program, Var};
use smallvec::SmallVec;

use crate::measure::constant_con;
use crate::numbering::Numbering;

const MAX_REACHED: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Default)]
enum Kind {
    #[default]
    Empty,
    Data(DataId),
    Mixed,
}

/// A way from the values of one class to those of another.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Slot {
    Field(ConId, u32),
    Argument,
    Result,
    Content,
}

#[derive(Clone, Default)]
struct Class {
    kind: Kind,
    slots: SmallVec<[(Slot, u32); 2]>,
}

pub struct Classes {
    pub numbering: Numbering,
    parents: Vec<u32>,
    classes: Vec<Class>,
}

impl Classes {
    pub fn of(program: &Program) -> Classes {
        let numbering = Numbering::of(program);
        let count = numbering.count + program.globals.len() + 1;
        let mut classes = Classes {
            numbering,
            parents: (0..count as u32).collect(),
            classes: vec![Class::default(); count],
        };
        let mut inference =
            Inference { program, exceptions: count - 1, classes: &mut classes, id: program.main };
        for (id, global) in &program.globals {
            inference.instruction(&[inference.classes.global_node(id)], &global.init);
        }
        program.funs.keys().for_each(|id| inference.function(id));
        (0..classes.parents.len()).for_each(|node| classes.parents[node] = classes.find(node) as u32);
        classes
    }

    /// The class of a number from `numbering`.
    pub fn of_node(&self, node: usize) -> usize {
        self.parents[node] as usize
    }

    pub fn of_var(&self, fun: FunId, var: Var) -> usize {
        self.of_node(self.numbering.var(fun, var))
    }

    pub fn of_global(&self, global: GlobalId) -> usize {
        self.of_node(self.global_node(global))
    }

    /// The class of an atom in `fun`, unless it is a constant that takes the class of its place.
    pub fn of_atom(&self, fun: FunId, atom: Atom) -> Option<usize> {
        match atom {
            Atom::Var(var) => Some(self.of_var(fun, var)),
            Atom::Global(global) => Some(self.of_global(global)),
            _ => None,
        }
    }

    pub fn of_field(&self, class: usize, con: ConId, position: usize) -> Option<usize> {
        let field =
            self.classes[class].slots.iter().find(|(slot, _)| *slot == Slot::Field(con, position as u32));
        field.map(|&(_, node)| self.of_node(node as usize))
    }

    /// Whether a value of the class `whole` may be one of `part`, or have one among its fields at any depth.
    pub fn may_hold(&self, whole: usize, part: usize) -> bool {
        let mut reached = vec![whole];
        for index in 0..MAX_REACHED {
            let Some(&class) = reached.get(index) else { return reached.contains(&part) };
            for &(slot, node) in &self.classes[class].slots {
                let field = self.of_node(node as usize);
                reached
                    .extend((matches!(slot, Slot::Field(..)) && !reached.contains(&field)).then_some(field));
            }
        }
        true
    }

    /// The type of every value in a class, if there is such a type.
    pub fn data(&self, class: usize) -> Option<DataId> {
        match self.classes[class].kind {
            Kind::Data(data) => Some(data),
            Kind::Empty | Kind::Mixed => None,
        }
    }

    /// The constructor of every value in a class, if it has fields and its type has no other.
    pub fn product(&self, program: &Program, class: usize) -> Option<ConId> {
        match program.datas[self.data(class)?].cons[..] {
            [con] if !program.cons[con].fields.is_empty() => Some(con),
            _ => None,
        }
    }

    fn global_node(&self, global: GlobalId) -> usize {
        self.numbering.count + global.index()
    }

    fn find(&mut self, mut node: usize) -> usize {
        while self.parents[node] as usize != node {
            self.parents[node] = self.parents[self.parents[node] as usize];
            node = self.parents[node] as usize;
        }
        node
    }

    fn fresh(&mut self) -> usize {
        self.parents.push(self.classes.len() as u32);
        self.classes.push(Class::default());
        self.classes.len() - 1
    }

    fn include(&mut self, node: usize, kind: Kind) {
        let root = self.find(node);
        let old = &mut self.classes[root].kind;
        *old = match (*old, kind) {
            (Kind::Empty, only) | (only, Kind::Empty) => only,
            (first, second) if first == second => first,
            _ => Kind::Mixed,
        };
    }

    fn slot(&mut self, node: usize, slot: Slot) -> usize {
        let root = self.find(node);
        if let Some(&(_, target)) = self.classes[root].slots.iter().find(|(known, _)| *known == slot) {
            return target as usize;
        }
        let target = self.fresh();
        self.classes[root].slots.push((slot, target as u32));
        target
    }

    fn unify(&mut self, first: usize, second: usize) {
        let mut pending = SmallVec::<[(usize, usize); 8]>::from_slice(&[(first, second)]);
        while let Some((first, second)) = pending.pop() {
            let mut roots = [self.find(first), self.find(second)];
            roots.sort_by_key(|&root| self.classes[root].slots.len());
            let [small, large] = roots;
            if small == large {
                continue;
            }
            self.parents[small] = large as u32;
            let absorbed = std::mem::take(&mut self.classes[small]);
            self.include(large, absorbed.kind);
            for (slot, target) in absorbed.slots {
                match self.classes[large].slots.iter().find(|(known, _)| *known == slot) {
                    Some(&(_, other)) => pending.push((target as usize, other as usize)),
                    None => self.classes[large].slots.push((slot, target)),
                }
            }
        }
    }
}

struct Inference<'a> {
    program: &'a Program,
    classes: &'a mut Classes,
    exceptions: usize,
    /// The function that is being read.
    id: FunId,
}

impl Inference<'_> {
    fn function(&mut self, id: FunId) {
        self.id = id;
        let (program, mut transfers) = (self.program, Vec::new());
        self.classes
            .numbering
            .for_each_transfer(program, id, &mut |atom, target| transfers.push((atom, target)));
        transfers.into_iter().for_each(|(atom, target)| self.put(atom, target));
        program.funs[id].body.for_each_op(&mut |vars, op| {
            let results: SmallVec<[usize; 2]> =
                vars.iter().map(|&var| self.classes.numbering.var(id, var)).collect();
            self.instruction(&results, op);
        });
        program.funs[id].body.for_each_block(&mut |block| {
            let Exit::Case(case) = &block.exit else { return };
            for arm in &case.arms {
                let fields = || arm.fields.iter().map(|&field| field.into()).collect();
                let built = match arm.pattern {
                    Pattern::Con(con) => Op::Con(con, fields()),
                    Pattern::Closure(fun) => Op::Closure(fun, fields()),
                    Pattern::Int(_) => return,
                };
                let scrutinee = self.node(case.scrutinee);
                self.instruction(&[scrutinee], &built);
            }
        });
    }

    fn node(&mut self, atom: Atom) -> usize {
        match atom {
            Atom::Var(var) => self.classes.numbering.var(self.id, var),
            Atom::Global(global) => self.classes.global_node(global),
            _ => {
                let node = self.classes.fresh();
                self.put(atom, node);
                node
            }
        }
    }

    /// Notes that `atom` is in the class of `target`.
    fn put(&mut self, atom: Atom, target: usize) {
        match atom {
            Atom::Var(_) | Atom::Global(_) => {
                let node = self.node(atom);
                self.classes.unify(node, target);
            }
            Atom::Fun(fun) => self.instruction(&[target], &Op::Closure(fun, Vec::new())),
            _ => {
                let con = constant_con(self.program, atom);
                self.classes
                    .include(target, con.map_or(Kind::Mixed, |con| Kind::Data(self.program.cons[con].data)));
            }
        }
    }

    /// The class of what `function` gives for one more argument.
    fn apply(&mut self, function: usize, argument: usize) -> usize {
        self.classes.include(function, Kind::Mixed);
        let expected = self.classes.slot(function, Slot::Argument);
        self.classes.unify(expected, argument);
        self.classes.slot(function, Slot::Result)
    }

    fn apply_to_atoms(&mut self, function: usize, args: &[Atom], result: usize) {
        let last = args.iter().fold(function, |function, &arg| {
            let argument = self.node(arg);
            self.apply(function, argument)
        });
        self.classes.unify(last, result);
    }

    fn instruction(&mut self, results: &[usize], op: &Op) {
        let (program, result) = (self.program, results[0]);
        if let Some(callee) = op.callee() {
            for (position, arg) in op.operands().enumerate() {
                self.put(arg, self.classes.numbering.param(program, callee, position));
            }
        }
        match op {
            Op::Con(con, fields) => {
                self.classes.include(result, Kind::Data(program.cons[*con].data));
                for (&field, position) in fields.iter().zip(0..).filter(|_| !con.is_box()) {
                    let slot = self.classes.slot(result, Slot::Field(*con, position));
                    self.put(field, slot);
                }
            }
            Op::Call(callee, _) | Op::Thunk(callee, _) => {
                for (position, &result) in results.iter().enumerate() {
                    self.classes.unify(result, self.classes.numbering.result(*callee, position));
                }
            }
            Op::Closure(callee, held) => {
                let awaited = held.len()..program.funs[*callee].params.len();
                let last = awaited.fold(result, |function, position| {
                    self.apply(function, self.classes.numbering.param(program, *callee, position))
                });
                self.classes.unify(last, self.classes.numbering.result(*callee, 0));
            }
            Op::Eval(pointer) => self.put(*pointer, result),
            Op::Apply(function, args) => {
                let function = self.node(*function);
                self.apply_to_atoms(function, args, result);
            }
            Op::Prim(prim, args) => self.primitive(result, *prim, args),
        }
    }

    fn primitive(&mut self, result: usize, prim: Prim, args: &[Atom]) {
        match (prim, args) {
            (Prim::Evaluated | Prim::Opaque | Prim::ArrayClone, &[same, ..]) => self.put(same, result),
            (Prim::RefNew, &[content, _]) | (Prim::ArrayNew, &[_, content, _]) => {
                let slot = self.content(result);
                self.put(content, slot);
            }
            (Prim::RefWrite | Prim::ArrayWrite, &[cell, .., content, _]) => {
                let cell = self.node(cell);
                let slot = self.content(cell);
                self.put(content, slot);
            }
            (Prim::RefRead | Prim::ArrayRead | Prim::ArrayIndex, &[cell, ..]) => {
                let cell = self.node(cell);
                let slot = self.content(cell);
                self.classes.unify(slot, result);
            }
            (Prim::Throw | Prim::ThrowIo | Prim::OnLoop, &[exception, ..]) => {
                self.put(exception, self.exceptions)
            }
            (Prim::Catch, &[action, handler, token]) => {
                let (action, handler) = (self.node(action), self.node(handler));
                let recovery = self.apply(handler, self.exceptions);
                [action, recovery]
                    .into_iter()
                    .for_each(|action| self.apply_to_atoms(action, &[token], result));
            }
            _ => self.classes.include(result, Kind::Mixed),
        }
    }

    fn content(&mut self, cell: usize) -> usize {
        self.classes.include(cell, Kind::Mixed);
        self.classes.slot(cell, Slot::Content)
    }
}
