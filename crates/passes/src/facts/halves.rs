//! Finds where the order of two evaluations decides whether a list streams.
//!
//!     let (front, back) = span p xs in sum front + length back
//!
//! Both halves are needed. But `back` is only found by running through all of `front`, so to evaluate it first
//! builds `front` whole, for the sum that is still to come. In the order written, each cell is dropped once
//! it is added.
//!
//! Such a pair shows in a selector thunk that is the tail of a list cell: that field is the *near* half, and
//! the other selected fields are *far*. Both marks follow the pointers, and pass to every thunk that holds
//! one. A far variable must wait for its turn while a near one is still to be used.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_fixpoint::Propagation;
use hoc_kernel::{
    Analysis, Atom, ConId, Context, Exit, Fun, FunId, Op, Passing, Pattern, Prim, Program, Stmt, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Classes, Entries, definitions, join_params, transfers};

/// Nothing if the program has no such pair.
pub struct Halves(Option<Marks>);

struct Marks {
    classes: std::rc::Rc<Classes>,
    near: Propagation<bool>,
    far: Propagation<bool>,
    heap: FxHashMap<Route, usize>,
}

/// How a pointer gets from one function to another, other than by a known call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Route {
    Field {
        class: usize,
        con: ConId,
        position: usize,
    },
    /// An unknown call or a mutable cell, for the pointers of a class.
    Other {
        class: usize,
    },
}

/// A thunk that selects a field.
struct Selection {
    fun: FunId,
    thunk: Var,
    /// The class of the record, and the position of the field.
    field: (usize, usize),
    con: ConId,
    is_tail_of_list: bool,
}

impl Analysis for Halves {
    const IS_FRAGILE: bool = true;

    fn compute(program: &Program, context: &mut Context) -> Halves {
        let classes = context.facts::<Classes>(program);
        let selections = selections(program, &classes);
        let near_fields =
            FxHashSet::from_iter(selections.iter().filter(|it| it.is_tail_of_list).map(|it| it.field));
        if near_fields.is_empty() {
            return Halves(None);
        }
        let (count, entries) = (classes.numbering.count, context.facts::<Entries>(program));
        let (near, far) = (Propagation::new(count), Propagation::new(count));
        let mut marks = Marks { classes, near, far, heap: FxHashMap::default() };
        for selection in &selections {
            let (node, (record, position)) =
                (marks.classes.numbering.var(selection.fun, selection.thunk), selection.field);
            marks.near.raise(node, &near_fields.contains(&selection.field));
            let has_near_sibling =
                near_fields.iter().any(|&(class, other)| class == record && other != position);
            marks.far.raise(node, &has_near_sibling);
            let field = marks.route(Route::Field { class: record, con: selection.con, position });
            marks.far.connect(field, node);
        }
        for id in program.funs.keys() {
            marks.function(program, &entries, id);
        }
        Halves(Some(marks))
    }
}

fn selections(program: &Program, classes: &Classes) -> Vec<Selection> {
    let (mut found, mut tails) = (Vec::new(), Propagation::new(classes.numbering.count));
    for (id, fun) in &program.funs {
        // A pointer is a tail if it is passed to one, as a selector is to the continuation in a monad.
        transfers::of_function(program, &classes.numbering, id, &mut |atom, target| {
            if let Atom::Var(var) = atom {
                tails.connect(target, classes.numbering.var(id, var));
            }
        });
        fun.body.for_each_op(&mut |vars, op| match op {
            Op::Thunk(code, args) => {
                if let Some((con, position)) = selected_field(&program.funs[*code])
                    && let Some(record) = classes.of_atom(id, args[0])
                {
                    found.push(Selection {
                        fun: id,
                        thunk: vars[0],
                        field: (record, position),
                        con,
                        is_tail_of_list: false,
                    });
                }
            }
            Op::Con(_, fields) => {
                let class = classes.of_var(id, vars[0]);
                let mut further = fields
                    .iter()
                    .filter_map(|field| field.as_var())
                    .filter(|&var| classes.of_var(id, var) == class);
                if let (Some(tail), None) = (further.next(), further.next()) {
                    tails.mark(classes.numbering.var(id, tail));
                }
            }
            _ => {}
        });
    }
    for selection in &mut found {
        selection.is_tail_of_list = tails.holds(classes.numbering.var(selection.fun, selection.thunk));
    }
    found
}

/// The field that `fun` takes, if it only selects one. It may know the field to be evaluated.
fn selected_field(fun: &Fun) -> Option<(ConId, usize)> {
    let ([_], [Stmt::Let(_, Op::Eval(_))], Exit::Case(case)) =
        (&fun.params[..], &fun.body.stmts[..], &fun.body.exit)
    else {
        return None;
    };
    let ([arm], None) = (&case.arms[..], &case.default) else { return None };
    let selected = match (&arm.body.stmts[..], &arm.body.exit) {
        ([], Exit::Return(results)) => results[0],
        ([Stmt::Let(_, op @ (Op::Eval(_) | Op::Prim(Prim::Evaluated, _)))], Exit::Return(_)) => {
            op.operands().next()?
        }
        _ => return None,
    };
    let Pattern::Con(con) = arm.pattern else { return None };
    Some((con, arm.fields.iter().position(|&field| selected == field.into())?))
}

impl Marks {
    fn route(&mut self, route: Route) -> usize {
        *self.heap.entry(route).or_insert_with(|| {
            self.near.add_node();
            self.far.add_node()
        })
    }

    /// The node of the unknown calls and mutable cells that the pointer at `node` may pass through.
    fn elsewhere(&mut self, node: usize) -> usize {
        self.route(Route::Other { class: self.classes.of_node(node) })
    }

    fn copy(&mut self, source: usize, target: usize) {
        self.near.connect(source, target);
        self.far.connect(source, target);
    }

    fn function(&mut self, program: &Program, entries: &Entries, id: FunId) {
        let (fun, classes) = (&program.funs[id], self.classes.clone());
        let node = |var: Var| classes.numbering.var(id, var);
        transfers::of_function(program, &classes.numbering, id, &mut |atom, target| {
            if let Atom::Var(var) = atom {
                self.copy(node(var), target);
            }
        });
        for (position, &param) in fun.params.iter().enumerate() {
            if entries[id].awaits(position) {
                let source = self.elsewhere(node(param));
                self.copy(source, node(param));
            }
        }
        fun.body.for_each_op(&mut |vars, op| self.instruction(program, id, vars, op));
        fun.body.for_each_block(&mut |block| {
            let Exit::Case(case) = &block.exit else { return };
            let Some(class) = classes.of_atom(id, case.scrutinee) else { return };
            for arm in &case.arms {
                for (position, &field) in arm.fields.iter().enumerate() {
                    let source = match arm.pattern {
                        Pattern::Con(con) => self.route(Route::Field { class, con, position }),
                        Pattern::Closure(code) => classes.numbering.param(program, code, position),
                        Pattern::Int(_) => continue,
                    };
                    self.copy(source, node(field));
                }
            }
        });
    }

    fn instruction(&mut self, program: &Program, id: FunId, vars: &[Var], op: &Op) {
        let classes = self.classes.clone();
        let (result, class) = (classes.numbering.var(id, vars[0]), classes.of_var(id, vars[0]));
        let is_pointer = program.funs[id].vars[vars[0]].rep.is_pointer();
        for (position, operand) in op.operands().enumerate() {
            let Atom::Var(var) = operand else { continue };
            let source = classes.numbering.var(id, var);
            let target = match *op {
                Op::Thunk(..) => result,
                Op::Con(con, _) => self.route(Route::Field { class, con, position }),
                Op::Prim(prim, _) if prim.passing() == Passing::Nothing => continue,
                Op::Prim(..) | Op::Apply(..) => self.elsewhere(source),
                Op::Closure(..) | Op::Call(..) | Op::Eval(_) => continue,
            };
            self.copy(source, target);
        }
        match op {
            Op::Call(callee, _) => {
                for (position, &var) in vars.iter().enumerate() {
                    self.copy(classes.numbering.result(*callee, position), classes.numbering.var(id, var));
                }
            }
            Op::Apply(..) | Op::Prim(..) if is_pointer => {
                let source = self.elsewhere(result);
                self.copy(source, result);
            }
            // A value is not far, since to evaluate it does nothing. It may still hold the near half.
            Op::Con(..) | Op::Closure(..) | Op::Eval(_) if !classes.is_flat(program, class) => {
                for var in op.operands().filter_map(Atom::as_var) {
                    self.near.connect(classes.numbering.var(id, var), result);
                }
            }
            Op::Thunk(code, _) => self.near.connect(classes.numbering.result(*code, 0), result),
            _ => {}
        }
    }
}

impl Halves {
    /// Whether to evaluate `var` may run through a near half. Whoever is given both may want that one first.
    pub fn is_far(&self, fun: FunId, var: Var) -> bool {
        self.0.as_ref().is_some_and(|marks| marks.far.holds(marks.classes.numbering.var(fun, var)))
    }

    /// The variables of a function that may not be evaluated where they are bound.
    pub fn must_wait(&self, program: &Program, id: FunId) -> EntitySet<Var> {
        let (fun, mut waiting) = (&program.funs[id], EntitySet::new());
        let Some(Marks { classes, near, far, .. }) = &self.0 else { return waiting };
        let marked = |marks: &Propagation<bool>| {
            let is_marked =
                |&var: &Var| fun.vars[var].rep.is_pointer() && marks.holds(classes.numbering.var(id, var));
            Vec::from_iter(fun.vars.keys().filter(is_marked))
        };
        let (nears, fars) = (marked(near), marked(far));
        if nears.is_empty() || fars.is_empty() {
            return waiting;
        }
        let (lives, accumulators) = (lifetimes(fun), accumulators(fun, id));
        for var in fars.into_iter().filter(|&var| !accumulators.contains(var)) {
            let bound = lives[var].bound;
            if nears
                .iter()
                .any(|&other| other != var && lives[other].bound <= bound && bound < lives[other].last_use)
            {
                waiting.insert(var);
            }
        }
        waiting
    }
}

/// Places in a function, numbered so that each comes after all that lead to it.
#[derive(Clone, Copy, Default)]
struct Lifetime {
    bound: u32,
    last_use: u32,
}

fn lifetimes(fun: &Fun) -> SecondaryMap<Var, Lifetime> {
    let (mut lives, mut place) = (SecondaryMap::<Var, Lifetime>::new(), 0);
    let mut step = |used: &mut dyn Iterator<Item = Atom>, bound: &mut dyn Iterator<Item = &Var>| {
        place += 1;
        for var in used.filter_map(Atom::as_var) {
            lives[var].last_use = place;
        }
        for &var in bound {
            lives[var].bound = place;
        }
    };
    let joins = join_params(fun);
    fun.body.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => step(&mut op.operands(), &mut vars.iter()),
                Stmt::Rec(group) => step(
                    &mut group.iter().flat_map(|(_, op)| op.operands()),
                    &mut group.iter().map(|(var, _)| var),
                ),
                Stmt::Join(_) => {}
            }
        }
        let used = &mut block.exit.operands().iter().copied();
        match &block.exit {
            Exit::Case(case) => step(used, &mut case.arms.iter().flat_map(|arm| &arm.fields)),
            Exit::Jump(join, _) => step(used, &mut joins[*join].iter()),
            Exit::Return(_) | Exit::Unreachable => step(used, &mut std::iter::empty()),
        }
    });
    lives
}

/// The parameters for which `fun` passes itself a thunk that holds their last value. To leave one lazy would
/// build a chain as long as the list.
fn accumulators(fun: &Fun, id: FunId) -> EntitySet<Var> {
    let (defined, mut found) = (definitions(fun), EntitySet::new());
    fun.body.for_each_op(&mut |_, op| {
        if op.callee() != Some(id) {
            return;
        }
        for (arg, &param) in op.operands().zip(&fun.params) {
            if let Some((thunk @ Op::Thunk(..), _)) = arg.as_var().and_then(|var| defined[var])
                && thunk.operands().any(|held| held == param.into())
            {
                found.insert(param);
            }
        }
    });
    found
}
