//! Adaptive distributions over 16 symbols, each one vector wide, and numbers coded through them.

use super::range::Decoder;
#[cfg(feature = "write")]
use super::range::Encoder;
use super::simd::{Simd, Words};

/// The value of a certain lane. The 15 units above it give every symbol a width of at least one.
const CERTAIN: i16 = i16::MAX - 15;
const RATE_LANE: usize = 15;

/// Lane `i` below 15 is the probability of a symbol up to `i`. Lane 15 is the rate at which the
/// lanes learn. It moves to its floor by the same rule as the others, which makes it fall like
/// `1 / count`: a new context learns fast, and an old one is steady.
#[derive(Clone, Copy)]
pub(super) struct Odds(Words);

/// For each symbol, where the lanes move when it occurs.
pub(super) struct Pace([Words; 16]);

impl Pace {
    /// Learning that slows down to about `floor / 32768` a symbol.
    pub(super) const fn new(floor: i16) -> Self {
        let mut targets = [Words([0; 16]); 16];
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

impl Odds {
    /// Even odds, worth about two observations.
    pub(super) const NEW: Self = {
        let mut lanes = [12_288; 16];
        let mut lane = 0;
        while lane < RATE_LANE {
            lanes[lane] = (lane as i16 + 1) * 2047;
            lane += 1;
        }
        Self(Words(lanes))
    };

    #[inline(always)]
    pub(super) fn blend<S: Simd>(self, simd: S, other: Self) -> Self {
        Self(simd.average(self.0, other.0))
    }

    #[inline(always)]
    pub(super) fn learn<S: Simd>(&mut self, simd: S, symbol: usize, pace: &Pace) {
        self.0 = simd.approach(self.0, pace.0[symbol % 16], self.0.0[RATE_LANE]);
    }

    #[inline(always)]
    pub(super) fn ends<S: Simd>(self, simd: S) -> Ends {
        const RAMP: Words = Words([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, i16::MAX]);
        Ends(simd.saturating_add(self.0, RAMP))
    }

    #[inline(always)]
    pub(super) fn take<S: Simd>(self, simd: S, coder: &mut Decoder) -> usize {
        let ends = self.ends(simd);
        let symbol = simd.count_below(ends.0, coder.peek()) % 16;
        let (start, width) = ends.span(symbol);
        coder.take(start, width);
        symbol
    }
}

/// The last unit of each symbol's range.
#[derive(Clone, Copy)]
pub(super) struct Ends(Words);

impl Ends {
    #[cfg(feature = "write")]
    #[inline(always)]
    pub(super) fn put(&self, coder: &mut Encoder, words: &mut Vec<u32>, symbol: usize) {
        let (start, width) = self.span(symbol);
        coder.put(words, start, width);
    }

    /// Symbol 0 starts after the last symbol's end, which wraps to 0 without a branch.
    #[inline(always)]
    fn span(&self, symbol: usize) -> (u32, u32) {
        let start = (self.0.0[(symbol + 15) % 16] as u32 + 1) & 0x7fff;
        (start, self.0.0[symbol % 16] as u32 + 1 - start)
    }
}

/// Sixteen consecutive ranges of numbers. A number is coded as its range's symbol and plain bits.
pub(super) struct Buckets {
    pub(super) first: [u32; 16],
    pub(super) bits: [u8; 16],
    /// The symbols of the numbers below 256.
    #[cfg(feature = "write")]
    small: [u8; 256],
}

impl Buckets {
    /// Ranges of `2^bits` numbers each, from `lowest` up.
    pub(super) const fn new(lowest: u32, bits: [u8; 16]) -> Self {
        let mut first = [lowest; 16];
        let mut symbol = 1;
        while symbol < 16 {
            first[symbol] = first[symbol - 1] + (1 << bits[symbol - 1]);
            symbol += 1;
        }
        Self {
            first,
            bits,
            #[cfg(feature = "write")]
            small: {
                let (mut small, mut number) = ([0; 256], 1);
                while number < 256 {
                    let last = small[number - 1];
                    let step = last < 15 && first[last as usize + 1] as usize == number;
                    small[number] = last + step as u8;
                    number += 1;
                }
                small
            },
        }
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    pub(super) fn symbol(&self, number: u32) -> usize {
        match self.small.get(number as usize) {
            Some(&symbol) => usize::from(symbol) % 16,
            None => (self.first.partition_point(|&first| first <= number) - 1) % 16,
        }
    }
}
