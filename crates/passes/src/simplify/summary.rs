//! What the simplifier remembers about each function.

use std::cell::OnceCell;

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Exit, Fun, FunId, Op, Pattern, Program, Stmt, Var};

use crate::facts::{Production, Search, Uses, is_selector, pinned_funs, size};

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Progress {
    #[default]
    Waiting,
    /// Being simplified. The program still holds its earlier body.
    Started,
    /// A new copy, being simplified for the first time.
    Copying,
    Done,
}

#[derive(Clone, Default)]
pub struct Summary {
    pub progress: Progress,
    /// Roughly how many places mention it. This guides inlining; nothing's meaning depends on it.
    pub mentions: u32,
    /// Whether its one mention has been replaced by its body already.
    pub is_absorbed: bool,
    /// Every cycle of mentions has such a function, which is never inlined.
    pub breaks_cycle: bool,
    /// Whether a pattern tests for its closures, which must then stay closures of just this function.
    pub is_pinned: bool,
    pub size: u32,
    pub never_returns: bool,
    pub has_loop: bool,
    /// The parameter that it recurses on, cell by cell.
    pub walked: Option<usize>,
    pub is_selector: bool,
    /// Whether it is not inlined for now: see [`super::LiftingIsDone`].
    pub stays_whole: bool,
    /// The first 64 parameters, as bits: those that it takes apart or applies.
    pub inspected: u64,
    pub applied: u64,
    /// Whether some result is a constant, or a constructor or closure that it builds.
    pub builds_result: bool,
    /// Whether it only takes one value apart and builds another of the parts.
    pub only_converts: bool,
    /// These two are found when they are first asked for, of the body that the program holds.
    pub production: OnceCell<Production>,
    pub is_loop: OnceCell<bool>,
}

pub(super) fn initial(program: &Program) -> SecondaryMap<FunId, Summary> {
    let (counts, pinned) = (Uses::of(program).funs, pinned_funs(program));
    let mut summaries = SecondaryMap::with_capacity(program.funs.len());
    for (id, fun) in &program.funs {
        let (mentions, is_pinned) = (counts[id], pinned.contains(id));
        summaries[id] = Summary { mentions, is_pinned, size: size(&fun.body), ..Summary::default() };
    }
    summaries
}

/// As [`crate::facts::is_producer`], but no body is walked twice.
pub fn is_producer(program: &Program, summaries: &SecondaryMap<FunId, Summary>, fun: FunId) -> bool {
    Production::is_reached(fun, |id| match summaries.get(id) {
        Some(summary) => summary.production.get_or_init(|| Production::of(&program.funs[id])).clone(),
        None => Production::of(&program.funs[id]),
    })
}

impl Summary {
    pub fn is_used_once(&self) -> bool {
        self.mentions == 1 && !self.is_absorbed
    }

    /// Whether to inline it moves its code, and leaves none behind.
    pub fn is_movable(&self) -> bool {
        self.is_used_once() && !self.breaks_cycle
    }

    pub(super) fn complete(&mut self, id: FunId, program: &Program) {
        let fun = &program.funs[id];
        self.progress = Progress::Done;
        (self.production, self.is_loop) = Default::default();
        self.size = size(&fun.body);
        self.is_selector = is_selector(fun);
        fun.body.for_each_fun(&mut |mentioned| self.breaks_cycle |= mentioned == id);
        self.walked = if self.breaks_cycle { super::unroll::walked_param(id, fun) } else { None };
        self.describe_uses(fun);
        let does_work = |op: &Op| matches!(op, Op::Call(..) | Op::Apply(..) | Op::Prim(..) | Op::Thunk(..));
        self.only_converts =
            fun.params.len() == 1 && self.inspected == 1 && !self.has_loop && !fun.body.any_op(does_work);
    }

    fn describe_uses(&mut self, fun: &Fun) {
        let mut param_bit: SecondaryMap<Var, u64> = SecondaryMap::with_capacity(fun.vars.len());
        let mut is_built: SecondaryMap<Var, bool> = SecondaryMap::with_capacity(fun.vars.len());
        for (position, &param) in fun.params.iter().enumerate().take(64) {
            param_bit[param] = 1 << position;
        }
        (self.never_returns, self.inspected, self.applied, self.builds_result) = (true, 0, 0, false);
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                match stmt {
                    Stmt::Let(vars, Op::Eval(Atom::Var(lazy))) => param_bit[vars[0]] = param_bit[*lazy],
                    Stmt::Let(_, Op::Apply(Atom::Var(function), _)) => self.applied |= param_bit[*function],
                    Stmt::Let(vars, Op::Con(..) | Op::Closure(..)) => is_built[vars[0]] = true,
                    Stmt::Join(join) => self.has_loop |= join.is_loop,
                    _ => {}
                }
            }
            match &block.exit {
                Exit::Return(results) => {
                    self.never_returns = false;
                    self.builds_result |= results[0].as_var().is_none_or(|var| is_built[var]);
                }
                Exit::Case(case) if let Atom::Var(scrutinee) = case.scrutinee => match &case.arms[..] {
                    [only] if matches!(only.pattern, Pattern::Con(con) if con.is_box()) => {}
                    _ => self.inspected |= param_bit[scrutinee],
                },
                _ => {}
            }
        });
        self.inspected |= self.applied;
    }
}
