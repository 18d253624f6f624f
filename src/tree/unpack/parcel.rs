//! A small file with all that it takes to make it, on any thread.

use std::ops::Range;

use crate::Entry;

use super::metadata::Metadata;
use super::setter::{Setter, SetterRules};
use crate::read::Chunk;
use crate::sys::{Dir, FileId, Handle, Links, NewFile};
use crate::tree::batches::Batch;
use crate::tree::contents::{Content, Piece};
use crate::tree::observer::Deferred;
use crate::tree::{Cause, Stop};

/// A larger file is written as it is decoded.
pub(super) const MAX_SIZE: u64 = 4 << 20;
/// A shorter piece is copied.
const MIN_LENT: usize = 4096;
/// So is all of a smaller block, since the files that borrow from a block are awaited at its end.
const MIN_LENDER: u64 = 4 << 20;

pub(super) struct Parcel {
    /// The thread that makes the file leaves it alone: its counts would go back and forth between cores.
    pub entry: Entry,
    /// Where the file's name is in the batch's data.
    pub name: Range<usize>,
    pub first_mode: u32,
    pub metadata: Metadata,
    pub rules: SetterRules,
    pub content: ParcelContent,
    /// The file, once it has its name.
    pub made: Option<FileId>,
}

/// Bytes of a batch's data, with other pieces among them.
pub(super) struct ParcelContent {
    data: Range<usize>,
    /// Each with where in the batch's data it comes.
    inserts: Vec<(usize, Insert)>,
}

enum Insert {
    Hole(u64),
    /// Bytes that are still in their block.
    Lent(Chunk),
}

impl ParcelContent {
    /// Takes all of `content`, and appends its bytes to `data`. It may leave them in one block
    /// instead: `lender` says where that starts, and is set if there is none yet.
    pub(super) fn gather(
        content: &mut Content,
        data: &mut Vec<u8>,
        lender: &mut Option<u64>,
    ) -> Result<Self, Stop> {
        let (start, mut inserts) = (data.len(), Vec::new());
        while let Some(piece) = content.next()? {
            match (piece, inserts.last_mut()) {
                (Piece::Data(bytes), _) if bytes.len() < MIN_LENT => data.extend_from_slice(bytes),
                (Piece::Data(_), _) => {
                    let lent = content.scan().lend();
                    let (bytes, block) = lent.ok_or(Cause::Refused("its data is gone"))?;
                    let block = block.filter(|it| it.end - it.start >= MIN_LENDER);
                    match block.is_some_and(|it| *lender.get_or_insert(it.start) == it.start) {
                        true => inserts.push((data.len(), Insert::Lent(bytes))),
                        false => data.extend_from_slice(&bytes),
                    }
                }
                (Piece::Hole(len), Some((at, Insert::Hole(last)))) if *at == data.len() => {
                    *last += len;
                }
                (Piece::Hole(len), _) => inserts.push((data.len(), Insert::Hole(len))),
            }
        }
        let data = start..data.len();
        Ok(Self { data, inserts })
    }

    pub(super) fn pieces<'d>(&'d self, data: &'d [u8]) -> impl Iterator<Item = Piece<'d>> {
        let inserts = self.inserts.iter().map(|(at, insert)| match insert {
            Insert::Hole(len) => (*at, Piece::Hole(*len)),
            Insert::Lent(bytes) => (*at, Piece::Data(bytes)),
        });
        let mut start = self.data.start;
        let ends = inserts.chain([(self.data.end, Piece::Hole(0))]);
        let pieces = ends.flat_map(move |(end, insert)| {
            [
                Piece::Data(&data[std::mem::replace(&mut start, end)..end]),
                insert,
            ]
        });
        pieces.filter(|piece| piece.len() > 0)
    }
}

/// A new file, filled piece by piece.
pub(super) struct Filling {
    new: NewFile,
    pub size: u64,
    written: u64,
}

impl Filling {
    pub(super) fn new(new: NewFile) -> Self {
        let (size, written) = (0, 0);
        Self { new, size, written }
    }

    pub(super) fn add(&mut self, piece: Piece<'_>) -> Result<(), Stop> {
        let offset = self.size;
        self.size = offset.saturating_add(piece.len());
        if let Piece::Data(bytes) = piece {
            (self.new.write_at(bytes, offset)).map_err(Stop::io("write"))?;
            self.written = self.size;
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<NewFile, Stop> {
        if self.written < self.size {
            (self.new.file().set_len(self.size)).map_err(Stop::io("write"))?;
        }
        Ok(self.new)
    }
}

pub(super) fn make_all(batch: &mut Batch<Parcel>) {
    for (dir, parcel) in &mut batch.files {
        parcel.made = parcel.make(dir, &batch.data);
    }
}

impl Parcel {
    /// `None` if anything stands in the way or would have to be said. No trace is left then, since
    /// the file has no name until it is whole.
    fn make(&self, dir: &Dir, data: &[u8]) -> Option<FileId> {
        let name = &data[self.name.clone()];
        // No probe has looked at the name.
        if self.rules.overwrites && dir.stat(name, Links::Keep).is_ok() {
            return None;
        }
        let mut filling = Filling::new(NewFile::nameless(dir, self.first_mode)?);
        (self.content.pieces(data).try_for_each(|it| filling.add(it))).ok()?;
        let new = filling.finish().ok()?;
        let (file, problems) = (Handle::Open(new.file()), Deferred::default());
        let stat = file.stat().ok()?;
        (Setter::new(self.rules, &problems).apply(file, &stat, &self.metadata, name)).ok()?;
        problems.is_empty().then_some(())?;
        new.finish().ok()?.publish(name).ok()?;
        Some(stat.id)
    }
}
