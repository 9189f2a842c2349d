//! What the environment asks of a compiled program.

use crate::process::fail;

const DEFAULT_STACK: usize = 4 << 30;
const DEFAULT_STRESS_NURSERY: usize = 4 << 10;

pub struct Settings {
    pub prints_statistics: bool,
    pub max_heap: usize,
    pub max_stack: usize,
    /// The size of the nursery, when the collector is being tested.
    pub stress: Option<usize>,
}

impl Settings {
    pub fn from_environment() -> Settings {
        let nursery =
            |bytes: usize| if bytes == 1 { DEFAULT_STRESS_NURSERY } else { bytes.next_multiple_of(8) };
        Settings {
            prints_statistics: variable("HOC_STATS").is_some(),
            max_heap: size("HOC_MAX_HEAP").unwrap_or(usize::MAX),
            max_stack: size("HOC_MAX_STACK").unwrap_or(DEFAULT_STACK),
            stress: size("HOC_GC_STRESS").map(|bytes| nursery(bytes.min(1 << 30))),
        }
    }
}

/// A variable that is empty or `0` counts as not set.
fn variable(name: &str) -> Option<String> {
    let text = std::env::var_os(name)?.to_string_lossy().into_owned();
    (!text.is_empty() && text != "0").then_some(text)
}

fn size(name: &str) -> Option<usize> {
    let text = variable(name)?;
    let complain = || fail(&format!("{name} is `{text}`, which is not a size such as 4096, 64k, 512m or 2g"));
    Some(parse_size(&text).unwrap_or_else(complain))
}

pub fn parse_size(text: &str) -> Option<usize> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" => 0,
        "k" | "kb" => 10,
        "m" | "mb" => 20,
        "g" | "gb" => 30,
        _ => return None,
    };
    digits.parse::<usize>().ok()?.checked_mul(1 << shift)
}

#[test]
fn sizes_have_units() {
    let sizes = ["12", "64k", "3M", "2gb", "", "m", "1.5g", "-1", "99999999999999g"].map(parse_size);
    assert_eq!(sizes[..4], [Some(12), Some(64 << 10), Some(3 << 20), Some(2 << 30)]);
    assert_eq!(sizes[4..], [None; 5]);
}
