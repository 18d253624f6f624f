//! Measures how much a block gains from being sorted in large parts.
//!
//! Small parts sort faster, as they fit the cache, and in a tree of many files they are no larger:
//! what is alike lies close together. One long text or program is alike throughout.

use crate::simd::{self, Kernel, Simd};

/// The size of a small part.
pub(super) const NEAR: usize = 4 << 20;
/// About one string in this many is followed, chosen by its content.
const SAMPLING: u8 = 127;
const SLOT_BITS: u32 = 18;
const STRING: u32 = 6;
/// From this percentage of strings that only an earlier part has, large parts are smaller.
const MIN_FAR_SHARE: usize = 20;

/// Whether the small parts of `data` have enough in common to be sorted together.
pub(super) fn is_far(data: &[u8]) -> bool {
    simd::run(Sampler(data)) >= MIN_FAR_SHARE
}

/// Of the short strings that are new to their small part, finds the percentage that an earlier
/// part has.
struct Sampler<'a>(&'a [u8]);

impl Kernel for Sampler<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let data = self.0;
        let part_len = data.len().div_ceil(data.len().div_ceil(NEAR).max(1)).max(1);
        // A slot holds more bits of its string's hash, above the last part that had the string.
        let mut slots = vec![0u32; 1 << SLOT_BITS];
        let (mut new, mut far) = (0, 0);
        for (part, bytes) in (1..).zip(data.chunks(part_len)) {
            for window in bytes.windows(40).step_by(32) {
                let marks = simd::lanes(|i| {
                    let low = window[i].wrapping_add(window[i + 1].wrapping_mul(4));
                    let high = window[i + 2].wrapping_add(window[i + 3].wrapping_mul(8));
                    (low ^ high).wrapping_add(window[i + 4].wrapping_mul(2)) & SAMPLING
                });
                let hits = simd.equal(marks, [37; 32]);
                if hits != 0 {
                    let string = window[hits.trailing_zeros() as usize..].as_chunks().0[0];
                    let hash = (u64::from_le_bytes(string) << (64 - 8 * STRING))
                        .wrapping_mul(0x9e37_79b9_7f4a_7c15);
                    let entry = (hash >> 20) as u32 & !0xff | part & 0xff;
                    let old =
                        std::mem::replace(&mut slots[(hash >> (64 - SLOT_BITS)) as usize], entry);
                    new += usize::from(old != entry && part > 1);
                    far += usize::from(old != entry && (old ^ entry) <= 0xff);
                }
            }
        }
        100 * far / new.max(1)
    }
}
