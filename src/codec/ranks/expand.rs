//! The inverse QLFC transform: turns the symbols of ranks and lengths back into runs.

use super::symbols::{LENGTHS, RANKS};
use crate::codec::entropy::bits::BitReader;
use crate::codec::fault::Fault;
use crate::simd::{self, ByteLanes, Simd};

/// Fills one segment, run by run.
pub(super) struct Expander<'a> {
    /// The list's first 32 bytes.
    front: ByteLanes,
    /// The plain bits that complete the symbols.
    extras: BitReader<'a>,
    out: &'a mut [u8],
    /// The byte of the next run.
    pub(super) byte: u8,
}

/// The list's other bytes, from place 32 on, with room for a vector past the end.
pub(super) struct Back([u8; 256]);

impl<'a> Expander<'a> {
    /// The list starts with `order`.
    #[inline(always)]
    pub(super) fn new(
        order: &[u8],
        extras: &'a [u8],
        out: &'a mut [u8],
    ) -> Result<(Self, Back), Fault> {
        let mut list = [0u8; 256];
        list.get_mut(..order.len())
            .ok_or(Fault::Invalid("ranks: more than 256 byte values"))?
            .copy_from_slice(order);
        let expander = Self {
            front: simd::load(&list),
            extras: BitReader::new(extras),
            out,
            byte: list[0],
        };
        list.copy_within(32.., 0);
        Ok((expander, Back(list)))
    }

    #[inline(always)]
    pub(super) fn is_done(&self) -> bool {
        self.out.is_empty()
    }

    /// Writes the next run, given the symbols of its rank and its length.
    #[inline(always)]
    pub(super) fn run<S: Simd>(
        &mut self,
        simd: S,
        Back(back): &mut Back,
        (rank, length): (usize, usize),
    ) -> Result<(), Fault> {
        let byte = std::mem::replace(&mut self.byte, self.front[1]);
        let rank_bits = u32::from(RANKS.bits[rank]);
        let extra = self
            .extras
            .take(rank_bits + u32::from(LENGTHS.bits[length]));
        let rank = (RANKS.first[rank] + (extra & ((1 << rank_bits) - 1)) as u32) as usize;
        let length = (LENGTHS.first[length] + (extra >> rank_bits) as u32) as usize;

        let out = std::mem::take(&mut self.out);
        let mut done = 0;
        while let Some(room) = out[done..].first_chunk_mut::<32>() {
            *room = [byte; 32];
            done += 32;
            if done >= length {
                break;
            }
        }
        if done < length {
            fill_end(&mut out[done..], length - done, byte)?;
        }
        self.out = &mut out[length..];

        if rank < 32 {
            self.front = simd.move_from_front(self.front, rank, byte);
        } else {
            self.front = simd.move_from_front(self.front, 31, back[0]);
            // All vectors are moved, which is sooner done than a mispredicted end of a loop.
            for at in (0..224).step_by(32) {
                let (stay, moved) = (simd::load(&back[at..]), simd::load(&back[at + 1..]));
                let lanes: ByteLanes = simd::lanes(|i| match (at + i + 32) as u8 <= rank as u8 {
                    true => moved[i],
                    false => stay[i],
                });
                back[at..at + 32].copy_from_slice(&lanes);
            }
            back[(rank - 32) % 256] = byte;
        }
        Ok(())
    }
}

#[cold]
fn fill_end(out: &mut [u8], length: usize, byte: u8) -> Result<(), Fault> {
    let run = out.get_mut(..length);
    run.ok_or(Fault::Invalid("ranks: a run passes the segment's end"))?
        .fill(byte);
    Ok(())
}
