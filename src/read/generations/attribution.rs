//! Says which files of which generations a loss touches.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::chain::Chain;
use super::listing::Listing;
use crate::read::ReadOptions;
use crate::{Damage, Kind, Part, Report, Result};

/// Replays the generations, to check their entries and to find those that are lost.
pub(in crate::read) fn attribute(
    chain: &Chain,
    options: &ReadOptions,
    report: &mut Report,
) -> Result<()> {
    let (mut listing, mut lost) = (Listing::default(), BTreeMap::new());
    for increment in &chain.increments {
        if increment.follows_loss {
            let at = increment.span.bytes.start;
            (report.damage).push(Damage::new(Part::Unknown, at..at, None));
        }
        listing.apply(increment, options, None)?;
        report.names_lost |= listing.loss.is_some();
        let Some(number) = increment.number() else {
            continue;
        };
        match listing.loss {
            Some(_) => extend(&mut report.names_lost_in, number),
            None => listing.check()?,
        }
        if report.is_repairable() {
            continue;
        }
        for (key, version) in &listing.versions {
            let lacks_data =
                |it: &crate::Entry| it.kind() == Kind::File && chain.data.first_lost(it).is_some();
            if listing
                .resolve(version)
                .is_none_or(|it| lacks_data(&it.entry))
            {
                let new = || (version.entry.clone(), Vec::new());
                extend(&mut lost.entry(key.clone()).or_insert_with(new).1, number);
            }
        }
    }
    (report.lost, report.lost_in) = lost.into_values().unzip();
    report.entries = listing.versions.len() as u64;
    let sizes = listing.versions.values().map(|it| it.entry.size());
    report.unpacked_size = sizes.fold(0, u64::saturating_add);
    Ok(())
}

fn extend(runs: &mut Vec<RangeInclusive<u64>>, number: u64) {
    match runs.last_mut() {
        Some(last) if *last.end() + 1 == number => *last = *last.start()..=number,
        _ => runs.push(number..=number),
    }
}
