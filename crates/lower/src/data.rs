//! Constructors and field selectors. A newtype leaves no trace, and a strict number is unboxed.

use hoc_kernel::tree::{Builtin, Case, Expr, Local, Pattern};
use hoc_kernel::{ConId, Rep};
use hoc_source::{Span, Symbol};
use hoc_types::hir::{self, TypeConId, VarId};
use hoc_types::known::{KnownCon, KnownType, KnownVar};
use rustc_hash::FxHashMap;

use crate::lowering::{Lowering, apply, lambda};

/// The kernel's constructors, each added when its type is first used.
#[derive(Default)]
pub(crate) struct Layouts {
    cons: FxHashMap<hir::ConId, ConId>,
    bundles: FxHashMap<usize, ConId>,
}

impl Lowering<'_, '_> {
    pub fn is_newtype(&self, con: hir::ConId) -> bool {
        self.source.type_cons[self.source.cons[con].type_con].is_newtype()
    }

    /// A constructor as a function.
    pub fn constructor(&mut self, con: hir::ConId) -> Expr {
        if self.is_newtype(con) { Expr::Builtin(Builtin::Coerce) } else { Expr::Con(self.con(con)) }
    }

    pub fn con(&mut self, con: hir::ConId) -> ConId {
        if !self.layouts.cons.contains_key(&con) {
            let declaration = &self.source.type_cons[self.source.cons[con].type_con];
            let layout = |&con: &hir::ConId| (self.source.cons[con].name, self.field_reps(con));
            let cons: Vec<_> = declaration.cons().iter().map(layout).collect();
            let data = self.program.add_data(declaration.name, cons);
            let added = self.program.datas[data].cons.iter().copied();
            self.layouts.cons.extend(declaration.cons().iter().copied().zip(added));
        }
        self.layouts.cons[&con]
    }

    fn field_reps(&mut self, con: hir::ConId) -> Vec<Rep> {
        let declaration = &self.source.cons[con];
        let rep = |position| match self.checker.is_strict_field(con, position) {
            false => Rep::Lazy,
            true => match self.checker.known_field_type(con, position) {
                Some(KnownType::Int | KnownType::Word | KnownType::Char) => Rep::Int,
                Some(KnownType::Double | KnownType::Float) => Rep::Float,
                _ => Rep::Value,
            },
        };
        let dicts = declaration.context.iter().map(|_| Rep::Lazy);
        dicts.chain((0..declaration.fields.len()).map(rep)).collect()
    }

    pub fn known_con(&mut self, name: KnownCon) -> ConId {
        self.con(self.checker.known.con(name))
    }

    pub fn unit(&mut self) -> Expr {
        self.constructor(hir::ConId::UNIT)
    }

    pub fn nil(&mut self) -> Expr {
        self.constructor(hir::ConId::NIL)
    }

    pub fn cons(&mut self, first: Expr, rest: Expr, span: Span) -> Expr {
        apply(self.constructor(hir::ConId::CONS), vec![first, rest], span)
    }

    /// The only constructor of a new type, with lazy fields.
    pub fn new_record(&mut self, name: Symbol, size: usize) -> ConId {
        let data = self.program.add_data(name, [(name, vec![Rep::Lazy; size])]);
        self.program.datas[data].cons[0]
    }

    /// A tuple of any size, to carry the variables of a lazy pattern.
    pub fn bundle(&mut self, size: usize) -> ConId {
        let con = self.layouts.bundles.get(&size).copied();
        let con = con.unwrap_or_else(|| self.new_record("Matched".into(), size));
        *self.layouts.bundles.entry(size).or_insert(con)
    }

    pub fn field_locals(&mut self, con: ConId, span: Span) -> Vec<Local> {
        self.temporaries(self.program.cons[con].fields.len(), span)
    }

    /// Names the fields of a value that is certain to be built with `con`.
    pub fn unpack(&mut self, value: Local, con: ConId, fields: Vec<Local>, body: Expr, span: Span) -> Expr {
        let arms = vec![(Pattern::Con(con, fields), body)];
        Expr::Case(Box::new(Case { scrutinee: self.read(value), arms, default: None, span }))
    }

    pub fn project(&mut self, value: Local, con: ConId, position: usize, span: Span) -> Expr {
        let fields = self.field_locals(con, span);
        let field = self.read(fields[position]);
        self.unpack(value, con, fields, field, span)
    }

    pub fn choose(&mut self, test: Expr, yes: Expr, no: Expr, span: Span) -> Expr {
        let arms = [(KnownCon::True, yes), (KnownCon::False, no)];
        let arms = arms.map(|(con, body)| (Pattern::Con(self.known_con(con), Vec::new()), body)).into();
        Expr::Case(Box::new(Case { scrutinee: test, arms, default: None, span }))
    }

    pub fn selector(&mut self, type_con: TypeConId, selector: VarId) -> Expr {
        let (source, span) = (self.source, self.origin.span);
        let (record, cons) = (self.temporary(span), source.type_cons[type_con].cons());
        let arm = |&con: &hir::ConId| {
            let position = source.cons[con].context.len() + source.cons[con].position_of(selector)?;
            let con = self.con(con);
            let fields = self.field_locals(con, span);
            let field = self.read(fields[position]);
            Some((Pattern::Con(con, fields), field))
        };
        let arms: Vec<_> = cons.iter().filter_map(arm).collect();
        let default = (arms.len() < cons.len()).then(|| {
            let message = self.text(&format!("No match in record selector {}", self.origin.name), span);
            self.call_known(KnownVar::RecSelError, vec![message], span)
        });
        let case = Case { scrutinee: self.read(record), arms, default, span };
        lambda(vec![record], Expr::Case(Box::new(case)), self.origin)
    }
}
