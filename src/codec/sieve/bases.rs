//! An order-4 context model of DNA: two bases are one symbol, predicted from the four before them.

use crate::codec::entropy::cdf::{AdaptiveCdf, LearningRate};
use crate::codec::entropy::range::RangeDecoder;
#[cfg(feature = "write")]
use crate::codec::entropy::range::RangeEncoder;
use crate::simd::{self, Kernel, Simd};

/// In the order of their bits 1 and 2.
const LETTERS: [u8; 4] = *b"ACTG";
/// No floor: a genome's statistics hardly drift, so the model never has to forget.
static RATE: LearningRate = LearningRate::new(0);

#[cfg(feature = "write")]
pub(in crate::codec) fn is_bases(bytes: &[u8]) -> bool {
    bytes
        .iter()
        .all(|&byte| byte == LETTERS[usize::from(byte >> 1 & 3)])
}

#[cfg(feature = "write")]
pub(super) fn encode(pieces: &[&[u8]]) -> Vec<u8> {
    simd::run(BaseEncoder(pieces))
}

#[cfg(feature = "write")]
struct BaseEncoder<'a>(&'a [&'a [u8]]);

#[cfg(feature = "write")]
impl Kernel for BaseEncoder<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        let (mut coder, mut words) = (RangeEncoder::new(), Vec::new());
        let (mut model, mut context) = ([AdaptiveCdf::NEW; 256], 0u8);
        for piece in self.0 {
            for pair in piece.chunks(2) {
                let symbol = pair[0] << 1 & 12 | pair[pair.len() - 1] >> 1 & 3;
                let cdf = &mut model[usize::from(context)];
                cdf.intervals(simd)
                    .put(&mut coder, &mut words, symbol.into());
                cdf.update(simd, symbol.into(), &RATE);
                context = context << 4 | symbol;
            }
        }
        coder.finish(words)
    }
}

pub(super) struct BaseDecoder<'a> {
    coder: RangeDecoder<'a>,
    model: [AdaptiveCdf; 256],
    context: u8,
}

impl<'a> BaseDecoder<'a> {
    pub(super) fn new(code: &'a [u8]) -> Self {
        Self {
            coder: RangeDecoder::new(code),
            model: [AdaptiveCdf::NEW; 256],
            context: 0,
        }
    }

    /// Decodes the next piece, of `count` bases.
    pub(super) fn append(&mut self, out: &mut Vec<u8>, count: usize) {
        let start = out.len();
        out.resize(start + count, 0);
        simd::run(PieceDecoder(self, &mut out[start..]));
    }
}

struct PieceDecoder<'a, 'b>(&'a mut BaseDecoder<'b>, &'a mut [u8]);

impl Kernel for PieceDecoder<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(reader, piece) = self;
        let (mut coder, mut context) = (reader.coder.clone(), reader.context);
        for pair in piece.chunks_mut(2) {
            let cdf = &mut reader.model[usize::from(context)];
            let symbol = cdf.take(simd, &mut coder);
            cdf.update(simd, symbol, &RATE);
            context = context << 4 | symbol as u8;
            pair[pair.len() - 1] = LETTERS[symbol % 4];
            pair[0] = LETTERS[symbol / 4];
        }
        (reader.coder, reader.context) = (coder, context);
    }
}
