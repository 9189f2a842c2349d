//! The forward walk: copies a function statement by statement, using what it has learnt so far.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::{
    Atom, Block, Case, ConId, Effect, Exit, Fun, FunId, GlobalId, Join, JoinId, Op, Pattern, Prim, Program,
    Rep, Span, Stmt, Symbol, Var, VarInfo,
};
use smallvec::smallvec;

use super::Summary;
use super::continuation::{Continuation, Target};
use super::draft::{DraftId, DraftJoin, Drafts, Ending};
use super::facts::{Atoms, Definition, Facts, Question, Shape};
use super::fold::Folded;
use super::growth::Account;

pub(super) struct Surroundings<'a> {
    pub program: &'a Program,
    pub aliases: &'a SecondaryMap<GlobalId, Option<Atom>>,
    pub summaries: &'a mut SecondaryMap<FunId, Summary>,
    /// How much more code inlining may add.
    pub fuel: &'a mut u32,
    pub account: &'a mut Account,
    pub forced: &'a [Var],
}

pub(super) struct Rewriter<'a> {
    pub around: Surroundings<'a>,
    pub out: Fun,
    pub facts: Facts,
    pub drafts: Drafts,
    /// The block that statements are added to.
    pub at: DraftId,
    /// The function itself, then each body that is inlined into it.
    pub frames: Vec<Frame<'a>>,
    pub continuations: Vec<Continuation<'a>>,
    /// Whether another round could do more.
    pub again: bool,
}

/// One copy of a function's body.
pub(super) struct Frame<'a> {
    pub fun: &'a Fun,
    /// The function, and the frame that it is inlined into.
    pub inlined: Option<(FunId, usize)>,
    /// Whether the original stays in the program as well.
    pub is_copy: bool,
    /// Whether it stands for a thunk, so that its last evaluation or call stays delayed.
    pub is_delayed: bool,
    /// The place of the call. Library code that is inlined there counts as written there.
    pub site: Span,
    pub atoms: Vec<Atom>,
    pub joins: Vec<Target>,
    pub on_return: Target,
}

/// Input that is still to be rewritten.
#[derive(Clone, Copy)]
pub(super) struct Code<'a> {
    pub frame: usize,
    pub stmts: &'a [Stmt],
    pub end: End<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum End<'a> {
    Exit(&'a Exit),
    /// Goes on with a continuation whose parameters are all bound already.
    Continue(usize),
    /// A case whose branches have become continuations, numbered from this one.
    Dispatch(&'a Case, usize),
}

impl<'a> Code<'a> {
    pub fn of(frame: usize, block: &'a Block) -> Code<'a> {
        Code { frame, stmts: &block.stmts, end: End::Exit(&block.exit) }
    }
}

impl<'a> Frame<'a> {
    pub fn new(fun: &'a Fun, on_return: Target) -> Frame<'a> {
        let (atoms, joins) = (vec![Atom::Token; fun.vars.len()], vec![on_return; fun.join_count as usize]);
        Frame {
            fun,
            inlined: None,
            is_copy: false,
            is_delayed: false,
            site: Span::NONE,
            atoms,
            joins,
            on_return,
        }
    }

    pub fn info(&self, var: Var) -> VarInfo {
        match self.fun.vars[var] {
            info if info.span.is_users() || !self.site.is_users() => info,
            info => VarInfo { name: Symbol::EMPTY, span: self.site, ..info },
        }
    }
}

/// The rewritten function, and whether another round could do more.
pub(super) fn rewrite<'a>(around: Surroundings<'a>, fun: &'a Fun) -> (Fun, bool) {
    let (facts, mut drafts) = (Facts::with_room(fun.vars.len()), Drafts::default());
    let root = drafts.add(None, facts.here());
    let mut out = Fun::new(fun.origin, fun.results.clone());
    out.vars.reserve(fun.vars.len());
    let frames = vec![Frame::new(fun, Target::Return)];
    let mut rewriter =
        Rewriter { around, out, facts, drafts, at: root, frames, continuations: Vec::new(), again: false };
    rewriter.out.params = fun.params.iter().map(|&param| rewriter.copy_var(0, param)).collect();
    rewriter.code(Code::of(0, &fun.body));
    rewriter.out.body = rewriter.drafts.finish(root);
    (rewriter.out, rewriter.again)
}

impl<'a> Rewriter<'a> {
    pub fn code(&mut self, mut code: Code<'a>) {
        while let Some((stmt, rest)) = code.stmts.split_first() {
            code.stmts = rest;
            match stmt {
                Stmt::Let(vars, op) if self.instruction(vars, op, code) => {}
                Stmt::Let(..) => return,
                Stmt::Rec(group) => self.recursive_group(code.frame, group),
                Stmt::Join(join) if join.is_loop => return self.loop_join(join, code),
                Stmt::Join(join) => {
                    let continuation = self.postpone_join(code.frame, join, &[]);
                    self.code(code);
                    return self.resolve(continuation);
                }
            }
        }
        match code.end {
            End::Exit(Exit::Return(results)) => {
                self.go(self.frames[code.frame].on_return, self.atoms(code.frame, results))
            }
            End::Exit(Exit::Jump(join, args)) => {
                self.go(self.frames[code.frame].joins[join.index()], self.atoms(code.frame, args))
            }
            End::Exit(Exit::Unreachable) => {}
            End::Exit(Exit::Case(case)) => self.case(code.frame, case, None),
            End::Dispatch(case, first) => self.case(code.frame, case, Some(first)),
            End::Continue(continuation) => self.go(Target::Continuation(continuation), Vec::new()),
        }
    }

    fn loop_join(&mut self, join: &'a Join, rest: Code<'a>) {
        let id: JoinId = self.out.new_join();
        self.frames[rest.frame].joins[join.id.index()] = Target::Loop(id);
        let params = join.params.iter().map(|&param| self.copy_var(rest.frame, param)).collect();
        let outer = self.leave();
        let (entry, body) = (self.branch_of(outer), self.branch_of(outer));
        self.drafts.0[outer].joins.push(DraftJoin { id, is_loop: true, params, body });
        self.drafts.0[outer].ending = Ending::Continue(entry);
        self.resume(entry);
        self.code(rest);
        self.resume(body);
        self.code(Code::of(rest.frame, &join.body));
    }

    fn recursive_group(&mut self, frame: usize, group: &[(Var, Op)]) {
        let vars: Vec<Var> = group.iter().map(|(var, _)| self.copy_var(frame, *var)).collect();
        let ops = group.iter().map(|(_, op)| self.operation(frame, op));
        let group = vars.into_iter().zip(ops).collect();
        self.drafts.0[self.at].stmts.push(Stmt::Rec(group));
    }

    /// Rewrites one instruction. False if that has dealt with the `rest` too.
    fn instruction(&mut self, vars: &'a [Var], op: &Op, rest: Code<'a>) -> bool {
        let (frame, info) = (rest.frame, self.frames[rest.frame].info(vars[0]));
        let stays_delayed = self.frames[frame].is_delayed && returns_just(rest, vars);
        let result = match self.operation(frame, op) {
            Op::Eval(pointer) if stays_delayed => pointer,
            Op::Eval(pointer) => {
                let value = self.evaluate(pointer, info);
                if self.is_failure(pointer) {
                    return false;
                }
                value
            }
            Op::Call(fun, args) if !stays_delayed => return self.call(vars, fun, args, rest),
            Op::Call(fun, args) | Op::Thunk(fun, args) if self.is_cheap(fun, &args, frame) => {
                self.inline(vars, fun, args, true, rest);
                return false;
            }
            Op::Call(fun, args) => self.emit(info, Op::Thunk(fun, args)),
            Op::Apply(function, args) => match self.shape(function) {
                Some(Shape { pattern: Pattern::Closure(fun), parts }) => {
                    return self.apply(vars, fun, parts.into_iter().chain(args).collect(), rest);
                }
                _ => self.emit(info, Op::Apply(function, args)),
            },
            Op::Prim(prim, args) if prim.returns() => self.primitive(prim, args, info),
            ending @ Op::Prim(..) => {
                self.emit(info, ending);
                return false;
            }
            allocation => self.emit(info, allocation),
        };
        self.frames[frame].atoms[vars[0].index()] = result;
        true
    }

    fn evaluate(&mut self, pointer: Atom, info: VarInfo) -> Atom {
        match pointer {
            _ if self.rep(pointer) == Rep::Value => pointer,
            Atom::Global(global) if let Some(value) = self.facts.answer(&Question::ValueOf(global)) => value,
            _ => {
                let value = self.emit(info, Op::Eval(pointer));
                // To hold the value for a later use would keep a soft global from letting go of it.
                if !matches!(pointer, Atom::Global(global) if self.around.program.globals[global].is_soft()) {
                    self.facts.learn_same(pointer, value);
                }
                value
            }
        }
    }

    /// Whether `pointer` is a global thunk that always throws.
    fn is_failure(&self, pointer: Atom) -> bool {
        let Atom::Global(global) = pointer else { return false };
        matches!(self.around.program.globals[global].init, Op::Thunk(fun, _) if self.around.summaries[fun].never_returns)
    }

    fn call(&mut self, vars: &'a [Var], fun: FunId, args: Vec<Atom>, rest: Code<'a>) -> bool {
        if self.should_inline(vars, fun, &args, rest) {
            self.inline(vars, fun, args, false, rest);
            return false;
        }
        let program = self.around.program;
        let bind = |(&var, &rep): (&Var, &Rep)| self.copy_var_as(rest.frame, var, rep);
        let results = vars.iter().zip(&program.funs[fun].results).map(bind).collect();
        self.drafts.0[self.at].stmts.push(Stmt::Let(results, Op::Call(fun, args)));
        !self.around.summaries[fun].never_returns
    }

    /// Applies a known function to what its closure holds and more.
    fn apply(&mut self, vars: &'a [Var], fun: FunId, mut args: Vec<Atom>, rest: Code<'a>) -> bool {
        let info = self.frames[rest.frame].info(vars[0]);
        let arity = self.around.program.funs[fun].params.len();
        let result = match args.len() {
            given if given == arity => {
                self.note_application(fun);
                return self.call(vars, fun, args, rest);
            }
            given if given < arity => self.emit(info, Op::Closure(fun, args)),
            _ => {
                let surplus = args.split_off(arity);
                let function = self.emit(info, Op::Call(fun, args));
                self.again = true;
                self.emit(info, Op::Apply(function, surplus))
            }
        };
        self.frames[rest.frame].atoms[vars[0].index()] = result;
        true
    }

    pub fn primitive(&mut self, prim: Prim, args: Vec<Atom>, info: VarInfo) -> Atom {
        match self.fold(prim, &args) {
            Some(Folded::Atom(atom)) => return atom,
            Some(Folded::Prim(simpler, args)) => return self.primitive(simpler, args, info),
            None if !matches!(prim.effect(), Effect::Total | Effect::Pure) => {
                return self.emit(info, Op::Prim(prim, args));
            }
            None => {}
        }
        let question = Question::Result(prim, Atoms::from_slice(&args));
        self.facts.answer(&question).unwrap_or_else(|| {
            let first = args.first().copied();
            let result = self.emit(info, Op::Prim(prim, args));
            match first {
                Some(pointer) if prim == Prim::Evaluated => self.facts.learn_same(pointer, result),
                _ => self.facts.learn_answer(question, result),
            }
            result
        })
    }

    /// Adds an instruction with one result, unless that result is a constant.
    pub fn emit(&mut self, info: VarInfo, op: Op) -> Atom {
        let built = |pattern, parts: &[Atom]| Definition::Built(Shape { pattern, parts: parts.into() });
        let definition = match &op {
            Op::Con(ConId::INT, parts) if let [Atom::Int(value)] = parts[..] => return Atom::BoxedInt(value),
            Op::Con(ConId::FLOAT, parts) if let [Atom::Float(bits)] = parts[..] => {
                return Atom::BoxedFloat(bits);
            }
            Op::Closure(fun, parts) if parts.is_empty() => return Atom::Fun(*fun),
            Op::Con(con, parts) => built(Pattern::Con(*con), parts),
            Op::Closure(fun, parts) => built(Pattern::Closure(*fun), parts),
            Op::Thunk(..) => Definition::Thunk,
            Op::Prim(prim, args) => Definition::Prim(*prim, args[..].into()),
            _ => Definition::Unknown,
        };
        let rep = self.around.program.results(&op)[0];
        let var = self.out.vars.push(VarInfo { rep, ..info });
        self.facts.definitions[var] = definition;
        self.drafts.0[self.at].stmts.push(Stmt::bind(var, op));
        if rep == Rep::Token { Atom::Token } else { var.into() }
    }

    /// A variable of the output for one of the input.
    pub fn copy_var(&mut self, frame: usize, var: Var) -> Var {
        self.copy_var_as(frame, var, self.frames[frame].fun.vars[var].rep)
    }

    pub fn copy_var_as(&mut self, frame: usize, var: Var, rep: Rep) -> Var {
        let copy = self.out.vars.push(VarInfo { rep, ..self.frames[frame].info(var) });
        self.frames[frame].atoms[var.index()] = if rep == Rep::Token { Atom::Token } else { copy.into() };
        copy
    }

    fn operation(&mut self, frame: usize, op: &Op) -> Op {
        let mut op = op.clone();
        op.operands_mut().for_each(|atom| *atom = self.atom(frame, *atom));
        if self.frames[frame].is_copy {
            op.mentioned_funs().for_each(|fun| self.around.summaries[fun].mentions += 1);
        }
        op
    }

    pub fn atom(&self, frame: usize, atom: Atom) -> Atom {
        self.best(atom.as_var().map_or(atom, |var| self.frames[frame].atoms[var.index()]))
    }

    fn atoms(&self, frame: usize, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|&atom| self.atom(frame, atom)).collect()
    }

    /// The most informative atom that is equal to an atom of the output.
    pub fn best(&self, atom: Atom) -> Atom {
        match atom {
            Atom::Global(global) => self.around.aliases[global].unwrap_or(atom),
            _ => self.facts.best(atom),
        }
    }

    pub fn rep(&self, atom: Atom) -> Rep {
        self.around.program.rep(&self.out, atom)
    }

    pub fn shape(&self, atom: Atom) -> Option<Shape> {
        let (pattern, parts): (_, Atoms) = match atom {
            Atom::Var(var) => self.facts.shape(var).map(|shape| (shape.pattern, shape.parts.clone()))?,
            Atom::Int(value) => (Pattern::Int(value), smallvec![]),
            Atom::BoxedInt(value) => (Pattern::Con(ConId::INT), smallvec![Atom::Int(value)]),
            Atom::BoxedFloat(bits) => (Pattern::Con(ConId::FLOAT), smallvec![Atom::Float(bits)]),
            Atom::Con(con) => (Pattern::Con(con), smallvec![]),
            Atom::Fun(fun) => (Pattern::Closure(fun), smallvec![]),
            Atom::Global(global) => match &self.around.program.globals[global].init {
                Op::Con(con, parts) => (Pattern::Con(*con), parts[..].into()),
                Op::Closure(fun, parts) => (Pattern::Closure(*fun), parts[..].into()),
                _ => return None,
            },
            _ => return None,
        };
        Some(Shape { pattern, parts: parts.into_iter().map(|part| self.best(part)).collect() })
    }

    /// Stops adding to the current block, and gives it.
    pub fn leave(&mut self) -> DraftId {
        self.drafts.0[self.at].path = self.facts.here();
        self.at
    }

    pub fn resume(&mut self, draft: DraftId) {
        self.facts.go_to(self.drafts.0[draft].path);
        self.at = draft;
    }

    /// A new block inside one that has been left.
    pub fn branch_of(&mut self, parent: DraftId) -> DraftId {
        self.drafts.add(Some(parent), self.drafts.0[parent].path)
    }
}

/// Whether `code` does nothing but return `vars`.
fn returns_just(code: Code<'_>, vars: &[Var]) -> bool {
    let is_them = |atoms: &[Atom]| vars.iter().map(|&var| Atom::Var(var)).eq(atoms.iter().copied());
    code.stmts.is_empty() && matches!(code.end, End::Exit(Exit::Return(atoms)) if is_them(atoms))
}
