//! The spec's test vectors, which another implementation has computed.

use super::key::Key;
use super::{Keystream, Secret};
use crate::format::envelope::{Envelope, Tag};
use crate::format::generation::Descriptor;

fn vector(name: &str) -> Vec<u8> {
    let spec = include_str!("../../spec/encryption.md");
    let words = spec.split("```vectors").nth(1).unwrap().split_whitespace();
    let is_hex = |word: &&str| word.bytes().all(|it| it.is_ascii_hexdigit());
    let hex = String::from_iter(
        words
            .skip_while(|it| *it != name)
            .skip(1)
            .take_while(is_hex),
    );
    assert!(!hex.is_empty(), "{name}");
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    (0..hex.len()).step_by(2).map(byte).collect()
}

fn archive_key() -> Key {
    Key::copied(&vector("archive-key"))
}

fn secret() -> Secret {
    Secret::derive(&archive_key(), &vector("salt").try_into().unwrap())
}

#[test]
fn a_block_opens_only_at_its_place() {
    let cipher = secret().cipher();
    for (name, position, is_last) in [("first", 0, false), ("last", 131_072, true)] {
        let mac = vector(&format!("{name}-mac")).try_into().unwrap();
        let open = |position, is_last| {
            let mut bytes = vector(&format!("{name}-block"));
            (cipher.open_block(position, &Tag { is_last, mac }, &mut bytes)).then_some(bytes)
        };
        assert_eq!(open(position, is_last), Some(vector("plain")));
        assert_eq!(open(position, !is_last), None);
        assert_eq!(open(position + 1, is_last), None);
    }
}

#[test]
fn the_note_vouches_for_the_envelope_and_the_descriptor() {
    let open = |bytes: &[u8]| {
        let (envelope, descriptor) = bytes.split_at(vector("envelope").len());
        let (envelope, descriptor) = (Envelope::read(envelope), Descriptor::read(descriptor));
        secret()
            .open(&envelope.ok()?, Some(descriptor.ok()?))
            .unwrap()
    };
    let good = [vector("envelope"), vector("descriptor")].concat();
    let note = open(&good).unwrap();
    assert_eq!((note.label, note.ancestors.len()), ([0xaa; 32], 1));
    for bit in 0..8 * good.len() {
        let mut changed = good.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        assert!(open(&changed).is_none(), "{bit}");
    }
}

#[cfg(feature = "write")]
#[test]
fn the_writer_gives_the_same_bytes() {
    let envelope = Envelope::read(&vector("envelope")).unwrap();
    let descriptor = Descriptor::read(&vector("descriptor")).ok();
    let note = secret().open(&envelope, descriptor).unwrap().unwrap();
    let key = (&archive_key(), &envelope.wrapped);
    let (secret, written) = Secret::with_salt(envelope.salt, key, &note, descriptor);
    assert_eq!(written.to_bytes(), vector("envelope"));
    let mut bytes = vector("plain");
    let tag = secret.cipher().seal_block(131_072, true, &mut bytes);
    assert_eq!(
        (bytes, tag.mac.into()),
        (vector("last-block"), vector("last-mac"))
    );
}

#[test]
fn a_keystream_can_be_entered_anywhere_and_never_repeats() {
    let stream = |keystream: &Keystream, piece, offset| {
        let mut bytes = vec![0; 100 - offset as usize];
        keystream.apply(piece, offset, &mut bytes);
        bytes
    };
    let [one, other] = [(); 2].map(|()| Keystream::random().unwrap());
    assert_eq!(stream(&one, 1, 37), stream(&one, 1, 0)[37..]);
    assert_ne!(stream(&one, 1, 0), stream(&one, 2, 0));
    assert_ne!(stream(&one, 1, 0), stream(&other, 1, 0));
}
