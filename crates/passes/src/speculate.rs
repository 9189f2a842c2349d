//! Tests at run time whether a cheap thunk's operands are ready, and if so does the work instead.
//!
//!     let t = thunk add(x, y)   ==>   let t = if ready(x) and ready(y) then x + y else thunk add(x, y)
//!
//! An operand is ready when it is evaluated and, if it is an `Integer`, small. This keeps a lazy counter
//! from becoming a chain of thunks where no analysis can show that it is safe.

use cranelift_entity::PrimaryMap;
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Context, Exit, Fun, FunId, Op, Pass, Pattern, Prim, Program, Rep, Stmt,
    Var,
};

use crate::cheap::conditions;
use crate::measure::entries;

const MAX_TESTS: usize = 4;

pub struct Speculate;

/// A primitive that must hold of the operand at a position.
type Test = (Prim, usize);

impl Pass for Speculate {
    fn name(&self) -> &str {
        "speculate"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let entries = entries(program);
        let tests: PrimaryMap<FunId, _> =
            program.funs.iter().map(|(id, fun)| entries[id].is_delayed.then(|| tests(fun))?).collect();
        for fun in program.funs.values_mut() {
            let mut body = std::mem::replace(&mut fun.body, Exit::Unreachable.into());
            body.for_each_block_mut(&mut |block| {
                let mut code = Builder::default();
                for stmt in std::mem::take(&mut block.stmts) {
                    match &stmt {
                        Stmt::Let(vars, Op::Thunk(callee, args))
                            if let Some(tests) = &tests[*callee]
                                && tests
                                    .iter()
                                    .all(|&(_, position)| !matches!(args[position], Atom::Global(_))) =>
                        {
                            context.applied(fun.vars[vars[0]].span, || {
                                "this is computed at once if its operands are ready".into()
                            });
                            choose(fun, &mut code, vars[0], *callee, args, tests)
                        }
                        _ => code.push(stmt),
                    }
                }
                *block = code.finish(std::mem::replace(&mut block.exit, Exit::Unreachable));
            });
            fun.body = body;
        }
        Ok(())
    }
}

fn tests(fun: &Fun) -> Option<Vec<Test>> {
    let conditions = conditions(fun)?;
    let test = |prim, var: &Var| Some((prim, fun.params.iter().position(|param| param == var)?));
    let evaluated = conditions.evaluated.iter().map(|var| test(Prim::IsEvaluated, var));
    let small = conditions.small.iter().map(|var| test(Prim::IntegerFitsInt, var));
    evaluated.chain(small).collect::<Option<Vec<_>>>().filter(|tests| tests.len() <= MAX_TESTS)
}

/// Binds `result` to a call if every test passes, and else to a thunk.
fn choose(fun: &mut Fun, code: &mut Builder, result: Var, callee: FunId, args: &[Atom], tests: &[Test]) {
    let (span, done, delay) = (fun.vars[result].span, fun.new_join(), fun.new_join());
    let give = |fun: &mut Fun, rep, op| {
        let var = fun.temporary(rep, span);
        Block { stmts: vec![Stmt::bind(var, op)], exit: Exit::Jump(done, vec![var.into()]) }
    };
    let (mut ready, mut steps, mut stmts) = (args.to_vec(), Vec::new(), Vec::new());
    let assert_value = |fun: &mut Fun, stmts: &mut Vec<Stmt>, operand: &mut Atom| {
        let value = fun.temporary(Rep::Value, span);
        stmts.push(Stmt::bind(
            value,
            Op::Prim(Prim::Evaluated, vec![std::mem::replace(operand, value.into())]),
        ));
    };
    for &(prim, position) in tests {
        if prim == Prim::IntegerFitsInt {
            assert_value(fun, &mut stmts, &mut ready[position]);
        }
        let answer = fun.temporary(Rep::Int, span);
        stmts.push(Stmt::bind(answer, Op::Prim(prim, vec![ready[position]])));
        steps.push((std::mem::take(&mut stmts), answer));
        assert_value(fun, &mut stmts, &mut ready[position]);
    }
    let mut computed = give(fun, Rep::Value, Op::Call(callee, ready));
    computed.stmts.splice(..0, stmts);
    let tested = steps.into_iter().rev().fold(computed, |passed, (stmts, answer)| {
        let failed =
            Arm { pattern: Pattern::Int(0), fields: Vec::new(), body: Exit::Jump(delay, Vec::new()).into() };
        Block {
            stmts,
            exit: Exit::Case(Box::new(Case {
                scrutinee: answer.into(),
                arms: vec![failed],
                default: Some(passed),
            })),
        }
    });
    let mut entry = Builder::default();
    entry.merge(tested, delay, Vec::new());
    let delayed = give(fun, Rep::Lazy, Op::Thunk(callee, args.to_vec()));
    delayed.stmts.into_iter().for_each(|stmt| entry.push(stmt));
    code.merge(entry.finish(delayed.exit), done, vec![result]);
}
