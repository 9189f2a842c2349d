//! Writes a program as text.

use std::fmt::{Display, Write};

use rustc_hash::FxHashMap;

use super::lexer::Name;
use super::names::{Names, Supply, quote};
use super::{DEFAULT_MODULE, VERSION, default_kind};
use crate::{Arm, Atom, Block, Case, ConId, Exit, Fun, FunId, JoinId, Op, OriginKind, Pattern, Program};
use crate::{Stmt, Symbol, Var};

/// Deeper blocks are not indented further, which keeps the text linear in the size of the program.
const MAX_INDENT: usize = 40;

/// The text of a program, which `parse` reads back.
pub fn print(program: &Program) -> String {
    let names = Names::new(program);
    let mut printer = Printer::new(program, &names);
    printer.line(0, format!("hoc-kernel {VERSION}"));
    if let Some(main) = names.funs.get(program.main) {
        printer.line(0, format!("entry {main}"));
    }
    printer.datas();
    printer.globals();
    for fun in program.funs.keys() {
        printer.out.push('\n');
        printer.fun(fun);
    }
    printer.out
}

/// The names that [`print`] gives to the parts of a program.
pub struct Spellings<'a> {
    program: &'a Program,
    names: Names,
}

impl<'a> Spellings<'a> {
    /// Chooses a distinct spelling for each name in `program`.
    pub fn new(program: &'a Program) -> Spellings<'a> {
        Spellings { program, names: Names::new(program) }
    }

    /// The spelling of a function.
    pub fn fun(&self, fun: FunId) -> String {
        self.names.fun(fun)
    }

    /// The text of one function.
    pub fn definition(&self, fun: FunId) -> String {
        let mut printer = Printer::new(self.program, &self.names);
        printer.fun(fun);
        printer.out
    }

    /// The spelling of a constructor.
    pub fn con(&self, con: ConId) -> String {
        self.names.cons[con].to_string()
    }

    /// The variables that the text of a function names, in no order.
    pub fn vars(&self, fun: FunId) -> Vec<(Var, String)> {
        let mut printer = Printer::new(self.program, &self.names);
        printer.fun(fun);
        printer.vars.into_iter().map(|(var, name)| (var, name.to_string())).collect()
    }
}

fn commas<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// A constant whose high half is empty is far more likely to be a single than a double below 10^-313.
fn float(bits: u64) -> String {
    let double = f64::from_bits(bits);
    match u32::try_from(bits).map(f32::from_bits) {
        Ok(single) if single.is_normal() => format!("{single:?}f"),
        _ if double.is_finite() => format!("{double:?}"),
        _ => format!("bits({})", bits as i64),
    }
}

struct Printer<'a> {
    program: &'a Program,
    names: &'a Names,
    /// Locals are numbered as they appear, so the text does not depend on their indices.
    vars: FxHashMap<Var, Name>,
    joins: FxHashMap<JoinId, usize>,
    supply: Supply,
    out: String,
}

impl<'a> Printer<'a> {
    fn new(program: &'a Program, names: &'a Names) -> Printer<'a> {
        let (vars, joins, supply, out) = Default::default();
        Printer { program, names, vars, joins, supply, out }
    }

    fn line(&mut self, depth: usize, text: impl Display) {
        _ = writeln!(self.out, "{:indent$}{text}", "", indent = 2 * depth.min(MAX_INDENT));
    }

    fn datas(&mut self) {
        let Printer { program, names, .. } = *self;
        let con = |&con: &ConId| match &program.cons[con].fields[..] {
            [] => format!(" {}", names.cons[con]),
            fields => format!(" {}({})", names.cons[con], commas(fields)),
        };
        let boxes = Program::default().datas.len();
        if program.datas.len() > boxes {
            self.out.push('\n');
        }
        for data in program.datas.values().skip(boxes) {
            let cons = data.cons.iter().map(con).collect::<Vec<_>>().join(" |");
            let equals = if data.cons.is_empty() { "" } else { " =" };
            self.line(0, format!("data {}{equals}{cons}", Name::from(data.name)));
        }
    }

    fn globals(&mut self) {
        if !self.program.globals.is_empty() {
            self.out.push('\n');
        }
        for (id, global) in &self.program.globals {
            self.line(0, format!("global {} = {}", self.names.globals[id], self.op(&global.init)));
        }
    }

    fn fun(&mut self, id: FunId) {
        let fun = &self.program.funs[id];
        (self.vars, self.joins, self.supply) = Default::default();
        let (name, params) = (self.names.funs[id], self.binders(fun, &fun.params));
        self.line(0, format!("fun {name}({params}) -> {}{} {{", commas(&fun.results), origin(fun)));
        self.block(fun, &fun.body, 1);
        self.line(0, "}");
    }

    fn name(&mut self, fun: &Fun, var: Var) -> Name {
        *self.vars.entry(var).or_insert_with(|| self.supply.fresh(fun.vars[var].name, &self.names.supply))
    }

    fn binders(&mut self, fun: &Fun, vars: &[Var]) -> String {
        commas(vars.iter().map(|&var| match fun.vars[var] {
            info if info.rep == crate::Rep::Token => "_: token".to_string(),
            info => format!("{}: {}", self.name(fun, var), info.rep),
        }))
    }

    fn block(&mut self, fun: &Fun, block: &Block, depth: usize) {
        if let (Some(op), [before @ .., Stmt::Let(vars, _)]) = (block.tail_call(), &block.stmts[..])
            && vars.iter().map(|&var| fun.vars[var].rep).eq(self.program.results(op))
        {
            before.iter().for_each(|stmt| self.stmt(fun, stmt, depth));
            self.hint(fun, op, depth);
            return self.line(depth, format!("return {}", self.op(op)));
        }
        block.stmts.iter().for_each(|stmt| self.stmt(fun, stmt, depth));
        match &block.exit {
            Exit::Return(atoms) => self.line(depth, format!("return {}", self.atoms(atoms))),
            Exit::Jump(join, args) => {
                let number = self.joins.get(join).copied().unwrap_or_default();
                self.line(depth, format!("jump j{number}({})", self.atoms(args)));
            }
            Exit::Case(case) => self.case(fun, case, depth),
            Exit::Unreachable => self.line(depth, "unreachable"),
        }
    }

    fn stmt(&mut self, fun: &Fun, stmt: &Stmt, depth: usize) {
        match stmt {
            Stmt::Let(vars, op) => self.binding(fun, vars, op, depth),
            Stmt::Rec(group) => {
                group.iter().for_each(|(var, _)| _ = self.name(fun, *var));
                self.line(depth, "rec {");
                group.iter().for_each(|(var, op)| self.binding(fun, &[*var], op, depth + 1));
                self.line(depth, "}");
            }
            Stmt::Join(join) => {
                let number = self.joins.len() + 1;
                self.joins.insert(join.id, number);
                let keyword = if join.is_loop { "loop" } else { "join" };
                let params = self.binders(fun, &join.params);
                self.line(depth, format!("{keyword} j{number}({params}) {{"));
                self.block(fun, &join.body, depth + 1);
                self.line(depth, "}");
            }
        }
    }

    fn hint(&mut self, fun: &Fun, op: &Op, depth: usize) {
        if let Op::Eval(pointer @ Atom::Var(var)) = *op
            && let Some(code) = fun.expected[var]
        {
            self.line(depth, format!("expect {} = thunk {}", self.atom(pointer), self.names.fun(code)));
        }
    }

    fn binding(&mut self, fun: &Fun, vars: &[Var], op: &Op, depth: usize) {
        self.hint(fun, op, depth);
        match self.binders(fun, vars).as_str() {
            "_: token" => self.line(depth, self.op(op)),
            binders => self.line(depth, format!("let {binders} = {}", self.op(op))),
        }
    }

    fn case(&mut self, fun: &Fun, case: &Case, depth: usize) {
        let scrutinee = self.atom(case.scrutinee);
        if let ([arm], None) = (&case.arms[..], &case.default) {
            let pattern = self.pattern(fun, arm);
            self.line(depth, format!("match {pattern} = {scrutinee}"));
            return self.block(fun, &arm.body, depth);
        }
        self.line(depth, format!("case {scrutinee} {{"));
        for arm in &case.arms {
            let pattern = self.pattern(fun, arm);
            self.branch(fun, &pattern, &arm.body, depth + 1);
        }
        if let Some(default) = &case.default {
            self.branch(fun, "_", default, depth + 1);
        }
        self.line(depth, "}");
    }

    fn branch(&mut self, fun: &Fun, pattern: &str, body: &Block, depth: usize) {
        self.line(depth, format!("{pattern} ->"));
        if body.stmts.is_empty() && !matches!(body.exit, Exit::Case(_)) {
            self.out.pop();
            self.out.push(' ');
            return self.block(fun, body, 0);
        }
        self.block(fun, body, depth + 1);
    }

    fn pattern(&mut self, fun: &Fun, arm: &Arm) -> String {
        let fields = self.binders(fun, &arm.fields);
        match arm.pattern {
            Pattern::Int(number) => number.to_string(),
            Pattern::Con(con) if fields.is_empty() => self.names.cons[con].to_string(),
            Pattern::Con(con) => format!("{}({fields})", self.names.cons[con]),
            Pattern::Closure(fun) => format!("closure {}({fields})", self.names.funs[fun]),
        }
    }

    fn op(&self, op: &Op) -> String {
        let (keyword, head, args) = match op {
            Op::Eval(atom) => return format!("eval {}", self.atom(*atom)),
            Op::Con(con, args) => ("con", self.names.cons[*con].to_string(), args),
            Op::Thunk(fun, args) => ("thunk", self.names.fun(*fun), args),
            Op::Closure(fun, args) => ("closure", self.names.fun(*fun), args),
            Op::Call(fun, args) => ("call", self.names.fun(*fun), args),
            Op::Apply(atom, args) => ("apply", self.atom(*atom), args),
            Op::Prim(prim, args) => ("prim", Name::from(Symbol::new(prim.name())).to_string(), args),
        };
        format!("{keyword} {head}({})", self.atoms(args))
    }

    fn atoms(&self, atoms: &[Atom]) -> String {
        commas(atoms.iter().map(|&atom| self.atom(atom)))
    }

    fn atom(&self, atom: Atom) -> String {
        match atom {
            // A broken program is printed too, so that its author can see what went wrong.
            Atom::Var(var) => self.vars.get(&var).map_or_else(|| format!("unbound.{var}"), Name::to_string),
            Atom::Int(number) => number.to_string(),
            Atom::Float(bits) => float(bits),
            Atom::Text(text) => quote('"', self.program.texts[text].iter().copied()),
            Atom::Token => "token".to_string(),
            Atom::BoxedInt(number) => format!("box({number})"),
            Atom::BoxedFloat(bits) => format!("box({})", float(bits)),
            Atom::Integer(number) => format!("integer({number})"),
            Atom::Con(con) => self.names.cons[con].to_string(),
            Atom::Fun(fun) => self.names.fun(fun),
            Atom::Global(global) => self.names.globals[global].to_string(),
        }
    }
}

fn origin(fun: &Fun) -> String {
    let kind = match fun.origin.kind {
        kind if kind == default_kind(fun) && fun.origin.module.as_str() == DEFAULT_MODULE => {
            return String::new();
        }
        OriginKind::Binding { params } => format!("binding {params}"),
        OriginKind::Lambda => "lambda".to_string(),
        OriginKind::Delayed => "delayed".to_string(),
        OriginKind::Generated => "generated".to_string(),
    };
    format!(" from {} {kind}", Name::from(fun.origin.module))
}
