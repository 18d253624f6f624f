//! Damage never turns into wrong bytes: a repair that reports success gives the original, and each
//! way of reading gives the original's entries or says that it cannot.
//!
//! The first byte chooses one of a few valid archives, plain or protected, and the second a way to
//! read it. The rest is damage.

use std::sync::LazyLock;

use bsar::{Header, Kind, WriteOptions, Writer, fuzzing};

use crate::reading::{self, Bytes, Items, options, piped, seekable};
use crate::rng::Rng;
use crate::script::Script;
use crate::{damage, writing};

/// More damage than this leaves nothing to repair.
const MAX_PIECES: usize = 8;

static ORIGINALS: LazyLock<Vec<(Bytes, Items)>> = LazyLock::new(|| {
    let written = |(options, seed)| {
        let script = writing::sample(options, &[], &mut Rng(seed));
        writing::write(Script(&script)).0
    };
    // The choices are for level, block size, solid, Hamming, protection and size hint.
    let options = [
        [0, 0, 0, 0, 0, 0],
        [0, 1, 0, 3, 0, 0],
        [0, 1, 1, 1, 0, 0],
        [0, 2, 0, 5, 0, 0],
        [0, 0, 0, 0, 1, 0],
        [0, 1, 0, 1, 2, 0],
        [0, 2, 1, 4, 2, 0],
    ];
    let mut files: Vec<_> = options.into_iter().zip(0..).map(written).collect();
    // Archives inside archives, and one that is long enough for two groups of wide pages.
    let nested = stored("plain", &[&files[0], &files[4]], 1000);
    let protected = fuzzing::protect(&stored("paged", &[&files[1], &files[5]], 1000), 30);
    let long = fuzzing::protect(&stored("long", &[&Rng(9).bytes(400_000)], 1 << 16), 10);
    files.extend([nested, protected, long]);
    let read = |file: Vec<u8>| {
        let bytes = Bytes::from(file);
        let items = reading::members(&bytes).items;
        assert!(!items.is_empty());
        (bytes, items)
    };
    files.into_iter().map(read).collect()
});

fn stored(name: &str, files: &[&[u8]], block_size: u64) -> Vec<u8> {
    let options = WriteOptions::new().method(fuzzing::chain(&[]));
    let mut writer = Writer::new(Vec::new(), &options.block_size(block_size)).unwrap();
    for (index, &file) in files.iter().enumerate() {
        let header = Header::new(format!("{name}{index}"), Kind::File);
        writer.add_file(&header, file).unwrap();
    }
    writer.finish().unwrap().0
}

pub fn check(input: &[u8]) {
    let mut script = Script(input);
    let index = usize::from(script.byte()) % ORIGINALS.len();
    let way = usize::from(script.byte()) % (reading::WAYS.len() + 2);
    let (original, truth) = &ORIGINALS[index];
    let foreign = &ORIGINALS[(index + 1) % ORIGINALS.len()].0;
    let mut file = original.to_vec();
    for _ in 0..MAX_PIECES {
        if !script.0.is_empty() {
            damage::apply(&mut file, foreign, &mut script);
        }
    }
    let file = Bytes::from(file);

    let mut output = Vec::new();
    let mended = bsar::repair(seekable(&file), &mut output, &options());
    let repaired = mended.as_ref().is_ok_and(|it| it.is_repairable());
    if repaired {
        assert!(output[..] == original[..], "repair gave other bytes");
    } else if mended.is_ok() {
        assert!(output.is_empty(), "a failed repair wrote something");
    }
    // Healing is slow, so each input is read in just one more way.
    match reading::WAYS.get(way) {
        Some(&(way @ "salvage", read)) if repaired => read(&file).assert_whole(truth, way),
        Some(&(way, read)) => read(&file).assert_honest(truth, way),
        None => {
            let report = bsar::verify([seekable, piped][way % 2](&file), &options());
            let intact = report.as_ref().is_ok_and(|it| it.is_intact());
            assert_eq!(intact, file == *original, "{report:?}");
            let promised = report.as_ref().is_ok_and(|it| it.is_repairable());
            assert!(
                !promised || repaired,
                "verify promised a repair: {mended:?}"
            );
        }
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut rng = Rng(1);
    let mut seeds = Vec::new();
    for index in 0..ORIGINALS.len() as u8 {
        seeds.push(vec![index, 4 + index % 2]);
        let seed = |kind| [vec![index, index + kind], damage::sample(kind, &mut rng)].concat();
        seeds.extend((0..damage::KINDS).map(seed));
    }
    seeds
}
