//! Reads the `ranks` stage.

use super::expand::{Back, Expander};
use super::model::{RanksModel, RunCoder, RunHistory};
use crate::codec::entropy::cdf::AdaptiveCdf;
use crate::codec::entropy::range::RangeDecoder;
use crate::codec::fault::Fault;
use crate::codec::framing;
use crate::codec::segments::Segment;
use crate::simd::{self, Kernel, Simd};

/// Fills `out` from one coded segment.
pub(in crate::codec) fn decode(code: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    simd::run(RanksDecoder { code, out })
}

/// Like [`decode`], for two segments in step. Each symbol waits for the one before it, so the CPU
/// has time for a second segment meanwhile.
pub(in crate::codec) fn decode_two(segments: [Segment<'_>; 2]) -> Result<(), Fault> {
    simd::run(segments.map(|(code, out)| RanksDecoder { code, out }))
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

/// What changes with every run of a segment, apart from its tables so that it can be in registers.
struct Cursor<'a> {
    symbols: RunDecoders<'a>,
    history: RunHistory,
    expander: Expander<'a>,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    fn new(RanksDecoder { mut code, out }: RanksDecoder<'a>) -> Result<(Self, Back), Fault> {
        let order = framing::take_counted(&mut code)?;
        let symbols = RunDecoders {
            ranks: RangeDecoder::new(framing::take_counted(&mut code)?),
            lengths: RangeDecoder::new(framing::take_counted(&mut code)?),
        };
        let (expander, back) = Expander::new(order, code, out)?;
        let history = RunHistory::default();
        Ok((
            Self {
                symbols,
                history,
                expander,
            },
            back,
        ))
    }

    #[inline(always)]
    fn symbols<S: Simd>(&mut self, simd: S, model: &mut RanksModel) -> (usize, usize) {
        model.run(
            simd,
            &mut self.history,
            self.expander.byte,
            &mut self.symbols,
        )
    }

    #[inline(always)]
    fn finish<S: Simd>(
        mut self,
        simd: S,
        model: &mut RanksModel,
        back: &mut Back,
    ) -> Result<(), Fault> {
        while !self.expander.is_done() {
            let symbols = self.symbols(simd, model);
            self.expander.run(simd, back, symbols)?;
        }
        Ok(())
    }
}

impl Kernel for RanksDecoder<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let (cursor, mut back) = Cursor::new(self)?;
        cursor.finish(simd, &mut RanksModel::new(), &mut back)
    }
}

impl Kernel for [RanksDecoder<'_>; 2] {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let [a, b] = self;
        let ((mut a, mut a_back), (mut b, mut b_back)) = (Cursor::new(a)?, Cursor::new(b)?);
        let (mut a_model, mut b_model) = (RanksModel::new(), RanksModel::new());
        while !a.expander.is_done() && !b.expander.is_done() {
            let a_symbols = a.symbols(simd, &mut a_model);
            let b_symbols = b.symbols(simd, &mut b_model);
            a.expander.run(simd, &mut a_back, a_symbols)?;
            b.expander.run(simd, &mut b_back, b_symbols)?;
        }
        a.finish(simd, &mut a_model, &mut a_back)?;
        b.finish(simd, &mut b_model, &mut b_back)
    }
}
