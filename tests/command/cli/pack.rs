//! `pack`: its inputs and flags.

use crate::common::{Sandbox, prose};
use serde_json::Value;

fn data_blocks(sandbox: &Sandbox, flags: &str) -> Vec<Value> {
    sandbox.sh(&format!("bsar pack -f b.bsar d {flags}"));
    let mut blocks = sandbox.sh("bsar list --blocks --json b.bsar").json();
    blocks.retain(|block| block["kind"] == "data");
    blocks
}

#[test]
fn a_tree_comes_back_and_each_step_says_one_line() {
    let sandbox = Sandbox::with_tree();
    let packed = sandbox
        .sh("bsar pack a.bsar d")
        .says("Packed 6 entries (29.3 KiB) into a.bsar");
    let verified = sandbox.sh("bsar verify a.bsar").says("a.bsar is OK");
    let unpacked = sandbox
        .sh("bsar unpack a.bsar -C new/out")
        .says("Unpacked 6 entries");
    for run in [packed, verified, unpacked] {
        assert_eq!((run.stderr.lines().count(), run.text()), (1, ""));
        assert!(!run.stderr.contains(['\r', '\x1b']));
    }
    sandbox.sh("diff -r d new/out/d");
}

#[test]
fn quiet_says_nothing_and_verbose_names_each_entry() {
    let sandbox = Sandbox::with_tree();
    assert_eq!(
        sandbox
            .sh("bsar -q pack a.bsar d && bsar unpack -q a.bsar -C q")
            .stderr,
        ""
    );
    sandbox.sh("bsar pack -v b.bsar d").says("d/sub/b.txt\n");
    sandbox
        .sh("bsar unpack -v b.bsar -C v")
        .says("d/sub/b.txt\n");
}

#[test]
fn threads_mapping_memory_and_pipes_do_not_change_the_bytes() {
    let sandbox = Sandbox::with_tree();
    sandbox.sh("bsar pack a.bsar d --block-size 4K");
    for flags in ["-j 1", "-j 3", "--no-mmap", "--memory 8M"] {
        sandbox.sh(&format!(
            "bsar pack -f b.bsar d --block-size 4K {flags} && cmp a.bsar b.bsar"
        ));
        sandbox.sh(&format!("bsar verify a.bsar {flags}"));
    }
    sandbox.sh("bsar pack - d --block-size 4K | cmp - a.bsar");
}

#[test]
fn coding_flags_reach_the_block_headers() {
    let sandbox = Sandbox::with_tree();
    assert_eq!(data_blocks(&sandbox, "").len(), 1);
    assert_eq!(data_blocks(&sandbox, "--no-solid").len(), 2);
    assert_eq!(
        data_blocks(&sandbox, "--block-size 10KB")[0]["raw_size"],
        10_000
    );
    assert_eq!(
        data_blocks(&sandbox, "--hamming 4")[0]["hamming_block_size"],
        4
    );
    assert_eq!(
        data_blocks(&sandbox, "--hamming 0")[0]["hamming_block_size"],
        0
    );
    assert_eq!(data_blocks(&sandbox, "-m store")[0]["method"], "store");
    let block = &data_blocks(&sandbox, "-m bwt+mtf+huffman")[0];
    assert_eq!(block["method"], "bwt+mtf+huffman");
    assert!(block["bwt_indices"].is_array());
    assert!((1..=320).contains(&block["huffman_tree_size"].as_u64().unwrap()));
}

#[test]
fn the_level_chooses_the_method() {
    let sandbox = Sandbox::with_tree();
    assert_ne!(
        data_blocks(&sandbox, "-1")[0]["method"],
        data_blocks(&sandbox, "-9")[0]["method"]
    );
    sandbox.sh("cmp <(bsar pack - d) <(bsar pack - d -5)");
}

#[test]
fn tight_memory_shrinks_the_blocks_or_is_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("d/file", prose(3 << 20, 1));
    let blocks = data_blocks(&sandbox, "--memory 12M");
    assert!(
        blocks
            .iter()
            .all(|block| block["raw_size"].as_u64() <= Some(1 << 20))
    );
    sandbox
        .sh("bsar pack a.bsar d --memory 12M --block-size 4M")
        .says("more than --memory");
}

#[test]
fn wrong_usage_is_status_2_and_writes_nothing() {
    let sandbox = Sandbox::with_tree();
    for (args, message) in [
        ("", "nothing to pack"),
        ("d -m bwt+zip", "huffman"),
        ("d --block-size 0", "--block-size"),
        ("d --block-size 1G", "--block-size"),
        ("d --protect lots", "give a percentage"),
        ("d --protect 101", "--protect"),
        ("d --protect nan", "--protect"),
        ("d --hamming x", "whole number"),
        ("d --level 10", "0..=9"),
        ("d -j 2000", "from 1 to"),
        ("d -19", "no level 19"),
        ("d -qf22", "-0, the fastest, to -9"),
        ("d -r", "always packed with all"),
        ("d -mx=9", "-mx=9 is -9"),
        ("d --from x.zip", "cannot be used with"),
        ("d --memory 512", "at least 1M"),
        ("d --null", "--files-from"),
        ("-C d a.txt -C d/sub b.txt", "cannot be used multiple times"),
        ("d --from-tar x.tar", "cannot be used with"),
        ("d --exclude '[a'", "'[a' is not a valid glob"),
        ("- --files-from -", "only once"),
        ("- --stdin-name ..", "a file's name"),
    ] {
        sandbox
            .shell(&format!("bsar pack a.bsar {args}"))
            .exits(2)
            .says(message);
        assert_eq!(sandbox.names("."), ["d"]);
    }
}

#[test]
fn a_missing_input_is_named() {
    let sandbox = Sandbox::with_tree();
    sandbox
        .shell("bsar pack a.bsar gone")
        .exits(1)
        .says("gone: ")
        .says("no such file");
    assert!(!sandbox.exists("a.bsar"));
    sandbox
        .shell("bsar pack a.bsar gone d")
        .exits(1)
        .says("gone: ")
        .says("INCOMPLETE");
    sandbox.sh("bsar verify a.bsar --against .");

    let old = sandbox.read("a.bsar");
    sandbox
        .shell("bsar pack -f a.bsar gone d/sub")
        .exits(1)
        .says("a.bsar is unchanged");
    assert_eq!(sandbox.read("a.bsar"), old);
}

#[test]
fn standard_input_is_packed_under_a_name() {
    let sandbox = Sandbox::new();
    let text = prose(300_000, 3);
    sandbox
        .pipe(&["pack", "a.bsar", "-", "--block-size", "64K"], &text)
        .ok();
    assert!(sandbox.sh("bsar cat a.bsar stdin").stdout == text);
    sandbox.sh("echo hi | bsar pack - --stdin-name sql/dump | bsar unpack - -C out");
    assert_eq!(sandbox.read("out/sql/dump"), b"hi\n");
}

#[test]
fn directory_and_exclude_choose_the_entries() {
    let sandbox = Sandbox::with_tree();
    let listed =
        sandbox.sh("bsar pack - -C d sub a.txt --exclude 'b.*' --exclude link | bsar list -");
    assert_eq!(listed.lines(), ["a.txt", "sub/"]);
    sandbox
        .shell("bsar pack a.bsar -C gone d")
        .exits(1)
        .says("cannot open the directory gone");
}

#[test]
fn lists_are_read_as_people_save_them() {
    let sandbox = Sandbox::new();
    for name in ["a b", "-", "файл", "two\nlines"] {
        sandbox.write(name, "");
    }
    let text = "\u{feff}a b\r\n\r\n-\r\n \r\nфайл";
    let little: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for list in [text.as_bytes(), &little, &big, &little[2..]] {
        sandbox.write("list", list);
        for from in ["list", "- < list"] {
            let listed = sandbox.sh(&format!("bsar pack - --files-from {from} | bsar list -"));
            assert_eq!(listed.lines(), ["-", "a b", "файл"]);
        }
    }

    sandbox.write("list", "a b\0two\nlines\0");
    let listed = sandbox.sh("bsar pack - --files-from list --null | bsar list -");
    assert_eq!(listed.lines(), ["a b", "two\\nlines"]);
    sandbox
        .shell("bsar pack a.bsar --files-from list")
        .exits(1)
        .says("add --null");
    sandbox
        .shell("bsar pack a.bsar --files-from gone")
        .exits(1)
        .says("the list gone");
    sandbox
        .shell("bsar pack a.bsar --files-from /dev/null")
        .exits(1)
        .says("nothing to pack");
    assert!(!sandbox.exists("a.bsar"));
}

#[test]
fn a_line_is_read_loosely_only_if_it_names_nothing() {
    let sandbox = Sandbox::new();
    for name in ["d/a", "d/a ", "d/b", "d/c", "d/é"] {
        sandbox.write(name, "");
    }
    sandbox.write("list", b"a \n b \n\"c\"\n\xe9\n");
    let run = sandbox
        .shell("bsar pack - -C d --files-from list | bsar list -")
        .exits(1);
    assert_eq!(run.lines(), ["a ", "b", "c"]);
    run.says("line 2 of the list list is read without")
        .says("line 4 of the list list is not UTF-8");
}

#[test]
fn reproducible_archives_are_equal_and_take_the_given_time() {
    let sandbox = Sandbox::with_tree();
    sandbox.sh(
        "mkdir copy && cp -r d copy && touch -d 2001-02-03 copy/d/a.txt
        export SOURCE_DATE_EPOCH=1234
        bsar pack --reproducible a.bsar d && bsar pack --reproducible - -C copy d | cmp - a.bsar",
    );
    let entries = sandbox.sh("bsar list --json a.bsar").json();
    assert!(
        entries
            .iter()
            .all(|entry| entry["mtime"] == 1234 && entry["uid"] == 0)
    );
    let run = sandbox.shell("SOURCE_DATE_EPOCH=today bsar pack --reproducible b.bsar d");
    run.exits(2).says("SOURCE_DATE_EPOCH is 'today'");
}

#[test]
fn protection_that_buys_nothing_is_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("tiny", "x");
    sandbox
        .sh("bsar pack a.bsar tiny --protect 1%")
        .says("too small for --protect");
}
