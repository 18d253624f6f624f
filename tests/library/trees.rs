//! Packing and restoring directories from a program, with the guards of the command.

use std::cell::RefCell;
use std::fs;
use std::io::ErrorKind::{AlreadyExists, NotFound};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use super::support::*;
use bsar::tree::{self, Existing, Observer, PackOptions, Problem, Severity, UnpackOptions};
use bsar::{Archive, Error, Header, Input, Kind, ReadOptions, WriteOptions};

#[derive(Default)]
struct Heard(RefCell<Vec<(Severity, String)>>);

impl Observer for Heard {
    fn problem(&self, problem: Problem) {
        self.0
            .borrow_mut()
            .push((problem.severity(), problem.to_string()));
    }
}

fn folder() -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir_all(root.path().join("d/sub")).unwrap();
    fs::write(root.path().join("d/a"), text(1, 5000)).unwrap();
    fs::write(root.path().join("d/sub/b.tmp"), "b").unwrap();
    symlink("a", root.path().join("d/link")).unwrap();
    root
}

fn within(root: &Path) -> PackOptions {
    PackOptions::new().directory(root)
}

fn names(archive: &Path) -> Vec<String> {
    let archive = Archive::open(archive).unwrap();
    archive
        .entries()
        .map(|it| it.name().escape_ascii().to_string())
        .collect()
}

#[test]
fn a_tree_comes_back_and_never_holds_its_archive() {
    let root = folder();
    let (archive, out) = (root.path().join("d/self.bsar"), root.path().join("new/out"));
    let options = within(root.path()).exclude("*.tmp").replace(true);
    for _ in 0..2 {
        assert_eq!(
            tree::pack(&archive, &["d"], &options, &()).unwrap().entries,
            4
        );
    }
    assert_eq!(names(&archive), ["d", "d/a", "d/link", "d/sub"]);
    let outcome = tree::unpack(
        Input::open(&archive).unwrap(),
        &out,
        &UnpackOptions::new(),
        &(),
    );
    assert_eq!(outcome.map(|it| (it.entries, it.size)).unwrap(), (4, 5000));
    assert_eq!(fs::read(out.join("d/link")).unwrap(), text(1, 5000));
}

#[test]
fn pack_replaces_only_an_archive_and_only_by_a_whole_one() {
    let root = folder();
    let (archive, options) = (root.path().join("a.bsar"), within(root.path()));
    tree::pack(&archive, &["d"], &options, &()).unwrap();
    let (before, forced) = (fs::read(&archive).unwrap(), options.clone().replace(true));
    for (target, paths, options, reason) in [
        ("a.bsar", &["d"][..], &options, "it already exists"),
        (
            "a.bsar",
            &["d", "typo"],
            &forced,
            "the old archive is unchanged",
        ),
        ("a.bsar", &["a.bsar"], &forced, "it is also an input"),
        ("d/a", &["d/sub"], &forced, "is not a bsar archive"),
        ("b.bsar", &["typo"], &forced, "nothing to pack: typo"),
    ] {
        let error = tree::pack(root.path().join(target), paths, options, &()).unwrap_err();
        assert!(
            error.to_string().contains(reason) && error.outcome().is_none(),
            "{error}"
        );
    }
    let kind = |target: &str| {
        tree::pack(root.path().join(target), &["d"], &options, &())
            .unwrap_err()
            .io_kind()
    };
    assert_eq!(
        [kind("a.bsar"), kind("no/a.bsar")],
        [Some(AlreadyExists), Some(NotFound)]
    );
    assert_eq!(fs::read(&archive).unwrap(), before);
    assert_eq!(fs::read(root.path().join("d/a")).unwrap(), text(1, 5000));
    assert!(!root.path().join("b.bsar").exists());
}

#[test]
fn a_failed_entry_is_an_error_even_if_nobody_listens() {
    let root = folder();
    let (archive, out) = (root.path().join("a.bsar"), root.path().join("out"));
    let error = tree::pack(&archive, &["d", "gone\x1b"], &within(root.path()), &()).unwrap_err();
    assert!(error.to_string().starts_with("gone\\x1b: "), "{error}");
    assert_eq!(error.outcome().unwrap().entries, 5);

    let unpack = |options| tree::unpack(Input::open(&archive).unwrap(), &out, &options, &());
    assert!(unpack(UnpackOptions::new().member("d/a").member("nothing")).is_err());
    fs::write(out.join("d/a"), "mine").unwrap();
    assert_eq!(
        unpack(UnpackOptions::new()).unwrap_err().to_string(),
        "d/a: left out: it exists already"
    );
    unpack(UnpackOptions::new().existing(Existing::Skip)).unwrap();
    assert_eq!(fs::read(out.join("d/a")).unwrap(), b"mine");
    unpack(UnpackOptions::new().existing(Existing::Overwrite)).unwrap();
    assert_eq!(fs::read(out.join("d/a")).unwrap(), text(1, 5000));

    let error = unpack(
        UnpackOptions::new()
            .existing(Existing::Overwrite)
            .read(ReadOptions::new().max_unpacked(9)),
    );
    assert!(matches!(
        error.unwrap_err().archive_error(),
        Some(Error::Limit { .. })
    ));
}

#[test]
fn a_hostile_archive_stays_in_its_destination() {
    let root = tempfile::tempdir().unwrap();
    let bytes = build(&WriteOptions::new(), |writer| {
        let (mut link, mut set_id) = (Header::new("up", Kind::Symlink), sized("su", 1));
        (link.link_target, set_id.mode) = (b"..".to_vec(), 0o4755);
        writer.add(&link).unwrap();
        writer.add_file(&sized("up/escaped", 1), &b"x"[..]).unwrap();
        writer.add_file(&set_id, &b"x"[..]).unwrap();
    });
    for (index, input) in INPUTS.iter().enumerate() {
        let (out, heard) = (root.path().join(format!("out{index}")), Heard::default());
        let outcome = tree::unpack(input(&bytes), &out, &UnpackOptions::new(), &heard);
        let heard = heard.0.into_inner();
        assert!(!root.path().join("escaped").exists());
        assert_eq!(
            outcome.is_err(),
            heard.iter().any(|it| it.0 == Severity::Failed)
        );
        assert!(heard.iter().any(|it| it.1.starts_with("up")), "{heard:?}");
        assert_eq!(
            fs::metadata(out.join("su")).unwrap().permissions().mode() & 0o7777,
            0o755
        );
    }
}

#[test]
fn restores_run_side_by_side_even_in_one_directory() {
    let root = tempfile::tempdir().unwrap();
    let restore = |job: u64| {
        let files: Files = (0..120)
            .map(|it| (format!("{job}-{it}"), noise(job + it, 100)))
            .collect();
        let bytes = pack(&files, &WriteOptions::new());
        // Replacing goes through temporary names, which a job must take only from itself.
        for existing in [
            Existing::Refuse,
            Existing::Overwrite,
            Existing::Skip,
            Existing::Overwrite,
        ] {
            let options = UnpackOptions::new().existing(existing);
            tree::unpack(seekable(&bytes), root.path(), &options, &()).unwrap();
        }
        assert!(
            files
                .iter()
                .all(|(name, content)| fs::read(root.path().join(name)).unwrap() == *content)
        );
    };
    std::thread::scope(|scope| (0..4).for_each(|job| drop(scope.spawn(move || restore(job)))));
    assert_eq!(fs::read_dir(root.path()).unwrap().count(), 480);
}
