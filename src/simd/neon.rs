//! The operations for little-endian ARM64 CPUs. Each set of lanes is two vectors.
//!
//! Invariants, on which every `unsafe` block here rests:
//! 1. A `Neon` value exists only after `detect` has found the feature.
//! 2. `WordLanes`, `PairLanes`, `ByteLanes` and two vectors are 32 bytes each, and any bits are
//!    valid for each.

#![allow(unsafe_code)]

use std::arch::aarch64::*;
use std::mem::transmute;

use super::{ByteLanes, LANES, PairLanes, Simd, WordLanes, lanes};

#[derive(Clone, Copy)]
pub(crate) struct Neon(());

impl Neon {
    pub(crate) fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }
}

/// Evaluates intrinsics with the named lanes as arrays of two vectors.
macro_rules! vectors {
    (|$($name:ident: $from:ty),+| as $vector:ty => $body:expr) => {
        // SAFETY: invariants 1 and 2; only methods of `Neon` use this.
        unsafe {
            $(let $name = transmute::<$from, [$vector; 2]>($name);)+
            $body
        }
    };
    (|$($name:ident: $from:ty),+| -> $to:ty as $vector:ty => $body:expr) => {
        vectors!(|$($name: $from),+| as $vector => transmute::<[$vector; 2], $to>($body))
    };
}

/// Evaluates the same intrinsics for each half of the named lanes.
macro_rules! halves {
    (|$($name:ident: $from:ty),+| -> $to:ty as $vector:ty => $body:expr) => {
        vectors!(|$($name: $from),+| -> $to as $vector => [
            { $(let $name = $name[0];)+ $body },
            { $(let $name = $name[1];)+ $body },
        ])
    };
}

impl Simd for Neon {
    #[inline(always)]
    fn saturating_add(self, a: WordLanes, b: WordLanes) -> WordLanes {
        halves!(|a: WordLanes, b: WordLanes| -> WordLanes as int16x8_t => vqaddq_s16(a, b))
    }

    #[inline(always)]
    fn average(self, a: WordLanes, b: WordLanes) -> WordLanes {
        halves!(|a: WordLanes, b: WordLanes| -> WordLanes as uint16x8_t => vrhaddq_u16(a, b))
    }

    #[inline(always)]
    fn approach(self, from: WordLanes, to: WordLanes, rate: i16) -> WordLanes {
        halves!(|from: WordLanes, to: WordLanes| -> WordLanes as int16x8_t => {
            vaddq_s16(from, vqrdmulhq_n_s16(vsubq_s16(to, from), rate))
        })
    }

    #[inline(always)]
    fn approach_pairs(self, from: PairLanes, to: PairLanes) -> PairLanes {
        halves!(|from: PairLanes, to: PairLanes| -> PairLanes as int16x8_t => {
            vaddq_s16(from, vqrdmulhq_s16(vsubq_s16(to, from), vtrn1q_s16(from, from)))
        })
    }

    #[inline(always)]
    fn count_below(self, ascending: WordLanes, value: i16) -> usize {
        vectors!(|ascending: WordLanes| as int16x8_t => {
            let value = vdupq_n_s16(value);
            let below = vaddq_u16(vcltq_s16(ascending[0], value), vcltq_s16(ascending[1], value));
            usize::from(vaddvq_u16(below).wrapping_neg())
        })
    }

    #[inline(always)]
    fn equal(self, a: ByteLanes, b: ByteLanes) -> u32 {
        let bits: ByteLanes = lanes(|i| 1 << (i % 8));
        vectors!(|a: ByteLanes, b: ByteLanes, bits: ByteLanes| as uint8x16_t => {
            let low = vandq_u8(vceqq_u8(a[0], b[0]), bits[0]);
            let twos = vpaddq_u8(low, vandq_u8(vceqq_u8(a[1], b[1]), bits[1]));
            let fours = vpaddq_u8(twos, twos);
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
        })
    }

    #[inline(always)]
    fn move_from_front(self, list: ByteLanes, to: usize, byte: u8) -> ByteLanes {
        let lanes = LANES;
        let down = vectors!(|list: ByteLanes| -> ByteLanes as uint8x16_t => {
            [vextq_u8::<1>(list[0], list[1]), vextq_u8::<1>(list[1], list[1])]
        });
        halves!(|list: ByteLanes, down: ByteLanes, lanes: ByteLanes| -> ByteLanes as uint8x16_t => {
            let to = vdupq_n_u8(to as u8);
            let moved = vbslq_u8(vcltq_u8(lanes, to), down, list);
            vbslq_u8(vceqq_u8(lanes, to), vdupq_n_u8(byte), moved)
        })
    }

    #[inline(always)]
    fn move_to_front(self, list: ByteLanes, from: usize, byte: u8) -> ByteLanes {
        let lanes = LANES;
        let up = vectors!(|list: ByteLanes| -> ByteLanes as uint8x16_t => {
            [vextq_u8::<15>(vdupq_n_u8(byte), list[0]), vextq_u8::<15>(list[0], list[1])]
        });
        halves!(|list: ByteLanes, up: ByteLanes, lanes: ByteLanes| -> ByteLanes as uint8x16_t => {
            vbslq_u8(vcgtq_u8(lanes, vdupq_n_u8(from as u8)), list, up)
        })
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn doubled(self, bytes: [u8; 16]) -> ByteLanes {
        bytemuck::cast([bytes, bytes])
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn spread(self, bytes: ByteLanes, lane: usize) -> ByteLanes {
        halves!(|bytes: ByteLanes| -> ByteLanes as uint8x16_t => {
            vqtbl1q_u8(bytes, vdupq_n_u8(lane as u8))
        })
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn raise_below(self, bytes: ByteLanes, limit: ByteLanes) -> ByteLanes {
        halves!(|bytes: ByteLanes, limit: ByteLanes| -> ByteLanes as int8x16_t => {
            vsubq_s8(bytes, vreinterpretq_s8_u8(vcltq_s8(bytes, limit)))
        })
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn replace_where(self, bytes: ByteLanes, a: ByteLanes, b: ByteLanes, byte: u8) -> ByteLanes {
        halves!(|bytes: ByteLanes, a: ByteLanes, b: ByteLanes| -> ByteLanes as uint8x16_t => {
            vbslq_u8(vceqq_u8(a, b), vdupq_n_u8(byte), bytes)
        })
    }

    #[inline(always)]
    fn equal_pairs(self, a: PairLanes, b: PairLanes) -> u32 {
        let bits: PairLanes = lanes(|i| 1 << i);
        vectors!(|a: PairLanes, b: PairLanes, bits: PairLanes| as uint32x4_t => {
            let low = vandq_u32(vceqq_u32(a[0], b[0]), bits[0]);
            vaddvq_u32(vorrq_u32(low, vandq_u32(vceqq_u32(a[1], b[1]), bits[1])))
        })
    }

    #[inline(always)]
    fn dot(self, a: &[WordLanes], b: &[WordLanes]) -> i32 {
        let mut sums: PairLanes = [0; 8];
        for (&a, &b) in a.iter().zip(b) {
            sums = halves!(|sums: PairLanes, a: WordLanes, b: WordLanes| -> PairLanes as int16x8_t => {
                let low = vmlal_s16(vreinterpretq_s32_s16(sums), vget_low_s16(a), vget_low_s16(b));
                vreinterpretq_s16_s32(vmlal_high_s16(low, a, b))
            });
        }
        vectors!(|sums: PairLanes| as int32x4_t => vaddvq_s32(vaddq_s32(sums[0], sums[1])))
    }

    #[inline(always)]
    fn add_scaled(self, a: WordLanes, b: WordLanes, factor: i16) -> WordLanes {
        halves!(|a: WordLanes, b: WordLanes| -> WordLanes as int16x8_t => {
            vqaddq_s16(a, vqrdmulhq_n_s16(b, factor))
        })
    }

    #[inline(always)]
    fn byte_steps(self, words: [u32; 4], mask: WordLanes) -> WordLanes {
        let [a, b, c, d] = words.map(u64::from);
        vectors!(|mask: WordLanes| -> WordLanes as uint16x8_t => {
            let (low, high) = (vmovl_u8(vcreate_u8(a | b << 32)), vmovl_u8(vcreate_u8(c | d << 32)));
            [
                vsubq_u16(low, vandq_u16(vextq_u16::<7>(low, low), mask[0])),
                vsubq_u16(high, vandq_u16(vextq_u16::<7>(high, high), mask[1])),
            ]
        })
    }
}
