//! Messages about one type found where another was expected.

use hoc_resolve::hir::{TypeConId, VarId};
use hoc_resolve::known::KnownType;
use hoc_source::{Diagnostic, Span, Symbol};

use super::{Printer, count};
use crate::Checker;
use crate::infer::{Expect, Why};
use crate::ty::{Fit, Mismatch, Node, Ty};

fn ordinal(position: usize) -> String {
    let words = ["first", "second", "third", "fourth", "fifth", "sixth"];
    words
        .get(position)
        .map_or_else(|| format!("argument {}", position + 1), |word| format!("its {word} argument"))
}

fn headline(why: Why, expected: &str, found: &str) -> String {
    match why {
        Why::Argument { function, position } if !function.is_empty() => {
            format!("`{function}` takes `{expected}` as {}, but is given `{found}`", ordinal(position))
        }
        Why::Field(name) => format!("the field `{name}` holds `{expected}`, but is given `{found}`"),
        Why::Condition => format!("a condition must be `Bool`, but this is `{found}`"),
        Why::Element => format!("the elements of this list are `{expected}`, but this one is `{found}`"),
        Why::Generator => format!("a generator draws from a list, but this is `{found}`"),
        Why::Statement => format!("this `do` block needs `{expected}` here, but this is `{found}`"),
        Why::Pattern => format!("this pattern matches `{found}`, but the value is `{expected}`"),
        Why::Main => format!("`main` must be an `IO` action, but it is `{found}`"),
        Why::Context | Why::Signature(_) | Why::Argument { .. } => {
            format!("expected `{expected}`, but found `{found}`")
        }
    }
}

impl Checker<'_> {
    pub(crate) fn report_mismatch(&mut self, expect: Expect, found: Ty, mismatch: Mismatch, span: Span) {
        if let Some(message) = self.custom_message(&[expect.ty, found]) {
            return self.report(Diagnostic::error(message).at(span, ""));
        }
        let mut printer = Printer::new(self, &[expect.ty, found]);
        let (expected_text, found_text) = (printer.ty(expect.ty), printer.ty(found));
        let mut error = Diagnostic::error(headline(expect.why, &expected_text, &found_text));
        error = error.at(span, format!("this has type `{found_text}`"));
        let mut rigids = Vec::new();
        error = match mismatch {
            Mismatch::TooLarge => return self.report_too_large(span),
            Mismatch::Clash(first, second) => {
                let parts = [first, second].map(|part| (part, printer.ty(part)));
                let is_whole = parts[0].1 == expected_text && parts[1].1 == found_text;
                let note = format!("`{}` is not `{}`", parts[1].1, parts[0].1);
                rigids.extend(parts);
                if is_whole { error } else { error.note(note) }
            }
            Mismatch::Infinite(var, ty) => error.note(format!(
                "`{}` would have to be `{}`, which contains it: the type would be infinite",
                printer.ty(var),
                printer.ty(ty)
            )),
            Mismatch::Escapes(var) => error.note(format!(
                "the type variable `{}` would escape from the `forall` or pattern that introduces it",
                printer.name(Node::Rigid(var))
            )),
            Mismatch::Impredicative(ty) => error
                .note(format!("a type variable cannot stand for the polymorphic type `{}`", printer.ty(ty))),
        };
        if let Why::Signature(signature) = expect.why
            && signature.is_users()
        {
            error = error.at(signature, "expected because of this signature");
        }
        for (ty, name) in rigids {
            let normal = self.types.normalise(ty);
            match (self.types.plain(ty), self.types.view(ty)) {
                (_, Node::Family(_)) => {
                    error = error.note(format!(
                        "no equation is known to apply to `{}`",
                        Printer::new(self, &[normal]).ty(normal)
                    ))
                }
                (before @ (Node::Rigid(_) | Node::Family(_)), after) if before != after => {
                    error = error
                        .note(format!("here `{name}` is `{}`", Printer::new(self, &[normal]).ty(normal)));
                }
                (_, Node::Rigid(_)) => {
                    error = error
                        .note(format!("`{name}` could be any type, so the code must work for all of them"))
                }
                _ => {}
            }
        }
        let hint = self.hint(expect, found, span);
        self.report(hint.into_iter().fold(error, Diagnostic::help));
    }

    /// The usual mistake that makes these two types meet, if there is one.
    fn hint(&mut self, expect: Expect, found: Ty, span: Span) -> Option<String> {
        use KnownType::*;
        if matches!(expect.why, Why::Pattern | Why::Main) {
            return None;
        }
        let subject = self.quote(span).map_or("this".to_string(), |text| format!("`{text}`"));
        let [expected_head, found_head] = [expect.ty, found].map(|ty| self.types.head_con(ty));
        let [expected_known, found_known] = [expected_head, found_head].map(|head| self.known.as_type(head?));
        let (expected_inner, found_inner) =
            (self.types.spine(expect.ty).1.pop(), self.types.spine(found).1.pop());
        let lacking = self.types.arity(found).saturating_sub(self.types.arity(expect.ty));
        let string = self.types.list(self.known_type(Char));
        let mut could_be =
            |a: Option<Ty>, b: Ty| a.is_some_and(|a| self.types.compare(&[a], &[b]) != Fit::No);
        Some(match (expected_known, found_known) {
            _ if lacking > 0 && expected_head.is_some() => {
                format!("{subject} is a function: it lacks {}", count(lacking, "argument"))
            }
            (Some(Int | Integer | Word | Double | Float), Some(Int | Integer | Word)) => {
                "convert it with `fromIntegral`".into()
            }
            (Some(Int | Integer | Word), Some(Double | Float)) => {
                "convert it with `round`, `floor` or `ceiling`".into()
            }
            (Some(Double | Float), Some(Double | Float)) => "convert it with `realToFrac`".into(),
            (None, Some(Int | Integer | Word | Double | Float | Bool))
                if could_be(Some(string), expect.ty) =>
            {
                "to turn it into text, use `show`".into()
            }
            (expected, Some(Io)) if expected != Some(Io) && could_be(found_inner, expect.ty) => {
                format!("{subject} is an action: run it with `<-` in a `do` block, and use its result")
            }
            (Some(Io), found_known) if found_known != Some(Io) && could_be(expected_inner, found) => {
                "to make a value into an action, use `return`; to name one, use `let`".into()
            }
            _ if found_head == Some(TypeConId::LIST)
                && expected_head.is_some()
                && could_be(found_inner, expect.ty) =>
            {
                match expect.why {
                    Why::Argument { function, .. } if function.as_str().starts_with(char::is_alphabetic) => {
                        format!("to apply `{function}` to each element, use `map`")
                    }
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    /// A function, given by its name, place and type, is applied to more arguments than it takes.
    pub(crate) fn report_extra_arguments(
        &mut self,
        function: (Symbol, Span, Ty),
        takes: usize,
        given: usize,
        extra: Span,
    ) {
        let (name, span, ty) = function;
        let subject = if name.is_empty() { "this".to_string() } else { format!("`{name}`") };
        let title = match takes {
            0 => format!("{subject} is not a function, but is given {}", count(given, "argument")),
            _ => format!("{subject} takes {}, but is given {given}", count(takes, "argument")),
        };
        let shown = Printer::new(self, &[ty]).ty(ty);
        let error = Diagnostic::error(title)
            .at(extra, "this is one too many")
            .at(span, format!("this has type `{shown}`"));
        self.report(error.help("an operator, a comma or a pair of parentheses may be missing"));
    }

    /// A function or lambda has more parameters than its expected type has arrows.
    pub(crate) fn report_extra_parameters(
        &mut self,
        owner: Option<VarId>,
        expect: Expect,
        has: usize,
        extra: Span,
    ) {
        let subject = owner.map_or("this function".to_string(), |var| format!("`{}`", self.name_of(var)));
        let (takes, shown) = (self.types.arity(expect.ty), Printer::new(self, &[expect.ty]).ty(expect.ty));
        let title = format!(
            "{subject} has {}, but its type `{shown}` takes {}",
            count(has, "parameter"),
            count(takes, "argument")
        );
        let error = Diagnostic::error(title).at(extra, "this is one too many");
        self.report(match expect.why {
            Why::Signature(signature) if signature.is_users() => {
                error.at(signature, "expected because of this signature")
            }
            _ => error,
        });
    }
}
