//! The primitives that reach outside the machine's own values: raw memory, and C.

use hoc_host::{Scalar, foreign, memory};

use super::machine::Outcome;
use super::{Content, Site, Value};
use crate::{Atom, CTarget, CType, Foreign, Prim};

const WORD: usize = size_of::<i64>();

/// Gives `None` for any other primitive.
pub(super) fn on_memory(site: Site, prim: Prim, numbers: &[i64]) -> Option<Value> {
    let read = |size| {
        let bytes = memory::bytes(numbers[0], size).iter().rev();
        Value::int(bytes.fold(0, |number, &byte| number << 8 | i64::from(byte)))
    };
    let write = |size| {
        memory::bytes(numbers[0], size).copy_from_slice(&numbers[1].to_le_bytes()[..size as usize]);
        Value::TOKEN
    };
    Some(match (prim, numbers) {
        (Prim::MemoryRead8, _) => read(1),
        (Prim::MemoryRead16, _) => read(2),
        (Prim::MemoryRead32, _) => read(4),
        (Prim::MemoryRead64, _) => read(8),
        (Prim::MemoryWrite8, _) => write(1),
        (Prim::MemoryWrite16, _) => write(2),
        (Prim::MemoryWrite32, _) => write(4),
        (Prim::MemoryWrite64, _) => write(8),
        (Prim::MemoryCopy, &[to, from, length]) => {
            let copy = memory::bytes(from, length).to_vec();
            memory::bytes(to, length).copy_from_slice(&copy);
            Value::TOKEN
        }
        (Prim::MemoryFill, &[to, byte, length]) => {
            memory::bytes(to, length).fill(byte as u8);
            Value::TOKEN
        }
        (Prim::MemoryCompare, &[first, second, length]) => {
            let first = memory::bytes(first, length).to_vec();
            Value::int(first[..].cmp(memory::bytes(second, length)) as i64)
        }
        (Prim::MemoryFind, &[start, byte, length]) => {
            let place = memory::bytes(start, length).iter().position(|&it| it == byte as u8);
            Value::int(place.map_or(0, |place| start + place as i64))
        }
        (Prim::BufferNew, &[length, alignment]) => {
            Value::new(site, Content::Bytes(buffer(length, alignment)?))
        }
        _ => return None,
    })
}

/// The content of a `Vec` stays where it is, so the buffer simply follows its address.
fn buffer(length: i64, alignment: i64) -> Option<Vec<u8>> {
    let alignment = usize::try_from(alignment).ok()?.max(1);
    let size = usize::try_from(length).ok()?.checked_add(WORD + alignment)?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size).ok()?;
    bytes.resize(size, 0);
    let address = (bytes.as_mut_ptr() as usize + WORD).next_multiple_of(alignment);
    bytes[..WORD].copy_from_slice(&address.to_le_bytes());
    Some(bytes)
}

pub(super) fn call(callee: &Foreign, mut args: &[Scalar]) -> Outcome<Value> {
    let find = |symbol| foreign::address_of(symbol).ok_or(format!("the C library has no `{symbol}`"));
    let function = match (callee.target, args) {
        (CTarget::Address(symbol), _) => return Ok(Value::int(find(symbol)?)),
        (CTarget::Function(symbol) | CTarget::Declared(_, symbol), _) => find(symbol)?,
        (CTarget::Dynamic, [Scalar::Int(function), rest @ ..]) => {
            args = rest;
            *function
        }
        _ => return Err(format!("`{}` works only in compiled code", callee.name)),
    };
    let returned = foreign::call(function, args).ok_or(format!("cannot call `{}`", callee.name))?;
    Ok(match callee.result {
        CType::Signed(bits) => Value::int(returned.word << (64 - bits) >> (64 - bits)),
        CType::Unsigned(bits) => Value::int(((returned.word as u64) << (64 - bits) >> (64 - bits)) as i64),
        CType::Bool => Value::int((returned.word as u8 != 0).into()),
        CType::Pointer => Value::int(returned.word),
        CType::Single | CType::Double => Value::Constant(Atom::Float(returned.float.to_bits())),
        CType::Void => Value::TOKEN,
    })
}
