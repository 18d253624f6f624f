//! Hash chains: each position links to the last one before it whose bytes hash alike.
//!
//! The short chains are zlib's, and say which positions it would look at. The long chains are keyed
//! by more bytes, so they lead to the long matches among those positions in far fewer steps.

use super::alphabet::{MAX_MATCH, WINDOW};
use super::ring::{BATCH, FinderRing, MAX_AHEAD};
use super::settings::{FOUR_BYTE_HASH, FinderSettings};
use crate::codec::entropy::range::padded;
use crate::simd::{self, Kernel, Simd};
use std::hint::black_box;

/// The bytes that a long chain is keyed by.
pub(super) const LONG_KEY: usize = 6;
/// An odd number near 2^16 divided by the golden ratio, which spreads the powers of a polynomial.
const MULTIPLIER: u16 = 40503;
/// Positions that go in at one stroke within a run of one byte.
const GROUP: usize = 16;
/// A batch and the bytes that its last keys take in.
const BATCH_BYTES: usize = BATCH + GROUP;

/// What each position of a run adds to the count and to the stamp in a short head.
const RAMP: [u32; GROUP] = {
    let (mut ramp, mut i) = ([0; GROUP], 0);
    while i < GROUP {
        ramp[i] = i as u32 * 0x1_0001;
        i += 1;
    }
    ramp
};

/// The hashes of a batch of positions in the short and in the long chains.
#[inline(always)]
fn hashes(bytes: &[u8; BATCH_BYTES], bits: usize) -> ([u16; BATCH], [u16; BATCH]) {
    // If the compiler sees that these overlap, it shuffles bytes instead of loading them.
    let [a, b, c, d, e, f]: [&[u8; BATCH]; LONG_KEY] =
        black_box(std::array::from_fn(|skip| &bytes[skip..].as_chunks().0[0]));
    let extend = |hash: u16, byte: u8| hash.wrapping_mul(MULTIPLIER).wrapping_add(byte.into());
    let (shift, mask) = (bits.div_ceil(3) % 8, ((1_u32 << bits) - 1) as u16);
    let roll = |hash: u16, byte: u8| hash << shift ^ u16::from(byte);
    let (mut short, mut long) = ([0; BATCH], [0; BATCH]);
    for i in 0..BATCH {
        let three = roll(roll(a[i].into(), b[i]), c[i]) & mask;
        let four = extend(extend(extend(a[i].into(), b[i]), c[i]), d[i]);
        short[i] = if bits == FOUR_BYTE_HASH { four } else { three };
        long[i] = extend(extend(four, e[i]), f[i]);
    }
    (short, long)
}

/// A short head after `count` more positions, of which the last has `stamp`.
#[inline(always)]
fn advanced(head: u32, count: usize, stamp: u16) -> u32 {
    (head & !0xffff).wrapping_add((count as u32) << 16) | u32::from(stamp)
}

pub(super) struct HashChains<'a> {
    text: &'a [u8],
    pub(super) ring: &'a mut FinderRing,
    hash_bits: usize,
    /// Whether every position is inserted. If not, there are no long chains.
    pub(super) complete: bool,
    /// A position plus this is its stamp.
    stamp_offset: usize,
    /// The end of the text in the ring.
    loaded: usize,
    /// In chains that are not complete, the first position neither inserted nor passed over.
    pub(super) next: usize,
}

impl<'a> HashChains<'a> {
    /// Chains for searches from `start` on.
    pub(super) fn new(
        ring: &'a mut FinderRing,
        text: &'a [u8],
        start: usize,
        settings: &FinderSettings,
    ) -> Self {
        let first = start.saturating_sub(WINDOW);
        Self {
            text,
            hash_bits: settings.hash_bits,
            complete: settings.insert == 0,
            stamp_offset: usize::from(ring.now.wrapping_sub(first as u16)),
            loaded: first,
            next: first,
            ring,
        }
    }

    #[inline(always)]
    pub(super) fn stamp(&self, at: usize) -> usize {
        at + self.stamp_offset
    }

    /// Makes ready for searches at `at` and, in complete chains, at the byte after it.
    #[inline(always)]
    pub(super) fn advance(&mut self, at: usize) {
        if self.loaded <= at + MAX_MATCH {
            simd::run(BatchLoading { chains: self, at });
        }
        if !self.complete {
            self.insert_to(at + 1);
        }
    }

    /// Until a position is inserted in chains that are not complete, its link holds its hash.
    #[inline(always)]
    fn insert_to(&mut self, end: usize) {
        for at in self.next..end {
            let stamp = self.stamp(at) as u16;
            let link = &mut self.ring.short_links[usize::from(stamp)];
            let head = &mut self.ring.short_heads[usize::from(*link)];
            (*link, *head) = (stamp.wrapping_sub(*head as u16), stamp.into());
        }
        self.next = self.next.max(end);
    }

    #[inline(always)]
    fn load_batch(&mut self, bytes: &[u8; BATCH_BYTES]) {
        let first = self.ring.load(&bytes[..BATCH]);
        self.loaded += BATCH;
        let (short, long) = hashes(bytes, self.hash_bits);
        let ring = &mut *self.ring;
        let short_links = &mut ring.short_links[usize::from(first)..][..BATCH];
        if !self.complete {
            return short_links.copy_from_slice(&short);
        }
        let long_links = &mut ring.long_links[usize::from(first)..][..BATCH];
        let (short_heads, long_heads) = (&mut *ring.short_heads, &mut *ring.long_heads);

        // The links first take the heads as they were.
        for start in (0..BATCH).step_by(GROUP) {
            let stamp = |i: usize| first + (start + i) as u16;
            let (short, long) = (&short[start..][..GROUP], &long[start..][..GROUP]);
            let short_before = &mut long_links[start..][..GROUP];
            let long_before = &mut short_links[start..][..GROUP];
            let bytes = |skip: usize| &bytes[start + skip..][..GROUP];
            if bytes(0) == bytes(1) && bytes(0) == bytes(LONG_KEY - 1) {
                let short = &mut short_heads[usize::from(short[0])];
                let long = &mut long_heads[usize::from(long[0])];
                let before = advanced(*short, 0, stamp(0)).wrapping_sub(1);
                let ramp = black_box(&RAMP);
                short_before.copy_from_slice(&ramp.map(|step| before.wrapping_add(step)));
                long_before.copy_from_slice(&ramp.map(|step| before.wrapping_add(step) as u16));
                (short_before[0], long_before[0]) = (*short, *long);
                *long = stamp(GROUP - 1);
                *short = advanced(*short, GROUP, *long);
                continue;
            }
            for i in 0..GROUP {
                let short = &mut short_heads[usize::from(short[i])];
                let long = &mut long_heads[usize::from(long[i])];
                (short_before[i], long_before[i]) = (*short, *long);
                (*short, *long) = (advanced(*short, 1, stamp(i)), stamp(i));
            }
        }
        for (i, (short_link, long_link)) in short_links.iter_mut().zip(long_links).enumerate() {
            let (stamp, short, long) = (first + i as u16, *long_link, *short_link);
            *short_link = stamp.wrapping_sub(short as u16);
            *long_link = advanced(short, 0, stamp.wrapping_sub(long));
        }
    }
}

struct BatchLoading<'a, 'b> {
    chains: &'a mut HashChains<'b>,
    at: usize,
}

impl Kernel for BatchLoading<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { chains, at } = self;
        while chains.loaded < (at + MAX_AHEAD - BATCH).min(chains.text.len()) {
            if !chains.complete {
                chains.insert_to(chains.loaded.min(at));
            }
            let (rest, last);
            rest = &chains.text[chains.loaded..];
            chains.load_batch(match rest.first_chunk() {
                Some(bytes) => bytes,
                None => {
                    last = padded(rest);
                    &last
                }
            });
        }
        if chains.loaded >= chains.text.len() {
            chains.loaded = usize::MAX;
        }
    }
}
