//! Where the fields of each kind of object lie, and what its header says.

use hoc_abi::{header, word};
use hoc_kernel::{Atom, Block, ConId, Exit, Fun, FunId, Op, Pattern, Prim, Program, Rep, Stmt, Var};

use crate::plan::{Shape, Unit};

pub struct Layout {
    /// Without the address of `code`, which is added to it.
    pub header: u64,
    pub code: Option<Unit>,
    /// The word after the header, if the fields are too many for the header to count.
    pub counts: Option<u64>,
    /// The low bits of a pointer to the object.
    pub tag: u64,
    /// For each field, the index of its word. A token has none.
    pub indices: Vec<Option<usize>>,
}

impl Layout {
    fn new(kind: u8, reps: &[Rep], code: Option<Unit>, tag: u64) -> Layout {
        let pointers = reps.iter().filter(|rep| rep.is_pointer()).count();
        // A thunk needs room for its result.
        let words = reps.iter().filter(|&&rep| rep != Rep::Token).count().max(usize::from(tag == 0));
        let is_wide = pointers > header::MAX_POINTERS || words - pointers > header::MAX_SCALARS;
        let (header, counts, first) = match is_wide {
            true => (
                header::new(header::WIDE, 0, 0),
                Some(header::wide_counts(pointers, words - pointers)),
                header::WIDE_FIELDS,
            ),
            false => (header::new(kind, pointers, words - pointers), None, word::PAYLOAD),
        };
        let (mut next_pointer, mut next_scalar) = (first, first + pointers);
        let place = |&rep: &Rep| {
            let next = if rep.is_pointer() { &mut next_pointer } else { &mut next_scalar };
            (rep != Rep::Token).then(|| std::mem::replace(next, *next + 1))
        };
        Layout { header, code, counts, tag, indices: reps.iter().map(place).collect() }
    }

    pub fn of_con(program: &Program, con: ConId) -> Layout {
        let (tag, con) = (object_tag(program, con).unwrap_or(word::OBJECT), &program.cons[con]);
        let layout = Layout::new(header::CONSTRUCTOR, &con.fields, None, tag);
        Layout { header: layout.header | u64::from(con.tag), ..layout }
    }

    pub fn of_thunk(program: &Program, id: FunId) -> Layout {
        let fun = &program.funs[id];
        let kind = if selected_word(program, fun).is_some() { header::SELECTOR } else { header::THUNK };
        Layout::new(kind, &fun.param_reps().collect::<Vec<_>>(), Some(Unit::Thunk(id)), 0)
    }

    pub fn of_closure(program: &Program, id: FunId, given: usize) -> Layout {
        let fun = &program.funs[id];
        let (shape, code) = (Shape::awaited(fun, given), Unit::of_closure(program, id, given));
        Layout::new(shape.kind(), &fun.param_reps().take(given).collect::<Vec<_>>(), Some(code), word::OBJECT)
    }

    /// A closure and `held` arguments for it.
    pub fn of_partial(held: usize, awaited: Shape) -> Layout {
        let code = Unit::Partial { held, awaited: awaited.pointers };
        Layout::new(awaited.kind(), &vec![Rep::Lazy; held + 1], Some(code), word::OBJECT)
    }

    pub fn of_reference() -> Layout {
        Layout::new(header::REFERENCE, &[Rep::Lazy], None, word::OBJECT)
    }

    /// To the collector it is any object without pointers.
    pub fn of_word_reference() -> Layout {
        Layout::new(header::CONSTRUCTOR, &[Rep::Int], None, word::OBJECT)
    }

    pub fn of_soft_cell() -> Layout {
        let mut layout = Layout::of_reference();
        layout.header |= u64::from(header::SOFT);
        layout
    }

    pub fn of_allocation(program: &Program, op: &Op) -> Layout {
        match op {
            Op::Con(con, _) => Layout::of_con(program, *con),
            Op::Thunk(fun, _) => Layout::of_thunk(program, *fun),
            Op::Closure(fun, given) => Layout::of_closure(program, *fun, given.len()),
            _ => unreachable!("only allocations have a layout"),
        }
    }

    pub fn words(&self) -> usize {
        self.counts.map_or(header::words(self.header), header::wide_words)
    }

    /// How far each field lies from a pointer to the object.
    pub fn offsets(&self) -> impl Iterator<Item = Option<i32>> {
        self.indices.iter().map(|index| index.map(|index| offset(index, self.tag)))
    }
}

/// How far a word of an object lies from a pointer with this tag.
pub const fn offset(index: usize, tag: u64) -> i32 {
    (index * word::BYTES) as i32 - tag as i32
}

/// The pointer tag that tells a constructor with fields from its siblings, if the type has few enough.
pub fn object_tag(program: &Program, con: ConId) -> Option<u64> {
    let mut objects = program.siblings(con).iter().filter(|&&other| !program.cons[other].fields.is_empty());
    match (objects.next(), objects.next(), objects.next()) {
        (_, Some(&second), None) if second == con => Some(word::SECOND),
        (_, _, None) => Some(word::OBJECT),
        _ => None,
    }
}

/// The index of the word that a function takes from its only argument, if that is all that it does.
pub fn selected_word(program: &Program, fun: &Fun) -> Option<usize> {
    let &[param] = &fun.params[..] else { return None };
    let Exit::Case(case) = &fun.body.exit else { return None };
    let ([arm], None) = (&case.arms[..], &case.default) else { return None };
    let (Pattern::Con(con), Exit::Return(results)) = (arm.pattern, &arm.body.exit) else { return None };
    if con.is_box() || evaluated_operand(&fun.body, case.scrutinee)? != param {
        return None;
    }
    let field = evaluated_operand(&arm.body, *results.first()?)?;
    Layout::of_con(program, con).indices[arm.fields.iter().position(|&var| var == field)?]
}

/// The variable whose value `result` is, if the block's statements do nothing but evaluate it.
fn evaluated_operand(block: &Block, result: Atom) -> Option<Var> {
    match &block.stmts[..] {
        [] => result.as_var(),
        [Stmt::Let(vars, op @ (Op::Eval(_) | Op::Prim(Prim::Evaluated, _)))] if result == vars[0].into() => {
            op.operands().next()?.as_var()
        }
        _ => None,
    }
}
