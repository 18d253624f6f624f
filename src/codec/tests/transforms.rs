//! `btree`, `rows`, `words` and `zstd`: what each is for, and input that is nearly what it expects.

use super::{packed, size_without};
use crate::codec::decode::undo;
use crate::codec::encode::run;
use crate::codec::output::StageOutcome::Applied;
use crate::codec::{ChainStep, Recipe, Stage, zstd};
use crate::rng::Rng;

/// The stage's step, aside and stream for `data`, if it takes it. They are checked to come back.
fn applied(stage: Stage, data: &[u8]) -> Option<(ChainStep, Vec<u8>, Vec<u8>)> {
    let outcome = run(stage, data.to_vec(), &Recipe::level(5), true, data.len());
    let Applied(output) = outcome.unwrap() else {
        return None;
    };
    let step = ChainStep {
        stage,
        input_len: data.len() as u32,
        aside_len: output.aside.len() as u32,
        parameters: output.parameters,
    };
    let back = undo(&step, &output.aside, output.stream.as_slice().into());
    assert!(back.as_deref() == Ok(data), "{stage:?}");
    Some((step, output.aside, output.stream))
}

fn kinds(rng: &mut Rng) -> [(Stage, Vec<u8>); 4] {
    [
        (Stage::Btree, rng.database(30_000)),
        (Stage::Rows, rng.table(20_000)),
        (Stage::Words, rng.prose(270_000)),
        (Stage::Zstd, rng.medley(1000)),
    ]
}

#[test]
fn pages_and_rows_are_found_inside_other_data_and_pay() {
    let mut rng = Rng(1);
    for (stage, kind) in [
        (Stage::Btree, rng.database(200_000)),
        (Stage::Rows, rng.table(200_000)),
    ] {
        let data = [rng.prose(1501), kind[777..].to_vec(), rng.x86(700)].concat();
        let (with, without) = (size_without(&data, None), size_without(&data, Some(stage)));
        assert!(with * 100 < without * 80, "{stage:?}: {with}, {without}");
    }
}

#[test]
fn pages_are_found_although_each_has_free_blocks_and_fragments() {
    let mut data = Rng(9).database(20_000);
    for page in data.chunks_mut(1024) {
        (page[1], page[2], page[7]) = (3, 200, 5);
    }
    let (_, _, stream) = applied(Stage::Btree, &data).unwrap();
    assert!(stream.len() < data.len() * 8 / 10);
}

#[test]
fn words_shorten_text_in_any_script() {
    let latin = Rng(2).prose(300_000);
    let written_from = |first: u32, space: &str| -> Vec<u8> {
        let letter = |&byte: &u8| match byte {
            b' ' => space.to_owned(),
            _ => char::from_u32(first + u32::from(byte % 32)).unwrap().into(),
        };
        latin.iter().map(letter).collect::<String>().into_bytes()
    };
    for text in [written_from(0x430, " "), written_from(0x4e00, ""), latin] {
        let (_, _, stream) = applied(Stage::Words, &text).unwrap();
        assert!(stream.len() * 100 < text.len() * 55, "{}", stream.len());
    }
}

#[test]
fn other_data_is_left_alone() {
    let mut rng = Rng(3);
    let len = 300_000;
    for data in [
        rng.bytes(len),
        rng.x86(len),
        rng.letters(b"ACGT", len),
        rng.base64(len),
        vec![b' '; len],
    ] {
        for stage in [Stage::Btree, Stage::Rows, Stage::Words] {
            assert!(applied(stage, &data).is_none(), "{stage:?}");
        }
    }
}

/// `btree` and `rows` check themselves, and assert that in a debug build.
#[test]
fn changed_and_cut_input_comes_back() {
    let mut rng = Rng(4);
    for (stage, good) in kinds(&mut rng) {
        let rounds = if stage == Stage::Words { 20 } else { 400 };
        let taken = (0..rounds).filter(|round| {
            let mut data = good[rng.below(600)..good.len() - rng.below(600)].to_vec();
            for _ in 0..round % 40 * 3 {
                let at = rng.below(data.len());
                data[at] = match rng.below(4) {
                    0 => rng.letters(b"\n\r\0\x01\x80\xfc\xfd\xff09Af ", 1)[0],
                    1 => data[at].wrapping_add(1),
                    _ => rng.word() as u8,
                };
            }
            applied(stage, &data).is_some()
        });
        assert!(taken.count() > rounds / 2, "{stage:?}");
    }
}

#[test]
fn lines_of_any_shape_come_back() {
    let mut rng = Rng(5);
    let mut taken = 0;
    for round in 0..600 {
        let len = [3, 20, 700][round % 3];
        let mut line = rng.letters(b"0099aFf ,\xc3\r", len);
        let mut data = Vec::new();
        for _ in 0..30 {
            let at = rng.below(line.len());
            match rng.below(4) {
                0 => line.insert(at, rng.letters(b"0 \n", 1)[0]),
                1 if line.len() > 1 => drop(line.remove(at)),
                _ => line[at] = line[at].wrapping_add(1),
            }
            data.extend([&line[..], b"\n"].concat());
        }
        data.truncate(data.len() - round % 2);
        taken += usize::from(applied(Stage::Rows, &data).is_some());
    }
    assert!(taken > 150, "{taken}");
}

#[test]
fn damaged_steps_fail_or_keep_their_length() {
    let mut rng = Rng(6);
    for (stage, data) in kinds(&mut rng) {
        let (step, aside, stream) = applied(stage, &data).unwrap();
        let refused = (0..500).filter(|round| {
            let (mut aside, mut stream) = (aside.clone(), stream.clone());
            let part = match round % 3 {
                0 if !aside.is_empty() => &mut aside,
                _ => &mut stream,
            };
            let at = rng.below(part.len());
            match round % 7 {
                0 => part.truncate(at),
                _ => part[at] = (rng.word() as u8) >> rng.below(8),
            }
            let result = undo(&step, &aside, stream.into());
            result
                .inspect(|back| assert_eq!(back.len(), data.len()))
                .is_err()
        });
        assert!(refused.count() > 50, "{stage:?}");
    }
}

#[test]
fn the_decoder_in_rust_reads_what_the_reference_writes() {
    let mut rng = Rng(7);
    for data in [
        vec![0; 100],
        rng.prose(300),
        rng.medley(30_000),
        vec![7; 3 << 20],
    ] {
        let (mut frame, mut back) = (zstd::encode(&data), vec![0; data.len()]);
        assert_eq!(zstd::decode_in_rust(&frame, &mut back), Some(()));
        assert!(back == data);
        assert_eq!(zstd::decode_in_rust(&frame, &mut back[1..]), None);
        frame.push(0);
        assert_eq!(zstd::decode_in_rust(&frame, &mut back), None);
        assert!(zstd::decode(&frame, &mut back).is_err());
    }
}

#[test]
fn level_0_keeps_the_filters_and_sorts_nothing() {
    let mut rng = Rng(8);
    let stages = |data: &[u8]| -> Vec<Stage> {
        let steps = packed(data, &Recipe::level(0)).steps;
        steps.iter().map(|step| step.stage).collect()
    };
    assert_eq!(stages(&rng.prose(100_000)), [Stage::Zstd]);
    assert_eq!(stages(&rng.x86(100_000)), [Stage::Filter, Stage::Zstd]);
    assert!(stages(&rng.strains(50_000).concat()).contains(&Stage::Sieve));
    assert_eq!(stages(&rng.bytes(100_000)), []);
}
