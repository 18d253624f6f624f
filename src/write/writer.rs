//! Takes entries and their content, and cuts them into blocks.

mod file;
mod increment;
mod shared_file;

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::{fmt, mem};

use super::{
    Header, Summary, WriteOptions,
    blocks::{BlockWriter, Finished},
    encrypted::Sealer,
    mapped::Mapped,
    outlet::Outlet,
    output::{ByteSink, Target},
    plan::BlockPlan,
};
use super::{
    append::Appendix,
    identity::{Link, Role},
};
use crate::codec::memory;
use crate::codec::recode::Splitter;
use crate::format::{batch::Record, body::Sealed, columns::Columns};
use crate::{Error, Kind, Result};
pub use file::FileWriter;

/// A data block ends once entries of this weight wait for it, since the reader of a stream has to
/// hold them all until the block arrives.
const MAX_WAITING_WEIGHT: usize = 16 << 20;
/// Small data blocks share one entries block until they come to this size.
const GROUP_BYTES: usize = 1 << 20;
/// A recoded stream goes on in the next block only at the end of a group, which is worth it for blocks
/// of this size.
const MIN_CONTINUED: usize = 200 << 10;

/// An entry that has been written, for copies and hard links to name.
#[derive(Clone, Debug)]
pub struct Added {
    /// `None` if a generation carries it over.
    number: Option<u64>,
    name: Box<[u8]>,
    kind: Kind,
    size: u64,
    /// The shared entry that holds its content.
    content: Option<u64>,
    /// Tells one writer's entries from another's.
    writer: Arc<()>,
}

impl Added {
    /// The file's size, holes included.
    pub fn size(&self) -> u64 {
        self.size
    }
}

struct HeldBlock {
    bytes: Vec<u8>,
    file_starts: Vec<usize>,
    /// Whether it is likely to be coded alone.
    alone: bool,
}

/// What ends with an entries block.
#[derive(Clone, Copy, PartialEq, Eq)]
enum GroupEnd {
    /// Only its group, and the last data block of that ends within a file.
    WithinFile,
    Group,
    Archive,
}

/// Writes an archive, coding its blocks on the current rayon pool.
///
/// After [`Error::Source`] or [`Error::Refused`] the writer can go on; any other error is final.
/// The archive is complete only after [`finish`](Self::finish).
///
/// ```
/// use bsar::{Header, Kind, WriteOptions, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &WriteOptions::new())?;
/// writer.add(&Header::new("notes", Kind::Dir))?;
/// writer.add_file(&Header::new("notes/today", Kind::File), &b"Buy milk."[..])?;
/// let (bytes, summary) = writer.finish()?;
/// assert_eq!((summary.entries, summary.archive_size), (2, bytes.len() as u64));
/// # Ok::<(), bsar::Error>(())
/// ```
pub struct Writer<W: Write> {
    blocks: BlockWriter<W>,
    plan: BlockPlan,
    /// `None` if nothing is recoded.
    splitter: Option<Splitter>,
    columns: Columns,
    /// The data block being filled.
    block: Vec<u8>,
    /// Where files start in it.
    file_starts: Vec<usize>,
    /// The bytes at the end of `block` that no record describes yet.
    run: usize,
    /// The weight of the entries blocks that were queued while `block` held data.
    waiting_weight: usize,
    /// Data blocks whose entries are still in `columns`.
    held: Vec<HeldBlock>,
    held_bytes: usize,
    /// Finished blocks of chunk hashes, which go before those, and of data, which go after them.
    hashes: Vec<Sealed>,
    copied: Vec<Sealed>,
    /// Set if it adds a generation to a file.
    appendix: Option<Box<Appendix>>,
    summary: Summary,
    identity: Arc<()>,
    /// The error that ended it.
    failure: Option<Error>,
}

impl Writer<File> {
    /// Writes to a file, through mapped windows if it is empty and open for reading too, and the
    /// system allows it. Syncing and renaming the file are left to the caller.
    pub fn to_file(file: File, options: &WriteOptions) -> Result<Self> {
        let mapped = options
            .mmap
            .then(|| Mapped::new(&file))
            .flatten()
            .map(Target::Mapped);
        Self::plain(ByteSink::new(file, mapped, options.share()), options)
    }
}

impl<W: Write> Writer<W> {
    /// Writes to anything, a pipe included. It buffers, and never seeks.
    pub fn new(output: W, options: &WriteOptions) -> Result<Self> {
        Self::plain(ByteSink::new(output, None, options.share()), options)
    }

    fn plain(sink: ByteSink<W>, options: &WriteOptions) -> Result<Self> {
        options.check()?;
        let mut sealer = Sealer::new(options)?;
        Self::with_output(
            sink,
            options,
            Role::Plain,
            sealer.as_mut().map(|it| (it, Link::default())),
        )
    }

    /// With a `sealer` it is encrypted, and the link is the outer archive's.
    pub(super) fn with_output(
        sink: ByteSink<W>,
        options: &WriteOptions,
        role: Role,
        sealer: Option<(&mut Sealer, Link)>,
    ) -> Result<Self> {
        options.check()?;
        let encryptor =
            sealer.map(|(it, link)| it.next(role.descriptor().map(|it| (it, link)), options));
        Ok(Self {
            blocks: BlockWriter::new(Outlet::new(sink, encryptor.transpose()?), options, role),
            plan: BlockPlan::new(options),
            splitter: options
                .recoding()
                .map(|_| Splitter::new(options.max_block())),
            columns: match role {
                Role::Plain => Columns::default(),
                Role::Increment { .. } => Columns::for_increment(),
            },
            block: Vec::new(),
            file_starts: Vec::new(),
            run: 0,
            waiting_weight: 0,
            held: Vec::new(),
            held_bytes: 0,
            hashes: Vec::new(),
            copied: Vec::new(),
            appendix: None,
            summary: Summary::default(),
            identity: Arc::default(),
            failure: None,
        })
    }

    /// Adds an entry without content: a directory, symlink, FIFO, device or empty file.
    pub fn add(&mut self, header: &Header) -> Result<Added> {
        match header.kind {
            Kind::File => self.add_file(header, io::empty()),
            Kind::HardLink => Err(Error::refused("a hard link needs `add_hard_link`")),
            _ => {
                self.prepare(header)?;
                if self.appendix.is_some() {
                    return self.update(header);
                }
                let added = self.describe(header);
                Ok(self.count(added))
            }
        }
    }

    /// Adds a file with the content of `source`, which must have been [shared](Header::shared) or
    /// be a copy itself. The content is not stored again. A generation finds its copies by
    /// itself, and refuses this.
    pub fn add_copy(&mut self, header: &Header, source: &Added) -> Result<Added> {
        if self.appendix.is_some() {
            return Err(Error::refused(
                "a generation takes a copy like any other file",
            ));
        }
        let (Kind::File, Some(content)) = (header.kind, self.own(source)?.content) else {
            return Err(Error::refused("a copy must be a file, of a shared file"));
        };
        let header = Header {
            size: Some(source.size),
            shared: false,
            ..header.clone()
        };
        self.prepare(&header)?;
        let mut added = self.describe(&header);
        (added.size, added.content) = (source.size, source.content);
        self.columns.record(Record::Copy(content));
        Ok(self.count(added))
    }

    /// Adds another name for `source`, and returns `source` again. The header's kind is ignored.
    pub fn add_hard_link(&mut self, header: &Header, source: &Added) -> Result<Added> {
        if self.own(source)?.kind == Kind::Dir {
            return Err(Error::refused("a hard link cannot name a directory"));
        }
        let header = Header {
            kind: Kind::HardLink,
            link_target: source.name.to_vec(),
            ..header.clone()
        };
        self.prepare(&header)?;
        if let Some(appendix) = &mut self.appendix {
            appendix.ledger.link_to(&source.name, source.number)?;
            // Such a link is to its own name, as tar writes it for a file that is given twice.
            if header.name == *source.name {
                return Ok(source.clone());
            }
            appendix
                .ledger
                .may_replace(&header.name, Some(header.kind))?;
            return self.update(&header).map(|_| source.clone());
        }
        self.columns.entry(&header, source.number);
        self.summary.entries += 1;
        Ok(source.clone())
    }

    /// Writes the rest of the archive, and returns the flushed output.
    pub fn finish(mut self) -> Result<(W, Summary)> {
        self.usable()?;
        match self.appendix.take() {
            Some(appendix) => self.finish_generation(appendix),
            None => (self.finish_archive()).map(|it| (it.output, it.summary)),
        }
    }

    pub(super) fn finish_archive(mut self) -> Result<Finished<W>> {
        self.hold_block(true);
        self.block = Vec::new();
        // No entry tells of hashes. At the end of the front, a repair could not know that they are lost.
        if !self.hashes.is_empty() && self.held_bytes == 0 {
            self.queue(GroupEnd::Group)?;
        }
        self.queue(GroupEnd::Archive)?;
        self.blocks.finish(self.columns.next, self.summary)
    }

    fn own<'a>(&self, source: &'a Added) -> Result<&'a Added> {
        match Arc::ptr_eq(&source.writer, &self.identity) {
            true => Ok(source),
            false => Err(Error::refused("the source belongs to another archive")),
        }
    }

    fn usable(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |it| Err(it.again()))
    }

    /// Remembers an error after which the archive cannot be completed.
    fn fatal<T>(&mut self, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| self.failure = Some(error.again()))
    }

    /// Checks a header and makes room for it.
    fn prepare(&mut self, header: &Header) -> Result<()> {
        self.usable()?;
        header.check()?;
        match &self.appendix {
            // A hard link is checked against its source.
            Some(_) if header.kind == Kind::HardLink => Ok(()),
            Some(appendix) => appendix.ledger.may_replace(&header.name, Some(header.kind)),
            None => self.bound_entries(),
        }
    }

    fn describe(&mut self, header: &Header) -> Added {
        let added = self.added(header);
        self.columns.entry(header, None);
        added
    }

    /// The next entry, if it has this header.
    fn added(&self, header: &Header) -> Added {
        Added {
            number: Some(self.columns.next),
            name: header.name.as_slice().into(),
            kind: header.kind,
            size: 0,
            content: None,
            writer: Arc::clone(&self.identity),
        }
    }

    fn count(&mut self, added: Added) -> Added {
        self.summary.entries += 1;
        self.summary.unpacked_size = self.summary.unpacked_size.saturating_add(added.size);
        added
    }

    /// Ends the entries block if it is full.
    fn bound_entries(&mut self) -> Result<()> {
        if !self.columns.is_full() {
            return Ok(());
        }
        if !self.block.is_empty() {
            self.waiting_weight += self.columns.weight;
        }
        if self.waiting_weight >= MAX_WAITING_WEIGHT {
            self.hold_block(false);
        }
        self.flush(GroupEnd::Group)
    }

    fn end_run(&mut self) {
        if self.run > 0 {
            let len = mem::take(&mut self.run);
            self.columns.record(Record::Data(len as u64));
        }
    }

    /// Ends the data block, which then waits for its entries.
    fn hold_block(&mut self, last: bool) {
        self.end_run();
        self.waiting_weight = 0;
        let len = self.block.len();
        if len == 0 {
            return;
        }
        // A large buffer is dear to set up, so a small block moves out of it.
        let block = match len < GROUP_BYTES {
            true => self.block.clone(),
            false => mem::take(&mut self.block),
        };
        self.block.clear();
        self.held.push(HeldBlock {
            bytes: block,
            file_starts: mem::take(&mut self.file_starts),
            alone: self.plan.end_block(len, last),
        });
        self.held_bytes += len;
    }

    /// `goes_on` says that the file at hand has more bytes.
    fn end_block(&mut self, goes_on: bool) -> Result<()> {
        let may_cut_piece = goes_on && self.splitter.is_some() && self.block.len() >= MIN_CONTINUED;
        self.hold_block(false);
        let is_full = self.held_bytes >= GROUP_BYTES || self.columns.is_full();
        match is_full || may_cut_piece {
            true if goes_on => self.flush(GroupEnd::WithinFile),
            true => self.flush(GroupEnd::Group),
            false => Ok(()),
        }
    }

    /// Queues the entries block, and the data blocks that it completes the description of.
    fn queue(&mut self, ending: GroupEnd) -> Result<()> {
        let (held, last) = (mem::take(&mut self.held), ending == GroupEnd::Archive);
        self.held_bytes = 0;
        self.blocks.push_entries(self.columns.take(last));
        (self.hashes.drain(..)).for_each(|block| self.blocks.push_sealed(block));
        for (
            left,
            HeldBlock {
                bytes,
                file_starts,
                alone,
            },
        ) in (0..held.len()).rev().zip(held)
        {
            let Some(splitter) = &mut self.splitter else {
                self.blocks.push_data(bytes.into(), alone);
                continue;
            };
            splitter.begin(
                bytes,
                file_starts,
                left == 0 && ending == GroupEnd::WithinFile,
            );
            while let Some(block) = splitter.next_block()? {
                self.blocks.push_data(block, alone && splitter.is_done());
                // The text of its pieces is in memory from here on.
                if !splitter.is_done() {
                    self.blocks.make_room()?;
                }
            }
            let rest = splitter.take_rest();
            if !rest.is_empty() {
                self.plan.carry(rest.len());
                self.block = rest;
            }
        }
        (self.copied.drain(..)).for_each(|block| self.blocks.push_sealed(block));
        self.blocks.end_group(last)
    }

    fn flush(&mut self, ending: GroupEnd) -> Result<()> {
        let written = self.queue(ending).and_then(|()| self.blocks.make_room());
        self.fatal(written)
    }

    /// Prepares the data block for a file's content, which may have a known `size`.
    fn begin_content(&mut self, size: Option<u64>) -> Result<()> {
        if self.plan.ends_before(self.block.len(), size) {
            self.end_block(false)?;
        }
        self.plan.begin_file(size);
        // A file that was given up may have left its start behind.
        let filled = self.block.len();
        while self.file_starts.pop_if(|start| *start >= filled).is_some() {}
        self.file_starts.push(filled);
        Ok(())
    }

    /// Adds bytes of the open file to the data stream.
    fn fill(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(self.room()?.min(bytes.len()));
            if now.is_empty() {
                self.end_block(true)?;
            }
            self.block.extend_from_slice(now);
            self.run += now.len();
            bytes = later;
        }
        Ok(())
    }

    /// Ends the open file, which may have a `declared` size.
    fn close_file(&mut self, declared: Option<u64>) {
        match declared.filter(|&size| size == self.run as u64) {
            Some(size) => self.columns.record(Record::Whole(size)),
            None => {
                self.end_run();
                self.columns.record(Record::End);
            }
        }
        self.run = 0;
    }

    /// The bytes that the data block can still take, with memory for them.
    fn room(&mut self) -> Result<usize> {
        let limit = self.plan.limit();
        if self.block.is_empty() && self.block.capacity() < limit {
            self.block = Vec::new();
            self.block = self.fatal(memory::reserve(limit).map_err(Error::from))?;
        }
        Ok(limit.saturating_sub(self.block.len()))
    }
}

impl<W: Write> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("entries", &self.summary.entries)
            .finish_non_exhaustive()
    }
}
