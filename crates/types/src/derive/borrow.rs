//! Checks that a newtype may use the methods of the type inside it: each must have the same
//! representation at both types.

use hoc_resolve::hir::InstanceId;

use crate::Checker;
use crate::classes::Source;
use crate::report::Printer;
use crate::roles::Role;
use crate::ty::{Fit, Node, Substitution, Ty};

/// How many newtypes the comparison of two types may unwrap: a recursive one never ends.
const MAX_UNWRAPPINGS: usize = 200;

impl Checker<'_> {
    pub(crate) fn check_borrowed_methods(&mut self, id: InstanceId) {
        let instance = self.instance(id);
        let (Source::Borrowed(inner), Some(&outer)) = (instance.source, instance.head.args.last()) else {
            return;
        };
        let class = &self.program.classes[instance.head.class];
        for method in &class.methods {
            let declared = self.type_of(method.var);
            let general = self.types.scheme(declared).body;
            let [lent, needed] = [inner, outer].map(|ty| {
                self.types
                    .substitute(general, &Substitution::new(&class.params, &instance.head.with_last(ty).args))
            });
            if let (Err((from, to)), Some(type_con)) =
                (self.same_representation(lent, needed, &mut { MAX_UNWRAPPINGS }), self.types.head_con(outer))
            {
                let mut printer = Printer::new(self, &[from, to]);
                let (from, to) = (printer.ty(from), printer.ty(to));
                let reason =
                    format!("the method `{}` would turn `{from}` into `{to}`", self.name_of(method.var));
                let error = self.cannot_derive(instance.head.class, type_con, instance.span, &reason);
                return self.report(
                    error.note("those types may differ in more than the name").help("write the instance out"),
                );
            }
        }
    }

    /// Gives the parts that differ, if some do.
    fn same_representation(&mut self, first: Ty, second: Ty, fuel: &mut usize) -> Result<(), (Ty, Ty)> {
        if self.types.compare(&[first], &[second]) == Fit::Yes {
            return Ok(());
        }
        if let (Some(left), Some(right)) = (self.types.as_scheme(first), self.types.as_scheme(second)) {
            let vars = self.types.rigid_types(&left.vars);
            let (_, body) = self.types.specialise(&right, &vars);
            return self.same_representation(left.body, body, fuel);
        }
        let by_arguments = self.same_arguments(first, second, fuel);
        if by_arguments.is_ok() || *fuel == 0 {
            return by_arguments;
        }
        *fuel -= 1;
        // The second type holds the newtype that derives, and so goes first.
        match (self.unwrapped(first), self.unwrapped(second)) {
            (_, Some(inside)) => self.same_representation(first, inside, fuel),
            (Some(inside), None) => self.same_representation(inside, second, fuel),
            (None, None) => by_arguments,
        }
    }

    fn same_arguments(&mut self, first: Ty, second: Ty, fuel: &mut usize) -> Result<(), (Ty, Ty)> {
        let ((head, left), (other_head, right)) = (self.types.spine(first), self.types.spine(second));
        if head != other_head || left.len() != right.len() {
            return Err((first, second));
        }
        let roles =
            if let Node::Con(con) = head { self.roles_of(con) } else { vec![Role::Nominal; left.len()] };
        for ((left, right), role) in left.into_iter().zip(right).zip(roles) {
            match role {
                Role::Representational => self.same_representation(left, right, fuel)?,
                Role::Nominal if self.types.compare(&[left], &[right]) != Fit::Yes => {
                    return Err((first, second));
                }
                Role::Nominal | Role::Phantom => {}
            }
        }
        Ok(())
    }

    fn unwrapped(&mut self, ty: Ty) -> Option<Ty> {
        let (Node::Con(type_con), args) = self.types.spine(ty) else { return None };
        if self.declared_roles(type_con).is_some() { None } else { self.inner_type(type_con, &args) }
    }
}
