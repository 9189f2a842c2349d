//! Checks everything that `ir.rs` states about a program, short of running it.

use std::fmt;

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_source::{Diagnostic, Span};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use crate::text::Names;
use crate::{Arm, Atom, Block, Case, ConId, Exit, Fun, FunId, Join, JoinId, Op, Pattern, Program, Rep};
use crate::{Stmt, Var};

/// Why a program is not well formed.
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct VerifyError {
    /// The function at fault, if it is one.
    pub fun: Option<FunId>,
    /// The last binder before the fault.
    pub span: Span,
    /// Names the function or global as the text form does, and the cause.
    pub message: String,
}

impl fmt::Display for VerifyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for VerifyError {}

impl From<VerifyError> for Diagnostic {
    fn from(error: VerifyError) -> Diagnostic {
        Diagnostic::error(error.message).at(error.span, "at or after this")
    }
}

type Checked<T = ()> = Result<T, String>;

macro_rules! ensure {
    ($condition:expr, $($cause:tt)*) => {
        if !$condition {
            return Err(format!($($cause)*));
        }
    };
}

/// Checks scopes, representations and the number of operands, and gives the first fault.
pub fn verify(program: &Program) -> Result<(), VerifyError> {
    let outside = |message| VerifyError { fun: None, span: Span::NONE, message };
    let inside = |fun, span, cause| {
        let message = format!("in function `{}`: {cause}", Names::new(program).fun(fun));
        VerifyError { fun: Some(fun), span, message }
    };
    // Bodies are checked against signatures, so those come first.
    for (id, fun) in &program.funs {
        signature(fun).map_err(|cause| inside(id, fun.origin.span, cause))?;
    }
    declarations(program).map_err(outside)?;
    for (id, fun) in &program.funs {
        let (states, joins) = Default::default();
        let mut checker = Checker { program, fun, states, joins, bound: Vec::new(), span: fun.origin.span };
        checker.fun().map_err(|cause| inside(id, checker.span, cause))?;
    }
    Ok(())
}

impl Program {
    /// The representations of what an instruction gives.
    pub fn results(&self, op: &Op) -> SmallVec<[Rep; 2]> {
        smallvec![match op {
            Op::Call(fun, _) => return self.funs[*fun].results.iter().copied().collect(),
            Op::Thunk(..) => Rep::Lazy,
            Op::Apply(_, args) if args.last() == Some(&Atom::Token) => Rep::Lazy,
            Op::Con(..) | Op::Closure(..) | Op::Eval(_) | Op::Apply(..) => Rep::Value,
            Op::Prim(prim, _) => prim.signature().result,
        }]
    }
}

fn signature(fun: &Fun) -> Checked {
    ensure!(!fun.results.is_empty(), "it has no result");
    ensure!(fun.params.iter().all(|&param| fun.vars.is_valid(param)), "a parameter is not declared");
    Ok(())
}

fn declarations(program: &Program) -> Checked {
    for (con, rep) in [(ConId::INT, Rep::Int), (ConId::FLOAT, Rep::Float)] {
        ensure!(program.cons.get(con).is_some_and(|con| con.fields == [rep]), "the {rep} box is missing");
    }
    for (id, con) in &program.cons {
        let listed = program.datas.get(con.data).and_then(|data| data.cons.get(con.tag as usize));
        ensure!(listed == Some(&id), "constructor `{}` is not where its tag says", con.name);
        ensure!(!con.fields.contains(&Rep::Token), "constructor `{}` has a token field", con.name);
    }
    for global in program.globals.values() {
        let name = global.name;
        ensure!(global.init.is_allocation(), "global `{name}` is not an allocation");
        op(program, &global.init, &|atom| constant(program, atom))
            .map_err(|cause| format!("in global `{name}`: {cause}"))?;
    }
    let main = program.funs.get(program.main).ok_or("the entry function does not exist")?;
    let is_entry = main.param_reps().eq([Rep::Token]) && main.results.len() == 1;
    ensure!(
        is_entry,
        "the entry function `{}` must take a token alone and have one result",
        main.origin.name
    );
    Ok(())
}

fn callee(program: &Program, fun: FunId) -> Checked<&Fun> {
    program.funs.get(fun).ok_or_else(|| format!("{fun} does not exist"))
}

fn fields(program: &Program, con: ConId) -> Checked<&[Rep]> {
    program.cons.get(con).map(|con| &con.fields[..]).ok_or_else(|| format!("{con} does not exist"))
}

/// The representations of the operands of a closure of `fun` that has `given` of them.
fn captures(program: &Program, fun: FunId, given: usize) -> Checked<Vec<Rep>> {
    let fun = callee(program, fun)?;
    let (name, mut params) = (fun.origin.name, fun.param_reps().collect::<Vec<_>>());
    ensure!(given < params.len(), "a closure of `{name}` has no parameter left");
    let left = &params[given..params.len() - usize::from(fun.is_action())];
    ensure!(
        left.iter().all(|&rep| rep == Rep::Lazy),
        "a closure of `{name}` awaits a parameter that is not lazy"
    );
    let gives_pointer = fun.results == [Rep::Value] || (fun.is_action() && fun.results == [Rep::Lazy]);
    ensure!(gives_pointer, "a closure is made of `{name}`, which does not give one value");
    params.truncate(given);
    Ok(params)
}

fn constant(program: &Program, atom: Atom) -> Checked<Rep> {
    match atom {
        Atom::Var(_) => return Err("a global mentions a variable".into()),
        Atom::Text(text) => ensure!(program.texts.is_valid(text), "{text} does not exist"),
        Atom::Global(global) => ensure!(program.globals.is_valid(global), "{global} does not exist"),
        Atom::Con(con) => {
            ensure!(
                fields(program, con)?.is_empty(),
                "`{}` is used without its fields",
                program.cons[con].name
            )
        }
        Atom::Fun(fun) => _ = captures(program, fun, 0)?,
        _ => {}
    }
    Ok(program.constant_rep(atom))
}

/// Checks that each of `found` may stand where its partner in `wanted` is expected.
fn agree(found: &[Rep], wanted: &[Rep], what: impl Fn() -> String) -> Checked {
    ensure!(found.len() == wanted.len(), "{}: there are {}, not {}", what(), found.len(), wanted.len());
    for (index, (found, &wanted)) in found.iter().zip(wanted).enumerate() {
        ensure!(found.fits(wanted), "{}: number {} is {found}, not {wanted}", what(), index + 1);
    }
    Ok(())
}

fn op(program: &Program, op: &Op, rep: &dyn Fn(Atom) -> Checked<Rep>) -> Checked {
    let found = op.operands().map(rep).collect::<Checked<Vec<Rep>>>()?;
    let wanted = match op {
        Op::Con(con, args) => {
            let fields = fields(program, *con)?;
            ensure!(!args.is_empty(), "`con {}` has no operands", program.cons[*con].name);
            fields.to_vec()
        }
        Op::Thunk(fun, _) => {
            let fun = callee(program, *fun)?;
            let name = fun.origin.name;
            ensure!(!fun.is_action(), "a thunk is made of the action `{name}`");
            ensure!(
                fun.results == [Rep::Value],
                "a thunk is made of `{name}`, which does not give one value"
            );
            fun.param_reps().collect()
        }
        Op::Closure(fun, args) => captures(program, *fun, args.len())?,
        Op::Eval(_) => vec![Rep::Lazy],
        Op::Call(fun, _) => callee(program, *fun)?.param_reps().collect(),
        Op::Apply(_, args) => {
            ensure!(!args.is_empty(), "`apply` has no argument");
            let last = if args.last() == Some(&Atom::Token) { Rep::Token } else { Rep::Lazy };
            [Rep::Value].into_iter().chain(args[1..].iter().map(|_| Rep::Lazy)).chain([last]).collect()
        }
        Op::Prim(prim, _) => prim.signature().params.to_vec(),
    };
    agree(&found, &wanted, || format!("the operands of `{}`", describe(program, op)))
}

fn describe(program: &Program, op: &Op) -> String {
    let name = |fun: &FunId| Names::new(program).fun(*fun);
    match op {
        Op::Con(con, _) => format!("con {}", program.cons[*con].name),
        Op::Thunk(fun, _) => format!("thunk {}", name(fun)),
        Op::Closure(fun, _) => format!("closure {}", name(fun)),
        Op::Call(fun, _) => format!("call {}", name(fun)),
        Op::Eval(_) => "eval".to_string(),
        Op::Apply(..) => "apply".to_string(),
        Op::Prim(prim, _) => format!("prim {}", prim.name()),
    }
}

#[derive(Clone, Copy, PartialEq, Default)]
enum State {
    #[default]
    Unseen,
    InScope,
    OutOfScope,
}

struct Checker<'a> {
    program: &'a Program,
    fun: &'a Fun,
    states: SecondaryMap<Var, State>,
    joins: SecondaryMap<JoinId, (State, &'a [Var])>,
    /// The variables in scope, innermost last.
    bound: Vec<Var>,
    span: Span,
}

impl<'a> Checker<'a> {
    fn fun(&mut self) -> Checked {
        self.bind(&self.fun.params)?;
        self.block(&self.fun.body)
    }

    fn show(&self, var: Var) -> String {
        format!("`{}` ({var})", self.fun.vars[var].name)
    }

    /// Brings variables into scope, and gives their representations.
    fn bind(&mut self, vars: &[Var]) -> Checked<Vec<Rep>> {
        for &var in vars {
            ensure!(self.fun.vars.is_valid(var), "{var} is not declared");
            ensure!(self.states[var] == State::Unseen, "{} is bound twice", self.show(var));
            self.states[var] = State::InScope;
            self.bound.push(var);
            self.span = self.fun.vars[var].span;
        }
        Ok(self.reps_of(vars))
    }

    fn reps_of(&self, vars: &[Var]) -> Vec<Rep> {
        vars.iter().map(|&var| self.fun.vars[var].rep).collect()
    }

    fn scoped(&mut self, check: impl FnOnce(&mut Self) -> Checked) -> Checked {
        let outer = self.bound.len();
        check(self)?;
        self.bound.drain(outer..).for_each(|var| self.states[var] = State::OutOfScope);
        Ok(())
    }

    fn rep(&self, atom: Atom) -> Checked<Rep> {
        let Atom::Var(var) = atom else { return constant(self.program, atom) };
        ensure!(self.fun.vars.is_valid(var), "{var} is not declared");
        ensure!(self.states[var] == State::InScope, "{} is used out of its scope", self.show(var));
        ensure!(self.fun.vars[var].rep != Rep::Token, "the token variable {} is used", self.show(var));
        Ok(self.fun.vars[var].rep)
    }

    fn reps(&self, atoms: &[Atom]) -> Checked<Vec<Rep>> {
        atoms.iter().map(|&atom| self.rep(atom)).collect()
    }

    fn block(&mut self, block: &'a Block) -> Checked {
        block.stmts.iter().try_for_each(|stmt| self.stmt(stmt))?;
        match &block.exit {
            Exit::Return(atoms) => agree(&self.reps(atoms)?, &self.fun.results, || "the results".into())?,
            Exit::Jump(join, args) => {
                let (state, params) = self.joins[*join];
                ensure!(state == State::InScope, "it jumps to {join}, which is not in scope");
                agree(&self.reps(args)?, &self.reps_of(params), || {
                    format!("the operands of a jump to {join}")
                })?;
            }
            Exit::Case(case) => self.case(case)?,
            Exit::Unreachable => {}
        }
        for stmt in &block.stmts {
            if let Stmt::Join(join) = stmt {
                self.joins[join.id].0 = State::OutOfScope;
            }
        }
        Ok(())
    }

    fn stmt(&mut self, stmt: &'a Stmt) -> Checked {
        match stmt {
            Stmt::Let(vars, instruction) => {
                let label = vars.first().and_then(|&var| self.fun.vars.get(var));
                self.span = label.map_or(self.span, |label| label.span);
                op(self.program, instruction, &|atom| self.rep(atom))?;
                self.bind(vars)?;
                self.results(vars, instruction)
            }
            Stmt::Rec(group) => {
                group.iter().try_for_each(|(var, _)| self.bind(&[*var]).map(drop))?;
                for (var, instruction) in group {
                    self.span = self.fun.vars[*var].span;
                    ensure!(instruction.is_allocation(), "{} in `rec` is not an allocation", self.show(*var));
                    op(self.program, instruction, &|atom| self.rep(atom))?;
                    self.results(&[*var], instruction)?;
                }
                Ok(())
            }
            Stmt::Join(join) => self.join(join),
        }
    }

    fn results(&self, vars: &[Var], op: &Op) -> Checked {
        let what = || format!("the results of `{}`, against their variables", describe(self.program, op));
        agree(&self.program.results(op), &self.reps_of(vars), what)
    }

    fn join(&mut self, join: &'a Join) -> Checked {
        ensure!(join.id.index() < self.fun.join_count as usize, "{} is not below `join_count`", join.id);
        ensure!(self.joins[join.id].0 == State::Unseen, "{} is defined twice", join.id);
        self.joins[join.id] = (if join.is_loop { State::InScope } else { State::OutOfScope }, &join.params);
        self.scoped(|this| this.bind(&join.params).and_then(|_| this.block(&join.body)))?;
        self.joins[join.id].0 = State::InScope;
        Ok(())
    }

    fn case(&mut self, case: &'a Case) -> Checked {
        let rep = self.rep(case.scrutinee)?;
        ensure!(matches!(rep, Rep::Int | Rep::Value), "a case is on something {rep}, not an int or a value");
        let mut seen = FxHashSet::default();
        for arm in &case.arms {
            ensure!(seen.insert((arm.pattern, arm.fields.len())), "a case has the same pattern twice");
            ensure!(
                matches!(arm.pattern, Pattern::Int(_)) == (rep == Rep::Int),
                "a pattern cannot match a {rep}"
            );
            self.scoped(|this| this.arm(arm, case.arms[0].pattern))?;
        }
        case.default.iter().try_for_each(|default| self.scoped(|this| this.block(default)))
    }

    fn arm(&mut self, arm: &'a Arm, first: Pattern) -> Checked {
        let program = self.program;
        let reps = match (arm.pattern, first) {
            (Pattern::Int(_), Pattern::Int(_)) => Vec::new(),
            (Pattern::Closure(fun), Pattern::Closure(_)) => captures(program, fun, arm.fields.len())?,
            (Pattern::Con(con), Pattern::Con(first)) => {
                let reps = fields(program, con)?.to_vec();
                let (con, first) = (&program.cons[con], &program.cons[first]);
                ensure!(con.data == first.data, "a case mixes `{}` and `{}`", first.name, con.name);
                reps
            }
            _ => return Err("a case mixes constructors and closures".into()),
        };
        agree(&reps, &self.bind(&arm.fields)?, || "the fields of a pattern, against their variables".into())?;
        self.block(&arm.body)
    }
}
