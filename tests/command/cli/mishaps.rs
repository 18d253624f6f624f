//! Lost sectors, cut ends, and files that hold more than one archive.

use crate::common::{Sandbox, noise};

const READERS: [&str; 6] = [
    "bsar -q unpack a.bsar -C out && diff -r d out/d && rm -r out",
    "cat a.bsar | bsar -q unpack - -C out && diff -r d out/d && rm -r out",
    "bsar cat a.bsar d/a.txt | cmp - d/a.txt",
    "cat a.bsar | bsar cat - d/a.txt | cmp - d/a.txt",
    "bsar list a.bsar | grep d/a.txt",
    "cat a.bsar | bsar list - | grep d/a.txt",
];

/// Checks that `verify` calls `a.bsar` repairable, that all readers agree, and that it repairs.
fn assert_one_verdict(sandbox: &Sandbox, original: &[u8]) {
    sandbox.shell("bsar verify a.bsar").exits(3);
    for script in READERS {
        sandbox
            .sh(&format!("set -o pipefail; {script}"))
            .says("warning");
    }
    sandbox.sh("bsar repair a.bsar");
    assert!(sandbox.read("a.bsar") == original);
}

#[test]
fn what_is_repairable_is_read_with_a_warning() {
    let sandbox = Sandbox::with_archive();
    let original = sandbox.read("a.bsar");
    for cut in [1, 61, 100, 250] {
        sandbox.edit("a.bsar", |bytes| bytes.truncate(original.len() - cut));
        assert_one_verdict(&sandbox, &original);
    }
}

#[test]
fn a_default_archive_of_4_mb_outlives_its_first_or_last_sector() {
    let sandbox = Sandbox::with_tree();
    sandbox.write("d/photo", noise(4_000_000, 1));
    sandbox.sh("bsar pack a.bsar d");
    let original = sandbox.read("a.bsar");
    sandbox.edit("a.bsar", |bytes| bytes[..4096].fill(0));
    let report = &sandbox.shell("bsar verify --json a.bsar").exits(3).json()[0];
    assert_eq!(report["damage"][0]["remedy"], "sector-parity");
    assert_one_verdict(&sandbox, &original);
    sandbox.edit("a.bsar", |bytes| bytes[original.len() - 4096..].fill(0));
    assert_one_verdict(&sandbox, &original);
}

#[test]
fn repair_in_place_discards_only_a_little() {
    let sandbox = Sandbox::with_archive();
    let original = sandbox.read("a.bsar");
    sandbox.sh("touch e && bsar pack tiny.bsar e");
    let second = [vec![0; 512], sandbox.read("tiny.bsar")].concat();
    for (extra, what) in [(second, "another archive"), (noise(5000, 1), "other data")] {
        let joined = [&original[..], &extra].concat();
        sandbox.write("a.bsar", &joined);
        for script in ["bsar repair a.bsar", "bsar repair a.bsar -o ./a.bsar"] {
            sandbox.shell(script).exits(1).says(what).says("-o");
        }
        assert!(sandbox.read("a.bsar") == joined);
        sandbox.sh("bsar repair -f a.bsar -o b.bsar");
        assert!(sandbox.read("b.bsar") == original);
    }
    sandbox.write(
        "a.bsar",
        [original.clone(), noise(100, 1), vec![0; 100_000]].concat(),
    );
    sandbox.sh("bsar repair a.bsar");
    assert!(sandbox.read("a.bsar") == original);
}

#[test]
fn salvage_names_what_may_be_yesterdays() {
    let sandbox = Sandbox::new();
    for (seed, name) in [(1, "old"), (2, "new")] {
        (0..4).for_each(|it| sandbox.write(format!("d/{it}"), noise(50_000, 10 * seed + it)));
        sandbox.sh(&format!(
            "bsar pack --reproducible --no-solid {name}.bsar d"
        ));
    }
    let old = sandbox.read("old.bsar");
    sandbox.edit("new.bsar", |bytes| {
        bytes[..160_000].copy_from_slice(&old[..160_000])
    });
    let run = sandbox
        .shell("bsar unpack --salvage new.bsar -C out")
        .exits(4);
    run.says("d/0: it may be of another version")
        .says("d/3: lost");
}

#[test]
fn copies_need_no_temporary_folder() {
    let sandbox = Sandbox::new();
    (0..8).for_each(|it| sandbox.write(format!("d/monday/{it}"), noise(300_000, it)));
    sandbox.sh("cp -r d/monday d/tuesday && bsar pack --block-size 256K a.bsar d");
    assert!(sandbox.read("a.bsar").len() < 3_000_000);
    for unpack in ["bsar unpack a.bsar", "cat a.bsar | bsar unpack -"] {
        sandbox.sh(&format!(
            "export TMPDIR=$PWD/none; {unpack} --memory 1M -C out"
        ));
        assert_eq!(sandbox.names("out"), ["d"]);
        sandbox.sh("diff -r d out/d && rm -r out");
    }
}

#[test]
fn verify_and_cat_keep_to_the_limit() {
    let sandbox = Sandbox::new();
    for index in 0..6 {
        sandbox.write(format!("d/{index}a"), [index]);
        sandbox.write(format!("d/{index}b"), vec![index; 1 << 20]);
    }
    sandbox.sh("bsar pack -1 --block-size 1M a.bsar d");
    for command in [
        "verify a.bsar",
        "cat a.bsar 'd/*a'",
        "cat a.bsar d/5a d/4a d/3a d/2a d/1a d/0a",
    ] {
        sandbox
            .shell(&format!("bsar {command} --max-unpacked 1K"))
            .exits(1)
            .says("over the limit");
        sandbox.sh(&format!("bsar {command} --max-unpacked 7M"));
    }
}

#[test]
fn repair_in_place_keeps_a_small_archive_in_the_first_sector() {
    let sandbox = Sandbox::new();
    sandbox.write("big", noise(4_000_000, 1));
    sandbox.sh("bsar pack good.bsar big && cp good.bsar a.bsar");
    sandbox.sh("echo precious >n && bsar pack - n 1<>a.bsar");
    let both = sandbox.read("a.bsar");
    let run = sandbox.shell("bsar repair a.bsar");
    run.exits(1).says("another archive");
    assert!(sandbox.read("a.bsar") == both);
    sandbox.sh("bsar repair a.bsar -o - | cmp - good.bsar");
}

#[test]
fn repair_in_place_keeps_what_was_appended_to_a_cut_archive() {
    let sandbox = Sandbox::new();
    sandbox.write("big", noise(1_000_000, 1));
    sandbox.sh("touch e && bsar pack tiny.bsar e && bsar pack --protect 20 p.bsar big");
    let original = sandbox.read("p.bsar");
    let cut = original.len() - 30_000;
    let like_a_start = (cut..).find(|&at| original[at] == original[0]).unwrap();
    for (cut, extra, what) in [
        (cut, sandbox.read("tiny.bsar"), "another archive"),
        (like_a_start, sandbox.read("tiny.bsar"), "another archive"),
        (cut, noise(20_000, 2), "other data"),
    ] {
        let joined = [&original[..cut], &extra].concat();
        sandbox.write("a.bsar", &joined);
        sandbox.shell("bsar repair a.bsar").exits(1).says(what);
        assert!(sandbox.read("a.bsar") == joined);
        sandbox.sh("bsar repair a.bsar -o - | cmp - p.bsar");
    }
    // With the length unchanged, it is plain damage.
    sandbox.write(
        "a.bsar",
        [&original[..original.len() - 20_000], &noise(20_000, 2)].concat(),
    );
    sandbox.sh("bsar repair a.bsar && cmp a.bsar p.bsar");
}

#[test]
fn repair_in_place_knows_its_own_end_after_a_run_was_cut_out() {
    let sandbox = Sandbox::new();
    sandbox.write("big", noise(4_000_000, 1));
    sandbox.sh("bsar pack --protect 5 p.bsar big");
    let original = sandbox.read("p.bsar");
    for left in [5_000, 7_000, 10_500, 20_000] {
        let end = original.len() - left;
        sandbox.write(
            "a.bsar",
            [&original[..end - 147_000], &original[end..]].concat(),
        );
        sandbox.sh("bsar repair a.bsar && cmp a.bsar p.bsar");
    }
}
