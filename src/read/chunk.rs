//! A run of bytes that may be mapped, borrowed from the caller's buffer, or owned.

use std::fs::File;
use std::ops::{Deref, Range};
use std::sync::Arc;

pub(super) type Shared = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// Cloning and slicing copy nothing. A mapping is released with the last chunk of it.
#[derive(Clone)]
pub(super) struct Chunk {
    owner: Shared,
    range: Range<usize>,
    /// Mapped bytes can change after they were checked.
    pub(super) mapped: bool,
}

impl Chunk {
    pub(super) fn new(owner: Shared) -> Self {
        let range = 0..(*owner).as_ref().len();
        Self {
            owner,
            range,
            mapped: false,
        }
    }

    /// Maps part of a file. `None` if the system refuses, or the file has shrunk.
    #[allow(unsafe_code)]
    pub(super) fn map(file: &File, offset: u64, len: usize) -> Option<Self> {
        if file.metadata().ok()?.len() < offset + len as u64 {
            return None;
        }
        let mut options = memmap2::MmapOptions::new();
        // SAFETY: the mapping is read-only and lies within the file. Its bytes are untrusted input
        // to bounds-checked code, so a change by another process is at worst damage. Truncation
        // raises SIGBUS, as `ReadOptions::mmap` warns.
        let window = unsafe { options.offset(offset).len(len).populate().map(file) }.ok()?;
        Some(Self {
            mapped: true,
            ..Self::new(Arc::new(window))
        })
    }

    pub(super) fn slice(&self, part: Range<usize>) -> Self {
        assert!(part.start <= part.end && part.end <= self.len());
        Self {
            owner: Arc::clone(&self.owner),
            range: self.range.start + part.start..self.range.start + part.end,
            mapped: self.mapped,
        }
    }
}

impl From<Vec<u8>> for Chunk {
    fn from(bytes: Vec<u8>) -> Self {
        Self::new(Arc::new(bytes))
    }
}

impl Deref for Chunk {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &(*self.owner).as_ref()[self.range.clone()]
    }
}
