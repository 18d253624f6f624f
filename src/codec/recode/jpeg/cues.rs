//! What the walk over the blocks knows about each number, for the statistics that code it.
//!
//! A coefficient is coded as its *miss*: how far it is from its prediction. The *size* of a miss is
//! its bucket in [`SIZES`], which grows like a logarithm, so that means of sizes shrug off outliers.

use super::band::DctBlock;
use super::coder::SymbolCoder;
use crate::codec::entropy::buckets::Buckets;
use crate::simd::Simd;

/// Of folded misses. Each bucket but the first holds both signs, told apart by the lowest bit.
pub(super) const SIZES: Buckets =
    Buckets::new(0, [0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 7, 8, 9, 13]);

/// Means of sizes are counted in units of 1/64, so they are below 1,024.
pub(super) const SIZE_UNIT: u32 = 64;
pub(super) const LEVELS: usize = 32;
pub(super) const LEANS: usize = 8;

/// A mean size's square root: the finest steps are where nearly every miss is 0.
#[inline(always)]
pub(super) fn level(mean: u32) -> usize {
    static ROOTS: [u8; 1024] = {
        let (mut roots, mut n) = ([0; 1024], 0);
        while n < 1024 {
            roots[n] = n.isqrt() as u8;
            n += 1;
        }
        roots
    };
    usize::from(ROOTS[mean as usize % 1024]) % LEVELS
}

/// Before anything is learnt, the logit that a size which is not below `size` is just that. It is a
/// plane fitted to photos, and errs towards large sizes, which costs less than the opposite.
#[inline(always)]
pub(super) fn prior(level: usize, size: usize) -> i32 {
    const AT_ZERO: i32 = 140;
    const PER_LEVEL: i32 = -30;
    const PER_SIZE: i32 = 36;
    AT_ZERO + PER_LEVEL * level as i32 + PER_SIZE * size as i32
}

/// The place of `miss` in the order 0, 1, -1, 2, -2 and so on.
#[inline(always)]
pub(super) fn fold(miss: i32) -> u32 {
    (-miss << 1 ^ -miss >> 31) as u32
}

#[inline(always)]
pub(super) fn unfold(folded: u32) -> i32 {
    -((folded >> 1) as i32 ^ -((folded & 1) as i32))
}

/// What a block leaves for the blocks to its right and below.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct BlockTrace {
    /// The mean size in each cell, here and in the blocks before.
    pub(super) means: [u16; 64],
    /// For each column the profile at its lower border, then for each row that at its right one.
    pub(super) borders: [i32; 16],
    /// The diagonal of its last coefficient that is not 0.
    pub(super) extent: u8,
    /// The mean of those, in sixteenths.
    pub(super) mean_extent: u8,
}

impl Default for BlockTrace {
    fn default() -> Self {
        Self {
            means: [0; 64],
            borders: [0; 16],
            extent: 0,
            mean_extent: 0,
        }
    }
}

/// What is known before a block.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    /// The block's column, and those whose latest blocks stand for the ones above and to the left.
    pub(super) columns: [usize; 3],
    /// The extents of those two blocks.
    pub(super) extents: [usize; 2],
    pub(super) mean_extent: usize,
    /// The mean size in each cell of the blocks around.
    pub(super) outer: &'a [u16; 64],
    /// The block at the same place in the component before, or zeros.
    pub(super) reference: &'a DctBlock,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BlockRegion {
    Interior,
    Edge,
    Dc,
}

/// The coefficient is `(base + miss) * sign`.
#[derive(Clone, Copy)]
pub(super) struct Prediction {
    pub(super) base: i32,
    pub(super) sign: i32,
    /// How strongly it leans towards that sign.
    pub(super) lean: usize,
}

impl Prediction {
    pub(super) const NONE: Self = Self {
        base: 0,
        sign: 1,
        lean: 0,
    };
}

/// What is known before a coefficient.
#[derive(Clone, Copy)]
pub(super) struct Cue<'a> {
    pub(super) around: &'a Surroundings<'a>,
    pub(super) region: BlockRegion,
    /// Its zigzag position, and that of the block's last coefficient that is not 0.
    pub(super) k: usize,
    pub(super) last: usize,
    pub(super) cell: usize,
    pub(super) prediction: Prediction,
    /// The level of the size to expect.
    pub(super) level: usize,
    /// The values, in sixteenths, that would close the gaps at the upper and the left border.
    pub(super) gaps: [i32; 2],
}

/// The probabilities of one strength. The last argument of each method is as in [`SymbolCoder`].
pub(super) trait Statistics: Send {
    /// Whether [`Cue::gaps`] is worth keeping up to date.
    const USES_GAPS: bool;

    /// Codes a block's extent.
    fn extent<S: Simd, C: SymbolCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        around: &Surroundings,
        extent: usize,
    ) -> usize;

    /// Codes how far along its diagonal the last coefficient is.
    fn offset<S: Simd, C: SymbolCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        around: &Surroundings,
        extent: usize,
        offset: usize,
    ) -> usize;

    /// Codes a folded miss, and gives its size too.
    fn miss<S: Simd, C: SymbolCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        cue: Cue,
        folded: u32,
    ) -> (u32, usize);
}
