//! Messages about constraints that nothing solves.

use hoc_resolve::hir::{TypeConId, TypeDefinition};
use hoc_resolve::known::{KnownClass, KnownType, KnownVar};
use hoc_source::Diagnostic;
use rustc_hash::FxHashSet;

use super::Printer;
use crate::Checker;
use crate::checker::Place;
use crate::classes::{Cause, Choice, Sight, Wanted};
use crate::ty::{Fit, Mismatch, Node, Predicate};

impl Checker<'_> {
    pub(crate) fn report_unsolved(&mut self, mut unsolved: Vec<Wanted>) {
        unsolved.sort_by_key(|wanted| wanted.span);
        let (definite, ambiguous): (Vec<_>, Vec<_>) =
            unsolved.into_iter().partition(|wanted| !self.is_ambiguous(&wanted.predicate));

        // One message for each place, constraint and unknown: more would only be its echoes.
        let (mut places, mut predicates, mut metas) =
            (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
        for wanted in definite {
            metas.extend(self.types.metas_in(&wanted.predicate.args));
            let predicate = (wanted.predicate.class, self.types.atoms(&wanted.predicate.args));
            if places.insert(wanted.span) && predicates.insert(predicate) {
                self.scoped(|checker| {
                    checker.enter(Place { level: wanted.level, givens: wanted.givens.clone() });
                    checker.report_unsolvable(&wanted);
                });
            }
        }
        for wanted in ambiguous {
            let own = self.types.metas_in(&wanted.predicate.args);
            if own.iter().all(|meta| !metas.contains(meta)) && places.insert(wanted.span) {
                let error = self.ambiguous_type(&wanted);
                self.report(error);
            }
            metas.extend(own);
        }
    }

    fn report_unsolvable(&mut self, wanted: &Wanted) {
        let root = wanted.ancestors().last().unwrap_or(wanted);
        let mut printer = Printer::new(self, &[&wanted.predicate.args[..], &root.predicate.args].concat());
        let (shown, needed) = (printer.predicate(&wanted.predicate), printer.predicate(&root.predicate));
        let need = self.describe_need(root.cause, &needed);
        let error = match self.known.as_class(wanted.predicate.class) {
            _ if let Some(message) = self.custom_message(&wanted.predicate.args) => {
                Diagnostic::error(message).at(wanted.span, need)
            }
            Some(KnownClass::Equality | KnownClass::AnyKindEquality) => {
                let (expect, found) = wanted.sides();
                if self.scoped(|checker| checker.is_refined(wanted)) {
                    let error = Diagnostic::error(
                        "the type of this cannot be inferred under a pattern that refines types",
                    );
                    let help = "give the function a signature, or the whole `case` a type";
                    return self.report(error.at(wanted.span, format!("this needs `{shown}`")).help(help));
                }
                return self.report_mismatch(expect, found, Mismatch::Clash(expect.ty, found), wanted.span);
            }
            Some(KnownClass::Implicit) => {
                Diagnostic::error(format!("the implicit parameter `{shown}` is not bound"))
                    .at(wanted.span, need)
                    .help("bind it with `let`, or add it to the context of the signature")
            }
            Some(KnownClass::Coercible) => {
                let (first, second) = (wanted.predicate.args[0], wanted.predicate.args[1]);
                let (left, right) = self.coerce(wanted, Sight::InScope).err().unwrap_or((first, second));
                let mut printer = Printer::new(self, &[first, second, left, right]);
                let [first, second, left, right] = [first, second, left, right].map(|ty| printer.ty(ty));
                let error = Diagnostic::error(format!("`{first}` cannot be coerced to `{second}`"))
                    .at(wanted.span, need);
                match self.coerce(wanted, Sight::Wide) {
                    Ok(left_over) if left_over.is_empty() => error.help("a newtype is seen through only where its constructor is imported"),
                    _ => error.note(format!("`{left}` and `{right}` may differ in more than the name, or in an argument whose role is nominal")),
                }
            }
            _ => self.missing_instance(wanted),
        };
        self.report(error);
    }

    fn is_ambiguous(&mut self, predicate: &Predicate) -> bool {
        !self.is_structural(predicate.class)
            && !self.types.metas_in(&predicate.args).is_empty()
            && !matches!(self.choose_instance(predicate), Choice::None)
    }

    pub(crate) fn report_too_deep(&mut self, wanted: &Wanted, limit: usize) {
        let root = wanted.ancestors().last().unwrap_or(wanted);
        let shown = Printer::new(self, &root.predicate.args).predicate(&root.predicate);
        let error = Diagnostic::error(format!("the search for an instance `{shown}` does not end"))
            .at(root.span, self.describe_need(root.cause, &shown))
            .note(format!("each instance leads to another, more than {limit} deep"));
        self.report(error);
    }

    fn describe_need(&self, cause: Cause, constraint: &str) -> String {
        let class_name = |class| self.program.classes[class].name;
        let subject = match cause {
            Cause::Use(name) if name.is_empty() => "this".to_string(),
            Cause::Use(name) => format!("`{name}`"),
            Cause::Superclass(class) => format!("an instance of `{}`", class_name(class)),
            Cause::Deriving(class) => format!("deriving `{}`", class_name(class)),
            Cause::Expected(_) => "this".to_string(),
            Cause::Syntax(name) => match name {
                KnownVar::FromInteger | KnownVar::FromRational => "this number",
                KnownVar::Equals => "matching a number",
                KnownVar::Negate => "the minus sign",
                KnownVar::Bind | KnownVar::Then => "a `do` block",
                KnownVar::Fail => "a pattern that can fail",
                KnownVar::FromString => "this string",
                KnownVar::FromList | KnownVar::FromListN | KnownVar::ToList => "this list",
                KnownVar::MonadFix => "a recursive `do` block",
                KnownVar::EnumFrom
                | KnownVar::EnumFromThen
                | KnownVar::EnumFromTo
                | KnownVar::EnumFromThenTo => "this range",
                _ => "this",
            }
            .to_string(),
        };
        format!("{subject} needs `{constraint}`")
    }

    fn ambiguous_type(&mut self, wanted: &Wanted) -> Diagnostic {
        let unknown = self.types.metas_in(&wanted.predicate.args)[0];
        let mut printer = Printer::new(self, &wanted.predicate.args);
        let (shown, var) = (printer.predicate(&wanted.predicate), printer.name(Node::Meta(unknown)));
        Diagnostic::error(format!("the type `{var}` in `{shown}` is ambiguous"))
            .at(wanted.span, self.describe_need(wanted.cause, &shown))
            .note(format!("nothing says which type `{var}` is, so no instance can be chosen"))
            .help("give the expression a type, as in `(expression :: Int)`, or give its binding a signature")
    }

    fn missing_instance(&mut self, wanted: &Wanted) -> Diagnostic {
        let (predicate, root) = (&wanted.predicate, wanted.ancestors().last().unwrap_or(wanted));
        let mut printer = Printer::new(self, &[&predicate.args[..], &root.predicate.args].concat());
        let (shown, needed) = (printer.predicate(predicate), printer.predicate(&root.predicate));
        let subject = predicate.args.last().map(|&ty| printer.ty(ty)).unwrap_or_default();
        let caption = self.describe_need(root.cause, &needed);

        if let Choice::Overlap(instances) = self.choose_instance(predicate) {
            let error =
                Diagnostic::error(format!("several instances fit `{shown}`")).at(wanted.span, caption);
            return instances
                .iter()
                .fold(error, |error, &id| error.at(self.instance_span(id), "this one fits"));
        }
        let head = predicate.args.last().map(|&ty| self.types.spine(ty).0);
        let is_literal =
            matches!(wanted.cause, Cause::Syntax(KnownVar::FromInteger | KnownVar::FromRational));
        let title = match head {
            Some(Node::Rigid(_)) => format!("the constraint `{shown}` is missing"),
            _ if is_literal && self.known.as_class(predicate.class) == Some(KnownClass::Num) => {
                format!("expected `{subject}`, but found a number")
            }
            _ => format!("there is no instance `{shown}`"),
        };
        let error = Diagnostic::error(title).at(wanted.span, caption);
        let mut givens = wanted.scopes().flat_map(|givens| &givens.dicts);
        if wanted.is_superclass()
            && givens.any(|it| self.types.compare_predicates(&it.0, predicate) == Fit::Yes)
        {
            return error
                .note("the context implies it only through a constraint that is no smaller than the instance, which could lead back here")
                .help(format!("add `{shown}` itself to the context"));
        }
        match head {
            Some(Node::Rigid(var))
                if matches!(wanted.cause, Cause::Deriving(_)) && !self.types.rigids[var].name.is_empty() =>
            {
                error.help(format!("write a `deriving instance` declaration with `{shown}` in its context"))
            }
            Some(Node::Rigid(var)) if self.types.rigids[var].span.is_users() => {
                let rigid = self.types.rigids[var];
                let caption = format!("`{}` is introduced here, and could be any type", rigid.name);
                error.at(rigid.span, caption).help(format!("add `{shown}` to the context there"))
            }
            Some(Node::Con(con)) => {
                self.instance_hint(wanted, con, &shown).into_iter().fold(error, Diagnostic::help)
            }
            _ => error,
        }
    }

    fn instance_hint(&mut self, wanted: &Wanted, con: TypeConId, shown: &str) -> Option<String> {
        use KnownClass::*;
        let (class, declaration) = (wanted.predicate.class, &self.program.type_cons[con]);
        let class_name = self.program.classes[class].name;
        let is_users =
            declaration.span.is_users() && matches!(declaration.definition, TypeDefinition::Data { .. });
        Some(match (self.known.as_class(class), self.known.as_type(con)) {
            _ if con == TypeConId::ARROW => {
                "this is a function: it may have too few arguments, or a number too many".into()
            }
            (Some(Eq | Ord | Show | Read | Enum | Bounded | Ix), _) if is_users => {
                format!(
                    "add `deriving {class_name}` to the declaration of `{}`, or write `instance {shown}`",
                    declaration.name
                )
            }
            (_, Some(KnownType::Int | KnownType::Integer)) if self.is_numeric(class) => {
                "convert whole numbers with `fromIntegral`, or divide them with `div`".into()
            }
            (_, Some(KnownType::Double | KnownType::Float)) if self.is_numeric(class) => {
                "convert to a whole number with `round`, `floor` or `ceiling`".into()
            }
            _ => return None,
        })
    }
}
