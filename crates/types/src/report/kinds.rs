//! Messages about types with the wrong number of arguments.

use hoc_resolve::hir;
use hoc_source::{Diagnostic, Span};

use super::{Printer, count};
use crate::Checker;
use crate::ty::{Node, Ty};

impl Checker<'_> {
    pub(crate) fn report_wrong_kind(&mut self, ty: &hir::Type, expected: Ty, found: Ty) {
        let subject = self.describe_type(ty);
        let head = ty.head_con().map(|con| &self.program.type_cons[con]);
        match head.map(|it| (it.name, &it.definition)) {
            Some((name, hir::TypeDefinition::Class(_)))
                if self.types.view(expected) == self.types.view(self.star()) =>
            {
                let error = Diagnostic::error(format!("`{name}` is a class, but a type is needed here"))
                    .at(ty.spine().0.span, "");
                return self
                    .report(error.help(format!("constrain a variable with it, as in `{name} a => a`")));
            }
            Some((name, hir::TypeDefinition::Data { .. })) if self.is_constraint_kind(expected) => {
                let error = Diagnostic::error(format!("`{name}` is a type, but a class is needed here"));
                return self.report(error.at(ty.spine().0.span, ""));
            }
            _ => {}
        }
        let (wanted, has) = (self.types.arity(expected), self.types.arity(found));
        let title = match has.checked_sub(wanted) {
            Some(0) => format!("{subject} has the wrong kind"),
            Some(lacking) => format!("{subject} needs {}", count(lacking, "more type argument")),
            None => {
                format!("{subject} is used where a type that takes {} is expected", count(wanted, "argument"))
            }
        };
        let caption =
            format!("expected kind `{}`, found `{}`", self.show_kind(expected), self.show_kind(found));
        self.report(Diagnostic::error(title).at(ty.span, caption));
    }

    pub(crate) fn report_extra_type_arguments(&mut self, head: &hir::Type, takes: usize, args: &[hir::Type]) {
        let subject = self.describe_type(head);
        let title = format!("{subject} takes {}, but is given {}", count(takes, "type argument"), args.len());
        self.report(Diagnostic::error(title).at(args[takes].span, "this is one too many"));
    }

    pub(crate) fn report_wrong_choice(&mut self, var: hir::TypeVarId, ty: Ty, kinds: [Ty; 2], span: Span) {
        let (name, shown) = (self.types.rigids[var].name, Printer::new(self, &[ty]).ty(ty));
        let [expected, found] = kinds.map(|kind| self.show_kind(kind));
        let error = Diagnostic::error(format!("`{shown}` has the wrong kind"))
            .at(span, format!("this uses `{shown}` for the `{name}` of its type"))
            .note(format!("expected kind `{expected}`, found `{found}`"));
        self.report(error);
    }

    pub(crate) fn report_unlifted_choice(&mut self, var: hir::TypeVarId, ty: Ty, span: Span) {
        let (name, shown) = (self.types.rigids[var].name, Printer::new(self, &[ty]).ty(ty));
        let error = Diagnostic::error(format!("a type variable cannot stand for the unboxed type `{shown}`"))
            .at(span, format!("this uses `{shown}` for the `{name}` of its type"));
        self.report(error.help("put the value in its box, or write a function for this type alone"));
    }

    fn describe_type(&self, ty: &hir::Type) -> String {
        self.quote(ty.span).map_or("this type".to_string(), |text| format!("`{text}`"))
    }

    pub(crate) fn show_kind(&mut self, kind: Ty) -> String {
        let Some((param, result)) = self.types.as_function(kind) else {
            let is_open = matches!(self.types.view(kind), Node::Meta(_));
            return if is_open { "*".to_string() } else { Printer::new(self, &[kind]).ty(kind) };
        };
        let param = self.types.split_param(param).1;
        let (needs_parentheses, param) = (self.types.arity(param) > 0, self.show_kind(param));
        let param = if needs_parentheses { format!("({param})") } else { param };
        format!("{param} -> {}", self.show_kind(result))
    }
}
