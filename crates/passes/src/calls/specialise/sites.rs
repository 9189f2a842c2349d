//! Walks a function, and makes each instruction that can gain by a copy use one.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Block, Exit, Fun, Op, Origin, Prim, Program, Rep, Span, Stmt, Var};

use super::arity::delay_call;
use super::copy::{Argument, Request};
use super::{Specialiser, append};
use crate::edit::take_body;
use crate::facts::{Occurrences, can_be_delayed};
use crate::simplify::Progress;

/// Beyond this many parameters a copy spends more on passing them than it saves.
const MAX_PARAMS: usize = 16;

/// What is known about the function whose instructions are being specialised.
pub(super) struct Sites {
    pub origin: Origin,
    pub occurrences: Occurrences,
    /// Its variables that are not thunks.
    pub values: EntitySet<Var>,
    /// What it allocates.
    pub built: SecondaryMap<Var, Option<Op>>,
    /// For the result of each call without effects, a thunk that would give the same.
    called: SecondaryMap<Var, Option<Op>>,
    /// The results of `eval`. A thunk with no other use would have become a call.
    evaluations: EntitySet<Var>,
    changed: bool,
}

impl Sites {
    /// Notes that the operands of what made `var` are used once more, unless that takes the place of the first.
    pub fn note_repeated(&mut self, var: Var) {
        if self.occurrences.is_linear(var) && self.built[var].is_some() {
            return;
        }
        for op in self.built[var].iter().chain(&self.called[var]) {
            for operand in op.operands().filter_map(Atom::as_var) {
                self.occurrences.share(operand);
            }
        }
    }

    /// Whether the value of `var` may be used elsewhere too: by another use, or through the thunk that gave it.
    pub fn is_shared(&self, var: Var) -> bool {
        !self.occurrences.is_linear(var) || self.evaluations.contains(var)
    }

    /// A thunk that has the value of `atom`, if it is known how that is computed.
    pub fn delayed<'a>(&'a self, program: &'a Program, atom: Atom) -> Option<&'a Op> {
        let op = match atom {
            Atom::Var(var) => self.built[var].as_ref().or(self.called[var].as_ref())?,
            Atom::Global(global) => &program.globals[global].init,
            _ => return None,
        };
        if matches!(op, Op::Thunk(..)) { Some(op) } else { None }
    }
}

impl Specialiser<'_> {
    /// True if any instruction now uses a copy.
    pub(super) fn specialise(&mut self, fun: &mut Fun) -> bool {
        let (occurrences, mut values) = (Occurrences::of(fun), EntitySet::new());
        values.extend(fun.vars.keys().filter(|&var| fun.vars[var].rep == Rep::Value));
        let mut sites = Sites {
            origin: fun.origin,
            occurrences,
            values,
            built: SecondaryMap::new(),
            called: SecondaryMap::new(),
            evaluations: EntitySet::new(),
            changed: false,
        };
        let mut body = take_body(fun);
        self.specialise_block(&mut body, fun, &mut sites);
        fun.body = body;
        sites.changed
    }

    fn specialise_block(&mut self, block: &mut Block, fun: &mut Fun, sites: &mut Sites) {
        let mut index = 0;
        while index < block.stmts.len() {
            while self.append_at_the_end(&mut block.stmts, index, fun, sites) {
                sites.changed = true;
            }
            if self.unshare_chain(&mut block.stmts, index, fun, sites)
                || delay_call(block, index, &sites.occurrences)
            {
                sites.changed = true;
                continue;
            }
            match &mut block.stmts[index] {
                Stmt::Let(vars, op) => {
                    while self.specialise_operands(op, fun.vars[vars[0]].span, sites) {
                        sites.changed = true;
                    }
                    match op {
                        _ if op.is_allocation() => sites.built[vars[0]] = Some(op.clone()),
                        Op::Call(callee, args) if can_be_delayed(&self.program.funs[*callee]) => {
                            sites.called[vars[0]] = Some(Op::Thunk(*callee, args.clone()));
                        }
                        Op::Eval(pointer) => {
                            sites.called[vars[0]] = sites.delayed(self.program, *pointer).cloned();
                            sites.evaluations.insert(vars[0]);
                        }
                        _ => {}
                    }
                }
                Stmt::Join(join) => self.specialise_block(&mut join.body, fun, sites),
                Stmt::Rec(_) => {}
            }
            if self.merge_with_application(&mut block.stmts, index, fun, sites)
                || self.run_caught_action_directly(&mut block.stmts, index, fun, sites)
            {
                sites.changed = true;
            } else {
                index += 1;
            }
        }
        if let Exit::Case(case) = &mut block.exit {
            for branch in case.branches_mut() {
                self.specialise_block(branch, fun, sites);
            }
        }
    }

    /// Moves what is known of the operands into the callee. True if it did.
    fn specialise_operands(&mut self, op: &mut Op, span: Span, sites: &mut Sites) -> bool {
        let Some(summary) = op.callee().map(|callee| &self.summaries[callee]) else { return false };
        if summary.progress == Progress::Copying || matches!(op, Op::Closure(..)) && summary.is_pinned {
            return false;
        }
        let (Some(arguments), Op::Call(callee, args) | Op::Thunk(callee, args) | Op::Closure(callee, args)) =
            (self.arguments(op, sites), op)
        else {
            return false;
        };
        let mut operands = Vec::new();
        for (&arg, argument) in args.iter().zip(&arguments) {
            let built = arg.as_var().and_then(|var| sites.built[var].as_ref());
            match (argument, built.or_else(|| sites.delayed(self.program, arg))) {
                (Argument::Constant(_), _) => {}
                (Argument::Any | Argument::Evaluated, _) | (_, None) => operands.push(arg),
                (_, Some(built)) => operands.extend(built.operands()),
            }
        }
        if operands.len() > MAX_PARAMS.max(args.len()) {
            return false;
        }
        let Some(copy) = self.copy_for(Request::new(*callee, arguments.clone(), &[]), span) else {
            return false;
        };
        for (arg, argument) in args.iter().zip(arguments) {
            if let (Argument::Closure(..) | Argument::Delayed(_), Atom::Var(holder)) = (argument, *arg) {
                sites.note_repeated(holder);
            }
        }
        (*callee, *args) = (copy, operands);
        true
    }

    /// Moves an append at `index` inside the thunk that it would copy the cells of. True if it did.
    fn append_at_the_end(
        &mut self,
        stmts: &mut Vec<Stmt>,
        index: usize,
        fun: &mut Fun,
        sites: &Sites,
    ) -> bool {
        if let Stmt::Let(vars, Op::Call(callee, args) | Op::Thunk(callee, args)) = &mut stmts[index]
            && let [Atom::Var(front), back] = args[..]
            && let Some(Op::Thunk(producer, operands)) = &sites.built[front]
            // Another user of the front would now compute it a second time.
            && sites.occurrences.is_linear(front)
            && let Some(cell) = append::appended_cell(self.program, *callee)
            && let Some(position) = append::ending_param(self.program, *producer, cell)
        {
            let ending = fun.temporary(Rep::Lazy, fun.vars[vars[0]].span);
            let inner = Op::Thunk(*callee, vec![operands[position], back]);
            (*callee, *args) = (*producer, operands.clone());
            args[position] = ending.into();
            stmts.insert(index, Stmt::bind(ending, inner));
            return true;
        }
        false
    }

    /// Joins the call or application at `index` to the next, if that only applies its result.
    fn merge_with_application(
        &mut self,
        stmts: &mut Vec<Stmt>,
        index: usize,
        fun: &Fun,
        sites: &Sites,
    ) -> bool {
        let Stmt::Let(vars, first @ (Op::Call(..) | Op::Apply(..))) = &stmts[index] else { return false };
        let is_allocation = |stmt: &&Stmt| matches!(stmt, Stmt::Let(_, op) if op.is_allocation());
        let next = index + 1 + stmts[index + 1..].iter().take_while(is_allocation).count();
        let Some(Stmt::Let(results, Op::Apply(function, more))) = stmts.get(next) else { return false };
        // A result that is applied twice shares the work of the first call.
        if vars.len() > 1 || *function != vars[0].into() || !sites.occurrences.is_single(vars[0]) {
            return false;
        }
        // Nothing may follow the token of an action.
        if first.operands().any(|operand| operand == Atom::Token) {
            return false;
        }
        let merged = match first {
            Op::Call(callee, args) if self.summaries[*callee].progress != Progress::Copying => {
                let request = Request::new(*callee, vec![Argument::Any; args.len()], more);
                let Some(copy) = self.copy_for(request, fun.vars[results[0]].span) else { return false };
                Op::Call(copy, [&args[..], more].concat())
            }
            Op::Apply(function, args) => Op::Apply(*function, [&args[..], more].concat()),
            _ => return false,
        };
        stmts[next] = Stmt::Let(results.clone(), merged);
        stmts.remove(index);
        true
    }

    /// `catch` runs its action once, so a thunk made for it can be a closure that computes and runs it.
    fn run_caught_action_directly(
        &mut self,
        stmts: &mut Vec<Stmt>,
        index: usize,
        fun: &mut Fun,
        sites: &Sites,
    ) -> bool {
        let Stmt::Let(vars, Op::Prim(Prim::Catch, operands)) = &mut stmts[index] else { return false };
        let Some(thunk) = operands[0].as_var().filter(|&var| sites.occurrences.is_linear(var)) else {
            return false;
        };
        let Some(Op::Thunk(callee, args)) = sites.built[thunk].clone() else { return false };
        let span = fun.vars[vars[0]].span;
        let request = Request::new(callee, vec![Argument::Any; args.len()], &[Atom::Token]);
        if self.summaries[callee].progress == Progress::Copying {
            return false;
        }
        let Some(copy) = self.copy_for(request, span) else { return false };
        let action = fun.temporary(Rep::Value, span);
        operands[0] = action.into();
        stmts.insert(index, Stmt::bind(action, Op::Closure(copy, args)));
        true
    }
}
