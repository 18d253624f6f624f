//! The thorough model: runs where the image is quiet, then six guesses one by one, then NLMS.

mod decisions;
mod guesses;
mod linear;
mod literals;

use super::canvas::{Canvas, MARGIN};
use super::coder::PixelCoder;
use super::geometry::ImagePass;
use crate::codec::fault::Fault;
use crate::codec::memory;
use crate::simd::Simd;
use decisions::{Decisions, Question};
use guesses::Guesser;
use literals::{LiteralModel, LiteralSite};

/// Pixels that one decision covers in a quiet area: one vector.
const RUN: usize = 8;
/// A match that has had this many pixels right is trusted with a run.
const LONG_MATCH: usize = 32;
/// Above the sizes of a pixel's four errors: it was a literal.
const MISSED: u64 = 1 << 63;

/// Codes all of `canvas`, which the decoder fills.
#[inline(always)]
pub(super) fn code<S: Simd, C: PixelCoder>(
    simd: S,
    coder: &mut C,
    canvas: &mut Canvas,
    strip: ImagePass,
) -> Result<(), Fault> {
    // Tables grow with the image, so that a small one is quick to set up, as far as the cache allows.
    let table_bits = (strip.width * strip.height).ilog2().clamp(10, 16);
    let mut decisions = Decisions::new((table_bits + 2).min(16))?;
    let mut guesser = Guesser::new(table_bits, canvas.stride)?;
    let mut literals = LiteralModel::new(strip)?;
    let mut errors: Vec<u64> = memory::zeroed(2 * canvas.stride)?;
    let (mut here, mut above) = errors.split_at_mut(canvas.stride);
    let mut runs = 0;
    for y in 0..strip.height {
        (here, above) = (above, here);
        here.fill(0);
        let start = canvas.begin_row(y);
        // `left` counts down the pixels of a run that failed, until one breaks it.
        let (mut x, mut left) = (0, 0u32);
        while x < strip.width {
            let at = start + x;
            if left == 0 && x + RUN <= strip.width {
                match code_run(
                    coder,
                    &mut decisions,
                    &mut guesser,
                    &mut runs,
                    canvas,
                    (at, x),
                ) {
                    Some(true) => {
                        x += RUN;
                        continue;
                    }
                    Some(false) => left = RUN as u32,
                    None => {}
                }
            }
            let (around, column) = (canvas.around(at), x + MARGIN);
            let near @ [w, n, nw, ne, ww, nn] = around.nearest();
            let nearby = [
                here[column - 1],
                above[column],
                above[column - 1],
                above[column + 1],
            ];
            let misses = (0..4).fold(0, |mask, i| mask | u32::from(nearby[i] >= MISSED) << i);
            let photo =
                misses & 3 == 3 && (w != nw) & (n != nw) & (n != ne) & (w != ww) & (n != nn);
            let guesses = guesser.guess(canvas, at, near, photo);
            let actual = canvas.cells[at];
            let pixel = match guesses.code(coder, &mut decisions, near, (misses, left), actual) {
                Some(pixel) => pixel,
                None => {
                    // West and north count twice.
                    let more = [nearby[0], nearby[1], here[column - 2], above[column + 2]];
                    let errors = (0..4).map(|i| nearby[i] % MISSED + more[i] % MISSED).sum();
                    let site = LiteralSite {
                        around,
                        guesses: &guesses,
                        errors,
                        misses,
                        photo,
                    };
                    let (pixel, sizes) = literals.code(simd, coder, &mut decisions, &site, actual);
                    here[column] = sizes | MISSED;
                    pixel
                }
            };
            guesser.learn(&guesses, pixel);
            literals.remember(pixel);
            left = if pixel != w && guesser.matched == 0 {
                0
            } else {
                left.saturating_sub(1)
            };
            canvas.cells[at] = pixel;
            x += 1;
        }
        canvas.end_row(y);
    }
    Ok(())
}

/// If a run is likely from cell `at` in column `x`, codes whether it is there. `answers` holds the
/// latest of those.
#[inline(always)]
fn code_run<C: PixelCoder>(
    coder: &mut C,
    decisions: &mut Decisions,
    guesser: &mut Guesser,
    answers: &mut u32,
    canvas: &mut Canvas,
    (at, x): (usize, usize),
) -> Option<bool> {
    let run = |from: usize| -> [u32; RUN] { canvas.cells[from..from + RUN].as_chunks().0[0] };
    let (west, above) = (canvas.cells[at - 1], at - canvas.stride);
    let flat = west == canvas.cells[at - 2] && run(above) == run(above - 1);
    let copies = guesser.matched >= LONG_MATCH && guesser.distance >= RUN;
    if !flat && !copies {
        return None;
    }
    let expected = if copies {
        run(at - guesser.distance)
    } else {
        [west; RUN]
    };
    let kind = u32::from(flat)
        | u32::from(copies) << 1
        | u32::from(expected == [west; RUN]) << 2
        | u32::from(expected == run(above)) << 3;
    let contexts = [
        kind | (*answers & 15) << 4 | (guesser.matched.min(1023) | 1).ilog2() << 8,
        kind | ((x / RUN) as u32) << 4,
    ];
    let right = decisions.code(coder, run(at) == expected, Question::Run, contexts);
    *answers = *answers << 1 | u32::from(right);
    if right {
        guesser.matched = if copies { guesser.matched + RUN } else { 0 };
        if C::DECODES {
            canvas.cells[at..at + RUN].copy_from_slice(&expected);
        }
    }
    Some(right)
}
