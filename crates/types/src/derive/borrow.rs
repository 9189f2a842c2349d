//! Checks that a type may use the methods of another: each must have the same representation at both.

use hoc_resolve::hir::InstanceId;
use hoc_resolve::known::KnownClass;

use crate::Checker;
use crate::classes::{Cause, Instance, Sight, Source};
use crate::report::Printer;
use crate::ty::{Predicate, Substitution, Ty};

impl Checker<'_> {
    pub(crate) fn check_borrowed_methods(&mut self, id: InstanceId) {
        let instance = self.instance(id);
        if let Source::Borrowed(lender, sight) = instance.source {
            self.within(instance.module, |checker| checker.check_lender(&instance, lender, sight));
        }
    }

    fn check_lender(&mut self, instance: &Instance, lender: Ty, sight: Sight) -> Option<()> {
        self.open_instance(instance);
        let (class, own) = (&self.program.classes[instance.head.class], *instance.head.args.last()?);
        for method in &class.methods {
            let declared = self.type_of(method.var);
            let general = self.types.scheme(declared).body;
            let [lent, needed] = [lender, own].map(|ty| {
                self.types
                    .substitute(general, &Substitution::new(&class.params, &instance.head.with_last(ty).args))
            });
            let coercion = Predicate::between(self.known.class(KnownClass::Coercible), lent, needed);
            self.want(coercion, instance.span, Cause::Deriving(instance.head.class));
            let wanted = self.wanted.pop()?;
            if let Err((from, to)) = self.coerce(&wanted, sight) {
                let mut printer = Printer::new(self, &[from, to]);
                let (from, to) = (printer.ty(from), printer.ty(to));
                let reason =
                    format!("the method `{}` would turn `{from}` into `{to}`", self.name_of(method.var));
                let data = self.types.head_con(own).unwrap_or(class.type_con);
                let error = self.cannot_derive(instance.head.class, data, instance.span, &reason);
                self.report(
                    error.note("those types may differ in more than the name").help("write the instance out"),
                );
                return None;
            }
        }
        Some(())
    }
}
