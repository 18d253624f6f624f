//! The inverse transform, by LF mapping. Every step is a cache miss, so many cursors advance in
//! turn.

use rayon::prelude::*;

use super::layout::PartLayout;
use crate::codec::fault::Fault;
use crate::codec::memory::{self, Spares};

/// Cursors that one thread advances in turn: about as many misses as a core keeps in flight.
const CURSORS: usize = 32;
/// Bytes that a cursor gathers before it writes. Strides are powers of two, so direct writes
/// would all fight for one cache set.
const BURST: usize = 128;
/// A link has 24 bits for its count, so counts restart every 2^24 rows.
const WINDOW_BITS: u32 = 24;

const BAD_INDEX: Fault = Fault::Invalid("bwt: an index does not fit the data");

/// Undoes the transform in place.
pub(in crate::codec) fn decode(
    mut data: Vec<u8>,
    aside: &[u8],
    indices: &[u32],
) -> Result<Vec<u8>, Fault> {
    let layout = PartLayout::parse(aside, data.len())?;
    if indices.len() != layout.index_count(data.len()) {
        return Err(Fault::Invalid("bwt: wrong number of indices"));
    }
    let spares = Spares::default();
    data.par_chunks_mut(layout.part_len)
        .zip(indices.par_chunks(layout.indices_per_part()))
        .with_max_len(1)
        .try_for_each(|(part, indices)| {
            spares.lend(layout.part_len + 1, |rows| {
                invert(part, layout.stride, indices, rows)
            })
        })?;
    Ok(data)
}

fn invert(
    part: &mut [u8],
    stride: usize,
    indices: &[u32],
    rows: &mut Vec<u32>,
) -> Result<(), Fault> {
    if indices
        .iter()
        .any(|&row| row == 0 || row as usize > part.len())
    {
        return Err(BAD_INDEX);
    }
    let links = LfMapping::new(part, indices[0] as usize, rows);
    let group = indices.len().div_ceil(indices.len().div_ceil(CURSORS));
    part.par_chunks_mut(stride.saturating_mul(group))
        .enumerate()
        .try_for_each(|(n, text)| links.walk(text, stride, &indices[n * group..]))
}

/// For each sorted suffix, the byte before it and the row of the suffix that starts there.
struct LfMapping<'a> {
    /// The byte in the low 8 bits; above it, how often that byte came earlier in the row's window.
    rows: &'a [u32],
    /// For each window and byte, the row that its first occurrence there leads to.
    bases: Vec<[u32; 256]>,
}

impl<'a> LfMapping<'a> {
    /// `whole` is the row of the whole text, which has no byte before it.
    fn new(column: &[u8], whole: usize, rows: &'a mut Vec<u32>) -> Self {
        let mut bases = Vec::new();
        let mut totals = [0u32; 256];
        let mut rest = column;
        while rows.len() <= column.len() {
            bases.push(totals);
            let end = (bases.len() << WINDOW_BITS).min(column.len() + 1);
            let mut next: [u32; 256] = std::array::from_fn(|byte| byte as u32);
            while rows.len() < end {
                if rows.len() == whole {
                    rows.push(0);
                }
                let stop = if rows.len() < whole {
                    end.min(whole)
                } else {
                    end
                };
                let (bytes, later) = rest.split_at(stop - rows.len());
                rest = later;
                // A count can reach 2^24 and wrap, so the totals are added up piece by piece.
                for piece in bytes.chunks(1 << 20) {
                    let before = next;
                    rows.extend(piece.iter().map(|&byte| {
                        let link = next[usize::from(byte)];
                        next[usize::from(byte)] = link.wrapping_add(256);
                        link
                    }));
                    for byte in 0..256 {
                        totals[byte] += next[byte].wrapping_sub(before[byte]) >> 8;
                    }
                }
            }
        }
        // Row 0 is the empty suffix; the suffixes that start with each byte follow in order.
        let mut first = 1;
        for byte in 0..256 {
            bases.iter_mut().for_each(|window| window[byte] += first);
            first += totals[byte];
        }
        Self { rows, bases }
    }

    /// Fills `text`, at most [`CURSORS`] strides, each from its end. `indices` starts with the
    /// row of `text`'s first byte.
    fn walk(&self, text: &mut [u8], stride: usize, indices: &[u32]) -> Result<(), Fault> {
        let count = text.len().div_ceil(stride);
        let mut cursors: [u32; CURSORS] =
            std::array::from_fn(|k| indices.get(k + 1).copied().unwrap_or(0));
        let mut bursts = [[0u8; BURST]; CURSORS];
        let last_len = text.len() - (count - 1) * stride;
        let mut left = stride.min(text.len());
        while left > 0 {
            // The last stride may be short; its cursor joins when the others have caught up.
            let (active, floor) = if left > last_len {
                (count - 1, last_len)
            } else {
                (count, 0)
            };
            let steps = (left - floor).min(BURST);
            self.advance(&mut cursors[..active], &mut bursts, steps);
            left -= steps;
            for (k, burst) in bursts[..active].iter().enumerate() {
                text[k * stride + left..][..steps].copy_from_slice(&burst[..steps]);
            }
        }
        if cursors[..count] == indices[..count] {
            Ok(())
        } else {
            Err(BAD_INDEX)
        }
    }

    #[inline(never)]
    fn advance(&self, cursors: &mut [u32], bursts: &mut [[u8; BURST]; CURSORS], steps: usize) {
        let (rows, bases) = (self.rows, self.bases.as_slice());
        for step in (0..steps.min(BURST)).rev() {
            for (cursor, burst) in cursors.iter_mut().zip(bursts.iter_mut()) {
                // Only a damaged part leads past the end, and then fails its indices or its CRC.
                let Some(&link) = rows.get(*cursor as usize) else {
                    return;
                };
                let base = bases[(*cursor >> WINDOW_BITS) as usize][usize::from(link as u8)];
                burst[step] = link as u8;
                *cursor = base + (link >> 8);
                memory::prefetch(rows, *cursor as usize);
            }
        }
    }
}
