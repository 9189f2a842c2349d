//! Which thunks are total, and quicker to run than to delay, once some operands are evaluated.
//!
//!     fun next(x) = eval x + 1        is cheap where `x` is not a thunk
//!
//! Such code may run though nobody asks for its value. So it must not fail or loop, and it must take a bounded
//! time: no call, no division by what may be 0, and no arithmetic on an `Integer` that may be huge.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Analysis, Atom, Context, Effect, Exit, Fun, FunId, Op, Prim, Program, Rep, Stmt, Var};

use super::{Entries, size};

const MAX_SIZE: u32 = 14;
/// More would cost more than the thunk, when the value is never needed.
const MAX_ALLOCATIONS: u32 = 1;

/// For each function that some thunk delays, when it is cheap.
pub struct Cheapness(SecondaryMap<FunId, Option<Conditions>>);

/// When a function is cheap.
#[derive(Clone, Default)]
pub struct Conditions {
    /// The variables that it evaluates, which must not be thunks.
    pub evaluated: Vec<Var>,
    /// The variables that it does `Integer` arithmetic on, which must fit a word.
    pub small: Vec<Var>,
}

impl Cheapness {
    /// Nothing if `fun` is never cheap.
    pub fn conditions(&self, fun: FunId) -> Option<&Conditions> {
        self.0[fun].as_ref()
    }
}

impl Analysis for Cheapness {
    const IS_FRAGILE: bool = true;

    fn compute(program: &Program, context: &mut Context) -> Cheapness {
        let entries = context.facts::<Entries>(program);
        let mut table = SecondaryMap::new();
        for (id, fun) in &program.funs {
            if entries[id].is_delayed && size(&fun.body) <= MAX_SIZE {
                table[id] = conditions(fun);
            }
        }
        Cheapness(table)
    }
}

/// Where the value of a variable comes from, as far as its size matters.
#[derive(Clone, Copy, Default)]
enum Source {
    #[default]
    Itself,
    ValueOf(Var),
    /// An `Integer` computed here from small ones, and so of bounded size.
    Arithmetic,
}

struct Survey<'a> {
    fun: &'a Fun,
    found: Conditions,
    sources: SecondaryMap<Var, Source>,
    allocations: u32,
}

fn conditions(fun: &Fun) -> Option<Conditions> {
    let mut survey =
        Survey { fun, found: Conditions::default(), sources: SecondaryMap::new(), allocations: 0 };
    let mut is_cheap = true;
    fun.body.for_each_block(&mut |block| {
        is_cheap &= block.exit != Exit::Unreachable;
        for stmt in &block.stmts {
            is_cheap &= match stmt {
                Stmt::Let(vars, op) => survey.instruction(vars[0], op),
                Stmt::Join(join) => !join.is_loop,
                Stmt::Rec(_) => false,
            };
        }
    });
    if !is_cheap || survey.allocations > MAX_ALLOCATIONS {
        return None;
    }
    for vars in [&mut survey.found.evaluated, &mut survey.found.small] {
        vars.sort_unstable();
        vars.dedup();
    }
    Some(survey.found)
}

impl Survey<'_> {
    /// Notes the conditions under which `op` is cheap. False if there are none.
    fn instruction(&mut self, result: Var, op: &Op) -> bool {
        match op {
            Op::Eval(Atom::Var(pointer)) => {
                self.sources[result] = Source::ValueOf(*pointer);
                if self.fun.vars[*pointer].rep == Rep::Lazy {
                    self.found.evaluated.push(*pointer);
                }
            }
            Op::Prim(Prim::Evaluated, args) if let Atom::Var(pointer) = args[0] => {
                self.sources[result] = Source::ValueOf(pointer);
            }
            Op::Prim(Prim::IntegerFromInt, _) => self.sources[result] = Source::Arithmetic,
            Op::Prim(prim, args) if is_integer_arithmetic(*prim, args) => {
                for operand in args.iter().filter_map(|arg| arg.as_var()) {
                    match self.sources[operand] {
                        Source::Itself => self.found.small.push(operand),
                        Source::ValueOf(pointer) => self.found.small.push(pointer),
                        Source::Arithmetic => {}
                    }
                }
                self.sources[result] = Source::Arithmetic;
            }
            Op::Prim(prim, args) => return is_total(*prim, args),
            Op::Con(con, _) if con.is_box() => {}
            Op::Con(..) | Op::Closure(..) | Op::Thunk(..) => self.allocations += 1,
            Op::Eval(_) | Op::Call(..) | Op::Apply(..) => return false,
        }
        true
    }
}

/// Whether a primitive may run early. A division may, if its divisor is a positive constant.
pub fn is_total(prim: Prim, args: &[Atom]) -> bool {
    use Prim::{IntDiv, IntMod, IntQuot, IntRem, WordQuot, WordRem};
    match (prim, args) {
        (IntQuot | IntRem | IntDiv | IntMod | WordQuot | WordRem, [_, Atom::Int(1..)]) => true,
        _ => prim.effect() == Effect::Total,
    }
}

fn is_integer_arithmetic(prim: Prim, args: &[Atom]) -> bool {
    use Prim::*;
    matches!(
        (prim, args),
        (IntegerAdd | IntegerSub | IntegerMul | IntegerEq | IntegerLt | IntegerLe | IntegerToDouble, _)
            | (IntegerQuot | IntegerRem | IntegerDiv | IntegerMod, [_, Atom::Integer(1..)])
    )
}
