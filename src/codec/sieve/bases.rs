//! DNA, coded two bases at a time from the four before them.

use crate::codec::odds::{Odds, Pace};
use crate::codec::range::Decoder;
#[cfg(feature = "write")]
use crate::codec::range::Encoder;
use crate::codec::simd::{self, Kernel, Simd};

/// In the order of their bits 1 and 2.
const LETTERS: [u8; 4] = *b"ACTG";
static PACE: Pace = Pace::new(0);

#[cfg(feature = "write")]
pub(in crate::codec) fn is_bases(bytes: &[u8]) -> bool {
    bytes
        .iter()
        .all(|&byte| byte == LETTERS[usize::from(byte >> 1 & 3)])
}

#[cfg(feature = "write")]
pub(super) fn encode(pieces: &[&[u8]]) -> Vec<u8> {
    simd::run(Encode(pieces))
}

#[cfg(feature = "write")]
struct Encode<'a>(&'a [&'a [u8]]);

#[cfg(feature = "write")]
impl Kernel for Encode<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        let (mut coder, mut words) = (Encoder::new(), Vec::new());
        let (mut model, mut context) = ([Odds::NEW; 256], 0u8);
        for piece in self.0 {
            for pair in piece.chunks(2) {
                let symbol = pair[0] << 1 & 12 | pair[pair.len() - 1] >> 1 & 3;
                let odds = &mut model[usize::from(context)];
                odds.ends(simd).put(&mut coder, &mut words, symbol.into());
                odds.learn(simd, symbol.into(), &PACE);
                context = context << 4 | symbol;
            }
        }
        coder.finish(words)
    }
}

pub(super) struct Reader<'a> {
    coder: Decoder<'a>,
    model: [Odds; 256],
    context: u8,
}

impl<'a> Reader<'a> {
    pub(super) fn new(code: &'a [u8]) -> Self {
        Self {
            coder: Decoder::new(code),
            model: [Odds::NEW; 256],
            context: 0,
        }
    }

    /// Decodes the next piece, of `count` bases.
    pub(super) fn append(&mut self, out: &mut Vec<u8>, count: usize) {
        let start = out.len();
        out.resize(start + count, 0);
        simd::run(Fill(self, &mut out[start..]));
    }
}

struct Fill<'a, 'b>(&'a mut Reader<'b>, &'a mut [u8]);

impl Kernel for Fill<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(reader, piece) = self;
        let (mut coder, mut context) = (reader.coder.clone(), reader.context);
        for pair in piece.chunks_mut(2) {
            let odds = &mut reader.model[usize::from(context)];
            let symbol = odds.take(simd, &mut coder);
            odds.learn(simd, symbol, &PACE);
            context = context << 4 | symbol as u8;
            pair[pair.len() - 1] = LETTERS[symbol % 4];
            pair[0] = LETTERS[symbol / 4];
        }
        (reader.coder, reader.context) = (coder, context);
    }
}
