//! Reads and writes an open file, and waits for it only as [`crate::waiting`] allows.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsRawFd;

use crate::waiting::{self, NEVER};

pub(crate) fn input_arrives(file: &File, deadline: i64) -> io::Result<bool> {
    waiting::until(file.as_raw_fd(), libc::POLLIN, deadline)
}

/// Repeats a transfer until it has an outcome. Whoever shares the file may have made it non-blocking.
fn transfer(file: &File, event: i16, mut attempt: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    waiting::give_way()?;
    let mut is_in_doubt = waiting::needs_care();
    loop {
        if is_in_doubt {
            waiting::until(file.as_raw_fd(), event, NEVER)?;
        }
        match attempt() {
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {
                is_in_doubt = true;
            }
            outcome => return outcome,
        }
    }
}

pub(crate) fn read(mut file: &File, block: &mut [u8]) -> io::Result<usize> {
    transfer(file, libc::POLLIN, || file.read(block))
}

/// Leaves in `bytes` what has not been written.
pub(crate) fn write_all(mut file: &File, bytes: &mut &[u8]) -> io::Result<()> {
    // A pipe that is ready promises room only for so much.
    let is_careful = bytes.len() > libc::PIPE_BUF
        && waiting::needs_care()
        && !file.metadata().is_ok_and(|it| it.is_file());
    while !bytes.is_empty() {
        let part = if is_careful { &bytes[..bytes.len().min(libc::PIPE_BUF)] } else { *bytes };
        match transfer(file, libc::POLLOUT, || file.write(part))? {
            0 => return Err(ErrorKind::WriteZero.into()),
            written => *bytes = &bytes[written..],
        }
    }
    Ok(())
}

/// Takes over a descriptor that nothing else will close.
#[allow(unsafe_code)]
pub(crate) fn adopt(descriptor: i32) -> Option<File> {
    // SAFETY: `fcntl` accepts any number, and has just shown this one to be open.
    unsafe {
        (libc::fcntl(descriptor, libc::F_GETFD) >= 0).then(|| std::os::fd::FromRawFd::from_raw_fd(descriptor))
    }
}
