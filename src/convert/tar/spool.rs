//! Holding a file until its size and holes are known, and that it is whole: tar says these first.

use std::ops::Range;

use super::sparse::MAX_EXTENTS;
use crate::ReadOptions;
use crate::read::stash::{Stash, Stashed};
use crate::tree::Stop;
use crate::tree::contents::Piece;
use crate::tree::{Cause, JobError};

/// More data than this goes to a temporary file.
const IN_MEMORY: usize = 8 << 20;

pub(super) struct Spool {
    stash: Stash,
    /// The start of the data, if it was too much for `recent`, with the length of each piece.
    earlier: Vec<(Stashed, usize)>,
    recent: Vec<u8>,
    pub holes: Vec<Range<u64>>,
    pub size: u64,
}

impl Spool {
    pub(super) fn new(options: &ReadOptions) -> Self {
        Self {
            stash: Stash::new(options).lean(),
            earlier: Vec::new(),
            recent: Vec::new(),
            holes: Vec::new(),
            size: 0,
        }
    }

    pub(super) fn push(&mut self, piece: Piece<'_>) -> Result<(), Stop> {
        let start = self.size;
        self.size = start.saturating_add(piece.len());
        match (piece, self.holes.last_mut()) {
            (Piece::Data(bytes), _) => self.hold(bytes).map_err(JobError::Archive)?,
            (Piece::Hole(_), Some(last)) if last.end == start => last.end = self.size,
            (Piece::Hole(_), _) => self.holes.push(start..self.size),
        }
        match self.holes.len() < MAX_EXTENTS {
            true => Ok(()),
            false => Err(Cause::Refused("it has too many holes for a tar file").into()),
        }
    }

    fn hold(&mut self, bytes: &[u8]) -> crate::Result<()> {
        for part in bytes.chunks(IN_MEMORY) {
            if self.recent.len() + part.len() > IN_MEMORY {
                self.earlier
                    .push((self.stash.put(&self.recent)?, self.recent.len()));
                self.recent.clear();
            }
            self.recent.extend_from_slice(part);
        }
        Ok(())
    }

    /// Gives `sink` all that was pushed.
    pub(super) fn replay(
        mut self,
        mut sink: impl FnMut(Piece<'_>) -> Result<(), JobError>,
    ) -> Result<(), JobError> {
        let (mut holes, mut offset) = (self.holes.iter().peekable(), 0);
        let earlier = (self.earlier.iter()).map(|(piece, len)| self.stash.get(piece, 0..*len));
        for bytes in earlier.chain([Ok(self.recent.into())]) {
            let mut rest = &bytes?[..];
            loop {
                if let Some(hole) = holes.next_if(|it| it.start == offset) {
                    sink(Piece::Hole(hole.end - hole.start))?;
                    offset = hole.end;
                }
                let room = holes.peek().map_or(self.size, |it| it.start) - offset;
                let Some(data @ [_, ..]) = rest.split_off(..room.min(rest.len() as u64) as usize)
                else {
                    break;
                };
                sink(Piece::Data(data))?;
                offset += data.len() as u64;
            }
        }
        Ok(())
    }
}
