//! `bsar analyze`, through the command.

use crate::common::{Sandbox, noise, prose};

#[test]
fn entropy_is_conditional_on_the_bytes_before() {
    let sandbox = Sandbox::new();
    // In aabb repeated, one byte tells nothing of the next, and two tell all.
    for (input, expected) in [
        (b"aabb".repeat(1000), [1.0, 1.0, 0.0]),
        (b"abcd".repeat(1000), [2.0, 0.0, 0.0]),
        (b"ab".to_vec(), [1.0, 0.0, 0.0]),
        (b"a".to_vec(), [0.0; 3]),
        (Vec::new(), [0.0; 3]),
    ] {
        let run = sandbox.pipe(&["analyze", "--json", "-m", "rle", "-"], &input);
        let report = &run.ok().json()[0];
        assert_eq!(report["size"], input.len());
        for (order, expected) in expected.into_iter().enumerate() {
            let found = report["entropy"][order].as_f64().unwrap();
            assert!((found - expected).abs() < 1e-6, "{report}");
        }
    }
}

#[test]
fn every_size_is_that_of_the_data_blocks_of_pack() {
    let sandbox = Sandbox::new();
    sandbox.write("a", prose(30_000, 1));
    let report = &sandbox.run(&["analyze", "--json", "a"]).ok().json()[0];
    assert_eq!(report["path"], "a");
    let methods = report["methods"].as_object().unwrap();
    assert!(methods.contains_key("rle+bwt+mtf+rle+arith") && methods.contains_key("-5"));
    for (name, cost) in methods {
        let flag = if name.starts_with('-') { "" } else { "-m" };
        let script = format!("bsar pack -f {flag} {name} o a && bsar list --blocks --json o");
        let blocks = sandbox.sh(&script).json();
        let block = blocks.iter().find(|block| block["kind"] == "data").unwrap();
        assert_eq!(cost["bytes"], block["stored_size"], "{name}");
        let number = |key: &str| cost[key].as_f64().unwrap();
        assert!((number("bits_per_byte") - number("bytes") * 8.0 / 30_000.0).abs() < 1e-9);
        assert!(number("encode_ms") > 0.0 && number("decode_ms") > 0.0);
    }
}

#[test]
fn pieces_add_up_to_the_whole_file() {
    let sandbox = Sandbox::new();
    sandbox.write("a", prose(400_000, 1));
    let analyze = |more| {
        let script = format!("bsar analyze --json --histogram -m huffman {more} a");
        sandbox.sh(&script).json().remove(0)
    };
    let (whole, pieces) = (analyze(""), analyze("--memory 1M"));
    for key in ["size", "entropy", "histogram"] {
        assert!(whole[key] == pieces[key] && !whole[key].is_null(), "{key}");
    }
    let [whole, pieces] = [whole, pieces].map(|r| r["methods"]["huffman"]["bytes"].as_u64());
    assert!(whole < pieces && pieces < whole.map(|bytes| bytes + 2000));
}

#[test]
fn several_files_get_totals_types_and_a_recommendation() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", prose(20_000, 1));
    sandbox.write("b.TXT", prose(20_000, 2));
    sandbox.write("noise", noise(5000, 1));
    sandbox.write("empty", "");
    let run = sandbox.sh("bsar analyze -m rle -m bwt+mtf+arith *");
    let row = |start| {
        let rows = run.text().lines().map(str::split_whitespace);
        let mut rows = rows.map(Vec::from_iter);
        rows.find(|row| row.first() == Some(&start)).unwrap()
    };
    assert_eq!(row("Total:")[1..], ["4", "files,", "45,000", "bytes"]);
    assert_eq!(row(".txt")[1..4], ["2", "40,000", "bwt+mtf+arith"]);
    assert!(row("binary").ends_with(&["-m", "store"]));
    assert!(row("Recommended:").ends_with(&["-m", "bwt+mtf+arith"]));
}

#[test]
fn the_histogram_is_drawn_to_scale() {
    let run = Sandbox::new().sh(r"printf 'aaaa\033' | bsar analyze --histogram -m -1 -");
    let bars = run.text().lines().filter(|line| line.contains("0x"));
    let bars: Vec<_> = bars.map(|l| (&l[2..6], l.matches('#').count())).collect();
    assert_eq!(bars, [("0x1b", 10), ("0x61", 40)]);
}

#[test]
fn the_chart_joins_the_starts_of_one_file_and_labels_several() {
    let sandbox = Sandbox::new();
    sandbox.write("a", prose(20_000, 1));
    sandbox.write("b<&", "b");
    (0..17).for_each(|it| sandbox.write(format!("many/{it}.txt"), prose(100, it)));
    // A lone file is measured at 64 bytes, 256, and so on, and whole.
    for (files, curves, points, label) in [
        ("a", 2, 5, ">64 B<"),
        ("b*", 2, 1, ">1 B<"),
        ("a b*", 0, 2, ">b&lt;&amp;<"),
        ("a many", 0, 2, ">.txt, 17 files<"),
    ] {
        sandbox.sh(&format!("bsar analyze -m rle,huffman -f --svg c {files}"));
        let svg = String::from_utf8(sandbox.read("c")).unwrap();
        assert_eq!(svg.matches("<polyline").count(), 3 * curves);
        assert_eq!(svg.matches("<circle").count(), 3 * 2 * points + 2);
        assert!(svg.contains(">huffman<") && svg.contains(label) && !svg.contains("NaN"));
    }
    let run = sandbox.run(&["analyze", "--svg", "c", "a"]);
    run.exits(1).says("add -f");
    let run = sandbox.run(&["analyze", "-f", "--svg", "a", "a"]);
    run.exits(1).says("also an input");
    let run = sandbox.shell("bsar analyze -m rle -f --svg many/1.txt many");
    run.exits(1).says("also an input");
    sandbox.sh(
        "for _ in 1 2; do bsar analyze -m rle -f --svg many/c many | grep '17 files' || exit; done",
    );
}

#[test]
fn a_bad_file_is_named_and_the_rest_are_measured() {
    let sandbox = Sandbox::new();
    sandbox.write("dir/a\x1b", "abc");
    let run = sandbox.run(&["analyze", "-m", "rle", "gone", "dir/a\x1b"]);
    let run = run.exits(1).says("gone");
    assert!(run.text().starts_with("dir/a\\x1b: 3 bytes"));
}

#[test]
fn a_wrong_method_lists_the_stages() {
    let sandbox = Sandbox::new();
    for chain in ["bwt+zip", "bwt+", "", &["rle"; 9].join("+")] {
        for args in [&["analyze", "a"][..], &["pack", "o", "a"]] {
            let run = sandbox.run(&[args, &["-m", chain]].concat());
            run.exits(2).says("huffman, arith, arith-static");
        }
    }
    let run = sandbox.run(&["analyze", "-m", "-10", "a"]);
    run.exits(2).says("-0 to -9");
}

#[test]
fn a_directory_gives_its_files_and_each_type_its_spread() {
    let sandbox = Sandbox::new();
    sandbox.write("d/x.txt", prose(20_000, 1));
    sandbox.write("d/sub/y.txt", noise(2000, 1));
    sandbox.sh("ln -s .. d/sub/loop; mkfifo d/fifo");
    let files = sandbox.sh("bsar analyze -m -1,-9 --json d").json();
    assert_eq!(
        Vec::from_iter(files.iter().map(|it| &it["path"])),
        ["d/sub/y.txt", "d/x.txt"]
    );
    let number = |file: usize, key| files[file]["methods"]["-9"][key].as_f64().unwrap();
    let saved = (20_000.0 - number(1, "bytes")) / number(1, "encode_ms") * 1000.0;
    assert!((number(1, "saved_per_second") / saved - 1.0).abs() < 0.01);
    assert!(number(0, "saved_per_second") < 0.0);

    let [worst, best] = [0, 1].map(|file| number(file, "bits_per_byte") / 8.0 * 100.0);
    let run = sandbox.sh("bsar analyze -m -9 d");
    assert!(run.text().starts_with("Total: 2 files") && run.text().contains("saved MB/s"));
    let row = run.text().lines().find(|it| it.contains(".txt")).unwrap();
    let spread = [(best + worst) / 2.0, best, worst].map(|it| format!("{it:.1}%"));
    assert_eq!(Vec::from_iter(row.split_whitespace())[5..8], spread);
}
