//! One search for the nearest of the longest matches, with zlib's answer in fewer steps.

use super::alphabet::Lz77Token;
use super::chains::LONG_KEY;
use super::ring::FinderRing;
use crate::simd::Simd;
use std::hint::select_unpredictable;

/// The bytes that are compared at once.
const VECTOR: usize = 32;

/// How many bytes, up to `most`, are the same at two stamps.
#[inline(always)]
pub(super) fn common_len<S: Simd>(
    simd: S,
    ring: &FinderRing,
    earlier: usize,
    at: usize,
    most: usize,
) -> usize {
    for skip in (0..=8).map(|vector| vector * VECTOR) {
        let same = simd.equal(ring.bytes(earlier, skip), ring.bytes(at, skip));
        if same != u32::MAX {
            return most.min(skip + same.trailing_ones() as usize);
        }
    }
    most
}

#[derive(Clone, Copy)]
pub(super) struct MatchQuery<'a> {
    pub(super) ring: &'a FinderRing,
    /// The stamp of the position.
    pub(super) at: usize,
    /// Only a match longer than this counts.
    pub(super) beat: usize,
    /// A match of this length ends the search.
    pub(super) enough: usize,
    pub(super) longest: usize,
    pub(super) depth: usize,
    /// The greatest distance.
    pub(super) reach: usize,
    /// The distance at which zlib takes a match only from the first position of a chain.
    pub(super) rim: usize,
}

impl MatchQuery<'_> {
    /// zlib's own search. `len_at` gives the length of the match with an earlier stamp.
    #[inline(always)]
    pub(super) fn walk_short(self, steps: &mut u64, len_at: impl Fn(usize) -> usize) -> Lz77Token {
        let (mut best, mut nearest) = (self.beat, 0);
        let (mut distance, mut reach) = (self.ring.short_link(self.at), self.reach);
        let (allowed, enough) = ((*steps).min(self.depth as u64), self.enough.max(best + 1));
        let mut taken = 0;
        while distance <= reach && taken < allowed && best < enough {
            taken += 1;
            let len = len_at(self.at - distance);
            nearest = select_unpredictable(len > best, distance, nearest);
            best = best.max(len);
            reach = self.reach.min(self.rim - 1);
            distance += self.ring.short_link(self.at - distance);
        }
        *steps -= taken;
        Lz77Token {
            len: if nearest == 0 { 1 } else { best },
            distance: nearest,
        }
    }

    /// Finds what zlib would, if that has at least `LONG_KEY` bytes. A better match must agree in
    /// every key up to the byte after the best so far, so the chain of any of those keys holds it.
    #[inline(always)]
    pub(super) fn walk_long<S: Simd>(self, simd: S, steps: &mut u64) -> Lz77Token {
        let (ring, at) = (self.ring, self.at);
        let (mut found, mut beat) = (Lz77Token::LITERAL, self.beat.max(LONG_KEY - 1));
        let (mut key, mut distance) = (at, ring.long_link(at));
        let (head, ordinal) = (ring.bytes::<4>(at, 0), ring.ordinal(at));
        loop {
            let last_key = at + beat + 1 - LONG_KEY;
            let first = ring.long_link(last_key);
            if distance.max(first) > self.reach {
                return found;
            }
            // The longer link is taken as a sign of the shorter chain.
            let switch = first > distance - found.distance;
            key = select_unpredictable(switch, last_key, key);
            distance = select_unpredictable(switch, first, distance);
            // The bytes up to the one that a better match must add are the likeliest to differ.
            let tail = usize::from(beat.saturating_sub(VECTOR - 1) as u8);
            let (wanted, mask) = (ring.bytes(at, tail), u32::MAX >> (VECTOR - 1 + tail - beat));
            let len = loop {
                if *steps == 0 {
                    return found;
                }
                *steps -= 1;
                let earlier = at - distance;
                let depth = usize::from(ordinal.wrapping_sub(ring.ordinal(earlier)));
                let depth = select_unpredictable(ring.bytes(earlier, 0) == head, depth, 0);
                if depth > self.depth || (distance == self.rim && depth > 1) {
                    return found;
                }
                if simd.equal(ring.bytes(earlier, tail), wanted) & mask == mask {
                    let len = common_len(simd, ring, earlier, at, self.longest);
                    if len > beat {
                        break len;
                    }
                }
                distance += ring.long_link(key - distance);
                if distance > self.reach {
                    return found;
                }
            };
            (found, beat) = (Lz77Token { len, distance }, len);
            if len >= self.enough {
                return found;
            }
            distance += ring.long_link(key - distance);
        }
    }
}
