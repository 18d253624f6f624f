//! The models of an image's strips: the walk over each one's blocks, with the statistics of either
//! strength. A *strip* is a component, or the left or right half of the first.

use std::ops::Range;

use super::band::Band;
use super::best::BestStatistics;
use super::coder::SymbolCoder;
use super::fast::FastStatistics;
use super::layout::JpegLayout;
use super::walk::{BlockWalk, CodeBand, StripBand};
use crate::codec::fault::{Fault, require};
use crate::simd;

/// What the first byte of the coded part says.
#[derive(Clone, Copy)]
pub(super) struct Modelling {
    pub(super) is_best: bool,
    /// The first component takes most of the time, so a large photo has it in halves, for two cores.
    pub(super) is_halved: bool,
}

impl Modelling {
    pub(super) fn parse(byte: u8, layout: &JpegLayout) -> Result<Self, Fault> {
        require(byte < 4, "a JPEG has an unknown model")?;
        let (is_best, is_halved) = (byte & 1 != 0, byte & 2 != 0);
        let is_wide = layout.components[0].stride >= 2;
        require(is_wide || !is_halved, "a JPEG is too narrow to be halved")?;
        Ok(Self { is_best, is_halved })
    }

    #[cfg(feature = "write")]
    pub(super) fn to_byte(self) -> u8 {
        u8::from(self.is_best) | u8::from(self.is_halved) << 1
    }

    pub(super) fn strip_count(self, layout: &JpegLayout) -> usize {
        layout.components.len() + usize::from(self.is_halved)
    }

    /// The two steps of the pipeline that code the first component and the others, given a coder for
    /// each strip.
    pub(super) fn steps<'a, C: SymbolCoder>(
        self,
        layout: &'a JpegLayout,
        coders: &'a mut [C],
    ) -> Result<(impl BandCoder + 'a, impl BandCoder + 'a), Fault> {
        let stride = |index: usize| layout.components[index].stride;
        let middle = stride(0) >> u8::from(self.is_halved);
        let right = self.is_halved.then(|| (0, middle..stride(0)));
        let others = (1..layout.components.len()).map(|index| (index, 0..stride(index)));
        let strips = [(0, 0..middle)].into_iter().chain(right).chain(others);
        let mut models = strips.zip(coders).map(|((index, columns), coder)| {
            StripModel::new(layout, index, columns, self.is_best, coder)
        });
        let first = models.by_ref().take(1 + usize::from(self.is_halved));
        let mut first: Vec<_> = first.collect::<Result<_, _>>()?;
        let mut others: Vec<_> = models.collect::<Result<_, _>>()?;

        let code_first = move |band: &mut Band| {
            let is_first = band.rows.start == 0;
            let strip = |rows| StripBand {
                rows,
                before: None,
                is_first,
            };
            let rows = band.planes[0].chunks_exact_mut(layout.components[0].stride);
            let (left_rows, right_rows) = rows.map(|row| row.split_at_mut(middle)).unzip();
            if let [left, right] = &mut first[..] {
                let (left, right) = rayon::join(
                    || left.code(strip(left_rows)),
                    || right.code(strip(right_rows)),
                );
                return left.and(right);
            }
            first[0].code(strip(left_rows))
        };
        let code_others = move |band: &mut Band| {
            (1..).zip(&mut others).try_for_each(|(index, model)| {
                let (before, planes) = band.planes.split_at_mut(index);
                let rows = planes[0].chunks_exact_mut(layout.components[index].stride);
                model.code(StripBand {
                    rows: rows.collect(),
                    before: Some(&before[index - 1]),
                    is_first: band.rows.start == 0,
                })
            })
        };
        Ok((code_first, code_others))
    }
}

pub(super) trait BandCoder: FnMut(&mut Band) -> Result<(), Fault> + Send {}

impl<F: FnMut(&mut Band) -> Result<(), Fault> + Send> BandCoder for F {}

/// Aligned so that two threads never write to one cache line.
#[repr(align(128))]
struct StripModel<'a, C> {
    walk: BlockWalk<'a>,
    statistics: EitherStatistics,
    coder: &'a mut C,
    file_len: usize,
}

enum EitherStatistics {
    Fast(FastStatistics),
    Best(Box<BestStatistics>),
}

impl<'a, C: SymbolCoder> StripModel<'a, C> {
    fn new(
        layout: &'a JpegLayout,
        index: usize,
        columns: Range<usize>,
        is_best: bool,
        coder: &'a mut C,
    ) -> Result<Self, Fault> {
        Ok(Self {
            statistics: match is_best {
                true => EitherStatistics::Best(Box::new(BestStatistics::new(columns.len())?)),
                false => EitherStatistics::Fast(FastStatistics::new()?),
            },
            walk: BlockWalk::new(layout, index, columns)?,
            coder,
            file_len: layout.len,
        })
    }

    fn code(&mut self, band: StripBand) -> Result<(), Fault> {
        let (walk, coder) = (&mut self.walk, &mut *self.coder);
        match &mut self.statistics {
            EitherStatistics::Fast(statistics) => simd::run(CodeBand {
                walk,
                statistics,
                coder,
                band,
            }),
            EitherStatistics::Best(statistics) => simd::run(CodeBand {
                walk,
                statistics: &mut **statistics,
                coder,
                band,
            }),
        }
        let has_grown = self.coder.written() > self.file_len;
        require(!has_grown, "a JPEG grows when it is recoded")
    }
}
