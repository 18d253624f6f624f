//! Archives whose checksums hold, but which are foreign, too new, invalid or too large.

use std::io::Cursor;

use super::forge::{Block, Row, archive, archive_with, entries, extension, seal, string, varint};
use bsar::{Error, Event, Input, ReadOptions, Scan, Select};

fn content(mut scan: Scan<'_>) -> bsar::Result<Vec<u8>> {
    let mut content = Vec::new();
    while let Some(event) = scan.next_event()? {
        if let Event::Data(bytes) = event {
            content.extend(bytes);
        }
    }
    Ok(content)
}

fn inputs(bytes: &[u8]) -> [Input; 2] {
    [
        Input::bytes(bytes.to_vec()),
        Input::stream(Cursor::new(bytes.to_vec())),
    ]
}

fn unpack(input: Input, options: &ReadOptions) -> bsar::Result<Vec<u8>> {
    content(Scan::new(input, options, |_| Select::Content)?)
}

/// Checks that unpacking and verifying, seekable or not, all fail with these words.
fn assert_fails(bytes: &[u8], words: &str) {
    let options = ReadOptions::new();
    let unpacked = inputs(bytes).map(|it| unpack(it, &options).map(drop));
    let verified = inputs(bytes).map(|it| bsar::verify(it, &options).map(drop));
    for result in unpacked.into_iter().chain(verified) {
        let message = result.expect_err(words).to_string();
        assert!(message.contains(words), "{message:?} lacks {words:?}");
    }
}

fn hello() -> (Row, Block) {
    (Row::file(b"a", 5), Block::new(1, b"hello"))
}

/// An extension on an entry, on a block and on the whole archive.
fn extended(extension: &[u8]) -> [Vec<u8>; 3] {
    let (row, data) = hello();
    let on_entry = Row {
        flags: 0x88,
        extras: [&[1], extension].concat(),
        ..row.clone()
    };
    let on_block = Block {
        parameters: extension.to_vec(),
        ..data.clone()
    };
    let front = [entries(std::slice::from_ref(&row)), data];
    [
        archive(&[on_entry], &front[1..]),
        archive(&[row], &[on_block]),
        archive_with(&front, &front[0], 1, extension),
    ]
}

#[test]
fn what_is_ignorable_is_skipped_and_survives_repair() {
    let (row, data) = hello();
    let with_block = archive(&[row], &[Block::new(200, b"?"), data]);
    for bytes in extended(&extension(false, "note"))
        .into_iter()
        .chain([with_block])
    {
        for input in inputs(&bytes) {
            assert_eq!(unpack(input, &ReadOptions::new()).unwrap(), b"hello");
        }
        let mut repaired = Vec::new();
        let report = bsar::repair(
            Input::bytes(bytes.clone()),
            &mut repaired,
            &ReadOptions::new(),
        );
        assert!(report.unwrap().is_intact() && repaired == bytes);
    }
}

#[test]
fn what_is_too_new_is_refused_by_name() {
    for bytes in extended(&extension(true, "encryption\x1b")) {
        assert_fails(
            &bytes,
            r#"newer bsar: it uses the extension "encryption\x1b""#,
        );
    }
    let (row, data) = hello();
    let with = |block| archive(std::slice::from_ref(&row), &[block]);
    assert_fails(&seal(b"\x89bsar\r\n\x1a\x02"), "format version 2");
    assert_fails(
        &with(Block {
            method: 9,
            ..data.clone()
        }),
        "block method 9",
    );
    assert_fails(
        &with(Block {
            method: 1,
            parameters: vec![1, 99, 0],
            ..data.clone()
        }),
        "stage 99",
    );
    assert_fails(
        &with(Block {
            kind: 9,
            ..data.clone()
        }),
        "block kind 9",
    );
    assert_fails(
        &archive(
            &[Row {
                flags: 7,
                ..row.clone()
            }],
            &[],
        ),
        "entry kind 7",
    );
    let appended = Block {
        parameters: extension(true, "generations"),
        ..data.clone()
    };
    assert_fails(
        &[with(data), appended.to_bytes(4, 5)].concat(),
        "generations",
    );
}

#[test]
fn other_formats_are_named() {
    let tar = [&[0; 257][..], b"ustar"].concat();
    for (bytes, words) in [
        (&b""[..], "an empty file"),
        (b"PK\x03\x04..", "a zip archive"),
        (b"\x1f\x8b\x08", "a gzip file"),
        (&tar, "a tar archive"),
        (&[b'x'; 5000], "not a bsar archive"),
    ] {
        assert_fails(bytes, words);
    }
}

#[test]
fn unsafe_names_make_an_archive_invalid() {
    for name in [
        "",
        ".",
        "..",
        "../a",
        "a/../../b",
        "/etc/passwd",
        "a//b",
        "a/",
    ] {
        assert_fails(
            &archive(&[Row::file(name.as_bytes(), 0)], &[]),
            "invalid: a name",
        );
    }
    let link = Row {
        flags: 3,
        name: b"b".to_vec(),
        extras: [vec![1], string(b"../x")].concat(),
        ..Row::default()
    };
    assert_fails(
        &archive(&[Row::file(b"a", 0), link], &[]),
        "invalid: a name",
    );
}

#[test]
fn sizes_and_counts_are_checked_before_use() {
    let (row, data) = hello();
    let only = |row: Row| archive(&[row], std::slice::from_ref(&data));
    let with_records = |records: &[u8]| {
        only(Row {
            records: records.to_vec(),
            ..row.clone()
        })
    };
    assert_fails(&only(Row::file(b"a", u64::MAX)), "2^63");
    assert_fails(&only(Row::file(b"a", 1 << 62)), "invalid");
    assert_fails(&only(Row::file(b"a", 4)), "invalid");
    assert_fails(
        &only(Row {
            size: vec![0x85, 0],
            ..row.clone()
        }),
        "varint",
    );
    assert_fails(
        &only(Row {
            flags: 0x48,
            extras: varint(1 << 60),
            ..row.clone()
        }),
        "past the end",
    );
    assert_fails(&with_records(&[1, 5]), "no end");
    assert_fails(&with_records(&[1, 5, 2, 1, 3]), "declared size");
    assert_fails(&with_records(&[4, 1]), "a copy has no source");
    assert_fails(&with_records(&[0, 0]), "left over");
    let huge = Block {
        claimed: Some(u32::MAX),
        ..data.clone()
    };
    assert_fails(&archive(&[row], &[huge]), "outside the limits");
    let many: Vec<_> = (0..65_537)
        .map(|it| Row::file(&[b'a' + (it % 2) as u8], 0))
        .collect();
    assert_fails(&archive(&many, &[]), "too many entries");
}

#[test]
fn the_parts_must_agree() {
    let (row, data) = hello();
    let (front, other) = (entries(&[row]), entries(&[Row::file(b"b", 5)]));
    let blocks = [front.clone(), data.clone()];
    assert_fails(&archive_with(&blocks, &other, 1, &[]), "invalid");
    assert_fails(&archive_with(&blocks, &front, 2, &[]), "totals");
    assert_fails(
        &archive_with(&[data, front.clone()], &front, 1, &[]),
        "before its entries",
    );
}

#[test]
fn the_limit_on_unpacking_counts_holes_and_copies() {
    let (row, data) = hello();
    let copy = Row {
        records: vec![4, 1],
        ..Row::file(b"b", 5)
    };
    let hole = Row {
        flags: 0,
        name: b"c".to_vec(),
        records: vec![2, 90, 3],
        ..Row::default()
    };
    let bytes = archive(&[Row { flags: 0x18, ..row }, copy, hole], &[data]);
    for (enough, short) in inputs(&bytes).into_iter().zip(inputs(&bytes)) {
        assert_eq!(
            unpack(enough, &ReadOptions::new().max_unpacked(100)).unwrap(),
            b"hellohello"
        );
        assert!(matches!(
            unpack(short, &ReadOptions::new().max_unpacked(99)),
            Err(Error::Limit { .. })
        ));
    }
}

#[test]
fn no_change_to_an_entries_block_splits_the_readers_or_panics() {
    let (row, data) = hello();
    let sparse = Row {
        flags: 0x50,
        name: b"b".to_vec(),
        extras: vec![1, 1, b'x', 0],
        records: vec![2, 3, 1, 2, 3],
        ..Row::default()
    };
    let copy = Row {
        records: vec![4, 1],
        ..Row::file(b"c", 5)
    };
    let good = entries(&[row, sparse, copy]);
    let mut accepted = 0;
    for (at, value) in
        (0..good.raw.len()).flat_map(|at| [0, 1, 2, 4, 5, 8, 0x7f, 0xff].map(|it| (at, it)))
    {
        let mut front = [good.clone(), data.clone(), Block::new(1, b"!!")];
        front[0].raw[at] = value;
        let (bytes, options) = (archive_with(&front, &front[0], 3, &[]), ReadOptions::new());
        let [seekable, stream] = inputs(&bytes).map(|it| unpack(it, &options).ok());
        assert_eq!(seekable, stream, "{at} {value}");
        let salvaged =
            Scan::salvage(Input::bytes(bytes), &options, |_| Select::Content).and_then(content);
        assert!(seekable.is_none() || salvaged.ok() == seekable);
        accepted += usize::from(seekable.is_some());
    }
    assert!(accepted > 20);
}
