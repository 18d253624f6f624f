//! The places where one generation meets the next. No stored content can look like them, as they
//! hold the marker.

use crate::Result;
use crate::ecc::hamming::Fix;
use crate::format::generation::{COMMIT_LEN, Commit};
use crate::format::header::{self, HEADER_LEN, MARKER, Marked, START_LEN};
use crate::format::mask::find_marker;
use crate::read::chunk::Chunk;
use crate::read::frame::{Frame, read_marked};
use crate::read::raw::Raw;
use crate::read::search::Reader;

/// Where a header has its archive's id.
const ID: std::ops::Range<usize> = 6..10;
/// A start, and the header after it up to its id. Even the smallest page holds that much.
const SIGNATURE_LEN: usize = START_LEN + ID.end;

/// A commit record, and the bits that its parity has corrected.
pub(super) type FoundCommit = (Commit, Vec<Fix>);

pub(super) fn commit_ending_at(raw: &Raw, end: u64) -> Result<Option<FoundCommit>> {
    let Some(start) = end.checked_sub(COMMIT_LEN) else {
        return Ok(None);
    };
    Ok(Commit::read(&raw.read(start, COMMIT_LEN as usize)?))
}

fn id_in(header: &[u8]) -> Option<u32> {
    // What is left of a commit record has a plain archive's id in that place.
    let is_header = header.starts_with(&MARKER) && header.get(MARKER.len()) != Some(&Commit::KIND);
    let id = header.get(ID).filter(|_| is_header)?;
    Some(u32::from_le_bytes(id.try_into().ok()?))
}

/// The id of the archive that starts at `offset`, if one plainly does.
pub(super) fn signature_at(raw: &Raw, offset: u64) -> Result<Option<u32>> {
    let bytes = raw.read(offset, SIGNATURE_LEN)?;
    Ok(bytes.strip_prefix(&header::start()).and_then(id_in))
}

/// Whether `found` may be `due` with some of it never written.
pub(crate) fn is_unwritten(found: &[u8], due: &[u8]) -> bool {
    (found.iter().zip(due)).all(|(&found, &due)| found == due || found == 0)
}

/// The block at `offset`, if it is a good entries block.
pub(super) fn entries_at(read: &mut Reader, offset: u64) -> Result<Option<Frame>> {
    let Some((Marked::Block(header), mut wrong)) = read_marked(&read(offset, HEADER_LEN)?, offset)
    else {
        return Ok(None);
    };
    if !header.has_entries() || header.check().is_err() {
        return Ok(None);
    }
    let stored = read(offset + HEADER_LEN as u64, header.stored_len() - HEADER_LEN)?;
    Ok(Frame::open(header, &stored, false, &mut wrong).unwrap_or(None))
}

pub(super) enum Mark {
    Commit(Commit),
    /// The start of an archive with this id.
    Signature(u32),
    /// Any other header or footer, with the id that it seems to have.
    Header(u32),
}

/// Finds marks from an offset down.
pub(super) struct Marks<'a> {
    raw: &'a Raw,
    /// All markers that start here or later have been found.
    searched_from: u64,
    step: u64,
    found: Vec<u64>,
}

impl<'a> Marks<'a> {
    const MAX_STEP: u64 = 4 << 20;

    pub(super) fn before(raw: &'a Raw, end: u64) -> Self {
        Self {
            raw,
            searched_from: end,
            step: 4 << 10,
            found: Vec::new(),
        }
    }

    /// The next mark, and its offset.
    pub(super) fn next(&mut self) -> Result<Option<(u64, Mark)>> {
        loop {
            while let Some(offset) = self.found.pop() {
                if let Some(mark) = self.mark_at(offset)? {
                    return Ok(Some(mark));
                }
            }
            if self.searched_from == 0 {
                return Ok(None);
            }
            let start = self.searched_from.saturating_sub(self.step);
            let len = (self.searched_from - start) as usize + MARKER.len() - 1;
            let (window, mut at): (Chunk, _) = (self.raw.read(start, len)?, 0);
            while let Some(found) = find_marker(&window[at..]) {
                self.found.push(start + (at + found) as u64);
                at += found + MARKER.len();
            }
            (self.searched_from, self.step) = (start, Self::MAX_STEP.min(4 * self.step));
        }
    }

    fn mark_at(&self, offset: u64) -> Result<Option<(u64, Mark)>> {
        let bytes = self.raw.read(offset, HEADER_LEN)?;
        if let Some((commit, _)) = Commit::read(&bytes) {
            return Ok(Some((offset, Mark::Commit(commit))));
        }
        if let Some(start) = offset.checked_sub(START_LEN as u64)
            && let Some(id) = signature_at(self.raw, start)?
        {
            return Ok(Some((start, Mark::Signature(id))));
        }
        Ok(id_in(&bytes).map(|id| (offset, Mark::Header(id))))
    }

    /// The next commit record or signature.
    pub(super) fn next_boundary(&mut self) -> Result<Option<(u64, Mark)>> {
        loop {
            match self.next()? {
                Some((_, Mark::Header(_))) => {}
                boundary => return Ok(boundary),
            }
        }
    }
}
