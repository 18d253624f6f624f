//! The adaptive CDFs of a model, and the two kinds of byte that both models code with them.

use super::coder::PixelCoder;
use crate::codec::entropy::buckets::Buckets;
use crate::codec::entropy::cdf::{AdaptiveCdf, LearningRate};
use crate::codec::fault::Fault;
use crate::codec::memory;
use crate::simd::Simd;

/// Errors of a prediction, in zigzag order. Small ones are the commonest, and have a symbol each.
static ERRORS: Buckets = Buckets::new(0, [0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 5, 5, 6, 7]);
/// An image changes from place to place, so the CDFs look back only about 300 symbols.
static RATE: LearningRate = LearningRate::new(112);
/// The CDFs of [`CdfTable::index`]: for each neighbour and its index, a high half and 16 low ones.
pub(super) const INDEX_CONTEXTS: usize = 2 * 256 * 17;

/// A CDF for each context.
pub(super) struct CdfTable(Vec<AdaptiveCdf>);

impl CdfTable {
    pub(super) fn new(contexts: usize) -> Result<Self, Fault> {
        let mut cdfs = memory::reserve(contexts)?;
        cdfs.resize(contexts, AdaptiveCdf::NEW);
        Ok(Self(cdfs))
    }

    /// Codes a symbol with the average CDF of 1, 2 or 4 different contexts.
    #[inline(always)]
    pub(super) fn symbol<const N: usize, S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl PixelCoder,
        contexts: [usize; N],
        symbol: usize,
    ) -> usize {
        let mut cdfs = [AdaptiveCdf::NEW; N];
        for i in 0..N {
            cdfs[i] = self.0[contexts[i]];
        }
        let mean = match cdfs[..] {
            [a, b] => a.average(simd, b),
            [a, b, c, d] => a.average(simd, b).average(simd, c.average(simd, d)),
            _ => cdfs[0],
        };
        let symbol = coder.symbol(simd, symbol, mean);
        for i in 0..N {
            cdfs[i].update(simd, symbol, &RATE);
            self.0[contexts[i]] = cdfs[i];
        }
        symbol
    }

    /// Codes a difference modulo 256. Returns it, and its symbol, which tells its size.
    #[inline(always)]
    pub(super) fn error<const N: usize, S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl PixelCoder,
        contexts: [usize; N],
        error: i8,
    ) -> (i8, usize) {
        let zigzag = u32::from((error << 1 ^ error >> 7) as u8);
        #[cfg(feature = "write")]
        let symbol = ERRORS.symbol(zigzag);
        #[cfg(not(feature = "write"))]
        let symbol = 0;
        let symbol = self.symbol(simd, coder, contexts, symbol);
        let first = ERRORS.first[symbol];
        let value = first + coder.plain(zigzag.wrapping_sub(first), ERRORS.bits[symbol].into());
        ((value >> 1) as i8 ^ -((value & 1) as i8), symbol)
    }

    /// Codes a palette index by those of two neighbours.
    #[inline(always)]
    pub(super) fn index<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl PixelCoder,
        [west, north]: [u32; 2],
        index: u32,
    ) -> u32 {
        let (west, north) = (west as usize * 17, (256 + north as usize) * 17);
        let high = self.symbol(simd, coder, [west, north], index as usize >> 4);
        let low = self.symbol(
            simd,
            coder,
            [west + 1 + high, north + 1 + high],
            index as usize & 15,
        );
        (high << 4 | low) as u32
    }
}
