//! A disk can hold sectors of two versions of one archive. No reader takes them for one.

use super::support::*;
use bsar::{Input, WriteOptions};

struct Version {
    files: Files,
    bytes: Vec<u8>,
}

/// Two days of one folder: the same names and sizes, and other content from file `changed_from` on.
fn days(count: usize, len: usize, changed_from: usize, options: &WriteOptions) -> [Version; 2] {
    [0, 1000].map(|day| {
        let seed = |index: usize| (index + if index >= changed_from { day } else { 0 }) as u64;
        let files = (0..count).map(|it| (format!("f{it}"), noise(seed(it), len + it * 97)));
        let files = files.collect();
        let bytes = pack(&files, options);
        Version { files, bytes }
    })
}

fn archive_id(bytes: &[u8]) -> &[u8] {
    &bytes[19 + 6..][..4]
}

fn weaken(mut version: Version) -> Version {
    version.bytes = with_weak_id(version.bytes);
    assert_holds(&version.bytes, &version.files);
    version
}

/// Lays runs of sectors of one version over the other, and sometimes cuts the result.
fn splice(versions: &[Version; 2], sector: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng(seed);
    let (mut mixed, other) = (versions[0].bytes.clone(), &versions[1].bytes);
    let sectors = mixed.len().min(other.len()).div_ceil(sector);
    for _ in 0..1 + rng.below(3) {
        let (first, count) = (
            rng.below(sectors),
            [1, 1 + rng.below(sectors / 4), sectors][rng.below(3)],
        );
        let (first, last) = [(first, first + count), (0, first)][rng.below(4) / 3];
        let bytes = first * sector..(last * sector).min(mixed.len()).min(other.len());
        mixed[bytes.clone()].copy_from_slice(&other[bytes]);
    }
    if rng.below(3) == 0 {
        mixed.truncate(mixed.len() - rng.below(mixed.len() / 3) / [1, 200][rng.below(2)]);
    }
    mixed
}

/// Returns how many files salvage vouches for.
fn assert_never_mixed(mixed: &[u8], versions: &[Version; 2], seed: u64) -> usize {
    let salvaged = salvage(mixed).unwrap_or_else(|it| panic!("{seed}: salvage gives up: {it}"));
    let sure: Vec<_> = salvaged
        .files
        .iter()
        .filter(|it| !salvaged.doubted.contains(&it.0))
        .collect();
    for file in &sure {
        assert!(
            versions.iter().any(|it| it.files.contains(file)),
            "{seed}: {}",
            file.0
        );
    }
    let named = salvaged.files.len() + salvaged.lost.len();
    assert!(
        salvaged.names_lost || named == versions[0].files.len(),
        "{seed}"
    );

    let repaired = repair(seekable(mixed));
    assert!(
        repaired.is_empty() || versions.iter().any(|it| it.bytes == repaired),
        "{seed}"
    );
    let verdict = verify(seekable(mixed)).is_ok_and(|it| it.is_repairable());
    assert_eq!(verdict, !repaired.is_empty(), "{seed}");
    for input in INPUTS.map(|input| input(mixed)) {
        let must_read = verdict && !Input::is_stream(&input);
        match unpack(input) {
            Ok(read) => assert!(versions.iter().any(|it| it.files == read.files), "{seed}"),
            Err(error) => assert!(!must_read, "{seed}: {error}"),
        }
    }
    sure.len()
}

/// The repaired archive; empty if there is none, for whatever reason.
fn repair(input: Input) -> Vec<u8> {
    let mut repaired = Vec::new();
    let outcome = bsar::repair(input, &mut repaired, &bsar::ReadOptions::new());
    assert_eq!(
        outcome.is_ok_and(|it| it.is_repairable()),
        !repaired.is_empty()
    );
    repaired
}

fn try_splices(versions: &[Version; 2], sector: usize, seeds: u64) {
    let sure =
        (0..seeds).map(|seed| assert_never_mixed(&splice(versions, sector, seed), versions, seed));
    // Naming every file would be no achievement.
    assert!(sure.sum::<usize>() > seeds as usize * versions[0].files.len() / 4);
}

#[test]
fn small_archives_differ_in_their_ids() {
    let versions = days(12, 3000, 11, &stored(2500));
    assert_ne!(
        archive_id(&versions[0].bytes),
        archive_id(&versions[1].bytes)
    );
    assert!(pack(&versions[0].files, &stored(2500)) == versions[0].bytes);
    try_splices(&days(12, 3000, 2, &stored(2500)), 512, 400);
}

#[test]
fn archives_of_release_1_0_share_their_ids() {
    for changed_from in [0, 5] {
        let versions = days(12, 3000, changed_from, &stored(2500)).map(weaken);
        assert_eq!(
            archive_id(&versions[0].bytes),
            archive_id(&versions[1].bytes)
        );
        try_splices(&versions, 512, 400);
    }
}

#[test]
fn large_archives_are_told_apart_by_their_lineage() {
    let versions = days(24, 240_000, 16, &stored(200_000));
    assert_eq!(
        archive_id(&versions[0].bytes),
        archive_id(&versions[1].bytes)
    );
    try_splices(&versions, SECTOR, 60);
}

#[test]
fn one_stale_sector_is_healed_like_a_lost_one() {
    for changed_from in [0, 16] {
        let [new, old] = days(24, 240_000, changed_from, &stored(900_000));
        let starts = blocks(&new.bytes).into_iter().map(|it| it.1.start);
        let mut sectors: Vec<_> = starts
            .chain([new.bytes.len() - 1])
            .map(|it| it / SECTOR)
            .collect();
        sectors.dedup();
        for sector in sectors {
            let (mut bad, bytes) = (
                new.bytes.clone(),
                sector * SECTOR..new.bytes.len().min((sector + 1) * SECTOR),
            );
            bad[bytes.clone()].copy_from_slice(&old.bytes[bytes]);
            assert!(
                repair(seekable(&bad)) == new.bytes,
                "{changed_from}, {sector}"
            );
            assert!(
                unpack(seekable(&bad)).unwrap().files == new.files,
                "{changed_from}, {sector}"
            );
        }
    }
}

#[test]
fn a_small_archive_in_a_stale_sector_is_not_taken_for_the_file() {
    let one_file = |seed, len| vec![("f".to_owned(), noise(seed, len))];
    let (large, small) = (one_file(1, 4_000_000), one_file(2, 500_000));
    let stale = |bytes: &[u8], sector: usize, old: &[u8]| {
        let (mut bad, len) = (bytes.to_vec(), old.len().min(SECTOR));
        bad[sector * SECTOR..][..len].copy_from_slice(&old[..len]);
        bad
    };
    let [healing, unhealing] = [&large, &small].map(|it| pack(it, &stored(1 << 20)));
    for (len, share) in [(1500, 0.0), (1500, 50.0), (100_000, 10.0)] {
        let old = pack(&one_file(3, len), &stored(1 << 20).protect(share));
        let bad = stale(&healing, 0, &old);
        assert!(repair(seekable(&bad)) == healing, "{len}, {share}");
        assert!(unpack(seekable(&bad)).unwrap().files == large);
        assert!(!unpack(stream(&bad)).is_ok_and(|it| it.files != large));
        let bad = stale(&unhealing, 0, &old);
        assert!(unpack(seekable(&bad)).is_err() && unpack(stream(&bad)).is_err());
    }

    let old = pack(&one_file(3, 10), &stored(1 << 20));
    let cut = stale(&healing[..healing.len() - 10], 0, &old);
    assert!(unpack(seekable(&cut)).unwrap().files == large);
    let protected = pack(&large, &stored(1 << 20).protect(5.0));
    let bad = stale(&protected, protected.len() / SECTOR - 1, &old);
    assert!(unpack(stream(&bad)).unwrap().files == large);
}

#[test]
fn a_stored_piece_of_a_protected_archive_is_only_content() {
    let protected = pack(
        &vec![("r".into(), noise(1, 3_000_000))],
        &stored(4 << 20).protect(5.0),
    );
    let files = vec![
        ("a".into(), text(1, 6)),
        ("volume".into(), protected[1 << 20..2 << 20].to_vec()),
    ];
    let good = pack(&files, &stored(4 << 20));
    assert_holds(&good, &files);
    let cut = &good[..good.len() - 100];
    assert!(repair(seekable(cut)) == good);
    assert!(salvage(cut).unwrap().files == files);
}
