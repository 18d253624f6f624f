//! What each level asks of the stages.

use super::Stage;

/// A chain, and the writer's choices for its stages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub(super) stages: Vec<Stage>,
    block_size: usize,
}

impl Recipe {
    /// The tuned method at `level`, 1 to 9.
    pub(crate) fn level(_level: u8) -> Self {
        Self {
            stages: Vec::new(),
            block_size: 32 << 20,
        }
    }

    /// The recipe for names and other metadata at `level`: small, and quick to list.
    pub(crate) fn for_entries(level: u8) -> Self {
        Self::level(level)
    }

    /// Replaces the chain. An empty one stores.
    pub(crate) fn with_stages(self, stages: Vec<Stage>) -> Self {
        Self { stages, ..self }
    }

    /// The block size to use unless the user names one.
    pub(crate) fn block_size(&self) -> usize {
        self.block_size
    }

    /// The peak memory for coding a block of `len` bytes on `threads`, the block itself included.
    pub(crate) fn encode_memory(&self, len: usize, _threads: usize) -> usize {
        len * 6
    }
}
