//! The fast statistics: one adaptive CDF and some plain bits for each coefficient.

use super::coder::SymbolCoder;
use super::cues::{BlockRegion, Cue, LEANS, LEVELS, SIZES, Statistics, Surroundings, level, prior};
use super::logistic::squash;
use super::zigzag::DIAGONALS;
use crate::codec::entropy::buckets::Buckets;
use crate::codec::entropy::cdf::{AdaptiveCdf, LearningRate};
use crate::codec::fault::Fault;
use crate::codec::memory;
use crate::simd::Simd;

/// For folded misses of a prediction, whose sign is no toss-up: -2 to 2 each have a bucket.
const LEANING: Buckets = Buckets::new(0, [0, 0, 0, 0, 0, 1, 2, 2, 3, 3, 5, 6, 7, 8, 9, 13]);
/// The size that stands for each of them.
const LEANING_SIZES: [u8; 16] = [0, 1, 1, 2, 2, 3, 4, 5, 6, 7, 9, 11, 12, 13, 14, 15];

/// Where each group of rows starts. A row has a CDF for each level, or for each mean extent.
const INTERIOR: usize = 0;
const EDGE: usize = INTERIOR + 64;
const DC: usize = EDGE + EDGE_CLASSES * LEANS;
const EXTENT: usize = DC + LEANS;
const OFFSET: usize = EXTENT + 1;
const ROWS: usize = OFFSET + 5;
/// Edges are told apart by their diagonal, up to the fourth. The last coefficient is class 0.
const EDGE_CLASSES: usize = 5;
static EDGE_CLASS: [u8; 64] = {
    let (mut classes, mut k) = ([EDGE_CLASSES as u8 - 1; 64], 0);
    while DIAGONALS[k] < classes[k] {
        classes[k] = DIAGONALS[k];
        k += 1;
    }
    classes
};

/// The CDFs of one level lie together, since an image uses few levels and a cache has few sets.
pub(super) struct FastStatistics(Box<[[AdaptiveCdf; ROWS]; LEVELS]>);

/// The prior is worth about ten symbols.
const FIRST_RATE: i16 = 3072;
/// The level follows the image, so a CDF can remember a few hundred symbols.
static RATE: LearningRate = LearningRate::new(100);

impl FastStatistics {
    pub(super) fn new() -> Result<Self, Fault> {
        let mut levels = memory::reserve(LEVELS)?;
        for level in 0..LEVELS {
            let start = |sizes: [u8; 16]| {
                let mut above = 1 << 15;
                let tail = sizes.map(|size| {
                    above = (above * u32::from(squash(-prior(level, size.into())))) >> 16;
                    above
                });
                AdaptiveCdf::with_tail(|lane| tail[lane], FIRST_RATE)
            };
            let mut rows = [AdaptiveCdf::NEW; ROWS];
            rows[INTERIOR..EDGE].fill(start(std::array::from_fn(|size| size as u8)));
            rows[EDGE..EXTENT].fill(start(LEANING_SIZES));
            levels.push(rows);
        }
        levels.try_into().map(Self).or(Err(Fault::OutOfMemory(0)))
    }

    #[inline(always)]
    fn symbol<S: Simd, C: SymbolCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        turn: usize,
        (row, column): (usize, usize),
        symbol: usize,
    ) -> usize {
        let cdf = &mut self.0[column % LEVELS][row];
        let symbol = coder.symbol(simd, turn, cdf, symbol) % 16;
        cdf.update(simd, symbol, &RATE);
        symbol
    }
}

impl Statistics for FastStatistics {
    const USES_GAPS: bool = false;

    #[inline(always)]
    fn extent<S: Simd, C: SymbolCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        around: &Surroundings,
        extent: usize,
    ) -> usize {
        self.symbol(simd, coder, 1, (EXTENT, around.mean_extent / 8), extent)
    }

    #[inline(always)]
    fn offset<S: Simd, C: SymbolCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        around: &Surroundings,
        extent: usize,
        offset: usize,
    ) -> usize {
        // Whether the blocks around have more in their first column or their first row.
        let side = |step: usize| level(around.outer[step * extent.min(7)].into());
        let slant = (side(1) + 5).saturating_sub(side(8)).min(9) / 2;
        self.symbol(simd, coder, 0, (OFFSET + slant, extent), offset)
    }

    #[inline(always)]
    fn miss<S: Simd, C: SymbolCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        cue: Cue,
        folded: u32,
    ) -> (u32, usize) {
        let k = if cue.k == cue.last { 0 } else { cue.k };
        let lean = cue.prediction.lean % LEANS;
        let (buckets, row) = match cue.region {
            BlockRegion::Interior => (&SIZES, INTERIOR + k),
            BlockRegion::Edge => (&LEANING, EDGE + usize::from(EDGE_CLASS[k]) * LEANS + lean),
            BlockRegion::Dc => (&LEANING, DC + lean),
        };
        let bucket = self.symbol(
            simd,
            coder,
            cue.k,
            (row, cue.level),
            C::bucket(buckets, folded),
        );
        let first = buckets.first[bucket];
        let folded = first + coder.plain(buckets.bits[bucket], folded.wrapping_sub(first));
        match cue.region {
            BlockRegion::Interior => (folded, bucket),
            _ => (folded, LEANING_SIZES[bucket].into()),
        }
    }
}
