//! The system calls on an open file that the standard library lacks, or leaves unfinished.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsRawFd;

const FOR_EVER: i64 = -1;

/// Whether `event` happens within `milliseconds`, or ever if that is negative.
#[allow(unsafe_code)]
fn poll(file: &File, event: libc::c_short, milliseconds: i64) -> io::Result<bool> {
    let mut request = libc::pollfd { fd: file.as_raw_fd(), events: event, revents: 0 };
    loop {
        // SAFETY: the pointer is to one request, which outlives the call.
        let ready = unsafe { libc::poll(&mut request, 1, milliseconds.clamp(-1, i32::MAX.into()) as i32) };
        let error = io::Error::last_os_error();
        if ready >= 0 {
            return Ok(ready > 0);
        } else if error.kind() != ErrorKind::Interrupted {
            return Err(error);
        }
    }
}

pub(crate) fn input_arrives(file: &File, milliseconds: i64) -> io::Result<bool> {
    poll(file, libc::POLLIN, milliseconds)
}

/// Repeats a transfer until it has an outcome. Whoever shares the file may have made it non-blocking.
fn patiently(
    file: &File,
    event: libc::c_short,
    mut transfer: impl FnMut(&File) -> io::Result<usize>,
) -> io::Result<usize> {
    loop {
        match transfer(file) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => _ = poll(file, event, FOR_EVER)?,
            outcome => return outcome,
        }
    }
}

pub(crate) fn read(file: &File, block: &mut [u8]) -> io::Result<usize> {
    patiently(file, libc::POLLIN, |mut file| file.read(block))
}

pub(crate) fn write_all(file: &File, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match patiently(file, libc::POLLOUT, |mut file| file.write(bytes))? {
            0 => return Err(ErrorKind::WriteZero.into()),
            written => bytes = &bytes[written..],
        }
    }
    Ok(())
}

/// Whether a terminal echoes its input, after switching that as `wanted` says. Other files never do.
#[allow(unsafe_code)]
pub(crate) fn terminal_echo(file: &File, wanted: Option<bool>) -> io::Result<bool> {
    // SAFETY: the settings are plain numbers, for which zero is a value.
    let mut settings: libc::termios = unsafe { std::mem::zeroed() };
    // SAFETY: the pointer is to one set of settings, which outlives the call.
    if unsafe { libc::tcgetattr(file.as_raw_fd(), &mut settings) } != 0 {
        return Ok(false);
    }
    let Some(echoes) = wanted else { return Ok(settings.c_lflag & libc::ECHO != 0) };
    settings.c_lflag = if echoes { settings.c_lflag | libc::ECHO } else { settings.c_lflag & !libc::ECHO };
    // SAFETY: as above.
    let is_set = unsafe { libc::tcsetattr(file.as_raw_fd(), libc::TCSANOW, &settings) } == 0;
    if is_set { Ok(echoes) } else { Err(io::Error::last_os_error()) }
}
