//! The bits of a scan, highest first, under its byte stuffing and restart markers (T.81, B.1.1.5).

use super::huffman::CodeBook;
use super::markers::RST0;
#[cfg(feature = "write")]
use crate::codec::entropy::range::padded;
use crate::simd::{self, Kernel, Simd};

/// Counts the bytes before the first FF.
struct BeforeFf<'a>(&'a [u8]);

impl Kernel for BeforeFf<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let (chunks, rest) = self.0.as_chunks();
        for (index, &chunk) in chunks.iter().enumerate() {
            let found = simd.equal(chunk, [0xff; 32]);
            if found != 0 {
                return 32 * index + found.trailing_zeros() as usize;
            }
        }
        32 * chunks.len() + rest.iter().take_while(|&&byte| byte != 0xff).count()
    }
}

/// Bytes are stuffed in batches of up to this many, so that writing a code needs no branch.
const STAGE: usize = 4096;
/// More than the codes of one block take: 64 of at most 32 bits.
const HEADROOM: usize = 512;

/// Where a scan's bytes go.
pub(super) struct ScanOutput<'a> {
    staged: [u8; STAGE + 8],
    /// The part of the scan that is still to be written.
    pub(super) rest: &'a mut [u8],
    restarts: u8,
}

impl<'a> ScanOutput<'a> {
    pub(super) fn new(rest: &'a mut [u8]) -> Self {
        Self {
            staged: [0; STAGE + 8],
            rest,
            restarts: 0,
        }
    }

    #[inline(never)]
    fn stuff(&mut self, len: usize) -> Option<()> {
        let mut staged = &self.staged[..len];
        while let Some(clean) = staged.split_off(..simd::run(BeforeFf(staged))) {
            (self.rest.split_off_mut(..clean.len())?).copy_from_slice(clean);
            if staged.split_off_first().is_none() {
                break;
            }
            self.rest.split_off_mut(..2)?.copy_from_slice(&[0xff, 0]);
        }
        Some(())
    }

    pub(super) fn put_restart(&mut self) -> Option<()> {
        (self.rest.split_off_mut(..2)?).copy_from_slice(&[0xff, RST0 + self.restarts]);
        self.restarts = (self.restarts + 1) % 8;
        Some(())
    }
}

/// The state of writing, apart from [`ScanOutput`] so that it can stay in registers.
#[derive(Clone, Copy, Default)]
pub(super) struct BitSink {
    /// Its low `count % 8` bits are those of the unfinished byte.
    pending: u64,
    /// How many bits are staged.
    count: usize,
}

impl BitSink {
    /// Writes `value`, which fits in `len` bits, at most 56.
    #[inline(always)]
    pub(super) fn put(&mut self, out: &mut ScanOutput, value: u64, len: u32) {
        self.pending = self.pending << len | value;
        let word = self.pending.rotate_right(self.count as u32 % 8 + len);
        out.staged[self.count / 8 % STAGE..][..8].copy_from_slice(&word.to_be_bytes());
        self.count += len as usize;
    }

    /// Writes the code of `symbol`, if it has one, and then `extra` in `len` bits.
    #[inline(always)]
    pub(super) fn put_symbol(
        &mut self,
        out: &mut ScanOutput,
        book: &CodeBook,
        symbol: u32,
        (extra, len): (u32, u32),
    ) -> Option<()> {
        let (code, code_len) = book.0[symbol as usize % 256];
        let bits = u64::from(code) << len | u64::from(extra);
        (code_len != 0).then(|| self.put(out, bits, u32::from(code_len) + len))
    }

    /// Writes the top `len` bits of `bits`, at most 63, and shifts them out.
    #[inline(always)]
    pub(super) fn put_top(&mut self, out: &mut ScanOutput, bits: &mut u64, mut len: u32) {
        if len > 32 {
            self.put(out, *bits >> 32, 32);
            (*bits, len) = (*bits << 32, len - 32);
        }
        self.put(out, *bits >> 1 >> (63 - len), len);
        *bits <<= len;
    }

    /// Makes room for one block's codes.
    #[inline(always)]
    pub(super) fn make_room(&mut self, out: &mut ScanOutput) -> Option<()> {
        if self.count > 8 * (STAGE - HEADROOM) {
            out.stuff(self.count / 8)?;
            self.count %= 8;
        }
        Some(())
    }

    /// Fills the last byte, and writes everything out.
    #[inline(always)]
    pub(super) fn flush(&mut self, out: &mut ScanOutput, zeros: bool) -> Option<()> {
        let len = self.count.wrapping_neg() as u32 % 8;
        self.put(out, u64::from(!zeros) * ((1 << len) - 1), len);
        out.stuff(std::mem::take(&mut self.count) / 8)
    }
}

/// A scan's bytes without stuffing and markers.
#[cfg(feature = "write")]
pub(super) struct Unstuffed {
    pub(super) bytes: Vec<u8>,
    /// Where each restart interval ends.
    pub(super) ends: Vec<u32>,
}

#[cfg(feature = "write")]
impl Unstuffed {
    /// `None` if the restart markers are out of order.
    pub(super) fn new(mut scan: &[u8]) -> Option<Self> {
        let (mut bytes, mut ends) = (Vec::with_capacity(scan.len()), Vec::new());
        loop {
            bytes.extend_from_slice(scan.split_off(..simd::run(BeforeFf(scan)))?);
            match scan.split_off(..2) {
                Some([_, 0]) => bytes.push(0xff),
                Some(&[_, marker]) if marker == RST0 + ends.len() as u8 % 8 => {
                    ends.push(bytes.len() as u32);
                }
                Some(_) => return None,
                None => break,
            }
        }
        ends.push(bytes.len() as u32);
        Some(Self { bytes, ends })
    }
}

/// Reads unstuffed bytes, and zeros past their end.
#[cfg(feature = "write")]
#[derive(Clone, Copy)]
pub(super) struct BitSource<'a> {
    bytes: &'a [u8],
    /// The bits that come next, from the top. `count` of them lie before byte `next`.
    pub(super) window: u64,
    count: u32,
    next: usize,
}

#[cfg(feature = "write")]
impl<'a> BitSource<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            window: 0,
            count: 0,
            next: 0,
        }
    }

    /// How many bits have been taken.
    #[inline(always)]
    pub(super) fn position(&self) -> usize {
        8 * self.next - self.count as usize
    }

    /// Makes 56 bits ready to be taken.
    #[inline(always)]
    pub(super) fn refill(&mut self) {
        let word = match (self.bytes.get(self.next..self.next + 8)).and_then(<[u8]>::first_chunk) {
            Some(word) => *word,
            None => padded(self.bytes.get(self.next..).unwrap_or_default()),
        };
        self.window |= u64::from_be_bytes(word) >> self.count;
        self.next += (self.count as usize ^ 63) / 8;
        self.count |= 56;
    }

    #[inline(always)]
    pub(super) fn take(&mut self, len: u32) -> u32 {
        let value = self.window >> 1 >> (63 - len);
        self.window <<= len;
        self.count -= len;
        value as u32
    }

    /// Shifts `len` bits into `bits`, after no more than 24 were taken since the last refill.
    #[inline(always)]
    pub(super) fn append(&mut self, bits: &mut u64, mut len: u32) {
        if len > 32 {
            (*bits, len) = (*bits << 32 | u64::from(self.take(32)), len - 32);
            self.refill();
        }
        *bits = *bits << len | u64::from(self.take(len));
    }
}
