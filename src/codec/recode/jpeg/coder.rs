//! One interface over both directions of a component's streams, so that they share one model.
//!
//! There are two range coders, which take turns, so that a decoder can work on two symbols at once.

use super::habits::take_counted;
use crate::codec::entropy::bits::BitReader;
use crate::codec::entropy::buckets::Buckets;
use crate::codec::entropy::cdf::AdaptiveCdf;
use crate::codec::entropy::range::RangeDecoder;
#[cfg(feature = "write")]
use crate::codec::{entropy::bits::BitWriter, entropy::range::RangeEncoder, varint};
use crate::simd::Simd;

/// An encoder codes the last argument of each method and returns it. A decoder ignores it.
pub(super) trait SymbolCoder: Send {
    const DECODES: bool;
    /// About how many bytes it has written.
    fn written(&self) -> usize;
    /// The bucket of `number`, if this is an encoder.
    fn bucket(buckets: &Buckets, number: u32) -> usize;
    fn symbol<S: Simd>(&mut self, simd: S, turn: usize, cdf: &AdaptiveCdf, symbol: usize) -> usize;
    /// A bit that is 1 with a probability of `one` in 65,536, always in the first turn.
    fn bit(&mut self, one: u16, bit: bool) -> bool;
    fn plain(&mut self, bits: u8, value: u32) -> u32;
}

/// Like the encoder, it is aligned so that two threads never write to one cache line.
#[repr(align(128))]
pub(super) struct SymbolDecoder<'a> {
    ranges: [RangeDecoder<'a>; 2],
    plain: BitReader<'a>,
}

impl<'a> SymbolDecoder<'a> {
    pub(super) fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        Some(Self {
            ranges: [take_counted(bytes)?, take_counted(bytes)?].map(RangeDecoder::new),
            plain: BitReader::new(take_counted(bytes)?),
        })
    }
}

impl SymbolCoder for SymbolDecoder<'_> {
    const DECODES: bool = true;

    fn written(&self) -> usize {
        0
    }

    #[inline(always)]
    fn bucket(_: &Buckets, _: u32) -> usize {
        0
    }

    #[inline(always)]
    fn symbol<S: Simd>(&mut self, simd: S, turn: usize, cdf: &AdaptiveCdf, _: usize) -> usize {
        cdf.take(simd, &mut self.ranges[turn % 2])
    }

    #[inline(always)]
    fn bit(&mut self, one: u16, _: bool) -> bool {
        self.ranges[0].take_bit(one)
    }

    #[inline(always)]
    fn plain(&mut self, bits: u8, _: u32) -> u32 {
        self.plain.take(bits.into()) as u32
    }
}

#[cfg(feature = "write")]
#[repr(align(128))]
pub(super) struct SymbolEncoder {
    ranges: [(RangeEncoder, Vec<u32>); 2],
    plain: (BitWriter, Vec<u8>),
}

#[cfg(feature = "write")]
impl SymbolEncoder {
    pub(super) fn new() -> Self {
        Self {
            ranges: [(); 2].map(|()| (RangeEncoder::new(), Vec::new())),
            plain: Default::default(),
        }
    }

    pub(super) fn finish(self, out: &mut Vec<u8>) {
        for (range, words) in self.ranges {
            varint::put_counted(out, &range.finish(words));
        }
        varint::put_counted(out, &self.plain.0.finish(self.plain.1));
    }
}

#[cfg(feature = "write")]
impl SymbolCoder for SymbolEncoder {
    const DECODES: bool = false;

    fn written(&self) -> usize {
        4 * (self.ranges[0].1.len() + self.ranges[1].1.len()) + self.plain.1.len()
    }

    #[inline(always)]
    fn bucket(buckets: &Buckets, number: u32) -> usize {
        buckets.symbol(number)
    }

    #[inline(always)]
    fn symbol<S: Simd>(&mut self, _: S, turn: usize, cdf: &AdaptiveCdf, symbol: usize) -> usize {
        let (range, words) = &mut self.ranges[turn % 2];
        cdf.put(range, words, symbol);
        symbol
    }

    #[inline(always)]
    fn bit(&mut self, one: u16, bit: bool) -> bool {
        let (range, words) = &mut self.ranges[0];
        range.put_bit(words, bit, one);
        bit
    }

    #[inline(always)]
    fn plain(&mut self, bits: u8, value: u32) -> u32 {
        (self.plain.0).put(&mut self.plain.1, value.into(), bits.into());
        value
    }
}
