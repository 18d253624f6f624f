//! The coefficients of a few rows of MCUs, and the order in which a scan visits them.

use std::ops::Range;

use super::layout::{JpegLayout, JpegScan, ScanPart};
use crate::codec::fault::Fault;
use crate::codec::memory;
use crate::simd::{Simd, lanes};

/// One block's quantised coefficients, in zigzag order.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct DctBlock(pub(super) [i16; 64]);

impl Default for DctBlock {
    #[inline(always)]
    fn default() -> Self {
        Self([0; 64])
    }
}

impl DctBlock {
    /// A bit for each coefficient whose magnitude is at least `2^shift`.
    #[inline(always)]
    pub(super) fn significant<S: Simd>(&self, simd: S, shift: u32) -> u64 {
        let below = (1 << shift) - 1;
        let flag = |k: usize| u8::from(self.0[k].wrapping_abs() > below).wrapping_neg();
        u64::from(simd.equal(lanes(flag), [0xff; 32]))
            | u64::from(simd.equal(lanes(|k| flag(32 + k)), [0xff; 32])) << 32
    }

    /// The position of the last AC coefficient that is not 0, or else 0.
    #[inline(always)]
    pub(super) fn last<S: Simd>(&self, simd: S) -> usize {
        (self.significant(simd, 0) | 1).ilog2() as usize
    }
}

#[derive(Default)]
pub(super) struct Band {
    /// Which rows of MCUs it holds.
    pub(super) rows: Range<usize>,
    /// Each component's blocks, row by row.
    pub(super) planes: [Vec<DctBlock>; 4],
}

impl Band {
    /// Makes this the band of `rows`, all zeros.
    pub(super) fn reset(&mut self, layout: &JpegLayout, rows: Range<usize>) -> Result<(), Fault> {
        for (plane, component) in self.planes.iter_mut().zip(&layout.components) {
            let len = rows.len() * component.down * component.stride;
            if plane.capacity() < len {
                *plane = memory::reserve(len)?;
            }
            plane.clear();
            plane.resize(len, DctBlock::default());
        }
        self.rows = rows;
        Ok(())
    }

    /// Shows `visitor` the blocks that `scan` has here, and its restarts, until it returns `None`.
    #[inline(always)]
    pub(super) fn walk<S: Simd>(
        &mut self,
        simd: S,
        layout: &JpegLayout,
        scan: &JpegScan,
        visitor: &mut impl ScanVisitor,
    ) -> Option<()> {
        // A scan of one component has MCUs of one block.
        let alone = scan.parts.len() == 1;
        let only = &layout.components[scan.parts[0].component];
        let (columns, rows) = match alone {
            true => (
                only.columns,
                self.rows.start * only.down..only.rows.min(self.rows.end * only.down),
            ),
            false => (layout.mcu_columns, self.rows.clone()),
        };
        let mut next_restart = match scan.restart_interval {
            0 => usize::MAX,
            interval => (rows.start * columns).max(1).next_multiple_of(interval),
        };
        // For each block of an MCU: its part, its plane, where it is in the first MCU, and how far
        // it is from there to the next MCU and to the one below.
        let mut members = Vec::new();
        for (part, &ScanPart { component, .. }) in scan.parts.iter().enumerate() {
            let of = &layout.components[component];
            let (across, down) = if alone { (1, 1) } else { (of.across, of.down) };
            let offsets = (0..across * down).map(|i| i / across * of.stride + i % across);
            members.extend(offsets.map(|at| (part, component, at, across, down * of.stride)));
        }
        for (y, row) in rows.enumerate() {
            for x in 0..columns {
                if row * columns + x == next_restart {
                    visitor.restart()?;
                    next_restart += scan.restart_interval;
                }
                for &(part, plane, at, right, below) in &members {
                    let block = &mut self.planes[plane % 4][at + x * right + y * below];
                    visitor.block(simd, part, block)?;
                }
            }
        }
        Some(())
    }
}

/// A reader or writer of one scan.
pub(super) trait ScanVisitor {
    fn restart(&mut self) -> Option<()>;
    fn block<S: Simd>(&mut self, simd: S, part: usize, block: &mut DctBlock) -> Option<()>;
}

/// `positions` without its `count` lowest set bits.
#[inline(always)]
pub(super) fn without_lowest(mut positions: u64, count: u32) -> u64 {
    // Most counts are small, and no branch predicts them.
    const UNROLLED: u32 = 4;
    for i in 0..UNROLLED {
        positions &= positions.wrapping_sub(u64::from(i < count));
    }
    for _ in UNROLLED..count {
        positions &= positions.wrapping_sub(1);
    }
    positions
}

/// The bits below the lowest set bit of `positions`.
#[inline(always)]
pub(super) fn before_lowest(positions: u64) -> u64 {
    !positions & positions.wrapping_sub(1)
}
