//! Holds each operation of this CPU to its portable twin, on random lanes and on extreme ones.

use super::{ByteLanes, Kernel, PairLanes, Portable, Simd, WordLanes, lanes, run};
use crate::rng::Rng;

fn words(rng: &mut Rng, mask: i16) -> WordLanes {
    const EXTREMES: [i16; 6] = [0, 1, -1, i16::MAX, i16::MIN, 1 << 14];
    WordLanes(lanes(|_| match rng.below(3) {
        0 => EXTREMES[rng.below(EXTREMES.len())] & mask,
        _ => rng.word() as i16 & mask,
    }))
}

/// Random bytes, and a copy in which about half of the groups of `step` bytes differ.
fn alike(rng: &mut Rng, step: usize) -> (ByteLanes, ByteLanes) {
    let (bytes, differs): (ByteLanes, _) = (lanes(|_| rng.word() as u8), rng.word());
    (
        bytes,
        lanes(|i| bytes[i] ^ (differs >> i & u64::from(i % step == 0)) as u8),
    )
}

struct Compare(Rng);

impl Kernel for Compare {
    type Output = ();

    fn run<S: Simd>(mut self, simd: S) {
        macro_rules! same {
            ($($operation:ident($($argument:expr),+);)+) => {$(
                let found = simd.$operation($($argument),+);
                assert_eq!(found, Portable.$operation($($argument),+), stringify!($operation));
            )+};
        }
        let rng = &mut self.0;
        for round in 0..2000 {
            let (a, b, p, q) = (
                words(rng, -1),
                words(rng, -1),
                words(rng, i16::MAX),
                words(rng, i16::MAX),
            );
            let (rate, factor) = (
                words(rng, i16::MAX).0[0],
                words(rng, -1).0[0].max(-i16::MAX),
            );
            let pairs = |it: WordLanes| -> PairLanes { bytemuck::cast(it.0) };
            let mut ascending = a;
            ascending.0[0] = i16::MAX;
            ascending.0.sort_unstable();
            let ((x, y), (u, v), byte) = (alike(rng, 1), alike(rng, 4), rng.word() as u8);
            let mask = WordLanes(lanes(|i| -i16::from(i % 4 > 0 && rng.below(2) == 0)));
            let four = lanes(|_| rng.word() as u32);
            same! {
                saturating_add(a, b);
                average(p, q);
                approach(p, q, rate);
                approach_pairs(pairs(p), pairs(q));
                count_below(ascending, b.0[0]);
                equal(x, y);
                move_from_front(x, round % 32, byte);
                move_to_front(x, round % 32, byte);
                equal_pairs(bytemuck::cast(u), bytemuck::cast(v));
                dot(&[a, p, b], &[b, q, b]);
                add_scaled(a, b, factor);
                byte_steps(four, mask);
            }
            #[cfg(feature = "write")]
            same! {
                doubled(lanes(|i| x[i]));
                spread(x, round % 16);
                raise_below(x, u);
                raise_below(x, y);
                replace_where(u, x, y, byte);
            }
        }
    }
}

#[test]
fn each_operation_gives_what_its_portable_twin_does() {
    run(Compare(Rng(1)));
}

#[test]
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
fn arm_takes_neon() {
    struct Name;
    impl Kernel for Name {
        type Output = &'static str;
        fn run<S: Simd>(self, _: S) -> Self::Output {
            std::any::type_name::<S>()
        }
    }
    assert!(run(Name).ends_with("Neon"));
}
