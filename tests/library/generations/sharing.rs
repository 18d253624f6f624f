//! What a generation costs, to write and to read.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use bsar::{Error, Input, Part, ReadAt, WriteOptions};

use super::*;

#[test]
fn content_is_stored_once_wherever_it_moves() {
    let content = noise(1, 2_000_000);
    let mut edited = content.clone();
    [100_000, 900_000, 1_500_000]
        .iter()
        .for_each(|&at| edited[at] ^= 1);
    let shifted = [
        &b"a new first line"[..],
        &content[..700_000],
        &content[700_100..],
    ]
    .concat();
    let grown = [&content[..], &noise(2, 10_000)].concat();
    let packed = Backup::packed(&vec![("a".into(), content.clone())], &WriteOptions::new());
    for mut backup in [Backup::new(), packed] {
        assert!(backup.cost(&[("a", &content), ("twin", &content)]) < 2_010_000);
        assert_eq!(backup.cost(&[("a", &content)]), 0);
        assert!(backup.cost(&[("copy", &content)]) < 1000);
        for changed in [&edited, &shifted, &grown] {
            assert!(backup.cost(&[("a", changed)]) < 150_000);
        }
        assert!(backup.cost(&[("a", &content)]) < 1000);
        backup.assert_intact();
    }
}

#[test]
fn a_plain_archive_that_holds_chunks_twice_is_found_unchanged() {
    let (part, zeros) = (noise(1, 200_000), vec![0; 500_000]);
    let files = [
        ("a", part.repeat(3)),
        ("b", part.clone()),
        ("c", part),
        ("d", zeros),
    ];
    let packed = Vec::from_iter(
        files
            .iter()
            .map(|(name, content)| (name.to_string(), content.clone())),
    );
    let mut backup = Backup::packed(&packed, &WriteOptions::new());
    let same = files
        .each_ref()
        .map(|(name, content)| (*name, &content[..]));
    assert_eq!(backup.cost(&same), 0);
    backup.cost(&[("e", b"new")]);
    assert_eq!(backup.cost(&same), 0);
}

#[test]
fn a_generation_costs_what_changed_and_a_long_history_is_listed_anew() {
    let names = Vec::from_iter((0..4000).map(|it| format!("dir/{it:04}")));
    let mut backup = Backup::new();
    for round in 0..9u8 {
        let content = [round];
        backup.cost(&Vec::from_iter(
            names.iter().map(|name| (&name[..], &content[..])),
        ));
        assert!(backup.cost(&[("dir/0007", b"changed")]) < 700 || round == 7);
    }
    // The full list stands without the entries before it.
    let damaged = zeroed(&backup.bytes(), backup.ends[0]..backup.ends[0] + 300);
    let damaged = zeroed(&damaged, backup.ends[1] - 400..backup.ends[1] - 61);
    assert!(scan(&damaged, Some(3)).unwrap_err().is_damage());
    let archive = open(&damaged, None).unwrap();
    assert_eq!(archive.entries().count(), names.len());
}

#[test]
fn the_settings_follow_the_archive_unless_they_are_given() {
    let newest_method = |backup: &Backup| {
        let archive = open(&backup.bytes(), None).unwrap();
        let block = archive
            .blocks()
            .flatten()
            .filter(|it| it.kind == Part::Data)
            .last()
            .unwrap();
        (
            block
                .method
                .to_string()
                .rsplit('+')
                .next()
                .unwrap()
                .to_owned(),
            block.hamming_block_size,
        )
    };
    for (level, coder) in [(0, "zstd"), (1, "runs"), (5, "ranks"), (9, "mix")] {
        let options = WriteOptions::new().level(level).protect(10.0).hamming(1000);
        let mut added = Backup::new();
        added.add(&[("a", &text(1, 200_000))], &[], &options);
        for mut backup in [
            added,
            Backup::packed(&vec![("a".into(), text(1, 200_000))], &options),
        ] {
            backup.cost(&[("tiny", b"")]);
            assert!(
                backup
                    .add(&[("b", &text(2, 200_000))], &[], &WriteOptions::new())
                    .protected
            );
            assert_eq!(newest_method(&backup), (coder.into(), 1000));
            let other = WriteOptions::new().level(2).protect(0.0);
            assert!(
                !backup
                    .add(&[("c", &text(3, 50_000))], &[], &other)
                    .protected
            );
            assert!(
                !backup
                    .add(&[("d", &text(4, 50_000))], &[], &WriteOptions::new())
                    .protected
            );
            assert_eq!(newest_method(&backup).0, "ranks");
        }
    }
}

/// Notes the offset of each large read.
struct Watched(Vec<u8>, Mutex<Vec<u64>>);

impl ReadAt for Watched {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.1
            .lock()
            .unwrap()
            .extend((buf.len() > 9000).then_some(offset));
        self.0.read_at(buf, offset)
    }
}

/// Forty generations, each with an edit in each of three files.
fn scattered() -> Backup {
    let (mut backup, mut rng) = (Backup::new(), Rng(1));
    let mut contents = [1, 2, 3].map(|seed| noise(seed, 700_000));
    for _ in 0..40 {
        contents
            .iter_mut()
            .for_each(|it| it[rng.below(700_000)] ^= 1);
        let [a, b, c] = &contents;
        backup.add(
            &[("a", a), ("b", b), ("c", c), ("d", a)],
            &[],
            &stored(300_000),
        );
    }
    backup
}

#[test]
fn a_restore_reads_each_block_once_and_a_member_reads_anywhere() {
    let backup = scattered();
    // With so little memory, most of what waits is in a temporary file.
    for memory in [1 << 30, 100_000] {
        let watched = Arc::new(Watched(backup.bytes(), Mutex::default()));
        let archive = Archive::new(
            Input::positioned(watched.clone()),
            &ReadOptions::new().memory(memory),
        )
        .unwrap();
        watched.1.lock().unwrap().clear();
        let files = drain(archive.scan(|_| Select::Content).unwrap())
            .unwrap()
            .files;
        assert!(State::from_iter(files) == backup.newest());
        let mut reads = watched.1.lock().unwrap().clone();
        reads.sort_unstable();
        assert!(
            reads.len() > 30 && reads.is_sorted_by(|a, b| a < b),
            "{reads:?}"
        );
    }
    let (archive, content) = (open(&backup.bytes(), None).unwrap(), &backup.newest()["b"]);
    let (mut member, mut rng) = (archive.member(&archive.find("b").unwrap()).unwrap(), Rng(2));
    for round in 0..200 {
        let start = rng.below(content.len());
        let mut part = vec![0; rng.below(100_000).min(content.len() - start)];
        member.seek(SeekFrom::Start(start as u64)).unwrap();
        member.read_ahead(part.len() as u64 * (round % 2));
        member.read_exact(&mut part).unwrap();
        assert!(part == content[start..][..part.len()]);
    }
}

#[test]
fn a_long_pipe_never_passes_its_first_generation_off_as_the_newest() {
    for percent in [0.0, 5.0] {
        let (options, first) = (
            WriteOptions::new().level(0).protect(percent),
            noise(1, 6_000_000),
        );
        let mut added = Backup::new();
        added.add(&[("a", &first)], &[], &options);
        let mut packed = Backup::packed(&vec![("a".into(), first)], &options);
        for backup in [&mut added, &mut packed] {
            backup.cost(&[("b", b"later")]);
        }
        added.assert_intact();
        let bytes = packed.bytes();
        assert!(matches!(unpack(stream(&bytes)), Err(Error::Refused { .. })));
        assert!(matches!(verify(stream(&bytes)), Err(Error::Refused { .. })));
        let end = packed.ends[0];
        for hidden in [
            &zeroed(&bytes, end - 300..end + 300),
            &zeroed(&bytes, end + 1..end + 3),
            &bytes[..end + 5],
        ] {
            assert!(matches!(unpack(stream(hidden)), Err(Error::Refused { .. })));
        }
        let named = Scan::new(stream(&bytes), &picking(Some(2)), |_| Select::Content);
        assert_eq!(drain(named.unwrap()).unwrap().files.len(), 2);
    }
}

#[test]
fn a_file_of_many_extents_brings_a_full_list_as_many_files_do() {
    let backup = Backup::new();
    for round in 0..9 {
        let mut writer = backup.writer(&WriteOptions::new()).unwrap();
        let mut file = writer
            .begin_file(&bsar::Header::new("image", bsar::Kind::File))
            .unwrap();
        for _ in 0..5000 {
            file.hole(1 + round).unwrap();
            file.write_all(b"x").unwrap();
        }
        file.finish().unwrap();
        writer.finish().unwrap();
    }
    let history = bsar::history(seekable(&backup.bytes()), &ReadOptions::new()).unwrap();
    let second = history[0].stored_size as usize;
    let damaged = zeroed(
        &backup.bytes(),
        second..second + history[1].stored_size as usize - 61,
    );
    assert!(open(&damaged, Some(3)).is_err() && open(&damaged, None).is_ok());
}
