//! Reads the `ranks` stage.

use super::expand::expand;
use super::model::{RanksModel, RunCoder, RunHistory};
use crate::codec::entropy::cdf::AdaptiveCdf;
use crate::codec::entropy::range::RangeDecoder;
use crate::codec::fault::Fault;
use crate::codec::framing;
use crate::simd::{self, Kernel, Simd};

/// Fills `out` from one coded segment.
pub(in crate::codec) fn decode(code: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    simd::run(RanksDecoder { code, out })
}

pub(in crate::codec) struct RanksDecoder<'a> {
    pub(in crate::codec) code: &'a [u8],
    pub(in crate::codec) out: &'a mut [u8],
}

struct RunDecoders<'a> {
    ranks: RangeDecoder<'a>,
    lengths: RangeDecoder<'a>,
}

impl RunCoder for RunDecoders<'_> {
    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S, cdf: AdaptiveCdf) -> usize {
        cdf.take(simd, &mut self.ranks)
    }

    #[inline(always)]
    fn length<S: Simd>(&mut self, simd: S, cdf: AdaptiveCdf) -> usize {
        cdf.take(simd, &mut self.lengths)
    }
}

impl Kernel for RanksDecoder<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let mut code = self.code;
        let order = framing::take_counted(&mut code)?;
        let mut symbols = RunDecoders {
            ranks: RangeDecoder::new(framing::take_counted(&mut code)?),
            lengths: RangeDecoder::new(framing::take_counted(&mut code)?),
        };
        let (mut model, mut history) = (RanksModel::new(), RunHistory::default());
        expand(
            simd,
            order,
            code,
            self.out,
            #[inline(always)]
            |byte| Ok(model.run(simd, &mut history, byte, &mut symbols)),
        )
    }
}
