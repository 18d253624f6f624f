//! Finds every block from the start of a file on, without its table, and picks up after damage. It
//! does not judge whose blocks they are.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use super::ReadOptions;
use super::chunk::Chunk;
use super::frame::{Frame, corrections, is_clean, read_marked};
use super::generations::follower;
use super::search::{WINDOW, next_marked};
use super::source::{Source, second_archive};
use super::stream::Stream;
use crate::codec::MAX_BLOCK;
use crate::format::header::{
    self, BlockHeader, Footer, HEADER_LEN, MAGIC, Marked, START_LEN, kind,
};
use crate::format::sectors::Recorder;
use crate::format::sniff::{SNIFF_LEN, other_format};
use crate::protect::SMALL_FILE;
use crate::{Damage, Error, Part, Remedy, Result};

/// A file without a start is no archive if it has no block this early.
const MAX_SEARCH_FOR_FIRST: u64 = 2 * MAX_BLOCK as u64;

/// What a walker reads.
pub(super) enum Bytes {
    Seekable(Arc<Source>),
    Stream(Box<Stream>),
}

impl Bytes {
    pub(super) fn stream(stream: Box<dyn Read + Send>, options: &ReadOptions) -> Self {
        Self::Stream(Box::new(Stream::new(stream, options)))
    }

    fn read(&mut self, offset: u64, len: usize) -> Result<Chunk> {
        match self {
            Self::Seekable(source) => source.read(offset, len),
            Self::Stream(stream) => stream.read(offset, len),
        }
    }

    /// Whether sector parity changes anything in `range`.
    fn mend(&mut self, range: Range<u64>) -> Result<bool> {
        match self {
            Self::Seekable(source) => source.mend(range),
            Self::Stream(stream) => stream.mend(range),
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

    /// What sector parity has healed so far.
    pub(super) fn mended(&self) -> Vec<Damage> {
        match self {
            Self::Seekable(source) => source.mended(),
            Self::Stream(stream) => stream.mended(),
        }
    }

    pub(super) fn damaged(&self, what: &'static str, offset: u64) -> Error {
        match self {
            Self::Seekable(source) => source.damaged(what, offset),
            Self::Stream(_) => Error::Damaged { what, offset },
        }
    }

    pub(super) fn cut(&self) -> Error {
        match self {
            Self::Seekable(source) => source.cut(),
            Self::Stream(stream) => Error::Cut {
                offset: stream.arrived(),
            },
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
    /// Parity of both kinds is checked too.
    Thorough,
}

/// What a header that unseals turns out to be.
pub(super) enum Found {
    Frame(Frame),
    /// A data block that was skimmed.
    Header(BlockHeader),
    /// A block whose body is beyond healing.
    Ruined(BlockHeader),
    /// A block that is invalid, or too new.
    Faulty(BlockHeader, Error),
    Footer(Footer),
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
    /// Works out the sector parity, for as long as no byte has been wrong.
    recorder: Option<Recorder>,
    /// The raw CRC of the locator that the recorder expects.
    locator_crc: Option<u32>,
}

/// Checks a file's first bytes, and returns what is wrong with them.
pub(super) fn check_start(bytes: &[u8], has_footer: bool) -> Result<Damage> {
    if let Some(fixes) = header::read_start(bytes) {
        return Ok(corrections(Part::Start, 0, START_LEN, &fixes?));
    }
    if let looks_like @ Some(_) = other_format(bytes).filter(|_| !has_footer) {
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
        let has_footer = matches!(&bytes, Bytes::Seekable(source) if source.footer.is_some());
        let mut first = bytes.read(0, SNIFF_LEN)?;
        // A file that is plainly something else has no footer. A stream does not tell in advance.
        let may_be_ours =
            matches!(bytes, Bytes::Stream(_)) || check_start(&first, has_footer).is_ok();
        if header::read_start(&first).is_none() && may_be_ours && bytes.mend(0..START_LEN as u64)? {
            first = bytes.read(0, SNIFF_LEN)?;
        }
        let start = check_start(&first, has_footer)?;
        let mut recorder = (care == Care::Thorough).then(Recorder::default);
        recorder
            .iter_mut()
            .for_each(|it| it.update(&header::start()));
        let mut walker = Self {
            bytes,
            care,
            offset: START_LEN as u64,
            search_from: 0,
            ruined_to: 0,
            recorder,
            locator_crc: None,
        };
        let has_magic = MAGIC.iter().zip(first.iter()).all(|(a, b)| a == b);
        let has_block = Marked::read(first.get(START_LEN..).unwrap_or_default()).is_some();
        if start.remedy == Some(Remedy::Rebuild) && !has_magic && !has_block {
            let found = walker.search(MAX_SEARCH_FOR_FIRST, true)?;
            walker.offset = found.ok_or(Error::NotArchive { looks_like: None })?;
            (walker.search_from, walker.recorder) = (walker.offset, None);
        }
        Ok((walker, start))
    }

    /// Finds the next header that starts before `limit`. With `release`, there is no way back.
    fn search(&mut self, limit: u64, release: bool) -> Result<Option<u64>> {
        let bytes = &mut self.bytes;
        let mut read = |offset, len| {
            if release {
                bytes.release(offset);
            }
            bytes.read(offset, len)
        };
        Ok(next_marked(&mut read, self.search_from..limit)?.map(|(offset, _)| offset))
    }

    /// What comes next, or `None` at the end. The damage that comes with it has its place, and its
    /// corrected bits if any.
    pub(super) fn next(&mut self) -> Result<Option<(Found, Damage)>> {
        let mut found = self.look()?;
        let suspect = match &found {
            None => Some(HEADER_LEN as u64),
            Some((Found::Ruined(_), wrong)) => Some(wrong.len),
            Some(_) => None,
        };
        if let Some(len) = suspect
            && self.bytes.mend(self.offset..self.offset + len)?
        {
            found = self.look()?;
        }
        while found.is_none() {
            self.recorder = None;
            let Some(next) = self.search(u64::MAX, true)? else {
                return Ok(None);
            };
            // A mapped file that changes meanwhile can lose the header again.
            (self.offset, self.search_from) = (next, next + 1);
            found = self.look()?;
        }
        found
            .map(|(found, wrong)| self.pass(found, wrong))
            .transpose()
    }

    /// Reads what is at the current offset.
    fn look(&mut self) -> Result<Option<(Found, Damage)>> {
        let offset = self.offset;
        let Some((marked, mut wrong)) = read_marked(&self.bytes.read(offset, HEADER_LEN)?, offset)
        else {
            return Ok(None);
        };
        let header = match marked {
            Marked::Footer(footer) => return Ok(Some((Found::Footer(footer), wrong))),
            Marked::Block(header) => header,
        };
        if let Err(error) = header.check() {
            return Ok(Some((Found::Faulty(header, error), wrong)));
        }
        wrong.len = header.stored_len() as u64;
        let (body_start, end) = (offset + HEADER_LEN as u64, offset + wrong.len);
        if self.care == Care::Skim && header.kind == kind::DATA && end <= self.bytes.len() {
            return Ok(Some((Found::Header(header), wrong)));
        }
        // Blocks that overlap one another would otherwise take quadratic time.
        let mut read = |offset, len| self.bytes.read(offset, len);
        let body = body_start..body_start + header.body_len() as u64;
        if offset < self.ruined_to && next_marked(&mut read, body)?.is_some() {
            return Ok(Some((Found::Ruined(header), wrong)));
        }
        let stored = read(body_start, header.stored_len() - HEADER_LEN)?;
        if matches!(&self.bytes, Bytes::Seekable(source) if source.lacks(offset..end)) {
            return Ok(Some((Found::Ruined(header), wrong)));
        }
        let found = match Frame::open(header, &stored, self.care == Care::Thorough, &mut wrong) {
            Ok(Some(frame)) if self.record(&frame, &stored, &wrong) => Found::Frame(frame),
            Ok(_) => Found::Ruined(header),
            Err(error @ Error::Limit { .. }) => return Err(error),
            Err(error) => Found::Faulty(header, error),
        };
        Ok(Some((found, wrong)))
    }

    /// Hands a good block to the recorder. Returns false if it is sector parity, and wrong.
    fn record(&mut self, frame: &Frame, stored: &[u8], wrong: &Damage) -> bool {
        let header = frame.header;
        let is_first = wrong.offset == START_LEN as u64;
        if !is_clean(wrong) || (is_first && !frame.parameters.sector_parity) {
            self.recorder = None;
        }
        let Some(recorder) = &mut self.recorder else {
            return true;
        };
        let expected = match header.kind {
            kind::PARITY => {
                let [parity, locator] = recorder.record(header.hamming).map(|it| it.header.raw_crc);
                self.locator_crc = Some(locator);
                Some(parity)
            }
            kind::LOCATOR => self.locator_crc.take(),
            _ => None,
        };
        recorder.update(&header.to_bytes());
        recorder.update(stored);
        expected.is_none_or(|crc| crc == header.raw_crc)
    }

    /// Moves on past what was found.
    fn pass(&mut self, found: Found, wrong: Damage) -> Result<(Found, Damage)> {
        self.search_from = wrong.offset + HEADER_LEN as u64;
        self.offset = wrong.offset + wrong.len;
        match &found {
            Found::Frame(frame) => self.search_from += frame.header.body_len() as u64,
            Found::Header(_) | Found::Footer(_) => {}
            // The header may be another version's, and claim the room of good blocks.
            Found::Ruined(_) | Found::Faulty(..) => {
                (self.ruined_to, self.recorder) = (self.ruined_to.max(self.offset), None);
                self.offset = self.search(self.offset, false)?.unwrap_or(self.offset);
            }
        }
        self.bytes.release(self.search_from);
        Ok((found, wrong))
    }

    /// Whether another archive starts right after the footer that was just found.
    pub(super) fn second_archive(&mut self) -> Result<Option<Error>> {
        let bytes = self.bytes.read(self.offset, START_LEN)?;
        Ok(match (header::read_start(&bytes), &mut self.bytes) {
            (None, Bytes::Stream(_))
                if !bytes.is_empty() && header::start().starts_with(&bytes) =>
            {
                Some(follower(&bytes))
            }
            (None, _) => None,
            (_, Bytes::Stream(stream)) => Some(follower(&stream.read(self.offset, SMALL_FILE)?)),
            (_, Bytes::Seekable(_)) => Some(second_archive()),
        })
    }

    /// The error for a block of this archive right after its footer, which it would be wrong to
    /// ignore.
    pub(super) fn further_block(&mut self, footer: &Footer) -> Result<Option<Error>> {
        self.care = Care::Check;
        let bytes = self.bytes.read(self.offset, HEADER_LEN)?;
        let identity = Marked::read(&bytes).map(|(marked, _)| marked.identity());
        if !identity.is_some_and(|(id, number)| id == footer.archive_id && number >= footer.blocks)
        {
            return Ok(None);
        }
        Ok(Some(match self.look()? {
            Some((Found::Faulty(_, error), _)) => error,
            _ => Error::invalid("blocks follow its footer"),
        }))
    }

    /// Passes over the rest of a stream, so that its length is known. Says whether it ends in a
    /// further footer that claims all of it.
    pub(super) fn skip_rest(&mut self) -> Result<bool> {
        while let Bytes::Stream(stream) = &mut self.bytes {
            stream.release(stream.len());
            if stream.read(stream.len(), WINDOW)?.is_empty() {
                let (len, at) = (stream.len(), stream.len() - HEADER_LEN as u64);
                let last = Marked::read(&stream.read(at, HEADER_LEN)?);
                let claims_all =
                    matches!(last, Some((Marked::Footer(it), _)) if it.archive_len == len);
                return Ok(claims_all && at >= self.offset);
            }
        }
        Ok(false)
    }
}
