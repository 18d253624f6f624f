//! Predicts a block's first row, first column and DC from its borders.
//!
//! An image has few steps at the borders of its blocks. So once the rest of a column of
//! coefficients is known, its first is about what closes the gap to the block above, and likewise
//! for a row and the block to the left. The idea is from Lepton (Daniel Reiter Horn and others,
//! 2017). Here the share of a gap that is closed is learnt, since some of it is noise.
//!
//! The 8 columns and then the 8 rows are the 16 *lines*, which are worked on side by side. A line's
//! *profile* at a border is its inverse DCT at the sample next to that border.

use super::cues::{LEANS, Prediction, SIZE_UNIT};
use super::zigzag::ZIGZAG;
use crate::simd::lanes;

pub(super) type Lines = [i32; 16];

/// The DCT's basis at the first sample, in 64ths. At the last, the odd ones are negative.
const BASIS: [i32; 8] = [64, 89, 84, 75, 64, 50, 35, 18];
/// A wider step between profiles would predict more than the largest coefficient.
const MAX_STEP: i32 = (1 << 17) - 1;
/// The share of a gap that an edge coefficient closes is its gain, in units of 2^-16.
const MAX_GAIN: i32 = (1 << 16) - 1;
/// It starts at this many sixteenths less the diagonal: the higher, the more of a gap is noise.
const FIRST_GAIN: i32 = 11;
/// Errors and gaps count up to 4, in sixteenths, so that one sharp edge doesn't upset a gain.
const MAX_PULL: i32 = 64;
/// One coefficient then moves a gain by 1/64 at most.
const GAIN_SHIFT: u32 = 2;
/// A guess rounds up only from ten sixteenths, since values crowd towards 0.
const ROUNDING: i32 = 6;
/// The least guesses, in sixteenths, of each lean but the first.
const LEAN_STARTS: [usize; LEANS - 1] = [2, 4, 7, 10, 18, 26, 63];

static LEAN_OF: [u8; 64] = {
    let (mut leans, mut guess) = ([0; 64], 1);
    while guess < 64 {
        let lean = leans[guess - 1];
        leans[guess] = lean + (LEAN_STARTS[lean as usize] == guess) as u8;
        guess += 1;
    }
    leans
};

/// The zigzag position of the `n`th coefficient of a line.
#[inline(always)]
fn position(n: usize, line: usize) -> usize {
    usize::from(if line < 8 {
        ZIGZAG[n][line]
    } else {
        ZIGZAG[line - 8][n]
    })
}

/// The `n`th coefficient of each line, for each `n`. So every coefficient is in it twice.
#[repr(C, align(32))]
pub(super) struct LineGrid(pub(super) [[i16; 16]; 8]);

/// For each line, the gap and the magnitude that its first coefficient should have, in sixteenths,
/// and the parts of that prediction.
pub(super) struct EdgeGuesses {
    gaps: Lines,
    guesses: Lines,
    bases: Lines,
    signs: Lines,
    capped: Lines,
}

impl EdgeGuesses {
    #[inline(always)]
    pub(super) fn prediction(&self, line: usize) -> Prediction {
        Prediction {
            base: self.bases[line],
            sign: self.signs[line],
            lean: LEAN_OF[self.capped[line] as usize % 64].into(),
        }
    }
}

#[repr(C, align(32))]
pub(super) struct BorderModel {
    /// What each value in a [`LineGrid`] adds to its line's near profile.
    pub(super) weights: [Lines; 8],
    /// Turns a step between profiles into sixteenths of each coefficient. In units of 2^-16.
    reciprocals: [Lines; 8],
    /// The zigzag position and the gain of each line's first coefficient.
    positions: Lines,
    gains: Lines,
}

impl BorderModel {
    pub(super) fn new(quantisers: &[u8; 64]) -> Self {
        let quantiser = |n, line| i32::from(quantisers[position(n, line)]);
        Self {
            weights: lanes(|n| lanes(|line| BASIS[n] * quantiser(n, line))),
            reciprocals: lanes(|n| lanes(|line| (1 << 14) / quantiser(n, line))),
            positions: lanes(|line| position(0, line) as i32),
            gains: lanes(|line| (FIRST_GAIN - line as i32 % 8) << 12),
        }
    }

    /// The profiles at the upper and left borders, and those at the lower and right ones.
    #[inline(always)]
    pub(super) fn profiles(&self, grid: &LineGrid) -> (Lines, Lines) {
        let term = |n: usize, i: usize| i32::from(grid.0[n][i]) * self.weights[n][i];
        let even: Lines = lanes(|i| term(0, i) + term(2, i) + term(4, i) + term(6, i));
        let odd: Lines = lanes(|i| term(1, i) + term(3, i) + term(5, i) + term(7, i));
        (lanes(|i| even[i] + odd[i]), lanes(|i| even[i] - odd[i]))
    }

    /// A step between profiles, in sixteenths of the coefficient at `place`.
    #[inline(always)]
    pub(super) fn gap(&self, step: i32, place: usize) -> i32 {
        (step.clamp(-MAX_STEP, MAX_STEP) * self.reciprocals.as_flattened()[place % 128]) >> 16
    }

    /// `beyond` has the profiles on the other side of the borders, and `grid` the interior.
    #[inline(always)]
    pub(super) fn guess_edges(&self, beyond: &Lines, grid: &LineGrid) -> EdgeGuesses {
        let (near, _) = self.profiles(grid);
        let gaps: Lines = lanes(|i| self.gap(beyond[i] - near[i], i));
        let guesses: Lines = lanes(|i| (gaps[i].abs() * self.gains[i]) >> 16);
        EdgeGuesses {
            bases: lanes(|i| (guesses[i] + ROUNDING) >> 4),
            signs: lanes(|i| gaps[i] >> 31 | 1),
            capped: lanes(|i| guesses[i].min(63)),
            gaps,
            guesses,
        }
    }

    /// Moves the gains of the edge coefficients up to position `last` down their errors' gradients.
    #[inline(always)]
    pub(super) fn learn(&mut self, edges: &EdgeGuesses, grid: &LineGrid, last: usize) {
        self.gains = lanes(|i| {
            let (value, gap) = (16 * i32::from(grid.0[0][i]), edges.gaps[i]);
            let error = if gap < 0 { -value } else { value } - edges.guesses[i];
            let pull = error.clamp(-MAX_PULL, MAX_PULL) * gap.abs().min(MAX_PULL);
            let pull = if self.positions[i] <= last as i32 {
                pull
            } else {
                0
            };
            (self.gains[i] + (pull >> GAIN_SHIFT)).clamp(0, MAX_GAIN)
        });
    }
}

/// Blends the gaps at the upper and the left border. That whose edge has less `heat` counts more.
#[inline(always)]
pub(super) fn predict_dc([upper, left]: [i32; 2], heat: [u16; 2]) -> Prediction {
    let doubt = |side: usize| i32::from(heat[side]) + SIZE_UNIT as i32;
    let guess = (upper * doubt(1) + left * doubt(0)) / (doubt(0) + doubt(1));
    let nearest = (guess + 8) >> 4;
    let sign = (guess - 16 * nearest) >> 31 | 1;
    Prediction {
        base: nearest * sign,
        sign,
        lean: (guess.abs_diff(16 * nearest) as usize / 2).min(3),
    }
}
