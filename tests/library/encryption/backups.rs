//! Encrypted generations.

use std::collections::{BTreeMap, HashSet};
use std::fs;

use bsar::Part;
use tempfile::NamedTempFile;

use super::*;

fn following() -> WriteOptions {
    WriteOptions::new().keys(identity(FIRST))
}

fn creating() -> WriteOptions {
    WriteOptions::new().encrypt(recipients(FIRST))
}

fn on_disk(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    file
}

fn try_add(
    before: &[u8],
    files: &[(&str, &[u8])],
    options: &WriteOptions,
) -> bsar::Result<Vec<u8>> {
    let file = on_disk(before);
    let added = Writer::append(file.reopen().unwrap(), options).and_then(|mut writer| {
        for &(name, content) in files {
            writer.add_file(&sized(name, content.len()), content)?;
        }
        writer.finish()
    });
    let after = fs::read(&file).unwrap();
    assert!(after.starts_with(before) && (added.is_ok() || after == before));
    added.map(|_| after)
}

fn add(before: &[u8], files: &[(&str, &[u8])], options: &WriteOptions) -> Vec<u8> {
    try_add(before, files, options).unwrap()
}

fn state(bytes: &[u8], options: &ReadOptions) -> bsar::Result<BTreeMap<String, Vec<u8>>> {
    Ok(scan(seekable(bytes), options)?.files.into_iter().collect())
}

#[test]
fn generations_share_content_and_follow_the_settings() {
    let large = text(1, 400_000);
    let first = vec![("large".to_owned(), large.clone())];
    let options = WriteOptions::new().level(0).protect(20.0);
    let packed = encrypted(&first, &options);
    for one in [
        packed,
        add(
            &[],
            &[("large", &large)],
            &options.clone().encrypt(recipients(FIRST)),
        ),
    ] {
        let two = add(
            &one,
            &[("moved", &large), ("new", &text(2, 9000))],
            &following(),
        );
        assert!(two.len() - one.len() < 20_000);
        assert!(add(&two, &[("moved", &large)], &following()) == two);
        let expected = [
            ("large", large.clone()),
            ("moved", large.clone()),
            ("new", text(2, 9000)),
        ];
        assert_opens(
            &two,
            &expected.map(|(name, it)| (name.into(), it)).into(),
            &keyed(),
        );
        assert_opens(&one, &first, &keyed());
        assert!(scan(seekable(&two), &keyed().generation(1)).unwrap().files == first);
        let archive = Archive::new(seekable(&two), &keyed()).unwrap();
        let is_data = |it: &bsar::BlockInfo| it.kind == Part::Data;
        let newest = archive.blocks().flatten().filter(is_data).last().unwrap();
        assert!(archive.is_protected() && newest.method.to_string().contains("zstd"));
        let history = bsar::history(seekable(&two), &keyed()).unwrap();
        assert_eq!(history[1].stored_size as usize, two.len() - one.len());
        assert!(history[1].time.seconds() > 0);
    }
}

#[test]
fn a_file_is_encrypted_throughout_or_not_at_all() {
    let (plain, hidden) = (
        add(&[], &[], &WriteOptions::new()),
        add(&[], &[], &creating()),
    );
    let error = |before, options| try_add(before, &[("a", b"a")], &options).unwrap_err();
    assert!(matches!(error(&plain, creating()), Error::NotEncrypted));
    assert!(matches!(error(&plain, following()), Error::NotEncrypted));
    assert!(matches!(error(&[], following()), Error::Refused { .. }));
    assert!(matches!(
        error(&hidden, WriteOptions::new()),
        Error::KeyNeeded { .. }
    ));
    assert!(matches!(
        error(&hidden, creating()),
        Error::KeyNeeded { .. }
    ));

    let stripped = add(&plain, &[("a", b"a")], &WriteOptions::new());
    let mixed = [&hidden[..], &stripped[plain.len()..]].concat();
    assert!(state(&mixed, &keyed()).is_err());
    assert!(!salvaged(&mixed, &keyed()).is_ok_and(|it| !it.files.is_empty()));
}

#[test]
fn nothing_is_added_in_the_clear_once_every_wrapped_key_is_lost() {
    let good = add(&[], &[("a", &noise(1, 400_000))], &creating().hamming(0));
    let keyless = zeroed(&zeroed(&good, 90..300), good.len() - 800..good.len() - 400);
    for options in [following(), creating(), WriteOptions::new()] {
        let error = try_add(&keyless, &[("b", b"b")], &options).unwrap_err();
        assert!(
            error.is_damage() && error.to_string().contains("wrapped key"),
            "{error}"
        );
    }
    let blank = zeroed(&good, 19..good.len() - 61);
    for options in [following(), creating()] {
        assert!(try_add(&blank, &[("b", b"b")], &options).is_err());
    }
}

#[test]
fn no_keystream_repeats_in_copies_or_after_a_killed_add() {
    let base = add(&[], &[("a", b"a")], &creating());
    let next = |before: &[u8]| add(before, &[("b", &[0; 100])], &following());
    let (one, other) = (next(&base), next(&base));
    let killed = &one[..base.len() + 3000];
    let after = next(killed);
    assert_eq!(state(&after, &keyed()).unwrap().len(), 2);
    assert!(checked(&after).is_intact());
    // The plain text ends in zeros, so its ciphertext is the keystream.
    let keystream =
        |bytes: &[u8]| bytes[outer::ciphertext(bytes).pop().unwrap()][3000..3016].to_vec();
    assert_eq!(
        HashSet::from([&base, &one, &other, &after].map(|it| keystream(it))).len(),
        4
    );
}

#[test]
fn a_killed_add_costs_nothing() {
    let base = add(&[], &[("a", b"a")], &creating());
    let whole = add(&base, &[("b", b"b")], &following());
    for len in (base.len() + 1..whole.len()).step_by(97) {
        assert_eq!(
            state(&whole[..len], &keyed().generation(1)).unwrap().len(),
            1
        );
        let archive = Archive::new(seekable(&whole[..len]), &keyed()).unwrap();
        assert!(archive.is_unfinished() && archive.generation() == 1);
        let after = add(&whole[..len], &[("c", b"c")], &following());
        assert!(checked(&after).is_intact() && verify(seekable(&after)).unwrap().is_intact());
        assert!(state(&after, &keyed()).unwrap().contains_key("c"));
    }
}

#[test]
fn a_generation_of_a_copy_that_went_its_own_way_is_refused() {
    let base = add(&[], &[("a", b"a")], &creating().hamming(0));
    let [two, rival] = [b"true", b"fake"].map(|it| add(&base, &[("b", it)], &following()));
    let three = add(&two, &[("c", b"true")], &following());
    let id = &two[base.len() + 25..][..4];
    let splice = |second: &[u8]| {
        [
            &base,
            &outer::with_id(&second[base.len()..], id)[..],
            &three[two.len()..],
        ]
        .concat()
    };
    assert!(splice(&two) == three);

    let forged = splice(&rival);
    assert!(verify(seekable(&forged)).unwrap().is_intact());
    assert!(state(&forged, &keyed()).unwrap_err().is_damage());
    let report = checked(&forged);
    assert_eq!(
        (report.damage[0].part, report.damage[0].generation),
        (Part::Unauthentic, Some(2))
    );
    let found = salvaged(&forged, &keyed()).unwrap();
    assert!(found.lost == ["c"] && found.files.iter().all(|it| it.1 != b"fake"));

    let dropped = [&base[..], &three[two.len()..]].concat();
    assert!(state(&dropped, &keyed()).unwrap_err().is_damage());
}

#[test]
fn a_backup_is_made_whole_after_any_of_its_generations_is_lost() {
    let contents = Vec::from_iter((0..14).map(|it| (format!("{it:02}"), noise(it, 300))));
    let all = Vec::from_iter(contents.iter().map(|it| (&it.0[..], &it.1[..])));
    let (mut bytes, mut ends) = (Vec::new(), vec![0]);
    for count in 1..=all.len() {
        bytes = add(
            &bytes,
            &all[..count],
            &creating().keys(identity(FIRST)).hamming(0),
        );
        ends.push(bytes.len());
    }
    for (number, span) in (1..).zip(ends.windows(2)) {
        let inner_archive = span[0] + 1500..span[1] - 2000;
        for lost in [inner_archive, span[0] + 19..span[1] - 61] {
            let damaged = zeroed(&bytes, lost.start.min(span[0] + 1000)..lost.end);
            let found = salvaged(&damaged, &keyed()).unwrap();
            assert!(found.files.len() == 13 && found.files.iter().all(|it| contents.contains(it)));
            let report = checked(&damaged);
            assert_eq!(report.names_lost_in, [number..=14]);
            #[cfg(feature = "fs")]
            assert_made_whole(&damaged, &contents);
        }
    }
}

#[cfg(feature = "fs")]
fn assert_made_whole(damaged: &[u8], contents: &Files) {
    use bsar::tree::{self, PackOptions};
    let (file, folder) = (on_disk(damaged), tempfile::tempdir().unwrap());
    (contents.iter()).for_each(|(name, it)| fs::write(folder.path().join(name), it).unwrap());
    let names = Vec::from_iter(contents.iter().map(|it| &it.0));
    let options = PackOptions::new()
        .directory(folder.path())
        .write(following());
    let added = tree::add(&file, &names, &options, &());
    assert!(
        added
            .as_ref()
            .map_or_else(|it| it.outcome().is_some(), |_| true),
        "{added:?}"
    );
    assert!(
        scan(seekable(&fs::read(&file).unwrap()), &keyed())
            .unwrap()
            .files
            == *contents
    );
    tree::prune(&file, |_, _| false, &keyed(), &()).unwrap();
    assert_opens(&fs::read(&file).unwrap(), contents, &keyed());
}

#[test]
fn new_recipients_read_all_and_the_old_ones_only_what_was() {
    let one = add(&[], &[("a", b"a")], &creating());
    assert!(add(&one, &[], &following().encrypt(recipients(FIRST))) == one);
    let two = add(&one, &[], &following().encrypt(recipients(SECOND)));
    let three = add(
        &two,
        &[("b", b"b")],
        &WriteOptions::new().keys(identity(SECOND)),
    );
    let second = ReadOptions::new().keys(identity(SECOND));
    for (number, files) in [(1, 1), (2, 1), (3, 2)] {
        assert_eq!(
            state(&three, &second.clone().generation(number))
                .unwrap()
                .len(),
            files
        );
        let old = state(&three, &keyed().generation(number));
        assert_eq!(matches!(old, Err(Error::WrongKey { .. })), number > 1);
    }
    #[cfg(feature = "fs")]
    {
        let file = on_disk(&three);
        bsar::tree::prune(&file, |number, _| number == 1, &second, &()).unwrap();
        let pruned = fs::read(&file).unwrap();
        assert!(
            bsar::verify(seekable(&pruned), &second)
                .unwrap()
                .is_intact()
        );
        assert_eq!(state(&pruned, &second.generation(1)).unwrap().len(), 1);
        assert!(matches!(
            state(&pruned, &keyed().generation(1)),
            Err(Error::WrongKey { .. })
        ));
    }
}

#[test]
fn whoever_made_the_archive_cannot_read_what_is_added_for_given_recipients() {
    let both = recipients(FIRST).public_keys(SECOND[0]).unwrap();
    let planted = add(&[], &[], &WriteOptions::new().encrypt(both));
    let planter = ReadOptions::new().keys(identity(SECOND));
    let followed = add(&planted, &[("a", b"a")], &following());
    assert!(state(&followed, &planter).is_ok());
    let named = add(
        &planted,
        &[("a", b"a")],
        &following().encrypt(recipients(FIRST)),
    );
    assert!(matches!(
        state(&named, &planter),
        Err(Error::WrongKey { .. })
    ));
}
