//! `unpack --salvage`, on archives beyond repair.

use std::ops::Range;

use super::support::{Packed, SECTOR};

const FILES: u64 = 24;
const FILE_LEN: usize = 6000;

/// A block for each file, with too little protection, if any, to rebuild a sector.
fn archives() -> [Packed; 2] {
    ["--no-solid", "--no-solid --protect 2"].map(|options| Packed::noise(FILES, FILE_LEN, options))
}

/// The files whose blocks lie outside `hit`. Pages spread a block over a little more of the file.
fn spared(packed: &Packed, hit: &Range<usize>) -> Vec<String> {
    let blocks = packed.data_blocks();
    assert_eq!(blocks.len(), packed.files.len());
    let outside =
        |block: &Range<usize>| block.end + block.len() / 50 <= hit.start || hit.end <= block.start;
    let files = packed.files.keys().zip(&blocks);
    files
        .filter(|(_, block)| outside(block))
        .map(|(name, _)| name.clone())
        .collect()
}

/// Salvages `bad.bsar`, and checks that verify foretold what is lost.
#[track_caller]
fn assert_salvages(packed: &Packed, hit: Range<usize>, all_named: bool) {
    let (run, restored) = packed.unpack("bsar unpack --salvage bad.bsar");
    let run = run.exits(4);
    let spared = spared(packed, &hit);
    assert!(spared.len() >= 10);
    for name in &spared {
        assert!(
            restored.contains(name),
            "{hit:?}: {name} is missing: {}",
            run.stderr
        );
    }

    let report = &packed
        .sandbox
        .run(&["verify", "bad.bsar", "--json"])
        .exits(4)
        .json()[0];
    let lost = report["lost"].as_array().unwrap();
    assert_eq!(report["repairable"], false);
    for name in packed.files.keys() {
        let named = run.stderr.contains(name);
        assert_eq!(
            named,
            lost.iter().any(|file| file["path"] == *name),
            "{hit:?}: {name}"
        );
        if all_named || named {
            assert_ne!(
                named,
                restored.contains(name),
                "{hit:?}: {name}: {}",
                run.stderr
            );
        }
    }
}

#[test]
fn a_hole_in_the_middle_costs_only_the_files_in_it() {
    for packed in archives() {
        let hit = 60_000..75_000;
        packed.damage(|file| file[hit.clone()].fill(0));
        assert_salvages(&packed, hit.clone(), true);
        packed.damage(|file| drop(file.drain(hit.clone())));
        assert_salvages(&packed, hit, true);
    }
}

#[test]
fn half_an_archive_gives_half_the_files() {
    for packed in archives() {
        let len = packed.archive.len();
        packed.damage(|file| file.truncate(len / 2));
        assert_salvages(&packed, len / 2..len, false);
        let (run, restored) = packed.unpack("cat bad.bsar | bsar unpack --salvage -");
        run.exits(4);
        assert!(restored.starts_with(&spared(&packed, &(len / 2..len))));

        packed.damage(|file| drop(file.drain(..len / 2)));
        let (run, restored) = packed.unpack("bsar unpack --salvage bad.bsar");
        run.exits(4);
        assert!(restored.ends_with(&spared(&packed, &(0..len / 2 + SECTOR))));
    }
}

#[test]
fn the_first_sector_costs_only_the_files_in_it() {
    for packed in archives() {
        packed.damage(|file| file[..SECTOR].fill(0));
        assert_salvages(&packed, 0..SECTOR, true);
        packed.damage(|file| drop(file.drain(..SECTOR)));
        assert_salvages(&packed, 0..SECTOR, true);
    }
}

#[test]
fn the_last_sectors_cost_only_the_files_in_them() {
    for packed in archives() {
        let hit = packed.archive.len() - 2 * SECTOR..packed.archive.len();
        packed.damage(|file| file[hit.clone()].fill(0));
        assert_salvages(&packed, hit.clone(), false);
        packed.damage(|file| file.truncate(hit.start));
        assert_salvages(&packed, hit, false);
    }
}

#[test]
fn a_file_that_spans_a_bad_block_never_appears() {
    let packed = Packed::noise(3, 40_000, "--block-size 8K");
    packed.damage(|file| file[60_000..61_000].fill(0));
    let (run, restored) = packed.unpack("bsar unpack --salvage bad.bsar");
    run.exits(4).says("d/file-001");
    assert_eq!(restored, ["d/file-000", "d/file-002"]);
    let (run, restored) = packed.unpack("bsar unpack bad.bsar");
    run.exits(4).says("--salvage");
    assert!(!restored.contains(&"d/file-001".into()));
}

#[test]
fn salvage_of_a_repairable_archive_restores_everything() {
    let packed = Packed::noise(FILES, FILE_LEN, "--protect 10");
    packed.damage(|file| file[..SECTOR].fill(0));
    packed.unpack("bsar unpack --salvage bad.bsar").0.ok();
}
