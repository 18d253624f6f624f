//! Cuts text into tokens: words, numbers, and what lies between them.

use super::dictionary::{LONGEST, Word};
use crate::codec::positions::{self, SPARE};
use crate::simd::{self, Simd};

/// The ends of tokens are found for this many bytes at a time, so that the loop over the tokens is
/// long and its end seldom mispredicted.
const BATCH: usize = 2048;
/// How far past the end of a text its bytes are loaded.
pub(super) const OVERREAD: usize = 32;
pub(super) const SLOT_BITS: u32 = 16;

static MASKS: [u128; 16] = {
    let (mut masks, mut len) = ([0; 16], 0);
    while len < 16 {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

/// The first `len` of `bytes` as a word, and its slot in a hash table. There are 16 to load.
#[inline(always)]
pub(super) fn word(bytes: &[u8], len: usize) -> (Word, usize) {
    let loaded = u128::from_le_bytes(bytes.as_chunks().0[0]);
    let value = loaded & MASKS[len % 16] | (len as u128) << (8 * LONGEST);
    let high = ((value >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93);
    let hash = (value as u64 ^ high.rotate_left(32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (
        Word(value.to_le_bytes()),
        (hash >> (64 - SLOT_BITS)) as usize,
    )
}

/// Gives `take` each token of the first `len` of `bytes`, after which come [`OVERREAD`] more. A
/// long token comes in pieces.
#[inline(always)]
pub(super) fn each<S: Simd>(
    simd: S,
    mut bytes: &[u8],
    mut len: usize,
    mut take: impl FnMut(Word, usize),
) {
    let mut ends = [0; BATCH + SPARE];
    while len > 0 {
        let mut count = find_ends(simd, bytes, len.min(BATCH), &mut ends);
        // A token that may go on is left to the next batch.
        if len <= BATCH || count == 0 {
            ends[count] = len.min(BATCH) as u32;
            count += 1;
        }
        let mut start = 0;
        for &end in &ends[..count] {
            loop {
                let piece = (end as usize - start).min(LONGEST);
                let (word, slot) = word(&bytes[start..], piece);
                take(word, slot);
                start += piece;
                if start == end as usize {
                    break;
                }
            }
        }
        (bytes, len) = (&bytes[start..], len - start);
    }
}

/// Lists the places from 1 to below `len` at which one token ends and the next starts.
#[inline(always)]
fn find_ends<S: Simd>(simd: S, bytes: &[u8], len: usize, ends: &mut [u32]) -> usize {
    let (mut count, mut before) = (0, [0u32; 3]);
    for at in (0..len).step_by(32) {
        let lanes = simd::load(&bytes[at..]);
        let among = |first: u8, count: u8| {
            let offsets = simd::lanes(|i| lanes[i].wrapping_sub(first).min(count));
            !simd.equal(offsets, [count; 32])
        };
        let (lower, upper, digits) = (among(b'a', 26), among(b'A', 26), among(b'0', 10));
        let letters = lower | upper | among(0x80, 0x80);
        let now = [letters, digits, lower];
        let [after_letter, after_digit, after_lower] =
            simd::lanes(|i| now[i] << 1 | before[i] >> 31);
        before = now;
        let mut starts = (letters ^ after_letter) | (digits ^ after_digit) | (upper & after_lower);
        // From this first byte up, UTF-8 has the scripts that put no spaces between words.
        starts |= among(0xe3, 0x1d) | among(b'\n', 1);
        starts &= !u32::from(at == 0) & u32::MAX >> (32 - (len - at).min(32));
        count = positions::append(ends, count, starts, at as u32);
    }
    count
}
