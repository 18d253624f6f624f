//! Reads the `ranks` stage.

use super::expand::expand;
use super::model::{Coder, History, Model};
use crate::codec::odds::Odds;
use crate::codec::range::Decoder;
use crate::codec::simd::{self, Kernel, Simd};
use crate::codec::{Fault, varint};

/// Fills `out` from one coded segment.
pub(in crate::codec) fn decode(code: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    simd::run(Decode { code, out })
}

pub(in crate::codec) struct Decode<'a> {
    pub(in crate::codec) code: &'a [u8],
    pub(in crate::codec) out: &'a mut [u8],
}

struct Symbols<'a> {
    ranks: Decoder<'a>,
    lengths: Decoder<'a>,
}

impl Coder for Symbols<'_> {
    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        odds.take(simd, &mut self.ranks)
    }

    #[inline(always)]
    fn length<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        odds.take(simd, &mut self.lengths)
    }
}

impl Kernel for Decode<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let mut code = self.code;
        let order = varint::take_counted(&mut code)?;
        let mut symbols = Symbols {
            ranks: Decoder::new(varint::take_counted(&mut code)?),
            lengths: Decoder::new(varint::take_counted(&mut code)?),
        };
        let (mut model, mut history) = (Model::new(), History::default());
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
