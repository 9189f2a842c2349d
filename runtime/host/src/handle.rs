//! One buffered file, which is read and written as UTF-8 or as bytes.

use std::ffi::OsString;
use std::fs::File;
use std::io::{IsTerminal, Seek, SeekFrom};

use crate::descriptor;
use crate::encoding::Encoding;
use crate::failure::{Cause, Failure};
use crate::wide::Codec;

const BUFFER_SIZE: usize = 8192;
pub(crate) const END_OF_FILE: i64 = -1;

/// The constructors of `IOMode`, in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Read,
    Write,
    Append,
    ReadWrite,
}

/// `BufferMode` as a number. One above `BLOCKS` or more is the block size that was asked for.
pub(crate) mod buffering {
    pub const NONE: i64 = 0;
    pub const LINES: i64 = 1;
    pub const BLOCKS: i64 = 2;
}

pub(crate) struct Handle {
    pub name: OsString,
    /// Absent once closed.
    file: Option<File>,
    pub mode: Mode,
    /// Whether `hGetContents` has taken the rest of the input.
    pub is_semi_closed: bool,
    pub encoding: Encoding,
    codec: Option<Codec>,
    /// What the codec has been given of a character that is not yet whole.
    undecoded: Vec<u8>,
    /// Whether a line ends with CR LF in the input, and in the output.
    pub reads_crlf: bool,
    pub writes_crlf: bool,
    pub buffering: i64,
    /// At most one of `input` and `output` holds anything.
    input: Vec<u8>,
    consumed: usize,
    output: Vec<u8>,
    /// Encoded output that the file was not ready for, and how much of it has gone since.
    backlog: Vec<u8>,
    sent: usize,
}

impl Handle {
    pub fn new(name: OsString, file: Option<File>, mode: Mode) -> Handle {
        let is_terminal = file.as_ref().is_some_and(File::is_terminal);
        let buffering = if is_terminal { buffering::LINES } else { buffering::BLOCKS };
        let (input, output) = (Vec::new(), Vec::new());
        Handle {
            name,
            file,
            mode,
            is_semi_closed: false,
            encoding: Encoding::default(),
            codec: None,
            undecoded: Vec::new(),
            reads_crlf: false,
            writes_crlf: false,
            buffering,
            input,
            consumed: 0,
            output,
            backlog: Vec::new(),
            sent: 0,
        }
    }

    pub fn is_closed(&self) -> bool {
        self.file.is_none()
    }

    fn file(&self) -> Result<&File, Failure> {
        self.file.as_ref().ok_or(Failure::illegal("handle is closed"))
    }

    pub fn open_file(&self) -> Result<&File, Failure> {
        let file = self.file()?;
        if self.is_semi_closed { Err(Failure::illegal("handle is semi-closed")) } else { Ok(file) }
    }

    pub fn check_readable(&self) -> Result<(), Failure> {
        self.open_file()?;
        let is_readable = matches!(self.mode, Mode::Read | Mode::ReadWrite);
        if is_readable { Ok(()) } else { Err(Failure::illegal("handle is not open for reading")) }
    }

    pub fn check_writable(&self) -> Result<(), Failure> {
        self.open_file()?;
        if self.mode == Mode::Read { Err(Failure::illegal("handle is not open for writing")) } else { Ok(()) }
    }

    /// The next character, if it is ASCII, not CR and already in the buffer.
    #[inline]
    pub fn take_ascii(&mut self) -> Option<u8> {
        let byte = *self.input.get(self.consumed).filter(|&&byte| byte.is_ascii() && byte != b'\r')?;
        self.consumed += 1;
        Some(byte)
    }

    /// The next character or `END_OF_FILE`, and how many bytes it takes.
    pub fn peek(&mut self) -> Result<(i64, usize), Failure> {
        while self.fill(1)? {
            let first = self.input[self.consumed];
            if first == b'\r' && self.reads_crlf && self.fill(2)? && self.input[self.consumed + 1] == b'\n' {
                return Ok((b'\n'.into(), 2));
            }
            if first.is_ascii() || self.encoding.is_bytes() {
                return Ok((first.into(), 1));
            }
            if !self.encoding.is_ascii() {
                let width = first.leading_ones() as usize;
                self.fill(width)?;
                let text =
                    self.input.get(self.consumed..self.consumed + width).and_then(|b| str::from_utf8(b).ok());
                if let Some(c) = text.and_then(|text| text.chars().next()) {
                    return Ok((c as i64, width));
                }
            }
            match self.encoding.recover(first)? {
                Some(code) => return Ok((code, 1)),
                None => self.consumed += 1,
            }
        }
        Ok((END_OF_FILE, 0))
    }

    pub fn take(&mut self) -> Result<i64, Failure> {
        let (code, width) = self.peek()?;
        self.consumed += width;
        Ok(code)
    }

    /// Whether the next character can be decoded without waiting.
    pub fn holds_character(&mut self) -> bool {
        let rest = &self.input[self.consumed..];
        rest.first().is_some_and(|first| rest.len() >= first.leading_ones() as usize) && self.peek().is_ok()
    }

    /// Reads until `count` bytes are waiting; false if the file ends first.
    pub fn fill(&mut self, count: usize) -> Result<bool, Failure> {
        while self.input.len() - self.consumed < count {
            self.flush()?;
            let mut block = [0; BUFFER_SIZE];
            let length = descriptor::read(self.file()?, &mut block)?;
            if length == 0 {
                return Ok(false);
            }
            self.input.drain(..std::mem::take(&mut self.consumed));
            self.receive(&block[..length]);
        }
        Ok(true)
    }

    /// Moves as many bytes as have arrived and fit, after waiting for the first. None have at the end of the file.
    pub fn take_bytes(&mut self, room: &mut [u8]) -> Result<usize, Failure> {
        if !self.holds_input() && room.len() >= BUFFER_SIZE {
            self.flush()?;
            return Ok(descriptor::read(self.file()?, room)?);
        }
        self.fill(1)?;
        let count = room.len().min(self.input.len() - self.consumed);
        room[..count].copy_from_slice(&self.input[self.consumed..][..count]);
        self.consumed += count;
        Ok(count)
    }

    pub fn holds_input(&self) -> bool {
        self.consumed < self.input.len()
    }

    /// Reads until a whole line is waiting, and gives its length with the newline, if it has one.
    pub fn line_length(&mut self) -> Result<usize, Failure> {
        let mut searched = 0;
        while self.fill(searched + 1)? {
            let mut rest = &self.input[self.consumed + searched..];
            searched += std::io::BufRead::skip_until(&mut rest, b'\n')?;
            if self.input[self.consumed + searched - 1] == b'\n' {
                break;
            }
        }
        Ok(searched)
    }

    fn receive(&mut self, bytes: &[u8]) {
        let Some(codec) = &mut self.codec else { return self.input.extend(bytes) };
        self.undecoded.extend(bytes);
        codec.decode(&mut self.undecoded, &mut self.input);
    }

    /// Empties the input buffer, and gives the bytes of the file that had not been consumed.
    fn take_unread(&mut self) -> Vec<u8> {
        let text = &self.input[std::mem::take(&mut self.consumed)..];
        let mut bytes = self.codec.map_or_else(|| text.to_vec(), |codec| codec.restore(text));
        bytes.append(&mut self.undecoded);
        self.input.clear();
        bytes
    }

    pub fn set_encoding(&mut self, encoding: Encoding) -> Result<(), Failure> {
        self.flush()?;
        let unread = self.take_unread();
        (self.encoding, self.codec) = (encoding, Codec::numbered(encoding.scheme()));
        self.receive(&unread);
        Ok(())
    }

    /// Adds an ASCII character to output that is under way, if nothing else need be done.
    #[inline]
    pub fn put_ascii(&mut self, code: i64) -> bool {
        let fits = code < 0x80 && code != i64::from(b'\n') && (1..BUFFER_SIZE).contains(&self.output.len());
        if fits {
            self.output.push(code as u8);
        }
        fits
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.check_writable()?;
        self.return_input()?;
        if self.writes_crlf {
            for &byte in bytes {
                self.output.extend((byte == b'\n').then_some(b'\r').into_iter().chain([byte]));
            }
        } else {
            self.output.extend_from_slice(bytes);
        }
        let is_due = match self.buffering {
            buffering::NONE => true,
            buffering::LINES => bytes.contains(&b'\n'),
            _ => false,
        };
        if is_due || self.output.len() >= BUFFER_SIZE { self.flush() } else { Ok(()) }
    }

    /// Writes bytes as they are. Like [`Handle::write`], it has taken them all even if it must wait.
    pub fn write_bytes(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.check_writable()?;
        self.return_input()?;
        if bytes.len() < BUFFER_SIZE && self.codec.is_none() {
            self.output.extend_from_slice(bytes);
            let is_due = self.buffering < buffering::BLOCKS || self.output.len() >= BUFFER_SIZE;
            return if is_due { self.flush() } else { Ok(()) };
        }
        let outcome = self.flush();
        self.send_after(outcome, bytes)
    }

    /// Moves the file back to where the program believes that it is.
    fn return_input(&mut self) -> Result<(), Failure> {
        let unread = if self.input.is_empty() { 0 } else { self.take_unread().len() };
        if unread > 0 {
            self.file()?.seek_relative(-(unread as i64))?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        if self.output.is_empty() && self.backlog.is_empty() {
            return Ok(());
        }
        let mut output = std::mem::take(&mut self.output);
        if let Some(codec) = &mut self.codec {
            output = codec.encode(&output);
        }
        let outcome = self.send_backlog();
        let outcome = self.send_after(outcome, &output);
        output.clear();
        self.output = output;
        outcome
    }

    fn send_backlog(&mut self) -> Result<(), Failure> {
        let mut rest = &self.backlog[self.sent..];
        let outcome = descriptor::write_all(self.file()?, &mut rest).map_err(Failure::from);
        self.sent = self.backlog.len() - rest.len();
        if !must_wait(&outcome) {
            (self.backlog, self.sent) = (Vec::new(), 0);
        }
        outcome
    }

    /// Writes `bytes` if what comes before them has been written. What has to wait joins the backlog.
    fn send_after(&mut self, earlier: Result<(), Failure>, mut bytes: &[u8]) -> Result<(), Failure> {
        let outcome = earlier.and_then(|()| Ok(descriptor::write_all(self.file()?, &mut bytes)?));
        if must_wait(&outcome) {
            self.backlog.extend_from_slice(bytes);
        }
        outcome
    }

    pub fn seek(&mut self, target: SeekFrom) -> Result<u64, Failure> {
        if self.mode == Mode::Append || !self.open_file()?.metadata()?.is_file() {
            return Err(Failure::illegal("handle is not seekable"));
        }
        self.flush()?;
        self.return_input()?;
        Ok(self.file()?.seek(target)?)
    }

    pub fn close(&mut self) -> Result<(), Failure> {
        let result = self.flush();
        if must_wait(&result) {
            return result;
        }
        (self.file, self.input, self.consumed, self.output) = (None, Vec::new(), 0, Vec::new());
        result
    }
}

fn must_wait(outcome: &Result<(), Failure>) -> bool {
    outcome.as_ref().is_err_and(|failure| failure.cause == Cause::MustWait)
}
