//! Turns a mask into the positions of its set bits, without a branch.

use crate::simd;

/// The room that a list needs past its last position.
pub(super) const SPARE: usize = 8;

/// For each byte, the places of its set bits.
static SET_BITS: [[u8; 8]; 256] = {
    let (mut table, mut cell) = ([[0; 8]; 256], 0);
    while cell < 256 * 8 {
        let (byte, bit) = (cell / 8, cell % 8);
        if byte >> bit & 1 == 1 {
            table[byte][(byte & ((1 << bit) - 1)).count_ones() as usize] = bit as u8;
        }
        cell += 1;
    }
    table
};

/// Adds `origin + i`, for each set bit `i` of `mask`, to the first `count` of `list`. Returns the
/// new count.
#[inline(always)]
pub(super) fn append(list: &mut [u32], mut count: usize, mask: u32, mut origin: u32) -> usize {
    for eight in mask.to_le_bytes() {
        let offsets = SET_BITS[usize::from(eight)];
        let positions: [u32; SPARE] = simd::lanes(|i| origin + u32::from(offsets[i]));
        list[count..count + SPARE].copy_from_slice(&positions);
        (origin, count) = (origin + 8, count + eight.count_ones() as usize);
    }
    count
}
