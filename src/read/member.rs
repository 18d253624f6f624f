//! One file's content, at any offset.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::chunk::Chunk;
use super::frame::Ahead;
use super::shared::SharedArchive;
use crate::pipeline::Cost;
use crate::{Entry, Result};

static ZEROS: [u8; 64 << 10] = [0; _];

/// About how many times its size a block takes to decode. Its steps would tell exactly, but they
/// are not known before it is read.
const DECODING_FACTOR: usize = 6;

/// The content of a file in an [`Archive`](crate::Archive). Holes read as zeros.
///
/// [`BufRead`] hands out slices of the decoded block without copying. Once a read runs on from one
/// block into the next, the blocks after it are decoded ahead, in parallel.
pub struct Member {
    archive: Arc<SharedArchive>,
    entry: Entry,
    /// For each hole, the length of it and all before it.
    hole_sums: Vec<u64>,
    /// The runs of its data, each with the length of all before it.
    runs: Vec<(u64, Range<u64>)>,
    offset: u64,
    /// The block that was read last, and its index.
    current: Option<(usize, Chunk)>,
    /// Whether there has been no seek since then.
    in_order: bool,
    /// Blocks are decoded ahead for the content before this offset.
    wanted_to: u64,
    ahead: Option<Ahead<Result<Chunk>>>,
    /// The indices of the blocks in `ahead`.
    queued: VecDeque<usize>,
    /// How much of its data they and the earlier ones hold.
    queued_to: u64,
}

impl Member {
    pub(super) fn new(archive: Arc<SharedArchive>, entry: Entry) -> Self {
        let holes = entry.holes().unwrap_or_default().iter();
        let sums = holes.scan(0, |sum, hole| {
            *sum += hole.end - hole.start;
            Some(*sum)
        });
        let runs = entry.data().scan(0, |sum, run| {
            Some((std::mem::replace(sum, *sum + (run.end - run.start)), run))
        });
        Self {
            runs: runs.collect(),
            hole_sums: sums.collect(),
            archive,
            entry,
            offset: 0,
            current: None,
            in_order: false,
            wanted_to: 0,
            ahead: None,
            queued: VecDeque::new(),
            queued_to: 0,
        }
    }

    /// The file's size, holes included.
    pub fn size(&self) -> u64 {
        self.entry.size()
    }

    /// Says that just the next `len` bytes will be read, so that their blocks are decoded in
    /// parallel from the start, and no others.
    pub fn read_ahead(&mut self, len: u64) {
        self.wanted_to = self.offset.saturating_add(len).min(self.size());
    }

    /// For an offset in the file: how much of its data comes before, whether the offset is in a hole,
    /// and how far that hole or the data up to the next one goes on.
    fn locate(&self, offset: u64) -> (u64, bool, u64) {
        let holes = self.entry.holes().unwrap_or_default();
        let next = holes.partition_point(|hole| hole.end <= offset);
        let skipped = next.checked_sub(1).map_or(0, |last| self.hole_sums[last]);
        match holes.get(next) {
            Some(hole) if hole.start <= offset => (hole.start - skipped, true, hole.end - offset),
            Some(hole) => (offset - skipped, false, hole.start - offset),
            None => (offset - skipped, false, self.size() - offset),
        }
    }

    /// The block that holds its data after the first `before` bytes, and which part of the block
    /// that is.
    fn piece(&self, before: u64) -> (usize, Range<usize>) {
        let (start, run) = &self.runs[self.runs.partition_point(|it| it.0 <= before) - 1];
        let (position, data) = (run.start + (before - start), &self.archive.view.chain.data);
        let index = data.find(position);
        let within = |position: u64| (position - data.places[index].position) as usize;
        (
            index,
            within(position)..within(run.end.min(data.places[index].end())),
        )
    }

    /// Moves `queued_to` past the next other block than `last` that is wanted, and returns that.
    fn next_wanted(&mut self, last: usize) -> Option<usize> {
        let end = self.locate(self.wanted_to).0;
        while self.queued_to < end {
            let (index, part) = self.piece(self.queued_to);
            self.queued_to += part.len() as u64;
            if index != last {
                return Some(index);
            }
        }
        None
    }

    fn queue(&mut self, index: usize) {
        let archive = self.archive.clone();
        let bytes = archive.view.chain.data.places[index].raw_len as usize;
        let (cap, memory) = (
            archive.options.memory_cap() / 2,
            bytes.saturating_mul(DECODING_FACTOR),
        );
        let ahead = self.ahead.get_or_insert_with(|| Ahead::new(cap));
        (ahead.pipeline).push(Cost { bytes, memory }, move || (archive.block(index), 0));
        self.queued.push_back(index);
    }

    /// Decodes the block at `index`, which holds its data after the first `before` bytes.
    fn load(&mut self, index: usize, before: u64) -> Result<Chunk> {
        if self.current.take().is_some() && self.in_order && self.wanted_to <= self.offset {
            self.wanted_to = self.size();
        }
        self.in_order = true;
        if self.queued.front() != Some(&index) {
            (self.ahead, self.queued_to) = (None, before);
            self.queued.clear();
            // A block that is decoded here has all the threads to itself.
            let Some(next) = self.next_wanted(index) else {
                return self.archive.block(index);
            };
            self.queue(index);
            self.queue(next);
        }
        while self.ahead.as_ref().is_some_and(Ahead::has_room)
            && let Some(next) = self
                .queued
                .back()
                .copied()
                .and_then(|it| self.next_wanted(it))
        {
            self.queue(next);
        }
        self.queued.pop_front();
        let decoded = self.ahead.as_mut().and_then(|it| it.pipeline.pop());
        decoded.unwrap_or_else(|| self.archive.block(index))
    }
}

impl BufRead for Member {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.offset >= self.size() {
            return Ok(&[]);
        }
        let (before, in_hole, len) = self.locate(self.offset);
        let rest = if in_hole {
            &ZEROS[..]
        } else {
            let (index, part) = self.piece(before);
            let block = match self.current.take_if(|(held, _)| *held == index) {
                Some((_, block)) => block,
                None => self.load(index, before)?,
            };
            &self.current.insert((index, block)).1[part]
        };
        Ok(&rest[..len.min(rest.len() as u64) as usize])
    }

    fn consume(&mut self, len: usize) {
        self.offset = self.offset.saturating_add(len as u64);
    }
}

impl Read for Member {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if buf.is_empty() {
            return Ok(0);
        }
        let len = self.fill_buf()?.read(buf)?;
        self.consume(len);
        Ok(len)
    }
}

impl Seek for Member {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(by) => self.size().checked_add_signed(by),
            SeekFrom::Current(by) => self.offset.checked_add_signed(by),
        };
        let outside = || io::Error::new(io::ErrorKind::InvalidInput, "seek to a negative offset");
        let offset = offset.ok_or_else(outside)?;
        if offset != self.offset {
            (self.offset, self.in_order, self.wanted_to) = (offset, false, 0);
        }
        Ok(offset)
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Member")
            .field("entry", &self.entry)
            .field("offset", &self.offset)
            .finish_non_exhaustive()
    }
}
