//! Which sets are linked by the members that they share.

use std::hash::Hash;

use hoc_fixpoint::components;
use rustc_hash::FxHashMap;

/// A number for each set. Two have the same one if they share a member, or a chain of sets links them so.
pub fn overlapping<T: Copy + Eq + Hash>(sets: &[impl AsRef<[T]>]) -> Vec<usize> {
    let (mut first_holder, mut neighbours) = (FxHashMap::default(), vec![Vec::new(); sets.len()]);
    for (index, set) in sets.iter().enumerate() {
        for &member in set.as_ref() {
            let first = *first_holder.entry(member).or_insert(index);
            if first != index {
                neighbours[first].push(index);
                neighbours[index].push(first);
            }
        }
    }
    let mut numbers = vec![0; sets.len()];
    for (number, linked) in components(sets.len(), |set| neighbours[set].iter().copied()).iter().enumerate() {
        for &set in linked {
            numbers[set] = number;
        }
    }
    numbers
}
