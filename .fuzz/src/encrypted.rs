//! Encrypted files, from three sides. The first byte chooses one.
//!
//! | side | the rest of the input |
//! | --- | --- |
//! | without the key | a sample, then changes to it with [`PIECE`] between them, each with an [`op`] |
//! | with the public key | a draft as [`archive`] has it, which is then encrypted |
//! | the user's own | a file of identities or recipients |
//!
//! Salts are random, so the samples' ciphertext differs from run to run. Their layout does not.

use std::fs;
use std::sync::LazyLock;

use bsar::fuzzing::{self, Forgery};
use bsar::{Header, Keys, Kind, Recipients, WriteOptions, Writer};

use crate::archive::{self, PIECE, op};
use crate::damage;
use crate::keys::{FIRST, SECOND};
use crate::reading::{self, Bytes, Items, KEYS, options, piped, seekable};
use crate::rng::Rng;
use crate::script::Script;

fn identity() -> Keys {
    Keys::new().identities(FIRST[1]).unwrap()
}

fn encrypting() -> WriteOptions {
    let recipients = Recipients::new().public_keys(FIRST[0]).unwrap();
    WriteOptions::new()
        .level(0)
        .encrypt(recipients)
        .keys(identity())
}

fn add(file: &[u8], name: &str, content: &[u8], options: &WriteOptions) -> bsar::Result<Vec<u8>> {
    let on_disk = tempfile::NamedTempFile::new()?;
    fs::write(&on_disk, file)?;
    let mut writer = Writer::append(on_disk.reopen()?, options)?;
    writer.add_file(&Header::new(name, Kind::File), content)?;
    writer.finish()?;
    Ok(fs::read(&on_disk)?)
}

/// A file, one like it with other content, and the entries of each of its generations.
struct Sample {
    file: Vec<u8>,
    foreign: Vec<u8>,
    truths: Vec<Items>,
}

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let make = |seed, (len, generations, hamming): (usize, usize, u32)| {
        let (mut rng, options) = (Rng(seed), encrypting().hamming(hamming).block_size(20_000));
        let mut writer = Writer::new(Vec::new(), &options).unwrap();
        for name in ["a", "b", "c", "d"] {
            let content = rng.bytes(len);
            writer
                .add_file(&Header::new(name, Kind::File), &content[..])
                .unwrap();
        }
        let mut states = vec![writer.finish().unwrap().0];
        for name in ["e", "f"].iter().take(generations - 1) {
            states.push(add(&states[states.len() - 1], name, &rng.bytes(len), &options).unwrap());
        }
        states
    };
    let sample = |shape| {
        let [mut states, mut foreign] = [1, 2].map(|seed| make(seed, shape));
        let truth = |it: &Vec<u8>| reading::members(&it[..].into()).items;
        Sample {
            truths: states.iter().map(truth).collect(),
            file: states.pop().unwrap(),
            foreign: foreign.pop().unwrap(),
        }
    };
    [(50, 1, 57), (50, 3, 0), (50, 3, 32_752), (40_000, 1, 0)]
        .map(sample)
        .into()
});

fn without_the_key(mut script: Script) {
    let sample = &SAMPLES[usize::from(script.byte()) % SAMPLES.len()];
    let mut changes = Vec::from_iter(archive::split(script.0, PIECE).into_iter().map(Script));
    changes.sort_by_key(|it| it.0.first() != Some(&op::ALTER));
    let mut forgery = Forgery::of_file(sample.file.clone());
    for mut change in changes {
        match change.byte() {
            op::ALTER => forgery.alter(change.byte().into(), change.word(), change.0),
            _ => damage::apply(&mut forgery.bytes, &sample.foreign, &mut change),
        }
    }
    let file = Bytes::from(forgery.bytes);
    let report = bsar::verify(seekable(&file), &options());
    let is_intact = report.as_ref().is_ok_and(|it| it.is_intact());
    let newest = &sample.truths[sample.truths.len() - 1];
    for (way, read) in reading::WAYS {
        let outcome = read(&file);
        // A cut file may be an earlier state.
        let truth = sample
            .truths
            .iter()
            .find(|it| **it == outcome.items)
            .unwrap_or(newest);
        let is_written = |item| newest.values().any(|it| it == item);
        assert!(
            outcome.items.values().all(is_written),
            "{way} gave a wrong entry"
        );
        if is_intact || (outcome.error.is_none() && !outcome.losses) {
            outcome.assert_whole(truth, way);
        }
    }
    for input in [seekable, piped] {
        let keyless = bsar::verify(input(&file), &options().keys(Keys::new()));
        assert!(!is_intact || keyless.is_ok_and(|it| it.is_intact()));
    }
    drop(bsar::repair(
        seekable(&file),
        Vec::new(),
        &options().keys(Keys::new()),
    ));
    if let Ok(after) = add(&file, "new", b"new", &encrypting()) {
        let outcome = reading::members(&after.into());
        assert!(outcome.error.is_some() || outcome.items.values().any(|it| it.name == b"new"));
        assert!(!is_intact || outcome.error.is_none(), "{:?}", outcome.error);
    }
}

fn with_the_public_key(mut script: Script) {
    let (_, chosen) = (script.byte(), script.byte());
    let inner = archive::build(script.0, 0).0;
    archive::assert_all_agree(
        &fuzzing::encrypt(&inner, &encrypting()).into(),
        false,
        chosen,
    );
}

fn as_keys(text: &[u8]) {
    drop(Keys::new().identities(text));
    if let Ok(recipients) = Recipients::new().public_keys(text) {
        drop(Writer::new(
            Vec::new(),
            &WriteOptions::new().encrypt(recipients),
        ));
    }
}

pub fn check(input: &[u8]) {
    KEYS.set(identity());
    let mut script = Script(input);
    match script.byte() % 3 {
        0 => without_the_key(script),
        1 => with_the_public_key(script),
        _ => as_keys(script.0),
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let drafts = archive::seeds().into_iter().step_by(5);
    let mut seeds = Vec::from_iter(drafts.map(|draft| [vec![1], draft].concat()));
    let ssh = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIFhmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZm a";
    let pem = "-----BEGIN OPENSSH PRIVATE KEY-----\nb3BlbnNzaC1rZXktdjEAAAAABG5vbmU=\n-----END OPENSSH PRIVATE KEY-----";
    seeds.extend([SECOND[0], SECOND[1], ssh, pem].map(|it| format!("\x02# a\n{it}\n").into()));
    KEYS.set(identity());
    let mut rng = Rng(1);
    for sample in 0..SAMPLES.len() as u8 {
        assert_eq!(SAMPLES[usize::from(sample)].truths[0].len(), 4);
        let altered = (0..8).flat_map(|block| [14, 100].map(|at| vec![op::ALTER, block, at, 0, 1]));
        let damaged = (0..damage::KINDS)
            .map(|kind| [vec![op::DAMAGE], damage::sample(kind, &mut rng)].concat());
        seeds.extend(
            altered
                .chain(damaged)
                .map(|change| [vec![0, sample], change].concat()),
        );
    }
    seeds
}
