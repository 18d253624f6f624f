//! What predicts a run's rank and length. The encoder and the decoder share all of it.

use crate::codec::odds::{Buckets, Odds, Pace};
use crate::codec::simd::Simd;

pub(super) static RANKS: Buckets =
    Buckets::new(1, [0, 0, 0, 0, 0, 1, 1, 1, 2, 3, 3, 4, 4, 6, 6, 6]);
pub(super) static LENGTHS: Buckets =
    Buckets::new(1, [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 8, 12, 29]);

/// A byte's habits change with every sorted context, so its own odds forget quickly.
static QUICK: Pace = Pace::new(1024);
/// Recent history means the same thing all through a block.
static STEADY: Pace = Pace::new(64);
/// The order of the last ranks catches tables, whose cycles last for a while and then change.
static MEDIUM: Pace = Pace::new(256);

/// Running means of rank and length symbols, in sixteenths.
#[derive(Clone, Copy, Default)]
struct Means {
    rank: u8,
    length: u8,
}

pub(super) struct Model {
    rank_by_byte: [Odds; 256],
    rank_by_means: [Odds; 256],
    rank_by_order: [Odds; 256],
    length_by_byte: [Odds; 256],
    length_by_means: [Odds; 1024],
    own: [Means; 256],
}

/// The part of the model that changes with every run, apart so that it stays in registers.
#[derive(Clone, Copy, Default)]
pub(super) struct History {
    /// The last two rank symbols, the newer in the low four bits.
    order: u8,
    means: Means,
}

/// Moves a mean by `1 / 2^shift` of its way to `symbol`.
#[inline(always)]
fn follow(mean: u8, symbol: usize, shift: u32) -> u8 {
    ((usize::from(mean) * ((1 << shift) - 1) + symbol * 17) >> shift) as u8
}

impl Model {
    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            rank_by_byte: [Odds::NEW; 256],
            rank_by_means: [Odds::NEW; 256],
            rank_by_order: [Odds::NEW; 256],
            length_by_byte: [Odds::NEW; 256],
            length_by_means: [Odds::NEW; 1024],
            own: [Means::default(); 256],
        })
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
        let own = &mut self.own[usize::from(byte)];
        let all = history.means;

        let by_byte = &mut self.rank_by_byte[usize::from(byte)];
        let by_means = &mut self.rank_by_means[usize::from(own.rank & 0xf0 | all.rank >> 4)];
        let by_order = &mut self.rank_by_order[usize::from(history.order)];
        let rank = coder.rank(simd, by_byte.blend(simd, *by_order).blend(simd, *by_means));
        by_byte.learn(simd, rank, &QUICK);
        by_means.learn(simd, rank, &STEADY);
        by_order.learn(simd, rank, &MEDIUM);

        let means = usize::from((own.length >> 3).min(15) << 4 | (all.length >> 3).min(15));
        let by_byte = &mut self.length_by_byte[usize::from(byte)];
        let by_means = &mut self.length_by_means[means * 4 + rank.min(3)];
        let length = coder.length(simd, by_byte.blend(simd, *by_means));
        by_byte.learn(simd, length, &QUICK);
        by_means.learn(simd, length, &STEADY);

        own.rank = follow(own.rank, rank, 1);
        own.length = follow(own.length, length, 1);
        history.means.rank = follow(all.rank, rank, 2);
        history.means.length = follow(all.length, length, 2);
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
