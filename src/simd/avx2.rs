//! The operations for x86-64 CPUs with AVX2.
//!
//! Invariants, on which every `unsafe` block here rests:
//! 1. An `Avx2` value exists only after `detect` has found the features that `run` enables.
//! 2. `WordLanes`, `PairLanes`, `ByteLanes` and `__m256i` are 32 bytes each, and any bits are
//!    valid for each.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{ByteLanes, Kernel, LANES, PairLanes, Simd, WordLanes};

#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(crate) fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        found.then_some(Self(()))
    }

    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<K: Kernel>(simd: Avx2, kernel: K) -> K::Output {
            kernel.run(simd)
        }
        // SAFETY: invariant 1.
        unsafe { enabled(self, kernel) }
    }
}

/// Evaluates intrinsics with the named lanes as `__m256i`.
macro_rules! vector {
    (|$($name:ident: $from:ty),+| -> $to:ty $body:block) => {
        vector!(|$($name: $from),+| { transmute::<__m256i, $to>($body) })
    };
    (|$($name:ident: $from:ty),+| $body:block) => {
        // SAFETY: invariants 1 and 2; only methods of `Avx2` use this.
        unsafe {
            $(let $name = transmute::<$from, __m256i>($name);)+
            $body
        }
    };
}

impl Simd for Avx2 {
    #[inline(always)]
    fn saturating_add(self, a: WordLanes, b: WordLanes) -> WordLanes {
        vector!(|a: WordLanes, b: WordLanes| -> WordLanes { _mm256_adds_epi16(a, b) })
    }

    #[inline(always)]
    fn average(self, a: WordLanes, b: WordLanes) -> WordLanes {
        vector!(|a: WordLanes, b: WordLanes| -> WordLanes { _mm256_avg_epu16(a, b) })
    }

    #[inline(always)]
    fn approach(self, from: WordLanes, to: WordLanes, rate: i16) -> WordLanes {
        vector!(|from: WordLanes, to: WordLanes| -> WordLanes {
            let way = _mm256_sub_epi16(to, from);
            _mm256_add_epi16(from, _mm256_mulhrs_epi16(way, _mm256_set1_epi16(rate)))
        })
    }

    #[inline(always)]
    fn approach_pairs(self, from: PairLanes, to: PairLanes) -> PairLanes {
        vector!(|from: PairLanes, to: PairLanes| -> PairLanes {
            let rates = _mm256_blend_epi16::<0xaa>(from, _mm256_slli_epi32::<16>(from));
            _mm256_add_epi16(from, _mm256_mulhrs_epi16(_mm256_sub_epi16(to, from), rates))
        })
    }

    #[inline(always)]
    fn count_below(self, ascending: WordLanes, value: i16) -> usize {
        let below = vector!(|ascending: WordLanes| {
            _mm256_movemask_epi8(_mm256_cmpgt_epi16(_mm256_set1_epi16(value), ascending))
        });
        below.count_ones() as usize / 2
    }

    #[inline(always)]
    fn equal(self, a: ByteLanes, b: ByteLanes) -> u32 {
        vector!(|a: ByteLanes, b: ByteLanes| { _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)) })
            as u32
    }

    #[inline(always)]
    fn move_from_front(self, list: ByteLanes, to: usize, byte: u8) -> ByteLanes {
        let lanes = LANES;
        vector!(|list: ByteLanes, lanes: ByteLanes| -> ByteLanes {
            let to = _mm256_set1_epi8(to as i8);
            let high = _mm256_permute2x128_si256::<0x81>(list, list);
            let down = _mm256_alignr_epi8::<1>(high, list);
            let moved = _mm256_blendv_epi8(list, down, _mm256_cmpgt_epi8(to, lanes));
            let byte = _mm256_set1_epi8(byte as i8);
            _mm256_blendv_epi8(moved, byte, _mm256_cmpeq_epi8(to, lanes))
        })
    }

    #[inline(always)]
    fn move_to_front(self, list: ByteLanes, from: usize, byte: u8) -> ByteLanes {
        let lanes = LANES;
        vector!(|list: ByteLanes, lanes: ByteLanes| -> ByteLanes {
            let low = _mm256_permute2x128_si256::<0x02>(list, _mm256_set1_epi8(byte as i8));
            let up = _mm256_alignr_epi8::<15>(list, low);
            let stay = _mm256_cmpgt_epi8(lanes, _mm256_set1_epi8(from as i8));
            _mm256_blendv_epi8(up, list, stay)
        })
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn doubled(self, bytes: [u8; 16]) -> ByteLanes {
        let low = super::lanes(|i| if i < 16 { bytes[i] } else { 0 });
        vector!(|low: ByteLanes| -> ByteLanes { _mm256_permute2x128_si256::<0>(low, low) })
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn spread(self, bytes: ByteLanes, lane: usize) -> ByteLanes {
        vector!(|bytes: ByteLanes| -> ByteLanes {
            _mm256_shuffle_epi8(bytes, _mm256_set1_epi8(lane as i8))
        })
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn raise_below(self, bytes: ByteLanes, limit: ByteLanes) -> ByteLanes {
        vector!(|bytes: ByteLanes, limit: ByteLanes| -> ByteLanes {
            _mm256_sub_epi8(bytes, _mm256_cmpgt_epi8(limit, bytes))
        })
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn replace_where(self, bytes: ByteLanes, a: ByteLanes, b: ByteLanes, byte: u8) -> ByteLanes {
        vector!(
            |bytes: ByteLanes, a: ByteLanes, b: ByteLanes| -> ByteLanes {
                _mm256_blendv_epi8(bytes, _mm256_set1_epi8(byte as i8), _mm256_cmpeq_epi8(a, b))
            }
        )
    }

    #[inline(always)]
    fn equal_pairs(self, a: PairLanes, b: PairLanes) -> u32 {
        vector!(|a: PairLanes, b: PairLanes| {
            _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(a, b)))
        }) as u32
    }

    #[inline(always)]
    fn dot(self, a: &[WordLanes], b: &[WordLanes]) -> i32 {
        let mut sums: PairLanes = [0; 8];
        for (&a, &b) in a.iter().zip(b) {
            sums = vector!(|sums: PairLanes, a: WordLanes, b: WordLanes| -> PairLanes {
                _mm256_add_epi32(sums, _mm256_madd_epi16(a, b))
            });
        }
        vector!(|sums: PairLanes| {
            let high = _mm256_extracti128_si256::<1>(sums);
            let four = _mm_add_epi32(_mm256_castsi256_si128(sums), high);
            let two = _mm_add_epi32(four, _mm_shuffle_epi32::<0x4e>(four));
            _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32::<0xb1>(two)))
        })
    }

    #[inline(always)]
    fn add_scaled(self, a: WordLanes, b: WordLanes, factor: i16) -> WordLanes {
        vector!(|a: WordLanes, b: WordLanes| -> WordLanes {
            _mm256_adds_epi16(a, _mm256_mulhrs_epi16(b, _mm256_set1_epi16(factor)))
        })
    }

    #[inline(always)]
    fn byte_steps(self, words: [u32; 4], mask: WordLanes) -> WordLanes {
        let [a, b, c, d] = words;
        vector!(|mask: WordLanes| -> WordLanes {
            let bytes = _mm_setr_epi32(a as i32, b as i32, c as i32, d as i32);
            let wide = _mm256_cvtepu8_epi16(bytes);
            _mm256_sub_epi16(wide, _mm256_and_si256(_mm256_slli_epi64::<16>(wide), mask))
        })
    }
}
