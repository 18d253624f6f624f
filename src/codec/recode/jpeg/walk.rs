//! The walk over one strip's blocks, which both strengths share: the order of the numbers,
//! their predictions, and the sizes to expect.
//!
//! A block is coded from its highest frequency down: the interior, then the first row and column,
//! then DC, which is the order in which `borders.rs` can predict them. Sizes are expected to be like
//! those in the same cell of the blocks around, and in the next cells of the same block.

use std::ops::Range;

use super::band::DctBlock;
use super::borders::{BorderModel, LineGrid, Lines, predict_dc};
use super::coder::SymbolCoder;
use super::cues::{BlockRegion, BlockTrace, Cue, Prediction, SIZE_UNIT, Statistics};
use super::cues::{Surroundings, fold, level, unfold};
use super::layout::JpegLayout;
use super::zigzag::{DIAGONAL_STARTS, DIAGONALS, EDGES, INTERIOR, Site};
use crate::codec::fault::Fault;
use crate::codec::memory;
use crate::simd::{Kernel, Simd, lanes};

/// This keeps the size that is expected of DC within the largest size.
const MAX_DISCORD: u32 = 480;
/// The eighths of an expected size that come from the block itself, not from those around it. An
/// edge cell takes less, as its neighbour in the interior has no prediction.
const INNER_SHARE: u32 = 5;
const EDGE_SHARE: u32 = 4;
/// The eighths of a cell's heat that are its own size. The rest carries farther cells along.
const OWN_SHARE: u32 = 5;

pub(super) struct BlockWalk<'a> {
    layout: &'a JpegLayout<'a>,
    index: usize,
    borders: BorderModel,
    /// The latest block of each column.
    traces: Vec<BlockTrace>,
    /// For each column, that of its reference blocks.
    reference_columns: Vec<usize>,
}

impl<'a> BlockWalk<'a> {
    /// For these `columns` of the component at `index`.
    pub(super) fn new(
        layout: &'a JpegLayout,
        index: usize,
        columns: Range<usize>,
    ) -> Result<Self, Fault> {
        let component = &layout.components[index];
        let source = &layout.components[index.saturating_sub(1)];
        let reference_column = |x| x * source.across / component.across;
        Ok(Self {
            layout,
            index,
            borders: BorderModel::new(&component.quantisers),
            traces: memory::zeroed(columns.len())?,
            reference_columns: columns.map(reference_column).collect(),
        })
    }
}

/// A strip's blocks in one band.
pub(super) struct StripBand<'a> {
    pub(super) rows: Vec<&'a mut [DctBlock]>,
    /// The band's blocks of the component before.
    pub(super) before: Option<&'a [DctBlock]>,
    pub(super) is_first: bool,
}

/// Codes them.
pub(super) struct CodeBand<'a, 'b, T, C> {
    pub(super) walk: &'b mut BlockWalk<'a>,
    pub(super) statistics: &'b mut T,
    pub(super) coder: &'b mut C,
    pub(super) band: StripBand<'b>,
}

impl<T: Statistics, C: SymbolCoder> Kernel for CodeBand<'_, '_, T, C> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let walk = self.walk;
        let component = &walk.layout.components[walk.index];
        let source = &walk.layout.components[walk.index.saturating_sub(1)];
        let blank = DctBlock::default();
        for (y, row) in self.band.rows.into_iter().enumerate() {
            let start = y * source.down / component.down * source.stride;
            let references = self.band.before.map(|plane| &plane[start..]);
            let is_top = y == 0 && self.band.is_first;
            let last = row.len() - 1;
            for (x, block) in row.iter_mut().enumerate() {
                // A missing neighbour is stood in for by the nearest block that there is.
                let before = x.saturating_sub(1);
                let columns = match is_top {
                    true => [before; 3],
                    false => [x, before, (x + 1).min(last)],
                };
                let [above, left, ahead] = lanes::<_, 3>(|i| columns[i]);
                let (up, back, on) = (&walk.traces[above], &walk.traces[left], &walk.traces[ahead]);
                let blend = |up: u16, back: u16, on: u16| (3 * (up + back) + 2 * on) / 8;
                let outer = lanes(|i| blend(up.means[i], back.means[i], on.means[i]));
                let [a, b, c] = [up.mean_extent, back.mean_extent, on.mean_extent];
                let around = Surroundings {
                    columns: [x, above, left],
                    extents: [up.extent.into(), back.extent.into()],
                    mean_extent: blend(a.into(), b.into(), c.into()).into(),
                    outer: &outer,
                    reference: references.map_or(&blank, |row| &row[walk.reference_columns[x]]),
                };
                let beyond = lanes(|i| if i < 8 { up } else { back }.borders[i]);
                let mut state = BlockState {
                    statistics: &mut *self.statistics,
                    coder: &mut *self.coder,
                    around: &around,
                    block,
                    last: 0,
                    borders: &mut walk.borders,
                    beyond: &beyond,
                    steps: &mut { beyond },
                    grid: &mut LineGrid([[0; 16]; 8]),
                    heat: &mut [0; 72],
                };
                let (near, far) = match state.code_last(simd) {
                    true => state.code_ac(simd),
                    false => ([0; 16], [0; 16]),
                };
                let far = state.code_dc(simd, near, far);
                state.leave(&mut walk.traces[x], far);
            }
        }
    }
}

struct BlockState<'a, T, C> {
    statistics: &'a mut T,
    coder: &'a mut C,
    around: &'a Surroundings<'a>,
    block: &'a mut DctBlock,
    last: usize,
    borders: &'a mut BorderModel,
    /// The profiles on the other side of the upper and the left border.
    beyond: &'a Lines,
    /// Those less the block's own so far, if the statistics use gaps.
    steps: &'a mut Lines,
    grid: &'a mut LineGrid,
    /// Each coded cell's size, blended with what was expected. A row of zeros follows.
    heat: &'a mut [u16; 72],
}

impl<T: Statistics, C: SymbolCoder> BlockState<'_, T, C> {
    /// Tells whether the block has AC coefficients.
    #[inline(always)]
    fn code_last<S: Simd>(&mut self, simd: S) -> bool {
        let last = if C::DECODES { 0 } else { self.block.last(simd) };
        let extent = DIAGONALS[last].into();
        let extent = self
            .statistics
            .extent(simd, self.coder, self.around, extent)
            % 16;
        if extent > 0 {
            let start = usize::from(DIAGONAL_STARTS[extent]);
            let offset = last.wrapping_sub(start);
            let offset = (self.statistics).offset(simd, self.coder, self.around, extent, offset);
            self.last = (start + offset).min(63);
        }
        extent > 0
    }

    /// Gives their near and far profiles.
    #[inline(always)]
    fn code_ac<S: Simd>(&mut self, simd: S) -> (Lines, Lines) {
        for site in INTERIOR.up_to(self.last).iter().rev() {
            let inner = self.inner(site.cell());
            self.coefficient(simd, BlockRegion::Interior, site, Prediction::NONE, inner);
        }
        let guesses = self.borders.guess_edges(self.beyond, self.grid);
        for site in EDGES.up_to(self.last).iter().rev() {
            let (prediction, inner) = (guesses.prediction(site.line()), self.inner(site.cell()));
            self.coefficient(simd, BlockRegion::Edge, site, prediction, inner);
        }
        self.borders.learn(&guesses, self.grid, self.last);
        self.borders.profiles(self.grid)
    }

    /// Gives the finished block's profiles at its lower and right borders.
    #[inline(always)]
    fn code_dc<S: Simd>(&mut self, simd: S, near: Lines, far: Lines) -> Lines {
        let gap = |line: usize| self.borders.gap(self.beyond[line] - near[line], line);
        let prediction = predict_dc([gap(0), gap(8)], [self.heat[1], self.heat[8]]);
        // The discord of the two borders stands in for a quarter of the heat.
        let inner = self.inner(0) * 3 / 4 + (2 * gap(0).abs_diff(gap(8))).min(MAX_DISCORD);
        self.coefficient(simd, BlockRegion::Dc, &Site::at(0), prediction, inner);
        let dc = i32::from(self.block.0[0]) * self.borders.weights[0][0];
        const HAS_DC: Lines = [1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0];
        lanes(|line| far[line] + HAS_DC[line] * dc)
    }

    /// The sum of the heats of the next cells to the right and below.
    #[inline(always)]
    fn inner(&self, cell: usize) -> u32 {
        u32::from(self.heat[cell + 1]) + u32::from(self.heat[cell + 8])
    }

    #[inline(always)]
    fn coefficient<S: Simd>(
        &mut self,
        simd: S,
        region: BlockRegion,
        site: &Site,
        prediction: Prediction,
        inner: u32,
    ) {
        let (k, cell, Prediction { base, sign, .. }) = (site.k(), site.cell(), prediction);
        let share = match region {
            BlockRegion::Edge => EDGE_SHARE,
            _ => INNER_SHARE,
        };
        let expected = (u32::from(self.around.outer[cell]) * (16 - 2 * share) + inner * share) / 16;
        let cue = Cue {
            around: self.around,
            region,
            k,
            last: self.last,
            cell,
            prediction,
            level: level(expected),
            gaps: lanes(|side| {
                self.borders
                    .gap(self.steps[site.place(side) % 16], site.place(side))
            }),
        };
        let mut value = i32::from(self.block.0[k]);
        let (folded, size) = self
            .statistics
            .miss(simd, self.coder, cue, fold(value * sign - base));
        if C::DECODES {
            value = (base + unfold(folded)) * sign;
            self.block.0[k] = value as i16;
        }
        self.heat[cell] =
            ((size as u32 * SIZE_UNIT * OWN_SHARE + expected * (8 - OWN_SHARE)) / 8) as u16;
        for place in [site.place(0), site.place(1)] {
            self.grid.0.as_flattened_mut()[place] = value as i16;
            if T::USES_GAPS {
                self.steps[place % 16] -= value * self.borders.weights.as_flattened()[place];
            }
        }
    }

    #[inline(always)]
    fn leave(&self, trace: &mut BlockTrace, far: Lines) {
        trace.means = lanes(|i| (self.heat[i] + self.around.outer[i]) / 2);
        trace.borders = far;
        trace.extent = DIAGONALS[self.last % 64];
        trace.mean_extent = 8 * trace.extent + self.around.mean_extent as u8 / 2;
    }
}
