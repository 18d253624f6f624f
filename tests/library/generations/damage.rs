//! Generations on a disk that decays.

use bsar::{Doubt, Error, Part, WriteOptions};

use super::*;

/// Large enough for sector parity: a first generation, two tiny ones, and a larger one.
fn large(is_packed: bool, options: &WriteOptions) -> Backup {
    let content = noise(1, 3_600_000);
    let mut backup = match is_packed {
        true => Backup::packed(&vec![("large".into(), content.clone())], options),
        false => Backup::new(),
    };
    backup.add(&[("large", &content)], &[], options);
    backup.cost(&[("a", b"one")]);
    backup.cost(&[("a", b"two"), ("b", b"one")]);
    backup.cost(&[("c", &noise(2, 20_000))]);
    backup
}

#[track_caller]
fn assert_heals(backup: &Backup, damaged: &[u8], good: &[u8]) {
    let report = verify(seekable(damaged)).unwrap();
    assert!(!report.is_intact() && report.is_repairable(), "{report:?}");
    assert!(repair(seekable(damaged)) == good);
    assert!(scan(damaged, None).unwrap() == backup.newest());
    assert!(!open(damaged, None).unwrap().is_unfinished());
}

#[test]
fn any_flipped_bit_is_healed() {
    for is_packed in [false, true] {
        let backup = three(is_packed, &WriteOptions::new());
        let good = backup.bytes();
        for at in 0..good.len() {
            let mut damaged = good.clone();
            damaged[at] ^= 1 << (at % 8);
            assert_heals(&backup, &damaged, &good);
        }
    }
}

#[test]
fn a_lost_sector_is_healed_wherever_generations_meet() {
    for (is_packed, percent) in [(false, 0.0), (true, 0.0), (true, 5.0)] {
        let backup = large(is_packed, &WriteOptions::new().level(0).protect(percent));
        let good = backup.bytes();
        let starts = (backup.ends[0] - 5000..good.len() - 200).step_by(1500);
        for start in starts.chain([0, good.len() - 4096]) {
            let damaged = zeroed(&good, start..good.len().min(start + 4096));
            assert_heals(&backup, &damaged, &good);
        }
    }
}

#[test]
fn every_commit_record_can_be_made_again() {
    for is_packed in [false, true] {
        let mut backup = three(is_packed, &WriteOptions::new());
        let len = backup.bytes().len();
        backup.set(
            &[
                &backup.bytes()[..],
                &backup.bytes()[backup.ends[0]..][..200],
            ]
            .concat(),
        );
        backup.cost(&[("after a gap", b"x")]);
        backup.cost(&[("last", b"y")]);
        let (good, ends) = (backup.bytes(), &backup.ends[usize::from(is_packed)..]);
        assert!(good.len() > len + 200);
        for lost in 1..1u32 << ends.len() {
            let mut damaged = good.clone();
            let chosen = (0..ends.len()).filter(|at| lost >> at & 1 == 1);
            chosen.for_each(|at| damaged[ends[at] - 61..ends[at]].fill(0xaa));
            assert_heals(&backup, &damaged, &good);
            backup.assert_reads(&damaged);
        }
    }
}

#[test]
fn bytes_that_are_cut_out_or_put_in_are_healed_by_protection() {
    for is_packed in [false, true] {
        let options = WriteOptions::new().protect(30.0);
        let mut backup = three(is_packed, &options);
        backup.cost(&[("large", &noise(1, 50_000))]);
        backup.cost(&[("small", b"x")]);
        let good = backup.bytes();
        for at in [700, backup.ends[2] + 9000] {
            assert_heals(&backup, &[&good[..at], &good[at + 30..]].concat(), &good);
            assert_heals(
                &backup,
                &[&good[..at], &[7; 30], &good[at..]].concat(),
                &good,
            );
        }
    }
}

#[test]
fn a_writer_builds_on_a_generation_whose_end_is_damaged() {
    let mut backup = large(false, &WriteOptions::new().level(0));
    let good = backup.bytes();
    backup.set(&zeroed(&good, good.len() - 3000..good.len()));
    backup.cost(&[("d", b"more")]);
    assert_eq!(backup.states.len(), 5);
    backup.set(&repair(seekable(&backup.bytes())));
    assert!(backup.bytes().starts_with(&good));
    backup.assert_intact();
}

#[test]
fn a_loss_is_named_by_file_and_generation_and_nothing_new_builds_on_it() {
    let (mut backup, [a, b]) = (Backup::new(), [1, 2].map(|seed| noise(seed, 50_000)));
    backup.add(
        &[("a", &a), ("b", &b)],
        &[],
        &WriteOptions::new().solid(false),
    );
    backup.cost(&[("copy", &a)]);
    backup.add(&[], &["a", "copy"], &WriteOptions::new());
    backup.cost(&[("a", &a)]);
    backup.set(&zeroed(&backup.bytes(), 9000..19_000));

    let report = verify(seekable(&backup.bytes())).unwrap();
    let lost = Vec::from_iter(report.lost.iter().map(|it| it.name()).zip(&report.lost_in));
    assert_eq!(
        lost,
        [(&b"a"[..], &vec![1..=2, 4..=4]), (b"copy", &vec![2..=2])]
    );
    assert_eq!(
        (report.damage[0].part, report.damage[0].generation),
        (Part::Data, Some(1))
    );
    assert!(scan(&backup.bytes(), Some(3)).unwrap() == backup.states[&3]);
    assert!(scan(&backup.bytes(), None).unwrap_err().is_damage());
    assert_eq!(salvage(&backup.bytes()).unwrap().lost, ["a"]);

    assert!(backup.cost(&[("a", &a), ("b", &b)]) > 50_000);
    assert!(backup.cost(&[("again", &a)]) < 1000);
    assert!(scan(&backup.bytes(), None).unwrap() == backup.newest());
}

#[test]
fn generations_after_lost_entries_are_never_passed_off_as_whole() {
    for is_packed in [false, true] {
        let backup = three(is_packed, &WriteOptions::new());
        let (good, ends) = (backup.bytes(), &backup.ends);
        let without = [&good[..ends[0]], &good[ends[1]..]].concat();
        for damaged in [
            zeroed(&good, ends[0]..ends[1]),
            zeroed(&good, ends[0]..ends[1] - 61),
            without,
        ] {
            assert!(matches!(open(&damaged, None), Err(Error::Damaged { .. })));
            assert!(scan(&damaged, Some(1)).unwrap() == backup.states[&1]);
            let report = verify(seekable(&damaged)).unwrap();
            assert!(report.names_lost && report.names_lost_in.iter().any(|it| it.contains(&3)));
            assert!(repair(seekable(&damaged)).is_empty());

            let options = ReadOptions::new();
            let saved = Scan::salvage(seekable(&damaged), &options, |_| Select::Content).unwrap();
            assert_eq!(
                saved.doubt(&open(&good, Some(1)).unwrap().entry(0).unwrap()),
                Some(Doubt::Disputed)
            );
            let saved = drain(saved).unwrap();
            assert!(saved.names_lost && saved.files.contains(&("new".into(), noise(8, 300))));
            assert_eq!(saved.doubted.len(), 3);
        }
    }
}

#[test]
fn a_generation_of_another_copy_is_not_taken_for_this_ones() {
    let [ours, theirs] = [1, 2].map(|seed| {
        let mut backup = Backup::packed(&files(2, 100), &WriteOptions::new());
        backup.cost(&[("a", &noise(seed, 5000))]);
        backup.cost(&[("b", &noise(seed, 5000))]);
        backup
    });
    let mixed = [
        &theirs.bytes()[..theirs.ends[1]],
        &ours.bytes()[ours.ends[1]..],
    ]
    .concat();
    assert!(scan(&mixed, None).unwrap_err().is_damage());
    assert!(!verify(seekable(&mixed)).unwrap().is_repairable());
    assert_eq!(salvage(&mixed).unwrap().lost, ["b"]);
}

#[test]
fn two_archives_in_one_file_are_refused() {
    let all = [
        three(false, &WriteOptions::new()).bytes(),
        three(true, &WriteOptions::new()).bytes(),
        pack(&files(2, 9), &WriteOptions::new()),
    ];
    for (first, second) in all
        .iter()
        .flat_map(|first| all.iter().map(move |second| (first, second)))
    {
        let joined = [&first[..], second].concat();
        for input in INPUTS {
            assert!(unpack(input(&joined)).is_err());
            assert!(!verify(input(&joined)).is_ok_and(|it| it.is_repairable()));
        }
    }
}

#[test]
fn heavy_damage_never_gives_wrong_bytes() {
    let mut rng = Rng(1);
    for round in 0..1500 {
        let backup = three(
            round % 2 == 0,
            &WriteOptions::new().protect([0.0, 0.0, 50.0][round % 3]),
        );
        let (good, mut damaged) = (backup.bytes(), backup.bytes());
        for _ in 0..1 + rng.below(3) {
            let start = rng.below(damaged.len());
            let range = start..damaged.len().min(start + 1 + rng.below(400));
            let with = match rng.below(4) {
                0 => Vec::new(),
                1 => vec![0; range.len()],
                2 => good[rng.below(good.len() - range.len())..][..range.len()].to_vec(),
                _ => rng.bytes(range.len()),
            };
            damaged.splice(range, with);
        }
        for generation in [None, Some(1), Some(2), Some(3)] {
            if let (Ok(archive), Ok(state)) =
                (open(&damaged, generation), scan(&damaged, generation))
            {
                assert!(state == backup.states[&archive.generation()], "{round}");
                let is_quiet = !archive.is_unfinished() && archive.healed().is_empty();
                assert!(
                    !is_quiet
                        || archive.generation() == generation.unwrap_or(3)
                        || good.starts_with(&damaged),
                    "{round}"
                );
            }
        }
        let mut repaired = Vec::new();
        if let Ok(report) = bsar::repair(seekable(&damaged), &mut repaired, &ReadOptions::new()) {
            let is_whole = report.is_repairable() && report.generations == 3;
            assert!(!is_whole || repaired.starts_with(&good), "{round}");
        }
    }
}

#[test]
fn a_lost_seam_and_a_lost_end_do_not_hide_the_second_generation() {
    let mut backup = Backup::packed(&files(3, 3000), &WriteOptions::new());
    backup.cost(&[("b", &noise(1, 20_000))]);
    let (good, ends) = (backup.bytes(), &backup.ends);
    let damaged = zeroed(
        &zeroed(&good, ends[0] - 100..ends[0] + 50),
        ends[1] - 100..ends[1],
    );
    assert_heals(&backup, &damaged, &good);
    let ruined = zeroed(&damaged, ends[0] + 5000..ends[0] + 9000);
    assert!(open(&ruined, None).unwrap().is_unfinished());
}
