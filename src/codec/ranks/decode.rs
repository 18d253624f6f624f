//! Turns ranks and lengths back into runs.

use super::model::{Coder, History, LENGTHS, Model, RANKS};
use crate::codec::bits::BitReader;
use crate::codec::odds::Odds;
use crate::codec::range::Decoder;
use crate::codec::simd::{self, Bytes, Kernel, Simd};
use crate::codec::{Fault, varint};

/// Fills `out` from one coded segment.
pub(in crate::codec) fn decode(code: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    simd::run(Decode { code, out })
}

pub(in crate::codec) struct Decode<'a> {
    pub(in crate::codec) code: &'a [u8],
    pub(in crate::codec) out: &'a mut [u8],
}

struct Symbols<'a> {
    ranks: Decoder<'a>,
    lengths: Decoder<'a>,
}

impl Coder for Symbols<'_> {
    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        odds.take(simd, &mut self.ranks)
    }

    #[inline(always)]
    fn length<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        odds.take(simd, &mut self.lengths)
    }
}

impl Kernel for Decode<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { mut code, mut out } = self;
        let order = varint::take_counted(&mut code)?;
        let mut list = [0u8; 256];
        list.get_mut(..order.len())
            .ok_or(Fault::Invalid("ranks: more than 256 byte values"))?
            .copy_from_slice(order);
        let mut symbols = Symbols {
            ranks: Decoder::new(varint::take_counted(&mut code)?),
            lengths: Decoder::new(varint::take_counted(&mut code)?),
        };
        let mut bits = BitReader::new(code);
        let (mut model, mut history) = (Model::new(), History::default());
        // The list's first 32 bytes live here; `list` holds the rest.
        let mut front: Bytes = std::array::from_fn(|i| list[i]);
        let mut byte = front[0];
        while !out.is_empty() {
            let next = front[1];
            let (rank, length) = model.run(simd, &mut history, byte, &mut symbols);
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
                front = simd.sink(front, rank, byte);
            } else {
                front = simd.sink(front, 31, list[32]);
                for (at, lanes) in (32..=rank).step_by(32).zip(1..8) {
                    let (to, last) = match rank - at {
                        to @ ..32 => (to, byte),
                        _ => (31, list[(at + 32) % 256]),
                    };
                    let lanes = &mut list.as_chunks_mut::<32>().0[lanes];
                    *lanes = simd.sink(*lanes, to, last);
                }
            }
            byte = next;
        }
        Ok(())
    }
}
