//! One component's model: the walk over its blocks, with the statistics of either strength.

use super::band::Band;
use super::best::BestStatistics;
use super::coder::SymbolCoder;
use super::fast::FastStatistics;
use super::layout::JpegLayout;
use super::walk::{BlockWalk, CodeBand};
use crate::codec::fault::Fault;
use crate::simd;

pub(super) struct ComponentModel<'a> {
    walk: BlockWalk<'a>,
    statistics: EitherStatistics,
}

enum EitherStatistics {
    Fast(FastStatistics),
    Best(Box<BestStatistics>),
}

impl<'a> ComponentModel<'a> {
    pub(super) fn new(layout: &'a JpegLayout, index: usize, best: bool) -> Result<Self, Fault> {
        let columns = layout.components[index].stride;
        Ok(Self {
            walk: BlockWalk::new(layout, index)?,
            statistics: match best {
                true => EitherStatistics::Best(Box::new(BestStatistics::new(columns)?)),
                false => EitherStatistics::Fast(FastStatistics::new()?),
            },
        })
    }

    /// Codes its blocks in the next band. Those of the component before must be there.
    pub(super) fn code(&mut self, coder: &mut impl SymbolCoder, band: &mut Band) {
        let walk = &mut self.walk;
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
    }
}
