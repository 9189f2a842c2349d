//! The settings of a terminal, which are put back when the program ends.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::sync::Mutex;

/// Each terminal that has been changed, oldest first, as it was before. The program may close its own handle.
static ORIGINALS: Mutex<Vec<(File, libc::termios)>> = Mutex::new(Vec::new());

fn settings(file: &File) -> Option<libc::termios> {
    // SAFETY: the settings are plain numbers, for which zero is a value, and they outlive the call.
    unsafe {
        let mut settings = std::mem::zeroed();
        (libc::tcgetattr(file.as_raw_fd(), &mut settings) == 0).then_some(settings)
    }
}

fn apply(file: &File, settings: &libc::termios) -> io::Result<()> {
    // SAFETY: zero is a valid set of signals, and every pointer is to something that outlives the call.
    unsafe {
        // A program in the background would be stopped for touching the terminal.
        let (mut stop, mut usual) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigaddset(&mut stop, libc::SIGTTOU);
        libc::pthread_sigmask(libc::SIG_BLOCK, &stop, &mut usual);
        let is_set = libc::tcsetattr(file.as_raw_fd(), libc::TCSANOW, settings) == 0;
        let outcome = if is_set { Ok(()) } else { Err(io::Error::last_os_error()) };
        libc::pthread_sigmask(libc::SIG_SETMASK, &usual, std::ptr::null_mut());
        outcome
    }
}

/// Switches one of the local modes. Any file but a terminal is left alone.
fn switch(file: &File, mode: libc::tcflag_t, is_on: bool) -> io::Result<()> {
    let Some(before) = settings(file).filter(|it| (it.c_lflag & mode != 0) != is_on) else { return Ok(()) };
    if let Ok(mut originals) = ORIGINALS.lock()
        && !originals.iter().any(|(known, _)| device(known) == device(file))
    {
        originals.push((file.try_clone()?, before));
    }
    let mut after = before;
    after.c_lflag ^= mode;
    if mode == libc::ICANON && !is_on {
        (after.c_cc[libc::VMIN], after.c_cc[libc::VTIME]) = (1, 0);
    }
    apply(file, &after)
}

fn device(file: &File) -> Option<u64> {
    file.metadata().ok().map(|it| std::os::unix::fs::MetadataExt::rdev(&it))
}

pub(crate) fn echoes(file: &File) -> bool {
    settings(file).is_some_and(|it| it.c_lflag & libc::ECHO != 0)
}

pub(crate) fn set_echo(file: &File, echoes: bool) -> io::Result<()> {
    switch(file, libc::ECHO, echoes)
}

/// Whether input is held back until the line is complete.
pub(crate) fn set_line_editing(file: &File, edits: bool) -> io::Result<()> {
    switch(file, libc::ICANON, edits)
}

pub(crate) fn restore() {
    if let Ok(originals) = ORIGINALS.try_lock() {
        originals.iter().rev().for_each(|(file, settings)| _ = apply(file, settings));
    }
}
