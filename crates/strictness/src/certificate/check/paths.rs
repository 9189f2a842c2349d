//! The level of some code: the highest that any of its paths reaches.
//!
//! A value is at level 0 if it is undefined, at 1 if it is a list with no proper end, at 2 + e if it is a list with
//! an element at level e, and at 5 in any case. Level 6 is that of an action that may have passed a barrier.

use hoc_kernel::{
    Arm, Atom, Block, Case, Effect, Exit, FunId, Join, JoinId, Op, Passing, Pattern, Rep, Stmt, Var,
};
use rustc_hash::FxHashMap;

use super::bounds::Known;
use super::induction::Step;
use super::is_given_token;
use crate::graphs::Name;
use crate::graphs::level::{ANYTHING, ENDLESS, Level, OBSERVED, UNDEFINED};

/// After this many turns of a loop, the functions that are new to a parameter are forgotten.
const TURNS_WITH_NEW_FUNCTIONS: usize = 32;
/// After this many, all about its parameters is.
const MAX_TURNS: usize = 256;
/// How long a chain of instructions is followed back from a call, and how many are read in all.
const MAX_CHAIN: usize = 64;
const MAX_SURROUNDINGS: usize = 10_000;

impl Step<'_, '_> {
    pub fn constant(&mut self, atom: Atom) -> Known {
        match atom {
            Atom::Fun(fun) => self.call(Name::Fun(fun), Vec::new()),
            Atom::Global(global) => self.call(Name::Global(global), Vec::new()),
            _ => Known::anything(),
        }
    }

    /// Adds what flow says of a variable.
    fn with_arrivals(&self, fun: FunId, var: Var, mut known: Known) -> Known {
        if let Some(arrivals) = self.prover.arrivals(fun, var)
            && !known.has(&arrivals)
        {
            known.behaviours.push(arrivals);
        }
        known
    }

    /// The value of an instruction. That of a thunk is what it would give, and that of an action is how it ends.
    pub fn operation(&mut self, op: &Op, mut operands: Vec<Known>) -> Known {
        let mut value = match *op {
            Op::Eval(_) => operands.swap_remove(0),
            Op::Call(fun, _) | Op::Thunk(fun, _) | Op::Closure(fun, _) => self.call(Name::Fun(fun), operands),
            Op::Apply(..) => self.apply(&operands[0], &operands[1..]),
            Op::Con(con, _) => match self.prover.cells[self.prover.premises.program.cons[con].data] {
                Some(cell) if cell.con == con => Known::at_most(cell_level(&operands, cell.tail)),
                _ => Known::anything(),
            },
            Op::Prim(prim, _) => match prim.effect() {
                Effect::Io => return Known::at_most(OBSERVED),
                Effect::Diverge => Known::at_most(UNDEFINED),
                _ if prim.passing() == Passing::Same => operands.swap_remove(0),
                _ => Known::anything(),
            },
        };
        if !is_given_token(op) {
            value.level = value.level.min(ANYTHING);
        }
        value
    }
}

/// A list is no higher than its tail, nor than any element makes it. A cell is itself defined.
fn cell_level(fields: &[Known], tail: usize) -> Level {
    let mut height = ANYTHING.height();
    for (position, field) in fields.iter().enumerate() {
        height = height.min(field.level.height() + if position == tail { 0 } else { 2 });
    }
    Level::new(height).max(ENDLESS)
}

/// One reading of a function.
pub struct Paths<'r, 's, 'a> {
    step: &'r mut Step<'s, 'a>,
    id: FunId,
    /// The arguments that the result is applied to.
    extra: &'r [Known],
    /// The level of a path about which nothing is known.
    top: Level,
    /// A variable that is not here may be anything.
    values: FxHashMap<Var, Known>,
    /// The arguments of the jumps that are yet to be followed.
    jumps: FxHashMap<JoinId, Vec<Vec<Known>>>,
}

impl<'r, 's, 'a> Paths<'r, 's, 'a> {
    fn new(step: &'r mut Step<'s, 'a>, id: FunId, extra: &'r [Known]) -> Self {
        let fun = &step.prover.premises.program.funs[id];
        let top = if fun.is_action() || !extra.is_empty() { OBSERVED } else { ANYTHING };
        Paths { step, id, extra, top, values: Default::default(), jumps: Default::default() }
    }

    /// The level of a full call, whose result is then applied to `extra`.
    pub fn level_of(step: &'r mut Step<'s, 'a>, id: FunId, args: &[Known], extra: &'r [Known]) -> Level {
        let fun = &step.prover.premises.program.funs[id];
        Paths::new(step, id, extra).enter(&fun.params, args.to_vec(), &fun.body)
    }

    /// The level of the rest of a function, once the instruction `label` has given a list with no proper end.
    pub fn level_after(step: &'r mut Step<'s, 'a>, id: FunId, label: Var) -> Level {
        let fun = &step.prover.premises.program.funs[id];
        let mut paths = Paths::new(step, id, &[]);
        paths.values.insert(label, Known::at_most(ENDLESS));
        paths.after(&fun.body, label).unwrap_or(OBSERVED)
    }

    /// Absent if `label` is not in the block.
    fn after(&mut self, block: &Block, label: Var) -> Option<Level> {
        let (mut joins, mut level) = (Vec::new(), None);
        for (index, stmt) in block.stmts.iter().enumerate() {
            level = match stmt {
                Stmt::Let(vars, _) if vars[0] == label => {
                    Some(self.straight(&block.stmts[index + 1..], &block.exit, &mut joins))
                }
                Stmt::Join(join) => {
                    joins.push(join);
                    self.after(&join.body, label)
                }
                _ => None,
            };
            if level.is_some() {
                break;
            }
        }
        if let (None, Exit::Case(case)) = (level, &block.exit) {
            level = case.branches().find_map(|branch| self.after(branch, label));
        }
        Some(level?.max(self.follow_all(&joins)))
    }

    /// A join point can jump only to those before it, so the last is read first.
    fn follow_all(&mut self, joins: &[&Join]) -> Level {
        joins.iter().rev().map(|join| self.follow_jumps(join)).max().unwrap_or(UNDEFINED)
    }

    fn enter(&mut self, params: &[Var], args: Vec<Known>, body: &Block) -> Level {
        self.values.extend(params.iter().copied().zip(args));
        if !self.step.spend(1 + body.stmts.len()) {
            return self.top;
        }
        let mut joins = Vec::new();
        self.straight(&body.stmts, &body.exit, &mut joins).max(self.follow_all(&joins))
    }

    fn atom(&mut self, atom: Atom) -> Known {
        let Atom::Var(var) = atom else { return self.step.constant(atom) };
        self.step.with_arrivals(self.id, var, self.values.get(&var).cloned().unwrap_or_else(Known::anything))
    }

    fn operation(&mut self, op: &Op) -> Known {
        let operands = op.operands().map(|operand| self.atom(operand)).collect();
        self.step.operation(op, operands)
    }

    /// The level of the paths through a block that end in no jump. Notes the join points that it passes.
    fn straight<'b>(&mut self, stmts: &'b [Stmt], exit: &Exit, joins: &mut Vec<&'b Join>) -> Level {
        let premises = self.step.prover.premises;
        for stmt in stmts {
            match stmt {
                Stmt::Join(join) => joins.push(join),
                Stmt::Rec(group) => {
                    for (var, _) in group {
                        self.values.remove(var);
                    }
                    for (var, op) in group {
                        let value = self.operation(op);
                        self.values.insert(*var, value);
                    }
                }
                Stmt::Let(vars, op) => {
                    let value = self.operation(op);
                    if value.level == OBSERVED || premises.observed.contains(self.id, vars[0]) {
                        return self.top;
                    }
                    if value.level == UNDEFINED && !op.is_allocation() {
                        return UNDEFINED;
                    }
                    self.values.insert(vars[0], value);
                }
            }
        }
        let fun = &premises.program.funs[self.id];
        match exit {
            Exit::Unreachable => UNDEFINED,
            Exit::Case(case) => self.case(case),
            Exit::Jump(join, atoms) => {
                let args = atoms.iter().map(|&atom| self.atom(atom)).collect();
                self.jumps.entry(*join).or_default().push(args);
                UNDEFINED
            }
            Exit::Return(atoms) => {
                // Any other function has returned, however undefined the thing that it gives.
                let gives_value = fun.results == [Rep::Value] && !fun.is_action();
                let result = if gives_value { self.atom(atoms[0]) } else { Known::anything() };
                self.step.apply(&result, self.extra).level
            }
        }
    }

    fn follow_jumps(&mut self, join: &Join) -> Level {
        if !join.is_loop {
            let Some(jumps) = self.jumps.remove(&join.id) else { return UNDEFINED };
            let merged =
                |position: usize| Known::one_of(jumps.iter().map(|it| it[position].clone()).collect());
            return self.enter(&join.params, (0..join.params.len()).map(merged).collect(), &join.body);
        }
        let (mut level, mut turns) = (UNDEFINED, Vec::<Vec<Known>>::new());
        while let Some(mut args) = self.jumps.get_mut(&join.id).and_then(Vec::pop) {
            if turns.len() >= MAX_TURNS {
                args.fill(Known::anything());
            } else if turns.len() >= TURNS_WITH_NEW_FUNCTIONS {
                for arg in &mut args {
                    arg.behaviours.retain(|behaviour| turns.iter().flatten().any(|old| old.has(behaviour)));
                }
            }
            if !turns.iter().any(|turn| turn.iter().zip(&args).all(|(old, new)| old.covers(new))) {
                turns.push(args.clone());
                level = level.max(self.enter(&join.params, args, &join.body));
            }
        }
        level
    }

    fn case(&mut self, case: &Case) -> Level {
        let program = self.step.prover.premises.program;
        let list = self.atom(case.scrutinee).level;
        let cell = match case.arms.first() {
            Some(&Arm { pattern: Pattern::Con(con), .. }) => self.step.prover.cells[program.cons[con].data],
            _ => None,
        };
        let unknown = |arm: &Arm| vec![Known::anything(); arm.fields.len()];
        let mut level = UNDEFINED;
        if let Some(cell) = cell.filter(|_| list < ANYTHING) {
            let Some(arm) = case.arms.iter().find(|arm| arm.pattern == Pattern::Con(cell.con)) else {
                return self.default_branch(case);
            };
            // Only a cell is below the top, and one of its fields must be what holds it down.
            for (position, rep) in program.cons[cell.con].fields.iter().enumerate() {
                let height = list.height().checked_sub(if position == cell.tail { 0 } else { 2 });
                if let Some(height) = height.filter(|_| rep.is_pointer()) {
                    let mut fields = unknown(arm);
                    fields[position] = Known::at_most(Level::new(height));
                    level = level.max(self.enter(&arm.fields, fields, &arm.body));
                }
            }
            return level;
        }
        for arm in &case.arms {
            level = level.max(self.enter(&arm.fields, unknown(arm), &arm.body));
            if level == self.top {
                return level;
            }
        }
        level.max(self.default_branch(case))
    }

    fn default_branch(&mut self, case: &Case) -> Level {
        case.default.as_ref().map_or(UNDEFINED, |body| self.enter(&[], Vec::new(), body))
    }
}

/// One instruction, read with the pure instructions that its operands come from.
pub struct Surroundings<'r, 's, 'a> {
    step: &'r mut Step<'s, 'a>,
    id: FunId,
    settled: FxHashMap<Var, Known>,
    /// The variables whose instructions are being read.
    chain: Vec<Var>,
    /// How often a chain has been cut, at a knot or for its length.
    cuts: usize,
    reads: usize,
}

impl<'r, 's, 'a> Surroundings<'r, 's, 'a> {
    pub fn level_of(step: &'r mut Step<'s, 'a>, id: FunId, label: Var, undefined: Option<Var>) -> Level {
        let Some(op) = step.prover.premises.definition(id, label.into()) else { return OBSERVED };
        let settled = undefined.into_iter().map(|var| (var, Known::at_most(UNDEFINED))).collect();
        Surroundings { step, id, settled, chain: Vec::new(), cuts: 0, reads: 0 }.operation(op).level
    }

    fn operation(&mut self, op: &Op) -> Known {
        let mut operands = Vec::new();
        for operand in op.operands() {
            operands.push(match operand {
                Atom::Var(var) => {
                    let known = self.variable(var);
                    self.step.with_arrivals(self.id, var, known)
                }
                constant => self.step.constant(constant),
            });
        }
        self.step.operation(op, operands)
    }

    fn variable(&mut self, var: Var) -> Known {
        if let Some(known) = self.settled.get(&var) {
            return known.clone();
        }
        let op = match self.step.prover.premises.definition(self.id, var.into()) {
            None | Some(Op::Con(..) | Op::Prim(..)) => return Known::anything(),
            Some(op) if is_given_token(op) => return Known::anything(),
            Some(op) => op,
        };
        self.reads += 1;
        if self.chain.len() >= MAX_CHAIN || self.chain.contains(&var) {
            self.cuts += 1;
            return Known::anything();
        }
        let cuts = self.cuts;
        self.chain.push(var);
        let known = self.operation(op);
        self.chain.pop();
        // Met by another way, a variable behind a cut may show more.
        if self.cuts == cuts || self.reads > MAX_SURROUNDINGS {
            self.settled.insert(var, known.clone());
        }
        known
    }
}
