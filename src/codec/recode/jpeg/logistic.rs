//! Online logistic regression: each of several contexts adds its weight to the logit of one bit.
//!
//! Each weight has a variance, and learns as in an extended Kalman filter with a diagonal
//! covariance. A surprise is thus put down to the contexts that are new, and the well-known ones
//! keep what they have learnt, which is what lets a small image gain from many contexts.

use super::coder::SymbolCoder;
use crate::simd::lanes;

/// Logits are in units of about 1/128. At this one, a bit is as certain as the coder allows.
const MAX_LOGIT: i32 = 1408;
/// A weight has this many bits below those of a logit.
const WEIGHT_SHIFT: u32 = 9;
/// Variances are in units of 2^-24.
const VARIANCE_SHIFT: u32 = 24;
/// No weight stops learning, since one part of an image differs from the next.
const MIN_VARIANCE: u32 = 1 << 15;

/// The probability of a logit, in units of 2^-16.
#[inline(always)]
pub(super) fn squash(logit: i32) -> u16 {
    const MIDDLE: usize = MAX_LOGIT as usize;
    static TABLE: [u16; 2 * MIDDLE + 1] = {
        let (mut table, mut odds, mut n) = ([0; 2 * MIDDLE + 1], 1u64 << 32, 0);
        while n <= MIDDLE {
            table[MIDDLE + n] = ((1 << 48) / ((1 << 32) + odds)) as u16;
            table[MIDDLE - n] = table[MIDDLE + n].wrapping_neg();
            (odds, n) = (odds * 127 / 128, n + 1);
        }
        table
    };
    TABLE[(logit.clamp(-MAX_LOGIT, MAX_LOGIT) + MAX_LOGIT) as usize]
}

#[derive(Clone, Copy)]
pub(super) struct LogitWeight {
    value: i32,
    variance: u32,
}

impl LogitWeight {
    /// A weight of 0, with a variance in 256ths, at most 64.
    pub(super) const fn new(variance: u32) -> Self {
        Self {
            value: 0,
            variance: variance << (VARIANCE_SHIFT - 8),
        }
    }
}

/// Codes a bit, with the weights at `slots`, which all differ, added to the logit `prior`.
#[inline(always)]
pub(super) fn code_bit<const N: usize>(
    coder: &mut impl SymbolCoder,
    weights: &mut [LogitWeight],
    slots: [usize; N],
    prior: i32,
    bit: bool,
) -> bool {
    let values: [i32; N] = lanes(|i| weights[slots[i]].value);
    let variances: [u32; N] = lanes(|i| weights[slots[i]].variance);
    let sum = values
        .iter()
        .fold(0, |sum: i32, &value| sum.wrapping_add(value));
    let one = squash(prior + (sum >> WEIGHT_SHIFT));
    let bit = coder.bit(one, bit);

    let one = u32::from(one);
    let spread = (one * ((1 << 16) - one)) >> 16;
    let doubt = u64::from(spread) * u64::from(variances.iter().sum::<u32>());
    let damping = (1 << 30) / ((1 << 16) + (doubt >> VARIANCE_SHIFT) as u32);
    let step = (((i32::from(bit) << 16) - one as i32) * damping as i32) >> 16;
    let shrink = (spread * damping) >> 14;
    // All products fit in 32 bits, so that these lanes are vectorised.
    let values: [i32; N] =
        lanes(|i| values[i].wrapping_add(((variances[i] >> 8) as i32 * step + (1 << 13)) >> 14));
    let variances: [u32; N] = lanes(|i| {
        let coarse = variances[i] >> 8;
        (variances[i] - ((((coarse * shrink) >> 14) * coarse) >> 10)).max(MIN_VARIANCE)
    });
    for i in 0..N {
        weights[slots[i]] = LogitWeight {
            value: values[i],
            variance: variances[i],
        };
    }
    bit
}
