//! The primitives that neither transfer control nor are covered by [`Prim::fold`].
//!
//! Each function gives `None` where the result is not defined.

use std::rc::Rc;

use dashu_int::IBig;
use dashu_int::ops::{BitTest, DivRem, Gcd, UnsignedAbs};
use hoc_host::Scalar;
use smallvec::SmallVec;

use super::{Content, Site, Value};
use crate::{Atom, Prim, Program};

pub(super) fn apply(program: &Program, site: Site, prim: Prim, args: &[Value]) -> Option<Value> {
    let constants: Option<SmallVec<[Atom; 4]>> = args.iter().map(constant).collect();
    if let Some(result) = constants.and_then(|atoms| prim.fold(&atoms)) {
        return Some(Value::Constant(result));
    }
    if let Some(service) = prim.service_on_runs() {
        return on_runs(service, args);
    }
    Some(match (prim, args) {
        (Prim::Host(service), _) => {
            let scalars: Vec<Scalar> =
                args[..service.params.len()].iter().map(scalar).collect::<Option<_>>()?;
            Value::Constant(match (service.call)(&scalars) {
                Scalar::Int(number) => Atom::Int(number),
                Scalar::Float(number) => Atom::Float(number.to_bits()),
            })
        }
        (Prim::TextAt, [Value::Constant(Atom::Text(text)), at]) => {
            let (codes, at) = (&program.texts[*text], index(at)?);
            Value::int(if at == codes.len() { -1 } else { (*codes.get(at)?).into() })
        }
        (Prim::EnumTag, [Value::Constant(Atom::Con(con))]) => Value::int(program.cons[*con].tag.into()),
        (Prim::Evaluated, [pointer]) if !pointer.is_thunk() => pointer.clone(),
        (Prim::Opaque, [value]) => value.clone(),
        (Prim::IsEvaluated, [pointer]) => Value::int((!pointer.is_thunk()).into()),
        (Prim::SameObject, [Value::Object(left), Value::Object(right)]) => {
            Value::int(Rc::ptr_eq(left, right).into())
        }
        (Prim::IntegerFromDouble, &[Value::Constant(Atom::Float(bits))]) => {
            // Only a number too large for an `Int` gets here, and that has no fraction.
            let magnitude =
                IBig::from(bits & ((1 << 52) - 1) | 1 << 52) << ((bits >> 52 & 0x7ff) - 1075) as usize;
            integer_value(site, if (bits as i64) < 0 { -magnitude } else { magnitude })
        }
        (Prim::Barrier, _) => Value::TOKEN,
        // Nothing here counts what is alive, so a soft cell never lets go.
        (Prim::SoftDropped, _) => Value::int(0),
        (Prim::RefNew | Prim::SoftNew, [content, ..]) => {
            Value::new(site, Content::Array(vec![content.clone()]))
        }
        (Prim::ArrayNew, [length, content, _]) => {
            Value::new(site, Content::Array(filled(length, content.clone())?))
        }
        (Prim::WordRefNew, [word, _]) => Value::new(site, Content::Bytes(int(word)?.to_le_bytes().to_vec())),
        (Prim::BytesNew, [length, _]) => Value::new(site, Content::Bytes(filled(length, 0)?)),
        (_, [first, rest @ ..]) => match (integer(first), first) {
            (Some(number), _) => of_integer(site, prim, number, rest)?,
            (None, Value::Object(object)) => match &mut *object.content.borrow_mut() {
                Content::Array(elements) => of_array(site, prim, elements, rest)?,
                Content::Bytes(bytes) => of_bytes(site, prim, bytes, rest)?,
                _ => return None,
            },
            (None, Value::Constant(_)) => return None,
        },
        _ => return None,
    })
}

fn constant(value: &Value) -> Option<Atom> {
    if let Value::Constant(atom) = value { Some(*atom) } else { None }
}

pub(super) fn scalar(value: &Value) -> Option<Scalar> {
    match constant(value)? {
        Atom::Int(number) => Some(Scalar::Int(number)),
        Atom::Float(bits) => Some(Scalar::Float(f64::from_bits(bits))),
        _ => None,
    }
}

pub(super) fn int(value: &Value) -> Option<i64> {
    if let Atom::Int(number) = constant(value)? { Some(number) } else { None }
}

fn index(value: &Value) -> Option<usize> {
    int(value)?.try_into().ok()
}

fn filled<T: Clone>(length: &Value, content: T) -> Option<Vec<T>> {
    let (mut elements, length) = (Vec::new(), index(length)?);
    elements.try_reserve_exact(length).ok()?;
    elements.resize(length, content);
    Some(elements)
}

fn integer(value: &Value) -> Option<IBig> {
    match value {
        Value::Constant(Atom::Integer(number)) => Some((*number).into()),
        Value::Object(object) => match &*object.content() {
            Content::Integer(number) => Some(number.clone()),
            _ => None,
        },
        Value::Constant(_) => None,
    }
}

fn of_integer(site: Site, prim: Prim, x: IBig, rest: &[Value]) -> Option<Value> {
    let y = || integer(rest.first()?);
    let test = |holds: bool| Some(Value::int(holds.into()));
    let result = match prim {
        Prim::IntegerToInt => return Some(Value::int(u64::try_from(x & IBig::from(u64::MAX)).ok()? as i64)),
        Prim::IntegerToDouble => return Some(Value::Constant(Atom::Float(x.to_f64().value().to_bits()))),
        Prim::IntegerBitLength => return Some(Value::int(x.unsigned_abs().bit_len() as i64)),
        Prim::IntegerDigits => return Some(Value::new(site, Content::Bytes(x.to_string().into_bytes()))),
        Prim::IntegerFitsInt => return test(i64::try_from(x).is_ok()),
        Prim::IntegerPopCount => return Some(Value::int(x.unsigned_abs().count_ones() as i64)),
        Prim::IntegerTestBit => {
            let position = (int(rest.first()?)? as usize).min(x.bit_len() + 1);
            return test((x >> position) & IBig::ONE == IBig::ONE);
        }
        Prim::IntegerQuotRem | Prim::IntegerDivMod => {
            let (quotient, remainder) = divide(x, y()?, prim == Prim::IntegerDivMod)?;
            let parts = vec![integer_value(site, quotient), integer_value(site, remainder)];
            return Some(Value::new(site, Content::Array(parts)));
        }
        Prim::IntegerEq => return test(x == y()?),
        Prim::IntegerLt => return test(x < y()?),
        Prim::IntegerLe => return test(x <= y()?),
        Prim::IntegerAdd => x + y()?,
        Prim::IntegerSub => x - y()?,
        Prim::IntegerMul => x * y()?,
        Prim::IntegerQuot => divide(x, y()?, false)?.0,
        Prim::IntegerRem => divide(x, y()?, false)?.1,
        Prim::IntegerDiv => divide(x, y()?, true)?.0,
        Prim::IntegerMod => divide(x, y()?, true)?.1,
        Prim::IntegerGcd if x.is_zero() => y()?.unsigned_abs().into(),
        Prim::IntegerGcd => x.gcd(y()?).into(),
        Prim::IntegerAnd => x & y()?,
        Prim::IntegerOr => x | y()?,
        Prim::IntegerXor => x ^ y()?,
        Prim::IntegerShiftLeft => x << index(rest.first()?)?,
        Prim::IntegerShiftRight => x >> index(rest.first()?)?,
        _ => return None,
    };
    Some(integer_value(site, result))
}

fn integer_value(site: Site, number: IBig) -> Value {
    match i64::try_from(&number) {
        Ok(small) => Value::Constant(Atom::Integer(small)),
        Err(_) => Value::new(site, Content::Integer(number)),
    }
}

fn divide(x: IBig, y: IBig, floors: bool) -> Option<(IBig, IBig)> {
    let (quotient, remainder) = (!y.is_zero()).then(|| x.div_rem(&y))?;
    let rounded_up = !remainder.is_zero() && remainder.sign() != y.sign();
    Some(if floors && rounded_up { (quotient - 1, remainder + y) } else { (quotient, remainder) })
}

fn of_array(site: Site, prim: Prim, elements: &mut [Value], rest: &[Value]) -> Option<Value> {
    let (place, content) = match (prim, rest) {
        (Prim::RefRead | Prim::SoftRead, _) => return elements.first().cloned(),
        (Prim::ArrayRead | Prim::ArrayIndex | Prim::IntegerPart, [at, ..]) => {
            return elements.get(index(at)?).cloned();
        }
        (Prim::ArrayLength, _) => return Some(Value::int(elements.len() as i64)),
        (Prim::ArrayClone, _) => return Some(Value::new(site, Content::Array(elements.to_vec()))),
        (Prim::RefWrite, [content, _]) => (elements.first_mut()?, content),
        (Prim::ArrayWrite, [at, content, _]) => (elements.get_mut(index(at)?)?, content),
        _ => return None,
    };
    *place = content.clone();
    Some(Value::TOKEN)
}

/// Calls a service with the address of each run, if that lies within its byte array.
fn on_runs(service: &str, mut args: &[Value]) -> Option<Value> {
    let mut scalars: SmallVec<[Scalar; 6]> = SmallVec::new();
    while let [first, rest @ .., _token] = args {
        if let (Value::Object(object), [start, length, ..]) = (first, rest) {
            let Content::Bytes(bytes) = &mut *object.content.borrow_mut() else { return None };
            let run = bytes.get_mut(index(start)?..)?.get_mut(..index(length)?)?;
            scalars.push(Scalar::Int(run.as_mut_ptr() as i64));
            args = &args[2..];
        } else {
            scalars.push(scalar(first)?);
            args = &args[1..];
        }
    }
    let Scalar::Int(result) = (hoc_host::find(service)?.call)(&scalars) else { return None };
    Some(Value::int(result))
}

fn of_bytes(site: Site, prim: Prim, bytes: &mut [u8], rest: &[Value]) -> Option<Value> {
    let size = match prim {
        Prim::BytesLength => return Some(Value::int(bytes.len() as i64)),
        Prim::BytesClone => return Some(Value::new(site, Content::Bytes(bytes.to_vec()))),
        Prim::WordRefRead | Prim::WordRefWrite => {
            let access = if prim == Prim::WordRefRead { Prim::BytesRead64 } else { Prim::BytesWrite64 };
            return of_bytes(site, access, bytes, &[&[Value::int(0)], rest].concat());
        }
        Prim::BytesRead8 | Prim::BytesWrite8 => 1,
        Prim::BytesRead16 | Prim::BytesWrite16 => 2,
        Prim::BytesRead32 | Prim::BytesWrite32 => 4,
        Prim::BytesRead64 | Prim::BytesWrite64 => 8,
        _ => return None,
    };
    let element = bytes.chunks_exact_mut(size).nth(index(rest.first()?)?)?;
    if let [_, content, _] = rest {
        element.copy_from_slice(&int(content)?.to_le_bytes()[..size]);
        return Some(Value::TOKEN);
    }
    Some(Value::int(element.iter().rev().fold(0, |number, &byte| number << 8 | i64::from(byte))))
}
