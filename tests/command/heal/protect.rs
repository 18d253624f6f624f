//! `--protect`, through the command.

use super::support::{Packed, SECTOR, flip_bits, shift, spoil_sectors};
use crate::common::{Rng, noise};

/// Damage in proportion to what 40 MB must survive at 5%.
fn assert_survives_the_table(packed: &Packed, seed: u64) {
    let (len, rng) = (packed.archive.len(), &mut Rng(seed));
    let scaled = |count: usize| (count * (len / 1000) / 40_000).max(1);
    let run = len * 35 / 1000;
    for row in [
        "bits",
        "sectors",
        "start",
        "run",
        "run cut out",
        "end",
        "end cut off",
        "shifts",
        "mixed",
    ] {
        let start = rng.below(len - run);
        packed.damage(|file| match row {
            "bits" => flip_bits(file, scaled(3000), rng),
            "sectors" => spoil_sectors(file, scaled(300), rng),
            "start" => file[..run].fill(0),
            "run" => file[start..start + run].fill(0),
            "run cut out" => drop(file.drain(start..start + run)),
            "end" => file[len - run..].fill(0),
            "end cut off" => file.truncate(len - len / 50),
            "shifts" => shift(file, 3, rng),
            _ => {
                flip_bits(file, scaled(500), rng);
                spoil_sectors(file, scaled(100), rng);
            }
        });
        packed.assert_heals(&format!("{len} bytes, {row}"));
    }
}

#[test]
fn an_archive_survives_the_table() {
    assert_survives_the_table(
        &Packed::noise(4, 400_000, "--protect 5 --block-size 256K"),
        1,
    );
}

#[test]
fn a_small_archive_survives_the_table() {
    assert_survives_the_table(&Packed::noise(4, 50_000, "--protect 5"), 2);
}

#[test]
fn identical_blocks_survive_the_table() {
    let content = noise(SECTOR, 1).repeat(64);
    let packed = Packed::new([content], "--protect 5 --block-size 4K -m store");
    assert!(packed.data_blocks().len() >= 64);
    assert_survives_the_table(&packed, 3);
}

#[test]
fn the_cost_is_at_most_the_share() {
    let plain = Packed::noise(2, 150_000, "");
    for percent in [1.5, 5.0, 40.0] {
        let script = format!("bsar pack - d --reproducible --protect {percent}");
        let extra = (plain.sandbox.sh(&script).stdout.len() - plain.archive.len()) as f64;
        let share = plain.archive.len() as f64 * percent / 100.0;
        assert!(extra <= share && extra > share / 2.0, "{percent}%: {extra}");
    }
}

#[test]
fn threads_mapping_and_pipes_give_the_same_bytes() {
    let packed = Packed::noise(3, 400_000, "--protect 5");
    for options in [
        "b.bsar -j 1",
        "b.bsar -j 3",
        "b.bsar --no-mmap",
        "- > b.bsar",
    ] {
        packed.sandbox.sh(&format!(
            "bsar pack -f --reproducible --protect 5 {options} d"
        ));
        assert!(packed.sandbox.read("b.bsar") == packed.archive, "{options}");
    }
}

#[test]
fn an_archive_too_small_for_its_share_is_written_plain_with_a_warning() {
    let plain = Packed::noise(1, 2000, "");
    let run = plain
        .sandbox
        .sh("bsar pack - d --reproducible --protect 5")
        .says("too small");
    assert!(run.stdout == plain.archive);
    let run = plain
        .sandbox
        .sh("bsar pack - d --reproducible --protect 30");
    assert!(!run.stderr.contains("too small"), "{}", run.stderr);
}

#[test]
fn block_parity_takes_over_where_pages_give_up() {
    let packed = Packed::noise(1, 200_000, "--protect 5 --hamming 4");
    packed.damage(|file| file[20_000..60_000].fill(0));
    packed.assert_heals("a tenth of the file");
}

#[test]
fn a_stored_archive_is_never_taken_for_the_outer_one() {
    let member = Packed::noise(2, 30_000, "--protect 50").archive;
    let protected = Packed::new([member.clone()], "--protect 20 -m store");
    protected.damage(|file| drop(file.drain(..SECTOR)));
    protected.assert_heals("protected");

    let plain = Packed::new([member], "-m store");
    plain.unpack("bsar unpack a.bsar").0.ok();
    plain.unpack("cat a.bsar | bsar unpack -").0.ok();
    let len = plain.archive.len();
    for case in 0..5 {
        let damaged = plain.damage(|file| match case {
            0 => file[..SECTOR].fill(0),
            1 => drop(file.drain(..SECTOR)),
            2 => file[len - SECTOR..].fill(0),
            3 => file.truncate(len - SECTOR),
            _ => [0, len - SECTOR]
                .into_iter()
                .for_each(|at| file[at..at + SECTOR].fill(0)),
        });
        for script in [
            "bsar unpack bad.bsar",
            "bsar unpack --salvage bad.bsar",
            "cat bad.bsar | bsar unpack --salvage -",
        ] {
            assert_ne!(plain.unpack(script).0.status, 0, "case {case}");
        }
        assert_ne!(plain.sandbox.run(&["repair", "bad.bsar"]).status, 0);
        assert!(plain.sandbox.read("bad.bsar") == damaged, "case {case}");
    }
}

#[test]
fn a_second_archive_after_the_last_page_is_not_dropped() {
    let packed = Packed::noise(1, 50_000, "--protect 10");
    let joined = packed.damage(|file| file.extend_from_within(..));
    for script in [
        "bsar repair bad.bsar",
        "bsar unpack bad.bsar -C a",
        "bsar unpack - -C b < <(cat bad.bsar)",
    ] {
        packed.sandbox.shell(script).says("another archive");
    }
    assert!(packed.sandbox.read("bad.bsar") == joined);
}

#[test]
fn damage_far_past_the_limits_never_passes_for_good() {
    for options in ["", "--protect 5"] {
        let packed = Packed::noise(30, 10_000, &format!("--block-size 16K {options}"));
        for seed in 0..8 {
            let rng = &mut Rng(seed);
            packed.damage(|file| match seed % 4 {
                0 => flip_bits(file, 3000, rng),
                1 => spoil_sectors(file, 25, rng),
                2 => shift(file, 60, rng),
                _ => {
                    spoil_sectors(file, 10, rng);
                    shift(file, 5, rng);
                    file.truncate(file.len() * 3 / 4);
                }
            });
            for script in [
                "bsar unpack bad.bsar",
                "bsar unpack --salvage bad.bsar",
                "bsar unpack - < <(cat bad.bsar)",
            ] {
                let run = packed.unpack(script).0;
                assert_eq!(
                    run.status, 4,
                    "{options}, seed {seed}: {script}: {}",
                    run.stderr
                );
            }
            for script in [
                "bsar verify bad.bsar",
                "bsar repair bad.bsar",
                "bsar cat bad.bsar 'd/*'",
            ] {
                let run = packed.sandbox.shell(script);
                assert_eq!(
                    run.status, 4,
                    "{options}, seed {seed}: {script}: {}",
                    run.stderr
                );
            }
        }
    }
}
