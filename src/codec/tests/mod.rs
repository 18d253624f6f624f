//! The tuned stages: round trips, plain twins, what each is for, and damaged input.

mod database;
mod samples;
mod table;
mod transforms;

use super::output::StageOutcome::Applied;
use super::{
    ChainStep, Coded, Recipe, Stage, bwt, decode, encode, filter, mix, ranks, repeats, sieve,
};
use crate::rng::Rng;
use crate::simd::{self, Kernel, Portable};
use samples::{fibonacci, lines};

/// Runs each stage by itself, even where a chain would have stored the block.
fn each_stage_round_trips(data: &[u8]) {
    let (tuning, len) = (Recipe::level(1).tuning(true), data.len());
    if let Applied(out) = filter::encode(data.to_vec()) {
        assert!(filter::decode(out.stream, &out.aside, len).unwrap() == data);
    }
    if let Applied(out) = repeats::encode(data.to_vec(), &tuning) {
        assert!(repeats::decode(&out.stream, &out.aside, len).unwrap() == data);
    }
    if let Ok(Applied(out)) = sieve::encode(data.to_vec(), &tuning) {
        assert!(sieve::decode(&out.stream, &out.aside, len).unwrap() == data);
    }
    if data.is_empty() {
        return;
    }
    for parts in [1, 3] {
        let out = bwt::encode(data.to_vec(), parts).unwrap();
        assert!(bwt::decode(out.stream, &out.aside, &out.parameters.numbers).unwrap() == data);
    }
    let mut back = vec![0; len];
    ranks::decode(&ranks::encode(data), &mut back).unwrap();
    assert!(back == data);
    back.fill(0);
    ranks::runs::decode(&ranks::runs::encode(data), &mut back).unwrap();
    assert!(back == data);
    back.fill(0);
    mix::decode(&mix::encode(data), &mut back).unwrap();
    assert!(back == data);
}

fn packed(data: &[u8], recipe: &Recipe) -> Coded {
    let coded = encode(data.to_vec(), recipe, true).unwrap();
    assert!(decode(&coded.steps, &coded.payload, data.len()).unwrap() == data);
    coded
}

fn size_without(data: &[u8], left_out: Option<Stage>) -> usize {
    let mut recipe = Recipe::level(5);
    recipe.stages.retain(|&stage| Some(stage) != left_out);
    packed(data, &recipe).payload.len()
}

#[test]
fn every_length_to_300_round_trips() {
    let mut rng = Rng(1);
    for len in 0..=300 {
        for data in [
            rng.bytes(len),
            rng.letters(b"ab", len),
            vec![len as u8; len],
        ] {
            each_stage_round_trips(&data);
            packed(&data, &Recipe::level(5));
        }
    }
}

#[test]
fn lengths_around_batches_and_strides_round_trip() {
    let mut rng = Rng(2);
    for edge in [512, 1024, 4096, 1 << 15, 1 << 16] {
        for len in edge - 1..=edge + 1 {
            each_stage_round_trips(&rng.prose(len));
            each_stage_round_trips(&rng.letters(b"ACGT", len));
        }
    }
}

#[test]
fn every_kind_of_data_round_trips() {
    for seed in 0..6 {
        let data = Rng(seed).medley(3000 + 3500 * seed as usize);
        each_stage_round_trips(&data);
        packed(&data, &Recipe::level([1, 5, 9][seed as usize % 3]));
    }
}

#[test]
fn periodic_data_is_hardly_sorted_at_all() {
    let len = 400_000;
    let periods = [1, 2, 3, 7, 31, 33, 255, 1000].map(|period| Rng(3).bytes(period));
    let cycles = periods
        .iter()
        .map(|unit| unit.iter().copied().cycle().take(len).collect());
    for data in cycles.chain([fibonacci(len)]) {
        each_stage_round_trips(&data[..20_000]);
        let coded = packed(&data, &Recipe::level(5));
        let sorted = coded.steps.iter().find(|step| step.stage == Stage::Bwt);
        assert!(sorted.is_none_or(|step| (step.input_len as usize) < len / 20));
    }
}

#[test]
fn a_lone_block_is_shared_between_parts_and_segments() {
    let coded = packed(
        &Rng(4).prose(6_400_000),
        &Recipe::level(5).with_stages(vec![Stage::Bwt, Stage::Ranks]),
    );
    let asides: usize = coded.steps.iter().map(|step| step.aside_len as usize).sum();
    let (more_parts, more_segments) = (coded.payload[asides - 2], coded.payload[asides]);
    assert_eq!((more_parts, more_segments), (1, 3));
}

#[test]
fn parts_are_large_only_where_they_have_much_in_common() {
    let parts = |data: &[u8]| {
        let coded = packed(
            data,
            &Recipe::level(5).with_stages(vec![Stage::Bwt, Stage::Ranks]),
        );
        coded.payload[0] + 1
    };
    let len = 2_900_000;
    let unlike = [1, 2, 3].map(|seed| Rng(seed).prose(len)).concat();
    assert_eq!((parts(&Rng(1).prose(3 * len)), parts(&unlike)), (2, 4));
}

#[test]
fn two_segments_are_decoded_in_step_whatever_their_lengths() {
    let mut rng = Rng(13);
    let (short, long) = (rng.prose(700), [rng.bytes(5000), vec![1; 999]].concat());
    for pair in [[&short, &long], [&long, &short]] {
        let codes = pair.map(|data| ranks::encode(data));
        let [mut a, mut b] = pair.map(|data| vec![0; data.len()]);
        ranks::decode_two([(&codes[0], &mut a), (&codes[1], &mut b)]).unwrap();
        assert!([&a, &b] == pair);
    }
}

#[test]
fn the_inverse_counts_past_24_bits() {
    let mut data = vec![7; (1 << 24) + 70_000];
    data[100..2100].copy_from_slice(&Rng(5).bytes(2000));
    let out = bwt::encode(data.clone(), 1).unwrap();
    assert!(bwt::decode(out.stream, &out.aside, &out.parameters.numbers).unwrap() == data);
}

#[test]
fn the_transform_is_that_of_plainly_sorted_suffixes() {
    let data = Rng(6).prose(70_000);
    let mut rows: Vec<usize> = (0..=data.len()).collect();
    rows.sort_by_key(|&start| &data[start..]);
    let column: Vec<u8> = rows
        .iter()
        .filter(|&&at| at > 0)
        .map(|&at| data[at - 1])
        .collect();
    let row_of = |start| rows.iter().position(|&at| at == start).unwrap() as u32;
    let out = bwt::encode(data.clone(), 1).unwrap();
    assert!(out.stream == column);
    assert_eq!(out.parameters.numbers, [0, 1 << 15, 1 << 16].map(row_of));
}

#[test]
fn the_portable_path_writes_and_reads_the_same_bytes() {
    let data = bwt::encode(Rng(7).medley(9000), 1).unwrap().stream;
    let mut back = vec![0; data.len()];
    let code = ranks::RanksEncoder(&data).run(Portable);
    assert!(code == simd::run(ranks::RanksEncoder(&data)));
    ranks::RanksDecoder {
        code: &code,
        out: &mut back,
    }
    .run(Portable)
    .unwrap();
    assert!(back == data);
    back.fill(0);
    let code = mix::MixEncoder(&data).run(Portable);
    assert!(code == simd::run(mix::MixEncoder(&data)));
    mix::MixDecoder {
        code: &code,
        out: &mut back,
    }
    .run(Portable);
    assert!(back == data);
}

#[test]
fn filters_are_reversible_on_any_bytes() {
    let mut rng = Rng(8);
    // Dense in opcodes and in the bytes of near offsets, so that instructions overlap.
    let traps = b"\xe8\xe8\x8b\x8d\x05\x00\x00\xff\xff\x03\xfc\x94\x97\x90\xf0";
    for round in 0..1500 {
        let len = 64 + rng.below(400);
        let data = match round % 4 {
            0 => rng.bytes(len),
            1 => lines(
                &rng.base64(len),
                1 + round % 41,
                [&b"\n"[..], b"\r\n"][round / 4 % 2],
            ),
            _ => rng.letters(traps, len),
        };
        filter::assert_reversible(&data, rng.below(3) * rng.below(9), rng.below(5000));
    }
    filter::assert_reversible(&rng.letters(traps, 100_000), 3, 2);
}

#[test]
fn each_filter_is_found_inside_other_data_and_pays() {
    let mut rng = Rng(9);
    let fasta = rng
        .strains(30_000)
        .map(|strain| lines(&strain, 70, b"\n"))
        .concat();
    let kinds = [
        ("x86", rng.x86(80_000), 75),
        ("arm64", rng.arm64(80_000), 60),
        ("records", rng.records(80_000), 75),
        ("fasta", fasta, 60),
        ("base64", lines(&rng.base64(80_000), 76, b"\r\n"), 98),
    ];
    for (name, kind, percent) in kinds {
        let data = [rng.prose(1501), kind, rng.prose(700)].concat();
        let (with, without) = (
            size_without(&data, None),
            size_without(&data, Some(Stage::Filter)),
        );
        assert!(
            with * 100 < without * percent,
            "{name}: {with} bytes against {without}"
        );
    }
}

#[test]
fn related_genomes_cost_little_more_than_one() {
    let strains = Rng(10).strains(100_000).concat();
    assert!(size_without(&strains, None) < 100_000 / 4 * 115 / 100);
}

#[test]
fn noise_is_stored_or_set_aside() {
    let mut rng = Rng(11);
    for level in [1, 9] {
        let noise = rng.bytes(300_000);
        assert!(packed(&noise, &Recipe::level(level)).steps.is_empty());
        let coded = packed(&[rng.prose(20_000), noise].concat(), &Recipe::level(level));
        assert!(coded.steps[coded.steps.len() - 1].input_len < 60_000);
    }
}

#[test]
fn damaged_blocks_fail_or_keep_their_length() {
    let mut rng = Rng(12);
    let data = rng.medley(7000);
    let tuned = [
        Stage::Filter,
        Stage::Repeats,
        Stage::Sieve,
        Stage::Bwt,
        Stage::Ranks,
        Stage::Mix,
        Stage::Runs,
    ];
    for stage in tuned {
        let data = if stage == Stage::Mix {
            &rng.prose(2000)
        } else {
            &data
        };
        // A stage that shrinks nothing needs a coder after it, or the block is stored.
        let recipe = Recipe::level(5).with_stages(vec![stage, Stage::Ranks]);
        let good = packed(data, &recipe);
        assert_eq!(good.steps[0].stage, stage);
        let mut refused = 0;
        for round in 0..120 {
            let Coded {
                mut steps,
                mut payload,
            } = good.clone();
            let ChainStep {
                aside_len,
                parameters,
                ..
            } = &mut steps[0];
            let front = (*aside_len as usize + 40).min(payload.len());
            match round % 6 {
                0 => payload.truncate(rng.below(payload.len())),
                1 => *aside_len = rng.below(front) as u32,
                2 => parameters
                    .numbers
                    .iter_mut()
                    .for_each(|row| *row = rng.below(2 * data.len()) as u32),
                _ => payload[rng.below(front)] = rng.below(256) as u8,
            }
            match decode(&steps, &payload, data.len()) {
                Ok(bytes) => assert_eq!(bytes.len(), data.len()),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 0, "{stage:?}");
    }
}
