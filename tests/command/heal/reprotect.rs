//! `protect` on a finished archive, and what `info` says of it.

use serde_json::{Value, json};

use crate::common::{Sandbox, noise};

#[track_caller]
fn info(sandbox: &Sandbox, args: &str) -> Value {
    sandbox
        .sh(&format!("bsar info --json {args}"))
        .json()
        .remove(0)
}

fn with_noise() -> Sandbox {
    let sandbox = Sandbox::with_tree();
    sandbox.write("d/noise", noise(300_000, 1));
    sandbox
}

#[test]
fn it_gives_what_pack_would_have() {
    let sandbox = with_noise();
    sandbox.sh("bsar pack a.bsar d; touch -d @1000000000 a.bsar; chmod 640 a.bsar");
    for percent in ["5", "20%", "2.5", "0"] {
        sandbox.sh(&format!(
            "bsar protect a.bsar {percent} && bsar pack - d --protect {percent} | cmp - a.bsar"
        ));
    }
    assert_eq!(
        sandbox.sh("stat -c '%a %Y' a.bsar").text(),
        "640 1000000000\n"
    );
}

#[test]
fn info_gives_the_totals_and_a_run_that_does_heal() {
    let sandbox = with_noise();
    sandbox.sh("bsar pack a.bsar d -m huffman --hamming 0");
    let found = info(&sandbox, "a.bsar");
    let expected = json!({"entries": 7, "files": 4, "size": 330_000, "generations": 1, "methods": ["huffman"],
        "archive_size": sandbox.read("a.bsar").len(), "protected": false, "encrypted": false,
        "survives_byte": false, "survives_sector": false, "survives_run": 0});
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&found[key], value, "{key}");
    }
    assert!(
        sandbox
            .sh("bsar protect a.bsar 10; bsar info a.bsar")
            .text()
            .contains("a run of")
    );
    let (good, found) = (sandbox.read("a.bsar"), info(&sandbox, "- < <(cat a.bsar)"));
    let run = found["survives_run"].as_u64().unwrap() as usize;
    assert!(run > 20_000 && found["survives_sector"] == true);
    for start in [0, 100_001] {
        sandbox.edit("a.bsar", |bytes| bytes[start..start + run].fill(0xaa));
        sandbox.sh("bsar protect a.bsar 10").says("is now repaired");
        assert!(sandbox.read("a.bsar") == good);
    }
    sandbox
        .shell("truncate -s -60000 a.bsar; bsar info a.bsar")
        .says("beyond repair");
}

#[test]
fn generations_keep_their_files_and_the_next_follows_without_any_key() {
    let recipient = "--recipient age1teake9kdym02rz2h7zafdqpkz2s5fc4l60qjsu00syqgwzrtgcfq977dfw";
    for (first, locks, key) in [
        ("pack", "", ""),
        ("add", "", ""),
        ("pack", recipient, "--identity key"),
    ] {
        let sandbox = with_noise();
        sandbox.write(
            "key",
            "AGE-SECRET-KEY-1CD7FG0QQRYQN3UWUA9CQ3HAVZWZAYAQAG556VDYPQMRMKRXLPZLQNXH4MG",
        );
        let add = |name: &str, len| {
            sandbox.write(format!("d/{name}"), noise(len, len as u64));
            let before = sandbox.read("a.bsar").len();
            sandbox.sh(&format!("bsar add a.bsar d {key}"));
            (sandbox.read("a.bsar").len() - before) as f64 / len as f64
        };
        sandbox.sh(&format!("bsar {first} a.bsar d {locks}"));
        add("second", 200_000);
        add("tiny", 1);
        let plain = sandbox.read("a.bsar");
        sandbox.sh("bsar protect a.bsar 10 && bsar protect a.bsar 0");
        assert!(sandbox.read("a.bsar") == plain);
        sandbox.sh("bsar protect a.bsar 10");
        let found = info(&sandbox, "a.bsar");
        assert_eq!(
            (&found["protected"], &found["generations"]),
            (&json!(true), &json!(3))
        );
        assert_eq!(found["entries"].is_null(), !key.is_empty());
        assert_eq!(
            info(&sandbox, &format!("a.bsar {key} --generation 1"))["entries"],
            7
        );

        assert!(add("third", 500_000) > 1.09);
        let good = sandbox.read("a.bsar");
        for at in [100_000, 450_000, 800_000] {
            sandbox.edit("a.bsar", |bytes| bytes[at..at + 12_000].fill(0));
        }
        sandbox.sh(&format!(
            "bsar repair a.bsar && bsar verify a.bsar --against . {key}"
        ));
        assert!(sandbox.read("a.bsar") == good);
        sandbox.sh("bsar protect a.bsar 0");
        assert!(add("fourth", 600_000) < 1.04);
    }
}

#[test]
fn a_refusal_changes_nothing() {
    let sandbox = with_noise();
    for (make, status, message) in [
        ("bsar pack a.bsar d/empty", 1, "too small"),
        ("cp d/a.txt a.bsar", 1, "not a bsar archive"),
        (
            "bsar pack a.bsar d; cat d/a.txt >> a.bsar",
            1,
            "bsar repair a.bsar",
        ),
        (
            "bsar pack a.bsar d; truncate -s 200000 a.bsar",
            4,
            "cut short",
        ),
        (
            "bsar add a.bsar d/sub; bsar add a.bsar d; truncate -s 200000 a.bsar",
            1,
            "unfinished",
        ),
    ] {
        sandbox.sh(&format!("rm -f a.bsar; {make}"));
        let before = sandbox.read("a.bsar");
        sandbox
            .shell("bsar protect a.bsar 5")
            .exits(status)
            .says(message);
        assert!(sandbox.read("a.bsar") == before && sandbox.names(".") == ["a.bsar", "d"]);
    }
}
