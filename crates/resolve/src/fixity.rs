//! Fixity declarations, and the association of operators by Dijkstra's shunting yard.

use hoc_source::{Diagnostic, Span};
use hoc_syntax::ast::{self, Associativity, Fixity, InfixItem, Name};

use crate::hir::{ConId, Type, VarId};
use crate::resolver::Resolver;
use crate::scope::Entity;

const DEFAULT: Fixity = Fixity { associativity: Associativity::Left, precedence: 9 };
const NEGATION: Fixity = Fixity { associativity: Associativity::Left, precedence: 6 };
const EQUALITY: Fixity = Fixity { associativity: Associativity::None, precedence: 4 };
const CONS: Fixity = Fixity { associativity: Associativity::Right, precedence: 5 };

fn describe(item: &InfixItem, fixity: Fixity) -> (String, Span, String) {
    let keyword = match fixity.associativity {
        Associativity::Left => "infixl",
        Associativity::Right => "infixr",
        Associativity::None => "infix",
    };
    let (name, span) = match *item {
        InfixItem::Operator(name) => (format!("`{name}`"), name.span),
        InfixItem::Negate(span) => ("a minus sign".to_string(), span),
        InfixItem::Operand(_) => unreachable!("only operators wait"),
    };
    (name, span, format!("{keyword} {}", fixity.precedence))
}

impl Resolver<'_> {
    /// `entity` is what the name stands for, if that is defined beside the declaration.
    pub fn declare_fixity(&mut self, name: Name, entity: Option<Entity>, fixity: Fixity) {
        match entity {
            None => self.error_at(name.span, format!("`{name}` has a fixity, but no definition beside it")),
            Some(entity) if self.all.fixities.insert(entity, fixity).is_some() => {
                self.error_at(name.span, format!("`{name}` has a fixity already"));
            }
            Some(_) => {}
        }
    }

    pub fn fixity(&self, entity: Entity) -> Fixity {
        if entity == Entity::Con(ConId::CONS) {
            CONS
        } else {
            *self.all.fixities.get(&entity).unwrap_or(&DEFAULT)
        }
    }

    /// The same items, with each operator after its operands.
    pub fn postfix<'a>(&mut self, items: &[InfixItem<'a>]) -> Vec<InfixItem<'a>> {
        let mut output = Vec::with_capacity(items.len());
        let mut waiting: Vec<(InfixItem, Fixity)> = Vec::new();
        for &item in items {
            match item {
                InfixItem::Operand(_) => output.push(item),
                InfixItem::Negate(_) => {
                    if let Some(before) = waiting.last().filter(|it| it.1.precedence >= NEGATION.precedence) {
                        self.clash(before, &(item, NEGATION));
                    }
                    waiting.push((item, NEGATION));
                }
                InfixItem::Operator(name) => {
                    let this = (item, self.peek(name).map_or(DEFAULT, |entity| self.fixity(entity)));
                    while let Some((before, _)) = waiting.pop_if(|before| self.binds_first(before, &this)) {
                        output.push(before);
                    }
                    waiting.push(this);
                }
            }
        }
        output.extend(waiting.into_iter().rev().map(|it| it.0));
        output
    }

    /// Associates operands and operators that come by turns.
    pub fn infix_type(&mut self, items: &[ast::Type]) -> Type {
        let join = |(left, operator, _): (Type, Type, _), right: Type| {
            let span = left.span.to(right.span);
            operator.with_args(vec![left, right], span)
        };
        let mut waiting: Vec<(Type, Type, (InfixItem, Fixity))> = Vec::new();
        let mut operand = self.ty(&items[0]);
        for pair in items[1..].chunks(2) {
            let (name, entity) = match pair[0].kind {
                ast::TypeKind::Name(name) if name.is_capital => {
                    (name, self.peek_type(name).or(self.peek(name).filter(|it| matches!(it, Entity::Con(_)))))
                }
                ast::TypeKind::Name(name) => (name, None),
                ast::TypeKind::Promoted(name) => (name, self.peek(name)),
                _ => unreachable!("an operator is a name"),
            };
            let unstated = if name.text.as_str() == "~" { EQUALITY } else { DEFAULT };
            let this = (InfixItem::Operator(name), entity.map_or(unstated, |it| self.fixity(it)));
            while let Some(before) = waiting.pop_if(|before| self.binds_first(&before.2, &this)) {
                operand = join(before, operand);
            }
            waiting.push((operand, self.ty(&pair[0]), this));
            operand = self.ty(&pair[1]);
        }
        waiting.into_iter().rfold(operand, |right, before| join(before, right))
    }

    /// In `x : xs +++ ys = ...` the operator being defined must be the one that binds last.
    pub fn check_infix_definition(&mut self, var: VarId, name: Name, clause: &ast::Clause) {
        let defined = (InfixItem::Operator(name), self.fixity(Entity::Var(var)));
        for (pattern, side) in clause.patterns.iter().zip([Associativity::Left, Associativity::Right]) {
            let ast::ExprKind::Infix(items) = pattern.kind else { continue };
            let Some(item @ InfixItem::Operator(con)) = self.postfix(items).pop() else { continue };
            let (inner, outer) = (self.peek(con).map_or(DEFAULT, |it| self.fixity(it)), defined.1);
            let associates = inner.associativity == side && outer.associativity == side;
            if inner.precedence < outer.precedence || inner.precedence == outer.precedence && !associates {
                let title = format!("this pattern needs parentheses to be a parameter of `{name}`");
                let (inner, outer) = (describe(&item, inner).2, describe(&defined.0, outer).2);
                let error = Diagnostic::error(title).at(pattern.span, "");
                self.error(error.note(format!("`{con}` is {inner}, and `{name}` is {outer}")));
            }
        }
    }

    /// Whether the operand between two operators belongs to the left one.
    fn binds_first(&mut self, left: &(InfixItem, Fixity), right: &(InfixItem, Fixity)) -> bool {
        match (left.1.associativity, right.1.associativity) {
            _ if left.1.precedence != right.1.precedence => left.1.precedence > right.1.precedence,
            (Associativity::Left, Associativity::Left) => true,
            (Associativity::Right, Associativity::Right) => false,
            _ => {
                self.clash(left, right);
                true
            }
        }
    }

    fn clash(&mut self, left: &(InfixItem, Fixity), right: &(InfixItem, Fixity)) {
        let (left_name, left_span, left_fixity) = describe(&left.0, left.1);
        let (right_name, right_span, right_fixity) = describe(&right.0, right.1);
        let error = Diagnostic::error(format!("{right_name} cannot follow {left_name} without parentheses"));
        self.error(error.at(right_span, right_fixity).at(left_span, left_fixity));
    }
}
