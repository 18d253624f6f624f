use super::markers::EOI;
use super::samples::{BASELINE, PLANS, PROGRESSIVE, SamplePlan, roll};
use super::walk::{BlockWalk, CodeBand, StripBand};
use super::*;
use crate::rng::Rng;
use crate::simd::{Kernel, Portable};

const STRENGTHS: [Strength; 2] = [Strength::Fast, Strength::Best];

/// Whether `file` is recoded. If it is, it must come back.
fn comes_back(file: &[u8], strength: Strength) -> bool {
    let Some(Recoded { plain, coded }) = encode(file, strength) else {
        return false;
    };
    let mut out = vec![0; file.len()];
    assert_eq!(decode(&plain, &coded, &mut out), Ok(()));
    assert!(out == file);
    true
}

#[test]
fn every_feature_comes_back() {
    for (plan, seed) in PLANS
        .iter()
        .flat_map(|plan| (0..8).map(move |seed| (plan, seed)))
    {
        let file = plan.file(seed);
        assert!(STRENGTHS.iter().all(|&each| comes_back(&file, each)));
        assert_eq!(
            encode(&file, Strength::Fast).unwrap().plain,
            plan.segments()
        );
    }
}

#[test]
fn every_feature_comes_back_in_halves() {
    let tall = SamplePlan {
        size: [1000, 1100],
        ..BASELINE
    };
    for (plan, strength) in (PLANS.iter().chain([&tall])).zip(STRENGTHS.into_iter().cycle()) {
        let file = plan.file(1);
        let Recoded { plain, coded } = encode_as(&file, strength, true).unwrap();
        let mut out = vec![0; file.len()];
        assert_eq!(decode(&plain, &coded, &mut out), Ok(()));
        assert!(out == file && coded[0] & 2 != 0);
    }
}

#[test]
fn restarts_and_runs_cross_bands() {
    for (plan, restart_interval) in [(BASELINE, 101), (PROGRESSIVE, 101), (PROGRESSIVE, 0)] {
        let plan = SamplePlan {
            size: [1000, 1100],
            restart_interval,
            blank: 5,
            ..plan
        };
        assert!(comes_back(&plan.file(1), Strength::Fast));
    }
}

/// Two grey blocks, whose bits are spelt out here rather than made by the scan writer.
fn two_blocks(bits: &str) -> Vec<u8> {
    let plan = SamplePlan {
        size: [16, 8],
        sampling: &[0x11],
        scans: &[(&[0], 0, 63, 0)],
        ..BASELINE
    };
    let bits = bits.replace(' ', "");
    let byte = |at: usize| u8::from_str_radix(&bits[at..at + 8], 2).unwrap();
    let mut file = plan.segments();
    let end = file.len() - 3;
    file.splice(end..end, (0..bits.len()).step_by(8).map(byte));
    file
}

#[test]
fn only_the_writers_own_bits_are_accepted() {
    // In both tables, the symbols 0 to 5 are their own three bits.
    for (bits, accepted) in [
        ("010 01 001 1 000  000 000 111111", true),
        ("010 01 001 1 000  000 000 000000", true),
        ("010 01 001 1 000  000 000 110111", false),
        ("010 01 001 1 000  000 000 111111 00000000", false),
        ("010 01 001 1 000  000 0", false),
    ] {
        assert_eq!(
            comes_back(&two_blocks(bits), Strength::Fast),
            accepted,
            "{bits}"
        );
    }
}

#[test]
fn measuring_finds_the_end() {
    for file in samples() {
        let longer = [&file[..], &[0xff, EOI, 7]].concat();
        assert_eq!(measure(&longer), Measured::Whole(file.len()));
        assert!(encode(&longer, Strength::Fast).is_none());
        assert!((3..file.len()).all(|len| measure(&file[..len]) == Measured::Cut));
    }
}

#[test]
fn a_huge_claim_is_refused_at_once() {
    let plain = SamplePlan {
        size: [65_535; 2],
        ..BASELINE
    }
    .segments();
    assert_eq!(measure(&plain), Measured::Nothing);
    assert!(encode(&plain, Strength::Best).is_none());
    assert_eq!(
        decode(&plain, &[0; 12], &mut [0; 4096]),
        Err(Fault::Invalid("a JPEG is outside the limits"))
    );
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    let at = roll(random, bytes.len() as u32) as usize;
    match roll(random, 8) {
        0 => bytes.insert(at, roll(random, 256) as u8),
        1 => drop(bytes.remove(at)),
        2 => bytes[at] = [0, 0xff][roll(random, 2) as usize],
        _ => bytes[at] ^= 1 << roll(random, 8),
    }
}

#[test]
fn a_mutated_file_comes_back_or_is_left_alone() {
    let mut random = Rng(1);
    for file in samples() {
        for _ in 0..400 {
            let mut file = file.clone();
            mutate(&mut file, &mut random);
            if comes_back(&file, Strength::Fast) {
                assert_eq!(measure(&file), Measured::Whole(file.len()));
            }
        }
    }
}

#[test]
fn damage_never_panics_the_decoder() {
    let mut random = Rng(2);
    for (file, strength) in samples()
        .iter()
        .flat_map(|file| STRENGTHS.map(|each| (file, each)))
    {
        let good = encode(file, strength).unwrap();
        for round in 0..40 {
            let (mut plain, mut coded) = (good.plain.clone(), good.coded.clone());
            mutate(
                if round % 4 == 0 {
                    &mut plain
                } else {
                    &mut coded
                },
                &mut random,
            );
            let _ = decode(&plain, &coded, &mut vec![0; file.len()]);
        }
        for len in [0, file.len() - 1, file.len() + 1] {
            assert!(decode(&good.plain, &good.coded, &mut vec![0; len]).is_err());
        }
    }
}

#[test]
fn noise_decodes_alike_on_every_cpu_even_with_the_largest_quantisers() {
    fn check<T: cues::Statistics>(layout: &JpegLayout, noise: &[u8], new: impl Fn() -> T) {
        let mut streams = Vec::new();
        (0..3).for_each(|turn| crate::codec::varint::put_counted(&mut streams, &noise[turn..]));
        let [chosen, portable] = [false, true].map(|portable| {
            let mut band = Band::default();
            band.reset(layout, 0..layout.mcu_rows).unwrap();
            let stride = layout.components[0].stride;
            let kernel = CodeBand {
                walk: &mut BlockWalk::new(layout, 0, 0..stride).unwrap(),
                statistics: &mut new(),
                coder: &mut SymbolDecoder::take(&mut &streams[..]).unwrap(),
                band: StripBand {
                    rows: band.planes[0].chunks_exact_mut(stride).collect(),
                    before: None,
                    is_first: true,
                },
            };
            if portable {
                kernel.run(Portable)
            } else {
                simd::run(kernel)
            }
            band.planes[0]
                .iter()
                .map(|block| block.0)
                .collect::<Vec<_>>()
        });
        assert!(chosen == portable);
    }
    let plain = SamplePlan {
        size: [160, 160],
        ..BASELINE
    }
    .segments();
    let (mut layout, mut random) = (JpegLayout::parse(&plain).unwrap(), Rng(3));
    for (quantisers, least) in [([255; 64], 0), ([255; 64], 255), ([1; 64], 254)] {
        layout.components[0].quantisers = quantisers;
        let noise: Vec<_> = (0..40_000)
            .map(|_| (least + roll(&mut random, 256 - least)) as u8)
            .collect();
        check(&layout, &noise, || fast::FastStatistics::new().unwrap());
        check(&layout, &noise, || best::BestStatistics::new(20).unwrap());
    }
}
