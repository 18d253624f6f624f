//! Walks every generation of a seekable file, and reports on them together.

use std::sync::Arc;

use super::generations::{Chain, Increment, Span, Spans, attribute};
use super::open::{Opened, Walked};
use super::raw::Raw;
use super::restore::Original;
use super::source::Source;
use super::walker::Bytes;
use super::{ReadOptions, encrypted, findings};
use crate::{Damage, Error, Part, Report, Result};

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
    encrypted::ask_early(&spans.raw, options)?;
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
    let is_plain = matches!(&all[..], [it] if it.increment.is_plain()) && tail.is_empty();
    let is_encrypted = all.iter().any(|it| it.increment.envelope().is_some());
    if !is_encrypted && all.iter().any(|it| it.increment.has_entries()) {
        options.allow_unencrypted()?;
    }
    let (mut report, chain) = if is_plain {
        let Inspected {
            increment, report, ..
        } = all.remove(0);
        (
            report,
            is_encrypted
                .then(|| Chain::new(raw.clone(), vec![increment], false))
                .transpose()?,
        )
    } else {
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
        (report, Some(chain))
    };
    if let Some(outer) = chain.filter(|_| is_encrypted) {
        (report.encrypted, report.content_unchecked) = (true, true);
        encrypted::check(outer, &mut report, options, walk)?;
    }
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
        let opened = Opened::after_walk(source, walked, report.is_intact() && !is_single, options)?;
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
