//! List comprehensions, as direct recursion that builds no list but the result (Wadler, in Peyton
//! Jones, "The Implementation of Functional Programming Languages").
//!
//! ```text
//! [e | p <- xs, more] ++ rest   ==>   let go []       = rest
//!                                         go (p : ys) = [e | more] ++ go ys
//!                                         go (_ : ys) = go ys
//!                                     in go xs
//! ```

use hoc_kernel::tree::{Case, Expr, Pattern};
use hoc_kernel::{Origin, OriginKind};
use hoc_source::Span;
use hoc_types::hir::ConId;
use hoc_types::typed::{self, Qualifier};

use crate::lowering::{Lowering, apply, lambda};

impl Lowering<'_, '_> {
    /// The elements of a comprehension, followed by `rest`, which is small and binds nothing.
    pub fn comprehension(
        &mut self,
        result: &typed::Expr,
        qualifiers: &[Qualifier],
        rest: &Expr,
        span: Span,
    ) -> Expr {
        let [qualifier, more @ ..] = qualifiers else {
            let element = self.expr(result);
            return self.cons(element, rest.clone(), span);
        };
        match qualifier {
            Qualifier::Let(groups) => {
                self.groups(groups, &mut |this| this.comprehension(result, more, rest, span))
            }
            Qualifier::Test(test, place) => {
                let (test, passed) = (self.expr(test), self.comprehension(result, more, rest, span));
                self.choose(test, passed, rest.clone(), *place)
            }
            Qualifier::Bind(pattern, source, place) => {
                let [go, list, element, others] = [(); 4].map(|()| self.temporary(*place));
                let next = apply(self.read(go), vec![self.read(others)], *place);
                let step = self.attempt(
                    |this, skip| {
                        let matched = &mut |this: &mut Self| this.comprehension(result, more, &next, span);
                        this.match_one(element, pattern, skip, *place, matched)
                    },
                    |_| next.clone(),
                );
                let arms = vec![
                    (Pattern::Con(self.con(ConId::NIL), Vec::new()), rest.clone()),
                    (Pattern::Con(self.con(ConId::CONS), vec![element, others]), step),
                ];
                let case = Case { scrutinee: self.read(list), arms, default: None, span: *place };
                let origin = Origin { span: *place, kind: OriginKind::Lambda, ..self.origin };
                let function = lambda(vec![list], Expr::Case(Box::new(case)), origin);
                let start = apply(self.read(go), vec![self.expr(source)], *place);
                Expr::Rec(vec![(go, function)], Box::new(start))
            }
        }
    }
}
