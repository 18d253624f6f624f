//! What predicts a run's rank and length. The encoder and the decoder share all of it.

use super::means::{self, Means};
use crate::codec::entropy::cdf::{AdaptiveCdf, LearningRate};
use crate::simd::Simd;

/// 1/32: a byte's statistics change with every sorted context, so its own CDFs forget quickly.
const QUICK: LearningRate = LearningRate::new(1024);
/// 1/512: recent history means the same thing all through a block.
const STEADY: LearningRate = LearningRate::new(64);
/// 1/128: the last two ranks catch tables, whose cycles last for a while and then change.
const MEDIUM: LearningRate = LearningRate::new(256);

/// Rank symbols from 3 up share a context for the length, as they are rare and alike.
const RANK_CLASSES: usize = 4;

/// Each symbol is coded with the average of its CDFs.
pub(super) struct RanksModel {
    /// Context: the run's byte.
    rank_by_byte: [AdaptiveCdf; 256],
    /// Context: the mean rank of this byte's runs and that of all runs, four bits each.
    rank_by_means: [AdaptiveCdf; 256],
    /// Context: the last two rank symbols.
    rank_by_order: [AdaptiveCdf; 256],
    /// Context: the run's byte.
    length_by_byte: [AdaptiveCdf; 256],
    /// Context: this run's rank symbol, and the two mean lengths.
    length_by_means: [[AdaptiveCdf; 256]; RANK_CLASSES],
    /// For each byte, the means of its own runs.
    own: [Means; 256],
    /// Kept beside the CDFs, so that one register reaches them all.
    quick: LearningRate,
    steady: LearningRate,
    medium: LearningRate,
}

/// The part of the model that changes with every run, apart so that it stays in registers.
#[derive(Clone, Copy, Default)]
pub(super) struct RunHistory {
    /// The last two rank symbols, the newer in the low four bits.
    order: u8,
    means: Means,
}

impl RanksModel {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self {
            rank_by_byte: [AdaptiveCdf::NEW; 256],
            rank_by_means: [AdaptiveCdf::NEW; 256],
            rank_by_order: [AdaptiveCdf::NEW; 256],
            length_by_byte: [AdaptiveCdf::NEW; 256],
            length_by_means: [[AdaptiveCdf::NEW; 256]; RANK_CLASSES],
            own: [0; 256],
            quick: QUICK,
            steady: STEADY,
            medium: MEDIUM,
        }
    }

    /// Codes one run of `byte` through `coder`, and returns its rank and length symbols.
    #[inline(always)]
    pub(super) fn run<S: Simd>(
        &mut self,
        simd: S,
        history: &mut RunHistory,
        byte: u8,
        coder: &mut impl RunCoder,
    ) -> (usize, usize) {
        let byte = usize::from(byte);
        let own = self.own[byte];
        // The top four bits of each mean: those of ranks in the low byte, of lengths in the third.
        let means = (own & 0x00f0_00f0 | history.means >> 4 & 0x000f_000f) as usize;

        let by_byte = &mut self.rank_by_byte[byte];
        let by_means = &mut self.rank_by_means[means % 256];
        let by_order = &mut self.rank_by_order[usize::from(history.order)];
        let rank = coder.rank(
            simd,
            by_byte.average(simd, *by_order).average(simd, *by_means),
        ) % 16;
        by_byte.update(simd, rank, &self.quick);
        by_means.update(simd, rank, &self.steady);
        by_order.update(simd, rank, &self.medium);

        let by_byte = &mut self.length_by_byte[byte];
        let by_means = &mut self.length_by_means[rank.min(RANK_CLASSES - 1)][means >> 16];
        let length = coder.length(simd, by_byte.average(simd, *by_means)) % 16;
        by_byte.update(simd, length, &self.quick);
        by_means.update(simd, length, &self.steady);

        (self.own[byte], history.means) = means::moved(own, history.means, rank, length);
        history.order = history.order << 4 | rank as u8;
        (rank, length)
    }
}

/// Writes or reads a run's symbols, given their CDFs. Ranks and lengths have a range coder
/// each, so that the decoder's two divisions overlap.
pub(super) trait RunCoder {
    fn rank<S: Simd>(&mut self, simd: S, cdf: AdaptiveCdf) -> usize;
    fn length<S: Simd>(&mut self, simd: S, cdf: AdaptiveCdf) -> usize;
}
