//! Finds the runs and their ranks, and codes them.

use super::model::{Coder, History, LENGTHS, Model, RANKS};
use crate::codec::bits::BitWriter;
use crate::codec::odds::{Ends, Odds};
use crate::codec::range::Encoder;
use crate::codec::simd::{self, Bytes, Kernel, Simd};
use crate::codec::varint;

/// Runs are found for this many bytes at a time, so that the coding loop has no short inner loop
/// whose end the CPU would mispredict.
const BATCH: usize = 512;

/// Codes one segment, which is not empty.
pub(in crate::codec) fn encode(input: &[u8]) -> Vec<u8> {
    simd::run(Encode(input))
}

pub(in crate::codec) struct Encode<'a>(pub(in crate::codec) &'a [u8]);

/// One run's symbols, and the ranges that the model gave all symbols at that point. Modelling and
/// coding are separate loops, which each fit the CPU's registers.
#[derive(Clone, Copy)]
struct Pending {
    ends: [Ends; 2],
    symbols: [u8; 2],
}

impl Coder for Pending {
    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        self.ends[0] = odds.ends(simd);
        self.symbols[0].into()
    }

    #[inline(always)]
    fn length<S: Simd>(&mut self, simd: S, odds: Odds) -> usize {
        self.ends[1] = odds.ends(simd);
        self.symbols[1].into()
    }
}

impl Kernel for Encode<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        let input = self.0;
        let (order, mut ranks) = rank_backwards(simd, input);
        let mut coders = [Encoder::new(), Encoder::new()];
        let (mut words, mut extras): ([Vec<u32>; 2], Vec<u8>) = Default::default();
        let mut bits = BitWriter::default();
        let (mut model, mut history) = (Model::new(), History::default());
        let mut found = [0; BATCH + 8];
        let mut pending = vec![
            Pending {
                ends: [Odds::NEW.ends(simd); 2],
                symbols: [0; 2]
            };
            BATCH
        ];
        let mut start = 0;
        for batch in (0..input.len()).step_by(BATCH) {
            let lasts = run_ends(simd, input, batch, &mut found);
            let pending = &mut pending[..lasts.len()];
            let rest = ranks.len() - lasts.len();
            for ((run, &last), &rank) in pending
                .iter_mut()
                .zip(lasts)
                .zip(ranks[rest..].iter().rev())
            {
                let (rank, length) = (u32::from(rank.max(1)), last + 1 - start);
                let (r, l) = (RANKS.symbol(rank), LENGTHS.symbol(length));
                (start, run.symbols) = (last + 1, [r as u8, l as u8]);
                let extra = u64::from(length - LENGTHS.first[l]) << RANKS.bits[r]
                    | u64::from(rank - RANKS.first[r]);
                bits.put(
                    &mut extras,
                    extra,
                    u32::from(RANKS.bits[r] + LENGTHS.bits[l]),
                );
            }
            ranks.truncate(rest);
            for (run, &last) in pending.iter_mut().zip(lasts) {
                model.run(simd, &mut history, input[last as usize], run);
            }
            for run in pending {
                run.ends[0].put(&mut coders[0], &mut words[0], run.symbols[0].into());
                run.ends[1].put(&mut coders[1], &mut words[1], run.symbols[1].into());
            }
        }
        let mut out = Vec::new();
        varint::put_counted(&mut out, &order);
        for (coder, words) in coders.into_iter().zip(words) {
            varint::put_counted(&mut out, &coder.finish(words));
        }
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
        let mut ends = !simd.equal(simd::load(window), simd::load(&window[1..]));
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
    let mut listed = 1;
    let mut ranks = Vec::with_capacity(input.len());
    let mut found = [0; BATCH + 8];
    let mut batch_ranks = [0; BATCH];
    for batch in (0..input.len()).step_by(BATCH).rev() {
        let lasts = run_ends(simd, input, batch, &mut found);
        let mut runs = lasts.iter().rev().zip(&mut batch_ranks);
        while let Some((byte, rank)) = rank_near(simd, &mut list[0], input, &mut runs) {
            let mut place = listed;
            let mut incoming = byte;
            for (n, lanes) in list.iter_mut().enumerate() {
                let hit = simd.equal(*lanes, [byte; 32]).trailing_zeros() as usize;
                let (from, outgoing) = (hit.min(listed - n * 32), lanes[31]);
                *lanes = simd.raise(*lanes, from.min(31), incoming);
                incoming = outgoing;
                if from < 32 {
                    place = n * 32 + from;
                    break;
                }
            }
            listed += usize::from(place == listed);
            *rank = place as u8;
        }
        ranks.extend_from_slice(&batch_ranks[..lasts.len()]);
    }
    (list.as_flattened()[..listed].to_vec(), ranks)
}

/// Ranks `runs` for as long as their bytes are among the list's first 32, which stay in a
/// register meanwhile. Returns the first run whose byte is not.
#[inline(always)]
fn rank_near<'a, S: Simd>(
    simd: S,
    list: &mut Bytes,
    input: &[u8],
    runs: &mut impl Iterator<Item = (&'a u32, &'a mut u8)>,
) -> Option<(u8, &'a mut u8)> {
    let (mut front, mut far) = (*list, None);
    for (&last, rank) in runs {
        let byte = input[last as usize];
        let hits = simd.equal(front, [byte; 32]);
        if hits == 0 {
            far = Some((byte, rank));
            break;
        }
        *rank = hits.trailing_zeros() as u8;
        front = simd.raise(front, usize::from(*rank), byte);
    }
    *list = front;
    far
}
