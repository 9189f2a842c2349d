//! Soft cells: values that are kept only while that costs little memory, because they can be computed again.
//!
//! A major collection traces them last, one at a time, so that what it then copies is what that cell alone
//! keeps alive. A cell that takes more than is left of one common budget lets go. A table of primes stays,
//! and the consumed part of an endless stream does not.
//!
//! | cell | is | lets go by |
//! | --- | --- | --- |
//! | in the heap | a reference with the flag `SOFT` | pointing at itself, for good |
//! | static | a top-level thunk | becoming the thunk that it was at the start |

use hoc_abi::address::STATIC_DATA;
use hoc_abi::word::{self, PAYLOAD};
use hoc_abi::{Image, header};

use crate::copy::{Copier, Tracing};
use crate::memory;
use crate::object::{Object, STATIC, Word};

/// All soft cells together may keep this much alive, and a quarter of the rest of the heap.
pub const BUDGET: usize = 8 << 20;
/// A value of this size is not worth computing again, even when the budget is spent.
const NEGLIGIBLE: usize = 256;

/// Traces the soft cells that have been reached, and gives the bytes that were copied only to be let go.
pub fn trace(copier: &mut Copier<Tracing>, image: &Image, least_budget: usize) -> usize {
    let (mut budget, mut released) = (least_budget + copier.bytes_kept() / 4, 0);
    while let Some(cell) = copier.extent.next_soft() {
        // It may run again, so the constants that its code mentions must stay whole.
        if let Some(words) = first_words(image, cell) {
            copier.extent.reach.add_node(copier.sites.of_header(words[0]).reach);
            copier.finish();
        }
        let before = copier.bytes_kept();
        copier.scan_soft(cell);
        copier.finish();
        let bytes = copier.bytes_kept() - before;
        if bytes <= budget.max(NEGLIGIBLE) {
            budget = budget.saturating_sub(bytes);
        } else if let_go(image, cell) {
            released += bytes;
        }
    }
    released
}

/// The words that a static thunk started with.
fn first_words(image: &Image, cell: Object) -> Option<&'static [Word]> {
    if !STATIC.contains(cell.0) {
        return None;
    }
    let words =
        &memory::slice::<Word>(image.statics, image.static_words)[(cell.0 - STATIC_DATA) / word::BYTES..];
    Some(&words[..header::words(words[0])])
}

fn let_go(image: &Image, cell: Object) -> bool {
    match first_words(image, cell) {
        None => cell.set(PAYLOAD, cell.value()),
        // Its code will yet write it.
        Some(_) if cell.kind() == header::BLACK_HOLE => return false,
        Some(words) => memory::slice_mut(cell.0, words.len()).copy_from_slice(words),
    }
    true
}
