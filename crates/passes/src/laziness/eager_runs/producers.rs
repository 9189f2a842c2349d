//! Finds the producers that may run ahead of their consumers without adding space.
//!
//! A cell that is made early holds its element for longer, and so do the cells that were made with it. That is only a
//! constant if elements are small and evaluated: a delayed one may hold a stream, as each chunk of `chunksOf` does.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, ConId, DataId, Fun, FunId, Op, Program, Rep, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::{Classes, Halves, can_be_delayed, definitions, size, was_closure};

const MAX_SIZE: u32 = 200;
/// How many constructors deep an element may be.
const MAX_DEPTH: u32 = 3;

pub struct Producers {
    /// For each type that is read as a list, the constructor and the position of its tail.
    pub tails: Vec<(ConId, usize)>,
    /// In each function, the thunks that are the tails of new cells and may run early.
    pub early_tails: SecondaryMap<FunId, EntitySet<Var>>,
    /// The functions that have such a thunk, or end in a call of one that has.
    pub funs: EntitySet<FunId>,
}

impl Producers {
    pub fn of(program: &Program, classes: &Classes, halves: &Halves) -> Producers {
        let (mut tails, mut early_tails) =
            (FxHashMap::<DataId, (ConId, usize)>::default(), SecondaryMap::new());
        let (mut funs, elements) = (EntitySet::new(), Elements::of(program, classes));
        for (id, fun) in &program.funs {
            let (mut own, mut refused, mut defined) = (EntitySet::new(), Vec::new(), None);
            fun.body.for_each_op(&mut |vars, op| {
                let Op::Con(con, fields) = op else { return };
                let class = classes.of_var(id, vars[0]);
                let Some(tail) = tail_of(program, classes, class, *con) else { return };
                if *tails.entry(program.cons[*con].data).or_insert((*con, tail)) != (*con, tail) {
                    return;
                }
                let Atom::Var(rest) = fields[tail] else { return };
                let defined = defined.get_or_insert_with(|| definitions(fun));
                if !matches!(defined[rest], Some((Op::Thunk(..), _))) || class != classes.of_result(id, 0) {
                    return;
                }
                let is_small = |position| position == tail || elements.is_small(fun, class, op, position);
                if !halves.is_far(id, rest) && (0..fields.len()).all(is_small) {
                    own.insert(rest);
                } else {
                    refused.push(rest);
                }
            });
            for var in refused {
                own.remove(var);
            }
            if own.iter().next().is_some() && can_be_copied(fun) {
                early_tails[id] = own;
                funs.insert(id);
            }
        }
        let direct = funs.clone();
        for (id, fun) in program.funs.iter().filter(|(_, fun)| can_be_copied(fun)) {
            fun.body.for_each_block(&mut |block| {
                if matches!(block.tail_call(), Some(Op::Call(callee, _)) if direct.contains(*callee)) {
                    funs.insert(id);
                }
            });
        }
        Producers { tails: tails.into_values().collect(), early_tails, funs }
    }
}

fn can_be_copied(fun: &Fun) -> bool {
    can_be_delayed(fun) && size(&fun.body) <= MAX_SIZE
}

/// The position of the one field of `con` that holds another value of `class`.
fn tail_of(program: &Program, classes: &Classes, class: usize, con: ConId) -> Option<usize> {
    let mut further =
        (0..program.cons[con].fields.len()).filter(|&at| classes.of_field(class, con, at) == Some(class));
    further.next().filter(|_| further.next().is_none() && !was_closure(program, con))
}

struct Elements<'a> {
    program: &'a Program,
    classes: &'a Classes,
    /// The fields that are ever given a lazy pointer, by class.
    lazy_fields: FxHashSet<(usize, ConId, usize)>,
}

impl<'a> Elements<'a> {
    fn of(program: &'a Program, classes: &'a Classes) -> Elements<'a> {
        let mut lazy_fields = FxHashSet::default();
        let mut note = |fun: &Fun, class: usize, op: &Op| {
            let Op::Con(con, fields) = op else { return };
            for (position, &field) in fields.iter().enumerate() {
                if program.rep(fun, field) == Rep::Lazy {
                    lazy_fields.insert((class, *con, position));
                }
            }
        };
        for (id, global) in &program.globals {
            note(&program.funs[program.main], classes.of_global(id), &global.init);
        }
        for (id, fun) in &program.funs {
            fun.body.for_each_op(&mut |vars, op| note(fun, classes.of_var(id, vars[0]), op));
        }
        Elements { program, classes, lazy_fields }
    }

    /// Whether the operand of `cell` at `position` is a few objects and no thunk.
    fn is_small(&self, fun: &Fun, class: usize, cell: &Op, position: usize) -> bool {
        let Op::Con(con, fields) = cell else { return false };
        match self.program.rep(fun, fields[position]) {
            Rep::Lazy => false,
            Rep::Value => {
                self.classes.of_field(class, *con, position).is_some_and(|it| self.has_small_values(it, 1))
            }
            _ => true,
        }
    }

    fn has_small_values(&self, class: usize, depth: u32) -> bool {
        let Some(data) = self.classes.data(class).filter(|_| depth <= MAX_DEPTH) else { return false };
        for &con in &self.program.datas[data].cons {
            for (position, rep) in self.program.cons[con].fields.iter().enumerate() {
                let Some(field) = self.classes.of_field(class, con, position).filter(|_| rep.is_pointer())
                else {
                    continue;
                };
                if !self.has_small_values(field, depth + 1)
                    || self.lazy_fields.contains(&(class, con, position))
                {
                    return false;
                }
            }
        }
        true
    }
}
