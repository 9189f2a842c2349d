//! Calls a function directly when flow analysis says that it, or one of a few, reaches an application.
//!
//!     apply f(x)  ==>  case f of { closure add(n) -> call add(n, x); closure negate() -> call negate(x) }
//!
//! It writes the cases, with the same `apply` in each arm. `simplify` then knows the function there, and calls
//! or inlines it. A partial application matches no pattern, so where one may come there is a default.

use std::collections::BTreeMap;

use hoc_flow::{Closure, Flow};
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Context, Exit, Fun, FunId, Op, Pattern, Program, Rep, Stmt, Var,
};

use super::closure_data::families::{Families, Meeting, Place};
use crate::edit::{take_body, take_exit};
use crate::facts::Search;
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "direct-calls", tidying: Tidying::Needed, run };

/// More tests than this cost more than the indirect call.
const MAX_TARGETS: usize = 12;
/// A call with more targets is left to `closure-data` if that can take it, which writes less code.
const MAX_INLINE_TARGETS: usize = 4;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let mut changed = false;
    let appliers = Vec::from_iter(program.funs.keys().filter(|&id| program.funs[id].body.has_application()));
    if appliers.is_empty() {
        return false;
    }
    let flow = context.facts::<Flow>(program);
    let closed = Families::of(program, &flow).meetings;
    for id in appliers {
        let mut fun = program.funs[id].clone();
        let mut body = take_body(&mut fun);
        let mut writer = Writer { program, flow: &flow, closed: &closed, context, fun: &mut fun, id };
        body.for_each_block_mut(&mut |block| changed |= writer.block(block));
        program.funs[id] = Fun { body, ..fun };
    }
    changed
}

/// `let result = apply function(args)`.
#[derive(Clone, Copy)]
struct Application<'a> {
    result: Var,
    function: Var,
    args: &'a [Atom],
}

/// The closures to test for.
struct Targets {
    closures: Vec<Closure>,
    /// Whether nothing else can come.
    are_all: bool,
}

struct Writer<'a> {
    program: &'a Program,
    flow: &'a Flow,
    closed: &'a BTreeMap<Place, Meeting>,
    context: &'a mut Context,
    fun: &'a mut Fun,
    id: FunId,
}

impl Writer<'_> {
    /// True if some application in `block` now has its targets.
    fn block(&mut self, block: &mut Block) -> bool {
        let tail_index = block.tail_call().map(|_| block.stmts.len() - 1);
        let (mut code, mut exit, mut changed) = (Builder::default(), take_exit(block), false);
        for (index, stmt) in std::mem::take(&mut block.stmts).into_iter().enumerate() {
            let Stmt::Let(vars, Op::Apply(Atom::Var(function), args)) = &stmt else {
                code.push(stmt);
                continue;
            };
            let (site, span) =
                (Application { result: vars[0], function: *function, args }, self.fun.vars[vars[0]].span);
            let can_wait = |meeting: &Meeting| meeting.variants.len() > MAX_INLINE_TARGETS;
            if self.closed.get(&Place::Application(self.id, site.result)).is_some_and(can_wait) {
                code.push(stmt);
                continue;
            }
            let targets = match self.targets(site) {
                Ok(targets) => targets,
                Err(reason) => {
                    self.context.missed(span, || format!("this call stays indirect: {reason}"));
                    code.push(stmt);
                    continue;
                }
            };
            self.context
                .applied(span, || format!("this call goes directly to {}", targets.names(self.program)));
            changed = true;
            if let ([Closure { fun, held: 0, .. }], true) = (&targets.closures[..], targets.are_all) {
                code.bind(site.result, Op::Apply(Atom::Fun(*fun), args.clone()));
            } else if Some(index) == tail_index {
                exit = self.switch(site, &targets, Exit::Return);
            } else {
                let join = self.fun.new_join();
                let switch = self.switch(site, &targets, |given| Exit::Jump(join, given));
                code.merge(switch.into(), join, vec![site.result]);
            }
        }
        *block = code.finish(exit);
        changed
    }

    fn targets(&self, site: Application) -> Result<Targets, &'static str> {
        let all = self.flow.callees(self.id, site.function).ok_or("too many functions may reach it")?;
        // Flow may merge closures of different types. A call that put a token in the wrong place never runs,
        // but could not even be written.
        let agrees = |target: &Closure| {
            let awaited = self.program.funs[target.fun].param_reps().skip(target.held);
            awaited.zip(site.args).all(|(rep, &arg)| (rep == Rep::Token) == (arg == Atom::Token))
        };
        let closures =
            Vec::from_iter(all.iter().copied().filter(|target| !target.is_partial && agrees(target)));
        let are_all = closures.len() == all.len();
        match closures.len() {
            0 if are_all => Err("it is never reached"),
            0 => Err("only partial applications reach it"),
            1..=MAX_TARGETS => Ok(Targets { closures, are_all }),
            _ => Err("too many functions may reach it"),
        }
    }

    /// A case with the application in each branch, which hands its result to `leave`.
    fn switch(&mut self, site: Application, targets: &Targets, leave: impl Fn(Vec<Atom>) -> Exit) -> Exit {
        let branch = |fun: &mut Fun| {
            let own = fun.vars.push(fun.vars[site.result]);
            let stmts = vec![Stmt::bind(own, Op::Apply(site.function.into(), site.args.to_vec()))];
            Block { stmts, exit: leave(vec![own.into()]) }
        };
        let mut case = Case { scrutinee: site.function.into(), arms: Vec::new(), default: None };
        for target in &targets.closures {
            let code = &self.program.funs[target.fun];
            let fields = code.params[..target.held]
                .iter()
                .map(|&param| self.fun.vars.push(code.vars[param]))
                .collect();
            case.arms.push(Arm { pattern: Pattern::Closure(target.fun), fields, body: branch(self.fun) });
        }
        if !targets.are_all {
            case.default = Some(branch(self.fun));
        }
        Exit::Case(Box::new(case))
    }
}

impl Targets {
    fn names(&self, program: &Program) -> String {
        let name = |target: &Closure| format!("`{}`", program.funs[target.fun].origin.name);
        Vec::from_iter(self.closures.iter().map(name)).join(" or ")
    }
}
