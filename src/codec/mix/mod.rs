//! The strong entropy coder for sorted bytes. It asks whether a byte repeats the one before, and
//! if not, for its bits. Eight contexts predict each answer, and a mixer learns whom to believe.

mod mixer;
mod model;

use super::Fault;
use super::range::Decoder;
#[cfg(feature = "write")]
use super::range::Encoder;
use super::simd::{self, Kernel, Simd};
use model::{Coder, Model};

/// The size of one segment's model, give or take a few kilobytes.
pub(super) const MODEL_BYTES: usize = 3 << 20;

/// Codes one segment.
#[cfg(feature = "write")]
pub(super) fn encode(input: &[u8]) -> Vec<u8> {
    simd::run(Encode(input))
}

/// Fills `out` from one coded segment.
pub(super) fn decode(code: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    simd::run(Decode { code, out });
    Ok(())
}

#[cfg(feature = "write")]
pub(super) struct Encode<'a>(pub(super) &'a [u8]);

#[cfg(feature = "write")]
impl Coder for (Encoder, &mut Vec<u32>) {
    #[inline(always)]
    fn bit(&mut self, bit: bool, one: u16) -> bool {
        self.0.put_bit(self.1, bit, one);
        bit
    }
}

#[cfg(feature = "write")]
impl Kernel for Encode<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        let (mut model, mut words) = (Model::new(), Vec::new());
        let mut coder = (Encoder::new(), &mut words);
        for &byte in self.0 {
            model.byte(simd, &mut coder, byte);
        }
        coder.0.finish(words)
    }
}

pub(super) struct Decode<'a> {
    pub(super) code: &'a [u8],
    pub(super) out: &'a mut [u8],
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn bit(&mut self, _unknown: bool, one: u16) -> bool {
        self.take_bit(one)
    }
}

impl Kernel for Decode<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (mut model, mut coder) = (Model::new(), Decoder::new(self.code));
        for byte in self.out {
            *byte = model.byte(simd, &mut coder, 0);
        }
    }
}
