//! What predicts a run's rank and length. The encoder and the decoder share all of it.

use super::means::{self, Means};
use crate::codec::odds::{Odds, Pace};
use crate::codec::simd::Simd;

/// A byte's habits change with every sorted context, so its own odds forget quickly.
const QUICK: Pace = Pace::new(1024);
/// Recent history means the same thing all through a block.
const STEADY: Pace = Pace::new(64);
/// The order of the last ranks catches tables, whose cycles last for a while and then change.
const MEDIUM: Pace = Pace::new(256);

pub(super) struct Model {
    rank_by_byte: [Odds; 256],
    rank_by_means: [Odds; 256],
    rank_by_order: [Odds; 256],
    length_by_byte: [Odds; 256],
    length_by_means: [[Odds; 256]; 4],
    own: [Means; 256],
    /// Kept beside the odds, so that one register reaches them all.
    quick: Pace,
    steady: Pace,
    medium: Pace,
}

/// The part of the model that changes with every run, apart so that it stays in registers.
#[derive(Clone, Copy, Default)]
pub(super) struct History {
    /// The last two rank symbols, the newer in the low four bits.
    order: u8,
    means: Means,
}

impl Model {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self {
            rank_by_byte: [Odds::NEW; 256],
            rank_by_means: [Odds::NEW; 256],
            rank_by_order: [Odds::NEW; 256],
            length_by_byte: [Odds::NEW; 256],
            length_by_means: [[Odds::NEW; 256]; 4],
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
        history: &mut History,
        byte: u8,
        coder: &mut impl Coder,
    ) -> (usize, usize) {
        let byte = usize::from(byte);
        let own = self.own[byte];
        let means = (own & 0x00f0_00f0 | history.means >> 4 & 0x000f_000f) as usize;

        let by_byte = &mut self.rank_by_byte[byte];
        let by_means = &mut self.rank_by_means[means % 256];
        let by_order = &mut self.rank_by_order[usize::from(history.order)];
        let rank = coder.rank(simd, by_byte.blend(simd, *by_order).blend(simd, *by_means)) % 16;
        by_byte.learn(simd, rank, &self.quick);
        by_means.learn(simd, rank, &self.steady);
        by_order.learn(simd, rank, &self.medium);

        let by_byte = &mut self.length_by_byte[byte];
        let by_means = &mut self.length_by_means[rank.min(3)][means >> 16];
        let length = coder.length(simd, by_byte.blend(simd, *by_means)) % 16;
        by_byte.learn(simd, length, &self.quick);
        by_means.learn(simd, length, &self.steady);

        (self.own[byte], history.means) = means::moved(own, history.means, rank, length);
        history.order = history.order << 4 | rank as u8;
        (rank, length)
    }
}

/// Writes or reads a run's symbols, given their odds. Ranks and lengths have an arithmetic coder
/// each, so that the decoder's two divisions overlap.
pub(super) trait Coder {
    fn rank<S: Simd>(&mut self, simd: S, odds: Odds) -> usize;
    fn length<S: Simd>(&mut self, simd: S, odds: Odds) -> usize;
}
