//! Primitives whose operands are constants, or that undo each other.

use hoc_kernel::{Atom, Prim, Program, Rep};

use super::facts::Definition;
use super::rewrite::Rewriter;

pub(super) enum Folded {
    Atom(Atom),
    Prim(Prim, Vec<Atom>),
}

impl Rewriter<'_> {
    pub fn fold(&self, prim: Prim, args: &[Atom]) -> Option<Folded> {
        let constant = self.constant(prim, args).map(Folded::Atom);
        constant.or_else(|| self.reassociate(prim, args)).or_else(|| self.narrow(prim, args))
    }

    /// The result, if it is a constant or one of the operands.
    pub fn constant(&self, prim: Prim, args: &[Atom]) -> Option<Atom> {
        match (prim, args) {
            (Prim::Evaluated, &[pointer]) if self.rep(pointer) == Rep::Value => Some(pointer),
            (Prim::IsEvaluated, &[pointer]) if self.rep(pointer) == Rep::Value => Some(Atom::Int(1)),
            (Prim::IsEvaluated, &[Atom::Var(var)])
                if matches!(self.facts.definitions[var], Definition::Thunk) =>
            {
                Some(Atom::Int(0))
            }
            _ => of_constants(self.around.program, prim, args).or_else(|| identity(prim, args)),
        }
    }

    /// The operands of the primitive `wanted`, if that is what computed `atom`.
    fn operands_of(&self, wanted: Prim, atom: Atom) -> Option<&[Atom]> {
        match &self.facts.definitions[atom.as_var()?] {
            Definition::Prim(prim, operands) if *prim == wanted => Some(operands),
            _ => None,
        }
    }

    /// Moves constants to the right, and merges them.
    fn reassociate(&self, prim: Prim, args: &[Atom]) -> Option<Folded> {
        use Prim::{IntAdd, IntAnd, IntEq, IntMul, IntOr, IntSub, IntXor};
        let (prim, args) = match (prim, args) {
            (
                IntAdd | IntMul | IntAnd | IntOr | IntXor | IntEq,
                &[left @ Atom::Int(_), right @ Atom::Var(_)],
            ) => (prim, vec![right, left]),
            (Prim::IntMod, &[left, Atom::Int(right @ 1..)]) if right.count_ones() == 1 => {
                (IntAnd, vec![left, Atom::Int(right - 1)])
            }
            (Prim::IntDiv, &[left, Atom::Int(right @ 1..)]) if right.count_ones() == 1 => {
                (Prim::IntShiftRight, vec![left, Atom::Int(right.trailing_zeros().into())])
            }
            (IntSub, &[left, Atom::Int(right)]) => (IntAdd, vec![left, Atom::Int(right.wrapping_neg())]),
            (IntAdd | IntMul | IntAnd, &[left, right @ Atom::Int(_)]) => {
                let &[inner, constant @ Atom::Int(_)] = self.operands_of(prim, left)? else { return None };
                (prim, vec![self.best(inner), prim.fold(&[constant, right])?])
            }
            _ => return None,
        };
        Some(Folded::Prim(prim, args))
    }

    /// Works on machine words where an `Integer` was only made from one.
    fn narrow(&self, prim: Prim, args: &[Atom]) -> Option<Folded> {
        let word = |atom: &Atom| match *atom {
            Atom::Integer(value) => Some(Atom::Int(value)),
            _ => self.operands_of(Prim::IntegerFromInt, *atom).map(|operands| self.best(operands[0])),
        };
        let narrow = match prim {
            Prim::IntegerToInt => return word(&args[0]).map(Folded::Atom),
            Prim::IntegerFitsInt => return word(&args[0]).map(|_| Folded::Atom(Atom::Int(1))),
            Prim::IntegerToDouble => Prim::DoubleFromInt,
            Prim::IntegerEq => Prim::IntEq,
            Prim::IntegerLt => Prim::IntLt,
            Prim::IntegerLe => Prim::IntLe,
            _ => return None,
        };
        Some(Folded::Prim(narrow, args.iter().map(word).collect::<Option<_>>()?))
    }
}

/// The result of a primitive whose operands are all constants.
pub(super) fn of_constants(program: &Program, prim: Prim, args: &[Atom]) -> Option<Atom> {
    match (prim, args) {
        (Prim::EnumTag, &[Atom::Con(con)]) => Some(Atom::Int(program.cons[con].tag.into())),
        (Prim::TextAt, &[Atom::Text(text), Atom::Int(index)]) => {
            let (codes, index) = (&program.texts[text], usize::try_from(index).ok()?);
            Some(Atom::Int(if index == codes.len() { -1 } else { (*codes.get(index)?).into() }))
        }
        _ => prim.fold(args),
    }
}

/// The result, where one operand decides it or is passed through.
fn identity(prim: Prim, args: &[Atom]) -> Option<Atom> {
    use Prim::*;
    let &[left, right] = args else { return None };
    Some(match (prim, right) {
        (IntAdd | IntOr | IntXor | IntShiftLeft | IntShiftRight | WordShiftRight, Atom::Int(0))
        | (IntMul | IntQuot | IntDiv | WordQuot, Atom::Int(1))
        | (IntAnd, Atom::Int(-1))
        | (IntegerAdd | IntegerSub, Atom::Integer(0))
        | (IntegerMul | IntegerQuot | IntegerDiv, Atom::Integer(1)) => left,
        (IntMul | IntAnd, Atom::Int(0)) | (IntRem | IntMod | WordRem, Atom::Int(1)) => Atom::Int(0),
        (IntEq | IntLe | WordLe, _) if left == right => Atom::Int(1),
        (IntLt | WordLt | IntSub | IntXor, _) if left == right => Atom::Int(0),
        _ => return None,
    })
}
