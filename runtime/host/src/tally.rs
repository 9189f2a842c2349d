//! The counters of a profiled program, which are written to a file however the program ends.

use std::cell::RefCell;
use std::fmt::Write;

use crate::program_name;

/// The first line of a profile. Each further one is a count, a tab and a label.
pub const PROFILE_HEADER: &str = "hoc-profile 1";

#[derive(Default)]
struct Tally {
    /// One to a line.
    labels: String,
    counts: Vec<i64>,
}

thread_local! {
    static TALLY: RefCell<Tally> = RefCell::default();
}

/// Writes the counters that are not zero, largest first, if the program has any.
pub(crate) fn write() {
    let Ok(Tally { labels, counts }) =
        TALLY.with(|tally| tally.try_borrow_mut().map(|mut it| std::mem::take(&mut *it)))
    else {
        return;
    };
    if labels.is_empty() {
        return;
    }
    let mut rows = Vec::from_iter(counts.into_iter().zip(labels.lines()).filter(|&(count, _)| count != 0));
    rows.sort_by_key(|&(count, _)| std::cmp::Reverse(count));
    let mut text = format!("{PROFILE_HEADER}\n");
    for (count, label) in rows {
        _ = writeln!(text, "{count}\t{label}");
    }
    let path =
        std::env::var_os("HOC_PROFILE").unwrap_or_else(|| format!("{}.profile", program_name()).into());
    if let Err(error) = std::fs::write(&path, text) {
        eprintln!("{}: cannot write the profile `{}`: {}", program_name(), path.display(), error.kind());
    }
}

crate::service::services! {
    /// Adds a character to the labels. A newline ends one, and so makes a counter.
    action fn tally_label(code: i64) -> i64 {
        TALLY.with_borrow_mut(|tally| {
            tally.labels.extend(char::from_u32(code as u32));
            if code == i64::from(b'\n') {
                tally.counts.push(0);
            }
        });
        0
    }
    action fn tally_add(counter: i64, amount: i64) -> i64 {
        TALLY.with_borrow_mut(|tally| tally.counts.get_mut(counter as usize).map(|count| *count += amount));
        0
    }
}
