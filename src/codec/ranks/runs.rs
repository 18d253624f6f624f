//! The `runs` stage. A run's two symbols make one byte, and these are dealt into piles by context.
//! Each pile has its own Huffman code, so the coding is table lookups and nothing adapts.

use super::expand::expand;
use super::means::{self, Means};
use crate::codec::classic::huffman;
use crate::codec::simd::{self, Kernel, Simd};
use crate::codec::{Fault, varint};

const PILES: usize = 32;

/// Chooses each run's pile.
struct Dealer {
    own: [Means; 256],
}

impl Dealer {
    #[inline(always)]
    fn pile(&self, all: Means, byte: u8) -> usize {
        let sum = (self.own[usize::from(byte)] + all) as usize;
        ((sum & 0xffff) >> 6) % 8 * 4 + (sum >> 22).min(3)
    }

    #[inline(always)]
    fn note(&mut self, all: &mut Means, byte: u8, token: u8) -> (usize, usize) {
        let own = &mut self.own[usize::from(byte)];
        let (rank, length) = (usize::from(token >> 4), usize::from(token & 15));
        (*own, *all) = means::moved(*own, *all, rank, length);
        (rank, length)
    }
}

/// Codes one segment, which is not empty. Short of memory it gives `input` back, which a segment's
/// framing takes for the bytes themselves.
#[cfg(feature = "write")]
pub(in crate::codec) fn encode(input: &[u8]) -> Vec<u8> {
    simd::run(Encode(input)).unwrap_or_else(|_| input.to_vec())
}

#[cfg(feature = "write")]
struct Encode<'a>(&'a [u8]);

#[cfg(feature = "write")]
impl Kernel for Encode<'_> {
    type Output = Result<Vec<u8>, Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let (mut dealer, mut all) = (Dealer { own: [0; 256] }, 0);
        let mut piles: [Vec<u8>; PILES] = Default::default();
        let (order, extras) = super::scan::scan(
            simd,
            self.0,
            #[inline(always)]
            |runs| {
                for run in runs {
                    let token = run.symbols[0] << 4 | run.symbols[1];
                    piles[dealer.pile(all, run.byte)].push(token);
                    dealer.note(&mut all, run.byte, token);
                }
            },
        );
        let mut out = Vec::new();
        varint::put_counted(&mut out, &order);
        for pile in piles {
            varint::put(&mut out, pile.len());
            if !pile.is_empty() {
                let coded = huffman::encode(&pile)?;
                varint::put_counted(&mut out, &coded.huffman_tree);
                varint::put_counted(&mut out, &coded.stream);
            }
        }
        out.extend(extras);
        Ok(out)
    }
}

/// Fills `out` from one coded segment.
pub(in crate::codec) fn decode(code: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    simd::run(Decode(code, out))
}

struct Decode<'a>(&'a [u8], &'a mut [u8]);

impl Kernel for Decode<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        const MISCOUNTED: Fault = Fault::Invalid("runs: the piles don't match the runs");
        let Self(mut code, out) = self;
        let order = varint::take_counted(&mut code)?;
        let mut piles: [Vec<u8>; PILES] = Default::default();
        let mut room = out.len();
        for pile in &mut piles {
            let count = varint::take(&mut code)?;
            room = room.checked_sub(count).ok_or(MISCOUNTED)?;
            if count > 0 {
                let tree = varint::take_counted(&mut code)?;
                *pile = huffman::decode(tree, varint::take_counted(&mut code)?, count)?;
            }
        }
        let mut piles = piles.each_ref().map(|pile| pile.iter());
        let (mut dealer, mut all) = (Dealer { own: [0; 256] }, 0);
        expand(
            simd,
            order,
            code,
            out,
            #[inline(always)]
            |byte| {
                let token = piles[dealer.pile(all, byte)].next().ok_or(MISCOUNTED)?;
                Ok(dealer.note(&mut all, byte, *token))
            },
        )?;
        piles
            .iter()
            .all(|pile| pile.len() == 0)
            .then_some(())
            .ok_or(MISCOUNTED)
    }
}
