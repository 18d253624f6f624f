//! Writes the `ranks` stage.

use super::model::{Coder, History, Model};
use super::scan::{BATCH, scan};
use crate::codec::odds::{Ends, Odds};
use crate::codec::range::Encoder;
use crate::codec::simd::{self, Kernel, Simd};
use crate::codec::varint;

/// Codes one segment, which is not empty.
pub(in crate::codec) fn encode(input: &[u8]) -> Vec<u8> {
    simd::run(Encode(input))
}

pub(in crate::codec) struct Encode<'a>(pub(in crate::codec) &'a [u8]);

/// One run's symbols, and the ranges that the model gave all symbols at that point. Modelling and
/// coding are separate loops, which each fit the CPU's registers.
#[derive(Clone, Copy)]
struct Pending {
    ends: [Ends; 2],
    symbols: [u8; 2],
}

impl Coder for Pending {
    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        self.ends[0] = odds.ends(simd);
        self.symbols[0].into()
    }

    #[inline(always)]
    fn length<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        self.ends[1] = odds.ends(simd);
        self.symbols[1].into()
    }
}

impl Kernel for Encode<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        let mut coders = [Encoder::new(), Encoder::new()];
        let mut words: [Vec<u32>; 2] = Default::default();
        let (mut model, mut history) = (Model::new(), History::default());
        let mut pending = vec![
            Pending {
                ends: [Odds::NEW.ends(simd); 2],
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
                    run.ends[0].put(&mut coders[0], &mut words[0], run.symbols[0].into());
                    run.ends[1].put(&mut coders[1], &mut words[1], run.symbols[1].into());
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
