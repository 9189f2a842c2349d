//! Writes a constant in place of a parameter or result that is that constant every time.
//!
//! The parameter itself is left for `dead-params`.

use hoc_kernel::{Atom, Context, Exit, Op, Pass, Pattern, Program, Stmt};

use crate::measure::entries;
use crate::numbering::Numbering;

pub struct ConstantParams;

#[derive(Clone, Copy, PartialEq)]
enum Seen {
    Nothing,
    Only(Atom),
    Several,
}

impl Pass for ConstantParams {
    fn name(&self) -> &str {
        "constant-params"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let numbering = Numbering::of(program);
        let seen = solve(program, &numbering);
        for (id, fun) in &mut program.funs {
            let constant = |atom: Atom| match atom.as_var().map(|var| seen[numbering.var(id, var)]) {
                Some(Seen::Only(constant)) => constant,
                _ => atom,
            };
            for &param in fun
                .params
                .iter()
                .filter(|&&param| !matches!(constant(param.into()), Atom::Var(_) | Atom::Token))
            {
                let info = fun.vars[param];
                context.applied(info.span, || {
                    format!("`{}` is written into a copy that is always given the same constant", info.name)
                });
            }
            fun.body.for_each_op_mut(&mut |_, op| op.operands_mut().for_each(|atom| *atom = constant(*atom)));
            fun.body.for_each_block_mut(&mut |block| {
                if block.tail_call().is_none() {
                    block.exit.operands_mut().iter_mut().for_each(|atom| *atom = constant(*atom));
                }
            });
        }
        Ok(())
    }
}

fn solve(program: &Program, numbering: &Numbering) -> Vec<Seen> {
    let entries = entries(program);
    let (mut copies, mut news) = (Vec::new(), Vec::new());
    for global in program.globals.values() {
        numbering.for_each_argument(program, &global.init, &mut |atom, param| {
            news.push((param, Seen::Only(atom)))
        });
    }
    for (id, fun) in &program.funs {
        numbering.for_each_transfer(program, id, &mut |atom, target| match atom {
            Atom::Var(var) => copies.push((numbering.var(id, var), target)),
            constant => news.push((target, Seen::Only(constant))),
        });
        let mut unknown = |var| news.push((numbering.var(id, var), Seen::Several));
        fun.params
            .iter()
            .enumerate()
            .filter(|(position, _)| entries[id].awaits(*position))
            .for_each(|(_, &param)| unknown(param));
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                match stmt {
                    Stmt::Let(vars, Op::Call(callee, _)) => {
                        let results = vars.iter().enumerate();
                        copies.extend(results.map(|(position, &var)| {
                            (numbering.result(*callee, position), numbering.var(id, var))
                        }));
                    }
                    Stmt::Let(vars, _) => unknown(vars[0]),
                    Stmt::Rec(group) => group.iter().for_each(|(var, _)| unknown(*var)),
                    Stmt::Join(_) => {}
                }
            }
            let Exit::Case(case) = &block.exit else { return };
            for arm in &case.arms {
                for (position, &field) in arm.fields.iter().enumerate() {
                    match arm.pattern {
                        Pattern::Closure(code) => {
                            copies.push((numbering.param(program, code, position), numbering.var(id, field)))
                        }
                        _ => unknown(field),
                    }
                }
            }
        });
    }

    copies.sort_unstable();
    let mut seen = vec![Seen::Nothing; numbering.count];
    while let Some((node, new)) = news.pop() {
        if seen[node] != new && seen[node] != Seen::Several {
            seen[node] = if seen[node] == Seen::Nothing { new } else { Seen::Several };
            let from_here = copies[copies.partition_point(|&(source, _)| source < node)..].iter();
            news.extend(
                from_here.take_while(|(source, _)| *source == node).map(|&(_, target)| (target, seen[node])),
            );
        }
    }
    seen
}
