//! The content of one file, on its way into blocks.

use std::io::{self, Read, Write};
use std::mem;

use super::shared_file::SharedFile;
use super::{Added, Writer};
use crate::format::{MAX_SIZE, batch::Record};
use crate::{Error, Header, Kind, Result};

/// Takes the content of one file, through [`Write`] or the methods below.
///
/// Dropping it unfinished abandons the entry: readers pass over it, and the archive stays valid.
#[derive(Debug)]
pub struct FileWriter<'a, W: Write> {
    writer: &'a mut Writer<W>,
    /// `None` once the entry is finished or abandoned.
    added: Option<Added>,
    declared: Option<u64>,
    size: u64,
    /// A hole that has no record yet, since the next one may extend it.
    hole: u64,
    /// In a generation, it takes all the content.
    shared: Option<SharedFile>,
}

impl<W: Write> Writer<W> {
    /// Adds a file, reading `content` to its end.
    pub fn add_file(&mut self, header: &Header, content: impl Read) -> Result<Added> {
        let mut file = self.begin_file(header)?;
        file.read_from(content)?;
        file.finish()
    }

    /// Begins a file whose content comes in pieces.
    pub fn begin_file(&mut self, header: &Header) -> Result<FileWriter<'_, W>> {
        if header.kind != Kind::File {
            return Err(Error::refused("only a file has content"));
        }
        self.prepare(header)?;
        if let Some(appendix) = &self.appendix {
            let old = appendix.ledger.current(&header.name);
            let shared = SharedFile::new(header, old.map(|it| it.entry.clone()));
            let added = self.added(header);
            return Ok(FileWriter::new(self, added, header.size, Some(shared)));
        }
        if header.size != Some(0) {
            self.begin_content(header.size)?;
        }
        let mut added = self.describe(header);
        added.content = added.number.filter(|_| header.shared);
        Ok(FileWriter::new(self, added, header.size, None))
    }
}

impl<'a, W: Write> FileWriter<'a, W> {
    fn new(
        writer: &'a mut Writer<W>,
        added: Added,
        declared: Option<u64>,
        shared: Option<SharedFile>,
    ) -> Self {
        Self {
            writer,
            added: Some(added),
            declared,
            size: 0,
            hole: 0,
            shared,
        }
    }

    /// Reads `source` to its end, straight into the block, and returns the number of bytes.
    ///
    /// # Errors
    /// [`Error::Source`] if `source` fails or passes the declared size. That abandons the entry.
    pub fn read_from(&mut self, mut source: impl Read) -> Result<u64> {
        self.usable()?;
        let before = self.size;
        if self.shared.is_some() {
            return self.read_in_pieces(source).map(|()| self.size - before);
        }
        loop {
            let room = self.writer.room()?;
            if room == 0 || self.hole > 0 {
                // A block or a hole ends only when data follows, so look one byte ahead.
                let mut byte = Vec::with_capacity(1);
                let read = source.by_ref().take(1).read_to_end(&mut byte);
                if read.map_err(|error| self.fail(error))? == 0 {
                    break;
                }
                self.put(&byte)?;
                continue;
            }
            // One byte more than is allowed shows that the file has grown.
            let wanted = (self.allowed() + 1).min(room as u64);
            let filled = self.writer.block.len();
            let read = source
                .by_ref()
                .take(wanted)
                .read_to_end(&mut self.writer.block);
            self.writer.run += self.writer.block.len() - filled;
            let read = read.map_err(|error| self.fail(error))? as u64;
            self.grow(read)?;
            if read < wanted {
                break;
            }
        }
        Ok(self.size - before)
    }

    fn read_in_pieces(&mut self, mut source: impl Read) -> Result<()> {
        const PIECE: u64 = 256 << 10;
        let mut piece = Vec::new();
        loop {
            piece.clear();
            let read = source.by_ref().take(PIECE).read_to_end(&mut piece);
            let read = read.map_err(|error| self.fail(error))?;
            self.put(&piece)?;
            if (read as u64) < PIECE {
                return Ok(());
            }
        }
    }

    /// Adds `len` zeros that take no space, here or where the file is restored.
    pub fn hole(&mut self, len: u64) -> Result<()> {
        self.usable()?;
        self.grow(len)?;
        match &mut self.shared {
            Some(shared) => shared.hole(self.writer, len)?,
            None => self.hole += len,
        }
        Ok(())
    }

    /// Ends the file.
    ///
    /// # Errors
    /// [`Error::Source`] if it is shorter than declared. That abandons the entry.
    pub fn finish(mut self) -> Result<Added> {
        self.usable()?;
        if let Some(declared) = self.declared.filter(|&it| it != self.size) {
            let size = self.size;
            let reason = format!("it shrank from {declared} to {size} bytes while it was read");
            return Err(self.fail(io::Error::new(io::ErrorKind::UnexpectedEof, reason)));
        }
        let mut added = self.added.take().ok_or_else(abandoned)?;
        match self.shared.take() {
            Some(shared) => added.number = shared.finish(self.writer, self.size)?,
            None => {
                self.end_hole();
                self.writer.close_file(self.declared);
            }
        }
        added.size = self.size;
        Ok(self.writer.count(added))
    }

    /// Gives the entry up, as dropping it does.
    pub fn abandon(self) {}

    fn usable(&self) -> Result<()> {
        self.writer.usable()?;
        self.added.as_ref().map(drop).ok_or_else(abandoned)
    }

    fn allowed(&self) -> u64 {
        self.declared.unwrap_or(MAX_SIZE) - self.size
    }

    fn grow(&mut self, len: u64) -> Result<()> {
        if len > self.allowed() {
            let limit = self.declared.unwrap_or(MAX_SIZE);
            let reason = format!("it grew past {limit} bytes while it was read");
            return Err(self.fail(io::Error::new(io::ErrorKind::InvalidData, reason)));
        }
        self.size += len;
        Ok(())
    }

    fn end_hole(&mut self) {
        if self.hole > 0 {
            self.writer.end_run();
            self.writer
                .columns
                .record(Record::Hole(mem::take(&mut self.hole)));
        }
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.grow(bytes.len() as u64)?;
        if let Some(shared) = &mut self.shared {
            return shared.put(self.writer, bytes);
        }
        if self.hole > 0 && !bytes.is_empty() {
            self.end_hole();
            self.writer.bound_entries()?;
        }
        self.writer.fill(bytes)
    }

    fn fail(&mut self, error: io::Error) -> Error {
        self.give_up();
        Error::Source(error)
    }

    /// Takes back the content that has no record yet. The rest stays in the archive, unused.
    fn give_up(&mut self) {
        if let Some(shared) = self.shared.take() {
            self.added = None;
            shared.abandon(self.writer);
        } else if self.added.take().is_some() {
            let writer = &mut *self.writer;
            let kept = writer.block.len() - mem::take(&mut writer.run);
            writer.block.truncate(kept);
            writer.columns.record(Record::Abandon);
        }
    }
}

fn abandoned() -> Error {
    Error::refused("the entry was abandoned after an earlier error")
}

impl<W: Write> Write for FileWriter<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.usable()?;
        self.put(bytes)?;
        Ok(bytes.len())
    }

    /// Does nothing: where blocks end must not depend on how the content arrives.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Write> Drop for FileWriter<'_, W> {
    fn drop(&mut self) {
        self.give_up();
    }
}
