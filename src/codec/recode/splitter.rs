//! Cuts data into blocks by what their pieces expand to. Nothing here may depend on threads or memory.

use std::mem;

use super::directory::Recoding;
use super::find::PieceFinder;
use super::lead::{Find, Sequel};
use crate::codec::fault::Fault;
use crate::codec::limits::MAX_BLOCK;
use crate::codec::memory;

/// A piece that expands more often than this is all runs, and not worth its time.
const MAX_RATIO: usize = 512;

/// A block, and the pieces that were found in it.
pub(crate) struct PlannedBlock {
    pub(crate) raw: Vec<u8>,
    pub(super) finds: Vec<Find>,
    /// The most that they expand it by.
    pub(crate) expansion: usize,
}

impl From<Vec<u8>> for PlannedBlock {
    fn from(raw: Vec<u8>) -> Self {
        Self {
            raw,
            finds: Vec::new(),
            expansion: 0,
        }
    }
}

/// Takes *chunks*, which would each be one block without recoding.
pub(crate) struct Splitter {
    /// What a block may expand by.
    max_expansion: usize,
    finder: PieceFinder,
    chunk: Vec<u8>,
    /// Whether the chunk ends within a file.
    goes_on: bool,
    /// Where the next block starts, and how far pieces have been looked for.
    start: usize,
    searched: usize,
    /// What goes on at `searched`.
    sequel: Option<Sequel>,
    /// A piece that did not fit into the last block.
    waiting: Option<Find>,
    /// Where the blocks of this chunk end. The rest has to wait for the next chunk.
    end: usize,
}

impl Splitter {
    pub(crate) fn new(block_size: usize) -> Self {
        // Documents share fonts and styles, so more text together is smaller. One piece may take twice
        // this, which leaves it within the format's limits.
        let max_expansion = (block_size + block_size / 4).clamp(1 << 20, MAX_BLOCK / 8 * 3);
        Self {
            max_expansion,
            finder: PieceFinder::new(0, Vec::new()),
            chunk: Vec::new(),
            goes_on: false,
            start: 0,
            searched: 0,
            sequel: None,
            waiting: None,
            end: 0,
        }
    }

    /// Starts on a chunk. If it `goes_on`, the next one must start with its [rest](Self::take_rest).
    pub(crate) fn begin(&mut self, chunk: Vec<u8>, file_starts: Vec<usize>, goes_on: bool) {
        self.finder = PieceFinder::new(self.max_expansion, file_starts);
        (self.start, self.searched, self.end) = (0, 0, chunk.len());
        (self.chunk, self.goes_on) = (chunk, goes_on);
    }

    /// The next block of the chunk.
    pub(crate) fn next_block(&mut self) -> Result<Option<PlannedBlock>, Fault> {
        let (start, mut finds, mut expansion) = (self.start, Vec::new(), 0);
        if start == self.end {
            return Ok(None);
        }
        while let Some(mut find) = self.waiting.take().or_else(|| self.next_find()) {
            if expansion > 0 && expansion + find.expansion > self.max_expansion {
                self.waiting = Some(find);
                break;
            }
            if expansion + find.expansion > Recoding::max_expansion(find.bytes.end - start)
                || find.expansion / MAX_RATIO > find.bytes.len()
            {
                // What expands so much takes little room as it is.
                self.finder.count_wasted(find.expansion);
                self.sequel.take_if(|_| self.finder.has_given_up());
                continue;
            }
            expansion += find.expansion;
            find.bytes = find.bytes.start - start..find.bytes.end - start;
            finds.push(find);
        }
        self.start = self.waiting.as_ref().map_or(self.end, |it| it.bytes.start);
        let raw = match self.start - start {
            0 => return Ok(None),
            len if len == self.chunk.len() => mem::take(&mut self.chunk),
            _ => memory::copied(&self.chunk[start..self.start])?,
        };
        Ok(Some(PlannedBlock {
            raw,
            finds,
            expansion,
        }))
    }

    /// Whether the last block of the chunk has been taken.
    pub(crate) fn is_done(&self) -> bool {
        self.start == self.end
    }

    /// After the last block: the start of a piece that the chunk's end has cut.
    pub(crate) fn take_rest(&mut self) -> Vec<u8> {
        let mut rest = mem::take(&mut self.chunk);
        rest.drain(..self.end.min(rest.len()));
        rest
    }

    fn next_find(&mut self) -> Option<Find> {
        while self.searched < self.end {
            let Some(lead) = self
                .finder
                .outermost(&self.chunk, self.searched, self.sequel.take())
            else {
                self.searched = self.end;
                break;
            };
            let lead = if self.goes_on && lead.next > 0 {
                lead
            } else {
                lead.ending_here()
            };
            if lead.is_cut {
                self.end = lead.next;
            }
            (self.searched, self.sequel) = (lead.next, lead.sequel);
            if lead.find.is_some() {
                return lead.find;
            }
        }
        None
    }
}
