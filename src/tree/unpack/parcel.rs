//! A small file with all that it takes to make it, on any thread.

use std::ops::Range;

use crate::Entry;

use super::metadata::Metadata;
use super::setter::{Setter, SetterRules};
use crate::sys::{Dir, FileId, Handle, Links, NewFile};
use crate::tree::Stop;
use crate::tree::batches::Batch;
use crate::tree::contents::{Content, Piece};
use crate::tree::observer::Deferred;

/// A larger file is written as it is decoded.
pub(super) const MAX_SIZE: u64 = 4 << 20;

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

/// Bytes of a batch's data, with holes among them.
pub(super) struct ParcelContent {
    data: Range<usize>,
    /// Where in the batch's data each comes, and its length.
    holes: Vec<(usize, u64)>,
}

impl ParcelContent {
    /// Takes all of `content`, and appends its bytes to `data`.
    pub(super) fn gather(content: &mut Content, data: &mut Vec<u8>) -> Result<Self, Stop> {
        let (start, mut holes) = (data.len(), Vec::new());
        while let Some(piece) = content.next()? {
            match (piece, holes.last_mut()) {
                (Piece::Data(bytes), _) => data.extend_from_slice(bytes),
                (Piece::Hole(len), Some((at, last))) if *at == data.len() => *last += len,
                (Piece::Hole(len), _) => holes.push((data.len(), len)),
            }
        }
        let data = start..data.len();
        Ok(Self { data, holes })
    }

    pub(super) fn pieces<'d>(&self, data: &'d [u8]) -> impl Iterator<Item = Piece<'d>> {
        let mut start = self.data.start;
        let ends = self.holes.iter().copied().chain([(self.data.end, 0)]);
        let pieces = ends.flat_map(move |(end, hole)| {
            let bytes = &data[std::mem::replace(&mut start, end)..end];
            [Piece::Data(bytes), Piece::Hole(hole)]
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
