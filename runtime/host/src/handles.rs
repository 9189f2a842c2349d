//! The table of handles, and the services on them. Handles 0, 1 and 2 are the standard ones.
//!
//! Each service gives `FAILED` if it fails, and otherwise 0 unless it says what. After `MustWait`, one that
//! writes has kept its output, which `handle_flush` will send. Any other has done nothing, and can be asked again.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, SeekFrom, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;

use crate::descriptor::{adopt, input_arrives};
use crate::encoding::Encoding;
use crate::failure::{Cause, Failure, status};
use crate::handle::{Handle, Mode, buffering};
use crate::{clock, environment, memory, scratch, signals, terminal, waiting};

const STDOUT: i64 = 1;
const MODES: [Mode; 4] = [Mode::Read, Mode::Write, Mode::Append, Mode::ReadWrite];

/// How many characters of one string are held back; GHC's figure.
const DRAFT_LENGTH: usize = 2047;

/// The part of a string that `hPutStr` has evaluated but not yet written. As in GHC, it is lost if
/// the rest of the string throws, and comes after anything that evaluating the rest prints.
#[derive(Default)]
struct Draft {
    handle: i64,
    bytes: Vec<u8>,
    /// How many more characters it may take.
    room: usize,
}

struct Table {
    handles: Vec<Handle>,
    /// The handles that the program can no longer reach.
    spare_handles: Vec<usize>,
    drafts: Vec<Draft>,
    /// The drafts that are not in use, which keep their memory.
    spare_drafts: Vec<usize>,
    /// The device and inode of each open regular file, by handle.
    locks: BTreeMap<i64, (u64, u64)>,
}

thread_local! {
    // Without a destructor, an access need not test whether one has been registered.
    static TABLE: ManuallyDrop<RefCell<Table>> = const {
        ManuallyDrop::new(RefCell::new(Table {
            handles: Vec::new(),
            spare_handles: Vec::new(),
            drafts: Vec::new(),
            spare_drafts: Vec::new(),
            locks: BTreeMap::new(),
        }))
    };
}

/// Writes out whatever this thread's open handles still hold. False if some of it was lost.
pub(crate) fn flush_all() -> bool {
    // The table is busy if a signal has interrupted a service.
    TABLE.with(|table| table.try_borrow_mut().is_ok_and(|mut table| table.flush_all()))
}

#[inline(never)]
fn with_table(action: impl FnOnce(&mut Table) -> Result<i64, Failure>) -> i64 {
    TABLE.with(|table| status(action(table.borrow_mut().started())))
}

fn with_handle(handle: i64, action: impl FnOnce(&mut Handle) -> Result<i64, Failure>) -> i64 {
    with_table(|table| table.on_handle(handle, action))
}

/// Like `with_handle`, for a handle that must be open.
fn with_open(handle: i64, action: impl FnOnce(&mut Handle) -> Result<i64, Failure>) -> i64 {
    with_handle(handle, |handle| handle.open_file().map(drop).and_then(|()| action(handle)))
}

fn with_reader(handle: i64, action: impl FnOnce(&mut Handle) -> Result<i64, Failure>) -> i64 {
    with_handle(handle, |handle| handle.check_readable().and_then(|()| action(handle)))
}

/// Tries the common case of a service, which cannot fail.
#[inline]
fn quickly<T>(action: impl FnOnce(&mut Table) -> Option<T>) -> Option<T> {
    TABLE.with(|table| action(&mut table.borrow_mut()))
}

/// The program cannot catch a failure any more, so its user is told.
fn flush_or_complain(handle: &mut Handle) -> bool {
    match handle.flush() {
        Err(failure) if failure.cause != Cause::ResourceVanished => {
            let (program, file) = (crate::program_name(), handle.name.display());
            _ = writeln!(io::stderr(), "{program}: {file}: output was lost: {}", failure.description);
            false
        }
        _ => true,
    }
}

/// The finaliser of a handle.
extern "C" fn release(handle: i64) {
    TABLE.with(|table| {
        let table = &mut *table.borrow_mut();
        waiting::patiently(|| flush_or_complain(&mut table.handles[handle as usize]));
        _ = table.close(handle);
        table.spare_handles.push(handle as usize);
    });
}

/// Gives 1 if input arrives by the deadline and 0 if not, or -1 at the end of the file.
fn await_input(handle: &mut Handle, deadline: i64) -> Result<i64, Failure> {
    if handle.holds_character() || input_arrives(handle.open_file()?, deadline)? {
        Ok(if handle.fill(1)? { 1 } else { -1 })
    } else {
        Ok(0)
    }
}

impl Table {
    fn started(&mut self) -> &mut Table {
        if self.handles.is_empty() {
            let standard = |name: &str, descriptor: BorrowedFd, mode| {
                let file = match environment::owns_process() {
                    true => adopt(descriptor.as_raw_fd()),
                    false => descriptor.try_clone_to_owned().ok().map(File::from),
                };
                Handle::new(name.into(), file, mode)
            };
            self.handles.push(standard("<stdin>", io::stdin().as_fd(), Mode::Read));
            self.handles.push(standard("<stdout>", io::stdout().as_fd(), Mode::Write));
            self.handles.push(standard("<stderr>", io::stderr().as_fd(), Mode::Write));
            self.handles[2].buffering = buffering::NONE;
        }
        self
    }

    fn on_handle<T>(
        &mut self,
        handle: i64,
        action: impl FnOnce(&mut Handle) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let result = action(&mut self.handles[handle as usize]);
        let has_vanished = result.as_ref().is_err_and(|failure| failure.cause == Cause::ResourceVanished);
        if handle == STDOUT && has_vanished && !signals::are_answered() {
            // Such a program does not know that its reader, like `head`, may just have seen all that it wants.
            std::process::exit((!self.flush_all()).into());
        }
        result
    }

    fn flush_all(&mut self) -> bool {
        let mut is_whole = true;
        for handle in &mut self.handles {
            is_whole &= flush_or_complain(handle);
        }
        is_whole
    }

    fn add(&mut self, handle: Handle) -> i64 {
        let index = self.spare_handles.pop().unwrap_or(self.handles.len());
        if index == self.handles.len() {
            self.handles.push(handle);
        } else {
            self.handles[index] = handle;
        }
        index as i64
    }

    fn close(&mut self, handle: i64) -> Result<i64, Failure> {
        self.locks.remove(&handle);
        self.on_handle(handle, Handle::close).map(|()| 0)
    }

    /// Opens a file that may have many readers or one writer.
    fn open(&mut self, mode: Mode, must_be_new: bool) -> Result<i64, Failure> {
        let path = scratch::get();
        let mut options = OpenOptions::new();
        options.read(matches!(mode, Mode::Read | Mode::ReadWrite)).append(mode == Mode::Append);
        options.write(mode != Mode::Read).create(mode != Mode::Read).create_new(must_be_new);
        let file = options.open(&path)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(Failure::new(Cause::InappropriateType, "is a directory"));
        }
        let identity = (metadata.dev(), metadata.ino());
        if metadata.is_file() {
            let mut holders = self.locks.iter().filter(|(_, held)| **held == identity);
            if holders
                .any(|(&other, _)| mode != Mode::Read || self.handles[other as usize].mode != Mode::Read)
            {
                return Err(Failure::new(Cause::ResourceBusy, "file is locked"));
            }
            if mode == Mode::Write {
                file.set_len(0)?;
            }
        }
        let handle = self.add(Handle::new(path, Some(file), mode));
        if metadata.is_file() {
            self.locks.insert(handle, identity);
        }
        Ok(handle)
    }

    fn begin_draft(&mut self, handle: i64) -> Result<i64, Failure> {
        self.handles[handle as usize].check_writable()?;
        let index = self.spare_drafts.pop().unwrap_or(self.drafts.len());
        if index == self.drafts.len() {
            self.drafts.push(Draft::default());
        }
        self.drafts[index].handle = handle;
        self.reset_draft(index);
        Ok(index as i64)
    }

    fn reset_draft(&mut self, index: usize) {
        let draft = &mut self.drafts[index];
        let is_buffered = self.handles[draft.handle as usize].buffering != buffering::NONE;
        draft.bytes.clear();
        draft.room = if is_buffered { DRAFT_LENGTH } else { 1 };
    }

    fn extend_draft(&mut self, index: usize, code: i64) -> Result<i64, Failure> {
        let draft = &mut self.drafts[index];
        let handle = &self.handles[draft.handle as usize];
        let encoded = handle.encoding.encode(code, &mut draft.bytes);
        draft.room -= 1;
        let ends_line = code == i64::from(b'\n') && handle.buffering == buffering::LINES;
        if draft.room == 0 || ends_line || encoded.is_err() {
            self.commit_draft(index)?;
        }
        encoded.map(|()| 0)
    }

    fn commit_draft(&mut self, index: usize) -> Result<i64, Failure> {
        let bytes = std::mem::take(&mut self.drafts[index].bytes);
        let result = self.on_handle(self.drafts[index].handle, |handle| handle.write(&bytes));
        self.drafts[index].bytes = bytes;
        self.reset_draft(index);
        result.map(|()| 0)
    }
}

crate::service::services! {
    /// Opens the path in the scratch buffer, and gives the handle.
    action fn file_open(mode: i64) -> i64 {
        with_table(|table| table.open(MODES[mode as usize], false))
    }
    /// Like `file_open` for reading and writing, but fails if the file exists.
    action fn file_create() -> i64 { with_table(|table| table.open(Mode::ReadWrite, true)) }
    /// Gives a handle for an open descriptor, with the name in the scratch buffer.
    action fn handle_adopt(descriptor: i64, mode: i64) -> i64 {
        with_table(|table| {
            let file = adopt(descriptor as i32).ok_or_else(io::Error::last_os_error)?;
            Ok(table.add(Handle::new(scratch::get(), Some(file), MODES[mode as usize])))
        })
    }
    action fn handle_descriptor(handle: i64) -> i64 {
        with_open(handle, |handle| Ok(handle.open_file()?.as_raw_fd().into()))
    }
    action fn handle_close(handle: i64) -> i64 { with_table(|table| table.close(handle)) }
    /// Gives the address of the C function that closes a handle, and lets its number be used again.
    action fn handle_finaliser() -> i64 { release as *const () as i64 }
    action fn handle_flush(handle: i64) -> i64 {
        with_handle(handle, |handle| handle.check_writable().and_then(|()| handle.flush()).map(|()| 0))
    }
    /// Waits for as long as that takes.
    action fn handle_flush_patiently(handle: i64) -> i64 { waiting::patiently(|| handle_flush(handle)) }
    /// Leaves it in the scratch buffer, and gives its length.
    action fn handle_name(handle: i64) -> i64 { with_handle(handle, |handle| Ok(scratch::set(&handle.name))) }

    action fn handle_put_char(handle: i64, code: i64) -> i64 {
        quickly(|table| table.handles.get_mut(handle as usize)?.put_ascii(code).then_some(0)).unwrap_or_else(|| {
            with_handle(handle, |handle| {
                let mut bytes = Vec::new();
                handle.encoding.encode(code, &mut bytes)?;
                handle.write(&bytes).map(|()| 0)
            })
        })
    }
    /// Starts a string, and gives its draft.
    action fn draft_begin(handle: i64) -> i64 { with_table(|table| table.begin_draft(handle)) }
    action fn draft_put_char(draft: i64, code: i64) -> i64 {
        let common = quickly(|table| {
            let draft = table.drafts.get_mut(draft as usize)?;
            (code < 0x80 && code != i64::from(b'\n') && draft.room > 1).then(|| {
                draft.room -= 1;
                draft.bytes.push(code as u8);
                0
            })
        });
        common.unwrap_or_else(|| with_table(|table| table.extend_draft(draft as usize, code)))
    }
    action fn draft_handle(draft: i64) -> i64 { with_table(|table| Ok(table.drafts[draft as usize].handle)) }
    action fn draft_end(draft: i64) -> i64 {
        with_table(|table| {
            table.spare_drafts.push(draft as usize);
            table.commit_draft(draft as usize)
        })
    }
    action fn handle_put_bytes(handle: i64, address: i64, length: i64) -> i64 {
        with_handle(handle, |handle| handle.write_bytes(memory::bytes(address, length)).map(|()| 0))
    }

    /// Gives how many bytes it has moved: at least one, unless the file has ended or `may_wait` is 0.
    action fn handle_get_bytes(handle: i64, address: i64, room: i64, may_wait: i64) -> i64 {
        with_reader(handle, |handle| {
            if may_wait == 0 && !handle.holds_input() && !input_arrives(handle.open_file()?, 0)? {
                return Ok(0);
            }
            Ok(handle.take_bytes(memory::bytes(address, room))? as i64)
        })
    }
    /// Gives the bytes of the next line with its newline, which are then in the buffer; 0 at the end of the file.
    action fn handle_line_length(handle: i64) -> i64 { with_reader(handle, |handle| Ok(handle.line_length()? as i64)) }
    /// Gives a character, or -1 at the end of the file.
    action fn handle_get_char(handle: i64) -> i64 {
        quickly(|table| table.handles.get_mut(handle as usize).filter(|h| !h.is_semi_closed)?.take_ascii())
            .map_or_else(|| with_reader(handle, Handle::take), i64::from)
    }
    action fn handle_peek_char(handle: i64) -> i64 { with_reader(handle, |handle| Ok(handle.peek()?.0)) }
    /// Gives 1 or 0.
    action fn handle_at_end(handle: i64) -> i64 { with_reader(handle, |handle| Ok((!handle.fill(1)?).into())) }
    /// Gives 1 or 0, or -1 at the end of the file.
    action fn handle_wait(handle: i64, milliseconds: i64) -> i64 {
        let wait = if milliseconds < 0 { waiting::NEVER } else { milliseconds.saturating_mul(1_000_000) };
        with_reader(handle, |handle| await_input(handle, clock::now().saturating_add(wait)))
    }
    action fn handle_wait_until(handle: i64, deadline: i64) -> i64 {
        with_reader(handle, |handle| await_input(handle, deadline))
    }
    /// Keeps the rest of the input for `contents_get_char`.
    action fn contents_begin(handle: i64) -> i64 {
        with_reader(handle, |handle| {
            handle.is_semi_closed = true;
            Ok(0)
        })
    }
    /// Like `handle_get_char`, but gives -3 rather than wait or fail, unless `may_wait` is 1.
    action fn contents_get_char(handle: i64, may_wait: i64) -> i64 {
        let slowly = |handle: &mut Handle| match may_wait == 1 {
            true if handle.is_closed() => Err(Failure::illegal("delayed read on closed handle")),
            false if !handle.holds_character() => Ok(-3),
            _ => handle.take(),
        };
        quickly(|table| table.handles.get_mut(handle as usize)?.take_ascii())
            .map_or_else(|| with_handle(handle, slowly), i64::from)
    }

    /// Gives 0 if it is open, 1 if semi-closed and 2 if closed.
    action fn handle_state(handle: i64) -> i64 {
        with_handle(handle, |handle| Ok(if handle.is_closed() { 2 } else { handle.is_semi_closed.into() }))
    }
    action fn handle_mode(handle: i64) -> i64 { with_open(handle, |handle| Ok(handle.mode as i64)) }
    action fn handle_is_terminal(handle: i64) -> i64 {
        with_handle(handle, |handle| Ok(io::IsTerminal::is_terminal(handle.open_file()?).into()))
    }
    /// Switches echoing on (1) or off (0), or leaves it (-1), and gives its state.
    action fn handle_echo(handle: i64, wanted: i64) -> i64 {
        with_open(handle, |handle| {
            if wanted >= 0 {
                terminal::set_echo(handle.open_file()?, wanted == 1)?;
            }
            Ok(terminal::echoes(handle.open_file()?).into())
        })
    }
    action fn handle_set_crlf(handle: i64, in_input: i64, in_output: i64) -> i64 {
        with_handle(handle, |handle| {
            (handle.reads_crlf, handle.writes_crlf) = (in_input == 1, in_output == 1);
            Ok(0)
        })
    }
    action fn handle_encoding(handle: i64) -> i64 { with_open(handle, |handle| Ok(handle.encoding.0)) }
    /// Whether text and the bytes of the file are the same UTF-8, with no newline translated.
    action fn handle_is_plain(handle: i64) -> i64 {
        with_handle(handle, |handle| Ok((handle.encoding.0 == 0 && !handle.reads_crlf && !handle.writes_crlf).into()))
    }
    action fn handle_set_encoding(handle: i64, encoding: i64) -> i64 {
        with_handle(handle, |handle| handle.set_encoding(Encoding(encoding)).map(|()| 0))
    }
    action fn handle_buffering(handle: i64) -> i64 { with_open(handle, |handle| Ok(handle.buffering)) }
    action fn handle_set_buffering(handle: i64, buffering: i64) -> i64 {
        with_handle(handle, |handle| {
            if handle.is_closed() {
                handle.open_file()?;
            }
            if handle.check_readable().is_ok() {
                terminal::set_line_editing(handle.open_file()?, buffering != buffering::NONE)?;
            }
            handle.buffering = buffering;
            handle.flush().map(|()| 0)
        })
    }
    /// Moves from the start (0), the present place (1) or the end (2), and gives the new place.
    action fn handle_seek(handle: i64, origin: i64, offset: i64) -> i64 {
        let target = [SeekFrom::Start(offset as u64), SeekFrom::Current(offset), SeekFrom::End(offset)];
        with_handle(handle, |handle| Ok(handle.seek(target[origin as usize])? as i64))
    }
    action fn handle_size(handle: i64) -> i64 {
        with_open(handle, |handle| {
            handle.flush()?;
            let metadata = handle.open_file()?.metadata()?;
            let size = metadata.is_file().then_some(metadata.len() as i64);
            size.ok_or(Failure::new(Cause::InappropriateType, "not a regular file"))
        })
    }
    action fn handle_set_size(handle: i64, size: i64) -> i64 {
        with_open(handle, |handle| {
            handle.flush()?;
            handle.open_file()?.set_len(size as u64)?;
            Ok(0)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::failure::FAILED;

    fn open(path: &std::path::Path, mode: Mode) -> i64 {
        scratch::set(path);
        file_open(mode as i64)
    }

    fn draft(handle: i64, text: &str) -> i64 {
        let draft = draft_begin(handle);
        text.chars().for_each(|c| assert_eq!(draft_put_char(draft, c as i64), 0));
        draft
    }

    #[test]
    fn text_survives_a_file_across_buffer_boundaries() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let text = "aλ€😀\n".repeat(3000);
        let writer = open(file.path(), Mode::Write);
        assert_eq!(draft_end(draft(writer, &text)), 0);
        assert_eq!(open(file.path(), Mode::Read), FAILED, "a writer locks the file");
        handle_close(writer);
        let reader = open(file.path(), Mode::Read);
        text.chars().for_each(|c| assert_eq!(handle_get_char(reader), c as i64));
        assert_eq!(handle_get_char(reader), -1);
    }

    #[test]
    fn an_abandoned_string_is_not_written() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let writer = open(file.path(), Mode::Write);
        draft(writer, "lost");
        draft_end(draft(writer, "kept"));
        assert!(flush_all());
        assert_eq!(std::fs::read_to_string(file.path()).unwrap(), "kept");
    }
}
