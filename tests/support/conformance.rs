//! Runs the archives in spec/conformance/ through each way of reading that the library has. It opens
//! no file itself, so that it runs on WebAssembly too.

use std::io::{Cursor, Read};

use bsar::{Archive, Damage, Entry, Error, Event, Input, Kind, Part, ReadOptions, Scan, Select};
use serde_json::{Value, json};

/// Gives a file by its path in spec/conformance/.
type Load = fn(&str) -> Vec<u8>;

/// What came of reading an archive, in the manifest's terms.
#[derive(Debug, PartialEq)]
enum Outcome {
    Entries(Vec<Value>),
    /// Those of the newest finished generation.
    Unfinished(Vec<Value>),
    Verdict(&'static str),
}

impl Outcome {
    fn read(entries: Vec<Value>, is_unfinished: bool) -> Self {
        match is_unfinished {
            true => Self::Unfinished(entries),
            false => Self::Entries(entries),
        }
    }
}

/// Each character of a string in the manifest stands for the byte of that number.
fn text(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

fn describe(entry: &Entry, content: &[u8]) -> Value {
    let owner = entry.owner();
    let mut row = json!({
        "name": text(entry.name()),
        "kind": entry.kind().name(),
        "size": content.len(),
        "mode": entry.mode(),
        "owner": [owner.uid, owner.gid, text(&owner.user), text(&owner.group)],
        "time": [entry.mtime().seconds(), entry.mtime().nanos()],
    });
    if let Some(target) = entry.link_target() {
        row["target"] = text(target).into();
    }
    if let Some(device) = entry.device() {
        row["device"] = json!(device);
    }
    let xattrs: Vec<_> = entry.xattrs().map(|(k, v)| [text(k), text(v)]).collect();
    if !xattrs.is_empty() {
        row["xattrs"] = json!(xattrs);
    }
    if entry.kind() == Kind::File {
        row["crc32"] = crc32fast::hash(content).into();
    }
    row
}

fn by_random_access(file: Vec<u8>, options: &ReadOptions) -> bsar::Result<Outcome> {
    let archive = Archive::new(Input::bytes(file), options)?;
    let entries: Vec<_> = archive.entries().collect();
    let mut rows = Vec::new();
    for entry in entries.iter().rev() {
        let mut content = Vec::new();
        if entry.kind() == Kind::File {
            archive.member(entry)?.read_to_end(&mut content)?;
        }
        assert_eq!(entry.size(), content.len() as u64);
        rows.insert(0, describe(entry, &content));
    }
    Ok(Outcome::read(rows, archive.is_unfinished()))
}

fn by_scan(input: Input, options: &ReadOptions) -> bsar::Result<Outcome> {
    let mut scan = Scan::new(input, options, |_| Select::Content)?;
    let (mut rows, mut current, mut content) = (Vec::new(), None, Vec::new());
    while let Some(event) = scan.next_event()? {
        match event {
            Event::Begin(entry) => (current, content) = (Some(entry), Vec::new()),
            Event::Data(bytes) => content.extend_from_slice(bytes),
            Event::Hole(size) => {
                assert!(size < 1 << 30, "no good archive has such a hole");
                content.resize(content.len() + size as usize, 0);
            }
            Event::End(size) => {
                assert_eq!(size, content.len() as u64);
                rows.push(describe(&current.take().unwrap(), &content));
            }
            Event::Abandoned => current = None,
            Event::Lost(error) => return Err(error),
            other => panic!("unexpected {other:?}"),
        }
    }
    Ok(Outcome::read(rows, has_unfinished_end(&scan.healed())))
}

fn has_unfinished_end(damage: &[Damage]) -> bool {
    damage.iter().any(|it| it.part == Part::Unfinished)
}

fn by_verify(input: Input, options: &ReadOptions) -> bsar::Result<Outcome> {
    let report = bsar::verify(input, options)?;
    Ok(Outcome::Verdict(
        if report.is_intact() && report.content_unchecked {
            "key needed"
        } else if report.is_intact() {
            "good"
        } else if has_unfinished_end(&report.damage) {
            "unfinished"
        } else if report.cut && !(report.protected && report.is_repairable()) {
            "cut"
        } else if report.is_repairable() {
            "healed"
        } else {
            "damaged"
        },
    ))
}

fn word(outcome: &bsar::Result<Outcome>) -> &'static str {
    match outcome {
        Ok(Outcome::Entries(_)) => "read",
        Ok(Outcome::Unfinished(_)) => "unfinished",
        Ok(Outcome::Verdict(verdict)) => verdict,
        Err(Error::NotArchive { .. }) => "not an archive",
        Err(Error::Cut { .. }) => "cut",
        Err(Error::Damaged { .. }) => "damaged",
        Err(Error::Unsupported { .. }) => "unsupported",
        Err(Error::Invalid { .. }) => "invalid",
        Err(Error::KeyNeeded { .. }) => "key needed",
        Err(Error::WrongKey { .. }) => "wrong key",
        Err(Error::NotEncrypted) => "not encrypted",
        Err(error) if error.to_string().contains("would cost too much") => "too costly",
        Err(_) => "another error",
    }
}

fn meets(row: &Value, outcome: &bsar::Result<Outcome>) -> bool {
    if row["may_be_damage"] == true && ["read", "healed", "damaged"].contains(&word(outcome)) {
        return true;
    }
    match outcome {
        Ok(Outcome::Entries(_)) if row["only_verify"] == true => true,
        Ok(Outcome::Entries(entries) | Outcome::Unfinished(entries)) => {
            (row["result"] == "unfinished") == (word(outcome) == "unfinished")
                && row["entries"].as_array() == Some(entries)
        }
        // A repair can finish it.
        Ok(Outcome::Verdict("cut" | "healed")) if row["result"] == "unfinished" => true,
        Err(Error::Unsupported { feature, .. }) => {
            (row["mention"].as_str()).is_some_and(|mention| feature.contains(mention))
        }
        _ => row["result"] == word(outcome),
    }
}

#[cfg(feature = "encrypt")]
fn options(row: &Value) -> ReadOptions {
    let mut keys = bsar::Keys::new();
    if let Some(passphrase) = row["passphrase"].as_str() {
        keys = keys.passphrase(passphrase).unwrap();
    }
    if let Some(identity) = row["identity"].as_str() {
        keys = keys.identities(identity).unwrap();
    }
    ReadOptions::new().keys(keys)
}

#[cfg(not(feature = "encrypt"))]
fn options(_: &Value) -> ReadOptions {
    ReadOptions::new()
}

/// Holds `read` to the manifest. `allowed` pairs archives with a second outcome, which the spec
/// permits to a reader that sees only part of them.
fn run(
    load: Load,
    allowed: &[(&str, &str)],
    read: impl Fn(Vec<u8>, &ReadOptions) -> bsar::Result<Outcome>,
) {
    let manifest = String::from_utf8(load("manifest.jsonl")).unwrap();
    assert!(manifest.lines().count() > 200);
    let mut failures = Vec::new();
    for line in manifest.lines() {
        let row: Value = serde_json::from_str(line).unwrap();
        let name = row["archive"].as_str().unwrap();
        let file = load(&format!("archives/{name}"));
        let options = options(&row);
        if cfg!(not(feature = "encrypt")) && name.contains("-encrypted") {
            // Such a build can only verify the outer archive.
            let outcome = word(&read(file, &options));
            let allowed = ["unsupported", "key needed", "healed", "unfinished"];
            assert!(
                !row["entries"].is_array() || allowed.contains(&outcome),
                "{name} is {outcome}"
            );
            continue;
        }
        for (number, entries) in row["generations"].as_object().into_iter().flatten() {
            let options = options.clone().generation(number.parse().unwrap());
            match read(file.clone(), &options) {
                Ok(Outcome::Entries(found)) if entries.as_array() == Some(&found) => {}
                Ok(Outcome::Verdict("good" | "healed")) => {}
                found => failures.push(format!("{name} has in generation {number} {found:.300?}")),
            }
        }
        let outcome = read(file, &options);
        let pair = (name.trim_end_matches(".bsar"), word(&outcome));
        if !meets(&row, &outcome) && !allowed.contains(&pair) && !WHOLE_INCREMENT.contains(&pair) {
            let found = format!("{outcome:?}");
            failures.push(format!("{name} is {}, not {found:.300}", row["result"]));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// A reader that goes by the table never reads an ignorable block.
const IGNORABLE_UNREAD: (&str, &str) = ("bad-ignorable-position", "read");
/// Only the tail is missing, so the files are delivered with a warning.
const CUT_IN_FOOTER: (&str, &str) = ("bad-cut-footer", "read");
const CUT_BEFORE_FOOTER: (&str, &str) = ("bad-cut-before-footer", "read");
/// Their one increment is whole, so its files are delivered as those before an unfinished end.
const WHOLE_INCREMENT: [(&str, &str); 2] = [
    ("bad-generations-cut-before-commit", "unfinished"),
    ("bad-generations-cut-commit", "unfinished"),
];

fn pipe(file: Vec<u8>) -> Input {
    Input::stream(Cursor::new(file))
}

pub fn random_access(load: Load) {
    let one_copy_read = ("bad-copy-masked", "read");
    run(
        load,
        &[
            IGNORABLE_UNREAD,
            CUT_IN_FOOTER,
            CUT_BEFORE_FOOTER,
            one_copy_read,
        ],
        by_random_access,
    );
}

pub fn scan_of_a_file(load: Load) {
    run(
        load,
        &[IGNORABLE_UNREAD, CUT_IN_FOOTER, CUT_BEFORE_FOOTER],
        |file, options| by_scan(Input::bytes(file), options),
    );
}

pub fn scan_of_a_pipe(load: Load) {
    let allowed = [
        // It does not keep the entries that hard links lead to.
        ("bad-link-other-name", "read"),
        ("bad-link-to-directory", "read"),
        ("bad-link-to-abandoned", "another error"),
        // It finds the end of an inner archive without that.
        ("bad-encrypted-length", "read"),
        CUT_IN_FOOTER,
        CUT_BEFORE_FOOTER,
    ];
    run(load, &allowed, |file, options| by_scan(pipe(file), options));
}

pub fn verify_of_a_file(load: Load) {
    run(load, &[], |file, options| {
        by_verify(Input::bytes(file), options)
    });
}

pub fn verify_of_a_pipe(load: Load) {
    run(load, &[], |file, options| by_verify(pipe(file), options));
}
