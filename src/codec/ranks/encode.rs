//! Finds the runs and their ranks, and codes them.

use super::model::{Coder, History, LENGTHS, Model, RANKS};
use crate::codec::bits::BitWriter;
use crate::codec::odds::Odds;
use crate::codec::range::Encoder;
use crate::codec::simd::{self, Bytes, Kernel, Simd};
use crate::codec::varint;

/// Runs are found for this many bytes at a time, so that the coding loop has no short inner loop
/// whose end the CPU would mispredict.
const BATCH: usize = 4096;

/// Codes one segment, which is not empty.
pub(in crate::codec) fn encode(input: &[u8]) -> Vec<u8> {
    simd::run(Encode(input))
}

pub(super) struct Encode<'a>(pub(super) &'a [u8]);

struct Symbols<'a> {
    rank: usize,
    length: usize,
    ranks: Encoder,
    lengths: Encoder,
    rank_words: &'a mut Vec<u32>,
    length_words: &'a mut Vec<u32>,
}

impl Coder for Symbols<'_> {
    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        odds.put(simd, &mut self.ranks, self.rank_words, self.rank);
        self.rank
    }

    #[inline(always)]
    fn length<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        odds.put(simd, &mut self.lengths, self.length_words, self.length);
        self.length
    }
}

impl Kernel for Encode<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        let input = self.0;
        let (order, mut ranks) = rank_backwards(simd, input);
        let (mut rank_words, mut length_words, mut extras) = Default::default();
        let mut symbols = Symbols {
            rank: 0,
            length: 0,
            ranks: Encoder::new(),
            lengths: Encoder::new(),
            rank_words: &mut rank_words,
            length_words: &mut length_words,
        };
        let mut bits = BitWriter::default();
        let (mut model, mut history) = (Model::new(), History::default());
        let mut found = [0; BATCH + 8];
        let mut start = 0;
        for batch in (0..input.len()).step_by(BATCH) {
            let lasts = run_ends(simd, input, batch, &mut found);
            let rest = ranks.len() - lasts.len();
            for (&last, &rank) in lasts.iter().zip(ranks[rest..].iter().rev()) {
                let (rank, length) = (u32::from(rank.max(1)), last + 1 - start);
                start = last + 1;
                (symbols.rank, symbols.length) = (RANKS.symbol(rank), LENGTHS.symbol(length));
                let (r, l) = model.run(simd, &mut history, input[last as usize], &mut symbols);
                let extra = u64::from(length - LENGTHS.first[l]) << RANKS.bits[r]
                    | u64::from(rank - RANKS.first[r]);
                bits.put(&mut extras, extra, u32::from(RANKS.bits[r] + LENGTHS.bits[l]));
            }
            ranks.truncate(rest);
        }
        let (ranks, lengths) = (symbols.ranks, symbols.lengths);
        let mut out = Vec::new();
        varint::put_counted(&mut out, &order);
        varint::put_counted(&mut out, &ranks.finish(rank_words));
        varint::put_counted(&mut out, &lengths.finish(length_words));
        out.extend(bits.finish(extras));
        out
    }
}

/// The positions, among the [`BATCH`] from `from`, at which a run has its last byte.
#[inline(always)]
fn run_ends<'a, S: Simd>(
    simd: S,
    input: &[u8],
    from: usize,
    found: &'a mut [u32; BATCH + 8],
) -> &'a [u32] {
    let (mut at, mut count) = (from, 0);
    let end = input.len().min(from + BATCH);
    while let (Some(window), true) = (input[at..].first_chunk::<33>(), at < end) {
        let here: Bytes = simd::lanes(|i| window[i]);
        let mut ends = !simd.equal(here, simd::lanes(|i| window[i + 1]));
        let total = count + ends.count_ones() as usize;
        while count < total {
            for slot in &mut found[count..count + 8] {
                *slot = at as u32 + ends.trailing_zeros();
                ends &= ends.wrapping_sub(1);
            }
            count += 8;
        }
        (at, count) = (at + 32, total);
    }
    for at in at..end {
        found[count] = at as u32;
        count += usize::from(input.get(at + 1) != Some(&input[at]));
    }
    &found[..count]
}

/// Moves each run's byte to the front, from the last run to the first. Returns the byte values in
/// the order of their first runs, and the ranks, last first.
#[inline(always)]
fn rank_backwards<S: Simd>(simd: S, input: &[u8]) -> (Vec<u8>, Vec<u8>) {
    // Unused places hold the first byte listed, so a search finds a listed byte in its own place
    // and a new byte nowhere.
    let mut list = [[input[input.len() - 1]; 32]; 8];
    let mut front = list[0];
    let mut listed = 1;
    let mut ranks = Vec::with_capacity(input.len());
    let mut found = [0; BATCH + 8];
    let mut batch_ranks = [0; BATCH];
    for batch in (0..input.len()).step_by(BATCH).rev() {
        let lasts = run_ends(simd, input, batch, &mut found);
        for (&last, rank) in lasts.iter().rev().zip(&mut batch_ranks) {
            let byte = input[last as usize];
            let near = simd.equal(front, [byte; 32]);
            if near != 0 {
                *rank = near.trailing_zeros() as u8;
                front = simd.raise(front, usize::from(*rank), byte);
                continue;
            }
            list[0] = front;
            let mut place = listed;
            for (n, lanes) in list.iter().enumerate().skip(1) {
                let hits = simd.equal(*lanes, [byte; 32]);
                if hits != 0 {
                    place = n * 32 + hits.trailing_zeros() as usize;
                    break;
                }
            }
            listed += usize::from(place == listed);
            *rank = place as u8;
            let mut incoming = byte;
            for (n, lanes) in list[..=place / 32].iter_mut().enumerate() {
                let outgoing = lanes[31];
                *lanes = simd.raise(*lanes, (place - n * 32).min(31), incoming);
                incoming = outgoing;
            }
            front = list[0];
        }
        ranks.extend_from_slice(&batch_ranks[..lasts.len()]);
    }
    list[0] = front;
    (list.as_flattened()[..listed].to_vec(), ranks)
}
