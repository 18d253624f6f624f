//! Adaptive CDFs: cumulative distributions over 16 symbols, each one vector wide.
//!
//! After a symbol, the whole CDF moves a little towards the one in which that symbol is certain, so
//! the total stays a power of two. Fabian Giesen describes this in "Mixing discrete probability
//! distributions" (2015).

#[cfg(feature = "write")]
use super::range::RangeEncoder;
use super::range::{PRECISION, RangeDecoder};
use crate::simd::{Simd, WordLanes};

/// A cumulative probability of 1. The 15 units above it give every symbol a width of at least one.
const CERTAIN: i16 = i16::MAX - 15;
/// The last symbol's cumulative probability is always 1, so its lane is free for the rate.
const RATE_LANE: usize = 15;
/// Each symbol's probability in a new CDF.
const UNIFORM: i16 = CERTAIN / 16;
/// A new CDF learns at 3/8, so that its uniform start is worth about two observations.
const FIRST_RATE: i16 = 3 << 12;

/// Lane `i` below 15 is the probability of a symbol up to `i`. Lane 15 is the learning rate. It
/// moves to its floor by the same rule as the others, which makes it fall like `1 / count`: a new
/// context learns fast, and an old one is steady.
#[derive(Clone, Copy)]
pub(in crate::codec) struct AdaptiveCdf(WordLanes);

/// The floor of a learning rate, held as the lanes that a CDF moves towards after each symbol.
pub(in crate::codec) struct LearningRate([WordLanes; 16]);

impl LearningRate {
    /// Learning that slows down to about `floor / 32768` a symbol.
    pub(in crate::codec) const fn new(floor: i16) -> Self {
        let mut targets = [WordLanes([0; 16]); 16];
        let mut cell = 0;
        while cell < 256 {
            let (symbol, lane) = (cell / 16, cell % 16);
            targets[symbol].0[lane] = match lane {
                RATE_LANE => floor,
                _ if lane >= symbol => CERTAIN,
                _ => 0,
            };
            cell += 1;
        }
        Self(targets)
    }
}

impl AdaptiveCdf {
    /// The uniform distribution.
    pub(in crate::codec) const NEW: Self = {
        let mut lanes = [FIRST_RATE; 16];
        let mut lane = 0;
        while lane < RATE_LANE {
            lanes[lane] = (lane as i16 + 1) * UNIFORM;
            lane += 1;
        }
        Self(WordLanes(lanes))
    };

    /// A distribution to start from: `above(i)` in 32,768 is the chance of a symbol above `i`, and
    /// never grows with `i`. It learns at `rate / 32768` at first.
    pub(in crate::codec) fn with_tail(above: impl Fn(usize) -> u32, rate: i16) -> Self {
        Self(WordLanes(std::array::from_fn(|lane| match lane {
            RATE_LANE => rate,
            _ => CERTAIN - above(lane).min(CERTAIN as u32) as i16,
        })))
    }

    /// Mixes two predictions with equal weights. The result is for coding, not for updating.
    #[inline(always)]
    pub(in crate::codec) fn average<S: Simd>(self, simd: S, other: Self) -> Self {
        Self(simd.average(self.0, other.0))
    }

    #[inline(always)]
    pub(in crate::codec) fn update<S: Simd>(
        &mut self,
        simd: S,
        symbol: usize,
        rate: &LearningRate,
    ) {
        self.0 = simd.approach(self.0, rate.0[symbol % 16], self.0.0[RATE_LANE]);
    }

    #[inline(always)]
    pub(in crate::codec) fn intervals<S: Simd>(self, simd: S) -> Intervals {
        /// Adds the unit that each symbol always has, and ends the last one at the total.
        const RAMP: WordLanes =
            WordLanes([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, i16::MAX]);
        Intervals(simd.saturating_add(self.0, RAMP))
    }

    /// Codes a symbol as [`Intervals::put`] does. It reads just two lanes, which is sooner done
    /// where the CDF is in memory anyway.
    #[cfg(feature = "write")]
    #[inline(always)]
    pub(in crate::codec) fn put(
        &self,
        coder: &mut RangeEncoder,
        words: &mut Vec<u32>,
        symbol: usize,
    ) {
        use std::hint::select_unpredictable as select;
        let end = |symbol: usize| self.0.0[symbol % 16] as u32 + symbol as u32 % 16 + 1;
        let start = select(symbol == 0, 0, end(symbol + 15));
        let end = select(symbol == RATE_LANE, 1 << PRECISION, end(symbol));
        coder.put(words, start, end - start);
    }

    /// Decodes a symbol.
    #[inline(always)]
    pub(in crate::codec) fn take<S: Simd>(self, simd: S, coder: &mut RangeDecoder) -> usize {
        let ends = self.intervals(simd);
        let symbol = simd.count_below(ends.0, coder.peek()) % 16;
        let (start, width) = ends.span(symbol);
        coder.take(start, width);
        symbol
    }
}

/// The last unit of each symbol's interval.
#[derive(Clone, Copy)]
pub(in crate::codec) struct Intervals(WordLanes);

impl Intervals {
    #[cfg(feature = "write")]
    #[inline(always)]
    pub(in crate::codec) fn put(
        &self,
        coder: &mut RangeEncoder,
        words: &mut Vec<u32>,
        symbol: usize,
    ) {
        let (start, width) = self.span(symbol);
        coder.put(words, start, width);
    }

    /// Symbol 0 starts after the last symbol's end, which wraps to 0 without a branch.
    #[inline(always)]
    fn span(&self, symbol: usize) -> (u32, u32) {
        let start = (self.0.0[(symbol + 15) % 16] as u32 + 1) & ((1 << PRECISION) - 1);
        (start, self.0.0[symbol % 16] as u32 + 1 - start)
    }
}
