//! Encrypted archives. Salts and keys are random, so no test depends on their bytes.

mod backups;
mod decay;
#[path = "../../support/keys.rs"]
mod keys;
mod outer;
mod secrecy;
mod tampering;

use std::io::{Read, Seek, SeekFrom};

use bsar::{Archive, Error, Input, Keys, ReadOptions, Recipients, Report, Scan, Select};
use bsar::{WriteOptions, Writer};

use crate::support::*;
use keys::{FIRST, SECOND};

fn recipients([public, _]: [&str; 2]) -> Recipients {
    Recipients::new().public_keys(public).unwrap()
}

fn identity([_, private]: [&str; 2]) -> Keys {
    Keys::new().identities(private).unwrap()
}

fn encrypted(files: &Files, options: &WriteOptions) -> Vec<u8> {
    pack(files, &options.clone().encrypt(recipients(FIRST)))
}

fn keyed() -> ReadOptions {
    ReadOptions::new().keys(identity(FIRST))
}

fn scan(input: Input, options: &ReadOptions) -> bsar::Result<Unpacked> {
    drain(Scan::new(input, options, |_| Select::Content)?)
}

fn salvaged(bytes: &[u8], options: &ReadOptions) -> bsar::Result<Unpacked> {
    drain(Scan::salvage(seekable(bytes), options, |_| {
        Select::Content
    })?)
}

fn checked(bytes: &[u8]) -> Report {
    bsar::verify(seekable(bytes), &keyed()).unwrap()
}

#[track_caller]
fn assert_opens(bytes: &[u8], files: &Files, options: &ReadOptions) {
    for input in INPUTS {
        let unpacked = scan(input(bytes), options).unwrap();
        assert!(unpacked.files == *files && unpacked.healed == 0);
        let report = bsar::verify(input(bytes), options).unwrap();
        assert!(report.is_intact() && report.encrypted && !report.content_unchecked);
        assert_eq!(report.entries, files.len() as u64);
        let report = verify(input(bytes)).unwrap();
        assert!(report.is_intact() && report.encrypted && report.content_unchecked);
    }
    let archive = Archive::new(seekable(bytes), options).unwrap();
    assert!(archive.is_encrypted() && archive.size() == bytes.len() as u64);
    assert!(files.iter().rev().all(|it| read(&archive, &it.0) == it.1));
    assert!(repair(seekable(bytes)) == bytes);
}

#[test]
fn every_way_of_reading_gives_the_files() {
    let settings = [
        WriteOptions::new(),
        blocks_of(10_000).level(0).solid(false),
        stored(300_000).hamming(0),
        WriteOptions::new().level(1).protect(5.0),
    ];
    for options in settings {
        for files in [vec![], files(1, 10), files(9, 200_000)] {
            assert_opens(&encrypted(&files, &options), &files, &keyed());
        }
    }
    let large = vec![("large".to_owned(), noise(1, 18_000_000))];
    assert_opens(&encrypted(&large, &stored(1 << 20)), &large, &keyed());
}

#[test]
fn the_inner_archive_may_end_anywhere_near_the_end_of_a_block() {
    for len in (3500..3700).chain(130_500..130_700) {
        let files = vec![("f".to_owned(), noise(1, len))];
        let bytes = encrypted(&files, &stored(1 << 20));
        for input in INPUTS {
            assert!(
                scan(input(&bytes), &keyed()).unwrap().files == files,
                "{len}"
            );
        }
    }
}

#[test]
fn a_part_of_a_file_costs_only_its_blocks() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static FETCHED: AtomicUsize = AtomicUsize::new(0);
    struct Counted(Vec<u8>);
    impl bsar::ReadAt for Counted {
        fn size(&self) -> std::io::Result<u64> {
            self.0.size()
        }
        fn read_at(&self, buf: &mut [u8], offset: u64) -> std::io::Result<usize> {
            FETCHED.fetch_add(buf.len(), Relaxed);
            self.0.read_at(buf, offset)
        }
    }
    let files = vec![("f".to_owned(), noise(1, 8_000_000))];
    let input = Input::positioned(Counted(encrypted(&files, &stored(100_000))));
    let archive = Archive::new(input, &keyed()).unwrap();
    let (mut member, mut part) = (archive.member(&archive.entry(0).unwrap()).unwrap(), [0; 50]);
    member.seek(SeekFrom::Start(5_000_000)).unwrap();
    member.read_exact(&mut part).unwrap();
    assert_eq!(part, files[0].1[5_000_000..][..50]);
    assert!(FETCHED.load(Relaxed) < 2_000_000, "{FETCHED:?}");
}

#[test]
fn a_missing_key_a_wrong_key_and_no_encryption_are_told_apart() {
    let (files, options) = (files(2, 100), WriteOptions::new());
    let (bytes, plain) = (encrypted(&files, &options), pack(&files, &options));
    let with = |keys| ReadOptions::new().keys(keys);
    let passphrase = with(Keys::new().passphrase("of no use here").unwrap());
    for input in INPUTS {
        let errors = |bytes, options: &ReadOptions| {
            [
                scan(input(bytes), options).unwrap_err(),
                Scan::salvage(input(bytes), options, |_| Select::Content).unwrap_err(),
                Archive::new(input(bytes), options).unwrap_err(),
                bsar::history(input(bytes), options).unwrap_err(),
            ]
            .into_iter()
            .chain(bsar::verify(input(bytes), options).err())
        };
        let count = |bytes, options, is_it: fn(&Error) -> bool| {
            errors(bytes, options).filter(is_it).count()
        };
        let is_needed = |it: &Error| {
            matches!(
                it,
                Error::KeyNeeded {
                    takes_identity: true,
                    ..
                }
            )
        };
        let (none, wrong, right) = (ReadOptions::new(), with(identity(SECOND)), keyed());
        assert_eq!(count(&bytes, &none, is_needed), 4);
        assert_eq!(count(&bytes, &passphrase, is_needed), 5);
        assert_eq!(
            count(&bytes, &wrong, |it| matches!(it, Error::WrongKey { .. })),
            5
        );
        assert_eq!(
            count(&plain, &right, |it| matches!(it, Error::NotEncrypted)),
            5
        );
    }
}

#[test]
fn any_recipient_or_the_passphrase_opens_it() {
    let everybody = recipients(FIRST).public_keys(SECOND[0]).unwrap();
    let options = WriteOptions::new().encrypt(everybody.passphrase("cafe\u{301}").unwrap());
    let files = files(2, 100);
    let bytes = pack(&files, &options);
    let composed = Keys::new().passphrase("caf\u{e9}").unwrap();
    for keys in [identity(FIRST), identity(SECOND), composed] {
        assert_opens(&bytes, &files, &ReadOptions::new().keys(keys));
    }
}

#[test]
fn keys_that_are_of_no_use_are_refused() {
    let zero = "age1qqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqq5cu47z";
    let neutral =
        "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";
    for (text, reason) in [
        ("# nothing\n", "no public key"),
        (FIRST[1], "a private key"),
        (&FIRST[0][..50], "mistyped"),
        (&format!("{}\n\nhello", FIRST[0]), "line 3 is no age"),
        (zero, "would hide nothing"),
        (neutral, "would hide nothing"),
    ] {
        let message = Recipients::new().public_keys(text).unwrap_err().to_string();
        assert!(
            message.contains(reason) && !message.contains("1CD7"),
            "{message}"
        );
    }
    for (text, reason) in [
        ("", "no identity"),
        (FIRST[0], "a public key"),
        (&FIRST[1][..60], "line 1 is no age identity"),
        (
            "-----BEGIN OPENSSH PRIVATE KEY-----\nAAAA",
            "no Ed25519 or RSA key",
        ),
    ] {
        let message = Keys::new().identities(text).unwrap_err().to_string();
        assert!(
            message.contains(reason) && !message.contains("1CD7"),
            "{message}"
        );
    }
    assert!(Keys::new().passphrase("").is_err() && Recipients::new().passphrase("").is_err());
    for options in [
        WriteOptions::new().encrypt(Recipients::new()),
        WriteOptions::new().keys(identity(FIRST)),
    ] {
        assert!(matches!(
            Writer::new(Vec::new(), &options),
            Err(Error::Refused { .. })
        ));
    }
    let shown = format!("{:?}", identity(FIRST).passphrase("1CD7").unwrap());
    assert!(!shown.contains("1CD7"), "{shown}");
}
