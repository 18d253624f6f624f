//! Adds one scan's bits to the coefficients (T.81, F.2.2 and G.2). It accepts only what the scan
//! writer gives back bit for bit.

use super::band::{Band, DctBlock, ScanVisitor, before_lowest, without_lowest};
use super::habits::ScanHabits;
use super::huffman::{CodeLookup, ZRL};
use super::layout::{COEFFICIENT_BITS, JpegLayout, JpegScan};
use super::scan_bits::{BitSource, Unstuffed};
use crate::codec::varint;
use crate::simd::{Kernel, Simd};

pub(super) struct ScanReader<'a> {
    layout: &'a JpegLayout<'a>,
    scan: &'a JpegScan<'a>,
    /// The DC and AC codes of each part.
    lookups: Vec<[CodeLookup; 2]>,
    positions: u64,
    longest_run: u32,
    source: BitSource<'a>,
    /// The ends of the restart intervals to come.
    ends: &'a [u32],
    last_dc: [i32; 4],
    /// How many more blocks the last end-of-band code ends.
    run: u32,
    /// Whether that code was the last one, and could have ended more blocks.
    could_go_on: bool,
    /// The chances to go on with a run that were taken since the last break.
    chances: u64,
    breaks: Vec<u8>,
    pads_with_zeros: Option<bool>,
}

fn check(holds: bool) -> Option<()> {
    holds.then_some(())
}

#[inline(always)]
fn symbol(source: &mut BitSource, lookup: &CodeLookup) -> Option<u32> {
    source.refill();
    let (symbol, len) = lookup.find(source.window)?;
    source.take(len);
    Some(symbol)
}

/// Reads a value of `size` bits: T.81's EXTEND.
#[inline(always)]
fn value(source: &mut BitSource, size: u32) -> i32 {
    let negative = (!source.window as i64 >> 63) as i32;
    source.take(size) as i32 - (negative & ((1 << size) - 1))
}

impl<'a> ScanReader<'a> {
    pub(super) fn new(layout: &'a JpegLayout, scan: &'a JpegScan, data: &'a Unstuffed) -> Self {
        let parts = scan.parts.iter();
        Self {
            layout,
            scan,
            lookups: (parts.map(|part| [part.dc, part.ac].map(CodeLookup::new))).collect(),
            positions: scan.ac_positions(),
            longest_run: scan.longest_run(),
            source: BitSource::new(&data.bytes),
            ends: &data.ends,
            last_dc: [0; 4],
            run: 0,
            could_go_on: false,
            chances: 0,
            breaks: Vec::new(),
            pads_with_zeros: None,
        }
    }

    pub(super) fn habits(&self) -> ScanHabits<'_> {
        ScanHabits {
            len: self.scan.data.len(),
            pads_with_zeros: self.pads_with_zeros == Some(true),
            breaks: &self.breaks,
        }
    }

    fn end_interval(&mut self) -> Option<()> {
        let end = 8 * *self.ends.split_off_first()? as usize;
        let len = end.checked_sub(self.source.position())? as u32;
        check(len < 8 && self.run == 0)?;
        if len > 0 {
            self.source.refill();
            let padding = self.source.take(len);
            let zeros = *self.pads_with_zeros.get_or_insert(padding == 0);
            check(padding == if zeros { 0 } else { (1 << len) - 1 })?;
        }
        (self.last_dc, self.could_go_on) = ([0; 4], false);
        Some(())
    }

    #[inline(always)]
    fn dc(&mut self, part: usize, block: &mut DctBlock) -> Option<()> {
        let mut dc = i32::from(block.0[0]);
        if self.scan.refines {
            self.source.refill();
            dc |= (self.source.take(1) as i32) << self.scan.shift;
        } else {
            let size = symbol(&mut self.source, &self.lookups[part][0])?;
            check(size <= COEFFICIENT_BITS + 1)?;
            self.last_dc[part % 4] += value(&mut self.source, size);
            dc = self.last_dc[part % 4] << self.scan.shift;
        }
        block.0[0] = dc as i16;
        check(dc.unsigned_abs() >> COEFFICIENT_BITS == 0)
    }

    /// Starts the run of an end-of-band symbol. `alone` if it is its block's first symbol.
    #[inline(always)]
    fn start_run(&mut self, symbol: u32, alone: bool) -> Option<()> {
        let size = symbol >> 4;
        let run = (1 << size) + self.source.take(size);
        if alone && self.could_go_on {
            varint::put(&mut self.breaks, std::mem::take(&mut self.chances));
        }
        self.chances += u64::from(run - 1);
        (self.run, self.could_go_on) = (run - 1, run < self.longest_run);
        check(run <= self.longest_run)
    }

    #[inline(always)]
    fn first_ac(&mut self, part: usize, block: &mut DctBlock) -> Option<()> {
        let (mut source, lookup) = (self.source, &self.lookups[part][1]);
        let (first, last, shift) = (self.scan.first.max(1), self.scan.last, self.scan.shift);
        // Zeros that a ZRL has skipped must be followed by a coefficient.
        let (mut k, mut after_zrl) = (first, 0);
        while k <= last {
            let symbol = symbol(&mut source, lookup)?;
            let size = symbol & 15;
            if size != 0 {
                k += symbol >> 4;
                check(k <= last && size + shift <= COEFFICIENT_BITS)?;
                block.0[k as usize % 64] = (value(&mut source, size) << shift) as i16;
                k += 1;
            } else if symbol == ZRL {
                k += 16;
                after_zrl = k;
            } else {
                self.source = source;
                check(k != after_zrl)?;
                return self.start_run(symbol, k == first);
            }
        }
        (self.source, self.could_go_on) = (source, false);
        check(k != after_zrl)
    }

    #[inline(always)]
    fn refine_ac(&mut self, block: &mut DctBlock, mut old: u64) -> Option<()> {
        let (mut ahead, mut bits, step) = (self.positions, 0, 1 << self.scan.shift);
        if self.run > 0 {
            self.run -= 1;
        } else {
            let (mut source, lookup) = (self.source, &self.lookups[0][1]);
            let mut after_zrl = false;
            let end = loop {
                let symbol = symbol(&mut source, lookup)?;
                let size = symbol & 15;
                if size == 0 && symbol != ZRL {
                    break Some(symbol);
                }
                let target = without_lowest(ahead & !old, symbol >> 4);
                check(target != 0 && size <= 1)?;
                block.0[target.trailing_zeros() as usize] = value(&mut source, size) as i16 * step;
                let passed = before_lowest(target);
                source.append(&mut bits, (ahead & old & passed).count_ones());
                (ahead, after_zrl) = (ahead & !passed << 1, size == 0);
                if ahead == 0 {
                    break None;
                }
            };
            self.source = source;
            check(!after_zrl)?;
            match end {
                Some(symbol) => self.start_run(symbol, ahead == self.positions)?,
                None => self.could_go_on = false,
            }
        }
        self.source.refill();
        self.source.append(&mut bits, (ahead & old).count_ones());
        bits = bits.rotate_right(old.count_ones());
        while old != 0 {
            let coefficient = &mut block.0[old.trailing_zeros() as usize];
            *coefficient += (*coefficient >> 15 | 1) * (step & (bits as i64 >> 63) as i16);
            (old, bits) = (old & (old - 1), bits << 1);
        }
        Some(())
    }
}

impl ScanVisitor for ScanReader<'_> {
    #[inline(always)]
    fn restart(&mut self) -> Option<()> {
        self.end_interval()
    }

    #[inline(always)]
    fn block<S: Simd>(&mut self, simd: S, part: usize, block: &mut DctBlock) -> Option<()> {
        if self.scan.first == 0 {
            self.dc(part, block)?;
        }
        if self.positions == 0 {
            Some(())
        } else if self.scan.refines {
            let old = block.significant(simd, 0) & self.positions;
            self.refine_ac(block, old)
        } else if self.run > 0 {
            self.run -= 1;
            Some(())
        } else {
            self.first_ac(part, block)
        }
    }
}

/// Reads a scan's share of a band, and checks the scan's end after the last.
pub(super) struct ReadBand<'a, 'b>(pub(super) &'b mut ScanReader<'a>, pub(super) &'b mut Band);

impl Kernel for ReadBand<'_, '_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Option<()> {
        let Self(reader, band) = self;
        band.walk(simd, reader.layout, reader.scan, reader)?;
        check(reader.breaks.len() <= reader.scan.data.len())?;
        if band.rows.end < reader.layout.mcu_rows {
            return check(reader.source.position() <= 8 * *reader.ends.first()? as usize);
        }
        reader.end_interval()?;
        check(reader.ends.is_empty())
    }
}
