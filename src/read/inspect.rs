//! Walks every generation of a seekable file, and says which files of which ones a loss touches.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::generations::{Chain, Increment, Listing, Span, Spans};
use super::open::{Opened, Walked};
use super::raw::Raw;
use super::restore::Original;
use super::source::Source;
use super::walker::Bytes;
use super::{ReadOptions, findings};
use crate::{Damage, Error, Kind, Part, Report, Result};

pub(super) struct Inspection {
    pub(super) report: Report,
    pub(super) raw: Raw,
    /// One for each generation, if the report says that it can be repaired.
    pub(super) originals: Vec<Original>,
}

/// One generation's own archive, walked.
struct Inspected {
    increment: Increment,
    /// In its own offsets.
    report: Report,
    original: Option<Original>,
}

pub(super) fn inspect(
    mut spans: Spans,
    options: &ReadOptions,
    mut walk: impl FnMut(Bytes, &ReadOptions) -> Result<Walked>,
) -> Result<Inspection> {
    let mut tail = spans.tail();
    if let Some(wanted) = options.generation {
        spans.end_at(wanted)?;
        tail.start = tail.end;
    }
    let nearly_finished = spans.nearly_finished();
    let (raw, mut single) = (spans.raw, spans.single);
    let (mut all, is_single) = (Vec::new(), single.is_some());
    let mut look = |span: Span| {
        let source =
            (single.take()).map_or_else(|| Source::new(raw.window(span.bytes.clone())), Ok)?;
        let source = Arc::new(source.alone()?);
        let bytes = Bytes::Seekable(Arc::clone(&source));
        let shifted = (!is_single).then(|| options.progress_at(span.bytes.start, raw.size));
        match walk(bytes, shifted.as_ref().unwrap_or(options)) {
            Err(Error::NotArchive { .. }) if !is_single => Ok(Inspected::nothing(span)),
            walked => Inspected::new(span, source, walked?, options, is_single),
        }
    };
    for span in spans.finished {
        all.push(look(span)?);
    }
    // A generation that lacks only its end is finished by a repair.
    if let Some(span) = nearly_finished {
        let last = look(span)?;
        if last.report.is_repairable() {
            all.push(last);
            tail.start = tail.end;
        }
    }
    let originals = Vec::from_iter(all.iter_mut().filter_map(|it| it.original.take()));
    if let [Inspected { increment, .. }] = &all[..]
        && increment.is_plain()
        && tail.is_empty()
    {
        let report = all.remove(0).report;
        return Ok(Inspection {
            report,
            raw,
            originals,
        });
    }
    let mut report = Report {
        archive_size: raw.size,
        generations: all.len() as u64,
        ..Report::default()
    };
    let increments = all.into_iter().map(|it| it.add_to(&mut report)).collect();
    let mut chain = Chain::new(raw.clone(), increments, false)?;
    chain.unfinished = Some(tail).filter(|it| !it.is_empty());
    report.protected = chain.is_protected();
    attribute(&chain, options, &mut report)?;
    report.damage.extend(chain.unfinished_end());
    report.damage.sort_by_key(|damage| damage.offset);
    Ok(Inspection {
        report,
        raw,
        originals,
    })
}

impl Inspected {
    fn nothing(span: Span) -> Self {
        let mut report = Report::default();
        let len = span.bytes.end - span.bytes.start;
        report.damage.push(Damage::new(Part::Unknown, 0..len, None));
        Self {
            increment: Increment::new(span, None),
            report,
            original: None,
        }
    }

    fn new(
        span: Span,
        source: Arc<Source>,
        walked: Walked,
        options: &ReadOptions,
        is_single: bool,
    ) -> Result<Self> {
        let report = findings::report(&walked)?;
        let mut original = Original::of(&span, &source, &walked);
        // The entries of all generations together may be too many to hold.
        let opened = match report.is_intact() && !is_single {
            true => Opened::new(source, options, false)?,
            false => Opened::of_walk(source, walked),
        };
        let increment = Increment::new(span, Some(opened));
        (original.iter_mut()).for_each(|it| it.commit = increment.due_commit());
        Ok(Self {
            increment,
            report,
            original,
        })
    }

    fn add_to(self, all: &mut Report) -> Increment {
        let Self {
            increment, report, ..
        } = self;
        let in_file = |it: Damage| it.in_file(increment.span.bytes.start, increment.number());
        all.damage.extend(report.damage.into_iter().map(in_file));
        all.damage.extend(increment.commit_damage());
        all.cut |= increment.is_cut();
        all.blocks += report.blocks;
        increment
    }
}

/// Replays the generations, to check their entries and to find those that are lost.
fn attribute(chain: &Chain, options: &ReadOptions, report: &mut Report) -> Result<()> {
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
