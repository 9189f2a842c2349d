//! Counters that a pass adds to a program, which writes them to `NAME.profile` when it ends.

use cranelift_entity::PrimaryMap;
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Exit, Fun, Join, Op, Pattern, Prim, Program, Rep, Span, Stmt, TextId,
    Var, VarInfo,
};
use rustc_hash::FxHashMap;

use super::{forwarder, take_body};

/// Named counters. A count is an effect, so a pass that adds them belongs at the end of the pipeline.
#[derive(Default)]
pub struct Tally {
    counters: FxHashMap<String, usize>,
    labels: String,
}

fn service(name: &str, mut operands: Vec<Atom>) -> Op {
    operands.push(Atom::Token);
    Op::Prim(Prim::from_name(name).expect("the host has this service"), operands)
}

fn number(vars: &mut PrimaryMap<Var, VarInfo>) -> Var {
    vars.push(VarInfo { rep: Rep::Int, name: Default::default(), span: Span::NONE })
}

impl Tally {
    /// A statement that adds `amount` to the counter called `label`, for the function that has these `vars`.
    pub fn add(&mut self, vars: &mut PrimaryMap<Var, VarInfo>, label: &str, amount: i64) -> Stmt {
        let next = self.counters.len();
        let counter = *self.counters.entry(label.to_string()).or_insert_with(|| {
            self.labels += &(label.replace('\n', " ") + "\n");
            next
        });
        Stmt::bind(number(vars), service("tally_add", vec![Atom::Int(counter as i64), Atom::Int(amount)]))
    }

    /// Makes the program declare the counters when it starts. A program can have only one tally.
    pub fn install(self, program: &mut Program) {
        let text = program.texts.push(self.labels.chars().map(u32::from).collect());
        let mut start = forwarder(&program.funs[program.main], program.main);
        let (done, rest) = (start.new_join(), take_body(&mut start));
        let mut code = Builder::default();
        code.merge(declare(&mut start, text, Exit::Jump(done, Vec::new())), done, Vec::new());
        for stmt in rest.stmts {
            code.push(stmt);
        }
        start.body = code.finish(rest.exit);
        program.main = program.funs.push(start);
    }
}

/// A loop that hands each character of `text` to the host, and then leaves by `exit`.
fn declare(fun: &mut Fun, text: TextId, exit: Exit) -> Block {
    let (id, [index, code, ignored, next]) = (fun.new_join(), [(); 4].map(|()| number(&mut fun.vars)));
    let stmts = vec![
        Stmt::bind(ignored, service("tally_label", vec![code.into()])),
        Stmt::bind(next, Op::Prim(Prim::IntAdd, vec![index.into(), Atom::Int(1)])),
    ];
    let case = Case {
        scrutinee: code.into(),
        arms: vec![Arm { pattern: Pattern::Int(-1), fields: Vec::new(), body: exit.into() }],
        default: Some(Block { stmts, exit: Exit::Jump(id, vec![next.into()]) }),
    };
    let read = Stmt::bind(code, Op::Prim(Prim::TextAt, vec![Atom::Text(text), index.into()]));
    let body = Block { stmts: vec![read], exit: Exit::Case(Box::new(case)) };
    let stmts = vec![Stmt::Join(Join { id, is_loop: true, params: vec![index], body })];
    Block { stmts, exit: Exit::Jump(id, vec![Atom::Int(0)]) }
}
