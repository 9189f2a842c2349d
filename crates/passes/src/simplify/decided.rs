//! Finds the calls whose constant arguments decide so many branches that little of the callee is left.
//!
//!     call power(x, 4)               ==>   let y = x * x in y * y
//!     call elem(x, [2, 3, 5, 7])     ==>   case x { 2 -> ..  3 -> ..  5 -> ..  7 -> ..  _ -> .. }
//!
//! A trial walks the body with what is known of the arguments, takes the branch of each case that this decides,
//! and adds up what would remain. It follows the function's calls of itself, so it succeeds only if the recursion
//! ends within the budget. It changes nothing: a wrong guess costs size, and the inliner's fuel bounds that.

use cranelift_entity::EntityRef;
use hoc_kernel::{Atom, Block, Case, ConId, Exit, Fun, FunId, Join, Op, Pattern, Prim, Rep, Stmt};

use super::Progress;
use super::facts::Atoms;
use super::rewrite::Rewriter;

/// What may remain of a recursion, and of any other function.
const RECURSION_BUDGET: u32 = 200;
const PLAIN_BUDGET: u32 = 28;
/// Calls and allocations may grow when they are inlined in their turn.
const CALL_COST: u32 = 16;
const ALLOCATION_COST: u32 = 6;
const ARITHMETIC_COST: u32 = 3;
/// Bounds a recursion of which nothing remains.
const MAX_CALLS: u32 = 100;
/// How much code is searched for a way back to the function.
const MAX_SEARCHED: u32 = 300;

struct Trial<'r, 'a> {
    rewriter: &'r Rewriter<'a>,
    id: FunId,
    fun: &'a Fun,
    budget: u32,
    calls: u32,
    /// The functions from which no mention leads to `id`.
    cleared: Vec<FunId>,
}

/// One call of the function.
struct Activation<'a> {
    /// What each variable is, as an atom of the caller.
    known: Vec<Option<Atom>>,
    joins: Vec<Option<&'a Join>>,
    has_decided: bool,
}

impl Rewriter<'_> {
    /// The size of what remains of a call, if its arguments decide enough.
    pub fn decided_size(&self, id: FunId, args: &[Atom]) -> Option<u32> {
        let summary = &self.around.summaries[id];
        let is_number = |arg: &Atom| matches!(arg, Atom::Int(_) | Atom::BoxedInt(_) | Atom::Integer(_));
        let walks_data = || summary.walked.is_some_and(|position| self.shape(args[position]).is_some());
        if summary.progress != Progress::Done || !(args.iter().any(is_number) || walks_data()) {
            return None;
        }
        let fun = &self.around.program.funs[id];
        let budget = if summary.breaks_cycle { RECURSION_BUDGET } else { PLAIN_BUDGET };
        let mut trial = Trial { rewriter: self, id, fun, budget, calls: 0, cleared: Vec::new() };
        trial.call(args.iter().copied().map(Some).collect())?;
        Some(budget - trial.budget)
    }
}

impl<'a> Trial<'_, 'a> {
    fn spend(&mut self, cost: u32) -> Option<()> {
        self.budget = self.budget.checked_sub(cost)?;
        Some(())
    }

    /// A recursion that goes on in a thunk or another function is out of sight, and might be peeled for ever.
    fn may_lead_back(&mut self, start: FunId) -> bool {
        let around = &self.rewriter.around;
        let (mut pending, mut searched) = (vec![start], 0);
        while let Some(next) = pending.pop().filter(|_| around.summaries[self.id].breaks_cycle) {
            if self.cleared.contains(&next) {
                continue;
            }
            searched += around.summaries[next].size;
            if next == self.id || searched > MAX_SEARCHED {
                return true;
            }
            self.cleared.push(next);
            if !around.summaries[next].never_returns {
                around.program.funs[next].body.for_each_fun(&mut |mentioned| pending.push(mentioned));
            }
        }
        false
    }

    fn call(&mut self, args: Vec<Option<Atom>>) -> Option<()> {
        self.calls += 1;
        if self.calls > MAX_CALLS {
            return None;
        }
        let (known, joins) = (vec![None; self.fun.vars.len()], vec![None; self.fun.join_count as usize]);
        let mut activation = Activation { known, joins, has_decided: false };
        for (param, arg) in self.fun.params.iter().zip(args) {
            activation.known[param.index()] = arg;
        }
        self.block(&mut activation, &self.fun.body)?;
        activation.has_decided.then_some(())
    }

    fn block(&mut self, at: &mut Activation<'a>, block: &'a Block) -> Option<()> {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => at.known[vars[0].index()] = self.op(at, op)?,
                Stmt::Join(join) if !join.is_loop => at.joins[join.id.index()] = Some(join),
                Stmt::Join(_) | Stmt::Rec(_) => return None,
            }
        }
        match &block.exit {
            Exit::Return(_) | Exit::Unreachable => Some(()),
            Exit::Jump(join, args) => {
                let join = at.joins[join.index()]?;
                for (param, &arg) in join.params.iter().zip(args) {
                    at.known[param.index()] = at.atom(arg);
                }
                self.block(at, &join.body)
            }
            Exit::Case(case) => self.case(at, case),
        }
    }

    /// The result, if it is known. The outer `None` ends the trial.
    fn op(&mut self, at: &mut Activation<'a>, op: &Op) -> Option<Option<Atom>> {
        let operands: Option<Atoms> = op.operands().map(|atom| at.atom(atom)).collect();
        let cost = match (op, operands.as_deref()) {
            (Op::Call(callee, args), _) if *callee == self.id => {
                // A recursion that only the unknown arguments can end is given up at once.
                at.has_decided.then_some(())?;
                self.call(args.iter().map(|&arg| at.atom(arg)).collect())?;
                0
            }
            // Each copy of these would be specialised in its turn, which costs more than the loop saves.
            (Op::Closure(..) | Op::Apply(..), _) => return None,
            _ if op.mentioned_funs().any(|mentioned| self.may_lead_back(mentioned)) => return None,
            (Op::Eval(_) | Op::Prim(Prim::Evaluated, _), known) => {
                return Some(
                    known.map(|atoms| atoms[0]).filter(|&atom| self.rewriter.rep(atom) == Rep::Value),
                );
            }
            (&Op::Con(ConId::INT, _), Some(&[Atom::Int(number)])) => {
                return Some(Some(Atom::BoxedInt(number)));
            }
            (Op::Prim(prim, _), Some(atoms)) if let Some(result) = self.rewriter.constant(*prim, atoms) => {
                return Some(Some(result));
            }
            // A test for a constant becomes an arm of a case, and a box is gone once it is taken apart.
            (Op::Prim(Prim::IntEq | Prim::EnumTag, _), _) => 0,
            (Op::Con(con, _), _) if con.is_box() => 0,
            (Op::Prim(..), _) => ARITHMETIC_COST,
            _ if op.is_allocation() => ALLOCATION_COST,
            _ => CALL_COST,
        };
        self.spend(cost)?;
        Some(None)
    }

    fn case(&mut self, at: &mut Activation<'a>, case: &'a Case) -> Option<()> {
        let choices = case.branches().count() as u32;
        if let Some(shape) = at.atom(case.scrutinee).and_then(|atom| self.rewriter.shape(atom))
            && !matches!(shape.pattern, Pattern::Closure(_))
        {
            at.has_decided |= choices > 1;
            let Some(arm) = case.arms.iter().find(|arm| arm.pattern == shape.pattern) else {
                return self.block(at, case.default.as_ref()?);
            };
            for (field, part) in arm.fields.iter().zip(shape.parts) {
                at.known[field.index()] = Some(part);
            }
            return self.block(at, &arm.body);
        }
        self.spend(2 * choices.saturating_sub(1))?;
        for field in case.arms.iter().flat_map(|arm| &arm.fields) {
            at.known[field.index()] = None;
        }
        for branch in case.branches() {
            self.block(at, branch)?;
        }
        Some(())
    }
}

impl Activation<'_> {
    fn atom(&self, atom: Atom) -> Option<Atom> {
        atom.as_var().map_or(Some(atom), |var| self.known[var.index()])
    }
}
