//! The state of lowering, the loop that empties its queue, and short ways to write trees.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use hoc_kernel::tree::{Builtin, Case, Expr, Local, Top, TopId, Tree};
use hoc_kernel::{Origin, OriginKind, Program};
use hoc_source::{Span, Symbol};
use hoc_types::Checker;
use hoc_types::hir::{self, ModuleId, TypeVarId, VarId};
use hoc_types::known::{KnownCon, KnownVar};
use hoc_types::typed::{self, DictId};

use crate::copies::{Copies, ScopeId};
use crate::data::Layouts;
use crate::dictionaries::Dictionaries;
use crate::evidence::Dict;
use crate::literals::Constants;
use crate::mono::{Mono, Monos};

/// What a source variable stands for in the copy being written.
#[derive(Clone, Default)]
pub(crate) enum Meaning {
    #[default]
    Global,
    /// A name or a constant.
    Atom(Expr),
    /// A local binding, which is copied on request.
    Copied(ScopeId, Rc<typed::Function>),
}

/// Names the place that a failed match falls through to.
#[derive(Clone, Copy)]
pub(crate) struct Label(u32);

pub(crate) struct Lowering<'c, 'p> {
    pub checker: &'c mut Checker<'p>,
    pub source: &'p hir::Program,
    pub program: Program,
    pub tops: PrimaryMap<TopId, Top>,
    pub locals: PrimaryMap<Local, (Symbol, Span)>,
    uses: SecondaryMap<Local, u32>,
    label_is_used: Vec<bool>,

    // Every variable has one binder, and no binder is lowered while another copy of it is under
    // way. So scopes need no stack: entering a binder overwrites what its last copy left here.
    pub vars: SecondaryMap<VarId, Meaning>,
    pub types: SecondaryMap<TypeVarId, Mono>,
    pub dicts: SecondaryMap<DictId, Dict>,
    /// The superclasses being looked for, each as a dictionary and a position.
    pub superclass_searches: Vec<(Dict, usize)>,
    /// The innermost named binding being written.
    pub origin: Origin,

    pub monos: Monos,
    pub copies: Copies,
    pub layouts: Layouts,
    pub dictionaries: Dictionaries,
    pub constants: Constants,
}

impl<'c, 'p> Lowering<'c, 'p> {
    pub fn new(checker: &'c mut Checker<'p>) -> Self {
        Lowering {
            source: checker.program,
            checker,
            program: Program::default(),
            tops: PrimaryMap::new(),
            locals: PrimaryMap::new(),
            uses: SecondaryMap::new(),
            label_is_used: Vec::new(),
            vars: SecondaryMap::new(),
            types: SecondaryMap::new(),
            dicts: SecondaryMap::new(),
            superclass_searches: Vec::new(),
            origin: generated("program".into()),
            monos: Monos::default(),
            copies: Copies::default(),
            layouts: Layouts::default(),
            dictionaries: Dictionaries::default(),
            constants: Constants::default(),
        }
    }

    pub fn entry(&mut self) -> TopId {
        let body = match self.checker.take_entry() {
            Some(action) => self.expr(&action),
            None => apply(Expr::Builtin(Builtin::Return), vec![self.unit()], Span::NONE),
        };
        self.tops.push(Top { origin: self.origin, body })
    }

    /// Writes every top-level copy and dictionary field that has been asked for.
    pub fn drain(&mut self) {
        loop {
            if let Some(copy) = self.copies.next_top() {
                self.write_top(copy);
            } else if !self.write_next_field() {
                return;
            }
        }
    }

    pub fn finish(mut self, main: TopId) -> Tree {
        self.assemble_dictionaries();
        let [false_con, true_con] = [KnownCon::False, KnownCon::True].map(|name| self.known_con(name));
        let unit_con = self.con(hir::ConId::UNIT);
        let Lowering { program, tops, locals, .. } = self;
        Tree { program, tops, locals, main, false_con, true_con, unit_con }
    }

    /// A top-level name whose body is written later.
    pub fn reserve_top(&mut self) -> TopId {
        self.tops.push(Top { origin: self.origin, body: Expr::Fail(0) })
    }

    pub fn origin_of(&self, var: VarId, module: ModuleId, span: Span, kind: OriginKind) -> Origin {
        Origin { module: self.source.modules[module].name, name: self.source.vars[var].name, span, kind }
    }

    pub fn temporary(&mut self, span: Span) -> Local {
        self.locals.push((Symbol::EMPTY, span))
    }

    pub fn temporaries(&mut self, count: usize, span: Span) -> Vec<Local> {
        (0..count).map(|_| self.temporary(span)).collect()
    }

    /// Makes `var` stand for `local`, which takes its name if it has none yet.
    pub fn bind(&mut self, var: VarId, local: Local) {
        if let Some(written) = self.source.vars.get(var)
            && self.locals[local].0.is_empty()
        {
            self.locals[local] = (written.name, written.span);
        }
        self.vars[var] = Meaning::Atom(Expr::Local(local));
    }

    pub fn read(&mut self, local: Local) -> Expr {
        self.uses[local] += 1;
        Expr::Local(local)
    }

    /// How often `local` has been read so far.
    pub fn reads(&self, local: Local) -> u32 {
        self.uses[local]
    }

    pub fn fail(&mut self, label: Label) -> Expr {
        self.label_is_used[label.0 as usize] = true;
        Expr::Fail(label.0)
    }

    pub fn new_label(&mut self) -> Label {
        self.label_is_used.push(false);
        Label(self.label_is_used.len() as u32 - 1)
    }

    /// `first`, and where that fails with `label`, `otherwise`, which is written only if it can run.
    pub fn or_else(&mut self, label: Label, first: Expr, otherwise: impl FnOnce(&mut Self) -> Expr) -> Expr {
        match first {
            _ if !self.label_is_used[label.0 as usize] => first,
            Expr::Fail(failed) if failed == label.0 => otherwise(self),
            _ => Expr::Attempt(label.0, Box::new(first), Box::new(otherwise(self))),
        }
    }

    pub fn attempt(
        &mut self,
        first: impl FnOnce(&mut Self, Label) -> Expr,
        otherwise: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let label = self.new_label();
        let first = first(self, label);
        self.or_else(label, first, otherwise)
    }

    pub fn call_known(&mut self, name: KnownVar, args: Vec<Expr>, span: Span) -> Expr {
        let function = self.variable(self.checker.known.var(name), Vec::new(), Vec::new());
        apply(function, args, span)
    }

    /// Calls one of the known functions that throw, with a message that begins with the place.
    pub fn raise(&mut self, thrower: KnownVar, span: Span, message: &str) -> Expr {
        let message = self.text(&format!("{}: {message}\n", self.checker.run_time_place(span)), span);
        self.call_known(thrower, vec![message], span)
    }
}

pub(crate) fn generated(name: Symbol) -> Origin {
    Origin { module: Symbol::EMPTY, name, span: Span::NONE, kind: OriginKind::Generated }
}

/// Joins nested applications, so that a call is as full as it can be.
pub(crate) fn apply(function: Expr, mut args: Vec<Expr>, span: Span) -> Expr {
    match function {
        _ if args.is_empty() => function,
        Expr::Builtin(Builtin::Coerce) => apply(args.remove(0), args, span),
        Expr::Apply(inner, mut first, _) => {
            first.append(&mut args);
            Expr::Apply(inner, first, span)
        }
        _ => Expr::Apply(Box::new(function), args, span),
    }
}

pub(crate) fn lambda(params: Vec<Local>, body: Expr, origin: Origin) -> Expr {
    if params.is_empty() { body } else { Expr::Lambda(params, Box::new(body), origin) }
}

/// Lets, each in scope in those after it.
pub(crate) fn lets(bindings: Vec<(Local, Expr)>, body: Expr) -> Expr {
    bindings.into_iter().rfold(body, |body, (local, bound)| Expr::Let(local, Box::new(bound), Box::new(body)))
}

pub(crate) fn seq(first: Expr, then: Expr, span: Span) -> Expr {
    Expr::Case(Box::new(Case { scrutinee: first, arms: Vec::new(), default: Some(then), span }))
}
