//! GHC's options for the runtime, which stand between `+RTS` and `-RTS` among a program's arguments.

use std::ffi::OsString;

use crate::process::fail;
use crate::settings::{Settings, parse_size};

/// Takes the options out of what the program will see, and follows those that have a meaning here.
pub fn obey(settings: &mut Settings) {
    let (options, arguments) = separate(std::env::args_os().skip(1));
    hoc_host::set_arguments(hoc_host::program_name(), arguments);
    for option in options.iter().map(|option| option.to_string_lossy()) {
        let size = |text| {
            parse_size(text)
                .unwrap_or_else(|| fail(&format!("`{option}` needs a size such as 4096, 64k, 512m or 2g")))
        };
        // As in GHC, a limit of zero is none.
        let limit = |text| Some(size(text)).filter(|&bytes| bytes > 0).unwrap_or(usize::MAX);
        match option.split_at_checked(2) {
            Some(("-s", _)) => settings.prints_statistics = true,
            Some(("-M", text)) => settings.max_heap = limit(text),
            Some(("-K", text)) => settings.max_stack = limit(text),
            _ => {}
        }
    }
}

/// The options, and the program's own arguments. After `--RTS` or `--`, all are the program's.
fn separate(mut words: impl Iterator<Item = OsString>) -> (Vec<OsString>, Vec<OsString>) {
    let (mut options, mut arguments, mut is_inside) = (Vec::new(), Vec::new(), false);
    for word in words.by_ref() {
        match word.to_str() {
            Some("+RTS") => is_inside = true,
            Some("-RTS") => is_inside = false,
            Some("--RTS") => break,
            Some("--") => {
                arguments.push(word);
                break;
            }
            _ if is_inside => options.push(word),
            _ => arguments.push(word),
        }
    }
    arguments.extend(words);
    (options, arguments)
}

#[test]
fn options_are_taken_out_of_the_arguments() {
    let words = |line: &'static str| line.split(' ').map(OsString::from);
    let (options, arguments) = separate(words("a +RTS -s -RTS b +RTS -K1m --RTS +RTS c"));
    assert!(options.into_iter().eq(words("-s -K1m")) && arguments.into_iter().eq(words("a b +RTS c")));
}
