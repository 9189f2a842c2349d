//! Which thunks are total, and about as quick to run as to delay, once some operands are evaluated.
//!
//!     fun next(x) = eval x + 1        is cheap where `x` is not a thunk
//!
//! Such code may run though nobody asks for its value. So it must not fail or loop, and its longest path must be
//! short: it calls only what is cheap too, divides only by what is positive, and does no arithmetic on an `Integer`
//! that may be huge. A thunk that it makes may be run early in turn, so that counts as a call.

use cranelift_entity::SecondaryMap;
use hoc_flow::Signs;
use hoc_kernel::{
    Analysis, Atom, Block, ConId, Context, Effect, Exit, Fun, FunId, JoinId, Op, Prim, Program, Rep, Stmt,
    Var,
};

use super::{Entries, size};

const MAX_SIZE: u32 = 80;
/// In simple instructions. To make, force and update a thunk takes about as many, and they are lost only if the value
/// is never needed.
const MAX_STEPS: u32 = 36;
const DIVISION_STEPS: u32 = 4;
/// How many more words than its thunk the work may allocate.
const MAX_EXTRA_WORDS: u32 = 6;
/// How deeply calls and thunks are followed.
const MAX_DEPTH: usize = 8;

/// For each function that some thunk delays, when it is cheap.
pub struct Cheapness {
    verdicts: SecondaryMap<FunId, Verdict>,
}

#[derive(Clone, Default)]
enum Verdict {
    #[default]
    Unknown,
    /// `is_reentered` is set when it turns out to lead back to itself.
    UnderWay {
        is_reentered: bool,
    },
    Costly,
    Cheap(Conditions, Cost),
}

/// When a function is cheap.
#[derive(Clone, Default)]
pub struct Conditions {
    /// The variables that it evaluates, which must not be thunks.
    pub evaluated: Vec<Var>,
    /// The same in the functions that it calls, but for their parameters.
    pub evaluated_elsewhere: Vec<(FunId, Var)>,
    /// The variables that it does `Integer` arithmetic on, which must fit a word.
    pub small: Vec<Var>,
}

/// The most that any path takes.
#[derive(Clone, Copy, Default)]
struct Cost {
    steps: u32,
    words: u32,
}

impl Cost {
    fn steps(steps: u32) -> Cost {
        Cost { steps, words: 0 }
    }

    fn then(self, other: Cost) -> Cost {
        Cost { steps: self.steps + other.steps, words: self.words + other.words }
    }

    fn or(self, other: Cost) -> Cost {
        Cost { steps: self.steps.max(other.steps), words: self.words.max(other.words) }
    }
}

impl Cheapness {
    /// Without `signs`, a divisor has to be a constant.
    pub fn new(program: &Program, entries: &Entries, signs: Option<&Signs>) -> Cheapness {
        let mut cheapness = Cheapness { verdicts: SecondaryMap::new() };
        for id in program.funs.keys().filter(|&id| entries[id].is_delayed) {
            cheapness.judge(program, signs, id, 0);
        }
        cheapness
    }

    /// Nothing if `fun` is never cheap.
    pub fn conditions(&self, fun: FunId) -> Option<&Conditions> {
        if let Verdict::Cheap(conditions, _) = &self.verdicts[fun] { Some(conditions) } else { None }
    }

    /// The cost of `id`, if it is cheap. That is final: what has been called costly is never run early.
    fn judge(&mut self, program: &Program, signs: Option<&Signs>, id: FunId, depth: usize) -> Option<Cost> {
        match &mut self.verdicts[id] {
            Verdict::Unknown => {}
            Verdict::UnderWay { is_reentered } => {
                *is_reentered = true;
                return None;
            }
            Verdict::Costly => return None,
            Verdict::Cheap(_, cost) => return Some(*cost),
        }
        let fun = &program.funs[id];
        if depth > MAX_DEPTH || size(&fun.body) > MAX_SIZE {
            self.verdicts[id] = Verdict::Costly;
            return None;
        }
        self.verdicts[id] = Verdict::UnderWay { is_reentered: false };
        let (found, sources, joins) = Default::default();
        let mut survey = Survey { cheapness: self, program, signs, id, fun, depth, found, sources, joins };
        let fits = |cost: &Cost| cost.steps <= MAX_STEPS && cost.words <= thunk_words(fun) + MAX_EXTRA_WORDS;
        let cost = survey.block(&fun.body).filter(fits);
        let mut found = survey.found;
        let is_reentered = matches!(self.verdicts[id], Verdict::UnderWay { is_reentered: true });
        let cost = cost.filter(|_| !is_reentered);
        for vars in [&mut found.evaluated, &mut found.small] {
            vars.sort_unstable();
            vars.dedup();
        }
        self.verdicts[id] = cost.map_or(Verdict::Costly, |cost| Verdict::Cheap(found, cost));
        cost
    }
}

fn thunk_words(fun: &Fun) -> u32 {
    2 + fun.params.len() as u32
}

impl Analysis for Cheapness {
    const IS_FRAGILE: bool = true;

    fn compute(program: &Program, context: &mut Context) -> Cheapness {
        Cheapness::new(program, &context.facts::<Entries>(program), None)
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

/// Reads one function.
struct Survey<'a> {
    cheapness: &'a mut Cheapness,
    program: &'a Program,
    signs: Option<&'a Signs>,
    id: FunId,
    fun: &'a Fun,
    depth: usize,
    found: Conditions,
    sources: SecondaryMap<Var, Source>,
    joins: SecondaryMap<JoinId, Cost>,
}

impl Survey<'_> {
    fn block(&mut self, block: &Block) -> Option<Cost> {
        let mut cost = Cost::default();
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => cost = cost.then(self.instruction(vars[0], op)?),
                Stmt::Join(join) if !join.is_loop => self.joins[join.id] = self.block(&join.body)?,
                Stmt::Join(_) | Stmt::Rec(_) => return None,
            }
        }
        match &block.exit {
            Exit::Return(_) => Some(cost),
            Exit::Jump(join, _) => Some(cost.then(self.joins[*join])),
            Exit::Case(case) => {
                let mut longest = Cost::default();
                for branch in case.branches() {
                    longest = longest.or(self.block(branch)?);
                }
                Some(cost.then(Cost::steps(1)).then(longest))
            }
            Exit::Unreachable => None,
        }
    }

    /// Notes the conditions under which `op` is cheap. Nothing if there are none.
    fn instruction(&mut self, result: Var, op: &Op) -> Option<Cost> {
        let allocation = |words: u32| Cost { steps: words, words };
        match op {
            Op::Eval(pointer) => {
                self.note_evaluated(*pointer)?;
                self.sources[result] = pointer.as_var().map_or(Source::Itself, Source::ValueOf);
                Some(Cost::default())
            }
            Op::Prim(prim, args) => self.primitive(result, *prim, args).map(Cost::steps),
            Op::Con(ConId::INT, _) => Some(Cost::steps(1)),
            Op::Con(_, fields) | Op::Closure(_, fields) => Some(allocation(1 + fields.len() as u32)),
            Op::Thunk(code, _) => {
                let if_early = self.cheapness.judge(self.program, self.signs, *code, self.depth + 1);
                Some(if_early.unwrap_or(allocation(thunk_words(&self.program.funs[*code]))))
            }
            Op::Call(callee, args) => self.call(*callee, args),
            Op::Apply(..) => None,
        }
    }

    fn note_evaluated(&mut self, pointer: Atom) -> Option<()> {
        if self.program.rep(self.fun, pointer) == Rep::Lazy {
            self.found.evaluated.push(pointer.as_var()?);
        }
        Some(())
    }

    fn call(&mut self, callee: FunId, args: &[Atom]) -> Option<Cost> {
        let cost = self.cheapness.judge(self.program, self.signs, callee, self.depth + 1)?;
        let conditions = self.cheapness.conditions(callee).filter(|it| it.small.is_empty())?.clone();
        for var in conditions.evaluated {
            match self.program.funs[callee].params.iter().position(|&param| param == var) {
                Some(position) => self.note_evaluated(args[position])?,
                None => self.found.evaluated_elsewhere.push((callee, var)),
            }
        }
        self.found.evaluated_elsewhere.extend(conditions.evaluated_elsewhere);
        Some(cost.then(Cost::steps(2)))
    }

    /// Gives its steps.
    fn primitive(&mut self, result: Var, prim: Prim, args: &[Atom]) -> Option<u32> {
        match (prim, args) {
            (Prim::Evaluated, &[Atom::Var(pointer)]) => {
                self.sources[result] = Source::ValueOf(pointer);
                Some(0)
            }
            (Prim::IntegerFromInt, _) => {
                self.sources[result] = Source::Arithmetic;
                Some(1)
            }
            _ if is_integer_arithmetic(prim, args) => {
                for operand in args.iter().filter_map(|arg| arg.as_var()) {
                    match self.sources[operand] {
                        Source::Itself => self.found.small.push(operand),
                        Source::ValueOf(pointer) => self.found.small.push(pointer),
                        Source::Arithmetic => {}
                    }
                }
                self.sources[result] = Source::Arithmetic;
                Some(DIVISION_STEPS)
            }
            (_, &[_, Atom::Var(divisor)]) if is_division(prim) => {
                let range = self.signs?.range(self.id, divisor);
                // An empty range is that of code which never runs.
                (1 <= range.low && range.low <= range.high).then_some(2 * DIVISION_STEPS)
            }
            _ if !is_total(prim, args) => None,
            _ if is_division(prim) || matches!(prim, Prim::DoubleDiv | Prim::DoubleSqrt) => {
                Some(DIVISION_STEPS)
            }
            _ => Some(1),
        }
    }
}

fn is_division(prim: Prim) -> bool {
    use Prim::{IntDiv, IntMod, IntQuot, IntRem, WordQuot, WordRem};
    matches!(prim, IntQuot | IntRem | IntDiv | IntMod | WordQuot | WordRem)
}

/// Whether a primitive may run early. A division may, if its divisor is a positive constant.
pub fn is_total(prim: Prim, args: &[Atom]) -> bool {
    prim.effect() == Effect::Total || is_division(prim) && matches!(args, [_, Atom::Int(1..)])
}

fn is_integer_arithmetic(prim: Prim, args: &[Atom]) -> bool {
    use Prim::*;
    matches!(
        (prim, args),
        (IntegerAdd | IntegerSub | IntegerMul | IntegerEq | IntegerLt | IntegerLe | IntegerToDouble, _)
            | (IntegerQuot | IntegerRem | IntegerDiv | IntegerMod, [_, Atom::Integer(1..)])
    )
}
