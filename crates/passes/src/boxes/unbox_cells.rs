//! Keeps the number itself in each reference that only ever holds evaluated numbers.
//!
//!     ref_write(r, con Float(x))    ==>    word_ref_write(r, bits(x))
//!
//! A write then allocates nothing, and the collector need not hear of it. All references of a class change together.

use hoc_kernel::{Atom, Builder, ConId, Context, Fun, FunId, Op, Passing, Prim, Program, Rep, Stmt, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::edit::{take_body, take_exit};
use crate::facts::Classes;
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "unbox-cells", tidying: Tidying::Needed, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let classes = context.facts::<Classes>(program);
    let boxes = numeric_cells(program, &classes, context);
    if boxes.is_empty() {
        return false;
    }
    for (id, fun) in &mut program.funs {
        let mut body = take_body(fun);
        body.for_each_block_mut(&mut |block| {
            let mut code = Builder::default();
            for stmt in std::mem::take(&mut block.stmts) {
                if let Stmt::Let(vars, op @ Op::Prim(prim, args)) = &stmt
                    && let Some(&number) =
                        accessed(&classes, id, vars[0], op).and_then(|class| boxes.get(&class))
                {
                    rewrite(&mut code, fun, number, vars[0], *prim, args);
                } else {
                    code.push(stmt);
                }
            }
            *block = code.finish(take_exit(block));
        });
        fun.body = body;
    }
    true
}

/// The class of the reference that an instruction makes, reads or writes.
fn accessed(classes: &Classes, id: FunId, result: Var, op: &Op) -> Option<usize> {
    match op {
        Op::Prim(Prim::RefNew, _) => Some(classes.of_var(id, result)),
        Op::Prim(Prim::RefRead | Prim::RefWrite, args) => classes.of_atom(id, args[0]),
        _ => None,
    }
}

/// The classes of references to unbox, each with the box that they hold.
fn numeric_cells(program: &Program, classes: &Classes, context: &mut Context) -> FxHashMap<usize, ConId> {
    let (mut made, mut lazy, mut exposed) = (Vec::new(), FxHashSet::default(), FxHashSet::default());
    for (id, fun) in &program.funs {
        fun.body.for_each_op(&mut |vars, op| {
            let Op::Prim(prim, args) = op else { return };
            let stored =
                if let Passing::NewCell(at) | Passing::Store(at) = prim.passing() { Some(at) } else { None };
            if let Some(class) = accessed(classes, id, vars[0], op) {
                if stored.is_some_and(|at| program.rep(fun, args[at]) == Rep::Lazy) {
                    lazy.insert(class);
                }
                if *prim == Prim::RefNew {
                    made.push((class, fun.vars[vars[0]].span));
                }
            } else if !matches!(prim, Prim::Evaluated | Prim::IsEvaluated | Prim::SameObject) {
                // Any other primitive may count on what a reference is.
                for (_, &arg) in args.iter().enumerate().filter(|&(position, _)| Some(position) != stored) {
                    exposed.extend(classes.of_atom(id, arg));
                }
                if prim.passing() != Passing::Load {
                    exposed.insert(classes.of_var(id, vars[0]));
                }
            }
        });
    }
    let mut boxes = FxHashMap::default();
    for (class, span) in made {
        let content = classes.of_content(class).and_then(|content| classes.product(program, content));
        let Some(number) = content.filter(|con| con.is_box() && !exposed.contains(&class)) else { continue };
        if lazy.contains(&class) {
            context.missed(span, || "this reference holds a box, because some write to it is lazy".into());
        } else {
            context.applied(span, || "this reference holds its number unboxed".into());
            boxes.insert(class, number);
        }
    }
    boxes
}

fn rewrite(code: &mut Builder, fun: &mut Fun, number: ConId, result: Var, prim: Prim, args: &[Atom]) {
    let (span, is_float) = (fun.vars[result].span, number == ConId::FLOAT);
    if prim == Prim::RefRead {
        let read = Op::Prim(Prim::WordRefRead, vec![args[0], Atom::Token]);
        let mut content = code.bind(fun.temporary(Rep::Int, span), read);
        if is_float {
            content =
                code.bind(fun.temporary(Rep::Float, span), Op::Prim(Prim::DoubleFromBits, vec![content]));
        }
        fun.vars[result].rep = Rep::Value;
        code.bind(result, Op::Con(number, vec![content]));
        return;
    }
    let content = fun.temporary(if is_float { Rep::Float } else { Rep::Int }, span);
    code.unpack(args[args.len() - 2], number, vec![content]);
    let mut bits = content.into();
    if is_float {
        bits = code.bind(fun.temporary(Rep::Int, span), Op::Prim(Prim::DoubleToBits, vec![bits]));
    }
    let op = match prim {
        Prim::RefNew => Op::Prim(Prim::WordRefNew, vec![bits, Atom::Token]),
        _ => Op::Prim(Prim::WordRefWrite, vec![args[0], bits, Atom::Token]),
    };
    code.bind(result, op);
}
