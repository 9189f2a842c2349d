//! Tests at run time whether a cheap thunk's operands are ready, and if so does the work instead.
//!
//!     let t = thunk add(x, y)   ==>   let t = if ready(x) and ready(y) then x + y else thunk add(x, y)
//!
//! An operand is ready when it is evaluated and, if it is an `Integer`, small. This keeps a lazy counter
//! from becoming a chain of thunks where no analysis can show that it is safe.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Context, Exit, Fun, FunId, JoinId, Op, Pattern, Prim, Program, Rep,
    Span, Stmt, Var,
};

use crate::edit::{take_body, take_exit};
use crate::facts::{Cheapness, Conditions};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "speculate", tidying: Tidying::CanWait, run };

const MAX_TESTS: usize = 4;

/// A primitive that must hold of the operand at a position.
type Test = (Prim, usize);

fn run(program: &mut Program, context: &mut Context) -> bool {
    let cheapness = context.facts::<Cheapness>(program);
    let mut tests: SecondaryMap<FunId, Option<Vec<Test>>> = SecondaryMap::new();
    for (id, fun) in &program.funs {
        tests[id] = cheapness.conditions(id).and_then(|conditions| tests_for(fun, conditions));
    }
    let mut changed = false;
    for fun in program.funs.values_mut() {
        let mut body = take_body(fun);
        body.for_each_block_mut(&mut |block| {
            let mut code = Builder::default();
            for stmt in std::mem::take(&mut block.stmts) {
                if let Stmt::Let(vars, Op::Thunk(callee, args)) = &stmt
                    && let Some(tests) = &tests[*callee]
                    // A global thunk goes on looking like one after it has run, so its test would never pass.
                    && !tests.iter().any(|&(_, position)| matches!(args[position], Atom::Global(_)))
                {
                    let span = fun.vars[vars[0]].span;
                    context.applied(span, || "this is computed at once if its operands are ready".into());
                    let mut writer = Writer { span, done: fun.new_join(), delay: fun.new_join(), fun };
                    code.merge(writer.choice(*callee, args, tests), writer.done, vec![vars[0]]);
                    changed = true;
                } else {
                    code.push(stmt);
                }
            }
            *block = code.finish(take_exit(block));
        });
        fun.body = body;
    }
    changed
}

/// The tests that show `conditions`, if those are few and all about parameters.
fn tests_for(fun: &Fun, conditions: &Conditions) -> Option<Vec<Test>> {
    let mut tests = Vec::new();
    for (prim, vars) in
        [(Prim::IsEvaluated, &conditions.evaluated), (Prim::IntegerFitsInt, &conditions.small)]
    {
        for var in vars {
            tests.push((prim, fun.params.iter().position(|param| param == var)?));
        }
    }
    if tests.len() <= MAX_TESTS && conditions.evaluated_elsewhere.is_empty() { Some(tests) } else { None }
}

/// Writes the choice for one thunk.
struct Writer<'a> {
    fun: &'a mut Fun,
    span: Span,
    /// Takes the result or the thunk.
    done: JoinId,
    /// Builds the thunk.
    delay: JoinId,
}

impl Writer<'_> {
    fn choice(&mut self, callee: FunId, args: &[Atom], tests: &[Test]) -> Block {
        let mut code = Builder::default();
        code.merge(self.call_if_ready(Vec::new(), callee, args.to_vec(), tests), self.delay, Vec::new());
        let thunk = code.bind(self.fun.temporary(Rep::Lazy, self.span), Op::Thunk(callee, args.to_vec()));
        code.finish(Exit::Jump(self.done, vec![thunk]))
    }

    /// `stmts`, then the `tests` one inside the other, and inside them all the call.
    fn call_if_ready(
        &mut self,
        mut stmts: Vec<Stmt>,
        callee: FunId,
        mut args: Vec<Atom>,
        tests: &[Test],
    ) -> Block {
        let Some((&(prim, position), later)) = tests.split_first() else {
            let result = self.bind(&mut stmts, Rep::Value, Op::Call(callee, args));
            return Block { stmts, exit: Exit::Jump(self.done, vec![result.into()]) };
        };
        if prim == Prim::IntegerFitsInt {
            self.assert_value(&mut stmts, &mut args[position]);
        }
        let answer = self.bind(&mut stmts, Rep::Int, Op::Prim(prim, vec![args[position]]));
        let mut once_passed = Vec::new();
        self.assert_value(&mut once_passed, &mut args[position]);
        let failed = Arm {
            pattern: Pattern::Int(0),
            fields: Vec::new(),
            body: Exit::Jump(self.delay, Vec::new()).into(),
        };
        let default = Some(self.call_if_ready(once_passed, callee, args, later));
        Block {
            stmts,
            exit: Exit::Case(Box::new(Case { scrutinee: answer.into(), arms: vec![failed], default })),
        }
    }

    fn assert_value(&mut self, stmts: &mut Vec<Stmt>, operand: &mut Atom) {
        *operand = self.bind(stmts, Rep::Value, Op::Prim(Prim::Evaluated, vec![*operand])).into();
    }

    fn bind(&mut self, stmts: &mut Vec<Stmt>, rep: Rep, op: Op) -> Var {
        let var = self.fun.temporary(rep, self.span);
        stmts.push(Stmt::bind(var, op));
        var
    }
}
