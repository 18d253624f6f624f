//! The content of one file in a generation: each chunk is stored only if the archive lacks it.
//!
//! The entry is begun only at its first new chunk. A file that turns out to be the one that the
//! archive has under that name thus leaves no trace.

use std::io::Write;
use std::ops::Range;

use super::Writer;
use crate::format::batch::{Extent, Record};
use crate::format::chunks::HashedChunk;
use crate::write::append::{Chunker, hash};
use crate::{Entry, Header, Result};

#[derive(Debug)]
pub(super) struct SharedFile {
    chunker: Chunker,
    draft: Draft,
}

#[derive(Debug)]
struct Draft {
    header: Header,
    /// Its number, once it is begun.
    number: Option<u64>,
    /// What has no records yet.
    waiting: Vec<Extent>,
    old: Option<Entry>,
    /// The old version's data from the same place on, backwards.
    old_data: Vec<Range<u64>>,
}

impl SharedFile {
    pub(super) fn new(header: &Header, old: Option<Entry>) -> Self {
        let mut old_data = Vec::from_iter(old.iter().flat_map(Entry::data));
        old_data.reverse();
        let draft = Draft {
            header: Header {
                shared: false,
                ..header.clone()
            },
            number: None,
            waiting: Vec::new(),
            old,
            old_data,
        };
        let chunker = Chunker::default();
        Self { chunker, draft }
    }

    pub(super) fn put<W: Write>(&mut self, writer: &mut Writer<W>, bytes: &[u8]) -> Result<()> {
        let put = (self.chunker).put(bytes, |chunk| self.draft.chunk(writer, chunk));
        writer.fatal(put)
    }

    fn end_run<W: Write>(&mut self, writer: &mut Writer<W>) -> Result<()> {
        let flushed = self.chunker.flush(|chunk| self.draft.chunk(writer, chunk));
        writer.fatal(flushed)
    }

    pub(super) fn hole<W: Write>(&mut self, writer: &mut Writer<W>, len: u64) -> Result<()> {
        if len > 0 {
            self.end_run(writer)?;
            self.draft.wait(Extent::Hole(len));
        }
        Ok(())
    }

    /// Returns its number, unless the archive keeps its old entry.
    pub(super) fn finish<W: Write>(
        mut self,
        writer: &mut Writer<W>,
        size: u64,
    ) -> Result<Option<u64>> {
        self.end_run(writer)?;
        let Draft {
            mut header,
            number,
            waiting,
            old,
            ..
        } = self.draft;
        let is_old =
            |old: &Entry| old.has_metadata_of(&header) && old.extents().eq(waiting.iter().cloned());
        let number = match number {
            None if old.as_ref().is_some_and(is_old) => {
                writer.ledger().keep(&header.name, header.stamp);
                return Ok(None);
            }
            None => {
                header.size = Some(size);
                writer.restate(&header, waiting.into_iter())?
            }
            Some(number) => {
                writer.add_extents(waiting.into_iter(), None)?;
                writer.close_file(header.size);
                number
            }
        };
        writer.ledger().write(&header, number, size);
        Ok(Some(number))
    }

    /// Its chunks stay in the archive, since later files may have been given them.
    pub(super) fn abandon<W: Write>(self, writer: &mut Writer<W>) {
        if self.draft.number.is_some() {
            writer.end_run();
            writer.columns.record(Record::Abandon);
        }
    }
}

impl Draft {
    fn wait(&mut self, extent: Extent) {
        match (self.waiting.last_mut(), extent) {
            (Some(Extent::Hole(len)), Extent::Hole(more)) => *len += more,
            (Some(Extent::Data(last)), Extent::Data(next)) if last.end == next.start => {
                last.end = next.end
            }
            (_, extent) => self.waiting.push(extent),
        }
    }

    /// Where the old version has its next bytes. Moves on by `len`.
    fn old_position(&mut self, mut len: u64) -> Option<u64> {
        let position = self.old_data.last()?.start;
        while let Some(run) = self.old_data.last_mut().filter(|_| len > 0) {
            let passed = len.min(run.end - run.start);
            (run.start, len) = (run.start + passed, len - passed);
            self.old_data.pop_if(|run| run.is_empty());
        }
        Some(position)
    }

    fn chunk<W: Write>(&mut self, writer: &mut Writer<W>, chunk: &[u8]) -> Result<()> {
        let (hash, len) = (hash(chunk), chunk.len() as u64);
        let appendix = writer.appendix();
        let found = (appendix.pool).find(&hash, self.old_position(len), &appendix.ledger)?;
        if let Some(range) = found.filter(|it| it.end - it.start == len) {
            self.wait(Extent::Data(range));
            return Ok(());
        }
        if self.number.is_none() {
            writer.bound_entries()?;
            // Only a file whose start is stored here can be recognised by it.
            writer.begin_content(self.header.size.filter(|_| self.waiting.is_empty()))?;
            self.number = Some(writer.columns.next);
            writer.columns.entry(&self.header, None);
        }
        writer.add_extents(self.waiting.drain(..), None)?;
        let own = writer.columns.end_position + writer.run as u64;
        writer.fill(chunk)?;
        let appendix = writer.appendix();
        let start = appendix.descriptor.data_start + own;
        let range = start..start + len;
        appendix.pool.add(HashedChunk { range, hash })
    }
}
