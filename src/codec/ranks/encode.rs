//! Writes the `ranks` stage.

use super::model::{RanksModel, RunCoder, RunHistory};
use super::scan::{BATCH, scan};
use crate::codec::entropy::cdf::{AdaptiveCdf, Intervals};
use crate::codec::entropy::range::RangeEncoder;
use crate::codec::varint;
use crate::simd::{self, Kernel, Simd};

/// Codes one segment, which is not empty.
pub(in crate::codec) fn encode(input: &[u8]) -> Vec<u8> {
    simd::run(RanksEncoder(input))
}

pub(in crate::codec) struct RanksEncoder<'a>(pub(in crate::codec) &'a [u8]);

/// One run's symbols, and the ranges that the model gave all symbols at that point. Modelling and
/// coding are separate loops, which each fit the CPU's registers.
#[derive(Clone, Copy)]
struct PendingRun {
    intervals: [Intervals; 2],
    symbols: [u8; 2],
}

impl RunCoder for PendingRun {
    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S, cdf: AdaptiveCdf) -> usize {
        self.intervals[0] = cdf.intervals(simd);
        self.symbols[0].into()
    }

    #[inline(always)]
    fn length<S: Simd>(&mut self, simd: S, cdf: AdaptiveCdf) -> usize {
        self.intervals[1] = cdf.intervals(simd);
        self.symbols[1].into()
    }
}

impl Kernel for RanksEncoder<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        let mut coders = [RangeEncoder::new(), RangeEncoder::new()];
        let mut words: [Vec<u32>; 2] = Default::default();
        let (mut model, mut history) = (RanksModel::new(), RunHistory::default());
        let mut pending = vec![
            PendingRun {
                intervals: [AdaptiveCdf::NEW.intervals(simd); 2],
                symbols: [0; 2]
            };
            BATCH
        ];
        let (order, extras) = scan(
            simd,
            self.0,
            #[inline(always)]
            |runs| {
                for (pending, run) in pending.iter_mut().zip(runs) {
                    pending.symbols = run.symbols;
                    model.run(simd, &mut history, run.byte, pending);
                }
                for run in &pending[..runs.len()] {
                    run.intervals[0].put(&mut coders[0], &mut words[0], run.symbols[0].into());
                    run.intervals[1].put(&mut coders[1], &mut words[1], run.symbols[1].into());
                }
            },
        );
        let mut out = Vec::new();
        varint::put_counted(&mut out, &order);
        for (coder, words) in coders.into_iter().zip(words) {
            varint::put_counted(&mut out, &coder.finish(words));
        }
        out.extend(extras);
        out
    }
}
