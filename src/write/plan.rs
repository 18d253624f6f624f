//! Decides where data blocks end. Nothing here may depend on threads or memory.

use super::WriteOptions;

/// A block ends before a file that would not fit if at most this part of it stays empty.
const NEAR_END: usize = 16;

pub(super) struct BlockPlan {
    block_size: usize,
    solid: bool,
    /// Where the data that may share a block is expected to end: the archive's, or one file's.
    expected_end: Option<u64>,
    /// Where the block being filled starts in the data stream.
    position: u64,
    /// How many data blocks come before it.
    index: u64,
    /// Whether it starts with the rest of the one before, and should hold that piece whole.
    is_carrying: bool,
}

impl BlockPlan {
    pub(super) fn new(options: &WriteOptions) -> Self {
        Self {
            block_size: options.max_block(),
            solid: options.solid,
            expected_end: options.size_hint,
            position: 0,
            index: 0,
            is_carrying: false,
        }
    }

    /// The bytes still expected, from the start of the block being filled.
    fn expected(&self) -> Option<u64> {
        self.expected_end?.checked_sub(self.position)
    }

    /// The size at which the block being filled is full. Equal blocks keep threads equally busy.
    pub(super) fn limit(&self) -> usize {
        let block_size = self.block_size as u64;
        match self.expected() {
            Some(left) if left > block_size && !self.is_carrying => {
                left.div_ceil(left.div_ceil(block_size)) as usize
            }
            _ => self.block_size,
        }
    }

    /// Whether to end a block of `filled` bytes before a file of `size`, so that the file takes
    /// one block less to read and to lose. It never costs an extra block.
    pub(super) fn ends_before(&self, filled: usize, size: Option<u64>) -> bool {
        let (limit, block_size) = (self.limit(), self.block_size as u64);
        let room = limit.saturating_sub(filled);
        let splits = size.is_some_and(|size| size > room as u64);
        let affordable = self.expected().is_none_or(|left| {
            left.saturating_sub(filled as u64).div_ceil(block_size) < left.div_ceil(block_size)
        });
        !self.solid || (splits && room <= limit / NEAR_END && affordable)
    }

    /// Notes that a file of `size` begins.
    pub(super) fn begin_file(&mut self, size: Option<u64>) {
        if !self.solid {
            self.expected_end = size.map(|size| self.position.saturating_add(size));
        }
    }

    /// Notes that the last `len` bytes of the block that has just ended start the next one instead.
    pub(super) fn carry(&mut self, len: usize) {
        self.position -= len as u64;
        self.is_carrying = len > self.block_size / 8;
    }

    /// Ends the block at `len` bytes, and says whether it is likely to be coded alone.
    pub(super) fn end_block(&mut self, len: usize, last: bool) -> bool {
        let alone = last && self.index.is_multiple_of(2);
        self.position += len as u64;
        self.index += 1;
        self.is_carrying = false;
        alone
    }
}
