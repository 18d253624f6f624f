//! One strip of rows, in both directions: its filter types, then its planes.

use super::canvas::Canvas;
use super::coder::PixelCoder;
#[cfg(feature = "write")]
use super::coder::PixelWriter;
use super::filters::FILTER_TYPES;
use super::geometry::ImagePass;
use super::{quick, thorough};
use crate::codec::entropy::bits::BitReader;
use crate::codec::entropy::cdf::{AdaptiveCdf, LearningRate};
use crate::codec::entropy::range::RangeDecoder;
use crate::codec::fault::{Fault, require};
#[cfg(feature = "write")]
use crate::codec::{entropy::bits::BitWriter, entropy::range::RangeEncoder, varint};
use crate::simd::{Kernel, Simd};

/// Codes each row's filter type by the one before, and by whether the row repeats that above. An
/// encoder that chooses filters gives such rows all the same one.
struct FilterTypes {
    cdfs: [[AdaptiveCdf; 2]; FILTER_TYPES as usize],
    last: usize,
}

impl FilterTypes {
    const NEW: Self = Self {
        cdfs: [[AdaptiveCdf::NEW; 2]; FILTER_TYPES as usize],
        last: 0,
    };

    #[inline(always)]
    fn code<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl PixelCoder,
        above: Option<&[u8]>,
        row: &[u8],
    ) -> Result<u8, Fault> {
        /// A choice of filters holds for a few dozen rows.
        static RATE: LearningRate = LearningRate::new(1024);
        let repeats = above.is_some_and(|above| above[1..] == row[1..]);
        let cdf = &mut self.cdfs[self.last][usize::from(repeats)];
        self.last = coder.symbol(simd, row[0].into(), *cdf);
        cdf.update(simd, self.last, &RATE);
        require(self.last < FILTER_TYPES.into(), "a row of no known filter")?;
        Ok(self.last as u8)
    }
}

/// Codes unfiltered rows, each after its valid filter type.
#[cfg(feature = "write")]
pub(super) struct StripEncoder<'a, const THOROUGH: bool>(pub(super) ImagePass, pub(super) &'a [u8]);

#[cfg(feature = "write")]
impl<const THOROUGH: bool> Kernel for StripEncoder<'_, THOROUGH> {
    type Output = Result<Vec<u8>, Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self(strip, rows) = self;
        let (mut words, mut bytes) = (Vec::new(), Vec::new());
        let mut coder = PixelWriter {
            range: RangeEncoder::new(),
            words: &mut words,
            bits: BitWriter::default(),
            bytes: &mut bytes,
        };
        for number in 0..strip.sample_len {
            let mut canvas = Canvas::new(strip)?;
            for (y, row) in rows.chunks_exact(strip.row_len()).enumerate() {
                canvas.load(y, strip, number, &row[1..]);
            }
            if THOROUGH {
                thorough::code(simd, &mut coder, &mut canvas, strip)?;
            } else {
                quick::code(simd, &mut coder, &mut canvas, strip)?;
            }
        }
        let (mut types, mut above) = (FilterTypes::NEW, None);
        for row in rows.chunks_exact(strip.row_len()) {
            types.code(simd, &mut coder, above.replace(row), row)?;
        }
        let PixelWriter { range, bits, .. } = coder;
        let mut out = Vec::new();
        varint::put_counted(&mut out, &range.finish(words));
        varint::put_counted(&mut out, &bits.finish(bytes));
        Ok(out)
    }
}

/// Undoes [`StripEncoder`].
pub(super) struct StripDecoder<'a, const THOROUGH: bool>(
    pub(super) ImagePass,
    pub(super) [&'a [u8]; 2],
    pub(super) &'a mut [u8],
);

impl<const THOROUGH: bool> Kernel for StripDecoder<'_, THOROUGH> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self(strip, [code, bits], rows) = self;
        let mut coder = (RangeDecoder::new(code), BitReader::new(bits));
        for number in 0..strip.sample_len {
            let mut canvas = Canvas::new(strip)?;
            if THOROUGH {
                thorough::code(simd, &mut coder, &mut canvas, strip)?;
            } else {
                quick::code(simd, &mut coder, &mut canvas, strip)?;
            }
            for (y, row) in rows.chunks_exact_mut(strip.row_len()).enumerate() {
                canvas.store(y, strip, number, &mut row[1..]);
            }
        }
        let (mut types, mut above) = (FilterTypes::NEW, None);
        for row in rows.chunks_exact_mut(strip.row_len()) {
            row[0] = types.code(simd, &mut coder, above, row)?;
            above = Some(row);
        }
        Ok(())
    }
}
