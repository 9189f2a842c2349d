//! What the examples share: where their input comes from, and how it is split.

use std::process::ExitCode;

/// Prints what `report` makes of the file named on the command line, or else of the sample.
pub fn run(sample: impl FnOnce() -> String, report: impl FnOnce(&str) -> Result<String, String>) -> ExitCode {
    let path = std::env::args().nth(1);
    let text = path.as_ref().map_or_else(|| Ok(sample()), std::fs::read_to_string);
    match text.map_err(|error| error.to_string()).and_then(|text| report(&text)) {
        Ok(output) => {
            print!("{output}");
            ExitCode::SUCCESS
        }
        Err(fault) => {
            eprintln!("error: {}: {fault}", path.as_deref().unwrap_or("the sample"));
            ExitCode::FAILURE
        }
    }
}

/// Gives `read` each line that is not blank or a `#` comment, and adds the line's number to a complaint.
pub fn for_each_line<'a>(
    text: &'a str,
    mut read: impl FnMut(&'a str) -> Result<(), String>,
) -> Result<(), String> {
    let lines =
        text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
    lines
        .into_iter()
        .try_for_each(|(line, number)| read(line).map_err(|fault| format!("line {number}: {fault}")))
}
