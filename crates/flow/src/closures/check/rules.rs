//! What each instruction can make of the values that are claimed of its operands.
//!
//! A value of the wrong type for an instruction is passed over. Polymorphic code has merged it in, and no run
//! brings it there.

use hoc_fixpoint::differential::Token;
use hoc_kernel::{
    Atom, Block, Case, ConId, Exit, Fun, FunId, GlobalId, Join, JoinId, Op, Passing, Pattern, Prim, Program,
    Rep, Stmt, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Unsound;
use super::sets::{Holding, Set, Sets};
use crate::Range;
use crate::closures::system::{ActivationId, Closure, Shape, System};

pub struct Checker<'a> {
    program: &'a Program,
    system: &'a System,
    sets: Sets<'a>,
    /// The activations that each instruction is claimed to enter.
    entered: FxHashMap<(ActivationId, Var), Vec<ActivationId>>,
    named_globals: FxHashSet<GlobalId>,
    unread_globals: Vec<GlobalId>,
}

impl<'a> Checker<'a> {
    pub fn new(program: &'a Program, system: &'a System) -> Checker<'a> {
        let mut entered = FxHashMap::<_, Vec<ActivationId>>::default();
        for (instruction, callee) in &system.calls {
            entered.entry((instruction.activation, instruction.label)).or_default().push(*callee);
        }
        for callees in entered.values_mut() {
            callees.sort_unstable_by_key(|callee| callee.as_u32());
            callees.dedup();
        }
        let (named_globals, unread_globals) = Default::default();
        Checker { program, system, sets: Sets::new(system), entered, named_globals, unread_globals }
    }

    pub fn check_all(mut self) -> Result<(), Unsound> {
        let program = self.program;
        let missing = |what: String| Err(Unsound(format!("the flow solution leaves out {what}")));
        if !self.enters(None, program.main, &[], &[]) {
            return missing("`main`".into());
        }
        for (id, activation) in self.system.activations.iter().filter(|(_, it)| it.is_reached) {
            let fun = &program.funs[activation.fun];
            if let Err(what) = Reading::check(&mut self, id, fun) {
                return missing(format!(
                    "{what} in `{}` (function {})",
                    fun.origin.name,
                    activation.fun.as_u32()
                ));
            }
        }
        while let Some(global) = self.unread_globals.pop() {
            let init = &program.globals[global].init;
            let operands = Vec::from_iter(init.operands().map(|operand| self.constant(operand)));
            let claimed = self.sets.claimed(&self.system.globals[global]);
            if !self.allocates(None, init, &operands, claimed) {
                return missing(format!("a value of `{}`", program.globals[global].name));
            }
        }
        // An unknown call may be of any of these, with anything that escapes.
        for &token in &*self.sets.members(Set::ANYTHING) {
            let Shape::Closure(Closure { fun, .. }) = self.sets.shape(token) else { continue };
            let mut args = self.sets.fields(token).to_vec();
            args.resize(program.funs[fun].params.len(), Holding::ANYTHING);
            if !self.system.escapes[fun] || !self.enters(None, fun, &args, &[(Holding::ANYTHING, Rep::Lazy)])
            {
                return missing(format!("the unknown calls of `{}`", program.funs[fun].origin.name));
            }
        }
        Ok(())
    }

    fn constant(&mut self, atom: Atom) -> Holding<'a> {
        let shape = match atom {
            Atom::Var(_) | Atom::Token => return Holding::evaluated(self.sets.of(Vec::new())),
            Atom::Global(global) => {
                if self.named_globals.insert(global) {
                    self.unread_globals.push(global);
                }
                return self.sets.claimed(&self.system.globals[global]);
            }
            Atom::Int(_) | Atom::BoxedInt(_) | Atom::Text(_) => Shape::Int(Range::ALL),
            Atom::Float(_) | Atom::BoxedFloat(_) => Shape::Float,
            Atom::Integer(_) => Shape::Integer(Range::ALL),
            Atom::Con(con) => Shape::Con(con),
            Atom::Fun(fun) => Shape::Closure(Closure { fun, held: 0, is_partial: false }),
        };
        self.sets.build(shape, &[])
    }

    /// The frames that an instruction, or with none anything, may run `fun` in, and that take these arguments.
    fn frames_for(&mut self, site: Option<Site>, fun: FunId, args: &[Holding<'a>]) -> Vec<ActivationId> {
        let mut frames = match site {
            Some(site) => self.entered.get(&site).map_or(&[][..], |it| it),
            None => &self.system.activations_of[fun],
        }
        .to_vec();
        frames.retain(|&id| {
            let callee = &self.system.activations[id];
            let mut params = callee.params.iter().zip(self.program.funs[fun].param_reps()).zip(args);
            callee.fun == fun
                && callee.is_reached
                && params.all(|((param, rep), &arg)| {
                    let param = self.sets.claimed(param);
                    self.sets.fits(arg, param, rep)
                })
        });
        frames
    }

    /// Whether some such frame gives only what is claimed of the results.
    fn enters(
        &mut self,
        site: Option<Site>,
        fun: FunId,
        args: &[Holding<'a>],
        results: &[Place<'a>],
    ) -> bool {
        self.frames_for(site, fun, args).into_iter().any(|id| {
            self.system.activations[id].results.iter().zip(results).all(|(given, &(claimed, rep))| {
                let given = self.sets.claimed(given);
                self.sets.fits(given, claimed, rep)
            })
        })
    }

    fn allocates(
        &mut self,
        site: Option<Site>,
        op: &Op,
        operands: &[Holding<'a>],
        claimed: Holding<'a>,
    ) -> bool {
        let built = match *op {
            Op::Con(ConId::INT, _) => self.constant(Atom::BoxedInt(0)),
            Op::Con(ConId::FLOAT, _) => self.constant(Atom::BoxedFloat(0)),
            Op::Con(con, _) => self.sets.build(Shape::Con(con), operands),
            Op::Closure(fun, _) => self
                .sets
                .build(Shape::Closure(Closure { fun, held: operands.len(), is_partial: false }), operands),
            // A thunk may run at any time, so its code counts as called at once.
            Op::Thunk(fun, _) => {
                return claimed.thunks.is_none_or(|codes| codes.contains(&fun))
                    && self.enters(site, fun, operands, &[(claimed, Rep::Value)]);
            }
            _ => return false,
        };
        self.sets.fits(built, claimed, Rep::Value)
    }

    fn applies(&mut self, site: Site, function: Set, args: &[Holding<'a>], result: Place<'a>) -> bool {
        if function == Set::ANYTHING {
            return self.loses_track(args, result);
        }
        self.sets.members(function).iter().all(|&token| {
            let Shape::Closure(closure) = self.sets.shape(token) else { return true };
            self.applies_closure(site, token, closure, args, result) || {
                let alone = Holding::evaluated(self.sets.of(vec![token]));
                self.loses_track(&[&[alone], args].concat(), result)
            }
        })
    }

    fn applies_closure(
        &mut self,
        site: Site,
        token: Token,
        Closure { fun, .. }: Closure,
        args: &[Holding<'a>],
        result: Place<'a>,
    ) -> bool {
        if !self.system.is_applied[fun] {
            return false;
        }
        let all = [&self.sets.fields(token), args].concat();
        match all.split_at_checked(self.program.funs[fun].params.len()) {
            None => {
                let partial = Closure { fun, held: all.len(), is_partial: true };
                let built = self.sets.build(Shape::Closure(partial), &all);
                self.sets.fits(built, result.0, Rep::Value)
            }
            Some((own, [])) => self.enters(Some(site), fun, own, &[result]),
            Some((own, extra)) => self.frames_for(Some(site), fun, own).into_iter().any(|id| {
                let function = self.sets.claimed(&self.system.activations[id].results[0]);
                self.applies(site, function.values, extra, result)
            }),
        }
    }

    /// Whether all that goes in escapes, and what comes out may be anything that does.
    fn loses_track(&mut self, operands: &[Holding<'a>], (claimed, rep): Place<'a>) -> bool {
        operands.iter().all(|&operand| self.sets.fits(operand, Holding::ANYTHING, Rep::Lazy))
            && self.sets.fits(Holding::ANYTHING, claimed, rep)
    }

    /// What the references and arrays in a set are claimed to hold.
    fn contents(&mut self, memory: Holding) -> Vec<Holding<'a>> {
        let mut contents = Vec::new();
        for &token in &*self.sets.members(memory.values) {
            if self.sets.shape(token) == Shape::Mutable {
                contents.push(self.sets.fields(token)[0]);
            }
        }
        contents
    }

    fn runs_primitive(&mut self, site: Site, prim: Prim, args: &[Holding<'a>], result: Place<'a>) -> bool {
        let (claimed, rep) = result;
        let thrown = self.sets.claimed(&self.system.thrown);
        match prim.passing() {
            Passing::Nothing => {
                let integer = self.constant(Atom::Integer(0));
                self.sets.fits(integer, claimed, rep)
            }
            Passing::NewBytes => {
                self.sets.members(claimed.values).iter().any(|&token| self.sets.shape(token) == Shape::Bytes)
            }
            Passing::Same | Passing::CopyCell => self.sets.fits(args[0], claimed, rep),
            Passing::NewCell(first) => self
                .contents(claimed)
                .into_iter()
                .any(|content| self.sets.fits(args[first], content, Rep::Lazy)),
            Passing::Load => {
                self.contents(args[0]).into_iter().all(|held| self.sets.fits(held, claimed, rep))
            }
            Passing::Store(stored) => self
                .contents(args[0])
                .into_iter()
                .all(|content| self.sets.fits(args[stored], content, Rep::Lazy)),
            Passing::Raise => self.sets.fits(args[0], thrown, Rep::Lazy),
            Passing::Handle => {
                let token = self.constant(Atom::Token);
                self.applies(site, args[0].values, &[token], result)
                    && self.applies(site, args[1].values, &[thrown, token], result)
            }
            _ => self.loses_track(args, result),
        }
    }
}

/// An instruction in a frame.
type Site = (ActivationId, Var);

/// What is claimed of a variable, and its representation.
type Place<'a> = (Holding<'a>, Rep);

/// Says what is left out.
type Checked = Result<(), String>;

/// Reads the blocks of one function that are reached in one frame.
struct Reading<'c, 'a> {
    checker: &'c mut Checker<'a>,
    id: ActivationId,
    fun: &'a Fun,
    /// The variable that this one is the value of.
    evaluates: FxHashMap<Var, Var>,
    /// What the branches around the present block leave of a variable and of those that evaluate it.
    tested: FxHashMap<Var, Set>,
    /// Each with whether a jump to it is reached.
    joins: FxHashMap<JoinId, (&'a Join, bool)>,
}

impl<'c, 'a> Reading<'c, 'a> {
    fn check(checker: &'c mut Checker<'a>, id: ActivationId, fun: &'a Fun) -> Checked {
        let (evaluates, tested, joins) = Default::default();
        let mut reading = Reading { checker, id, fun, evaluates, tested, joins };
        for (&var, slot) in fun.params.iter().zip(&reading.checker.system.activations[id].params) {
            let given = reading.checker.sets.claimed(slot);
            reading.bind(var, given)?;
        }
        reading.block(&fun.body)
    }

    fn place(&mut self, var: Var) -> Place<'a> {
        let slot = &self.checker.system.activations[self.id].vars[var];
        (self.checker.sets.claimed(slot), self.fun.vars[var].rep)
    }

    fn original(&self, var: Var) -> Var {
        self.evaluates.get(&var).copied().unwrap_or(var)
    }

    fn atom(&mut self, atom: Atom) -> Holding<'a> {
        let Atom::Var(var) = atom else { return self.checker.constant(atom) };
        let claimed = self.place(var).0;
        Holding { values: self.tested.get(&self.original(var)).copied().unwrap_or(claimed.values), ..claimed }
    }

    fn require(&self, holds: bool, var: Var) -> Checked {
        match self.fun.vars[var].name.as_str() {
            _ if holds => Ok(()),
            "" => Err(format!("what may come of variable {}", var.as_u32())),
            name => Err(format!("what may come of `{name}`")),
        }
    }

    fn bind(&mut self, var: Var, given: Holding<'a>) -> Checked {
        let (claimed, rep) = self.place(var);
        let holds = self.checker.sets.fits(given, claimed, rep);
        self.require(holds, var)
    }

    fn block(&mut self, block: &'a Block) -> Checked {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => self.instruction(vars, op)?,
                Stmt::Rec(group) => group.iter().try_for_each(|(var, op)| self.instruction(&[*var], op))?,
                Stmt::Join(join) => _ = self.joins.insert(join.id, (join, false)),
            }
        }
        self.exit(&block.exit)?;
        // A join point can jump only to itself and to those before it.
        for stmt in block.stmts.iter().rev() {
            if let Stmt::Join(join) = stmt
                && self.joins[&join.id].1
            {
                self.block(&join.body)?;
            }
        }
        Ok(())
    }

    fn instruction(&mut self, vars: &[Var], op: &Op) -> Checked {
        let site = (self.id, vars[0]);
        let operands = Vec::from_iter(op.operands().map(|operand| self.atom(operand)));
        let results = Vec::from_iter(vars.iter().map(|&var| self.place(var)));
        let checker = &mut *self.checker;
        let holds = match op {
            Op::Con(..) | Op::Thunk(..) | Op::Closure(..) => {
                checker.allocates(Some(site), op, &operands, results[0].0)
            }
            Op::Eval(_) => checker.sets.fits(operands[0], results[0].0, Rep::Value),
            Op::Call(fun, _) => checker.enters(Some(site), *fun, &operands, &results),
            Op::Apply(..) => checker.applies(site, operands[0].values, &operands[1..], results[0]),
            Op::Prim(prim, _) => checker.runs_primitive(site, *prim, &operands, results[0]),
        };
        let is_same = match op {
            Op::Prim(prim, _) => prim.passing() == Passing::Same,
            _ => matches!(op, Op::Eval(_)),
        };
        if is_same && let Some(Atom::Var(operand)) = op.operands().next() {
            self.evaluates.insert(vars[0], self.original(operand));
        }
        self.require(holds, vars[0])
    }

    fn exit(&mut self, exit: &'a Exit) -> Checked {
        match exit {
            Exit::Unreachable => {}
            Exit::Case(case) => self.case(case)?,
            Exit::Jump(id, atoms) => {
                let join = self.joins[id].0;
                self.joins.insert(*id, (join, true));
                for (&param, &atom) in join.params.iter().zip(atoms) {
                    let given = self.atom(atom);
                    self.bind(param, given)?;
                }
            }
            Exit::Return(atoms) => {
                let results = &self.checker.system.activations[self.id].results;
                for ((&atom, result), &rep) in atoms.iter().zip(results).zip(&self.fun.results) {
                    let (given, claimed) = (self.atom(atom), self.checker.sets.claimed(result));
                    if !self.checker.sets.fits(given, claimed, rep) {
                        return Err("a result".into());
                    }
                }
            }
        }
        Ok(())
    }

    fn case(&mut self, case: &'a Case) -> Checked {
        let program = self.checker.program;
        let data = match case.arms.first().map(|arm| (arm, arm.pattern)) {
            None | Some((_, Pattern::Int(_))) => {
                return case.branches().try_for_each(|body| self.block(body));
            }
            Some((arm, Pattern::Con(con))) if con.is_box() => return self.block(&arm.body),
            Some((_, Pattern::Con(con))) => Some(program.cons[con].data),
            Some((_, Pattern::Closure(_))) => None,
        };
        let scrutinee = self.atom(case.scrutinee).values;
        let (mut taken, mut others) = (vec![Vec::new(); case.arms.len()], Vec::new());
        for &token in &*self.checker.sets.members(scrutinee) {
            let shape = self.checker.sets.shape(token);
            let arm = case.arms.iter().position(|arm| match arm.pattern {
                Pattern::Con(con) => shape == Shape::Con(con),
                Pattern::Closure(fun) => {
                    shape == Shape::Closure(Closure { fun, held: arm.fields.len(), is_partial: false })
                }
                Pattern::Int(_) => false,
            });
            match (arm, shape, data) {
                (Some(arm), ..) => taken[arm].push(token),
                (None, Shape::Con(con), Some(data)) if program.cons[con].data == data => others.push(token),
                (None, _, None) => others.push(token),
                _ => {}
            }
        }
        for (arm, tokens) in case.arms.iter().zip(taken).filter(|(_, tokens)| !tokens.is_empty()) {
            for &token in &tokens {
                for (&var, &field) in arm.fields.iter().zip(&*self.checker.sets.fields(token)) {
                    self.bind(var, field)?;
                }
            }
            let values = self.checker.sets.of(tokens);
            self.branch(case.scrutinee, values, &arm.body)?;
        }
        match &case.default {
            // "Anything" also stands for what unknown calls with too few arguments build.
            Some(body) if scrutinee == Set::ANYTHING && data.is_none() => self.block(body),
            Some(body) if !others.is_empty() => {
                let values = self.checker.sets.of(others);
                self.branch(case.scrutinee, values, body)
            }
            _ => Ok(()),
        }
    }

    /// Reads a block in which the scrutinee has just these values.
    fn branch(&mut self, scrutinee: Atom, values: Set, body: &'a Block) -> Checked {
        let Atom::Var(var) = scrutinee else { return self.block(body) };
        let var = self.original(var);
        let outside = self.tested.insert(var, values);
        self.block(body)?;
        match outside {
            Some(values) => self.tested.insert(var, values),
            None => self.tested.remove(&var),
        };
        Ok(())
    }
}
