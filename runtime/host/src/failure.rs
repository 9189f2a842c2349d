//! Why the last operation failed. The library turns this into an `IOError`.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, ErrorKind};

use crate::scratch;

/// What a service returns when it has failed.
pub(crate) const FAILED: i64 = -2;

/// The constructors of `IOErrorType`, in order.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Cause {
    AlreadyExists,
    NoSuchThing,
    ResourceBusy,
    ResourceExhausted,
    IllegalOperation = 5,
    PermissionDenied,
    OtherError = 11,
    InvalidArgument,
    InappropriateType,
    UnsupportedOperation = 15,
    ResourceVanished = 17,
    /// No failure at all: see [`crate::waiting`].
    MustWait,
}

#[derive(PartialEq, Eq, Debug)]
pub(crate) struct Failure {
    pub cause: Cause,
    pub description: Cow<'static, str>,
}

impl Failure {
    pub const fn new(cause: Cause, description: &'static str) -> Failure {
        Failure { cause, description: Cow::Borrowed(description) }
    }

    pub const fn illegal(description: &'static str) -> Failure {
        Failure::new(Cause::IllegalOperation, description)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        const TOO_MANY_OPEN_FILES: i32 = 24;
        let cause = match error.kind() {
            ErrorKind::AlreadyExists => Cause::AlreadyExists,
            ErrorKind::NotFound => Cause::NoSuchThing,
            ErrorKind::ResourceBusy | ErrorKind::ExecutableFileBusy => Cause::ResourceBusy,
            ErrorKind::StorageFull | ErrorKind::OutOfMemory => Cause::ResourceExhausted,
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Cause::PermissionDenied,
            ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => Cause::PermissionDenied,
            ErrorKind::InvalidInput | ErrorKind::InvalidFilename => Cause::InvalidArgument,
            ErrorKind::IsADirectory | ErrorKind::NotADirectory => Cause::InappropriateType,
            ErrorKind::NotSeekable | ErrorKind::Unsupported => Cause::UnsupportedOperation,
            ErrorKind::BrokenPipe | ErrorKind::ConnectionReset => Cause::ResourceVanished,
            ErrorKind::WouldBlock => Cause::MustWait,
            _ if error.raw_os_error() == Some(TOO_MANY_OPEN_FILES) => Cause::ResourceExhausted,
            _ => Cause::OtherError,
        };
        let mut description = error.to_string();
        description.truncate(description.rfind(" (os error").unwrap_or(description.len()));
        Failure { cause, description: description.into() }
    }
}

thread_local! {
    static LAST: RefCell<Failure> = const { RefCell::new(Failure::new(Cause::OtherError, "")) };
}

pub(crate) fn replace_last(failure: Failure) -> Failure {
    LAST.replace(failure)
}

/// The result as a service returns it.
pub(crate) fn status(result: Result<i64, Failure>) -> i64 {
    result.unwrap_or_else(|failure| {
        LAST.set(failure);
        FAILED
    })
}

crate::service::services! {
    action fn failure_cause() -> i64 { LAST.with_borrow(|last| last.cause as i64) }
    /// Leaves it in the scratch buffer, and gives its length.
    action fn failure_description() -> i64 { LAST.with_borrow(|last| scratch::set(&*last.description)) }
}
