//! The keys with which a file's archives are encrypted.

use super::encryptor::Encryptor;
use crate::crypt::{Key, Note, Secret};
use crate::format::envelope::WrappedKeys;
use crate::format::generation::{Descriptor, Plain, Settings};
use crate::read::generations::Chain;
use crate::write::WriteOptions;
use crate::write::identity::Link;
use crate::{Error, Recipients, Result};

/// So many increments in a row can be lost before that may cut the newest off from the older ones.
const NEAR_ANCESTORS: usize = 8;

pub(crate) struct Sealer {
    key: Key,
    wrapped: WrappedKeys,
    /// With all the earlier increments that the next one vouches for.
    note: Note,
    /// In words, if they are not those of the last generation.
    new_recipients: Option<String>,
}

impl Sealer {
    /// For a new file. `None` if that is not to be encrypted.
    pub(in crate::write) fn new(options: &WriteOptions) -> Result<Option<Self>> {
        if options.recipients.is_none() && options.read_options().has_keys() {
            let reason = "a key was given, but nobody to encrypt the new archive for";
            return Err(Error::refused(reason));
        }
        options.recipients.as_ref().map(Self::fresh).transpose()
    }

    fn fresh(recipients: &Recipients) -> Result<Self> {
        let key = Key::random()?;
        Ok(Self {
            wrapped: recipients.wrap(&key)?,
            key,
            note: Note {
                label: recipients.label(),
                ancestors: Vec::new(),
            },
            new_recipients: None,
        })
    }

    /// For the generation after those of a chain. `None` if that is not encrypted.
    pub(in crate::write) fn following(
        chain: &Chain,
        options: &WriteOptions,
    ) -> Result<Option<Self>> {
        let Some(trust) = &chain.trust else {
            let is_expected = options.recipients.is_some() || options.read_options().has_keys();
            return (!is_expected).then_some(None).ok_or(Error::NotEncrypted);
        };
        let given = options.recipients.as_ref().map(|it| it.after(&trust.key));
        let given = given.as_ref();
        let are_new = given.is_some_and(|it| !it.are_those_of(&trust.note.label, &trust.key));
        // Whoever made the archive knows its key, and for public keys that may have been anybody.
        let mut sealer = match given.filter(|it| are_new || it.are_public()) {
            Some(recipients) => Self::fresh(recipients)?,
            None => Self {
                key: trust.key.key.clone(),
                wrapped: trust.wrapped.clone(),
                note: trust.note.clone(),
                new_recipients: None,
            },
        };
        sealer.new_recipients = given.filter(|_| are_new).map(Recipients::in_words);
        sealer.note.ancestors = trust.secrets.iter().flatten().cloned().collect();
        Ok(Some(sealer))
    }

    pub(in crate::write) fn new_recipients(&self) -> Option<&str> {
        self.new_recipients.as_deref()
    }

    /// Keeps the keys for another file.
    #[cfg(feature = "fs")]
    pub(in crate::write) fn start_over(&mut self) {
        self.note.ancestors.clear();
    }

    /// For a plain archive, or for an increment with this inner descriptor and outer link.
    pub(in crate::write) fn next(
        &mut self,
        increment: Option<(Descriptor, Link)>,
        options: &WriteOptions,
    ) -> Result<Encryptor> {
        let descriptor = increment.map(|(inner, link)| outer_descriptor(inner, link));
        let all = &self.note.ancestors;
        let is_named = |&at: &usize| {
            let distance = all.len() - at;
            at == 0 || distance <= NEAR_ANCESTORS || distance.is_power_of_two()
        };
        let note = Note {
            label: self.note.label,
            ancestors: (0..all.len())
                .filter(is_named)
                .map(|at| all[at].clone())
                .collect(),
        };
        let (secret, envelope) = Secret::fresh((&self.key, &self.wrapped), &note, descriptor)?;
        let encryptor = Encryptor::new(secret.cipher(), &envelope, descriptor, options);
        (self.note.ancestors).push((descriptor.map_or(0, |it| it.index), secret));
        Ok(encryptor)
    }
}

/// It says only what shows anyway.
fn outer_descriptor(inner: Descriptor, link: Link) -> Descriptor {
    Descriptor {
        is_full: true,
        time: Default::default(),
        data_start: link.data_start,
        previous_id: link.previous_id,
        settings: Settings {
            level: 0,
            ..inner.settings
        },
        plain: inner.plain.map(|_| Plain {
            archive_id: link.first_id,
            seconds: 0,
        }),
        ..inner
    }
}
