//! Files that are compressed already come out smaller, and come back the same.

use std::io::Write;

use super::support::*;
use bsar::{Archive, Part, WriteOptions};
use flate2::Compression;
use flate2::write::GzEncoder;

/// Seeded lines of a log.
fn log(seed: u64, len: usize) -> Vec<u8> {
    let fields = noise(seed, len / 8);
    let line = |(time, it): (usize, &[u8])| {
        format!(
            "{time:07} host{} GET /page/{} status {}\n",
            it[0] % 9,
            it[1],
            it[2] % 3
        )
        .into_bytes()
    };
    fields
        .chunks_exact(3)
        .enumerate()
        .flat_map(line)
        .take(len)
        .collect()
}

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(6));
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// A tone in 16-bit stereo, whose header claims `claimed` bytes.
fn wav(frames: u32, claimed: u32) -> Vec<u8> {
    let format = b"fmt \x10\0\0\0\x01\0\x02\0\x44\xac\0\0\x10\xb1\x02\0\x04\0\x10\0data";
    let mut file = [
        &b"RIFF"[..],
        &claimed.saturating_add(36).to_le_bytes(),
        b"WAVE",
        format,
        &claimed.to_le_bytes(),
    ]
    .concat();
    for (time, hiss) in noise(1, frames as usize).into_iter().enumerate() {
        let sample = ((time as f64 / 23.7).sin() * 9000.0) as i16 + i16::from(hiss % 8);
        file.extend([sample, sample / 2].map(i16::to_le_bytes).concat());
    }
    file
}

/// The recoders of each data block.
fn recoded(bytes: &[u8]) -> Vec<Vec<&'static str>> {
    let archive = Archive::from_bytes(bytes.to_vec()).unwrap();
    let blocks = archive.blocks().map(Result::unwrap);
    blocks
        .filter(|it| it.kind == Part::Data)
        .map(|it| it.recoded)
        .collect()
}

fn declares_recoding(bytes: &[u8]) -> bool {
    bytes[blocks(bytes)[0].1.clone()]
        .windows(10)
        .any(|it| it == b"\x01\x08recoding")
}

#[test]
fn only_the_higher_levels_recode_and_only_on_request() {
    let files = vec![
        ("log.gz".into(), gzip(&text(1, 100_000))),
        ("tone.wav".into(), wav(9000, 36_000)),
    ];
    let plain = pack(&files, &WriteOptions::new().recode(false));
    for level in 0..=9 {
        let bytes = pack(&files, &WriteOptions::new().level(level));
        assert_holds(&bytes, &files);
        assert_eq!(recoded(&bytes) == [["deflate", "pcm"]], level >= 4);
        assert_eq!(declares_recoding(&bytes), level >= 4);
        assert!(level < 4 || bytes.len() < plain.len() * 8 / 10);
    }
    let nothing_to_recode = pack(&self::files(4, 9000), &WriteOptions::new());
    for bytes in [plain, pack(&files, &stored(1 << 20)), nothing_to_recode] {
        assert!(recoded(&bytes).concat().is_empty() && !declares_recoding(&bytes));
    }
}

#[test]
fn a_stream_goes_on_over_many_blocks_that_stay_independent() {
    let half = [log(1, 2_000_000), noise(2, 1_100_000), log(3, 2_000_000)].concat();
    for content in [gzip(&half), wav(700_000, 2_800_000)] {
        let files = vec![
            ("before".into(), text(4, 300_000)),
            ("long".into(), content),
            ("after".into(), text(5, 99)),
        ];
        let good = pack(&files, &blocks_of(1 << 20));
        assert_holds(&good, &files);
        let used = recoded(&good);
        assert!(
            used.iter().filter(|it| !it.is_empty()).count() >= 3
                && !used[used.len() - 1].is_empty(),
            "{used:?}"
        );

        let first = blocks(&good)
            .into_iter()
            .find(|it| it.0 == Part::Data)
            .unwrap()
            .1;
        let salvaged = salvage(&zeroed(&good, first)).unwrap();
        assert_eq!(
            (salvaged.files.last(), salvaged.lost.len()),
            (files.last(), 2)
        );
    }
}

#[test]
fn a_piece_ends_with_its_file() {
    let whole = gzip(&text(1, 100_000));
    let files = vec![
        ("cut.gz".into(), whole[..whole.len() / 2].to_vec()),
        ("endless.wav".into(), wav(5000, u32::MAX)),
        ("whole.gz".into(), whole),
    ];
    let bytes = pack(&files, &WriteOptions::new());
    assert_holds(&bytes, &files);
    assert_eq!(recoded(&bytes), [["deflate", "pcm"]]);
}

#[test]
fn a_bomb_is_left_as_it_is() {
    let files = vec![("zeros.gz".into(), gzip(&vec![0; 40 << 20]))];
    let bytes = pack(&files, &WriteOptions::new());
    assert_holds(&bytes, &files);
    assert!(recoded(&bytes).concat().is_empty());
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_memory() {
    let files = vec![
        ("a.gz".into(), gzip(&text(1, 2_500_000))),
        ("b.wav".into(), wav(300_000, 1_200_000)),
    ];
    let on = |threads, options: WriteOptions| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(|| pack(&files, &options))
    };
    assert!(on(1, blocks_of(2 << 20).memory(1 << 20)) == on(3, blocks_of(2 << 20)));
}
