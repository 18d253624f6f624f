//! The match finder. It hashes only content-defined *anchors*: places chosen by the bytes there, so
//! that two copies of a string have theirs in the same spots.

use super::complement::COMPLEMENT;
use super::copies::{LzCopy, SHORTEST};
use crate::codec::memory;
use crate::codec::sieve::is_bases;
use crate::simd::{self, ByteLanes, Kernel, Simd};

/// Bytes hashed at an anchor.
const KEY: usize = 24;
/// Anchors are gathered for this many bytes at once, so that their table slots load together.
const BATCH: usize = 1024;
/// About one place in this many is an anchor, and the table has a slot for each.
const SPACING: u8 = 16;
/// The rolling hash that makes a place an anchor. With 0, every place in a run of zeros would be.
const ANCHOR_MARK: u8 = 5;

/// A copy is resumed after at most this many changed bytes.
const MAX_GAP: usize = 8;

/// How short a repeat is still taken out. Sorting codes short and frequent repeats better than a
/// copy can, but every byte taken out is time saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct MinLengths {
    /// For a copy with a new source.
    fresh: usize,
    /// For one that goes on from the last copy after a few changed bytes.
    resumed: usize,
}

/// DNA gains nothing from sorting, so any copy that is cheaper than two bits a base is good.
const FOR_BASES: MinLengths = MinLengths {
    fresh: KEY,
    resumed: 10,
};

pub(super) fn find(data: &[u8], min_repeat: usize) -> Vec<LzCopy> {
    // A resumed copy has no distance to pay for.
    let min_len = MinLengths {
        fresh: min_repeat,
        resumed: min_repeat / 2,
    };
    let slots = (data.len() / usize::from(SPACING))
        .next_power_of_two()
        .max(256);
    let Ok(table) = memory::zeroed(slots) else {
        return Vec::new();
    };
    simd::run(MatchFinder {
        data,
        min_len,
        table,
        place_mask: (data.len().next_power_of_two() - 1) as u32,
        copies: Vec::new(),
        done: 0,
    })
}

struct MatchFinder<'a> {
    data: &'a [u8],
    min_len: MinLengths,
    /// An anchor's position, with more bits of its hash above `place_mask`.
    table: Vec<u32>,
    place_mask: u32,
    copies: Vec<LzCopy>,
    /// The end of the last copy.
    done: usize,
}

#[derive(Clone, Copy)]
struct Anchor {
    at: usize,
    hash: u64,
}

impl Kernel for MatchFinder<'_> {
    type Output = Vec<LzCopy>;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Vec<LzCopy> {
        let (mut anchors, mut ahead) = (Vec::new(), Vec::new());
        let mut ahead_from = None;
        let mut other_strand = Vec::with_capacity(BATCH + 64);
        let mut from = 0;
        while from + 64 <= self.data.len() {
            let batch = self.batch(from);
            let bases = is_bases(&batch[..64]);
            let min_len = if bases { FOR_BASES } else { self.min_len };
            match ahead_from.replace(from + BATCH) == Some(from) {
                true => std::mem::swap(&mut anchors, &mut ahead),
                false => self.gather(simd, batch, &mut anchors),
            }
            // The next batch's table slots load while this one is searched.
            self.gather(simd, self.batch(from + BATCH), &mut ahead);
            for anchor in &anchors {
                let at = from + anchor.at;
                let source = self.earlier(anchor.hash);
                let slot = self.slot(anchor.hash);
                self.table[slot] = anchor.hash as u32 & !self.place_mask | at as u32;
                if let (Some(source), true) = (source, at >= self.done) {
                    self.try_copy(simd, at, source, false, min_len);
                }
            }
            if bases && self.done < from + BATCH {
                other_strand.clear();
                other_strand.extend(
                    batch
                        .iter()
                        .rev()
                        .map(|&byte| COMPLEMENT[usize::from(byte)]),
                );
                self.gather(simd, &other_strand, &mut anchors);
                for anchor in anchors.iter().rev() {
                    let at = from + batch.len() - 1 - anchor.at;
                    if let (Some(source), true) = (self.earlier(anchor.hash), at >= self.done) {
                        self.try_copy(simd, at, source, true, min_len);
                    }
                }
            }
            from += BATCH;
            // The inside of a very long copy is already in the table, at its source.
            if self.done > from + 4 * BATCH {
                from = self.done - BATCH;
            }
        }
        self.copies
    }
}

impl<'a> MatchFinder<'a> {
    /// The bytes that the anchors from `from` on depend on.
    fn batch(&self, from: usize) -> &'a [u8] {
        let rest = self.data.get(from..).unwrap_or_default();
        &rest[..rest.len().min(BATCH + 63)]
    }

    /// Lists the anchors of `batch`: about one place in 16, and at least one in each 32.
    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, batch: &[u8], anchors: &mut Vec<Anchor>) {
        let mut places = [0u16; BATCH / 4 + 8];
        let mut count = 0;
        for (n, window) in batch.windows(64).step_by(32).enumerate() {
            let marks: ByteLanes = simd::lanes(|i| {
                let near = window[i].wrapping_add(window[i + 1].wrapping_mul(2)) ^ window[i + 2];
                let far = window[i + 3].wrapping_add(window[i + 4].wrapping_mul(2)) ^ window[i + 5];
                near.wrapping_add(far.wrapping_mul(2))
                    .wrapping_add(window[i + 6])
                    & (SPACING - 1)
            });
            let mut hits = simd.equal(marks, [ANCHOR_MARK; 32]);
            // Runs and short periods may have no anchor of their own, or only anchors.
            hits |= u32::from(hits == 0);
            let total = count + (hits.count_ones() as usize).min(4);
            for place in &mut places[count..count + 4] {
                *place = (n * 32) as u16 + hits.trailing_zeros() as u16;
                hits &= hits.wrapping_sub(1);
            }
            count = total;
        }
        anchors.clear();
        anchors.extend(places[..count].iter().map(|&at| {
            let at = usize::from(at);
            let hash = hash(&batch[at..at + KEY]);
            memory::prefetch(&self.table, self.slot(hash));
            Anchor { at, hash }
        }));
    }

    #[inline(always)]
    fn slot(&self, hash: u64) -> usize {
        (hash >> 36) as usize & (self.table.len() - 1)
    }

    /// Where the last anchor with this hash probably was.
    #[inline(always)]
    fn earlier(&self, hash: u64) -> Option<usize> {
        let entry = self.table[self.slot(hash)];
        ((entry ^ hash as u32) & !self.place_mask == 0)
            .then_some((entry & self.place_mask) as usize)
    }

    /// Takes the repeat around `at` and `source` if it is long enough, and what resumes it.
    #[inline(always)]
    fn try_copy<S: Simd>(
        &mut self,
        simd: S,
        at: usize,
        source: usize,
        reverse: bool,
        min_len: MinLengths,
    ) {
        let data = self.data;
        if source >= at {
            return;
        }
        let ahead = self.matching(simd, at, source, reverse);
        let (start, source) = if reverse {
            let pairs = data[self.done..at].iter().rev().zip(&data[source + 1..]);
            let behind = pairs
                .take((at - source - 1) / 2)
                .take_while(are_complements)
                .count();
            (at - behind, source + behind)
        } else {
            let behind = common_end(simd, &data[self.done..at], &data[..source]);
            (at - behind, source - behind)
        };
        let len = at + ahead - start;
        if len < min_len.fresh {
            return;
        }
        let mut copy = LzCopy {
            gap: start - self.done,
            len,
            distance: start - source,
            reverse,
        };
        loop {
            self.done += copy.gap + copy.len;
            self.copies.push(copy);
            let mut next = None;
            for gap in 1..=MAX_GAP {
                let (at, distance) = (self.done + gap, copy.resumed(gap) as usize);
                if at >= data.len() || distance > at {
                    break;
                }
                let len = self.matching(simd, at, at - distance, reverse);
                if len >= min_len.resumed.max(SHORTEST) {
                    next = Some(LzCopy {
                        gap,
                        len,
                        distance,
                        reverse,
                    });
                    break;
                }
            }
            let Some(next) = next else { return };
            copy = next;
        }
    }

    /// How many bytes from `at` a copy from `source` gets right.
    #[inline(always)]
    fn matching<S: Simd>(&self, simd: S, at: usize, source: usize, reverse: bool) -> usize {
        let data = self.data;
        if reverse {
            return data[at..]
                .iter()
                .zip(data[..=source].iter().rev())
                .take_while(are_complements)
                .count();
        }
        let (a, b) = (&data[at..], &data[source..]);
        let mut len = 0;
        for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
            let same = simd.equal(*a, *b);
            if same != u32::MAX {
                return len + same.trailing_ones() as usize;
            }
            len += 32;
        }
        len + a[len..]
            .iter()
            .zip(&b[len..])
            .take_while(|(a, b)| a == b)
            .count()
    }
}

fn are_complements((a, b): &(&u8, &u8)) -> bool {
    **a == COMPLEMENT[usize::from(**b)]
}

/// How many bytes at the ends of `a` and `b` agree.
#[inline(always)]
fn common_end<S: Simd>(simd: S, a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in a
        .as_rchunks()
        .1
        .iter()
        .rev()
        .zip(b.as_rchunks().1.iter().rev())
    {
        let same = simd.equal(*a, *b);
        if same != u32::MAX {
            return len + same.leading_ones() as usize;
        }
        len += 32;
    }
    let (a, b) = (&a[..a.len() - len], &b[..b.len() - len]);
    len + a
        .iter()
        .rev()
        .zip(b.iter().rev())
        .take_while(|(a, b)| a == b)
        .count()
}

#[inline(always)]
fn hash(key: &[u8]) -> u64 {
    key.as_chunks().0.iter().fold(0u64, |hash, word| {
        let mixed = (hash ^ u64::from_le_bytes(*word)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        mixed ^ mixed >> 32
    })
}
