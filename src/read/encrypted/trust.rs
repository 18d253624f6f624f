//! Finds the increments that a generation vouches for, and the secret of each.
//!
//! A key opens one increment. Its note has the secrets of some earlier ones, whose notes have more.
//! An increment of another archive, or of a copy that went its own way, is not reached.

use std::collections::HashMap;

use crate::crypt::{Keys, Note, Secret, Trust};
use crate::read::ReadOptions;
use crate::read::generations::{Chain, Increment};
use crate::{Error, Result};

/// What is damaged if checksums hold, and a tag does not.
pub(super) const UNAUTHENTIC: &str = "a part that fails authentication";

impl Trust {
    /// If the key does not open the generation that is wanted, it may open a later one.
    pub(in crate::read) fn of(outer: &Chain, options: &ReadOptions, salvage: bool) -> Result<Self> {
        let keys = options.keys.clone().unwrap_or_default();
        let own = Self::from_newest(outer, &keys);
        let is_locked = matches!(own, Err(Error::KeyNeeded { .. } | Error::WrongKey { .. }));
        if !is_locked || options.generation.is_none() {
            return own;
        }
        let all = Chain::as_stored(outer.raw.clone(), &options.of_all_generations(), salvage);
        let Ok(mut trust) = all.and_then(|all| Self::from_newest(&all, &keys)) else {
            return own;
        };
        // Each secret is held to its increment again, since that was read anew.
        let known = trust.secrets.drain(..).flatten().collect();
        trust.secrets = follow(&outer.increments, known)?;
        Ok(trust)
    }

    fn from_newest(outer: &Chain, keys: &Keys) -> Result<Self> {
        let unauthentic = |it: &Increment| Error::Damaged {
            what: UNAUTHENTIC,
            offset: it.span.bytes.start,
        };
        let newest = outer.increments.iter().rfind(|it| it.has_entries());
        let newest = newest.ok_or_else(|| outer.newest().loss())?;
        let envelope = newest.envelope().ok_or_else(|| unauthentic(newest))?;
        let key = keys.unwrap(&envelope.wrapped)?;
        let secret = Secret::derive(&key.key, &envelope.salt);
        let note = open(newest, &secret)?.ok_or_else(|| unauthentic(newest))?;
        Ok(Self {
            key,
            wrapped: envelope.wrapped.clone(),
            note,
            secrets: follow(&outer.increments, [(index(newest), secret)].into())?,
        })
    }
}

fn index(increment: &Increment) -> u32 {
    increment.descriptor().map_or(0, |it| it.index)
}

/// `None` unless the secret is this increment's, and that stands under its own number.
fn open(increment: &Increment, secret: &Secret) -> Result<Option<Note>> {
    let descriptor = increment.descriptor();
    let is_in_place = increment.span.number == Some(descriptor.map_or(1, |it| it.number));
    let envelope = increment.envelope().filter(|_| is_in_place);
    envelope.map_or(Ok(None), |it| secret.open(it, descriptor))
}

fn follow(
    increments: &[Increment],
    mut known: HashMap<u32, Secret>,
) -> Result<Vec<Option<(u32, Secret)>>> {
    let mut secrets = vec![None; increments.len()];
    for (increment, slot) in increments.iter().zip(&mut secrets).rev() {
        let index = index(increment);
        if let Some(secret) = known.get(&index)
            && let Some(note) = open(increment, secret)?
        {
            *slot = known.remove_entry(&index);
            known.extend(note.ancestors);
        }
    }
    Ok(secrets)
}
