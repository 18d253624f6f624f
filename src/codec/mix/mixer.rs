//! The logistic mixer: `squash` of a weighted sum of `stretch`ed probabilities, whose weights learn
//! by gradient descent on the coding cost. Integers only.

use super::coder::BitCoder;
use super::counters::Counters;
use crate::simd::{Simd, lanes};

/// Contexts that predict each bit: as many as one vector has 32-bit lanes.
pub(super) const INPUTS: usize = 8;
/// Sets of weights. A small context of its own selects one for each bit.
const WEIGHT_SETS: usize = 32;
/// Logits, `ln(p / (1 - p))`, are in units of 1/256. Just under 11 is the most that leaves the
/// other bit a probability of 2^-16.
const MAX_LOGIT: usize = 2815;
/// Weights are in units of 2^-16. This bound keeps their products within 32 bits.
const MAX_WEIGHT: i32 = (1 << 19) - 1;
/// The inputs start with equal weights that add up to 1.2: where they agree, the mix is a little
/// surer than each alone.
const FIRST_WEIGHT: i32 = 9830;
/// A probability of 1, as [`SQUASH`] counts.
const CERTAIN: i32 = 65_535;
/// A probability of 1 in a counter's high half.
const CERTAIN_COUNTER: u32 = 0x7fff_0000;

/// The logistic function: a logit plus [`MAX_LOGIT`] to a probability in units of 2^-16.
static SQUASH: [u16; 2 * MAX_LOGIT + 1] = {
    /// `exp(-1 / 256)` in units of 2^-32.
    const DECAY: u64 = 4_278_222_805;
    let mut table = [0; 2 * MAX_LOGIT + 1];
    let (mut logit, mut power) = (0, 1u64 << 32);
    while logit <= MAX_LOGIT {
        let one = (1 << 48) / ((1 << 32) + power);
        table[MAX_LOGIT + logit] = one as u16;
        table[MAX_LOGIT - logit] = (65_536 - one) as u16;
        (logit, power) = (logit + 1, (power * DECAY) >> 32);
    }
    table
};

/// Its inverse: the top 12 bits of a probability to its logit.
static STRETCH: [i16; 4096] = {
    let mut table = [0; 4096];
    let (mut step, mut logit) = (0, 0);
    while step < 4096 {
        while (SQUASH[logit] as usize) < step * 16 + 8 {
            logit += 1;
        }
        table[step] = logit as i16 - MAX_LOGIT as i16;
        step += 1;
    }
    table
};

/// Predicts one kind of bit.
pub(super) struct Mixer<C> {
    counters: C,
    weights: [[i32; INPUTS]; WEIGHT_SETS],
    /// That of the weights.
    pub(super) learning_rate: i32,
}

/// One input: how many contexts it has, and the floor of its counters' learning rate.
#[derive(Clone, Copy)]
pub(super) struct MixerInput {
    pub(super) contexts: usize,
    pub(super) floor: u32,
}

impl<C: Counters> Mixer<C> {
    pub(super) fn new(counters: C) -> Self {
        Self {
            counters,
            weights: [[FIRST_WEIGHT; INPUTS]; WEIGHT_SETS],
            learning_rate: 0,
        }
    }

    /// Codes one bit with the weights numbered `set`.
    #[inline(always)]
    pub(super) fn bit<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl BitCoder,
        bit: bool,
        inputs: &[MixerInput; INPUTS],
        contexts: [usize; INPUTS],
        set: usize,
    ) -> bool {
        let mut base = 0;
        let slots: [usize; INPUTS] = lanes(|i| {
            debug_assert!(contexts[i] < inputs[i].contexts);
            base += inputs[i].contexts;
            self.counters.slot(base - inputs[i].contexts + contexts[i])
        });
        let counters: [u32; INPUTS] = lanes(|i| *self.counters.at(slots[i]));
        let logit: [i32; INPUTS] = lanes(|i| STRETCH[counters[i] as usize >> 19 & 4095].into());
        let weights = &mut self.weights[set % WEIGHT_SETS];
        let sum: i32 = (0..INPUTS).map(|i| (weights[i] * logit[i]) >> 8).sum();
        let one = SQUASH[((sum >> 8) + MAX_LOGIT as i32).clamp(0, 2 * MAX_LOGIT as i32) as usize];

        let bit = coder.bit(bit, one);

        let target = i32::from(bit) * CERTAIN;
        let error = ((target - i32::from(one)) * self.learning_rate) >> 8;
        *weights = lanes(|i| (weights[i] + scale(logit[i], error)).clamp(-MAX_WEIGHT, MAX_WEIGHT));
        let goal = u32::from(bit) * CERTAIN_COUNTER;
        let learned = simd.approach_pairs(counters, lanes(|i| goal | inputs[i].floor));
        for i in 0..INPUTS {
            *self.counters.at(slots[i]) = learned[i];
        }
        bit
    }
}

#[inline(always)]
fn scale(value: i32, factor: i32) -> i32 {
    (value * factor + (1 << 14)) >> 15
}
