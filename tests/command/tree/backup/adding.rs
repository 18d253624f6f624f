//! What a generation holds, and which files are read for it.

use super::super::support::{as_user, assert_same, listed, make_tree};
use super::*;
use crate::common::{needs, noise};

#[test]
fn each_generation_restores_every_kind_of_entry() {
    for first in ["add", "pack", "pack --protect 20"] {
        let sandbox = Sandbox::new();
        make_tree(&sandbox);
        sandbox.sh(&format!(
            "bsar {first} a.bsar tree && cp a.bsar first.bsar && cp -a tree before"
        ));
        sandbox
            .sh("bsar add a.bsar tree && cmp a.bsar first.bsar")
            .says("nothing to change");
        sandbox.sh("bsar add --rehash a.bsar tree && cmp a.bsar first.bsar");
        sandbox.sh(
            "set -e; cd tree; rm dir/noise empty link; mkdir empty; echo x > empty/x; echo more >> sparse
            rm -r empty-dir; ln -s prose empty-dir; mv dir moved; chmod 600 prose; ln prose new-hard",
        );
        sandbox.sh("bsar add a.bsar tree && cmp -n $(stat -c %s first.bsar) a.bsar first.bsar");
        sandbox.sh("bsar verify a.bsar --against . && bsar unpack --privileged a.bsar -C new");
        assert_same(&sandbox, "tree", "new/tree");
        sandbox.sh("cat a.bsar | bsar unpack --privileged - --generation 1 -C old");
        assert_same(&sandbox, "before", "old/tree");
        sandbox.sh("bsar prune a.bsar --keep-last 1 && bsar verify a.bsar --against .");
    }
}

#[test]
fn only_the_given_paths_mirror_the_disk() {
    let sandbox = started();
    sandbox
        .sh("rm d/a d/sub/b; echo new > d/sub/e; echo x > other; bsar add a.bsar ./d/sub/ other");
    assert_eq!(
        diff(&sandbox, ""),
        ["removed d/sub/b", "added d/sub/e", "added other"]
    );
    sandbox.sh("bsar add a.bsar d --exclude c");
    assert_eq!(diff(&sandbox, ""), ["removed d/a", "removed d/sub/c"]);
    assert_eq!(diff(&sandbox, "3 2"), ["added d/a", "added d/sub/c"]);
    assert_eq!(diff(&sandbox, "1").len(), 5);
    sandbox.sh("echo piped | bsar add a.bsar - --stdin-name d/sub && bsar add a.bsar other *.bsar");
    assert_eq!(listed(&sandbox, "a.bsar"), ["d", "d/sub", "other"]);
    sandbox.sh("tar -cf - d/sub | bsar add a.bsar --from-tar -");
    assert_eq!(
        listed(&sandbox, "a.bsar"),
        ["d", "d/sub", "d/sub/c", "d/sub/e", "other"]
    );
}

#[test]
fn a_path_that_is_missing_or_unreadable_keeps_its_entries() {
    let sandbox = started();
    let before = sandbox.read("a.bsar");
    sandbox
        .shell("mv d away; bsar add a.bsar d")
        .exits(1)
        .says("d: left out");
    assert!(sandbox.read("a.bsar") == before);
    let script =
        "mv away d; echo more >> d/a; echo new > d/e; chmod 0 d/a d/sub; bsar add a.bsar d";
    as_user(&sandbox, script)
        .exits(1)
        .says("d/a: ")
        .says("d/sub: ");
    assert_eq!(sandbox.sh("bsar cat a.bsar d/a").stdout, prose(30_000, 1));
    assert_eq!(
        sandbox.sh("bsar cat a.bsar d/sub d/e").text(),
        "beeseanew\n"
    );
}

#[test]
fn a_hard_link_keeps_its_content_when_its_source_goes() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir x y; echo old > x/f; ln x/f y/g; ln x/f y/h; bsar add a.bsar x y");
    sandbox.sh("cp a.bsar b.bsar; rm x/f; echo new > x/f; bsar add a.bsar x; bsar remove b.bsar x");
    for archive in ["a", "b"] {
        let script = format!(
            "bsar unpack {archive}.bsar -C {archive}; cat {archive}/y/?; [ {archive}/y/g -ef {archive}/y/h ]"
        );
        assert_eq!(sandbox.sh(&script).text(), "old\nold\n");
    }
    assert_eq!(sandbox.read("a/x/f"), b"new\n");
}

#[test]
fn an_unchanged_file_is_not_opened_unless_that_is_asked_for() {
    if !needs::STRACE.is_met() {
        return;
    }
    let sandbox = started();
    let opened = |flags: &str| {
        sandbox.sh(&format!(
            "strace -f -o log -e trace=openat,openat2 bsar add {flags} d"
        ));
        let log = String::from_utf8(sandbox.read("log")).unwrap();
        ["a", "b", "c"].map(|name| log.contains(&format!("\"{name}\"")))
    };
    assert_eq!(opened("a.bsar"), [false; 3]);
    assert_eq!(opened("a.bsar --rehash"), [true; 3]);
    sandbox.sh("echo x > d/sub/c; chmod g+w d/a; chmod g-w d/a");
    assert_eq!(opened("a.bsar"), [true, false, true]);
    assert_eq!(diff(&sandbox, ""), ["changed d/sub/c"]);
    sandbox.sh("bsar prune a.bsar --keep-last 1; bsar pack b.bsar d");
    assert_eq!(opened("a.bsar"), [false; 3]);
    // A plain archive has no change times, so only a file whose time nobody has set is trusted.
    assert_eq!(opened("b.bsar"), [true, false, false]);
}

#[test]
fn a_change_that_keeps_size_and_time_is_found() {
    let sandbox = Sandbox::new();
    sandbox.sh(
        "set -e; mkdir -p d/x d/y; echo one > d/x/f; echo two > d/y/f; touch -d @1000.5 d/?/f
        bsar pack a.bsar d
        for round in 1 2 3 4 5 6 7 8 9; do
            echo ${round}ne > d/x/f; touch -d @1000.5 d/x/f
            bsar add a.bsar d; bsar verify a.bsar --against .
        done
        mv d/x d/z; mv d/y d/x; mv d/z d/y; bsar add a.bsar d; bsar verify a.bsar --against .",
    );
    assert_eq!(numbers(&sandbox).len(), 11);
}

#[test]
fn a_file_whose_time_is_still_now_is_read_again() {
    if !needs::STRACE.is_met() {
        return;
    }
    // Whole seconds may be all that its file system keeps.
    let sandbox = Sandbox::new();
    sandbox
        .sh("mkdir d; echo x > d/racy; touch -d @$(($(date +%s) + 1)) d/racy; bsar add a.bsar d");
    sandbox
        .sh("strace -f -o log -e trace=openat,openat2 bsar add a.bsar d && grep -q '\"racy\"' log");
}

#[test]
fn history_shows_generations_and_the_versions_of_a_member() {
    let sandbox = started();
    sandbox.sh(
        "echo longer > d/sub/b; bsar add a.bsar d; bsar remove a.bsar 'd/s*/b'; bsar add a.bsar d",
    );
    let history = sandbox.sh("bsar history a.bsar --json").json();
    let counts = |it: &serde_json::Value| {
        ["entries", "added", "changed", "removed"].map(|key| it[key].as_u64().unwrap())
    };
    let expected = [[5, 5, 0, 0], [5, 0, 1, 0], [4, 0, 0, 1], [5, 1, 0, 0]];
    assert_eq!(Vec::from_iter(history.iter().map(counts)), expected);
    let stored: u64 = history
        .iter()
        .map(|it| it["stored_size"].as_u64().unwrap())
        .sum();
    assert_eq!(stored, sandbox.read("a.bsar").len() as u64);
    assert!(history[0]["time"].as_i64().unwrap() > 1_700_000_000);

    let versions = sandbox.sh("bsar history a.bsar d/sub/b --json").json();
    let version =
        |it: &serde_json::Value| format!("{} {} {}", it["generation"], it["change"], it["size"]);
    let expected = [
        r#"1 "added" 3"#,
        r#"2 "changed" 7"#,
        r#"3 "removed" 7"#,
        r#"4 "added" 7"#,
    ];
    assert_eq!(Vec::from_iter(versions.iter().map(version)), expected);
    assert_eq!(sandbox.sh("bsar history a.bsar").lines().len(), 5);
    assert_eq!(
        sandbox.sh("bsar cat a.bsar d/sub/b --generation 1").text(),
        "bee"
    );

    for (command, status, text) in [
        ("history a.bsar nothing", 1, "no entry matches"),
        ("remove a.bsar nothing", 1, "no entry matches"),
        ("remove none.bsar d", 1, "no such file"),
        ("list a.bsar --generation 5", 1, "the newest is 4"),
        ("list a.bsar --generation 0", 2, "from 1"),
        ("diff a.bsar 9", 1, "no generation 9"),
        ("add d/a d/sub", 1, "not a bsar archive"),
        ("add - d", 2, "pipe"),
        ("add a.bsar - < a.bsar", 1, "also an input"),
        ("pack a.bsar d", 1, "`bsar add`"),
    ] {
        sandbox
            .shell(&format!("bsar {command}"))
            .exits(status)
            .says(text);
    }
    assert_eq!(numbers(&sandbox), [1, 2, 3, 4]);
    assert_eq!(sandbox.read("d/a"), prose(30_000, 1));
}

#[test]
fn reproducible_generations_have_the_same_bytes_on_any_threads() {
    let sandbox = Sandbox::new();
    for (archive, threads) in [("a", 1), ("b", 4)] {
        for round in 1..3 {
            sandbox.write(
                "d/large",
                [noise(400_000, 1), noise(100_000, round)].concat(),
            );
            sandbox.sh(&format!(
                "bsar add {archive}.bsar d -j {threads} --reproducible --block-size 64K"
            ));
        }
    }
    assert!(sandbox.read("a.bsar") == sandbox.read("b.bsar"));
    // They have no date, so they are not of one day.
    sandbox.sh("bsar prune a.bsar --keep-daily 2");
    assert_eq!(numbers(&sandbox), [1, 2]);
}

#[test]
fn a_followed_link_that_now_leads_nowhere_keeps_its_entries() {
    let sandbox = Sandbox::new();
    sandbox.sh(
        "mkdir d; echo 1 > d/a; ln -s d data; ln -s no dangling; bsar add a.bsar --dereference da*",
    );
    let gone = sandbox.shell("mv d away; bsar add a.bsar --dereference data dangling");
    gone.exits(1).says("data: left out");
    assert_eq!(listed(&sandbox, "a.bsar"), ["dangling", "data", "data/a"]);
}

#[test]
fn protection_that_comes_late_is_not_passed_off_as_the_whole_archives() {
    let sandbox = started();
    sandbox
        .sh("bsar add a.bsar d --protect 10")
        .says("no effect");
    sandbox.write("d/new", noise(50_000, 1));
    sandbox
        .sh("bsar add a.bsar d --protect 10")
        .says("not the earlier generations");
    assert_eq!(
        sandbox.sh("bsar verify --json a.bsar").json()[0]["protected"],
        false
    );
    sandbox.sh("bsar add b.bsar d --protect 10; bsar remove b.bsar d/a");
    assert_eq!(
        sandbox.sh("bsar verify --json b.bsar").json()[0]["protected"],
        true
    );
    sandbox.sh("bsar prune a.bsar --keep-last 1");
    assert_eq!(
        sandbox.sh("bsar verify --json a.bsar").json()[0]["protected"],
        true
    );
}
