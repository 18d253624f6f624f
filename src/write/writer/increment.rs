//! A writer whose archive is one generation's increment.

use std::fs::File;
use std::io::Write;

use super::{Added, GroupEnd, Writer};
use crate::format::batch::Extent;
#[cfg(feature = "fs")]
use crate::format::batch::Record;
use crate::format::body::Sealed;
use crate::format::header::kind;
use crate::write::append::{Appendix, Closing, Ledger};
use crate::write::blocks::Finished;
use crate::write::output::{ByteSink, Target};
use crate::{Error, Header, Kind, Result, Summary, WriteOptions};

impl Writer<File> {
    /// Adds a generation to the archive in `file`, which is open for reading and writing. An empty
    /// file gets its first.
    ///
    /// The generation has the entries of the newest one, but for those that are added under the same
    /// name or [removed](Self::remove). Content that the archive holds is not stored again. The
    /// level, the protection, the Hamming size and the encryption follow the archive, unless `options`
    /// set them.
    ///
    /// [`finish`](Self::finish) syncs the file, and writes nothing if nothing has changed. If it
    /// fails, or the writer is dropped, the file is cut back to what it was. The file stays locked
    /// until all its handles are closed.
    ///
    /// ```
    /// use bsar::{Archive, Header, Input, Kind, ReadOptions, WriteOptions, Writer};
    ///
    /// let file = tempfile::NamedTempFile::new()?;
    /// for text in ["Buy milk.", "Buy milk and eggs."] {
    ///     let mut writer = Writer::append(file.reopen()?, &WriteOptions::new())?;
    ///     writer.add_file(&Header::new("today", Kind::File), text.as_bytes())?;
    ///     writer.finish()?;
    /// }
    /// let first = Archive::new(Input::open(&file)?, &ReadOptions::new().generation(1))?;
    /// assert_eq!(first.find("today").map(|it| it.size()), Some(9));
    /// assert_eq!(Archive::open(&file)?.generation(), 2);
    /// # Ok::<(), bsar::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`Archive::new`](crate::Archive::new), and [`Error::Io`] of the kind `ResourceBusy`
    /// if another writer has the file.
    pub fn append(file: File, options: &WriteOptions) -> Result<Self> {
        let mut appendix = Appendix::open(file, options)?;
        if let Some(loss) = appendix.loss.take() {
            return Err(loss);
        }
        let options = appendix.options.clone();
        Self::appending(appendix, &options)
    }

    pub(crate) fn appending(mut appendix: Appendix, options: &WriteOptions) -> Result<Self> {
        let file = appendix.transaction.writer()?;
        // After a plain archive, only its start shows that what a power cut leaves is a generation.
        let is_second = appendix.descriptor.index == 1 && appendix.descriptor.plain.is_some();
        let target = is_second.then(|| file.try_clone().map(Target::SyncedStart));
        let output = ByteSink::new(file, target.transpose()?, options.share());
        let role = appendix.role(options);
        let sealer = appendix
            .sealer
            .as_mut()
            .map(|it| (it, appendix.stored_link));
        let mut writer = Self::with_output(output, options, role, sealer)?;
        writer.appendix = Some(Box::new(appendix));
        Ok(writer)
    }
}

impl<W: Write> Writer<W> {
    /// Leaves a name, and all below it, out of the generation that is being
    /// [added](Writer::append). Returns whether there was such an entry.
    ///
    /// # Errors
    /// [`Error::Refused`] for a new archive, and if a hard link that was just added names it.
    pub fn remove(&mut self, name: impl AsRef<[u8]>) -> Result<bool> {
        self.usable()?;
        let appendix = self.appendix.as_mut();
        let ledger = &mut appendix
            .ok_or_else(|| Error::refused("only a generation has removals"))?
            .ledger;
        ledger.may_replace(name.as_ref(), None)?;
        Ok(!name.as_ref().contains(&0) && ledger.remove(name.as_ref()))
    }

    /// `None` for a plain archive.
    #[cfg(feature = "fs")]
    pub(crate) fn generation(&mut self) -> Option<&mut Appendix> {
        self.appendix.as_deref_mut()
    }

    pub(super) fn appendix(&mut self) -> &mut Appendix {
        let appendix = self.appendix.as_mut();
        appendix.expect("only a writer that appends comes here")
    }

    pub(super) fn ledger(&mut self) -> &mut Ledger {
        &mut self.appendix().ledger
    }

    /// Keeps the old entry of a name, which the caller knows to be right.
    pub(crate) fn keep(&mut self, header: &Header) -> Added {
        self.ledger().keep(&header.name, header.stamp);
        Added {
            number: None,
            size: header.size.unwrap_or(0),
            ..self.added(header)
        }
    }

    /// Adds an entry without content to a generation, unless that has it.
    pub(super) fn update(&mut self, header: &Header) -> Result<Added> {
        let old = self.ledger().current(&header.name);
        if old.is_some_and(|it| it.entry.has_metadata_of(header)) {
            return Ok(self.keep(&Header {
                size: None,
                ..header.clone()
            }));
        }
        let added = self.added(header);
        let number = self.restate(header, std::iter::empty())?;
        self.ledger().write(header, number, 0);
        Ok(added)
    }

    /// Adds an entry whose content is in the joint data stream already, and returns its number.
    pub(in crate::write) fn restate(
        &mut self,
        header: &Header,
        extents: impl Iterator<Item = Extent>,
    ) -> Result<u64> {
        header.check()?;
        self.bound_entries()?;
        let number = self.columns.next;
        self.columns.entry(header, None);
        if header.kind == Kind::File {
            self.add_extents(extents, header.size)?;
            self.columns.close();
        }
        Ok(number)
    }

    pub(in crate::write) fn add_removal(&mut self, name: &[u8]) -> Result<()> {
        self.bound_entries()?;
        self.columns.removal(name);
        Ok(())
    }

    /// `size` is the declared one, if these are all the file's extents.
    pub(super) fn add_extents(
        &mut self,
        extents: impl Iterator<Item = Extent>,
        size: Option<u64>,
    ) -> Result<()> {
        for (index, extent) in extents.enumerate() {
            self.end_run();
            // A whole file's one record stays in the block of its entry.
            if index > 0 || size.is_none() {
                self.bound_entries()?;
            }
            self.columns.extent(&extent, size);
        }
        Ok(())
    }

    /// Queues a block of chunk hashes.
    pub(in crate::write) fn add_hashes(&mut self, raw: Vec<u8>) -> Result<()> {
        /// So many pages come to about a megabyte.
        const PAGES_IN_GROUP: usize = 48;
        let hamming = self.blocks.metadata_hamming();
        (self.hashes).push(Sealed::stored(kind::CHUNKS, raw, hamming));
        match self.hashes.len() {
            PAGES_IN_GROUP => self.flush(GroupEnd::Group),
            _ => Ok(()),
        }
    }

    pub(super) fn finish_generation(mut self, mut appendix: Box<Appendix>) -> Result<(W, Summary)> {
        let Appendix {
            transaction,
            descriptor,
            ledger,
            pool,
            ..
        } = &mut *appendix;
        let is_due = ledger.has_changes;
        let mut generation = ledger.close(descriptor.is_full, |closing| match closing {
            _ if !is_due => Ok(()),
            Closing::Restate(header, content) => self.restate(&header, content.extents()).map(drop),
            Closing::Remove(name) => self.add_removal(&name),
        })?;
        (self.summary.entries, self.summary.unpacked_size) = (generation.entries, generation.size);
        if !is_due {
            self.summary.archive_size = transaction.give_up()?;
            return Ok((self.blocks.give_up(), self.summary));
        }
        pool.finish(|raw| self.add_hashes(raw))?;
        let Finished {
            output,
            mut summary,
            commit,
            ..
        } = self.finish_archive()?;
        summary.archive_size = transaction.commit(commit.expect("it is an increment"))?;
        (generation.number, generation.time) = (descriptor.number.into(), descriptor.time);
        generation.stored_size = summary.archive_size - transaction.start;
        summary.generation = Some(generation);
        Ok((output, summary))
    }
}

/// For data that the entries refer to from elsewhere. An abandoned file stands for it.
#[cfg(feature = "fs")]
impl<W: Write> Writer<W> {
    pub(in crate::write) fn begin_filler(&mut self) -> Result<()> {
        self.bound_entries()?;
        self.columns.entry(&Header::new("data", Kind::File), None);
        Ok(())
    }

    /// `starts_file` says that a file starts with these bytes, which helps to recode them.
    pub(in crate::write) fn add_filler(&mut self, bytes: &[u8], starts_file: bool) -> Result<()> {
        if !self.copied.is_empty() {
            self.flush(GroupEnd::Group)?;
        }
        if starts_file {
            self.file_starts.push(self.block.len());
        }
        self.fill(bytes)
    }

    /// Adds a data block that is coded already.
    pub(in crate::write) fn copy_filler(&mut self, block: Sealed) -> Result<()> {
        self.hold_block(false);
        (self.columns).record(Record::Data(block.header.raw_len.into()));
        self.held_bytes += block.header.stored_len();
        self.copied.push(block);
        match self.held_bytes >= super::GROUP_BYTES || self.columns.is_full() {
            true => self.flush(GroupEnd::Group),
            false => Ok(()),
        }
    }

    pub(in crate::write) fn end_filler(&mut self) {
        self.end_run();
        self.columns.record(Record::Abandon);
    }
}
