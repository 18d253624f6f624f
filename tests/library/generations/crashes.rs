//! Writers that are killed, that fail, and that meet another.

use std::io::{self, ErrorKind, Read};

use bsar::{Error, Part, WriteOptions};

use super::*;

const COMMIT_LEN: usize = 61;

/// `bytes` hold `finished` generations of `backup`, and then a part of the next.
#[track_caller]
fn assert_recovers(backup: &Backup, bytes: &[u8], finished: u64, is_seen: bool) {
    let len = bytes.len();
    let mut rest = Backup::new();
    rest.set(bytes);
    rest.states
        .extend(backup.states.clone().into_iter().take(finished as usize));
    rest.assert_reads(bytes);
    let archive = open(bytes, None).unwrap();
    assert_eq!(
        (archive.generation(), archive.is_unfinished()),
        (finished, is_seen),
        "{len}"
    );
    let says_so = archive
        .healed()
        .iter()
        .any(|it| it.part == Part::Unfinished);
    assert_eq!(says_so, is_seen, "{len}");
    assert!(!verify(seekable(bytes)).unwrap().is_intact(), "{len}");

    // Even an add that changes nothing gets past it: by finishing it, if that only takes appending.
    let next = &backup.bytes()[..backup.ends[finished as usize]];
    let summary = rest
        .writer(&WriteOptions::new())
        .unwrap()
        .finish()
        .unwrap()
        .1;
    let can_finish = next.starts_with(bytes) && repair(seekable(bytes)) == next;
    assert_eq!(summary.generation.is_none(), can_finish, "{len}");
    let newest = backup.states[&(finished + u64::from(can_finish))].clone();
    assert_eq!(
        open(&rest.bytes(), None).unwrap().generation(),
        finished + 1
    );
    let (after, old_end) = (rest.bytes(), backup.ends[finished as usize - 1]);
    // All that may change is the start of an archive, which is put where it belongs.
    let is_kept = |at: usize| {
        after[at] == bytes[at] || (at < old_end + 19 && after[at] == after[at - old_end])
    };
    assert!((0..len).all(is_kept), "{len}");
    assert!(verify(seekable(&after)).unwrap().is_intact(), "{len}");
    assert!(scan(&after, None).unwrap() == newest);
}

#[test]
fn a_file_cut_at_any_length_keeps_its_finished_generations() {
    for (is_packed, percent) in [(false, 0.0), (true, 0.0), (true, 40.0)] {
        let backup = three(is_packed, &WriteOptions::new().protect(percent));
        let (bytes, ends) = (backup.bytes(), &backup.ends);
        let is_near_an_end = |len: &usize| ends.iter().any(|end| end.abs_diff(*len) < 140);
        let lens =
            (ends[0]..ends[2]).filter(|len| percent == 0.0 || len % 97 == 0 || is_near_an_end(len));
        for len in lens.filter(|len| !ends.contains(len)) {
            assert_recovers(&backup, &bytes[..len], 1 + u64::from(len > ends[1]), true);
        }
    }
}

#[test]
fn a_power_cut_may_drop_any_sectors_that_were_not_synced() {
    let mut rng = Rng(1);
    for is_packed in [false, true] {
        let mut backup = three(is_packed, &WriteOptions::new());
        backup.set(&backup.bytes()[..backup.ends[0]]);
        (_, _) = (backup.states.split_off(&2), backup.ends.split_off(1));
        backup.cost(&[("large", &noise(1, 9000))]);
        let (bytes, start, end) = (backup.bytes(), backup.ends[0], backup.ends[1]);
        for _ in 0..150 {
            let mut left = bytes[..start + 1 + rng.below(end - COMMIT_LEN - start)].to_vec();
            for sector in (start / 512..end / 512).filter(|_| rng.below(3) == 0) {
                let range = (sector * 512).max(start)..(sector * 512 + 512).min(left.len());
                left.get_mut(range).unwrap_or_default().fill(0);
            }
            // After a plain archive, bytes that show no sign of a generation are stray ones.
            let is_seen =
                !is_packed || left[start] != 0 || open(&left, None).unwrap().is_unfinished();
            assert_recovers(&backup, &left, 1, is_seen);
        }
        // Between the two syncs, only the commit record can be missing.
        for kept in [0, 20] {
            assert_recovers(
                &backup,
                &zeroed(&bytes, end - COMMIT_LEN + kept..end),
                1,
                true,
            );
        }
    }
}

#[test]
fn several_killed_writers_in_a_row_harm_nothing() {
    let mut backup = three(true, &WriteOptions::new());
    for cut in [3, 200, 900, 30] {
        let len = backup.bytes().len();
        let mut writer = backup.writer(&WriteOptions::new()).unwrap();
        writer
            .add_file(&sized("x", 2000), &noise(cut as u64, 2000)[..])
            .unwrap();
        writer.finish().unwrap();
        backup.set(&backup.bytes()[..len + cut]);
    }
    backup.cost(&[("x", b"at last")]);
    assert_eq!(backup.states.len(), 4);
    backup.assert_intact();
}

#[test]
fn a_repair_finishes_a_generation_that_lacks_only_its_end() {
    for is_packed in [false, true] {
        let backup = three(is_packed, &WriteOptions::new());
        let bytes = backup.bytes();
        for missing in [1, COMMIT_LEN, 150] {
            assert!(
                repair(seekable(&bytes[..bytes.len() - missing])) == bytes,
                "{missing}"
            );
        }
        for len in backup.ends[1]..bytes.len() {
            let repaired = repair(seekable(&bytes[..len]));
            assert!(repaired == bytes || repaired == bytes[..len], "{len}");
        }
        let mut cut = bytes[..backup.ends[1] + 300].to_vec();
        cut[100] ^= 4;
        assert!(repair(seekable(&cut)) == bytes[..cut.len()]);
    }
}

#[test]
fn a_cut_first_generation_is_not_added_to() {
    let backup = three(false, &WriteOptions::new());
    let bytes = backup.bytes();
    for len in (1..backup.ends[0])
        .step_by(7)
        .chain([backup.ends[0] - COMMIT_LEN])
    {
        backup.set(&bytes[..len]);
        assert!(backup.writer(&WriteOptions::new()).is_err(), "{len}");
        assert!(
            open(&bytes[..len], None)
                .ok()
                .is_none_or(|it| it.is_unfinished()),
            "{len}"
        );
        assert!(backup.bytes() == bytes[..len]);
    }
}

#[test]
fn a_writer_that_is_dropped_leaves_the_file_as_it_was() {
    let backup = three(false, &WriteOptions::new());
    let before = backup.bytes();
    let mut writer = backup.writer(&stored(100_000)).unwrap();
    writer
        .add_file(&sized("large", 12 << 20), &noise(1, 12 << 20)[..])
        .unwrap();
    assert!(backup.bytes().len() > before.len());
    assert_eq!(open(&backup.bytes(), None).unwrap().generation(), 3);
    let second = backup.writer(&WriteOptions::new()).unwrap_err();
    assert!(matches!(second, Error::Io(it) if it.kind() == ErrorKind::ResourceBusy));
    drop(writer);
    assert!(backup.bytes() == before);
}

#[test]
fn a_file_that_cannot_be_read_keeps_its_old_entry() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(ErrorKind::TimedOut.into())
        }
    }
    let mut backup = three(false, &WriteOptions::new());
    let (content, mut state) = (noise(3, 700_000), backup.newest());
    let mut writer = backup.writer(&WriteOptions::new()).unwrap();
    let failed = writer.add_file(&sized("new", 800_000), content.chain(Failing));
    assert!(matches!(failed, Err(Error::Source(_))));
    // It is given the chunks of the abandoned one.
    writer
        .add_file(&sized("other", content.len()), &content[..])
        .unwrap();
    let generation = writer.finish().unwrap().1.generation.unwrap();
    assert!(generation.stored_size < 720_000);
    state.insert("other".into(), content);
    backup.states.insert(4, state);
    backup.assert_intact();
}
