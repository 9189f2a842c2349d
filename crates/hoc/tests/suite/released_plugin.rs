//! A plugin as one written for the first release may be: it matches on the IR with no wildcard, and builds
//! its structs by name. If this file stops compiling, so do the users' plugins. Mend the compiler, not the file.

use std::cell::Cell;

use hoc::flow::Flow;
use hoc::kernel::{
    Analysis, Arm, Atom, Block, Case, Con, Context, Data, Effect, Exit, Fun, Global, Join, Op, Origin,
    OriginKind, Pass, Pattern, Program, Rep, Signature, Stmt, VarInfo, text,
};
use hoc::strictness::{Audit, Strictness};
use hoc::{Level, Pipeline, Place, Plan, Roots, Session, Settings};

use crate::process::Sandbox;

crate::tests! { a_plugin_of_the_first_release_works }

struct FunctionCount(usize);

impl Analysis for FunctionCount {
    fn compute(program: &Program, _: &mut Context) -> FunctionCount {
        FunctionCount(program.funs.len())
    }
}

/// Builds the program again, piece by piece.
#[derive(Default)]
struct Rebuild {
    runs: Cell<u32>,
}

impl Pass for Rebuild {
    fn name(&self) -> &str {
        "rebuild"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        assert!(context.facts::<Flow>(program).is_reached(program.main));
        assert!(!context.facts::<Strictness>(program).diverges(program.main));
        assert_eq!(context.facts::<FunctionCount>(program).0, program.funs.len());
        let rebuilt = rebuild(program.clone());
        assert_eq!(text::print(&rebuilt), text::print(program));
        *program = rebuilt;
        context.keep_facts();
        self.runs.set(self.runs.get() + 1);
        Ok(())
    }
}

fn rebuild(Program { datas, cons, texts, globals, funs, main }: Program) -> Program {
    let con = |Con { name, data, tag, fields }| Con { name, data, tag, fields: all(fields, rep) };
    Program {
        datas: datas.into_iter().map(|(_, Data { name, cons })| Data { name, cons }).collect(),
        cons: cons.into_iter().map(|(_, old)| con(old)).collect(),
        texts,
        globals: globals
            .into_iter()
            .map(|(_, Global { name, init })| Global { name, init: op(init) })
            .collect(),
        funs: funs.into_iter().map(|(_, old)| fun(old)).collect(),
        main,
    }
}

fn all<T>(items: Vec<T>, rebuild: impl Fn(T) -> T) -> Vec<T> {
    items.into_iter().map(rebuild).collect()
}

fn fun(Fun { origin, params, results, body, vars, join_count, expected }: Fun) -> Fun {
    let Origin { module, name, span, kind } = origin;
    let (OriginKind::Binding { params: _ }
    | OriginKind::Lambda
    | OriginKind::Delayed
    | OriginKind::Generated) = kind;
    let vars = vars.into_iter().map(|(_, VarInfo { rep, name, span })| VarInfo { rep, name, span }).collect();
    Fun {
        origin: Origin { module, name, span, kind },
        params,
        results,
        body: block(body),
        vars,
        join_count,
        expected,
    }
}

fn rep(rep: Rep) -> Rep {
    let (Rep::Lazy | Rep::Value | Rep::Int | Rep::Float | Rep::Token) = rep;
    rep
}

fn block(Block { stmts, exit }: Block) -> Block {
    let exit = match exit {
        Exit::Return(results) => Exit::Return(all(results, atom)),
        Exit::Jump(join, args) => Exit::Jump(join, all(args, atom)),
        Exit::Case(case) => {
            let Case { scrutinee, arms, default } = *case;
            Exit::Case(Box::new(Case { scrutinee, arms: all(arms, arm), default: default.map(block) }))
        }
        Exit::Unreachable => Exit::Unreachable,
    };
    Block { stmts: all(stmts, stmt), exit }
}

fn arm(Arm { pattern, fields, body }: Arm) -> Arm {
    let (Pattern::Int(_) | Pattern::Con(_) | Pattern::Closure(_)) = pattern;
    Arm { pattern, fields, body: block(body) }
}

fn stmt(stmt: Stmt) -> Stmt {
    match stmt {
        Stmt::Let(vars, instruction) => Stmt::Let(vars, op(instruction)),
        Stmt::Rec(group) => Stmt::Rec(all(group, |(var, instruction)| (var, op(instruction)))),
        Stmt::Join(Join { id, is_loop, params, body }) => {
            Stmt::Join(Join { id, is_loop, params, body: block(body) })
        }
    }
}

fn op(op: Op) -> Op {
    match op {
        Op::Con(con, args) => Op::Con(con, all(args, atom)),
        Op::Thunk(fun, args) => Op::Thunk(fun, all(args, atom)),
        Op::Closure(fun, args) => Op::Closure(fun, all(args, atom)),
        Op::Eval(pointer) => Op::Eval(atom(pointer)),
        Op::Call(fun, args) => Op::Call(fun, all(args, atom)),
        Op::Apply(function, args) => Op::Apply(atom(function), all(args, atom)),
        Op::Prim(prim, args) => {
            let Signature { params, result: _, is_test: _, effect } = prim.signature();
            let (Effect::Total | Effect::Pure | Effect::Read | Effect::Write | Effect::Io | Effect::Diverge) =
                effect;
            assert_eq!(params.len(), args.len());
            Op::Prim(prim, all(args, atom))
        }
    }
}

fn atom(atom: Atom) -> Atom {
    match atom {
        Atom::Var(_) | Atom::Int(_) | Atom::Float(_) | Atom::Text(_) | Atom::Token | Atom::Integer(_) => atom,
        Atom::BoxedInt(_) | Atom::BoxedFloat(_) | Atom::Con(_) | Atom::Fun(_) | Atom::Global(_) => atom,
    }
}

fn a_plugin_of_the_first_release_works() {
    let sandbox = Sandbox::with("sum.hl", "main = print (sum (map (* 2) [1 .. 10 :: Int]))");
    let (plugin, level) = (Rebuild::default(), Level::O2);
    let (Level::O0 | Level::O1 | Level::O2) = level;
    let mut pipeline = Pipeline::new(Plan { level, flow: true, strictness: true });
    for place in [Place::Start, Place::Before("eager".into()), Place::After("simplify".into()), Place::End] {
        let (Place::Start | Place::End | Place::Before(_) | Place::After(_)) = place;
        pipeline.insert(&place, &plugin);
    }
    let mut session = Session::new(Settings::default());
    let mut options = hoc::strictness::Options::default();
    options.certify = true;
    session.context.set(options);
    let mut program = session.load(&sandbox.path("sum.hl"), Roots::Main).unwrap();
    session.optimise(&mut program, &pipeline).unwrap();
    assert_eq!(plugin.runs.get(), 4);
    assert!(session.context.setting::<Audit>().certificates > 0);
}
