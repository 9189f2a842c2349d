//! What a run of a profiled program counted at each place.

use std::collections::BTreeMap;
use std::fmt;

use hoc_host::PROFILE_HEADER;

const UNITS: [&str; 3] = ["bytes", "thunks", "unknown calls"];

#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Counts {
    pub bytes: u64,
    pub thunks: u64,
    pub unknown_calls: u64,
}

impl Counts {
    /// The label and amount of each counter that is not zero, for a place such as `file.hl:3:7`.
    pub fn labelled(self, place: &str) -> impl Iterator<Item = (String, u64)> {
        self.named().map(move |(unit, count)| (format!("{unit} at {place}"), count))
    }

    fn named(self) -> impl Iterator<Item = (&'static str, u64)> {
        UNITS.into_iter().zip([self.bytes, self.thunks, self.unknown_calls]).filter(|&(_, count)| count > 0)
    }

    /// In bytes: running a thunk or making an unknown call costs about as much as allocating two words.
    pub(super) fn weight(self) -> u64 {
        self.bytes.saturating_add(self.thunks.saturating_add(self.unknown_calls).saturating_mul(16))
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.named().map(|(unit, count)| format!("{count} {unit}"))).join(", "))
    }
}

/// The counts by place.
#[derive(Default)]
pub struct Profile(BTreeMap<String, Counts>);

/// The build and the report may have been made in different folders.
fn without_folder(place: &str) -> &str {
    let file = place.split_once(':').map_or(place, |(file, _)| file);
    &place[file.rfind('/').map_or(0, |slash| slash + 1)..]
}

impl Profile {
    /// Reads the file that a program built with `--profile` writes.
    pub fn read(text: &str) -> Result<Profile, String> {
        if text.lines().next() != Some(PROFILE_HEADER) {
            return Err(format!("it does not start with `{PROFILE_HEADER}`"));
        }
        let mut profile = Profile::default();
        for (line, number) in text.lines().zip(1..).skip(1) {
            profile
                .add(line)
                .ok_or_else(|| format!("line {number} is not a count of bytes, thunks or calls"))?;
        }
        Ok(profile)
    }

    fn add(&mut self, line: &str) -> Option<()> {
        let (count, label) = line.split_once('\t')?;
        let (unit, place) = label.split_once(" at ")?;
        let Counts { bytes, thunks, unknown_calls } =
            self.0.entry(without_folder(place).to_string()).or_default();
        let (_, total) =
            UNITS.into_iter().zip([bytes, thunks, unknown_calls]).find(|(name, _)| *name == unit)?;
        *total = total.saturating_add(count.parse().ok()?);
        Some(())
    }

    pub(super) fn take(&mut self, place: &str) -> Option<Counts> {
        self.0.remove(without_folder(place))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
