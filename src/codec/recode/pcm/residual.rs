//! Codes the errors of a prediction, as an adaptive Rice code whose quotient is modelled.

use super::log::quarter_octaves;
use crate::codec::entropy::bits::BitReader;
use crate::codec::entropy::cdf::{AdaptiveCdf, LearningRate};
use crate::codec::entropy::range::RangeDecoder;
#[cfg(feature = "write")]
use crate::codec::entropy::{bits::BitWriter, range::RangeEncoder};
use crate::codec::varint;
use crate::simd::Simd;

/// The symbol for a quotient of 15 or more.
const ESCAPE: usize = 15;
/// Holds the length of what an escape leaves over.
const LENGTH_BITS: u32 = 5;
/// No error between two samples of 24 bits is larger, in zigzag order.
const MAX_VALUE: u64 = 1 << 25;
/// Means of values are in units of 2^-8.
const FRACTION: u32 = 8;
/// The quick mean follows attacks; the slow one is the better estimate in steady sound.
const MEMORY: [u32; 2] = [3, 6];
/// Scaled values keep much the same distribution, so the CDFs learn slowly.
static RATE: LearningRate = LearningRate::new(48);

/// The model of one channel's errors.
pub(super) struct ResidualModel {
    means: [u64; 2],
    /// By the scale's place within its octave, and by the trend.
    cdfs: [[AdaptiveCdf; 8]; 16],
}

impl ResidualModel {
    pub(super) fn new() -> Self {
        Self {
            means: [0; 2],
            cdfs: [[AdaptiveCdf::NEW; 8]; 16],
        }
    }

    /// How many low bits go unmodelled, and the CDF for the rest.
    #[inline(always)]
    fn choose(&mut self) -> (u32, &mut AdaptiveCdf) {
        let [quick, slow] = self.means;
        let scale = (quick + slow) / 2;
        let low_bits = (scale >> (FRACTION + 1) | 1).ilog2();
        let level = (scale >> (low_bits + FRACTION - 2)) as usize;
        let trend = (quarter_octaves(quick) + 4).saturating_sub(quarter_octaves(slow));
        (low_bits, &mut self.cdfs[level % 16][trend.min(7) as usize])
    }

    #[inline(always)]
    fn learn(&mut self, value: u64) {
        for (mean, memory) in self.means.iter_mut().zip(MEMORY) {
            *mean = *mean - (*mean >> memory) + (value << (FRACTION - memory));
        }
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    pub(super) fn put<S: Simd>(&mut self, simd: S, out: &mut ResidualWriter, error: i32) {
        let value = u64::from((error << 1 ^ error >> 31) as u32);
        let (low_bits, cdf) = self.choose();
        let symbol = ((value >> low_bits) as usize).min(ESCAPE);
        cdf.intervals(simd)
            .put(&mut out.coder, &mut out.words, symbol);
        cdf.update(simd, symbol, &RATE);
        if symbol == ESCAPE {
            let over = (value >> low_bits) - (ESCAPE as u64 - 1);
            let len = over.ilog2();
            out.put_bits(len.into(), LENGTH_BITS);
            out.put_bits(over, len);
        }
        out.put_bits(value, low_bits);
        self.learn(value);
    }

    #[inline(always)]
    pub(super) fn take<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut RangeDecoder,
        bits: &mut BitReader,
    ) -> i32 {
        let (low_bits, cdf) = self.choose();
        let symbol = cdf.take(simd, coder);
        cdf.update(simd, symbol, &RATE);
        let mut quotient = symbol as u64;
        if symbol == ESCAPE {
            let len = bits.take(LENGTH_BITS) as u32;
            quotient += (1 << len) + bits.take(len) - 1;
        }
        let value = (quotient << low_bits | bits.take(low_bits)).min(MAX_VALUE);
        self.learn(value);
        varint::to_signed(value) as i32
    }
}

/// A segment's range code and plain bits, as they grow.
#[cfg(feature = "write")]
pub(super) struct ResidualWriter {
    coder: RangeEncoder,
    words: Vec<u32>,
    bits: BitWriter,
    bytes: Vec<u8>,
}

#[cfg(feature = "write")]
impl ResidualWriter {
    pub(super) fn new() -> Self {
        Self {
            coder: RangeEncoder::new(),
            words: Vec::new(),
            bits: BitWriter::default(),
            bytes: Vec::new(),
        }
    }

    /// Writes the low `len` bits of `value`.
    #[inline(always)]
    pub(super) fn put_bits(&mut self, value: u64, len: u32) {
        self.bits
            .put(&mut self.bytes, value & ((1 << len) - 1), len);
    }

    pub(super) fn finish(self, out: &mut Vec<u8>) {
        varint::put_counted(out, &self.coder.finish(self.words));
        varint::put_counted(out, &self.bits.finish(self.bytes));
    }
}
