//! One interface over both directions of the entropy coder, so that they share each model.

use crate::codec::entropy::bits::BitReader;
use crate::codec::entropy::cdf::AdaptiveCdf;
use crate::codec::entropy::range::RangeDecoder;
#[cfg(feature = "write")]
use crate::codec::entropy::{bits::BitWriter, range::RangeEncoder};
use crate::simd::Simd;

/// Each method writes the value that it is given, or ignores it and reads one.
pub(super) trait PixelCoder {
    const DECODES: bool;
    /// `one` is the probability of a 1, in units of 2^-16, and not 0.
    fn bit(&mut self, bit: bool, one: u16) -> bool;
    fn symbol<S: Simd>(&mut self, simd: S, symbol: usize, cdf: AdaptiveCdf) -> usize;
    /// A number below `2^bits`, as plain bits.
    fn plain(&mut self, value: u32, bits: u32) -> u32;
}

/// The vectors are borrowed, so that the rest can stay in registers.
#[cfg(feature = "write")]
pub(super) struct PixelWriter<'a> {
    pub(super) range: RangeEncoder,
    pub(super) words: &'a mut Vec<u32>,
    pub(super) bits: BitWriter,
    pub(super) bytes: &'a mut Vec<u8>,
}

#[cfg(feature = "write")]
impl PixelCoder for PixelWriter<'_> {
    const DECODES: bool = false;

    #[inline(always)]
    fn bit(&mut self, bit: bool, one: u16) -> bool {
        self.range.put_bit(self.words, bit, one);
        bit
    }

    #[inline(always)]
    fn symbol<S: Simd>(&mut self, simd: S, symbol: usize, cdf: AdaptiveCdf) -> usize {
        cdf.intervals(simd).put(&mut self.range, self.words, symbol);
        symbol
    }

    #[inline(always)]
    fn plain(&mut self, value: u32, bits: u32) -> u32 {
        self.bits.put(self.bytes, value.into(), bits);
        value
    }
}

impl PixelCoder for (RangeDecoder<'_>, BitReader<'_>) {
    const DECODES: bool = true;

    #[inline(always)]
    fn bit(&mut self, _unknown: bool, one: u16) -> bool {
        self.0.take_bit(one)
    }

    #[inline(always)]
    fn symbol<S: Simd>(&mut self, simd: S, _unknown: usize, cdf: AdaptiveCdf) -> usize {
        cdf.take(simd, &mut self.0)
    }

    #[inline(always)]
    fn plain(&mut self, _unknown: u32, bits: u32) -> u32 {
        self.1.take(bits) as u32
    }
}
