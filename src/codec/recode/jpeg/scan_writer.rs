//! Huffman-codes one scan from the final coefficients (T.81, F.1.2 and G.1.2).

use super::band::{Band, DctBlock, ScanVisitor, before_lowest, without_lowest};
use super::habits::{ScanHabits, take_number};
use super::huffman::{CodeBook, ZRL};
use super::layout::{JpegLayout, JpegScan};
use super::scan_bits::{BitSink, ScanOutput};
use crate::simd::{Kernel, Simd};

/// Every method gives `None` if a symbol has no code, or the scan outgrows its bytes.
pub(super) struct ScanWriter<'a> {
    layout: &'a JpegLayout<'a>,
    scan: &'a JpegScan<'a>,
    /// The DC and AC codes of each part.
    books: Vec<[CodeBook; 2]>,
    positions: u64,
    longest_run: u32,
    habits: ScanHabits<'a>,
    /// How many more chances to go on with a run are taken.
    until_break: Option<usize>,
    last_dc: [i32; 4],
    /// The blocks whose end of band is not written yet.
    run: u32,
    /// Their correction bits, from the top of a word for each, and followed by a 1.
    corrections: Vec<u64>,
    sink: BitSink,
    out: ScanOutput<'a>,
}

/// The bits that tell a value from others of its size, and that size.
#[inline(always)]
fn extra_bits(magnitude: u32, negative: bool) -> (u32, u32) {
    let size = 32 - magnitude.leading_zeros();
    let flip = u32::from(negative).wrapping_neg();
    ((magnitude ^ flip) & ((1 << size) - 1), size)
}

impl<'a> ScanWriter<'a> {
    pub(super) fn new(
        layout: &'a JpegLayout,
        scan: &'a JpegScan,
        mut habits: ScanHabits<'a>,
        out: &'a mut [u8],
    ) -> Self {
        let books = scan.parts.iter();
        Self {
            layout,
            scan,
            books: (books.map(|part| [part.dc, part.ac].map(CodeBook::new))).collect(),
            positions: scan.ac_positions(),
            longest_run: scan.longest_run(),
            until_break: take_number(&mut habits.breaks),
            habits,
            last_dc: [0; 4],
            run: 0,
            corrections: Vec::new(),
            sink: BitSink::default(),
            out: ScanOutput::new(out),
        }
    }

    /// How many of its bytes are not written.
    pub(super) fn unwritten(&self) -> usize {
        self.out.rest.len()
    }

    fn end_interval(&mut self) -> Option<()> {
        self.end_run(0)?;
        self.last_dc = [0; 4];
        (self.sink).flush(&mut self.out, self.habits.pads_with_zeros)
    }

    #[inline(always)]
    fn dc(&mut self, part: usize, value: i16) -> Option<()> {
        let value = i32::from(value) >> self.scan.shift;
        if self.scan.refines {
            self.sink.put(&mut self.out, value as u64 & 1, 1);
            return Some(());
        }
        let step = value - std::mem::replace(&mut self.last_dc[part % 4], value);
        let extra = extra_bits(step.unsigned_abs(), step < 0);
        (self.sink).put_symbol(&mut self.out, &self.books[part][0], extra.1, extra)
    }

    /// Writes the coefficients at `new`, and gives the positions after the last of them.
    #[inline(always)]
    fn first_ac(&mut self, part: usize, block: &DctBlock, mut new: u64) -> Option<u64> {
        let (mut sink, out, book) = (self.sink, &mut self.out, &self.books[part][1]);
        let (mut next, shift) = (self.scan.first.max(1), self.scan.shift);
        while new != 0 {
            let k = new.trailing_zeros();
            let mut zeros = k - next;
            while zeros >= 16 {
                sink.put_symbol(out, book, ZRL, (0, 0))?;
                zeros -= 16;
            }
            let value = block.0[k as usize];
            let extra = extra_bits(u32::from(value.unsigned_abs()) >> shift, value < 0);
            sink.put_symbol(out, book, zeros << 4 | extra.1, extra)?;
            (next, new) = (k + 1, new & (new - 1));
        }
        self.sink = sink;
        Some(self.positions & !1 << (next - 1))
    }

    /// Like [`Self::first_ac`], with the correction bits of the coefficients at `old` in between.
    #[inline(always)]
    fn refine_ac(
        &mut self,
        block: &DctBlock,
        mut new: u64,
        old: u64,
        bits: &mut u64,
    ) -> Option<u64> {
        let (mut sink, out, book) = (self.sink, &mut self.out, &self.books[0][1]);
        let mut ahead = self.positions;
        while new != 0 {
            let zeros = (ahead & !old & before_lowest(new)).count_ones();
            let passed;
            if zeros >= 16 {
                passed = before_lowest(without_lowest(ahead & !old, 15));
                sink.put_symbol(out, book, ZRL, (0, 0))?;
            } else {
                passed = before_lowest(new);
                let positive = block.0[new.trailing_zeros() as usize] > 0;
                sink.put_symbol(out, book, zeros << 4 | 1, (positive.into(), 1))?;
                new &= new - 1;
            }
            sink.put_top(out, bits, (ahead & old & passed).count_ones());
            ahead &= !passed << 1;
        }
        self.sink = sink;
        Some(ahead)
    }

    /// Counts a chance to go on with a run, and tells whether it was passed up.
    #[inline(always)]
    fn breaks_run(&mut self) -> bool {
        let breaks = self.until_break == Some(0);
        self.until_break = match self.until_break {
            Some(0) => take_number(&mut self.habits.breaks),
            chances => chances.map(|chances| chances - 1),
        };
        breaks
    }

    #[inline(always)]
    fn end_run(&mut self, part: usize) -> Option<()> {
        let run = std::mem::take(&mut self.run);
        if let Some(size) = run.checked_ilog2() {
            let extra = (run - (1 << size), size);
            (self.sink).put_symbol(&mut self.out, &self.books[part][1], size << 4, extra)?;
            for &(mut bits) in &self.corrections {
                let len = 63 - bits.trailing_zeros();
                self.sink.put_top(&mut self.out, &mut bits, len);
                self.sink.make_room(&mut self.out)?;
            }
            self.corrections.clear();
        }
        Some(())
    }
}

impl ScanVisitor for ScanWriter<'_> {
    fn restart(&mut self) -> Option<()> {
        self.end_interval()?;
        self.out.put_restart()
    }

    #[inline(always)]
    fn block<S: Simd>(&mut self, simd: S, part: usize, block: &mut DctBlock) -> Option<()> {
        let JpegScan { shift, refines, .. } = *self.scan;
        self.sink.make_room(&mut self.out)?;
        if self.scan.first == 0 {
            self.dc(part, block.0[0])?;
        }
        if self.positions == 0 {
            return Some(());
        }
        let (mut new, mut old) = (block.significant(simd, shift) & self.positions, 0);
        // A 1 after the correction bits marks their end.
        let mut bits = 1 << 63;
        if refines && new != 0 {
            old = block.significant(simd, shift + 1) & self.positions;
            new &= !old;
            let mut left = old;
            while let Some(k) = left.checked_ilog2() {
                bits = bits >> 1 | u64::from(block.0[k as usize].unsigned_abs() >> shift) << 63;
                left ^= 1 << k;
            }
        }
        if new != 0 || (self.run > 0 && self.breaks_run()) {
            self.end_run(part)?;
        }
        let ahead = match refines {
            true => self.refine_ac(block, new, old, &mut bits)?,
            false => self.first_ac(part, block, new)?,
        };
        self.run += u32::from(ahead != 0);
        if bits != 1 << 63 {
            self.corrections.push(bits);
        }
        if self.run == self.longest_run {
            self.end_run(part)?;
        }
        Some(())
    }
}

/// Writes a scan's share of a band, and ends the scan after the last.
pub(super) struct WriteBand<'a, 'b>(pub(super) &'b mut ScanWriter<'a>, pub(super) &'b mut Band);

impl Kernel for WriteBand<'_, '_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Option<()> {
        let Self(writer, band) = self;
        band.walk(simd, writer.layout, writer.scan, writer)?;
        if band.rows.end == writer.layout.mcu_rows {
            writer.end_interval()?;
        }
        Some(())
    }
}
