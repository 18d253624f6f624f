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
fn the_chart_has_a_line_for_each_method_and_a_point_for_each_length() {
    let sandbox = Sandbox::new();
    sandbox.write("a", prose(20_000, 1));
    sandbox.write("b", "b");
    // A lone file is measured at 1 KiB, at 4 KiB and whole.
    for (files, lengths) in [("a", 3), ("a b", 2), ("b", 1)] {
        sandbox.sh(&format!("bsar analyze -m rle,huffman -f --svg c {files}"));
        let svg = String::from_utf8(sandbox.read("c")).unwrap();
        assert_eq!(svg.matches("<polyline").count(), 3 * 2);
        assert_eq!(svg.matches("<circle").count(), 3 * 2 * lengths);
        assert!(svg.contains(">huffman<") && !svg.contains("NaN"));
    }
    let run = sandbox.run(&["analyze", "--svg", "c", "a"]);
    run.exits(1).says("add -f");
    let run = sandbox.run(&["analyze", "-f", "--svg", "a", "a"]);
    run.exits(1).says("also an input");
}

#[test]
fn a_bad_file_is_named_and_the_rest_are_measured() {
    let sandbox = Sandbox::new();
    sandbox.write("dir/a\x1b", "abc");
    let run = sandbox.run(&["analyze", "-m", "rle", "gone", "dir", "dir/a\x1b"]);
    let run = run.exits(1).says("gone").says("is a directory");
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
