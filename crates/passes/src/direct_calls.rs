//! Calls a function directly when flow analysis says that it, or one of a few, reaches an application.
//!
//!     apply f(x)  ==>  case f of { closure add(n) -> call add(n, x); closure negate() -> call negate(x) }
//!
//! It writes the cases. `simplify` then knows the function in each arm, and calls or inlines it.

use hoc_flow::{Closure, Flow};
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Context, Exit, Fun, FunId, Op, Pass, Pattern, Program, Rep, Stmt, Var,
};

use crate::measure::has_application;

/// More tests than this cost more than the indirect call.
const MAX_TARGETS: usize = 12;

pub struct DirectCalls;

impl Pass for DirectCalls {
    fn name(&self) -> &str {
        "direct-calls"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        if !program.funs.values().any(has_application) {
            context.keep_facts();
            return Ok(());
        }
        let flow = context.facts::<Flow>(program);
        for id in program.funs.keys() {
            if has_application(&program.funs[id]) {
                let mut fun = program.funs[id].clone();
                let mut body = std::mem::replace(&mut fun.body, Exit::Unreachable.into());
                let mut writer = Writer { program, flow: &flow, context, fun: &mut fun, id };
                body.for_each_block_mut(&mut |block| writer.block(block));
                program.funs[id] = Fun { body, ..fun };
            }
        }
        Ok(())
    }
}

struct Writer<'a> {
    program: &'a Program,
    flow: &'a Flow,
    context: &'a mut Context,
    fun: &'a mut Fun,
    id: FunId,
}

impl Writer<'_> {
    fn block(&mut self, block: &mut Block) {
        let (ends_in_tail_call, count) = (block.tail_call().is_some(), block.stmts.len());
        let (mut code, mut exit) =
            (Builder::default(), std::mem::replace(&mut block.exit, Exit::Unreachable));
        for (index, stmt) in std::mem::take(&mut block.stmts).into_iter().enumerate() {
            let Stmt::Let(vars, Op::Apply(Atom::Var(function), args)) = &stmt else {
                code.push(stmt);
                continue;
            };
            let (result, span) = (vars[0], self.fun.vars[vars[0]].span);
            let (targets, is_complete) = match self.targets(*function, args) {
                Ok(found) => found,
                Err(reason) => {
                    self.context.missed(span, || format!("this call stays indirect: {reason}"));
                    code.push(stmt);
                    continue;
                }
            };
            let names = || {
                Vec::from_iter(
                    targets.iter().map(|target| format!("`{}`", self.program.funs[target.fun].origin.name)),
                )
            };
            self.context.applied(span, || format!("this call goes directly to {}", names().join(" or ")));
            if let ([Closure { fun, held: 0, .. }], true) = (&targets[..], is_complete) {
                code.bind(result, Op::Apply(Atom::Fun(*fun), args.clone()));
            } else if ends_in_tail_call && index + 1 == count {
                exit = self.switch(result, *function, args, &targets, is_complete, Exit::Return);
            } else {
                let join = self.fun.new_join();
                let switch = self
                    .switch(result, *function, args, &targets, is_complete, |given| Exit::Jump(join, given));
                code.merge(switch.into(), join, vec![result]);
            }
        }
        *block = code.finish(exit);
    }

    /// The closures to test for, and whether nothing else can come.
    fn targets(&self, function: Var, args: &[Atom]) -> Result<(Vec<Closure>, bool), &'static str> {
        let all = self.flow.callees(self.id, function).ok_or("too many functions may reach it")?;
        let agrees = |target: &Closure| {
            let awaited = self.program.funs[target.fun].param_reps().skip(target.held);
            awaited.zip(args).all(|(rep, &arg)| (rep == Rep::Token) == (arg == Atom::Token))
        };
        let targets: Vec<Closure> =
            all.iter().copied().filter(|target| !target.is_partial && agrees(target)).collect();
        let is_complete = targets.len() == all.len();
        match targets.len() {
            0 if is_complete => Err("it is never reached"),
            0 => Err("only partial applications reach it"),
            1..=MAX_TARGETS => Ok((targets, is_complete)),
            _ => Err("too many functions may reach it"),
        }
    }

    fn switch(
        &mut self,
        result: Var,
        function: Var,
        args: &[Atom],
        targets: &[Closure],
        is_complete: bool,
        leave: impl Fn(Vec<Atom>) -> Exit,
    ) -> Exit {
        let application = |fun: &mut Fun| {
            let own = fun.vars.push(fun.vars[result]);
            Block {
                stmts: vec![Stmt::bind(own, Op::Apply(function.into(), args.to_vec()))],
                exit: leave(vec![own.into()]),
            }
        };
        let arm = |target: &Closure| {
            let code = &self.program.funs[target.fun];
            let fields = code.params[..target.held]
                .iter()
                .map(|&param| self.fun.vars.push(code.vars[param]))
                .collect();
            Arm { pattern: Pattern::Closure(target.fun), fields, body: application(self.fun) }
        };
        let arms = targets.iter().map(arm).collect();
        let default = (!is_complete).then(|| application(self.fun));
        Exit::Case(Box::new(Case { scrutinee: function.into(), arms, default }))
    }
}
