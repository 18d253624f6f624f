//! The contexts that predict each bit. The encoder and the decoder share all of it.

use super::coder::BitCoder;
use super::counters::{Counters, DenseCounters, SparseCounters};
use super::mixer::{INPUTS, Mixer, MixerInput};
use crate::simd::{ByteLanes, Simd, masked};

/// An input whose counters remember about the last `2^memory_bits` bits of their context.
const fn input(context_bits: u32, memory_bits: u32) -> MixerInput {
    MixerInput {
        contexts: 1 << context_bits,
        floor: 1 << (15 - memory_bits),
    }
}

/// The inputs for "does the last byte repeat?", in the order of [`MixModel::repeats`].
///
/// Here and below, what holds for a byte value changes with every sorted context, so contexts made
/// of bytes have a short memory. Contexts made of history mean the same all through a segment, and
/// have a long one.
const REPEAT_INPUTS: [MixerInput; INPUTS] = [
    input(10, 3), // order 1 and run
    input(12, 8), // repeat history
    input(17, 5), // order 2
    input(12, 8), // local frequency
    input(16, 8), // rank history
    input(12, 8), // this byte's runs
    input(8, 3),  // order 1
    input(16, 8), // run history
];

/// The inputs for each bit of a literal, in the order of [`MixModel::literal`].
const BIT_INPUTS: [MixerInput; INPUTS] = [
    input(8, 2),  // order 0, fast
    input(8, 5),  // order 0, slow
    input(16, 4), // order 1
    input(16, 4), // sparse order 2
    input(13, 8), // bit history
    input(14, 4), // order 0 and candidates
    input(12, 8), // best candidate
    input(14, 8), // rank history and candidates
];

/// Counters for all the contexts of `inputs`. With a power of two, indexing needs no bounds check.
const fn slots(inputs: &[MixerInput; INPUTS]) -> usize {
    let (mut total, mut i) = (0, 0);
    while i < INPUTS {
        total += inputs[i].contexts;
        i += 1;
    }
    total.next_power_of_two()
}

const REPEAT_SLOTS: usize = slots(&REPEAT_INPUTS);
const BIT_SLOTS: usize = slots(&BIT_INPUTS);
/// The size of a dense model, give or take a few kilobytes.
pub(super) const MODEL_BYTES: usize = (REPEAT_SLOTS + BIT_SLOTS) * size_of::<u32>();

/// The weights' learning rate in the long run.
const SETTLED_RATE: usize = 48;
/// What is added to it at the start, and falls like `1 / time`. The weights then learn seven times
/// as fast, which small files need.
const EXTRA_RATE: usize = 288;
/// The rate changes once in this many bytes, which keeps its division out of the loop.
const RATE_PERIOD: usize = 1 << 14;

/// Bytes are counted over two sliding windows, to tell a burst from a byte that is common here.
const WINDOWS: [usize; 2] = [32, 400];
/// The ring buffer that holds the longer window.
const RING: usize = WINDOWS[1].next_power_of_two();

/// The newest rank weighs 1/8 in their mean.
const MEAN_RANK_MEMORY: usize = 8;
/// A rank's level is at most 10. Times 1.5, in 256ths, the mean's whole part fills four bits.
const MEAN_RANK_SCALE: usize = 384;

/// Quantizes counts to *levels* of 0 to 15: exact up to 4, then two steps for each doubling.
static LEVELS: [u8; 512] = {
    let mut levels = [15; 512];
    let mut count = 0usize;
    while count < 192 {
        levels[count] = match count {
            0..4 => count,
            _ => count.ilog2() as usize * 2 + (count >> (count.ilog2() - 1) & 1),
        } as u8;
        count += 1;
    }
    levels
};

#[inline(always)]
fn level(count: usize) -> usize {
    usize::from(LEVELS[count.min(511)])
}

pub(super) struct MixModel<R, B> {
    repeat_mixer: Mixer<R>,
    bit_mixer: Mixer<B>,
    /// A move-to-front list of the 32 byte values seen last. A byte's place in it is its *rank*.
    recent: ByteLanes,
    position: usize,
    /// Repeats so far in this run.
    run: usize,
    /// Whether each byte was a repeat. Like every history here, it has the newest in the low bits.
    answers: usize,
    /// The level of each run's length.
    lengths: usize,
    /// The level of each literal's rank.
    ranks: usize,
    /// The moving average of those levels, times [`MEAN_RANK_SCALE`].
    mean_rank: usize,
    /// For each byte, the levels of its last two runs.
    own_lengths: [u8; 256],
    /// For each prefix of a byte, the bits that last followed it.
    outcomes: [u16; 256],
    past: [u8; RING],
    /// How often each byte is in each of the [`WINDOWS`].
    counts: [[u16; 256]; 2],
}

impl MixModel<DenseCounters<REPEAT_SLOTS>, DenseCounters<BIT_SLOTS>> {
    pub(super) fn dense() -> Self {
        Self::new(DenseCounters::new(), DenseCounters::new())
    }
}

impl MixModel<SparseCounters, SparseCounters> {
    /// The same model, in no more memory than a segment of `len` bytes can use.
    pub(super) fn sparse(len: usize) -> Self {
        Self::new(
            SparseCounters::new(len * INPUTS),
            SparseCounters::new(len * INPUTS * 8),
        )
    }
}

impl<R: Counters, B: Counters> MixModel<R, B> {
    fn new(repeat_counters: R, bit_counters: B) -> Self {
        Self {
            repeat_mixer: Mixer::new(repeat_counters),
            bit_mixer: Mixer::new(bit_counters),
            recent: std::array::from_fn(|i| i as u8),
            position: 0,
            run: 0,
            answers: 0,
            lengths: 0,
            ranks: 0,
            mean_rank: 0,
            own_lengths: [0; 256],
            outcomes: [1; 256],
            past: [0; RING],
            // As if zeros came before the segment.
            counts: WINDOWS
                .map(|len| std::array::from_fn(|byte| if byte == 0 { len as u16 } else { 0 })),
        }
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    pub(super) fn encode<S: Simd>(mut self, simd: S, coder: &mut impl BitCoder, input: &[u8]) {
        for &byte in input {
            self.byte(simd, coder, byte);
        }
    }

    #[inline(always)]
    pub(super) fn decode<S: Simd>(mut self, simd: S, coder: &mut impl BitCoder, out: &mut [u8]) {
        for byte in out {
            *byte = self.byte(simd, coder, 0);
        }
    }

    /// Codes `byte`, which a decoder doesn't know, and returns it.
    #[inline(always)]
    fn byte<S: Simd>(&mut self, simd: S, coder: &mut impl BitCoder, byte: u8) -> u8 {
        if self.position.is_multiple_of(RATE_PERIOD) {
            let learning_rate =
                (SETTLED_RATE + EXTRA_RATE / (1 + self.position / RATE_PERIOD)) as i32;
            (
                self.repeat_mixer.learning_rate,
                self.bit_mixer.learning_rate,
            ) = (learning_rate, learning_rate);
        }
        let last = self.recent[0];
        let byte = if self.repeats(simd, coder, byte == last) {
            self.run += 1;
            last
        } else {
            let byte = self.literal(simd, coder, byte);
            self.start_run(simd, byte);
            byte
        };
        for (counts, len) in self.counts.iter_mut().zip(WINDOWS) {
            counts[usize::from(byte)] += 1;
            counts[usize::from(self.past[self.position.wrapping_sub(len) % RING])] -= 1;
        }
        self.past[self.position % RING] = byte;
        self.position += 1;
        byte
    }

    /// Codes whether the last byte repeats. `before` is the byte of the run before its own, and
    /// the length of the run so far selects the weights.
    #[inline(always)]
    fn repeats<S: Simd>(&mut self, simd: S, coder: &mut impl BitCoder, same: bool) -> bool {
        let (last, before) = (usize::from(self.recent[0]), usize::from(self.recent[1]));
        let run = level(self.run);
        let frequency =
            level(self.counts[0][last].into()) << 4 | level(usize::from(self.counts[1][last]) / 2);
        let contexts = [
            // Order 1 and run: the byte, and whether it has repeated 0, 1, 2 or more times.
            last << 2 | run.min(3),
            // Repeat history: the last eight answers, and the mean rank.
            (self.answers & 0xff) << 4 | self.mean_rank >> 8,
            // Order 2: the bytes of the last two runs, and whether this one has repeated.
            last << 9 | before << 1 | run.min(1),
            // Local frequency: the byte's counts in both windows, and the run.
            frequency << 4 | run,
            // Rank history: the last two ranks, the last run's length, and the run.
            (self.ranks & 0xff) << 8 | (self.lengths & 0xf) << 4 | run,
            // This byte's runs: the lengths of its last two, and the run.
            usize::from(self.own_lengths[last]) << 4 | run,
            // Order 1: the byte alone.
            last,
            // Run history: the lengths of the last three runs, and the run.
            (self.lengths & 0xfff) << 4 | run,
        ];
        let same = self
            .repeat_mixer
            .bit(simd, coder, same, &REPEAT_INPUTS, contexts, run);
        self.answers = self.answers << 1 | usize::from(same);
        same
    }

    /// Codes the bits of a byte that starts a run, highest first.
    #[inline(always)]
    fn literal<S: Simd>(&mut self, simd: S, coder: &mut impl BitCoder, byte: u8) -> u8 {
        let (last, before) = (usize::from(self.recent[0]), usize::from(self.recent[1]));
        // The bits so far after a leading 1, and the candidates: the ranks whose bytes start so.
        let (mut prefix, mut candidates) = (1, u32::MAX);
        for place in (0..8).rev() {
            let ones = candidates & !simd.equal(masked(self.recent, 1 << place), [0; 32]);
            // Which of the ranks 0 to 2 are candidates, and the bit that each predicts.
            let top = (candidates as usize & 7) << 3 | ones as usize & 7;
            // The lowest candidate but rank 0, which a literal is not, and the bit that it predicts.
            let nearest = (candidates & !1).trailing_zeros();
            let guess = level(nearest as usize) << 1 | (u64::from(ones) >> nearest & 1) as usize;
            let contexts = [
                // Order 0, fast: the bits so far.
                prefix,
                // Order 0, slow: the same, with a longer memory.
                prefix,
                // Order 1: the last byte.
                last << 8 | prefix,
                // Sparse order 2: the byte of the run before, without the last one.
                before << 8 | prefix,
                // Bit history, an indirect context: the last ten bits that followed this prefix.
                usize::from(self.outcomes[prefix % 256] & 0x3ff) << 3 | place,
                // Order 0 and candidates: what the three most recent bytes predict.
                prefix << 6 | top,
                // Best candidate: its rank and its bit, against the mean rank.
                guess << 7 | (self.mean_rank >> 8) << 3 | place,
                // Rank history and candidates: the last two ranks, and the three most recent bytes.
                (self.ranks & 0xff) << 6 | top,
            ];
            // The weights go by the place, and by what rank 0 would have here.
            let set = place << 2 | (top >> 2 & 2) | top & 1;
            let bit = self.bit_mixer.bit(
                simd,
                coder,
                byte >> place & 1 == 1,
                &BIT_INPUTS,
                contexts,
                set,
            );
            self.outcomes[prefix % 256] = self.outcomes[prefix % 256] << 1 | u16::from(bit);
            prefix = prefix << 1 | usize::from(bit);
            candidates = if bit { ones } else { candidates & !ones };
        }
        prefix as u8
    }

    #[inline(always)]
    fn start_run<S: Simd>(&mut self, simd: S, byte: u8) {
        let place = simd.equal(self.recent, [byte; 32]).trailing_zeros() as usize;
        let (rank, run) = (level(place), level(self.run));
        let own = &mut self.own_lengths[usize::from(self.recent[0])];
        *own = *own << 4 | run as u8;
        self.lengths = self.lengths << 4 | run;
        self.ranks = self.ranks << 4 | rank;
        self.mean_rank =
            (self.mean_rank * (MEAN_RANK_MEMORY - 1) + rank * MEAN_RANK_SCALE) / MEAN_RANK_MEMORY;
        self.recent = simd.move_to_front(self.recent, place.min(31), byte);
        self.run = 0;
    }
}
