//! Finds blocks from the start of an archive on, without its table, and picks up after damage.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use super::chunk::Chunk;
use super::frame::{Frame, corrections, read_marked};
use super::source::{Source, second_archive};
use super::stream::Stream;
use crate::codec::MAX_BLOCK;
use crate::format::header::{
    self, BlockHeader, Footer, HEADER_LEN, MAGIC, MARKER, Marked, START_LEN, kind,
};
use crate::format::mask::find_marker;
use crate::format::sniff::{SNIFF_LEN, other_format};
use crate::{Damage, Error, Part, Remedy, Result};

/// How much is searched for a marker at a time.
const SEARCH_WINDOW: usize = 64 << 10;
/// A file without a start is no archive if it has no block this early.
const MAX_SEARCH_FOR_FIRST: u64 = 2 * MAX_BLOCK as u64;

/// What a walker reads.
pub(super) enum Bytes {
    Seekable(Arc<Source>),
    Stream(Box<Stream>),
}

impl Bytes {
    pub(super) fn stream(stream: Box<dyn Read + Send>) -> Self {
        Self::Stream(Box::new(Stream::new(stream)))
    }

    fn read(&mut self, offset: u64, len: usize) -> Result<Chunk> {
        match self {
            Self::Seekable(source) => source.read(offset, len),
            Self::Stream(stream) => stream.read(offset, len),
        }
    }

    fn release(&mut self, offset: u64) {
        if let Self::Stream(stream) = self {
            stream.release(offset);
        }
    }

    pub(super) fn len(&self) -> u64 {
        match self {
            Self::Seekable(source) => source.len(),
            Self::Stream(stream) => stream.len(),
        }
    }
}

/// How closely blocks are looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Care {
    /// The bodies of data blocks are not read.
    Skim,
    /// Every body is checked against its CRC.
    Check,
    /// Parity is checked too.
    Thorough,
}

/// What comes next. The damage in it has the part's place, and its corrected bits if any.
pub(super) enum Found {
    Frame(Frame, Damage),
    /// A data block that was skimmed.
    Header(BlockHeader, Damage),
    /// A block whose body is beyond healing.
    Ruined(BlockHeader, Damage),
    Footer(Footer, Damage),
    /// Bytes that are no block, up to the next one.
    Gap(Range<u64>),
    /// The rest of the file, in which there is no block.
    End(Range<u64>),
}

pub(super) struct Walker {
    pub(super) bytes: Bytes,
    care: Care,
    /// Where the next block should be.
    pub(super) offset: u64,
    /// Where to search from if it is not there. Bytes may have been deleted from the last block,
    /// and then the next one starts within it.
    search_from: u64,
    /// The end of the furthest body that was found ruined.
    ruined_to: u64,
    pub(super) archive_id: Option<u32>,
    /// The lowest number that the next block may have.
    pub(super) number: u32,
}

/// Checks a file's first bytes, and returns what is wrong with them.
pub(super) fn check_start(bytes: &[u8]) -> Result<Damage> {
    if let Some(fixes) = header::read_start(bytes) {
        return Ok(corrections(Part::Start, 0, START_LEN, &fixes?));
    }
    if let looks_like @ Some(_) = other_format(bytes) {
        return Err(Error::NotArchive { looks_like });
    }
    Ok(Damage::new(
        Part::Start,
        0..START_LEN as u64,
        Some(Remedy::Rebuild),
    ))
}

impl Walker {
    /// Also returns what is wrong with the start.
    pub(super) fn new(mut bytes: Bytes, care: Care) -> Result<(Self, Damage)> {
        let first = bytes.read(0, SNIFF_LEN)?;
        let start = check_start(&first)?;
        let mut walker = Self {
            bytes,
            care,
            offset: START_LEN as u64,
            search_from: 0,
            ruined_to: 0,
            archive_id: None,
            number: 0,
        };
        let has_magic = MAGIC.iter().zip(first.iter()).all(|(a, b)| a == b);
        let has_block = Marked::read(first.get(START_LEN..).unwrap_or_default()).is_some();
        if start.remedy == Some(Remedy::Rebuild) && !has_magic && !has_block {
            let found = walker.search(MAX_SEARCH_FOR_FIRST, true)?;
            walker.search_from = found.ok_or(Error::NotArchive { looks_like: None })?;
        }
        Ok((walker, start))
    }

    /// The header or footer at `offset`, if it can be the next one of this archive.
    fn marked_at(&self, bytes: &[u8], offset: u64) -> Option<(Marked, Damage)> {
        read_marked(bytes, offset).filter(|(marked, _)| {
            let (archive_id, number) = marked.identity();
            self.archive_id.is_none_or(|id| id == archive_id) && number >= self.number
        })
    }

    /// Finds the next block that starts before `limit`. With `release`, there is no way back.
    fn search(&mut self, limit: u64, release: bool) -> Result<Option<u64>> {
        for base in (self.search_from..limit).step_by(SEARCH_WINDOW) {
            if release {
                self.bytes.release(base);
            }
            let window = self.bytes.read(base, SEARCH_WINDOW + HEADER_LEN)?;
            let mut at = 0;
            while let Some(found) = find_marker(&window[at..]) {
                at += found;
                if self.marked_at(&window[at..], base + at as u64).is_some() {
                    return Ok(Some(base + at as u64).filter(|&it| it < limit));
                }
                at += MARKER.len();
            }
            if window.len() <= SEARCH_WINDOW {
                break;
            }
        }
        Ok(None)
    }

    pub(super) fn next(&mut self) -> Result<Found> {
        let offset = self.offset;
        // A stream has already let go of this offset if the first block was searched for.
        let marked = match offset >= self.search_from {
            true => self.bytes.read(offset, HEADER_LEN)?,
            false => Vec::new().into(),
        };
        let Some((marked, mut wrong)) = self.marked_at(&marked, offset) else {
            let Some(next) = self.search(u64::MAX, true)? else {
                return Ok(Found::End(offset.min(self.bytes.len())..self.bytes.len()));
            };
            (self.offset, self.search_from) = (next, next);
            return Ok(Found::Gap(offset.min(next)..next));
        };
        self.archive_id = Some(marked.identity().0);
        let body_start = offset + HEADER_LEN as u64;
        (self.offset, self.search_from) = (body_start, body_start);
        self.bytes.release(body_start);
        let header = match marked {
            Marked::Footer(footer) => return Ok(Found::Footer(footer, wrong)),
            Marked::Block(header) => header,
        };
        header.check()?;
        self.number = header.number + 1;
        wrong.len = header.stored_len() as u64;
        self.offset = offset + wrong.len;
        if self.care == Care::Skim && header.kind == kind::DATA && self.offset <= self.bytes.len() {
            return Ok(Found::Header(header, wrong));
        }
        // Blocks that overlap one another would otherwise take quadratic time.
        if offset < self.ruined_to
            && let Some(inside) = self.search(body_start + header.body_len() as u64, false)?
        {
            (self.offset, self.search_from) = (inside, inside);
            return Ok(Found::Ruined(header, wrong));
        }
        let stored = self
            .bytes
            .read(body_start, header.stored_len() - HEADER_LEN)?;
        match Frame::open(header, &stored, self.care == Care::Thorough, &mut wrong)? {
            Some(frame) => {
                self.search_from += header.body_len() as u64;
                self.bytes.release(self.search_from);
                Ok(Found::Frame(frame, wrong))
            }
            None => {
                self.ruined_to = self.ruined_to.max(self.offset);
                Ok(Found::Ruined(header, wrong))
            }
        }
    }

    /// Passes over what follows the footer, and returns its range. With it comes an error if it is
    /// more archive, which it would be wrong to ignore.
    pub(super) fn trailer(&mut self) -> Result<(Range<u64>, Option<Error>)> {
        let start = self.offset;
        let bytes = self.bytes.read(start, HEADER_LEN)?;
        let mut fault = None;
        if header::read_start(&bytes).is_some() {
            fault = Some(second_archive());
        } else if self.marked_at(&bytes, start).is_some() {
            self.care = Care::Check;
            let unsupported = self.next().err();
            fault = unsupported.or(Some(Error::invalid("blocks follow its footer")));
        }
        while let Bytes::Stream(stream) = &mut self.bytes {
            stream.release(stream.len());
            if stream.read(stream.len(), SEARCH_WINDOW)?.is_empty() {
                break;
            }
        }
        Ok((start..self.bytes.len(), fault))
    }
}
