//! What a key adds to the verification of an outer archive.

use std::sync::Arc;

use super::unlocked::{Purpose, inner_chain};
use crate::crypt::Trust;
use crate::read::generations::{Chain, Increment, attribute, starts_encrypted};
use crate::read::open::{Opened, Walked};
use crate::read::raw::Raw;
use crate::read::walker::Bytes;
use crate::read::{ReadOptions, findings};
use crate::{Damage, Error, Part, Report, Result};

/// Fails at once over a wrong key, and has any question asked before the long part.
pub(in crate::read) fn ask_early(raw: &Raw, options: &ReadOptions) -> Result<()> {
    if options.keys.is_none() || !starts_encrypted(raw)? {
        return Ok(());
    }
    let outer = Chain::as_stored(raw.clone(), &options.quiet(), false);
    // An unfinished generation may turn out to be whole, and have other keys.
    let outer = outer.ok().filter(|it| it.unfinished.is_none());
    match outer.map(|outer| Trust::of(&outer, options, false)) {
        Some(Err(error @ Error::WrongKey { .. })) => Err(error),
        _ => Ok(()),
    }
}

/// Authenticates every block, has `walk` go over each inner archive, and names the files that are
/// lost. Without a key it leaves the report as it is.
pub(in crate::read) fn check(
    outer: Chain,
    report: &mut Report,
    options: &ReadOptions,
    mut walk: impl FnMut(Bytes, &ReadOptions) -> Result<Walked>,
) -> Result<()> {
    let is_plain = outer.is_plain();
    let stranger = |it: &Increment| {
        let damage = Damage::new(Part::Unauthentic, it.span.bytes.clone(), None);
        damage.in_file(0, it.number().filter(|_| !is_plain))
    };
    let trust = match Trust::of(&outer, options, false) {
        Err(Error::KeyNeeded { .. }) if !options.has_keys() => return Ok(()),
        Err(error) if error.is_damage() => {
            let newest = outer.increments.iter().rfind(|it| it.has_entries());
            report.damage.extend(newest.map(stranger));
            report.names_lost = true;
            return Ok(());
        }
        trust => trust?,
    };
    let all = outer.increments.iter().zip(&trust.secrets);
    let strangers = all.filter(|(it, secret)| secret.is_none() && it.has_entries());
    report.damage.extend(strangers.map(|(it, _)| stranger(it)));

    let (size, mut is_whole) = (outer.size(), true);
    let mut content = Report {
        names_lost: is_plain,
        ..Report::default()
    };
    let chain = inner_chain(outer, trust, Purpose::Verify, |span, plaintext, source| {
        let shifted = options.progress_at(span.bytes.start, size);
        let walked = match walk(Bytes::Seekable(Arc::clone(&source)), &shifted) {
            Err(Error::NotArchive { .. }) => None,
            walked => Some(walked?),
        };
        for mut damage in plaintext.unauthentic()? {
            damage.generation = span.number.filter(|_| !is_plain).map(u64::from);
            report.damage.push(damage);
        }
        let Some(walked) = walked else {
            is_whole = false;
            return Ok(Increment::new(span, None));
        };
        let found = findings::report(&walked)?;
        let opened = Opened::after_walk(source, walked, found.is_intact() && !is_plain, options)?;
        is_whole &= found.is_intact();
        if is_plain {
            content = found;
        }
        Ok(Increment::new(span, Some(opened)))
    })?;
    if !is_whole && report.is_repairable() {
        return Err(Error::invalid(
            "its inner archive was not whole when it was encrypted",
        ));
    }
    if !is_plain {
        content.damage.clone_from(&report.damage);
        attribute(&chain, options, &mut content)?;
    }
    (report.entries, report.unpacked_size) = (content.entries, content.unpacked_size);
    (report.lost, report.lost_in) = (content.lost, content.lost_in);
    (report.names_lost, report.names_lost_in) = (content.names_lost, content.names_lost_in);
    report.content_unchecked = false;
    Ok(())
}
