//! Hostile files with several generations. No reader may panic, and all must agree on a file that
//! verifies. Adding to such a file, and pruning it, must keep every entry.
//!
//! The first byte chooses the entries for a partial scan. Then come drafts as [`archive`] has them,
//! with [`GENERATION`] between them. Each starts with a byte for
//! [`Forgery::of_generations`], which supplies the descriptors and the commit records.

use std::fs;

use bsar::fuzzing::Forgery;
use bsar::{Header, Kind, WriteOptions, Writer};

use crate::archive::{self, COLUMN, PIECE, op};
use crate::damage;
use crate::reading::{self, Bytes, Item, options, seekable};
use crate::rng::Rng;
use crate::script::Script;

const GENERATION: &[u8] = b"<+>";
const NEW_NAME: &[u8] = b"\xffa name that no draft guesses";

fn build(drafts: &[u8]) -> (Bytes, bool) {
    let (mut all, mut changes) = (Vec::new(), Vec::new());
    for draft in archive::split(drafts, GENERATION) {
        let mut script = Script(draft);
        let (flags, (blocks, more)) = (script.byte(), archive::parse(script.0));
        all.push((flags, blocks));
        changes.extend(more.into_iter().filter(|it| it.0 != op::PROTECT));
    }
    changes.sort_by_key(|it| it.0);
    let (file, protected) = archive::change(Forgery::of_generations(&all, 57), changes);
    (file.into(), protected)
}

/// The entries by name. Their numbers are no part of a generation.
fn by_name(file: &Bytes) -> Vec<Item> {
    let outcome = reading::members(file);
    assert!(outcome.error.is_none(), "{:?}", outcome.error);
    let mut items = Vec::from_iter(outcome.items.into_values());
    items.retain(|it| it.name != NEW_NAME);
    items.iter_mut().for_each(|it| it.source = None);
    items.sort_by(|a, b| a.name.cmp(&b.name));
    items
}

pub fn check(input: &[u8]) {
    let mut script = Script(input);
    let (chosen, (file, protected)) = (script.byte(), build(script.0));
    archive::assert_all_agree(&file, protected, chosen);
    let history = bsar::history(seekable(&file), &options());
    let is_intact = bsar::verify(seekable(&file), &options()).is_ok_and(|it| it.is_intact());
    assert!(!is_intact || history.is_ok(), "{history:?}");

    let on_disk = tempfile::NamedTempFile::new().unwrap();
    fs::write(&on_disk, &file).unwrap();
    let added = Writer::append(on_disk.reopen().unwrap(), &WriteOptions::new().level(0));
    let added = added.and_then(|mut writer| {
        writer.add_file(&Header::new(NEW_NAME, Kind::File), &b"new"[..])?;
        writer.finish().map(drop)
    });
    let read = || Bytes::from(fs::read(&on_disk).unwrap());
    assert!(
        added.is_ok() || read() == file,
        "a failed add changed the file"
    );
    let pruned = bsar::tree::prune(
        &on_disk,
        |number, _| chosen >> (number % 8) & 1 == 1,
        &options(),
        &(),
    );
    // A plain archive alone may repeat names, of which a generation keeps the last.
    if is_intact && added.is_ok() && history.is_ok_and(|it| it.len() > 1) {
        pruned.unwrap();
        assert_eq!(by_name(&read()), by_name(&file));
        assert!(
            bsar::verify(seekable(&read()), &options())
                .unwrap()
                .is_intact()
        );
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let entries = |columns: &[&[u8]]| [vec![op::ENTRIES], columns.join(COLUMN)].concat();
    let draft = |flags: u8, pieces: &[Vec<u8>]| [vec![flags], pieces.join(PIECE)].concat();
    let owners: &[u8] = &[0; 7];
    #[rustfmt::skip]
    let [plain, first, second, third] = [
        // Two files and a directory.
        entries(&[&[1, 0, 0], &[8, 8, 1], &[0, 1, 1], b"a\0b\0d\0", &[1; 3], owners, &[0; 3],
            &[0; 3], &[20, 9], &[], &[0, 0]]),
        entries(&[&[1, 0, 0], &[8, 8, 1], &[0, 1, 1], b"a\0b\0d\0", &[1; 3], owners, &[0; 3],
            &[0; 3], &[20, 9], &[], &[0, 0], &[2, 2, 2, 2]]),
        // A removal, a file of old data, a hole and new data, and a link to a file that carries over.
        entries(&[&[1, 0, 0], &[7, 0, 3], &[0, 1, 3], b"a\0d/c\0e\0", &[1; 3], owners, &[0; 3],
            &[0; 3], &[], b"\0\x01b", &[6, 10, 1, 20, 2, 4, 1, 6, 3], &[0, 0]]),
        // A whole file from elsewhere, and an abandoned one.
        entries(&[&[1, 0, 0], &[8, 0], &[0, 1], b"b\0f\0", &[1; 2], &[0; 6], &[0; 2], &[0; 2],
            &[12], &[], &[6, 50, 0, 1, 3, 5], &[0; 4]]),
    ];
    let hashes = [&[op::BLOCK, 162, 22, 0, 0, 0, 20][..], &[7; 20]].concat();
    let (mut rng, mut seeds) = (Rng(1), Vec::new());
    for start in [
        draft(2, &[plain, vec![op::DATA]]),
        draft(0, &[first, vec![op::DATA], hashes]),
    ] {
        let later = [
            draft(0, &[second.clone(), vec![op::DATA]]),
            draft(20 << 2, &[third.clone(), vec![op::DATA]]),
        ];
        let whole = [&[start][..], &later].concat().join(GENERATION);
        let report = bsar::verify(seekable(&build(&whole).0), &options()).unwrap();
        assert!(
            report.is_intact() && report.generations == 3,
            "a seed must get past the checksums"
        );
        let mut endings = Vec::from_iter(
            (0..damage::KINDS)
                .map(|kind| [vec![op::DAMAGE], damage::sample(kind, &mut rng)].concat()),
        );
        endings.extend([0, 6].map(|from_end| vec![op::ALTER, from_end, 26, 1]));
        endings.extend([vec![op::ALTER, 3, 75, 1], vec![op::APPEND, 0x89]]);
        seeds.push([&[0x5c][..], &whole].concat());
        seeds.extend(
            endings
                .iter()
                .map(|ending| [&[0x5c][..], &whole, PIECE, ending].concat()),
        );
    }
    seeds
}
