//! The best statistics: each number in unary, and each sign, by logistic regression on many contexts.

use super::coder::SymbolCoder;
use super::cues::{BlockRegion, Cue, LEANS, Prediction, SIZES, Statistics};
use super::cues::{Surroundings, level, prior, unfold};
use super::logistic::{LogitWeight, code_bit};
use super::zigzag::{CELLS, DIAGONAL_STARTS, DIAGONALS};
use crate::codec::fault::Fault;
use crate::codec::memory;
use crate::simd::{Simd, lanes};

/// Every context is below this.
const CONTEXTS: usize = 1024;
/// The variances that weights start with: where there is next to no prior, and where it is fair.
const OPEN: u32 = 64;
const MODEST: u32 = 24;
/// The prior logit that an extent ends here grows by this much a sixteenth, past the mean extent.
const EXTENT_SLOPE: i32 = 4;
/// How two components go together changes with the colour, so a few signs outweigh all before.
const ACCORD_SHIFT: u32 = 2;

/// The weights of `N` sets of contexts. A context has `LANES` weights: one for each step of a unary
/// number, and the last for all further steps.
struct ContextSets<const N: usize, const LANES: usize>(Vec<LogitWeight>);

impl<const N: usize, const LANES: usize> ContextSets<N, LANES> {
    fn new(variance: u32) -> Result<Self, Fault> {
        let mut weights = memory::reserve(N * CONTEXTS * LANES)?;
        weights.resize(N * CONTEXTS * LANES, LogitWeight::new(variance));
        Ok(Self(weights))
    }

    #[inline(always)]
    fn bit(
        &mut self,
        coder: &mut impl SymbolCoder,
        contexts: [usize; N],
        lane: usize,
        prior: i32,
        bit: bool,
    ) -> bool {
        debug_assert!(contexts.iter().all(|&context| context < CONTEXTS));
        let slots: [usize; N] =
            lanes(|i| (i * CONTEXTS + contexts[i] % CONTEXTS) * LANES + lane.min(LANES - 1));
        code_bit(
            coder,
            &mut self.0[..N * CONTEXTS * LANES],
            slots,
            prior,
            bit,
        )
    }
}

/// What is known of the block so far, by cell. Room past the last row saves a test.
#[derive(Clone, Copy)]
struct BlockSoFar {
    values: [i16; 80],
    sizes: [u8; 80],
    /// The sums of the sizes in each column and each row.
    lines: [u8; 16],
}

const BLANK: BlockSoFar = BlockSoFar {
    values: [0; 80],
    sizes: [0; 80],
    lines: [0; 16],
};

pub(super) struct BestStatistics {
    extents: ContextSets<4, 1>,
    offsets: ContextSets<4, 1>,
    sizes: ContextSets<8, 4>,
    signs: ContextSets<8, 2>,
    /// The latest coefficients of each column of blocks, by cell.
    latest: Vec<[i16; 64]>,
    block: BlockSoFar,
    /// How well signs have lately agreed with those of the reference, from -256 to 256.
    accord: i32,
}

/// A magnitude on a scale from 0 to 7: 0, 1, 2, up to 4, up to 8 and so on.
#[inline(always)]
fn scale(value: i32) -> usize {
    static SCALES: [u8; 34] = {
        let (mut scales, mut n) = ([0; 34], 1);
        while n < 34 {
            scales[n] = (2 * n - 1).ilog2() as u8 + 1;
            n += 1;
        }
        scales
    };
    SCALES[value.unsigned_abs().min(33) as usize].into()
}

/// A value on a scale from 0 to 14.
#[inline(always)]
fn signed_scale(value: i32) -> usize {
    (7 + value.signum() * scale(value) as i32) as usize
}

impl BestStatistics {
    pub(super) fn new(columns: usize) -> Result<Self, Fault> {
        let mut latest = memory::reserve(columns)?;
        latest.resize(columns, [0; 64]);
        Ok(Self {
            extents: ContextSets::new(OPEN)?,
            offsets: ContextSets::new(OPEN)?,
            sizes: ContextSets::new(MODEST)?,
            signs: ContextSets::new(MODEST)?,
            latest,
            block: BLANK,
            accord: 0,
        })
    }

    /// The values of the blocks above and to the left, as misses, and that of the reference.
    #[inline(always)]
    fn peers(&self, cue: &Cue) -> [i32; 3] {
        let Prediction { base, sign, .. } = cue.prediction;
        let peer = |i: usize| i32::from(self.latest[cue.around.columns[i]][cue.cell]) * sign - base;
        let reference = match cue.region {
            BlockRegion::Dc => 0,
            _ => i32::from(cue.around.reference.0[cue.k]) * sign,
        };
        [peer(1), peer(2), reference]
    }

    /// The first context still lacks the step.
    #[inline(always)]
    fn size_contexts(&self, cue: &Cue, [above, left, reference]: [i32; 3]) -> [usize; 8] {
        let (cell, block, half) = (cue.cell, &self.block, cue.level / 2);
        let size = |step: usize| usize::from(block.sizes[cell + step]);
        let diagonal = usize::from(block.sizes[cell.max(7) - 7]) + size(7) + size(9);
        let line = |i: usize| scale(block.lines[i].into());
        let zone = usize::from(DIAGONALS[cue.k]).min(11) / 3;
        let wide = |a: usize, b: usize| (cue.region as usize * 16 + a) * 16 + b;
        let zoned = |a: usize, b: usize| ((cue.region as usize * 4 + zone) * 8 + a) * 8 + b;
        [
            // The frequency, the prediction, the blocks around and the other component.
            cell * 16,
            wide(cue.prediction.lean, half),
            wide(scale(above), scale(left)),
            wide(scale(reference), half),
            // How far the block reaches, and what lies beyond the cells that give the level.
            wide(scale((cue.last - cue.k) as i32), DIAGONALS[cue.last].into()),
            wide((size(2) + size(16)) / 2, diagonal.div_ceil(3)),
            // What is left to close the gaps, and whether this column or row is a busy one.
            zoned(scale(cue.gaps[0] >> 3), scale(cue.gaps[1] >> 3)),
            zoned(line(cell % 8), line(8 + cell / 8)),
        ]
    }

    #[inline(always)]
    fn sign_contexts(&self, cue: &Cue, [above, left, reference]: [i32; 3]) -> [usize; 8] {
        let (cell, region, sign) = (cue.cell, cue.region as usize, cue.prediction.sign);
        let known =
            |step: usize| (1 + i32::from(self.block.values[cell + step].signum()) * sign) as usize;
        let gap = |side: usize| {
            signed_scale(((cue.gaps[side] * sign + 4) >> 3) - 2 * cue.prediction.base)
        };
        [
            // The prediction, the blocks around and the other component.
            (region * LEANS + cue.prediction.lean) * 16 + cue.level / 2,
            cell * 16 + signed_scale(above),
            cell * 16 + signed_scale(left),
            (region * 16 + signed_scale(reference)) * 16 + ((self.accord + 256) / 64) as usize,
            // Which sign would narrow the gaps.
            cell * 16 + gap(0),
            cell * 16 + gap(1),
            // A line or a spot in the block gives its signs a regular pattern.
            cell * 16 + known(2) * 3 + known(16),
            region * 27 + known(1) * 9 + known(8) * 3 + known(9),
        ]
    }
}

impl Statistics for BestStatistics {
    const USES_GAPS: bool = true;

    #[inline(always)]
    fn extent<S: Simd, C: SymbolCoder>(
        &mut self,
        simd: S,
        coder: &mut C,
        around: &Surroundings,
        extent: usize,
    ) -> usize {
        self.block = BLANK;
        let reference = usize::from(DIAGONALS[around.reference.last(simd)]);
        let ([above, left], mean) = (around.extents, around.mean_extent);
        for step in 0..14 {
            let past = |extent: usize| 15 + step - extent;
            let next = (step + 1).min(7);
            let beyond = u32::from(
                around.outer[next]
                    + around.outer[8 * next]
                    + around.outer[8 * step.div_ceil(2) + step / 2 + 1],
            );
            let contexts = [
                step * 32 + mean / 8,
                past(above) * 32 + past(left),
                step * 16 + reference,
                step * 32 + level(beyond / 3),
            ];
            let logit = EXTENT_SLOPE * (16 * (step as i32 - 1) - mean as i32);
            if self.extents.bit(coder, contexts, 0, logit, step == extent) {
                return step;
            }
        }
        14
    }

    #[inline(always)]
    fn offset<S: Simd, C: SymbolCoder>(
        &mut self,
        _: S,
        coder: &mut C,
        around: &Surroundings,
        extent: usize,
        offset: usize,
    ) -> usize {
        let start = usize::from(DIAGONAL_STARTS[extent]);
        let cell = |k: usize| usize::from(CELLS[k % 64]);
        let outer = |k: usize| u32::from(around.outer[cell(k) % 64]);
        let most = extent.min(14 - extent);
        let mut rest: u32 = (start..=start + most).map(|k| outer(k) + 2).sum();
        for step in (1..=most).rev() {
            let k = start + step;
            let share = (16 * (outer(k) + 2) / (rest + 1)) as usize;
            rest -= outer(k) + 2;
            let peer = |i: usize| scale(self.latest[around.columns[i]][cell(k) % 64].into()).min(3);
            let contexts = [
                k,
                step * 16 + share,
                (peer(1) * 4 + peer(2)) * 32 + level(outer(k)),
                scale(around.reference.0[k % 64].into()) * 16 + extent,
            ];
            if self.offsets.bit(coder, contexts, 0, 0, step == offset) {
                return step;
            }
        }
        0
    }

    #[inline(always)]
    fn miss<S: Simd, C: SymbolCoder>(
        &mut self,
        _: S,
        coder: &mut C,
        cue: Cue,
        folded: u32,
    ) -> (u32, usize) {
        let Prediction { base, sign, .. } = cue.prediction;
        let (peers, wanted) = (self.peers(&cue), C::bucket(&SIZES, folded));
        let contexts = self.size_contexts(&cue, peers);
        let mut size = usize::from(cue.k == cue.last && cue.k > 0 && base == 0);
        while size < 15 {
            let mut stepped = contexts;
            stepped[0] += size;
            if self
                .sizes
                .bit(coder, stepped, size, prior(cue.level, size), size == wanted)
            {
                break;
            }
            size += 1;
        }
        let mut found = 0;
        if size > 0 {
            let within = folded.wrapping_sub(SIZES.first[size]);
            let contexts = self.sign_contexts(&cue, peers);
            let negative = self
                .signs
                .bit(coder, contexts, size - 1, 0, within % 2 == 1);
            found = SIZES.first[size]
                + u32::from(negative)
                + 2 * coder.plain(SIZES.bits[size] - 1, within / 2);
        }

        let (block, cell, value) = (&mut self.block, cue.cell, (base + unfold(found)) * sign);
        block.values[cell] = value as i16;
        block.sizes[cell] = size as u8;
        block.lines[cell % 8] += size as u8;
        block.lines[8 + cell / 8] += size as u8;
        let agrees = (value * sign).signum() * peers[2].signum();
        self.accord += agrees.abs() * ((256 * agrees - self.accord) >> ACCORD_SHIFT);
        if cue.region == BlockRegion::Dc {
            self.latest[cue.around.columns[0]] = lanes(|cell| block.values[cell]);
        }
        (found, size)
    }
}
