//! Finds the LMS suffixes, and puts them into buckets by their first two bytes.
//!
//! A suffix is of type S if it is smaller than the next one, and else of type L. An LMS suffix is the
//! leftmost of a run of type S, other than the whole text.

use super::{Entry, POSITION_BITS};
use crate::codec::positions::{self, SPARE};
use crate::simd::{self, Simd};

/// Where each bucket ends among the entries.
pub(super) type Ends = [u32; 1 << 16];

/// The masks of this many bytes are turned into positions at a time.
const BATCH: usize = 1024;

/// Fills the front of `entries`.
#[inline(always)]
pub(super) fn distribute<S: Simd>(simd: S, text: &[u8], entries: &mut [Entry]) -> Box<Ends> {
    let masks = lms_masks(simd, text);
    let mut places: Box<Ends> = bytemuck::zeroed_box();
    each(&masks, text, |_, bucket| places[bucket] += 1);
    let mut total = 0;
    for place in places.iter_mut() {
        total += std::mem::replace(place, total);
    }
    each(&masks, text, |entry, bucket| {
        entries[places[bucket] as usize] = entry;
        places[bucket] += 1;
    });
    places
}

/// Gives `take` the entry and the bucket of each LMS suffix.
#[inline(always)]
fn each(masks: &[u32], text: &[u8], mut take: impl FnMut(Entry, usize)) {
    let mut found = [0; BATCH + SPARE];
    for (first, masks) in (0..).step_by(BATCH).zip(masks.chunks(BATCH / 32)) {
        let mut count = 0;
        for (origin, &mask) in (first..).step_by(32).zip(masks) {
            count = positions::append(&mut found, count, mask, origin);
        }
        for &position in &found[..count] {
            // The first suffix is not LMS, and the last is of type L.
            let bytes = &text[position as usize - 1..position as usize + 2];
            let bucket = u16::from_be_bytes([bytes[1], bytes[2]]);
            take(
                Entry::from(bytes[0]) << POSITION_BITS | position,
                bucket.into(),
            );
        }
    }
}

/// A bit for each position, set if an LMS suffix starts there.
#[inline(always)]
fn lms_masks<S: Simd>(simd: S, text: &[u8]) -> Vec<u32> {
    let mut masks = vec![0; text.len().div_ceil(32)];
    let mut next_is_s = 0;
    for (n, mask) in masks.iter_mut().enumerate().rev() {
        let rest = &text[32 * n..];
        // Zeros after the end make no suffix smaller than the next.
        let window = match rest.first_chunk::<33>() {
            Some(&window) => window,
            None => simd::lanes(|i| rest.get(i).copied().unwrap_or(0)),
        };
        let (here, next) = (simd::load(&window), simd::load(&window[1..]));
        let at_most = simd.equal(here, simd::lanes(|i| here[i].min(next[i])));
        let less = at_most & !simd.equal(here, next);
        // Type S spreads leftwards through equal bytes, as a carry does through a sum.
        let (at_most, less) = (
            u64::from(at_most.reverse_bits()),
            u64::from(less.reverse_bits()),
        );
        let carries = (at_most + less + next_is_s) ^ at_most ^ less;
        *mask = ((carries >> 1) as u32).reverse_bits();
        next_is_s = carries >> 32;
    }
    let mut last_is_s = 1;
    for mask in &mut masks {
        (*mask, last_is_s) = (*mask & !(*mask << 1 | last_is_s), *mask >> 31);
    }
    masks
}
