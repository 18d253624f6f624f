//! The forward QLFC transform: finds a segment's runs and their ranks.

use super::places::{GROUP, Places};
use super::symbols::{LENGTHS, RANKS};
use crate::codec::entropy::bits::BitWriter;
use crate::codec::memory;
use crate::codec::positions::{self, SPARE};
use crate::simd::{self, Simd};

/// Runs are found for this many bytes at a time, so that the coding loop has no short inner loop
/// whose end the CPU would mispredict.
pub(super) const BATCH: usize = 512;

/// A run's byte, and the symbols of its rank and its length.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    pub(super) byte: u8,
    pub(super) symbols: [u8; 2],
}

/// Hands `take` the runs of `input`, which is not empty, at most [`BATCH`] at a time. Returns the
/// list's first order, and the plain bits that complete the symbols.
#[inline(always)]
pub(super) fn scan<S: Simd>(
    simd: S,
    input: &[u8],
    mut take: impl FnMut(&[Run]),
) -> (Vec<u8>, Vec<u8>) {
    let (order, mut ranks) = rank_backwards(simd, input);
    let (mut bits, mut extras) = (BitWriter::default(), Vec::new());
    let (mut found, mut runs) = ([0; BATCH + SPARE], [Run::default(); BATCH]);
    let mut start = 0;
    for batch in (0..input.len()).step_by(BATCH) {
        let lasts = run_ends(simd, input, batch, &mut found);
        let rest = ranks.len() - lasts.len();
        for ((run, &last), &rank) in runs.iter_mut().zip(lasts).zip(ranks[rest..].iter().rev()) {
            let (rank, length) = (u32::from(rank.max(1)), last + 1 - start);
            let (r, l) = (RANKS.symbol(rank), LENGTHS.symbol(length));
            *run = Run {
                byte: input[last as usize],
                symbols: [r as u8, l as u8],
            };
            start = last + 1;
            let extra = u64::from(length - LENGTHS.first[l]) << RANKS.bits[r]
                | u64::from(rank - RANKS.first[r]);
            bits.put(
                &mut extras,
                extra,
                u32::from(RANKS.bits[r] + LENGTHS.bits[l]),
            );
        }
        ranks.truncate(rest);
        take(&runs[..lasts.len()]);
    }
    (order, bits.finish(extras))
}

/// The positions, among the [`BATCH`] from `from`, at which a run has its last byte.
#[inline(always)]
fn run_ends<'a, S: Simd>(
    simd: S,
    input: &[u8],
    from: usize,
    found: &'a mut [u32; BATCH + SPARE],
) -> &'a [u32] {
    let (mut at, mut count) = (from, 0);
    let end = input.len().min(from + BATCH);
    while let (Some(window), true) = (input[at..].first_chunk::<33>(), at < end) {
        let ends = !simd.equal(simd::load(window), simd::load(&window[1..]));
        (at, count) = (at + 32, positions::append(found, count, ends, at as u32));
    }
    for at in at..end {
        found[count] = at as u32;
        count += usize::from(input.get(at + 1) != Some(&input[at]));
    }
    &found[..count]
}

/// Moves each run's byte to the front, from the last run to the first. Returns the byte values in
/// the order of their first runs, and the ranks, last first.
#[inline(always)]
fn rank_backwards<S: Simd>(simd: S, input: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let (mut places, mut ranks) = (Places::new(), Vec::with_capacity(input.len() + GROUP));
    let (mut found, mut bytes) = ([0; BATCH + SPARE], [0; BATCH + GROUP]);
    for batch in (0..input.len()).step_by(BATCH).rev() {
        // The CPU does not foresee steps backwards between reads that go forwards.
        for line in (0..BATCH).step_by(64) {
            memory::prefetch(input, (batch + line).wrapping_sub(2 * BATCH));
        }
        let lasts = run_ends(simd, input, batch, &mut found);
        for (byte, &last) in bytes.iter_mut().zip(lasts.iter().rev()) {
            *byte = input[last as usize];
        }
        // The last group is filled up with the byte that is in front by then.
        let (count, done) = (lasts.len(), ranks.len());
        let filler = bytes[count.saturating_sub(1)];
        bytes[count..count + GROUP].fill(filler);
        for &group in &bytes.as_chunks().0[..count.div_ceil(GROUP)] {
            ranks.extend_from_slice(&places.move_group(simd, group));
        }
        ranks.truncate(done + count);
    }
    (places.list(), ranks)
}
