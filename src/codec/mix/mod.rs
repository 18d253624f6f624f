//! `mix`: binary context mixing, with the logistic mixer of Matt Mahoney's PAQ.
//!
//! It codes whether a byte repeats the one before and, if not, its bits. Eight contexts predict
//! each of these decisions, and the mixer learns how far to trust each.

mod coder;
mod counters;
mod mixer;
mod model;

use super::description::Description;
#[cfg(feature = "write")]
use super::description::{Encode, twice_the_block};
use super::entropy::range::RangeDecoder;
#[cfg(feature = "write")]
use super::entropy::range::RangeEncoder;
use super::fault::Fault;
use super::parameters::ParameterShape;
use super::segments;
use crate::simd::{self, Kernel, Simd};
use model::{MODEL_BYTES, MixModel};

pub(super) const STAGE: Description = Description {
    id: 12,
    name: "mix",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::Copying(|input, tuning| Ok(segments::encode(input, tuning, encode))),
    #[cfg(feature = "write")]
    encode_memory: twice_the_block,
    decode: |encoded| segments::decode(encoded, decode),
    decode_memory: |load| load.threads.min(load.len.div_ceil(MIN_SEGMENT)) * MODEL_BYTES,
    decode_work: 1,
};

/// A writer gives a segment at least this many bytes, unless it is the only one.
const MIN_SEGMENT: usize = 1 << 19;

/// Up to this length, setting up the dense model would take longer than coding the segment.
const SHORT: usize = 512;

/// Codes one segment.
#[cfg(feature = "write")]
pub(super) fn encode(input: &[u8]) -> Vec<u8> {
    simd::run(MixEncoder(input))
}

/// Fills `out` from one coded segment.
pub(super) fn decode(code: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    simd::run(MixDecoder { code, out });
    Ok(())
}

#[cfg(feature = "write")]
pub(super) struct MixEncoder<'a>(pub(super) &'a [u8]);

#[cfg(feature = "write")]
impl Kernel for MixEncoder<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        let mut words = Vec::new();
        let mut coder = (RangeEncoder::new(), &mut words);
        match self.0.len() {
            len @ ..=SHORT => MixModel::sparse(len).encode(simd, &mut coder, self.0),
            _ => MixModel::dense().encode(simd, &mut coder, self.0),
        }
        coder.0.finish(words)
    }
}

pub(super) struct MixDecoder<'a> {
    pub(super) code: &'a [u8],
    pub(super) out: &'a mut [u8],
}

impl Kernel for MixDecoder<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let mut coder = RangeDecoder::new(self.code);
        match self.out.len() {
            len @ ..=SHORT => MixModel::sparse(len).decode(simd, &mut coder, self.out),
            _ => MixModel::dense().decode(simd, &mut coder, self.out),
        }
    }
}

#[cfg(all(test, feature = "write"))]
mod tests {
    use super::*;
    use crate::simd::Portable;

    fn code<R: counters::Counters, B: counters::Counters>(
        model: MixModel<R, B>,
        input: &[u8],
    ) -> Vec<u8> {
        let mut words = Vec::new();
        let mut coder = (RangeEncoder::new(), &mut words);
        model.encode(Portable, &mut coder, input);
        coder.0.finish(words)
    }

    #[test]
    fn a_short_segment_codes_the_same_without_the_large_model() {
        let scattered: Vec<u8> = (0..SHORT as u32)
            .map(|it| (it.wrapping_mul(0x9e37_79b9) >> 24) as u8)
            .collect();
        for input in [&scattered[..1], &scattered[..37], &scattered, &[7; SHORT]] {
            assert_eq!(
                code(MixModel::sparse(input.len()), input),
                code(MixModel::dense(), input)
            );
        }
    }
}
