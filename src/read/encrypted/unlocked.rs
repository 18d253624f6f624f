//! Makes the chain of inner archives from that of the outer ones.

use std::sync::Arc;

use super::plaintext::{Outer, Plaintext};
use crate::crypt::Trust;
use crate::read::ReadOptions;
use crate::read::generations::{Chain, Increment, Span};
use crate::read::open::Opened;
use crate::read::source::Source;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Read,
    Verify,
    Salvage,
}

pub(in crate::read) fn unlock(outer: Chain, options: &ReadOptions, salvage: bool) -> Result<Chain> {
    let trust = Trust::of(&outer, options, salvage)?;
    let is_plain = outer.is_plain();
    let purpose = if salvage {
        Purpose::Salvage
    } else {
        Purpose::Read
    };
    inner_chain(outer, trust, purpose, |span, _, source| {
        match is_plain && !salvage {
            true => match Opened::new(Arc::clone(&source), options, true) {
                Err(Error::NotArchive { .. }) => Err(source.damaged("the entries", 0)),
                opened => Ok(Increment::new(span, Some(opened?))),
            },
            false => Increment::of(source, span, &options.quiet(), salvage),
        }
    })
}

/// Has `open` make an increment of each inner archive that is vouched for. It gets the outer one's
/// span, as that says where the generation is in the file.
pub(super) fn inner_chain(
    outer: Chain,
    trust: Trust,
    purpose: Purpose,
    mut open: impl FnMut(Span, &Plaintext, Arc<Source>) -> Result<Increment>,
) -> Result<Chain> {
    let outer = Arc::new(outer);
    let shared = Arc::new(Outer {
        chain: Arc::clone(&outer),
        is_lenient: purpose != Purpose::Read,
        cache: Default::default(),
    });
    let mut increments = Vec::new();
    for (at, (stored, secret)) in outer.increments.iter().zip(&trust.secrets).enumerate() {
        let span = Span {
            commit: None,
            ..stored.span.clone()
        };
        let (Some((_, secret)), Some(opened)) = (secret, &stored.opened) else {
            increments.push(Increment::new(span, None));
            continue;
        };
        let plaintext = Arc::new(Plaintext::new(Arc::clone(&shared), at, secret.cipher())?);
        let source = Source::decrypted(opened.blocks.source.raw.clone(), plaintext.clone())?;
        let inner = open(span, &plaintext, Arc::new(source))?;
        let place = |it: &Increment| it.descriptor().map(|it| (it.index, it.number));
        if inner.has_entries() && (inner.envelope().is_some() || place(&inner) != place(stored)) {
            return Err(Error::invalid(
                "its inner archive does not fit the outer one",
            ));
        }
        increments.push(inner);
    }
    let mut chain = Chain::new(outer.raw.clone(), increments, purpose == Purpose::Salvage)?;
    chain.unfinished.clone_from(&outer.unfinished);
    (chain.outer, chain.trust) = (Some(outer), Some(trust));
    Ok(chain)
}
