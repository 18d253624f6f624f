//! The quick model: runs, then four guesses in one symbol, then JPEG-LS's median predictor.

use super::canvas::{Canvas, MARGIN, OVERRUN};
use super::coder::PixelCoder;
use super::geometry::ImagePass;
use super::hash::hash;
use super::symbols::{CdfTable, INDEX_CONTEXTS};
use crate::codec::fault::Fault;
use crate::codec::memory;
use crate::simd::{Simd, lanes};

/// The longest run. One that is shorter is followed by a pixel that breaks it.
const FULL_RUN: usize = 15;
/// Each table of followers has 2^12 pixels, so that both stay in the nearest cache.
const FOLLOWER_BITS: u32 = 12;
/// The kinds of pixel below this one are the guesses. From it up they are literals, with two flags.
const LITERAL: usize = 4;
/// Red and blue are off their predictions by other amounts than green.
const TINTED: usize = 1;
/// Alpha is off its prediction.
const FADED: usize = 2;
/// Facts about the guesses and the neighbours, which make up the context of a pixel's kind.
const KIND_FLAGS: usize = 10;

struct QuickModel {
    indexed: bool,
    colour: bool,
    runs: CdfTable,
    kinds: CdfTable,
    literals: CdfTable,
    /// The pixel that last followed each context of three neighbours, and of one.
    followers: [[u32; 1 << FOLLOWER_BITS]; 2],
    /// For each column, the symbols of its last pixel's errors, a byte each. 0 but for a literal.
    sizes: Vec<u32>,
    /// The same for the pixel to the west.
    west_sizes: u32,
    last_run: usize,
}

/// The row that is being coded and the one above, each from its left margin.
struct RowPair<'a> {
    row: &'a mut [u32],
    above: &'a [u32],
    width: usize,
}

/// Codes all of `canvas`, which the decoder fills.
#[inline(always)]
pub(super) fn code<S: Simd>(
    simd: S,
    coder: &mut impl PixelCoder,
    canvas: &mut Canvas,
    strip: ImagePass,
) -> Result<(), Fault> {
    let mut model = QuickModel {
        indexed: strip.indexed,
        colour: strip.channels > 2,
        runs: CdfTable::new(2 * 16 * 2)?,
        kinds: CdfTable::new(1 << KIND_FLAGS)?,
        literals: CdfTable::new(if strip.indexed {
            INDEX_CONTEXTS
        } else {
            4 * 256
        })?,
        followers: [[0; _]; 2],
        sizes: memory::zeroed(strip.width + OVERRUN)?,
        west_sizes: 0,
        last_run: 0,
    };
    for y in 0..strip.height {
        let start = canvas.begin_row(y);
        let (before, row) = canvas.cells.split_at_mut(start - MARGIN);
        let above = &before[before.len() - canvas.stride..];
        let mut rows = RowPair {
            row,
            above,
            width: strip.width,
        };
        let mut x = 0;
        model.west_sizes = 0;
        while x < strip.width {
            let run = model.run(simd, coder, &mut rows, x);
            x += run.unwrap_or(0);
            if run != Some(FULL_RUN) && x < strip.width {
                model.pixel(simd, coder, &mut rows, x, run.is_some());
                x += 1;
            }
        }
        canvas.end_row(y);
    }
    Ok(())
}

impl QuickModel {
    /// Codes a run from column `x`, if the row seems to copy the one above or to be flat.
    #[inline(always)]
    fn run<S: Simd, C: PixelCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        rows: &mut RowPair,
        x: usize,
    ) -> Option<usize> {
        let ([_, ww, w, _], [nww, nw, n, ne]) = (four(rows.row, x), four(rows.above, x + 1));
        let copies = (w == nw) & (ww == nww);
        if !(copies | ((w == ww) & (n == nw) & (n == ne))) {
            return None;
        }
        let source = &rows.above[x + MARGIN..];
        let expected: [u32; OVERRUN] = match source.first_chunk() {
            _ if !copies => [w; OVERRUN],
            Some(cells) => *cells,
            None => lanes(|i| source.get(i).copied().unwrap_or(0)),
        };
        let cells = &mut rows.row[x + MARGIN..][..OVERRUN];
        let len = common_len(simd, cells, &expected);
        let len = if x + len >= rows.width { FULL_RUN } else { len };
        // A run is likeliest to end where the row above changes.
        let edge = match source.get(..OVERRUN) {
            Some(cells) => common_len(simd, cells, &[n; OVERRUN]),
            None => FULL_RUN,
        };
        let context = usize::from(copies) * 32 + edge * 2 + usize::from(self.last_run == FULL_RUN);
        let len = self.runs.symbol(simd, coder, [context], len);
        if C::DECODES {
            // What lies past the run is written again before it is read.
            cells.copy_from_slice(&expected);
        }
        for (i, size) in self.sizes[x..][..OVERRUN].iter_mut().enumerate() {
            *size &= u32::from((i as i32) < len as i32).wrapping_sub(1);
        }
        (self.last_run, self.west_sizes) = (len, 0);
        Some(len)
    }

    /// Codes the pixel in column `x`, which may have `broken` a run.
    #[inline(always)]
    fn pixel<S: Simd, C: PixelCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        rows: &mut RowPair,
        x: usize,
        broken: bool,
    ) {
        let ([_, _, w, actual], [_, nw, n, _]) = (four(rows.row, x), four(rows.above, x + 1));
        let slot = |hash: u32| (hash >> (32 - FOLLOWER_BITS)) as usize;
        let (three, one) = (slot(hash(hash(hash(0, w), n), nw)), slot(hash(0, w)));
        let guesses = [self.followers[0][three], w, n, self.followers[1][one]];
        let flags: [bool; KIND_FLAGS] = [
            guesses[0] == w,
            guesses[0] == n,
            guesses[0] == guesses[3],
            w == n,
            w == nw,
            n == nw,
            broken,
            self.west_sizes != 0,
            self.sizes[x] != 0,
            self.sizes[x + 1] != 0,
        ];
        let context = (0..KIND_FLAGS).fold(0, |context, i| context | usize::from(flags[i]) << i);
        let hits = (0..LITERAL).fold(1 << LITERAL, |hits, i| {
            hits | u32::from(guesses[i] == actual) << i
        });
        let (mut kind, mut errors) = (hits.trailing_zeros() as usize, [0; 4]);
        if !C::DECODES && kind == LITERAL && !self.indexed {
            errors = errors_of(actual, median(w, n, nw), self.colour);
            kind += usize::from(errors[1] | errors[2] != 0) * TINTED
                + usize::from(errors[3] != 0) * FADED;
        }
        let kind = self.kinds.symbol(simd, coder, [context], kind);
        let (pixel, sizes) = if kind < LITERAL {
            (guesses[kind], 0)
        } else if self.indexed {
            (self.literals.index(simd, coder, [w, n], actual), 1)
        } else {
            let sizes = self.errors(simd, coder, x, kind, &mut errors);
            (with_errors(median(w, n, nw), errors, self.colour), sizes)
        };
        (self.followers[0][three], self.followers[1][one]) = (pixel, pixel);
        (rows.row[x + MARGIN], self.sizes[x], self.west_sizes) = (pixel, sizes, sizes);
    }

    /// Codes the `errors` that a literal of this `kind` has, and returns their sizes.
    #[inline(always)]
    fn errors<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl PixelCoder,
        x: usize,
        kind: usize,
        errors: &mut [i8; 4],
    ) -> u32 {
        let nearby = (self.west_sizes + self.sizes[x]) >> 1;
        let (mut sizes, mut last) = (0, self.sizes[x + 1] as usize & 15);
        for (lane, flag) in [0, TINTED, TINTED, FADED].into_iter().enumerate() {
            if kind & flag == flag {
                let context = lane * 256 + last * 16 + (nearby >> (8 * lane) & 15) as usize;
                (errors[lane], last) = self.literals.error(simd, coder, [context], errors[lane]);
                sizes |= (last as u32) << (8 * lane);
            }
        }
        sizes.max(1)
    }
}

#[inline(always)]
fn four(cells: &[u32], from: usize) -> [u32; 4] {
    cells[from..from + 4].as_chunks().0[0]
}

/// How many cells at the start are the same in both, up to a full run.
#[inline(always)]
fn common_len<S: Simd>(simd: S, a: &[u32], b: &[u32; OVERRUN]) -> usize {
    let (a, b) = (a.as_chunks().0, b.as_chunks().0);
    let same = simd.equal_pairs(a[0], b[0]) | simd.equal_pairs(a[1], b[1]) << 8;
    (!same | 1 << FULL_RUN).trailing_zeros() as usize
}

/// In each channel, `w + n - nw` clamped to between `w` and `n`.
#[inline(always)]
fn median(w: u32, n: u32, nw: u32) -> [u8; 4] {
    let (w, n, nw) = (w.to_le_bytes(), n.to_le_bytes(), nw.to_le_bytes());
    lanes(|i| {
        let (low, high) = (w[i].min(n[i]), w[i].max(n[i]));
        high.wrapping_sub(nw[i].max(low).min(high))
            .wrapping_add(low)
    })
}

/// In `colour`, red's error is taken less green's, and blue's less red's.
#[inline(always)]
fn errors_of(pixel: u32, expected: [u8; 4], colour: bool) -> [i8; 4] {
    let [g, r, b, a] = lanes(|i| pixel.to_le_bytes()[i].wrapping_sub(expected[i]) as i8);
    if colour {
        [g, r.wrapping_sub(g), b.wrapping_sub(r), a]
    } else {
        [g, r, b, a]
    }
}

/// Undoes [`errors_of`].
#[inline(always)]
fn with_errors(expected: [u8; 4], mut errors: [i8; 4], colour: bool) -> u32 {
    if colour {
        errors[1] = errors[1].wrapping_add(errors[0]);
        errors[2] = errors[2].wrapping_add(errors[1]);
    }
    u32::from_le_bytes(lanes(|i| expected[i].wrapping_add(errors[i] as u8)))
}
