//! The healing that every archive has.

use std::io::{Cursor, Read};

use super::support::Packed;
use crate::common::{Rng, noise, prose};
use bsar::{Archive, Input, ReadOptions};

/// Damages each byte in turn, and gets back the original archive and the original files.
fn assert_every_byte_heals(packed: &Packed) {
    let (options, mut rng) = (ReadOptions::new(), Rng(1));
    for at in 0..packed.archive.len() {
        let mut bytes = packed.archive.clone();
        bytes[at] ^= 1 + rng.below(255) as u8;
        for input in [
            Input::bytes(bytes.clone()),
            Input::stream(Cursor::new(bytes.clone())),
        ] {
            let case = format!(
                "byte {at} of {}, stream: {}",
                bytes.len(),
                input.is_stream()
            );
            let mut repaired = Vec::new();
            let report = bsar::repair(input, &mut repaired, &options);
            let report = report.unwrap_or_else(|error| panic!("{case}: {error}"));
            assert!(
                !report.is_intact() && report.is_repairable(),
                "{case}: {report:?}"
            );
            assert!(repaired == packed.archive, "{case}");
        }
        let archive =
            Archive::from_bytes(bytes).unwrap_or_else(|error| panic!("byte {at}: {error}"));
        for (name, content) in &packed.files {
            let mut read = Vec::new();
            let mut member = archive.member(&archive.find(name).unwrap()).unwrap();
            member.read_to_end(&mut read).unwrap();
            assert!(read == *content, "byte {at}: {name}");
        }
    }
}

fn small(options: &str) -> Packed {
    Packed::new([prose(900, 1), noise(100, 2), Vec::new()], options)
}

#[test]
fn every_byte_of_an_archive_heals() {
    assert_every_byte_heals(&small("--no-solid"));
}

#[test]
fn every_byte_heals_with_a_tree_in_the_header_and_four_data_bits() {
    assert_every_byte_heals(&small("-m bwt+mtf+huffman --hamming 4"));
}

#[test]
fn every_byte_of_a_protected_archive_heals() {
    assert_every_byte_heals(&small("--protect 50"));
}

#[test]
fn the_default_costs_under_a_thousandth() {
    let [with, without] = ["", "--hamming 0"].map(|options| Packed::noise(1, 1_000_000, options));
    let extra = with.archive.len() - without.archive.len();
    assert!((1..=1000).contains(&extra), "{extra}");
}

#[test]
fn smaller_codewords_correct_longer_bursts() {
    for (k, burst) in [(1, 40_000), (4, 10_000), (11, 3000), (1000, 40)] {
        let packed = Packed::noise(1, 50_000, &format!("--hamming {k}"));
        let start = packed.data_blocks()[0].start + 1000;
        packed.damage(|bytes| bytes[start..start + burst].fill(0));
        packed.assert_heals(&format!("K = {k}"));
    }
}

#[test]
fn without_hamming_data_is_lost_but_structure_still_heals() {
    let packed = Packed::noise(1, 5000, "--hamming 0");
    let block = packed.data_blocks().remove(0);
    for at in [0, block.start + 5, block.end + 5, packed.archive.len() - 1] {
        packed.damage(|bytes| bytes[at] ^= 0xFF);
        packed.assert_heals(&format!("byte {at}"));
    }
    packed.damage(|bytes| bytes[block.start + 2000] ^= 1);
    packed.sandbox.run(&["verify", "bad.bsar"]).exits(4);
    packed.unpack("bsar unpack bad.bsar").0.exits(4);
}

#[test]
fn verify_names_the_block_and_the_bit() {
    for options in ["", "--protect 10"] {
        let packed = Packed::noise(3, 20_000, &format!("--no-solid {options}"));
        let sandbox = &packed.sandbox;
        let clean = sandbox.run(&["verify", "a.bsar", "--json"]).ok().json();
        assert_eq!(clean[0]["damage"], serde_json::json!([]));

        let at = packed.data_blocks()[1].start + 7000;
        packed.damage(|bytes| bytes[at] ^= 0x20);
        let run = sandbox.run(&["verify", "bad.bsar"]).exits(3);
        assert!(
            run.text().contains(&format!("byte {at} bit 5")),
            "{}",
            run.text()
        );
        let report = &sandbox
            .run(&["verify", "bad.bsar", "--json"])
            .exits(3)
            .json()[0];
        assert_eq!(report["repairable"], true);
        let damage = &report["damage"][0];
        assert_eq!(
            damage["bits"],
            serde_json::json!([{"offset": at, "bit": 5}])
        );
        assert!(
            damage["kind"] == "data" && damage["block"].is_u64(),
            "{options}: {damage}"
        );
    }
}

#[test]
fn reading_commands_say_that_they_healed() {
    for options in ["", "--protect 10"] {
        let packed = Packed::noise(2, 20_000, options);
        let sandbox = &packed.sandbox;
        let (inside, end) = (
            packed.data_blocks()[0].start + 7000,
            packed.archive.len() - 30,
        );
        packed.damage(|bytes| [0, inside, end].into_iter().for_each(|at| bytes[at] ^= 4));
        let listing = sandbox.run(&["list", "a.bsar"]).ok().stdout;
        for (command, member, expected) in [
            ("list", "", &listing),
            ("cat", "d/file-000", &packed.files["d/file-000"]),
            ("unpack -C out --overwrite", "", &Vec::new()),
        ] {
            for script in [
                "bsar {} bad.bsar",
                "bsar {} --no-mmap bad.bsar",
                "bsar {} - < <(cat bad.bsar)",
            ] {
                let script = format!("{} {member}", script.replace("{}", command));
                let run = sandbox.sh(&script);
                assert!(
                    run.stderr.contains("healed"),
                    "{options}: {script}: {}",
                    run.stderr
                );
                assert!(run.stdout == *expected, "{script}");
            }
        }
    }
}

#[test]
fn repair_writes_elsewhere_on_request() {
    let packed = Packed::noise(2, 5000, "");
    let sandbox = &packed.sandbox;
    let damaged = packed.damage(|bytes| bytes[3000] ^= 0x55);
    sandbox.run(&["repair", "bad.bsar", "-o", "good.bsar"]).ok();
    assert!(sandbox.read("good.bsar") == packed.archive);
    assert!(
        sandbox
            .pipe(&["repair", "-", "-o", "-"], &damaged)
            .ok()
            .stdout
            == packed.archive
    );
    assert!(sandbox.read("bad.bsar") == damaged);
}

#[test]
fn a_failed_repair_changes_nothing() {
    for options in ["", "--protect 5"] {
        let packed = Packed::noise(4, 50_000, options);
        let sandbox = &packed.sandbox;
        let damaged = packed.damage(|bytes| bytes[50_000..100_000].fill(0));
        let before = sandbox.names("");
        sandbox.run(&["repair", "bad.bsar"]).exits(4);
        sandbox
            .run(&["repair", "bad.bsar", "-o", "good.bsar"])
            .exits(4);
        assert!(sandbox.read("bad.bsar") == damaged);
        assert_eq!(sandbox.names(""), before);
    }
}
