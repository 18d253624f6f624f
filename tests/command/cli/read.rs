//! `list`, `cat` and `unpack` on sound archives, and on files that are none.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::common::Sandbox;

/// The same command on the archive as a file and on a pipe.
fn both_ways(command: &str, rest: &str) -> [String; 2] {
    [
        format!("bsar {command} a.bsar {rest}"),
        format!("bsar {command} - {rest} < <(cat a.bsar)"),
    ]
}

#[test]
fn list_shows_names_details_and_members() {
    let sandbox = Sandbox::with_tree();
    sandbox.sh("chmod 640 d/a.txt; touch -d '2020-02-03 04:05:06.7' d/a.txt; bsar pack a.bsar d");
    for script in both_ways("list", "") {
        let all = [
            "d/",
            "d/a.txt",
            "d/empty",
            "d/sub/",
            "d/sub/b.txt",
            "d/sub/link",
        ];
        assert_eq!(sandbox.sh(&script).lines(), all);
    }
    for script in both_ways("list", "-l '*a.txt' ./d/sub/link") {
        let run = sandbox.sh(&script);
        let [file, link] = run.lines()[..] else {
            panic!("{}", run.text())
        };
        assert!(
            file.starts_with("-rw-r----- ") && file.ends_with(" 20000 2020-02-03 04:05 d/a.txt")
        );
        assert!(link.starts_with('l') && link.ends_with(" d/sub/link -> ../a.txt"));
    }
    for script in both_ways("list", "--json") {
        let entries = sandbox.sh(&script).json();
        let types: Vec<_> = entries.iter().map(|entry| &entry["type"]).collect();
        assert_eq!(types, ["dir", "file", "file", "dir", "file", "symlink"]);
        let numbers = ["size", "mode", "mtime", "mtime_ns"].map(|key| &entries[1][key]);
        assert_eq!(numbers, [20_000, 0o640, 1_580_702_706, 700_000_000]);
        assert_eq!(entries[5]["target"], "../a.txt");
    }
}

#[test]
fn odd_names_are_escaped_for_people_and_exact_in_json() {
    let sandbox = Sandbox::new();
    for name in [&b"d/\x1b[2J"[..], b"d/a\nb", b"d/a\xfe", b"d/a\xff"] {
        sandbox.write(OsStr::from_bytes(name), name);
    }
    let packed = sandbox.sh("bsar pack -v a.bsar d/*");
    assert!(!packed.stderr.contains('\x1b'));
    let listed = sandbox.sh("bsar list a.bsar");
    assert_eq!(
        listed.lines(),
        ["d/\\x1b[2J", "d/a\\nb", "d/a\\xfe", "d/a\\xff"]
    );
    let entries = sandbox.sh("bsar list --json a.bsar").json();
    assert_eq!(entries[1]["path"], "d/a\nb");
    assert!(entries[1].get("path_hex").is_none());
    assert_eq!(
        [&entries[2]["path_hex"], &entries[3]["path_hex"]],
        ["642f61fe", "642f61ff"]
    );
    assert_eq!(sandbox.sh("bsar cat a.bsar $'d/a\\xff'").stdout, b"d/a\xff");
}

#[test]
fn blocks_follow_each_other_and_carry_the_checksum_of_their_data() {
    let sandbox = Sandbox::with_tree();
    sandbox.sh("bsar pack a.bsar d/a.txt");
    for script in both_ways("list", "--blocks --json") {
        let blocks = sandbox.sh(&script).json();
        let number = |index: usize, key: &str| blocks[index][key].as_u64().unwrap();
        for next in 1..blocks.len() {
            assert_eq!(
                number(next - 1, "offset") + number(next - 1, "stored_size"),
                number(next, "offset")
            );
        }
        let data = blocks.iter().find(|block| block["kind"] == "data").unwrap();
        assert_eq!(data["crc"], crc32fast::hash(&sandbox.read("d/a.txt")));
        assert_eq!(
            sandbox.sh("bsar list --blocks a.bsar").lines().len(),
            blocks.len() + 1
        );
    }
}

#[test]
fn cat_prints_files_in_the_order_named() {
    let sandbox = Sandbox::with_archive();
    let (a, b) = (sandbox.read("d/a.txt"), sandbox.read("d/sub/b.txt"));
    for (rest, parts) in [
        ("d/a.txt", vec![&a[..]]),
        ("d", vec![&a, &b]),
        ("d/sub/b.txt '*a.txt' d/sub", vec![&b, &a, &b]),
        ("d/empty", vec![]),
        ("d/a.txt --offset 4000 --length 9K", vec![&a[4000..13_216]]),
        ("d --offset 9990", vec![&a[9990..], &b[9990..]]),
        ("d --length 3", vec![&a[..3], &b[..3]]),
        ("d/a.txt --offset 1G", vec![]),
    ] {
        for script in both_ways("cat", rest) {
            let run = sandbox.sh(&script);
            assert!(
                run.stdout == parts.concat() && run.stderr.is_empty(),
                "{script}"
            );
        }
    }
}

#[test]
fn cat_fills_holes_follows_hard_links_and_refuses_the_rest() {
    let sandbox = Sandbox::with_tree();
    sandbox.sh("truncate -s 1M d/holes; echo end >> d/holes; ln d/a.txt d/hard; mkdir d/void; bsar pack a.bsar d");
    for name in ["d/holes", "d/hard"] {
        for script in both_ways("cat", name) {
            assert!(sandbox.sh(&script).stdout == sandbox.read(name), "{script}");
        }
    }
    for (name, message) in [
        ("d/sub/link", "symlink to ../a.txt"),
        ("d/void", "no regular file"),
    ] {
        for script in both_ways("cat", name) {
            sandbox.shell(&script).exits(1).says(message);
        }
    }
}

#[test]
fn cat_keeps_to_the_limit() {
    let sandbox = Sandbox::with_archive();
    for script in both_ways("cat", "d/a.txt --max-unpacked 10000") {
        let run = sandbox.shell(&script).exits(1).says("limit");
        assert!(run.stdout.is_empty());
    }
    for script in both_ways("cat", "d/a.txt --max-unpacked 1M") {
        assert!(sandbox.sh(&script).stdout == sandbox.read("d/a.txt"));
    }
}

#[test]
fn cat_counts_each_hard_link_towards_the_limit() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir d; seq 100000 > d/a; ln d/a d/b; bsar pack a.bsar d");
    for script in both_ways("cat", "d --max-unpacked 1M") {
        let run = sandbox.shell(&script).exits(1).says("over the limit");
        assert!(run.stdout.is_empty());
    }
}

#[test]
fn a_member_that_matches_nothing_is_named_and_the_rest_is_done() {
    let sandbox = Sandbox::with_archive();
    for command in ["list", "cat", "unpack --overwrite -C out"] {
        for script in both_ways(command, "b.txt d/a.txt '*.png'") {
            let run = sandbox
                .shell(&script)
                .exits(1)
                .says("b.txt: no entry")
                .says("*.png: no entry");
            assert!(!run.stdout.is_empty() || sandbox.exists("out/d/a.txt"));
        }
    }
}

#[test]
fn unpack_replaces_only_when_told() {
    let sandbox = Sandbox::with_archive();
    sandbox.write("out/d/a.txt", "mine");
    sandbox
        .shell("bsar unpack a.bsar -C out")
        .exits(1)
        .says("d/a.txt")
        .says("--overwrite");
    sandbox.sh("bsar unpack a.bsar -C out --skip-existing");
    assert_eq!(sandbox.read("out/d/a.txt"), b"mine");
    sandbox
        .shell("bsar unpack a.bsar --skip-existing --overwrite")
        .exits(2);
    sandbox.sh("bsar unpack a.bsar -C out --overwrite && diff -r d out/d");
}

#[test]
fn unpack_strips_excludes_and_limits() {
    let sandbox = Sandbox::with_archive();
    sandbox.sh("bsar unpack a.bsar -C out --strip-components 2 --exclude link");
    assert_eq!(sandbox.names("out"), ["b.txt"]);
    sandbox
        .shell("bsar unpack a.bsar -C small --max-unpacked 29999")
        .exits(1)
        .says("over the limit");
    assert!(!sandbox.exists("small"));
    sandbox.sh("bsar unpack a.bsar -C small --max-unpacked 30000");
}

#[test]
fn set_id_bits_need_a_flag() {
    let sandbox = Sandbox::with_tree();
    sandbox.sh("chmod 4755 d/a.txt; bsar pack a.bsar d");
    let mode = |flag| {
        sandbox.sh(&format!(
            "bsar unpack a.bsar -C out --overwrite {flag}; stat -c %a out/d/a.txt"
        ))
    };
    assert_eq!(mode("").says("--privileged").lines(), ["755"]);
    assert_eq!(mode("--privileged").lines(), ["4755"]);
}

#[test]
fn tar_files_are_written_like_archives_and_read_back() {
    let sandbox = Sandbox::with_archive();
    sandbox.sh("bsar unpack a.bsar --to-tar a.tar && bsar pack b.bsar --from-tar a.tar");
    sandbox
        .sh("bsar unpack b.bsar --to-tar - | bsar pack - --from-tar - | bsar verify - --against .");
    sandbox
        .shell("bsar unpack a.bsar --to-tar a.tar")
        .exits(1)
        .says("--overwrite");
    sandbox
        .shell("bsar unpack a.bsar --to-tar a.bsar --overwrite")
        .exits(1)
        .says("also an input");
    sandbox.sh("bsar unpack a.bsar --to-tar a.tar --overwrite");
    sandbox
        .shell("bsar list a.tar")
        .exits(1)
        .says("--from a.tar");
    let run = sandbox.shell("head -c 300 a.tar | bsar pack c.bsar --from-tar -");
    run.exits(1).says("cannot read standard input");
    assert!(!sandbox.exists("c.bsar"));
}

#[test]
fn what_is_no_archive_is_called_by_its_name() {
    let sandbox = Sandbox::with_tree();
    sandbox.write("a.zip", [&b"PK\x03\x04"[..], &[0; 200]].concat());
    sandbox.write("a.gz", [&b"\x1f\x8b\x08"[..], &[0; 200]].concat());
    for (file, message) in [
        ("gone", "cannot open gone: no such file"),
        ("d", "it is a directory"),
        ("d/a.txt", "not a bsar archive"),
        ("d/empty", "empty"),
        ("a.zip", "looks like a zip"),
        ("a.gz", "gzip"),
    ] {
        for command in [
            "list @",
            "cat @ x",
            "verify @",
            "repair @",
            "unpack @ -C out",
        ] {
            let run = sandbox.shell(&format!("bsar {}", command.replace('@', file)));
            run.exits(1).says(message);
        }
    }
    assert_eq!(sandbox.names("."), ["a.gz", "a.zip", "d"]);
}
