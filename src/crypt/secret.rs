//! Each increment's secret, and the note that hands earlier secrets on.

#[cfg(feature = "write")]
use std::io;

use hkdf::Hkdf;
use sha2::Sha256;
use zeroize::{Zeroize, Zeroizing};

use super::cipher::Cipher;
use super::key::{KEY_LEN, Key};
use crate::format::envelope::Envelope;
#[cfg(feature = "write")]
use crate::format::envelope::WrappedKeys;
use crate::format::generation::Descriptor;
use crate::{Error, Result};

/// A hash of whom a key is wrapped for, by which a writer sees that this changes.
pub(crate) type Label = [u8; 32];

/// What an envelope says to those who can open it.
#[derive(Clone, Default)]
pub(crate) struct Note {
    #[cfg_attr(not(feature = "write"), allow(dead_code))]
    pub(crate) label: Label,
    /// The secrets of earlier increments, each with its index, in rising order.
    pub(crate) ancestors: Vec<(u32, Secret)>,
}

const ANCESTOR_LEN: usize = size_of::<u32>() + KEY_LEN;

impl Note {
    fn read(bytes: &[u8], index: u32) -> Option<Self> {
        let (&label, rest) = bytes.split_first_chunk()?;
        let (rows, rest) = rest.as_chunks::<ANCESTOR_LEN>();
        let ancestors = Vec::from_iter(rows.iter().map(|[a, b, c, d, secret @ ..]| {
            (
                u32::from_le_bytes([*a, *b, *c, *d]),
                Secret(Key::copied(secret)),
            )
        }));
        let indices = ancestors.iter().map(|it| it.0).chain([index]);
        (rest.is_empty() && indices.is_sorted_by(|a, b| a < b)).then_some(Self { label, ancestors })
    }

    #[cfg(feature = "write")]
    fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let len = size_of::<Label>() + self.ancestors.len() * ANCESTOR_LEN;
        let mut out = Zeroizing::new(Vec::with_capacity(len));
        out.extend(self.label);
        for (index, secret) in &self.ancestors {
            out.extend(index.to_le_bytes());
            out.extend(secret.0.bytes());
        }
        out
    }
}

/// All that it takes to read one increment: HKDF's pseudorandom key.
#[derive(Clone)]
pub(crate) struct Secret(Key);

impl Secret {
    pub(crate) fn derive(archive_key: &Key, salt: &[u8; 32]) -> Self {
        let (mut extracted, _) = Hkdf::<Sha256>::extract(Some(salt), archive_key.bytes());
        let secret = Self(Key::copied(&extracted));
        extracted.zeroize();
        secret
    }

    fn expand(&self, info: &[u8]) -> Key {
        let hkdf = Hkdf::<Sha256>::from_prk(self.0.bytes()).expect("it is as long as a hash");
        Key::filled(|key| hkdf.expand(info, key)).expect("a key is no longer than a hash")
    }

    pub(crate) fn cipher(&self) -> Cipher {
        Cipher::new(self.expand(b"bsar encryption 1 key"))
    }

    fn check(&self) -> [u8; 32] {
        *self.expand(b"bsar encryption 1 check").bytes()
    }

    /// `None` unless both the envelope and the descriptor are those that were written with it.
    pub(crate) fn open(
        &self,
        envelope: &Envelope,
        descriptor: Option<Descriptor>,
    ) -> Result<Option<Note>> {
        let opened = (envelope.check == self.check())
            .then(|| (self.cipher()).open_note(&envelope.note, &context(envelope, descriptor)));
        let index = descriptor.map_or(0, |it| it.index);
        let invalid = || Error::invalid("the note in its envelope breaks the rules");
        let read = |bytes: Zeroizing<Vec<u8>>| Note::read(&bytes, index).ok_or_else(invalid);
        opened.flatten().map(read).transpose()
    }

    /// The secret and the envelope of a new increment. No `salt` may ever be given twice.
    #[cfg(feature = "write")]
    pub(super) fn with_salt(
        salt: [u8; 32],
        (archive_key, wrapped): (&Key, &WrappedKeys),
        note: &Note,
        descriptor: Option<Descriptor>,
    ) -> (Self, Envelope) {
        let secret = Self::derive(archive_key, &salt);
        let mut envelope = Envelope {
            salt,
            check: secret.check(),
            wrapped: wrapped.clone(),
            note: Vec::new(),
        };
        envelope.note =
            (secret.cipher()).seal_note(note.to_bytes(), &context(&envelope, descriptor));
        (secret, envelope)
    }

    /// The same with a random salt, so that no key repeats, whatever became of the file.
    #[cfg(feature = "write")]
    pub(crate) fn fresh(
        key: (&Key, &WrappedKeys),
        note: &Note,
        descriptor: Option<Descriptor>,
    ) -> io::Result<(Self, Envelope)> {
        let mut salt = [0; 32];
        getrandom::fill(&mut salt)?;
        Ok(Self::with_salt(salt, key, note, descriptor))
    }
}

/// The note's associated data.
fn context(envelope: &Envelope, descriptor: Option<Descriptor>) -> Vec<u8> {
    let mut context = envelope.head();
    context.extend(descriptor.map(Descriptor::to_bytes).unwrap_or_default());
    context
}
