//! A run of bytes that may be mapped, borrowed from the caller's buffer, or owned.

use std::fs::File;
use std::ops::{Deref, Range};
use std::sync::Arc;

use crate::sys;

pub(super) type Shared = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// Cloning and slicing copy nothing. A mapping is released with the last chunk of it.
#[derive(Clone)]
pub(crate) struct Chunk {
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

    /// Maps part of a file, if the system can vouch that touching it raises no signal.
    pub(super) fn map(file: &File, offset: u64, len: usize) -> Option<Self> {
        Some(Self {
            mapped: true,
            ..Self::new(Arc::new(sys::map_to_read(file, offset, len)?))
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

impl AsRef<[u8]> for Chunk {
    fn as_ref(&self) -> &[u8] {
        self
    }
}
