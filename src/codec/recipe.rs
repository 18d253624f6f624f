//! What each level asks of the stages.

use super::Stage;
use super::repeats::Search;
use super::sieve::Noise;
use super::tune;

/// A chain, and the writer's choices for its stages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub(super) stages: Vec<Stage>,
    pub(super) search: Search,
    pub(super) noise: Noise,
    block_size: usize,
    /// The most bytes that are sorted together.
    part_size: usize,
}

/// Shorter streams are over too soon to be worth a second core.
const MIN_SHARED: usize = 2 << 20;

impl Recipe {
    /// The tuned method at `level`, 1 to 9.
    pub(crate) fn level(_level: u8) -> Self {
        Self {
            stages: vec![Stage::Filter, Stage::Repeats, Stage::Sieve, Stage::Bwt, if tune!("MIX",0)==1 {Stage::Mix} else {Stage::Ranks}],
            search: Search { fresh: tune!("FRESH", 64), resumed: tune!("RESUMED", 32) },
            noise: if tune!("MIX",0)==1 {Noise::STRICTLY} else {Noise::ROUGHLY},
            block_size: tune!("BLOCK", 32) << 20,
            part_size: tune!("PART", 24 << 10) << 10,
        }
    }

    /// The recipe for names and other metadata at `level`: small, and quick to list.
    pub(crate) fn for_entries(level: u8) -> Self {
        Self::level(level).with_stages(vec![Stage::Repeats, Stage::Bwt, Stage::Ranks])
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

    /// Into how many parts the sort cuts a stream of `len` bytes.
    pub(super) fn parts(&self, len: usize, alone: bool) -> usize {
        let parts = len.div_ceil(self.part_size);
        if alone && len >= MIN_SHARED { parts.next_multiple_of(2) } else { parts }
    }

    /// Into how many segments an entropy coder cuts it.
    pub(super) fn segments(&self, len: usize, alone: bool) -> usize {
        len.div_ceil(tune!("SEG", 8) << 20).max(if alone && len >= MIN_SHARED { 2 } else { 1 })
    }
}
