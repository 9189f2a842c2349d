//! Typed holes, which are reported once the module has said all that it can of their types.

use hoc_resolve::hir::VarId;
use hoc_source::{Diagnostic, Span, Symbol};

use super::Printer;
use crate::Checker;
use crate::ty::Ty;

/// How many variables are listed, the innermost first.
const MAX_LISTED: usize = 8;

pub(crate) struct Hole {
    pub name: Symbol,
    pub ty: Ty,
    pub in_scope: Vec<VarId>,
    pub span: Span,
}

impl Checker<'_> {
    pub(crate) fn report_holes(&mut self) {
        for Hole { name, ty, in_scope, span } in std::mem::take(&mut self.holes) {
            let typed = in_scope
                .iter()
                .rev()
                .filter_map(|&var| Some((self.name_of(var), self.signatures.vars[var]?)));
            let listed: Vec<(Symbol, Ty)> = typed.take(MAX_LISTED).collect();
            let types: Vec<Ty> = listed.iter().map(|it| it.1).chain([ty]).collect();
            let mut printer = Printer::new(self, &types);
            let mut error =
                Diagnostic::error(format!("the hole `{name}` needs a value of type `{}`", printer.ty(ty)))
                    .at(span, "");
            for (name, ty) in listed {
                error = error.note(format!("`{name} :: {}` is in scope", printer.ty(ty)));
            }
            self.report(error);
        }
    }
}
