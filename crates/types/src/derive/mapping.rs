//! Derived `Functor`, `Foldable` and `Traversable`, which follow the last type parameter into each field.

use hoc_resolve::hir::{Clause, ConId, Expr, Role, TypeConId, TypeVarId, VarId};
use hoc_resolve::known::{KnownClass, KnownCon, KnownVar};
use hoc_source::Span;

use super::writer::Writer;
use crate::Checker;
use crate::ty::{Node, Ty};

/// Where the parameter stands in a type.
enum Path {
    Absent,
    Here,
    /// In the last argument of this type.
    Inside(Ty, Box<Path>),
    Tuple(Vec<Path>),
    Function(Box<[Path; 2]>),
    /// In some other argument.
    Unreachable,
}

impl Path {
    /// Whether every value of the type holds the parameter.
    fn has_element(&self) -> bool {
        match self {
            Path::Tuple(parts) => parts.iter().any(Path::has_element),
            other => matches!(other, Path::Here),
        }
    }
}

fn path(checker: &mut Checker, ty: Ty, param: TypeVarId) -> Path {
    if !checker.types.mentions(ty, param) {
        return Path::Absent;
    }
    if let Some(scheme) = checker.types.as_scheme(ty) {
        return path(checker, scheme.body, param);
    }
    match (checker.types.spine(ty), checker.types.view(ty)) {
        (_, Node::Rigid(_)) => Path::Here,
        ((Node::Con(TypeConId::ARROW), args), _) => {
            Path::Function(Box::new([0, 1].map(|at| path(checker, args[at], param))))
        }
        ((Node::Con(con), args), _) if con.is_tuple() => {
            Path::Tuple(args.iter().map(|&it| path(checker, it, param)).collect())
        }
        (_, Node::Apply(head, last)) if !checker.types.mentions(head, param) => {
            Path::Inside(head, Box::new(path(checker, last, param)))
        }
        _ => Path::Unreachable,
    }
}

fn field_paths(checker: &mut Checker, con: ConId) -> Vec<Path> {
    let Some(param) = checker.last_param(checker.program.cons[con].type_con) else { return Vec::new() };
    checker.constructor(con).fields.iter().map(|&field| path(checker, field, param)).collect()
}

/// Calls `visit` on every step of every field, saying whether the step is left of an odd number of arrows.
fn each_step(checker: &mut Checker, type_con: TypeConId, mut visit: impl FnMut(&Path, bool)) {
    let cons = checker.program.type_cons[type_con].cons().iter();
    let mut rest: Vec<(Path, bool)> =
        cons.flat_map(|&con| field_paths(checker, con)).map(|it| (it, false)).collect();
    while let Some((step, is_input)) = rest.pop() {
        visit(&step, is_input);
        match step {
            Path::Inside(_, inner) => rest.push((*inner, is_input)),
            Path::Tuple(parts) => rest.extend(parts.into_iter().map(|part| (part, is_input))),
            Path::Function(parts) => rest.extend((*parts).into_iter().zip([!is_input, is_input])),
            _ => {}
        }
    }
}

/// Why a class cannot be derived, if it cannot.
pub(super) fn obstacle(
    checker: &mut Checker,
    class: KnownClass,
    type_con: TypeConId,
) -> Option<&'static str> {
    let (mut found, param) = (None, checker.last_param(type_con)?);
    for &con in checker.program.type_cons[type_con].cons().iter().filter(|_| class != KnownClass::Foldable) {
        let constructor = checker.constructor(con);
        let constrained = constructor
            .context
            .iter()
            .flat_map(|it| it.args.clone())
            .chain(constructor.equalities.iter().map(|it| it.1));
        if constructor.equalities.iter().any(|it| it.0 == param)
            || checker.types.rigids_in(&constrained.collect::<Vec<_>>()).contains(&param)
        {
            return Some("a constructor refines or constrains its last parameter");
        }
    }
    each_step(checker, type_con, |step, is_input| match step {
        Path::Unreachable => {
            found = Some("its last parameter is used as an argument other than a type's last")
        }
        Path::Function(_) if class != KnownClass::Functor => {
            found = Some("its last parameter is used in a function")
        }
        Path::Here if is_input => found = found.or(Some("its last parameter is the input of a function")),
        _ => {}
    });
    found
}

/// The types that must themselves belong to the class.
pub(super) fn containers(checker: &mut Checker, type_con: TypeConId) -> Vec<Ty> {
    let mut found = Vec::new();
    each_step(checker, type_con, |step, _| {
        found.extend(if let Path::Inside(ty, _) = step { Some(*ty) } else { None })
    });
    found
}

/// A derived method, and the function that it is given.
#[derive(Clone, Copy)]
struct Walk {
    method: KnownVar,
    function: VarId,
    /// The field being walked.
    span: Span,
}

impl Writer<'_, '_> {
    pub(super) fn mapping(&mut self, method: KnownVar, type_con: TypeConId) -> Option<Vec<Clause>> {
        let [function, seed, value] = self.fresh();
        let params = match method {
            KnownVar::Fmap | KnownVar::FoldMap | KnownVar::Traverse => vec![function, value],
            KnownVar::Foldr => vec![function, seed, value],
            KnownVar::Null => vec![value],
            _ => return None,
        };
        if method != KnownVar::Fmap && self.checker.roles_of(type_con).last() == Some(&Role::Phantom) {
            let result = self.without_elements(method, seed, value);
            return self.define(params, result);
        }
        let (walk, cons) = (Walk { method, function, span: Span::NONE }, self.data.cons());
        let arm = |&con| {
            let paths = field_paths(self.checker, con);
            self.walk_constructor(walk, con, &paths, self.var(seed))
        };
        let arms = cons.iter().map(arm).collect();
        self.define(params, self.case(self.var(value), arms))
    }

    /// A type that can hold no element is folded and traversed without being evaluated, as in GHC.
    fn without_elements(&mut self, method: KnownVar, seed: VarId, value: VarId) -> Expr {
        match method {
            KnownVar::Foldr => self.var(seed),
            KnownVar::FoldMap => self.call(KnownVar::Mempty, []),
            KnownVar::Null => self.constant(KnownCon::True),
            _ => {
                let [element] = self.fresh();
                let never = self.lambda([element], self.case(self.var(element), Vec::new()));
                self.call(KnownVar::Pure, [self.call(KnownVar::Fmap, [never, self.var(value)])])
            }
        }
    }

    /// Only `foldr` reads `seed`, the fold of all that lies to the right.
    fn walk_constructor(&mut self, walk: Walk, con: ConId, paths: &[Path], seed: Expr) -> Clause {
        let (pattern, fields) = self.unpack(con);
        let at = |field: usize| Walk {
            span: if fields[field].span.is_none() { walk.span } else { fields[field].span },
            ..walk
        };
        let present: Vec<usize> = (0..paths.len()).filter(|&it| !matches!(paths[it], Path::Absent)).collect();
        let visit = |writer: &mut Self, field: usize, seed: &Expr| {
            writer.walk(at(field), &paths[field], writer.var(fields[field].var), seed.clone())
        };
        let result = match walk.method {
            KnownVar::Foldr => present.iter().rfold(seed, |seed, &field| {
                self.walk(at(field), &paths[field], self.var(fields[field].var), seed)
            }),
            KnownVar::Fmap => {
                let mapped: Vec<Expr> = (0..paths.len()).map(|field| visit(self, field, &seed)).collect();
                self.build(con, mapped)
            }
            KnownVar::Null if paths.iter().any(Path::has_element) => self.constant(KnownCon::False),
            KnownVar::Null => {
                let tests: Vec<Expr> = present.iter().map(|&field| visit(self, field, &seed)).collect();
                self.all(tests.into_iter())
            }
            KnownVar::FoldMap => {
                let parts: Vec<Expr> = present.iter().map(|&field| visit(self, field, &seed)).collect();
                let joined =
                    parts.into_iter().rev().reduce(|rest, first| self.call(KnownVar::Append, [first, rest]));
                joined.unwrap_or_else(|| self.call(KnownVar::Mempty, []))
            }
            _ => {
                let actions = present.iter().map(|&field| visit(self, field, &seed)).collect();
                let mut vars: Vec<VarId> = fields.iter().map(|field| field.var).collect();
                present.iter().for_each(|&field| [vars[field]] = self.fresh());
                let built = self.build(con, vars.iter().map(|&var| self.var(var)));
                self.lift(present.iter().map(|&field| vars[field]).collect(), built, actions)
            }
        };
        self.clause([pattern], result)
    }

    /// Runs the actions in order, and gives `built` of their `results`.
    fn lift(&self, results: Vec<VarId>, built: Expr, mut actions: Vec<Expr>) -> Expr {
        if actions.is_empty() {
            return self.call(KnownVar::Pure, [built]);
        }
        let later = actions.split_off(actions.len().min(2));
        let method = if actions.len() == 1 { KnownVar::Fmap } else { KnownVar::LiftA2 };
        let first = self.call(method, std::iter::once(self.lambda(results, built)).chain(actions));
        later.into_iter().fold(first, |before, action| self.call(KnownVar::Ap, [before, action]))
    }

    fn walk(&mut self, walk: Walk, path: &Path, value: Expr, seed: Expr) -> Expr {
        let is_foldr = walk.method == KnownVar::Foldr;
        match path {
            Path::Absent | Path::Unreachable => value,
            Path::Here => {
                self.apply(self.var(walk.function), std::iter::once(value).chain(is_foldr.then_some(seed)))
            }
            Path::Inside(_, inner) if walk.method == KnownVar::Null => {
                if inner.has_element() {
                    return self.call_for(walk.span, KnownVar::Null, [value]);
                }
                let [element, rest] = self.fresh();
                let is_empty = self.walk(walk, inner, self.var(element), seed);
                let step = self.lambda([element, rest], self.all([is_empty, self.var(rest)].into_iter()));
                self.call_for(walk.span, KnownVar::Foldr, [step, self.constant(KnownCon::True), value])
            }
            Path::Inside(_, inner) => {
                let [element, rest] = self.fresh();
                let function = match **inner {
                    Path::Here => self.var(walk.function),
                    _ => {
                        let walked = self.walk(walk, inner, self.var(element), self.var(rest));
                        self.lambda(std::iter::once(element).chain(is_foldr.then_some(rest)), walked)
                    }
                };
                self.call_for(
                    walk.span,
                    walk.method,
                    [Some(function), is_foldr.then_some(seed), Some(value)].into_iter().flatten(),
                )
            }
            Path::Tuple(parts) => {
                let arm = self.walk_constructor(walk, ConId::tuple(parts.len()), parts, seed);
                self.case(value, vec![arm])
            }
            Path::Function(parts) => {
                let [input] = self.fresh();
                let argument = self.walk(walk, &parts[0], self.var(input), seed.clone());
                let output = self.walk(walk, &parts[1], self.apply(value, [argument]), seed);
                self.lambda([input], output)
            }
        }
    }
}
