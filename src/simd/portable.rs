//! What each operation does, in plain code.

use super::{ByteLanes, PairLanes, Simd, WordLanes, lanes};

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
