//! A suffix sorter for text without long repeats, which is what the stages before leave.
//!
//! Like SA-IS (Nong, Zhang and Chan, 2009), it sorts only the *LMS suffixes*, those at a local
//! minimum of the text, and induces the order of the rest. But it sorts them by plain comparison, as
//! Itoh and Tanaka's two-stage sort does, and not by recursion. That is faster while suffixes soon
//! differ. Where they don't, it gives up in good time.

mod compare;
mod induce;
mod lms;
#[cfg(test)]
mod tests;

use crate::simd::{self, Kernel, Simd};

/// A suffix: its position, below the byte that comes before it. The whole text is 0.
type Entry = u32;
const POSITION_BITS: u32 = 24;
const POSITION: Entry = (1 << POSITION_BITS) - 1;
/// The longest text that an entry can point into.
pub(super) const MAX_LEN: usize = 1 << POSITION_BITS;

/// Transforms `text` in place, and fills in the row of every `stride`th suffix. `entries` is as
/// long as the text, which is not empty. If it returns false, `text` is unchanged.
pub(super) fn transform(
    text: &mut [u8],
    entries: &mut [Entry],
    stride: usize,
    indices: &mut [u32],
) -> bool {
    assert!(text.len() == entries.len() && text.len() <= MAX_LEN && stride.is_power_of_two());
    simd::run(Sorter(text, entries, stride, indices))
}

struct Sorter<'a>(&'a mut [u8], &'a mut [Entry], usize, &'a mut [u32]);

impl Kernel for Sorter<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> bool {
        let Self(text, entries, stride, indices) = self;
        let ends = lms::distribute(simd, text, entries);
        if compare::sort_buckets(simd, text, entries, &ends).is_none() {
            return false;
        }
        let is_sorted = induce::all(text, entries, &ends);
        debug_assert!(is_sorted);
        if is_sorted {
            write_column(text, entries, stride, indices);
        }
        is_sorted
    }
}

/// Replaces the text with the byte before each suffix. Row 0 is the empty suffix, which has no entry.
#[inline(always)]
fn write_column(text: &mut [u8], entries: &[Entry], stride: usize, indices: &mut [u32]) {
    let mask = (stride - 1) as Entry & POSITION;
    for (first, chunk) in (1..).step_by(64).zip(entries.chunks(64)) {
        if chunk
            .iter()
            .fold(false, |any, entry| any | (entry & mask == 0))
        {
            for (row, entry) in (first..).zip(chunk).filter(|(_, entry)| *entry & mask == 0) {
                indices[(entry & POSITION) as usize / stride] = row;
            }
        }
    }
    text[0] = text[text.len() - 1];
    let whole = indices[0] as usize;
    let (above, below) = text[1..].split_at_mut(whole - 1);
    for (bytes, entries) in [(above, entries), (below, &entries[whole..])] {
        for (byte, entry) in bytes.iter_mut().zip(entries) {
            *byte = (entry >> POSITION_BITS) as u8;
        }
    }
}
