//! What each level asks of the stages.

use super::segments;
use super::stage::Stage;
use super::tuning::Tuning;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// For each level: the coder, the block size, the most bytes sorted together, the most bytes in a
/// segment of the coder, and the shortest repeat that is taken out.
const LEVELS: [(Stage, usize, usize, usize, usize); 10] = [
    (Stage::Zstd, 16 * MIB, 512 * KIB, 4 * MIB, 256),
    (Stage::Runs, 8 * MIB, 512 * KIB, 2 * MIB, 32),
    (Stage::Ranks, 16 * MIB, 2 * MIB, 2 * MIB, 32),
    (Stage::Ranks, 32 * MIB, 4 * MIB, 4 * MIB, 40),
    (Stage::Ranks, 32 * MIB, 8 * MIB, 4 * MIB, 48),
    (Stage::Ranks, 32 * MIB, 16 * MIB, 4 * MIB, 56),
    (Stage::Ranks, 64 * MIB, 48 * MIB, 8 * MIB, 96),
    (Stage::Mix, 64 * MIB, 24 * MIB, 4 * MIB, 48),
    (Stage::Mix, 64 * MIB, 64 * MIB, 8 * MIB, 64),
    (Stage::Mix, 128 * MIB, 128 * MIB, 16 * MIB, 96),
];

/// From this level up, the coder finds a percent in JPEG files and the like.
const STRICT_NOISE_FROM: u8 = 7;
/// From this level up, parts are as large as they may be.
const FAR_PARTS_FROM: u8 = 8;
/// From this level up, size counts for more than a second core on a lone block.
const UNHALVED_FROM: u8 = 8;
/// The largest model, with its output, that one thread holds beside the streams.
const CODER_MEMORY: usize = 4 * MIB;

/// A chain, and the writer's choices for its stages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub(super) stages: Vec<Stage>,
    block_size: usize,
    tuning: Tuning,
}

impl Recipe {
    /// The tuned method at `level`, 0 to 9.
    pub(crate) fn level(level: u8) -> Self {
        let (coder, block_size, part_size, segment_size, min_repeat) =
            LEVELS[usize::from(level.min(9))];
        let stages = match level {
            0 => vec![Stage::Filter, Stage::Repeats, Stage::Sieve, coder],
            _ => vec![
                Stage::Btree,
                Stage::Filter,
                Stage::Rows,
                Stage::Words,
                Stage::Repeats,
                Stage::Sieve,
                Stage::Bwt,
                coder,
            ],
        };
        Self {
            stages,
            block_size,
            tuning: Tuning {
                min_repeat,
                hurried: level == 0,
                strict_noise: level >= STRICT_NOISE_FROM,
                part_size,
                near_parts: level < FAR_PARTS_FROM,
                halves: level < UNHALVED_FROM,
                segment_size,
                paired: coder == Stage::Ranks,
            },
        }
    }

    /// The recipe for names and other metadata at `level`: small, and quick to list.
    pub(crate) fn for_entries(level: u8) -> Self {
        Self::level(level).with_stages(match level {
            0 => vec![Stage::Zstd],
            _ => vec![Stage::Repeats, Stage::Bwt, Stage::Ranks],
        })
    }

    /// Replaces the chain. An empty one stores.
    pub(crate) fn with_stages(self, stages: Vec<Stage>) -> Self {
        Self { stages, ..self }
    }

    /// Lets a fuzzer's small inputs be sorted in several parts.
    #[cfg(fuzzing)]
    pub(crate) fn with_part_size(mut self, part_size: usize) -> Self {
        self.tuning.part_size = part_size;
        self
    }

    /// The block size to use unless the user names one.
    pub(crate) fn block_size(&self) -> usize {
        self.block_size
    }

    /// The peak memory for coding a block of `len` bytes on `threads`, the block itself included.
    pub(crate) fn encode_memory(&self, len: usize, threads: usize) -> usize {
        let beside = (self.stages.iter())
            .map(|stage| (stage.description().encode_memory)(len, &self.tuning, threads));
        let coders = threads.min(segments::count(len, &self.tuning)) * CODER_MEMORY;
        len.saturating_add(
            beside
                .max()
                .map_or(0, |beside| beside.saturating_add(coders)),
        )
    }

    /// The choices for one block. Only one that is coded `alone` is worth halving.
    pub(super) fn tuning(&self, alone: bool) -> Tuning {
        Tuning {
            halves: self.tuning.halves && alone,
            ..self.tuning
        }
    }
}
