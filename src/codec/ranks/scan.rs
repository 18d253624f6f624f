//! The forward QLFC transform: finds a segment's runs and their ranks.

use super::symbols::{LENGTHS, RANKS};
use crate::codec::entropy::bits::BitWriter;
use crate::simd::{self, ByteLanes, Simd};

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
    let (mut found, mut runs) = ([0; BATCH + 8], [Run::default(); BATCH]);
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
    found: &'a mut [u32; BATCH + 8],
) -> &'a [u32] {
    let (mut at, mut count) = (from, 0);
    let end = input.len().min(from + BATCH);
    while let (Some(window), true) = (input[at..].first_chunk::<33>(), at < end) {
        let mut ends = !simd.equal(simd::load(window), simd::load(&window[1..]));
        let total = count + ends.count_ones() as usize;
        while count < total {
            for slot in &mut found[count..count + 8] {
                *slot = at as u32 + ends.trailing_zeros();
                ends &= ends.wrapping_sub(1);
            }
            count += 8;
        }
        (at, count) = (at + 32, total);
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
    // Unused places hold the first byte listed, so a search finds a listed byte in its own place
    // and a new byte nowhere.
    let mut list = [[input[input.len() - 1]; 32]; 8];
    let mut listed = 1;
    let mut ranks = Vec::with_capacity(input.len());
    let mut found = [0; BATCH + 8];
    let mut batch_ranks = [0; BATCH];
    for batch in (0..input.len()).step_by(BATCH).rev() {
        let lasts = run_ends(simd, input, batch, &mut found);
        let mut runs = lasts.iter().rev().zip(&mut batch_ranks);
        while let Some((byte, rank)) = rank_near(simd, &mut list[0], input, &mut runs) {
            let mut place = listed;
            let mut incoming = byte;
            for (n, lanes) in list.iter_mut().enumerate() {
                let hit = simd.equal(*lanes, [byte; 32]).trailing_zeros() as usize;
                let (from, outgoing) = (hit.min(listed - n * 32), lanes[31]);
                *lanes = simd.move_to_front(*lanes, from.min(31), incoming);
                incoming = outgoing;
                if from < 32 {
                    place = n * 32 + from;
                    break;
                }
            }
            listed += usize::from(place == listed);
            *rank = place as u8;
        }
        ranks.extend_from_slice(&batch_ranks[..lasts.len()]);
    }
    (list.as_flattened()[..listed].to_vec(), ranks)
}

/// Ranks `runs` for as long as their bytes are among the list's first 32, which stay in a
/// register meanwhile. Returns the first run whose byte is not.
#[inline(always)]
fn rank_near<'a, S: Simd>(
    simd: S,
    list: &mut ByteLanes,
    input: &[u8],
    runs: &mut impl Iterator<Item = (&'a u32, &'a mut u8)>,
) -> Option<(u8, &'a mut u8)> {
    let (mut front, mut far) = (*list, None);
    for (&last, rank) in runs {
        let byte = input[last as usize];
        let hits = simd.equal(front, [byte; 32]);
        if hits == 0 {
            far = Some((byte, rank));
            break;
        }
        *rank = hits.trailing_zeros() as u8;
        front = simd.move_to_front(front, usize::from(*rank), byte);
    }
    *list = front;
    far
}
