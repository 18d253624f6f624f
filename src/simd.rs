//! The few vector operations that the hot loops need, chosen at run time.
//!
//! [`Portable`] says in plain code what each operation does; every other implementation must give
//! the same results, because they decide the archive's bytes.

/// Sixteen 16-bit lanes, aligned for one vector load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(32))]
pub(crate) struct WordLanes(pub(super) [i16; 16]);

/// Eight lanes, each a 15-bit value above the 15-bit rate at which it moves.
pub(crate) type PairLanes = [u32; 8];

/// Thirty-two byte lanes.
pub(crate) type ByteLanes = [u8; 32];

/// Like `std::array::from_fn`, but certain to be inlined, which vectorising needs.
#[inline(always)]
pub(crate) fn lanes<T: Copy + Default, const N: usize>(mut lane: impl FnMut(usize) -> T) -> [T; N] {
    let mut lanes = [T::default(); N];
    for (i, slot) in lanes.iter_mut().enumerate() {
        *slot = lane(i);
    }
    lanes
}

/// The first 32 of `bytes`.
#[inline(always)]
pub(crate) fn load(bytes: &[u8]) -> ByteLanes {
    bytes.as_chunks().0[0]
}

/// Each byte's bits under `mask`.
#[inline(always)]
pub(crate) fn masked(bytes: ByteLanes, mask: u8) -> ByteLanes {
    lanes(|i| bytes[i] & mask)
}

/// A set of vector operations. Holding a value proves that the CPU can run them.
pub(crate) trait Simd: Copy {
    fn saturating_add(self, a: WordLanes, b: WordLanes) -> WordLanes;
    /// Each lane's `(a + b + 1) / 2`. No lane may be negative.
    fn average(self, a: WordLanes, b: WordLanes) -> WordLanes;
    /// Moves each lane of `from` by `rate / 32768` of its way to `to`, rounding to nearest.
    fn approach(self, from: WordLanes, to: WordLanes, rate: i16) -> WordLanes;
    /// Like [`Self::approach`], for both halves of each pair, at that pair's rate.
    fn approach_pairs(self, from: PairLanes, to: PairLanes) -> PairLanes;
    /// How many of the ascending lanes are below `value`. The last lane is not.
    fn count_below(self, ascending: WordLanes, value: i16) -> usize;
    /// Bit `i` tells whether lane `i` is the same in both.
    fn equal(self, a: ByteLanes, b: ByteLanes) -> u32;
    /// Moves lanes `1..=to` down by one, and puts `byte` in lane `to`, which is below 32.
    fn move_from_front(self, list: ByteLanes, to: usize, byte: u8) -> ByteLanes;
    /// Moves lanes `0..from` up by one, over lane `from`, below 32, and puts `byte` in lane 0.
    fn move_to_front(self, list: ByteLanes, from: usize, byte: u8) -> ByteLanes;
    /// The bytes in each half of a vector.
    #[cfg(feature = "write")]
    fn doubled(self, bytes: [u8; 16]) -> ByteLanes;
    /// Fills each half with its own lane `lane`, which is below 16.
    #[cfg(feature = "write")]
    fn spread(self, bytes: ByteLanes, lane: usize) -> ByteLanes;
    /// Adds 1 to each lane that is below its `limit`, as signed bytes.
    #[cfg(feature = "write")]
    fn raise_below(self, bytes: ByteLanes, limit: ByteLanes) -> ByteLanes;
    /// Puts `byte` in the lanes in which `a` and `b` are the same.
    #[cfg(feature = "write")]
    fn replace_where(self, bytes: ByteLanes, a: ByteLanes, b: ByteLanes, byte: u8) -> ByteLanes;
    /// Bit `i` tells whether lane `i` is the same in both.
    fn equal_pairs(self, a: PairLanes, b: PairLanes) -> u32;
    /// The sum of the products of all lanes, which wraps.
    fn dot(self, a: &[WordLanes], b: &[WordLanes]) -> i32;
    /// Adds `factor / 32768` of `b` to `a`, rounding to nearest and saturating. `factor` is not
    /// `i16::MIN`.
    fn add_scaled(self, a: WordLanes, b: WordLanes, factor: i16) -> WordLanes;
    /// The 16 bytes of `words`, lowest first, each less the one before it where `mask` is -1.
    /// `mask` is 0 elsewhere, and always in the first lane of each four.
    fn byte_steps(self, words: [u32; 4], mask: WordLanes) -> WordLanes;
}

/// Work that is compiled once for each [`Simd`]. `run`, and all it calls with the `Simd`, must be
/// `#[inline(always)]`, or the vector instructions end up behind calls.
pub(crate) trait Kernel {
    type Output;
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// Runs `kernel` with the best operations that this CPU has.
pub(crate) fn run<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = avx2::Avx2::detect() {
        return avx2.run(kernel);
    }
    kernel.run(Portable)
}

/// The operations as plain loops, which compilers vectorise for the target's baseline.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

#[inline(always)]
fn zip(a: WordLanes, b: WordLanes, combine: impl Fn(i16, i16) -> i16) -> WordLanes {
    WordLanes(lanes(|i| combine(a.0[i], b.0[i])))
}

#[inline(always)]
fn approach(from: i16, to: i16, rate: i16) -> i16 {
    from + ((i32::from(to - from) * i32::from(rate) + (1 << 14)) >> 15) as i16
}

impl Simd for Portable {
    #[inline(always)]
    fn saturating_add(self, a: WordLanes, b: WordLanes) -> WordLanes {
        zip(a, b, i16::saturating_add)
    }

    #[inline(always)]
    fn average(self, a: WordLanes, b: WordLanes) -> WordLanes {
        zip(a, b, |a, b| ((a as u16 + b as u16 + 1) >> 1) as i16)
    }

    #[inline(always)]
    fn approach(self, from: WordLanes, to: WordLanes, rate: i16) -> WordLanes {
        zip(from, to, |from, to| approach(from, to, rate))
    }

    #[inline(always)]
    fn approach_pairs(self, from: PairLanes, to: PairLanes) -> PairLanes {
        lanes(|i| {
            let half = |shift: u32| {
                let (rate, from, to) = (from[i] as i16, from[i] >> shift, to[i] >> shift);
                (approach(from as i16, to as i16, rate) as u32) << shift
            };
            half(16) | half(0)
        })
    }

    #[inline(always)]
    fn count_below(self, ascending: WordLanes, value: i16) -> usize {
        usize::from(
            ascending
                .0
                .iter()
                .map(|&lane| u16::from(lane < value))
                .sum::<u16>(),
        )
    }

    #[inline(always)]
    fn equal(self, a: ByteLanes, b: ByteLanes) -> u32 {
        (0..32).fold(0, |mask, i| mask | u32::from(a[i] == b[i]) << i)
    }

    #[inline(always)]
    fn move_from_front(self, mut list: ByteLanes, to: usize, byte: u8) -> ByteLanes {
        list.copy_within(1..=to, 0);
        list[to] = byte;
        list
    }

    #[inline(always)]
    fn move_to_front(self, mut list: ByteLanes, from: usize, byte: u8) -> ByteLanes {
        list.copy_within(0..from, 1);
        list[0] = byte;
        list
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn doubled(self, bytes: [u8; 16]) -> ByteLanes {
        lanes(|i| bytes[i % 16])
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn spread(self, bytes: ByteLanes, lane: usize) -> ByteLanes {
        lanes(|i| bytes[i / 16 * 16 + lane])
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn raise_below(self, bytes: ByteLanes, limit: ByteLanes) -> ByteLanes {
        lanes(|i| bytes[i].wrapping_add(u8::from((bytes[i] as i8) < limit[i] as i8)))
    }

    #[cfg(feature = "write")]
    #[inline(always)]
    fn replace_where(self, bytes: ByteLanes, a: ByteLanes, b: ByteLanes, byte: u8) -> ByteLanes {
        lanes(|i| if a[i] == b[i] { byte } else { bytes[i] })
    }

    #[inline(always)]
    fn equal_pairs(self, a: PairLanes, b: PairLanes) -> u32 {
        (0..8).fold(0, |mask, i| mask | u32::from(a[i] == b[i]) << i)
    }

    #[inline(always)]
    fn dot(self, a: &[WordLanes], b: &[WordLanes]) -> i32 {
        let pairs = a.iter().zip(b).flat_map(|(a, b)| a.0.iter().zip(&b.0));
        pairs.fold(0, |sum, (&a, &b)| {
            sum.wrapping_add(i32::from(a) * i32::from(b))
        })
    }

    #[inline(always)]
    fn add_scaled(self, a: WordLanes, b: WordLanes, factor: i16) -> WordLanes {
        zip(a, b, |a, b| a.saturating_add(approach(0, b, factor)))
    }

    #[inline(always)]
    fn byte_steps(self, words: [u32; 4], mask: WordLanes) -> WordLanes {
        let byte = |i: usize| i16::from(words[i / 4].to_le_bytes()[i % 4]);
        WordLanes(lanes(|i| byte(i) - (byte(i.saturating_sub(1)) & mask.0[i])))
    }
}

/// Invariants, on which every `unsafe` block here rests:
/// 1. An `Avx2` value exists only after `detect` has found the features that `run` enables.
/// 2. `WordLanes`, `PairLanes`, `ByteLanes` and `__m256i` are 32 bytes each, and any bits are
///    valid for each.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{ByteLanes, Kernel, PairLanes, Simd, WordLanes};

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

    const LANES: ByteLanes = {
        let mut lanes = [0; 32];
        let mut i = 0;
        while i < 32 {
            lanes[i] = i as u8;
            i += 1;
        }
        lanes
    };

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
        fn replace_where(
            self,
            bytes: ByteLanes,
            a: ByteLanes,
            b: ByteLanes,
            byte: u8,
        ) -> ByteLanes {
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
}
