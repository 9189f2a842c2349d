//! The instances that the compiler supplies as they are needed: `Typeable`, `KnownNat`, `KnownSymbol`,
//! `HasField`, and those behind `dataToTag#` and `tagToEnum#`.

use hoc_resolve::hir::{self, ClassId, Literal, ModuleId, TypeConId, TypeDefinition, TypeLiteral, VarId};
use hoc_resolve::known::{KnownClass, KnownType, KnownVar};
use hoc_source::Span;

use super::{Choice, Instance, Source};
use crate::Checker;
use crate::infer::Opened;
use crate::report::Printer;
use crate::ty::{Fit, Matcher, Node, Predicate, Ty};
use crate::typed::{Clause, DictId, Expr, Function, Pattern, Use};

/// What a supplied instance is about.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Supplied {
    /// `Typeable` of a constructor or a literal with this many arguments.
    TypeRep(Node, usize),
    /// `Typeable (f a)`
    AppliedTypeRep,
    Literal(ClassId, Ty),
    Field(TypeConId, VarId),
    /// From a value of a type to the position of its constructor, and back.
    Tag(TypeConId),
    Enumeration(TypeConId),
}

impl Checker<'_> {
    /// Nothing if it is for the written instances to say.
    pub(super) fn choose_supplied(&mut self, predicate: &Predicate) -> Option<Choice> {
        let class = self.known.as_class(predicate.class)?;
        if !matches!(
            class,
            KnownClass::Typeable
                | KnownClass::KnownNat
                | KnownClass::KnownSymbol
                | KnownClass::HasField
                | KnownClass::HasTag
                | KnownClass::FromTag
        ) {
            return None;
        }
        let (head, args) = self.types.spine(predicate.args[0]);
        let supplied = match (class, head) {
            (_, Node::Meta(_)) => return Some(Choice::Undecided),
            (KnownClass::Typeable, Node::Con(_) | Node::Literal(_)) => Supplied::TypeRep(head, args.len()),
            (KnownClass::Typeable, _) if !args.is_empty() => Supplied::AppliedTypeRep,
            (KnownClass::HasField, _) => self.field_of(predicate)?,
            (KnownClass::HasTag, _) => Supplied::Tag(self.representation(predicate.args[0])?.0),
            (KnownClass::FromTag, _) => {
                let (data, program) = (self.representation(predicate.args[0])?.0, self.program);
                let is_enumeration =
                    program.type_cons[data].cons().iter().all(|&con| program.cons[con].fields.is_empty());
                is_enumeration.then_some(Supplied::Enumeration(data))?
            }
            (_, Node::Literal(id)) => {
                Supplied::Literal(predicate.class, self.types.literal(self.types.literals[id].clone()))
            }
            _ if !self.types.metas_in(&predicate.args).is_empty() => return Some(Choice::Undecided),
            _ => return Some(Choice::None),
        };
        if !self.instances.supplied.contains_key(&supplied) {
            let instance = self.supply(predicate.class, supplied);
            let id = self.instances.all.push(instance.into());
            self.instances.supplied.insert(supplied, id);
        }
        let id = self.instances.supplied[&supplied];
        let instance = self.instance(id);
        let mut matcher = Matcher::new(&instance.vars);
        Some(match matcher.all(&mut self.types, &instance.head.args, &predicate.args) {
            Fit::Yes => Choice::One(id, matcher.finish(&mut self.types, self.place.level + 1)),
            Fit::Maybe => Choice::Undecided,
            Fit::No => Choice::None,
        })
    }

    fn field_of(&mut self, predicate: &Predicate) -> Option<Supplied> {
        let (name, (owner, ..)) =
            (self.types.as_text(predicate.args[0])?, self.representation(predicate.args[1])?);
        let program = self.program;
        let fields = program.type_cons[owner].cons().iter().flat_map(|&con| &program.cons[con].fields);
        let selector =
            fields.filter_map(|field| field.selector).find(|&var| program.vars[var].name.as_str() == name)?;
        (!self.is_hidden_field(owner, selector)).then_some(Supplied::Field(owner, selector))
    }

    fn supply<'p>(&mut self, class: ClassId, supplied: Supplied) -> Instance<'p> {
        let count = match supplied {
            Supplied::TypeRep(_, count) => count,
            Supplied::AppliedTypeRep => 2,
            Supplied::Literal(..) | Supplied::Tag(_) | Supplied::Enumeration(_) => 0,
            Supplied::Field(..) => 1,
        };
        let mut vars: Vec<_> = (0..count).map(|_| self.types.anonymous(0)).collect();
        let params = self.types.rigid_types(&vars);
        let mut context: Vec<_> = params.iter().map(|&param| Predicate::on(class, param)).collect();
        let args = match supplied {
            Supplied::TypeRep(head, _) => {
                let head = self.types.of_node(head);
                vec![self.types.apply(head, &params)]
            }
            Supplied::AppliedTypeRep => vec![self.types.apply(params[0], &params[1..])],
            Supplied::Literal(_, literal) => vec![literal],
            Supplied::Tag(data) | Supplied::Enumeration(data) => {
                vars.extend(&self.program.type_cons[data].params);
                vec![self.generic_type(data)]
            }
            Supplied::Field(_, selector) => {
                let declared = self.type_of(selector);
                let scheme = self.types.scheme(declared);
                let (record, field) = self.types.as_function(scheme.body).expect("a selector is a function");
                vars.extend(&scheme.vars);
                context = vec![self.equality(params[0], field)];
                vec![
                    self.types.literal(TypeLiteral::text(self.name_of(selector).as_str())),
                    record,
                    params[0],
                ]
            }
        };
        let (head, source) = (Predicate { class, args: args.into() }, Source::Supplied(supplied));
        Instance {
            module: ModuleId::BUILTIN,
            vars,
            context,
            head,
            source,
            span: Span::NONE,
            overlap: hir::Overlap::default(),
        }
    }

    /// The only method of a supplied instance.
    pub(super) fn write_supplied(
        &mut self,
        instance: &Instance,
        supplied: Supplied,
        method: VarId,
    ) -> Function {
        let Opened { vars, dicts, .. } = self.open_instance(instance);
        let parts = dicts
            .iter()
            .map(|&dict: &DictId| Expr::Var(Use { var: method, types: Vec::new(), dicts: vec![dict] }));
        let result = match supplied {
            Supplied::TypeRep(head, _) => {
                let (number, name) = self.type_identity(head);
                let args =
                    vec![Expr::Int(number), Expr::text(&name), Expr::List(parts.collect(), Span::NONE)];
                Expr::plain(self.known.var(KnownVar::MakeTypeRep)).apply(args, Span::NONE)
            }
            Supplied::AppliedTypeRep => {
                Expr::plain(self.known.var(KnownVar::ApplyTypeRep)).apply(parts.collect(), Span::NONE)
            }
            Supplied::Literal(_, literal) => {
                match self.types.as_literal(literal).expect("it was chosen for a literal") {
                    TypeLiteral::Text(text) => Expr::String(text, Span::NONE),
                    TypeLiteral::Number(number) => Expr::Number(self.number(
                        &Literal::Integer(number),
                        self.known_type(KnownType::Integer),
                        Span::NONE,
                    )),
                }
            }
            Supplied::Field(_, selector) => Expr::plain(selector),
            Supplied::Tag(data) | Supplied::Enumeration(data) => {
                let clause = |&con: &hir::ConId| {
                    let hir::Con { tag, context, fields, .. } = &self.program.cons[con];
                    let parts = (0..context.len() + fields.len()).map(|_| Pattern::Wildcard).collect();
                    match supplied {
                        Supplied::Tag(_) => {
                            Clause::new(vec![Pattern::Con(con, parts)], Expr::Int(*tag as i64))
                        }
                        _ => Clause::new(vec![Pattern::Char(*tag as u32)], Expr::Con(con)),
                    }
                };
                Expr::Lambda(self.program.type_cons[data].cons().iter().map(clause).collect(), Span::NONE)
            }
        };
        let clauses = vec![Clause::new(Vec::new(), result)];
        Function {
            var: method,
            type_params: vars,
            dict_params: dicts,
            clauses,
            span: Span::NONE,
            is_derived: true,
        }
    }

    /// A number that only this type constructor has, and its name. Literals differ only by name.
    fn type_identity(&mut self, head: Node) -> (i64, String) {
        let Node::Con(con) = head else {
            let literal = self.types.of_node(head);
            return (-1, Printer::new(self, &[]).ty(literal));
        };
        let declared = &self.program.type_cons[con];
        let name = match declared.definition {
            TypeDefinition::Promoted(_) => format!("'{}", declared.name),
            _ if self.known.as_type(con) == Some(KnownType::Type) => "*".to_string(),
            _ => declared.name.to_string(),
        };
        (i64::from(con.as_u32()), name)
    }
}
