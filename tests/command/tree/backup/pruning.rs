//! What `prune` keeps, and what it leaves no trace of.

use super::*;
use crate::common::noise;

fn holds(haystack: &[u8], needle: &[u8]) -> bool {
    haystack.windows(needle.len()).any(|it| it == needle)
}

#[test]
fn no_byte_of_a_dropped_file_remains_and_whole_blocks_are_copied() {
    for first in ["add", "pack"] {
        let sandbox = Sandbox::new();
        let (kept, secret) = (noise(200_000, 1), noise(3000, 2));
        sandbox.write("d/a", prose(400_000, 1));
        sandbox.write("d/b", &kept);
        sandbox.write("d/secret", &secret);
        sandbox.sh(&format!(
            "bsar {first} a.bsar d --block-size 100K -m bwt+mtf+huffman"
        ));
        let blocks = |sandbox: &Sandbox| {
            let all = sandbox.sh("bsar list --blocks --json a.bsar").json();
            all.iter()
                .filter(|it| it.to_string().contains("mtf"))
                .count()
        };
        let coded = blocks(&sandbox);
        sandbox.sh("bsar remove a.bsar d/secret; rm d/secret; bsar add a.bsar d");
        assert!(holds(&sandbox.read("a.bsar"), &secret[..32]));
        sandbox.sh(
            "chmod 640 a.bsar; bsar prune a.bsar --keep-last 1; bsar verify a.bsar --against .",
        );
        let pruned = sandbox.read("a.bsar");
        assert!(holds(&pruned, &kept[199_000..]));
        assert!(!secret.chunks(20).any(|part| holds(&pruned, part)));
        assert!(coded >= 4 && blocks(&sandbox) == coded);
        assert_eq!(sandbox.sh("stat -c %a a.bsar").text(), "640\n");
        sandbox.shell("bsar history a.bsar d/secret").exits(1);

        // What is left is still found.
        sandbox.sh("cp d/b d/c; bsar add a.bsar d");
        assert!(sandbox.read("a.bsar").len() < pruned.len() + 3000);
    }
}

#[test]
fn generations_keep_their_numbers_times_and_content() {
    let sandbox = Sandbox::new();
    // Noon on 1, 2, 2 and 9 January, and on 1 February.
    sandbox.sh("set -e; mkdir d; n=0
        for day in 0 1 1 8 31; do
            n=$((n + 1)); echo $n > d/f; echo $n > d/only-$n; rm -f d/only-$((n - 2))
            SOURCE_DATE_EPOCH=$((1735732800 + 86400 * day)) bsar add a.bsar d --reproducible
            bsar list -l a.bsar > list-$n
        done");
    let before = sandbox.read("a.bsar");
    let plan = sandbox.sh("bsar prune a.bsar --keep-weekly 3 --dry-run");
    let verbs = Vec::from_iter(plan.lines().into_iter().map(|line| &line[..4]));
    assert_eq!(verbs, ["drop", "drop", "keep", "keep", "keep"]);
    for (flags, status) in [("", 2), ("--keep-last 0", 2), ("--keep-last 5", 0)] {
        sandbox
            .shell(&format!("bsar prune a.bsar {flags}"))
            .exits(status);
    }
    sandbox
        .shell("ulimit -f 1; bsar prune a.bsar --keep-last 4")
        .exits(1);
    assert!(sandbox.read("a.bsar") == before);
    assert_eq!(sandbox.names(".").len(), 7);

    for (flags, left) in [
        ("--keep-daily 9", &[1, 3, 4, 5][..]),
        ("--keep-monthly 2 --keep-last 1", &[4, 5]),
    ] {
        sandbox.sh(&format!("bsar prune a.bsar {flags} && bsar verify a.bsar"));
        assert_eq!(numbers(&sandbox), left);
        for n in left {
            sandbox.sh(&format!(
                "bsar list -l a.bsar --generation {n} | cmp - list-{n}"
            ));
            assert_eq!(
                sandbox
                    .sh(&format!("bsar cat a.bsar d/f --generation {n}"))
                    .text(),
                format!("{n}\n")
            );
        }
    }
    assert_eq!(
        sandbox.sh("bsar history a.bsar --json").json()[0]["time"],
        1_735_732_800 + 86_400 * 8
    );
    sandbox
        .shell("bsar list a.bsar --generation 3")
        .exits(1)
        .says("the oldest is 4");
    sandbox.sh("bsar add a.bsar d");
    assert_eq!(numbers(&sandbox), [4, 5, 6]);
}
