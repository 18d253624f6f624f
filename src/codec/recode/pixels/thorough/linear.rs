//! Predicts each channel of a pixel from all channels of its neighbours, by NLMS filters.

use crate::codec::recode::pixels::canvas::Neighbours;
use crate::simd::{Simd, WordLanes, lanes};

/// Predictions, errors and inputs are in units of 2^-4.
pub(super) const FRACTION: u32 = 4;
/// Weights are in units of 2^-13.
const WEIGHT_FRACTION: u32 = 13;
/// Red is taken less green, and blue less red. The differences are much smoother than either.
const DIFFERENCES: WordLanes = WordLanes([0, -1, -1, 0, 0, -1, -1, 0, 0, -1, -1, 0, 0, -1, -1, 0]);
/// Over the inputs' energy, this gives a learning rate of about 1/85.
const GAIN: u32 = 3 << 24;
/// Keeps the steps small where the neighbours hardly differ.
const MIN_ENERGY: u32 = 768;
/// An error teaches no more than one of four levels does, so that an edge doesn't undo the rest.
const MAX_ERROR: i32 = 4 << FRACTION;
/// A new filter continues the slope: -3/8 of north-west, and 1/8 of north-east.
const FIRST_WEIGHTS: [i16; 4] = [-3072, 0, 1024, 0];
/// The weight of the error in the channel before moves by this much, by signs alone.
const CARRY_STEP: i32 = 24;
const MAX_FACTOR: i32 = i16::MAX as i32;

/// The inputs of one pixel's filters: four neighbours to a vector.
pub(super) struct FilterInputs {
    inputs: [WordLanes; 3],
    /// The mean of west and north, from which the inputs are measured.
    base: WordLanes,
    /// The step for an error of one unit, in units of 2^-8.
    gain: u32,
}

impl FilterInputs {
    #[inline(always)]
    pub(super) fn of<S: Simd>(simd: S, around: Neighbours) -> Self {
        let [www, ww, w] = *around.row;
        let [_, nww, nw, n, ne, nee, _] = *around.above;
        let [_, nnww, nnw, nn, nne, nnee, _] = *around.second;
        let west = simd.byte_steps([w; 4], DIFFERENCES);
        let north = simd.byte_steps([n; 4], DIFFERENCES);
        let sum = WordLanes(lanes(|i| west.0[i] + north.0[i]));
        // West is left out, since it is as far from the base as north, the other way.
        let groups = [[nw, n, ne, nee], [ww, nn, nww, nne], [nnw, www, nnee, nnww]];
        let (mut halves, mut inputs) = ([sum; 3], [sum; 3]);
        for group in 0..3 {
            let values = simd.byte_steps(groups[group], DIFFERENCES);
            halves[group] = WordLanes(lanes(|i| 2 * values.0[i] - sum.0[i]));
            inputs[group] = WordLanes(lanes(|i| halves[group].0[i] << (FRACTION - 1)));
        }
        Self {
            inputs,
            base: WordLanes(lanes(|i| sum.0[i] << (FRACTION - 1))),
            gain: GAIN / (simd.dot(&halves, &halves) as u32 + MIN_ENERGY),
        }
    }

    /// From 0 to 15: how much alike the neighbours are, on a logarithmic scale.
    #[inline(always)]
    pub(super) fn calm(&self) -> u32 {
        ((self.gain / 2) | 1).ilog2()
    }
}

/// Predicts one channel.
#[derive(Clone, Copy)]
pub(super) struct ChannelFilter {
    weights: [WordLanes; 3],
    /// The weight of `before`, the error in the channel before.
    carry: i32,
}

impl ChannelFilter {
    pub(super) fn new(lane: usize) -> Self {
        let mut weights = [WordLanes([0; 16]); 3];
        weights[0].0 = lanes(|i| {
            if i % 4 == lane {
                FIRST_WEIGHTS[i / 4]
            } else {
                0
            }
        });
        Self { weights, carry: 0 }
    }

    #[inline(always)]
    pub(super) fn predict<S: Simd>(
        &self,
        simd: S,
        from: &FilterInputs,
        lane: usize,
        before: i32,
    ) -> i32 {
        let sum = simd
            .dot(&self.weights, &from.inputs)
            .wrapping_add(self.carry * before);
        i32::from(from.base.0[lane]) + (sum >> WEIGHT_FRACTION)
    }

    #[inline(always)]
    pub(super) fn update<S: Simd>(
        &mut self,
        simd: S,
        from: &FilterInputs,
        before: i32,
        error: i32,
    ) {
        // The gain is at most 2^16, so this is at most 2^14.
        let step = (error.clamp(-MAX_ERROR, MAX_ERROR) * from.gain as i32) >> 8;
        for (weights, inputs) in self.weights.iter_mut().zip(from.inputs) {
            *weights = simd.add_scaled(*weights, inputs, step as i16);
        }
        let agreement = error.signum() * before.signum();
        self.carry = (self.carry + agreement * CARRY_STEP).clamp(-MAX_FACTOR, MAX_FACTOR);
    }
}
