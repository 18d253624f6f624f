//! The inverse QLFC transform: turns the symbols of ranks and lengths back into runs.

use super::symbols::{LENGTHS, RANKS};
use crate::codec::entropy::bits::BitReader;
use crate::codec::fault::Fault;
use crate::simd::{self, Simd};

/// Fills `out`. `symbols` gives those of the next run's rank and length, given its byte; `extras`
/// are the plain bits that complete them. The list starts with `order`.
#[inline(always)]
pub(super) fn expand<S: Simd>(
    simd: S,
    order: &[u8],
    extras: &[u8],
    mut out: &mut [u8],
    mut symbols: impl FnMut(u8) -> Result<(usize, usize), Fault>,
) -> Result<(), Fault> {
    let mut list = [0u8; 256];
    list.get_mut(..order.len())
        .ok_or(Fault::Invalid("ranks: more than 256 byte values"))?
        .copy_from_slice(order);
    let mut bits = BitReader::new(extras);
    // The list's first 32 bytes live here; `list` holds the rest.
    let mut front = simd::load(&list);
    let mut byte = front[0];
    while !out.is_empty() {
        let next = front[1];
        let (rank, length) = symbols(byte)?;
        let rank_bits = u32::from(RANKS.bits[rank]);
        let extra = bits.take(rank_bits + u32::from(LENGTHS.bits[length]));
        let rank = (RANKS.first[rank] + (extra & ((1 << rank_bits) - 1)) as u32) as usize;
        let length = (LENGTHS.first[length] + (extra >> rank_bits) as u32) as usize;

        if let (Some(room), true) = (out.first_chunk_mut::<32>(), length <= 32) {
            *room = [byte; 32];
        } else {
            out.get_mut(..length)
                .ok_or(Fault::Invalid("ranks: a run passes the segment's end"))?
                .fill(byte);
        }
        out = &mut out[length..];

        if rank < 32 {
            front = simd.move_from_front(front, rank, byte);
        } else {
            front = simd.move_from_front(front, 31, list[32]);
            for (at, lanes) in (32..=rank).step_by(32).zip(1..8) {
                let (to, last) = match rank - at {
                    to @ ..32 => (to, byte),
                    _ => (31, list[(at + 32) % 256]),
                };
                let lanes = &mut list.as_chunks_mut::<32>().0[lanes];
                *lanes = simd.move_from_front(*lanes, to, last);
            }
        }
        byte = next;
    }
    Ok(())
}
