//! The program's name, arguments and environment variables.
//!
//! A service that gives a string leaves it in the scratch buffer, and returns its length or -1.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::scratch;

/// The name, then the arguments. Empty until they are set or first asked for.
static COMMAND: Mutex<Vec<OsString>> = Mutex::new(Vec::new());

/// Each as `NAME=VALUE`. A copy, since changing the real environment is unsound beside other threads.
static VARIABLES: Mutex<Option<Vec<OsString>>> = Mutex::new(None);

static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);

/// Says that the program is all that this process runs, so that it may close the standard streams, catch
/// signals and change the real environment.
pub fn own_process() {
    OWNS_PROCESS.store(true, Ordering::Relaxed);
}

pub(crate) fn owns_process() -> bool {
    OWNS_PROCESS.load(Ordering::Relaxed)
}

/// Lets C functions see what `environment_update` has done.
#[allow(unsafe_code)]
fn update_real_environment(entry: &OsString) {
    let mut parts = entry.as_bytes().splitn(2, |&byte| byte == b'=').map(std::ffi::CString::new);
    let (Some(Ok(name)), value) = (parts.next(), parts.next()) else { return };
    // SAFETY: both strings are ended and outlive the call, and the process has no other thread that runs.
    unsafe {
        match value {
            Some(value) => libc::setenv(name.as_ptr(), value.unwrap_or_default().as_ptr(), 1),
            None => libc::unsetenv(name.as_ptr()),
        }
    };
}

fn command() -> MutexGuard<'static, Vec<OsString>> {
    let mut command = COMMAND.lock().unwrap_or_else(PoisonError::into_inner);
    if command.is_empty() {
        let mut words = std::env::args_os();
        let path = words.next().unwrap_or_default();
        command.push(Path::new(&path).file_name().unwrap_or_default().to_owned());
        command.extend(words);
    }
    command
}

fn with_variables<T>(action: impl FnOnce(&mut Vec<OsString>) -> T) -> T {
    let entry = |(name, value): (OsString, OsString)| [name, value].join("=".as_ref());
    let mut variables = VARIABLES.lock().unwrap_or_else(PoisonError::into_inner);
    action(variables.get_or_insert_with(|| std::env::vars_os().map(entry).collect()))
}

fn variable_name(entry: &OsString) -> Option<&[u8]> {
    entry.as_bytes().split(|&byte| byte == b'=').next()
}

/// Replaces what `getProgName` and `getArgs` give, which is otherwise the process's own.
pub fn set_arguments(name: impl Into<OsString>, arguments: impl IntoIterator<Item = impl Into<OsString>>) {
    *command() = std::iter::once(name.into()).chain(arguments.into_iter().map(Into::into)).collect();
}

/// The name with which the program's fatal messages start.
pub fn program_name() -> String {
    command()[0].to_string_lossy().into_owned()
}

crate::service::services! {
    /// Word 0 is the program's name.
    action fn command_word(index: i64) -> i64 { command().get(index as usize).map_or(-1, scratch::set) }
    /// Drops the words from `index` on, and then adds the scratch buffer as the last.
    action fn command_set_word(index: i64) -> i64 {
        let mut command = command();
        command.truncate(index as usize);
        command.push(scratch::get());
        0
    }
    action fn executable_path() -> i64 { std::env::current_exe().map_or(-1, scratch::set) }
    action fn environment_entry(index: i64) -> i64 {
        with_variables(|variables| variables.get(index as usize).map_or(-1, scratch::set))
    }
    /// Sets a variable if the scratch buffer holds `NAME=VALUE`, and removes it if it holds `NAME`.
    action fn environment_update() -> i64 {
        let entry = scratch::get();
        with_variables(|variables| {
            variables.retain(|old| variable_name(old) != variable_name(&entry));
            if owns_process() {
                update_real_environment(&entry);
            }
            if entry.as_bytes().contains(&b'=') {
                variables.push(entry);
            }
        });
        0
    }
}
