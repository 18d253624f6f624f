//! The XOR parity of a stretch's sectors, and the Fletcher checksum that locates a lost one.

use crate::simd::{self, Kernel, Simd};

/// The unit in which disks fail.
pub(crate) const SECTOR: usize = 4096;
const WORD: usize = size_of::<u32>();
const COLUMNS: usize = SECTOR / WORD;

/// Fletcher's two sums over 32-bit words: the plain one, and the one weighted by place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FletcherSums {
    pub(super) plain: u64,
    pub(super) weighted: u64,
}

impl FletcherSums {
    /// Follows the byte at `offset` in the stretch as it changes from `old` to `new`.
    #[inline]
    pub(super) fn change(&mut self, offset: u64, old: u8, new: u8) {
        let change = u64::from(new).wrapping_sub(old.into()) << (offset % WORD as u64 * 8);
        self.plain = self.plain.wrapping_add(change);
        let weight = offset / WORD as u64 + 1;
        self.weighted = self.weighted.wrapping_add(change.wrapping_mul(weight));
    }
}

/// What is kept of the bytes of one stretch, from its start on.
#[derive(Clone)]
pub(crate) struct Tally {
    len: u64,
    parity: Box<[u32; COLUMNS]>,
    /// A word's weight is its column's plus its sector's. Adding up columns and sectors apart keeps
    /// multiplication out of the inner loop.
    column_sums: Box<[u64; COLUMNS]>,
    weighted_sectors: u64,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            len: 0,
            parity: Box::new([0; COLUMNS]),
            column_sums: Box::new([0; COLUMNS]),
            weighted_sectors: 0,
        }
    }
}

impl Tally {
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn update(&mut self, bytes: &[u8]) {
        simd::run(Update(self, bytes));
    }

    /// Adds words of the current sector, from `column` on.
    #[inline(always)]
    fn add(&mut self, column: usize, words: &[[u8; WORD]]) {
        let columns = (self.parity[column..].iter_mut()).zip(&mut self.column_sums[column..]);
        let mut total = 0u64;
        for ((parity, sum), &word) in columns.zip(words) {
            let word = u32::from_le_bytes(word);
            *parity ^= word;
            *sum = sum.wrapping_add(word.into());
            total = total.wrapping_add(word.into());
        }
        let weight = self.len / SECTOR as u64 * COLUMNS as u64;
        self.weighted_sectors = (self.weighted_sectors).wrapping_add(total.wrapping_mul(weight));
    }

    pub(super) fn sums(&self) -> FletcherSums {
        let mut sums = FletcherSums {
            plain: 0,
            weighted: self.weighted_sectors,
        };
        for (weight, &sum) in (1..).zip(&*self.column_sums) {
            sums.plain = sums.plain.wrapping_add(sum);
            sums.weighted = sums.weighted.wrapping_add(sum.wrapping_mul(weight));
        }
        sums
    }

    /// The XOR of each column of bytes, as it is stored at the offset `at`.
    pub(super) fn parity_at(&self, at: u64) -> Vec<u8> {
        let mut bytes: Vec<_> = self.parity.iter().flat_map(|it| it.to_le_bytes()).collect();
        bytes.rotate_left((at % SECTOR as u64) as usize);
        bytes
    }
}

struct Update<'a>(&'a mut Tally, &'a [u8]);

impl Kernel for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self(tally, mut bytes) = self;
        while let Some(&first) = bytes.first() {
            let at = (tally.len % SECTOR as u64) as usize;
            let (words, _) = bytes[..bytes.len().min(SECTOR - at)].as_chunks();
            let taken = if at.is_multiple_of(WORD) && !words.is_empty() {
                tally.add(at / WORD, words);
                words.len() * WORD
            } else {
                let mut word = [0; WORD];
                word[at % WORD] = first;
                tally.add(at / WORD, &[word]);
                1
            };
            tally.len += taken as u64;
            bytes = &bytes[taken..];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    #[test]
    fn any_cutting_gives_what_single_bytes_do() {
        let bytes = Rng(1).bytes(3 * SECTOR + 77);
        let (mut sums, mut parity) = (FletcherSums::default(), vec![0; SECTOR]);
        for (offset, &byte) in bytes.iter().enumerate() {
            sums.change(offset as u64, 0, byte);
            parity[offset % SECTOR] ^= byte;
        }
        for piece in [1, 3, 4, 61, SECTOR, SECTOR + 1, usize::MAX] {
            let mut tally = Tally::default();
            bytes.chunks(piece).for_each(|it| tally.update(it));
            assert_eq!((tally.sums(), tally.parity_at(0)), (sums, parity.clone()));
        }
    }
}
