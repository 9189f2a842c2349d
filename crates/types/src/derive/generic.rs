//! Derived `Generic` and `Generic1`: the type of the representation, and the conversions.
//!
//! Sums and products are balanced trees, as in GHC, since programs can see their shape.

use hoc_resolve::hir::{
    self, Associativity, Clause, ConId, ConSyntax, Expr, Pattern, PatternKind, TypeConId, TypeLiteral,
    TypeVarId, VarId,
};
use hoc_resolve::known::{KnownClass, KnownCon, KnownVar};
use hoc_source::Symbol;

use super::writer::Writer;
use crate::Checker;
use crate::classes::Instance;
use crate::ty::{Node, Rule, Substitution, Ty};

const MODULE: &str = "GHC.Generics";

/// How a field holds the last parameter.
enum Holding {
    Constant(Ty),
    Parameter,
    /// As the last argument of this type.
    Directly(Ty),
    /// Somewhere in the last argument of this type.
    Composed(Ty, Box<Holding>),
}

/// Joins some parts into a balanced tree, if there are any.
fn balanced<T>(mut parts: Vec<T>, join: &mut impl FnMut(T, T) -> T) -> Option<T> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let later = parts.split_off(parts.len() / 2);
    let (left, right) = (balanced(parts, join)?, balanced(later, join)?);
    Some(join(left, right))
}

/// The injections that lead to one of `count` constructors, the innermost first.
fn injections(tag: usize, count: usize) -> Vec<&'static str> {
    match count / 2 {
        0 => Vec::new(),
        half if tag < half => [injections(tag, half), vec!["L1"]].concat(),
        half => [injections(tag - half, count - half), vec!["R1"]].concat(),
    }
}

fn constructor_named(program: &hir::Program, module: &str, name: &str) -> ConId {
    let name = Symbol::new(name);
    let is_it = |con: &hir::Con| {
        con.name == name && program.is_library_module(program.type_cons[con.type_con].module, module)
    };
    program.cons.iter().find(|it| is_it(it.1)).expect("the library defines what derived code uses").0
}

impl Checker<'_> {
    /// Nothing if the parameter stands elsewhere than in last arguments.
    fn holding(&mut self, ty: Ty, param: Option<TypeVarId>) -> Option<Holding> {
        let Some(var) = param.filter(|&var| self.types.mentions(ty, var)) else {
            return Some(Holding::Constant(ty));
        };
        match self.types.view(ty) {
            Node::Rigid(_) => Some(Holding::Parameter),
            Node::Apply(head, last) if !self.types.mentions(head, var) => {
                Some(match self.holding(last, param)? {
                    Holding::Parameter => Holding::Directly(head),
                    inner => Holding::Composed(head, Box::new(inner)),
                })
            }
            _ => None,
        }
    }

    fn holdings(&mut self, con: ConId, param: Option<TypeVarId>) -> Vec<Holding> {
        self.constructor(con).fields.iter().filter_map(|&field| self.holding(field, param)).collect()
    }

    pub(super) fn generic_obstacle(&mut self, data: TypeConId) -> Option<&'static str> {
        let (param, program) = (self.last_param(data), self.program);
        let is_refused = |&con: &ConId| self.holdings(con, param).len() < program.cons[con].fields.len();
        program.type_cons[data]
            .cons()
            .iter()
            .any(is_refused)
            .then_some("its last parameter is used as an argument other than a type's last")
    }

    /// The types that the conversions of `Generic1` map over.
    pub(super) fn composed_functors(&mut self, data: TypeConId) -> Vec<Ty> {
        let (param, mut found) = (self.last_param(data), Vec::new());
        for &con in self.program.type_cons[data].cons() {
            for mut holding in self.holdings(con, param) {
                while let Holding::Composed(outer, inner) = holding {
                    found.push(outer);
                    holding = *inner;
                }
            }
        }
        found
    }

    pub(crate) fn declare_rep(&mut self, instance: &Instance, class: KnownClass, data: TypeConId) {
        let (declared, ty) = (&self.program.type_cons[data], instance.head.args[0]);
        let param = self.last_param(data).filter(|_| class == KnownClass::Generic1);
        let cons = declared.cons().iter().map(|&con| self.constructor_rep(con, param)).collect();
        let sum = balanced(cons, &mut |left, right| self.rep(":+:", &[left, right]))
            .unwrap_or_else(|| self.rep("V1", &[]));
        let module = &self.program.modules[declared.module];
        let names =
            [declared.name.as_str(), module.name.as_str(), if module.is_library { "base" } else { "main" }];
        let [name, module, package] = names.map(|text| self.types.literal(TypeLiteral::text(text)));
        let meta =
            self.promoted(MODULE, "MetaData", &[name, module, package, self.truth(declared.is_newtype())]);
        let general = self.described("D", meta, sum);
        let result = self
            .representation(ty)
            .map_or(general, |(_, with, _): (_, Substitution, _)| self.types.substitute(general, &with));
        let family = self.program.classes[instance.head.class].families[0];
        self.types.add_rule(
            family,
            Rule {
                vars: instance.vars.clone(),
                args: vec![ty],
                result,
                span: instance.span,
                rivals: Vec::new(),
            },
        );
    }

    fn constructor_rep(&mut self, con: ConId, param: Option<TypeVarId>) -> Ty {
        let declared = &self.program.cons[con];
        let holdings = self.holdings(con, param);
        let fields = declared
            .fields
            .iter()
            .zip(&holdings)
            .map(|(field, holding)| self.field_rep(field, holding))
            .collect();
        let product = balanced(fields, &mut |left, right| self.rep(":*:", &[left, right]))
            .unwrap_or_else(|| self.rep("U1", &[]));
        let fixity = match declared.syntax {
            ConSyntax::Infix { precedence } => {
                let associativity = match declared.fixity.map(|it| it.associativity) {
                    Some(Associativity::Right) => "RightAssociative",
                    Some(Associativity::None) => "NotAssociative",
                    _ => "LeftAssociative",
                };
                let args = [
                    self.promoted(MODULE, associativity, &[]),
                    self.types.literal(TypeLiteral::Number(precedence.into())),
                ];
                self.promoted(MODULE, "InfixI", &args)
            }
            _ => self.promoted(MODULE, "PrefixI", &[]),
        };
        let name = self.types.literal(TypeLiteral::text(declared.name.as_str()));
        let is_record = self.truth(declared.syntax == ConSyntax::Record && !declared.fields.is_empty());
        let meta = self.promoted(MODULE, "MetaCons", &[name, fixity, is_record]);
        self.described("C", meta, product)
    }

    fn field_rep(&mut self, field: &hir::Field, holding: &Holding) -> Ty {
        let name =
            field.selector.map(|var| self.types.literal(TypeLiteral::text(self.name_of(var).as_str())));
        let name =
            self.promoted("Hoc.Base", if name.is_some() { "Just" } else { "Nothing" }, name.as_slice());
        let marks = match field.is_strict {
            true => ["NoSourceUnpackedness", "SourceStrict", "DecidedStrict"],
            false => ["NoSourceUnpackedness", "NoSourceStrictness", "DecidedLazy"],
        };
        let marks = marks.map(|mark| self.promoted(MODULE, mark, &[]));
        let (meta, inside) =
            (self.promoted(MODULE, "MetaSel", &[&[name], &marks[..]].concat()), self.holding_rep(holding));
        self.described("S", meta, inside)
    }

    fn holding_rep(&mut self, holding: &Holding) -> Ty {
        match *holding {
            Holding::Constant(ty) => {
                let tag = self.rep("R", &[]);
                self.rep("K1", &[tag, ty])
            }
            Holding::Parameter => self.rep("Par1", &[]),
            Holding::Directly(outer) => self.rep("Rec1", &[outer]),
            Holding::Composed(outer, ref inner) => {
                let inner = self.holding_rep(inner);
                self.rep(":.:", &[outer, inner])
            }
        }
    }

    fn described(&mut self, tag: &str, meta: Ty, inside: Ty) -> Ty {
        let tag = self.rep(tag, &[]);
        self.rep("M1", &[tag, meta, inside])
    }

    fn rep(&mut self, name: &str, args: &[Ty]) -> Ty {
        let (program, name) = (self.program, Symbol::new(name));
        let is_it = |it: &hir::TypeCon| {
            it.name == name
                && matches!(it.definition, hir::TypeDefinition::Data { .. })
                && program.is_library_module(it.module, MODULE)
        };
        let (id, _) = program
            .type_cons
            .iter()
            .find(|it| is_it(it.1))
            .expect("the library defines what derived code uses");
        self.types.apply(self.types.con(id), args)
    }

    fn promoted(&mut self, module: &str, name: &str, args: &[Ty]) -> Ty {
        self.types.apply(
            self.types.con(self.program.cons[constructor_named(self.program, module, name)].promoted),
            args,
        )
    }

    fn truth(&self, is_true: bool) -> Ty {
        self.types.con(
            self.program.cons[self.known.con(if is_true { KnownCon::True } else { KnownCon::False })]
                .promoted,
        )
    }
}

impl Writer<'_, '_> {
    pub(super) fn generic(&mut self, method: &str) -> Option<Vec<Clause>> {
        let param = self.checker.last_param(self.id).filter(|_| method.ends_with('1'));
        let ([value], cons) = (self.fresh(), self.data.cons());
        if method.starts_with("from") {
            let sum = self.sum_of(value, cons, param);
            return self.define([value], self.wrapped("M1", vec![sum]));
        }
        let arms = cons.iter().map(|&con| self.arm_of_to(con, param)).collect();
        Some(vec![
            self.clause([self.unwrapped("M1", vec![self.bind(value)])], self.case(self.var(value), arms)),
        ])
    }

    fn wrapped(&self, name: &str, parts: Vec<Expr>) -> Expr {
        self.build(constructor_named(self.program, MODULE, name), parts)
    }

    fn unwrapped(&self, name: &str, parts: Vec<Pattern>) -> Pattern {
        self.pattern(PatternKind::Con(constructor_named(self.program, MODULE, name), parts))
    }

    /// The representation of a value that has one of these constructors.
    ///
    /// Each level of the sum is a small function that chooses between two delayed halves. So it can be inlined
    /// wherever a consumer looks at it, which the whole tree could not be under a consumer of two values.
    fn sum_of(&mut self, value: VarId, cons: &[ConId], param: Option<TypeVarId>) -> Expr {
        let (early, late) = cons.split_at(cons.len() / 2);
        let (mut arms, mut groups) = (Vec::new(), Vec::new());
        for (side, half) in [("L1", early), ("R1", late)] {
            match *half {
                [] => {}
                [only] => arms.push(self.arm_of_from(only, param, (cons.len() > 1).then_some(side))),
                _ => {
                    let [level, inner] = self.fresh();
                    let sum = self.sum_of(inner, half, param);
                    let function = hir::Function {
                        var: level,
                        signature: None,
                        clauses: vec![self.clause([self.bind(inner)], sum)],
                        span: self.span,
                    };
                    groups.push(hir::Group {
                        is_recursive: false,
                        parts: vec![vec![hir::Binding::Function(function)]],
                    });
                    let patterns = match side {
                        "L1" => half
                            .iter()
                            .map(|&con| self.pattern(PatternKind::Record(con, Vec::new())))
                            .collect(),
                        _ => vec![self.wildcard()],
                    };
                    for pattern in patterns {
                        arms.push(self.clause(
                            [pattern],
                            self.wrapped(side, vec![self.apply(self.var(level), [self.var(value)])]),
                        ));
                    }
                }
            }
        }
        self.expr(hir::ExprKind::Let(groups, Box::new(self.case(self.var(value), arms))))
    }

    /// `C a b -> L1 (M1 (M1 (K1 a) :*: M1 (K1 b)))`
    fn arm_of_from(&mut self, con: ConId, param: Option<TypeVarId>, side: Option<&str>) -> Clause {
        let ((pattern, fields), holdings) = (self.unpack(con), self.checker.holdings(con, param));
        let values: Vec<Expr> = fields
            .iter()
            .zip(&holdings)
            .map(|(field, it)| self.represented(it, self.var(field.var)))
            .collect();
        let parts = values.into_iter().map(|value| self.wrapped("M1", vec![value])).collect();
        let product = balanced(parts, &mut |left, right| self.wrapped(":*:", vec![left, right]))
            .unwrap_or_else(|| self.wrapped("U1", vec![]));
        self.clause(
            [pattern],
            side.into_iter()
                .fold(self.wrapped("M1", vec![product]), |inner, side| self.wrapped(side, vec![inner])),
        )
    }

    fn arm_of_to(&mut self, con: ConId, param: Option<TypeVarId>) -> Clause {
        let ((_, fields), holdings) = (self.unpack(con), self.checker.holdings(con, param));
        let parts = fields.iter().map(|field| self.unwrapped("M1", vec![self.bind(field.var)])).collect();
        let product = balanced(parts, &mut |left, right| self.unwrapped(":*:", vec![left, right]))
            .unwrap_or_else(|| self.unwrapped("U1", vec![]));
        let path = injections(self.program.cons[con].tag, self.data.cons().len());
        let pattern = path
            .into_iter()
            .fold(self.unwrapped("M1", vec![product]), |inner, side| self.unwrapped(side, vec![inner]));
        let values: Vec<Expr> = fields
            .iter()
            .zip(&holdings)
            .map(|(field, it)| self.out_of_rep(it, self.var(field.var)))
            .collect();
        self.clause([pattern], self.build(con, values))
    }

    fn represented(&mut self, holding: &Holding, value: Expr) -> Expr {
        let inside = match holding {
            Holding::Composed(_, inner) => {
                self.mapped(value, |writer, element| writer.represented(inner, element))
            }
            _ => value,
        };
        self.wrapped(wrapper(holding), vec![inside])
    }

    fn out_of_rep(&mut self, holding: &Holding, value: Expr) -> Expr {
        let [inside] = self.fresh();
        let result = match holding {
            Holding::Composed(_, inner) => {
                self.mapped(self.var(inside), |writer, element| writer.out_of_rep(inner, element))
            }
            _ => self.var(inside),
        };
        self.case(
            value,
            vec![self.clause([self.unwrapped(wrapper(holding), vec![self.bind(inside)])], result)],
        )
    }

    fn mapped(&mut self, container: Expr, change: impl FnOnce(&mut Self, Expr) -> Expr) -> Expr {
        let [element] = self.fresh();
        let changed = change(self, self.var(element));
        self.call(KnownVar::Fmap, [self.lambda([element], changed), container])
    }
}

fn wrapper(holding: &Holding) -> &'static str {
    match holding {
        Holding::Constant(_) => "K1",
        Holding::Parameter => "Par1",
        Holding::Directly(_) => "Rec1",
        Holding::Composed(..) => "Comp1",
    }
}
