//! PNG pixels: the filters are undone, and each pixel is part of a run, a guess or a literal.
//!
//! Runs and guesses at whole pixels serve screenshots and drawings, as in the screen content coders
//! of Tilo Strutz and of HEVC. A literal is predicted channel by channel, which serves photos: the
//! quick model has the median predictor of LOCO-I (Weinberger, Seroussi and Sapiro), and the
//! thorough one has NLMS filters. Both code smaller than sorting the rows does, so
//! nothing is left to the chain. `spec/pixels.md` defines the bytes.

mod canvas;
mod coder;
mod filters;
mod geometry;
mod hash;
mod quick;
#[cfg(all(any(test, fuzzing), feature = "write"))]
mod samples;
mod strip;
mod symbols;
#[cfg(all(test, feature = "write"))]
mod tests;
mod thorough;

use rayon::prelude::*;

#[cfg(feature = "write")]
use super::recoded::{Recoded, Strength};
use crate::codec::fault::{Fault, require};
use crate::codec::{framing, memory};
use crate::simd::{self, Kernel, Simd};
pub(super) use geometry::Geometry;
use geometry::ImagePass;
#[cfg(all(any(test, fuzzing), feature = "write"))]
pub(super) use samples::samples;
use strip::StripDecoder;

/// In the first byte, above the geometry: the model is the thorough one.
const THOROUGH: u8 = 128;
/// Strips are coded apart, and so in parallel. This many cells also bound a decoder's memory.
const STRIP_CELLS: usize = 1 << 20;

/// Cuts the passes into strips, each as high as the others of its pass or nearly so.
fn strips(passes: &[ImagePass]) -> impl Iterator<Item = ImagePass> {
    passes.iter().flat_map(|&pass| {
        let most = STRIP_CELLS / (pass.width + 2 * canvas::MARGIN);
        let height = pass.height.div_ceil(pass.height.div_ceil(most));
        (0..pass.height).step_by(height).map(move |top| ImagePass {
            height: height.min(pass.height - top),
            ..pass
        })
    })
}

/// Takes apart the inflated `rows` of a whole image, unless they are invalid or don't shrink.
#[cfg(feature = "write")]
pub(super) fn encode(rows: &[u8], geometry: Geometry, strength: Strength) -> Option<Recoded> {
    use strip::StripEncoder;

    let passes = geometry.passes(rows.len())?;
    let mut unfiltered = memory::copied(rows).ok()?;
    simd::run(Unfilter(&passes, &mut unfiltered))?;
    let mut rest = &unfiltered[..];
    let jobs: Vec<_> = strips(&passes)
        .map(|strip| Some((strip, rest.split_off(..strip.height * strip.row_len())?)))
        .collect::<Option<_>>()?;
    let codes: Vec<Vec<u8>> = jobs
        .into_par_iter()
        .with_max_len(1)
        .map(|(strip, rows)| match strength {
            Strength::Fast => simd::run(StripEncoder::<false>(strip, rows)).ok(),
            Strength::Best => simd::run(StripEncoder::<true>(strip, rows)).ok(),
        })
        .collect::<Option<_>>()?;
    let mut coded = Vec::new();
    geometry.put(&mut coded);
    coded[0] |= if strength == Strength::Best {
        THOROUGH
    } else {
        0
    };
    codes.into_iter().for_each(|code| coded.extend(code));
    (coded.len() < rows.len()).then_some(Recoded {
        plain: Vec::new(),
        coded,
    })
}

/// Fills `out` with the rows.
pub(super) fn decode(plain: &[u8], mut coded: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    const WRONG_LENGTH: Fault = Fault::Invalid("an image's rows have the wrong length");
    require(plain.is_empty(), "an image with plain bytes")?;
    let thorough = coded.first().is_some_and(|first| first & THOROUGH != 0);
    let passes = Geometry::take(&mut coded)?
        .passes(out.len())
        .ok_or(WRONG_LENGTH)?;
    let (mut jobs, mut rest) = (Vec::new(), &mut *out);
    for strip in strips(&passes) {
        let rows = rest
            .split_off_mut(..strip.height * strip.row_len())
            .ok_or(WRONG_LENGTH)?;
        let code = framing::take_counted(&mut coded)?;
        jobs.push((strip, [code, framing::take_counted(&mut coded)?], rows));
    }
    require(coded.is_empty(), "bytes after an image's last strip")?;
    jobs.into_par_iter()
        .with_max_len(1)
        .try_for_each(|(strip, code, rows)| match thorough {
            false => simd::run(StripDecoder::<false>(strip, code, rows)),
            true => simd::run(StripDecoder::<true>(strip, code, rows)),
        })?;
    simd::run(Refilter(&passes, out))
}

/// Undoes the filters in place, unless one is unknown.
#[cfg(feature = "write")]
struct Unfilter<'a>(&'a [ImagePass], &'a mut [u8]);

#[cfg(feature = "write")]
impl Kernel for Unfilter<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<S: Simd>(mut self, _: S) -> Option<()> {
        for pass in self.0 {
            let mut above = &vec![0; pass.row_len()][..];
            for _ in 0..pass.height {
                let row = self.1.split_off_mut(..pass.row_len())?;
                (row[0] < filters::FILTER_TYPES).then_some(())?;
                filters::undo(row, above, pass.pixel_len());
                above = row;
            }
        }
        Some(())
    }
}

/// Applies the filters in place.
struct Refilter<'a>(&'a [ImagePass], &'a mut [u8]);

impl Kernel for Refilter<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        let Self(passes, mut rest) = self;
        for pass in passes {
            let mut above = memory::zeroed(pass.row_len())?;
            let mut row = memory::zeroed(pass.row_len())?;
            let rows;
            (rows, rest) = rest.split_at_mut(pass.height * pass.row_len());
            for out in rows.chunks_exact_mut(pass.row_len()) {
                row.copy_from_slice(out);
                filters::apply(&row, &above, pass.pixel_len(), out);
                std::mem::swap(&mut row, &mut above);
            }
        }
        Ok(())
    }
}
