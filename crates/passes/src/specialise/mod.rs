//! Copies a function for what a call gives it, or for what the caller does with its result.
//!
//!     call map(closure f(x), xs)     ==>  call map'(x, xs)        where map' calls f directly
//!     apply (call parser(p))(input)  ==>  call parser'(p, input)  where parser' builds no closure
//!     call sum(thunk upto(a, b))     ==>  call sum'(a, b)         where sum' builds no list
//!
//! Each only moves an allocation or an application across the call, so none repeats work or changes
//! what `seq` sees. The simplifier does the rest inside the copy, and finds there the same request
//! again wherever the function was recursive. That ties the knot.

mod copy;
mod fusion;
mod linear;
mod usage;

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Op, Pass, Prim, Program, Rep, Span, Stmt, Var};
use rustc_hash::FxHashMap;

use crate::measure::size;
use crate::simplify::{Progress, Simplifier};
use copy::{Argument, Request};
use linear::Occurrences;
use usage::Usages;

/// The largest function that is copied while the original is still needed.
const MAX_SHARED: u32 = 350;
/// Beyond this many parameters a copy spends more on passing them than it saves.
const MAX_PARAMS: usize = 16;
/// How many copies of one function may be under way, each asked for by the one before.
const MAX_NESTING: usize = 4;

pub struct Specialise;

impl Pass for Specialise {
    fn name(&self) -> &str {
        "specialise"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let budget = 20_000 + 4 * program.funs.values().map(|fun| size(&fun.body)).sum::<u32>();
        Simplifier::run(program, context, Some(Copies { budget, ..Copies::default() }));
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Copies {
    made: FxHashMap<Request, FunId>,
    under_way: SecondaryMap<FunId, usize>,
    usages: Usages,
    /// How much more code may be copied.
    budget: u32,
}

impl Copies {
    pub fn forget_usage(&mut self, fun: FunId) {
        self.usages.forget(fun);
    }
}

/// What is known about the variables of the function whose instructions are being specialised.
struct Sites {
    occurrences: Occurrences,
    /// The closures and thunks that it builds.
    built: SecondaryMap<Var, Option<Op>>,
    changed: bool,
}

impl Simplifier<'_> {
    /// True if any instruction now uses a copy.
    pub(crate) fn specialise(&mut self, fun: &mut Fun) -> bool {
        let mut sites =
            Sites { occurrences: Occurrences::of(fun), built: SecondaryMap::new(), changed: false };
        let mut body = std::mem::replace(&mut fun.body, Exit::Unreachable.into());
        self.specialise_block(&mut body, fun, &mut sites);
        fun.body = body;
        sites.changed
    }

    fn copies(&mut self) -> &mut Copies {
        self.copies.as_mut().expect("only the `specialise` pass asks for copies")
    }

    fn specialise_block(&mut self, block: &mut Block, fun: &mut Fun, sites: &mut Sites) {
        let mut index = 0;
        while index < block.stmts.len() {
            match &mut block.stmts[index] {
                Stmt::Let(vars, op) => {
                    while self.specialise_operands(op, fun.vars[vars[0]].span, sites) {
                        sites.changed = true;
                    }
                    if matches!(op, Op::Closure(..) | Op::Thunk(..)) {
                        sites.built[vars[0]] = Some(op.clone());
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
            case.branches_mut().for_each(|branch| self.specialise_block(branch, fun, sites));
        }
    }

    /// Moves known closures into the callee, or else one producer. True if it did.
    fn specialise_operands(&mut self, op: &mut Op, span: Span, sites: &mut Sites) -> bool {
        let is_closure = matches!(op, Op::Closure(..));
        let (Op::Call(callee, args) | Op::Thunk(callee, args) | Op::Closure(callee, args)) = op else {
            return false;
        };
        if self.summaries[*callee].progress == Progress::Copying
            || is_closure && self.summaries[*callee].is_pinned
        {
            return false;
        }
        let mut arguments: Vec<Argument> = args
            .iter()
            .enumerate()
            .map(|(position, &arg)| self.function_argument(*callee, position, arg, sites))
            .collect();
        if arguments.iter().all(|argument| *argument == Argument::Any) {
            // A closure may be applied many times, and would run the producer each time.
            let fusible = |position: usize| {
                Some((position, self.producer_argument(*callee, position, args[position], sites)?))
            };
            let Some((position, producer)) = (0..args.len()).filter(|_| !is_closure).find_map(fusible) else {
                return false;
            };
            arguments[position] = producer;
        }

        let mut operands = Vec::new();
        for (&arg, argument) in args.iter().zip(&arguments) {
            match (argument, arg.as_var().and_then(|var| sites.built[var].as_ref())) {
                (Argument::Constant(_), _) => {}
                (Argument::Any, _) | (_, None) => operands.push(arg),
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
            // What a shared closure holds is now used both by it and here.
            if let (Argument::Closure(..), Atom::Var(closure)) = (argument, *arg)
                && !sites.occurrences.is_linear(closure)
            {
                let held = sites.built[closure].iter().flat_map(Op::operands).filter_map(Atom::as_var);
                held.for_each(|var| sites.occurrences.share(var));
            }
        }
        (*callee, *args) = (copy, operands);
        true
    }

    fn function_argument(&mut self, callee: FunId, position: usize, arg: Atom, sites: &Sites) -> Argument {
        let known = match arg {
            Atom::Var(var) if let Some(Op::Closure(fun, held)) = &sites.built[var] => {
                Argument::Closure(*fun, held.len())
            }
            Atom::Global(global) if matches!(self.program.globals[global].init, Op::Closure(..)) => {
                Argument::Constant(arg)
            }
            Atom::Fun(_) => Argument::Constant(arg),
            _ => return Argument::Any,
        };
        let (usages, program) =
            (&mut self.copies.as_mut().expect("this is `specialise`").usages, &*self.program);
        let pays =
            usages.is_applied(program, (callee, position)) && !usages.grows(program, (callee, position));
        if pays { known } else { Argument::Any }
    }

    fn producer_argument(
        &mut self,
        callee: FunId,
        position: usize,
        arg: Atom,
        sites: &Sites,
    ) -> Option<Argument> {
        let thunk = arg.as_var().filter(|&var| sites.occurrences.is_linear(var))?;
        let Some(Op::Thunk(producer, _)) = sites.built[thunk] else { return None };
        let is_ready = self.summaries[producer].progress == Progress::Done;
        let (usages, program) = (&mut self.copies.as_mut()?.usages, &*self.program);
        let pays = is_ready
            && usages.is_consumed(program, (callee, position))
            && fusion::is_producer(program, producer)
            && !usages.grows(program, (callee, position));
        pays.then_some(Argument::Producer(producer))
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
        if vars.len() > 1 || *function != vars[0].into() || !sites.occurrences.is_single(vars[0]) {
            return false;
        }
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
        let is_ready = self.summaries[callee].progress != Progress::Copying;
        let Some(copy) = is_ready.then(|| self.copy_for(request, span)).flatten() else { return false };
        let action = fun.temporary(Rep::Value, span);
        operands[0] = action.into();
        stmts.insert(index, Stmt::bind(action, Op::Closure(copy, args)));
        true
    }

    /// The copy that answers `request`, made now if it is new and can be afforded.
    fn copy_for(&mut self, request: Request, span: Span) -> Option<FunId> {
        let (original, name) = (request.fun, self.program.funs[request.fun].origin.name);
        if let Some(&copy) = self.copies().made.get(&request) {
            self.summaries[copy].mentions += 1;
            self.visit(copy);
            return Some(copy);
        }
        let (cost, is_shared) =
            (self.summaries[original].size + 10, !self.summaries[original].is_used_once());
        let copies = self.copies();
        if is_shared && cost > MAX_SHARED || cost > copies.budget || copies.under_way[original] >= MAX_NESTING
        {
            self.context.missed(span, || {
                format!("`{name}` is not copied for this use: the copies would be too large")
            });
            return None;
        }
        let (fun, forced) = request.write(self.program)?;
        self.context.applied(span, || request.describe(self.program));
        if is_shared {
            self.program.funs[original].body.for_each_fun(&mut |fun| self.summaries[fun].mentions += 1);
        }
        let copy = self.program.funs.push(fun);
        self.summaries[copy].mentions = 1;
        let copies = self.copies();
        copies.budget -= cost;
        copies.made.insert(request, copy);
        copies.under_way[original] += 1;
        self.simplify(copy, Progress::Copying, forced);
        self.copies().under_way[original] -= 1;
        Some(copy)
    }
}
