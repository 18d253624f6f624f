//! Judges the end of a file that has no commit record there: a plain archive, an unfinished
//! generation, or a finished one whose end is damaged.

use std::sync::Arc;

use super::marks::{Mark, Marks, commit_ending_at, entries_at, is_unwritten, signature_at};
use super::spans::{Span, Spans};
use crate::format::generation::{COMMIT_LEN, Commit, Descriptor};
use crate::format::header::{self, HEADER_LEN, Marked, START_LEN};
use crate::read::ReadOptions;
use crate::read::open::Walked;
use crate::read::raw::Raw;
use crate::read::source::{Source, second_archive};
use crate::read::walker::{Bytes, Care};
use crate::{Error, Result};

/// Each but the first comes with the offsets, in order, at which later archives start.
pub(super) enum Ending {
    /// Nothing speaks of a later generation.
    Single(Box<Source>),
    /// There is no commit record at all.
    AfterFirst(Span, Vec<u64>),
    /// The last commit record ends here.
    AfterCommit(u64, Vec<u64>),
}

/// What a walk tells of the archive at the start of some bytes.
#[derive(Default)]
pub(in crate::read) struct Measure {
    pub descriptor: Option<Descriptor>,
    /// Whether it has entries, and they are no increment's.
    is_plain: bool,
    /// Its length as it was written.
    len: Option<u64>,
    /// The commit record that is due, if nothing seems to be lost for good.
    pub commit: Option<Commit>,
    is_intact: bool,
}

impl Measure {
    pub(super) fn of(raw: Raw, options: &ReadOptions) -> Result<Self> {
        Self::with_care(raw, Care::Skim, options)
    }

    fn with_care(raw: Raw, care: Care, options: &ReadOptions) -> Result<Self> {
        let source = Arc::new(Source::new(raw)?);
        let bytes = Bytes::Seekable(Arc::clone(&source));
        let walked = match Walked::new(bytes, (care, true), &options.quiet(), |_| Ok(())) {
            Err(error @ (Error::Io(_) | Error::Limit { .. })) => return Err(error),
            Err(_) => return Ok(Self::default()),
            Ok(walked) => walked,
        };
        let (census, descriptor) = (&walked.census, walked.index.descriptor);
        let len = walked.written_len(&source);
        let due = |((descriptor, len), _): ((Descriptor, _), _)| {
            descriptor.commit(census.archive_id, len, walked.index.sequence.data_len)
        };
        let pages = source.layer.as_ref().map(|layer| layer.damage_seen());
        Ok(Self {
            descriptor,
            is_plain: descriptor.is_none() && !census.entries.is_empty(),
            len,
            commit: descriptor.zip(len).zip(walked.layout.as_ref()).map(due),
            is_intact: census.is_clean()
                && pages.is_none_or(|it| it.rebuilt_pages + it.lost_pages == 0),
        })
    }
}

/// Whether the archive is an increment, if its first block tells.
pub(super) fn is_increment(source: &Source) -> Result<Option<bool>> {
    let first = entries_at(&mut |at, len| source.read(at, len), START_LEN as u64)?;
    Ok(first.map(|frame| frame.descriptor().is_some()))
}

/// Whether the first block of a file is good, and says that it is encrypted.
#[cfg(feature = "encrypt")]
pub(in crate::read) fn starts_encrypted(raw: &Raw) -> Result<bool> {
    let source = Source::paged(raw.clone())?;
    let first = entries_at(&mut |at, len| source.read(at, len), START_LEN as u64)?;
    Ok(first.is_some_and(|frame| frame.parameters.envelope.is_some()))
}

/// What a search from the end of the file has passed.
#[derive(Default)]
struct Passed {
    /// In falling order.
    starts: Vec<u64>,
    has_increment: bool,
    /// The lowest header that is known not to be the first archive's.
    foreign_from: Option<u64>,
    /// The end of the last commit record, or else of the first archive's footer.
    commit_end: Option<u64>,
    footer_end: Option<u64>,
}

/// Goes back to the last commit record, or into the first archive.
fn search(raw: &Raw) -> Result<Passed> {
    let (first_id, mut marks) = (signature_at(raw, 0)?, Marks::before(raw, raw.size));
    let mut passed = Passed::default();
    while passed.commit_end.is_none() {
        match marks.next()? {
            None | Some((0, Mark::Signature(_))) => break,
            Some((at, Mark::Commit(_))) => passed.commit_end = Some(at + COMMIT_LEN),
            Some((at, Mark::Signature(_))) => {
                passed.starts.push(at);
                passed.commit_end = commit_ending_at(raw, at)?.and(Some(at));
            }
            Some((at, Mark::Header(id))) if Some(id) == first_id => {
                let end = at + HEADER_LEN as u64;
                if let Some((Marked::Footer(footer), _)) = Marked::read(&raw.read(at, HEADER_LEN)?)
                {
                    passed.footer_end = (footer.archive_len == end).then_some(end);
                }
                break;
            }
            Some((at, Mark::Header(_))) => {
                if !passed.has_increment {
                    let frame = entries_at(&mut |at, len| raw.read(at, len), at)?;
                    passed.has_increment = frame.is_some_and(|it| it.descriptor().is_some());
                }
                passed.foreign_from = first_id.and(Some(at));
            }
        }
    }
    Ok(passed)
}

pub(super) fn ending(raw: &Raw, options: &ReadOptions) -> Result<Ending> {
    if commit_ending_at(raw, raw.size)?.is_some() {
        return Ok(Ending::AfterCommit(raw.size, Vec::new()));
    }
    let whole = Box::new(Source::new(raw.clone())?);
    if whole.footer.is_some() && whole.written_len() == Some(raw.size) {
        return Ok(Ending::Single(whole));
    }
    let mut passed = search(raw)?;
    passed.starts.reverse();
    if let Some(end) = passed.commit_end {
        return Ok(Ending::AfterCommit(end, passed.starts));
    }
    Ok(match first_span(raw, &whole, &passed, options)? {
        Some(first) => Ending::AfterFirst(first, passed.starts),
        None => Ending::Single(whole),
    })
}

/// The first generation of a file without commit records, unless that is a plain archive alone.
fn first_span(
    raw: &Raw,
    whole: &Source,
    passed: &Passed,
    options: &ReadOptions,
) -> Result<Option<Span>> {
    let limit = passed.starts.first().copied().unwrap_or(raw.size);
    let head = (limit < raw.size).then(|| Source::new(raw.window(0..limit)));
    let head = head.transpose()?;
    let head = head.as_ref().unwrap_or(whole);
    if is_increment(head)? != Some(false) {
        let measure = Measure::of(head.raw.clone(), options)?;
        if let Some(descriptor) = measure.descriptor.filter(|it| it.index == 0) {
            let bytes = 0..measure.len.unwrap_or(limit);
            return Ok(Some(Span::uncommitted(
                bytes,
                limit,
                Some(descriptor.number),
            )));
        } else if measure.descriptor.is_some() {
            return Ok(None);
        }
    }
    let end = head.written_len().or(passed.footer_end);
    let mut has_more = match end.filter(|&end| end <= limit) {
        Some(end) => {
            let next = raw.read(end, START_LEN)?;
            next.first().is_some_and(|&it| it != 0) && is_unwritten(&next, &header::start())
        }
        None => false,
    };
    if limit < raw.size {
        match is_increment(&Source::new(raw.window(limit..raw.size))?)? {
            Some(false) => return Ok(None),
            is_increment => has_more |= is_increment.is_some(),
        }
    }
    if !has_more && !passed.has_increment {
        return Ok(None);
    }
    let end = match end {
        Some(end) => end,
        None => {
            // A walk that saw the next generation too might take that for the archive.
            let own = passed.foreign_from.map_or(limit, |it| it.min(limit));
            let measure = Measure::of(raw.window(0..own), options)?;
            (measure.len.filter(|_| measure.descriptor.is_none())).unwrap_or(own)
        }
    };
    Ok(Some(Span::plain(0..end.min(limit))))
}

/// Looks at each archive after the last commit record. `starts` are those that plainly start.
pub(super) fn judge(
    spans: &mut Spans,
    starts: &[u64],
    options: &ReadOptions,
    salvage: bool,
) -> Result<()> {
    let (raw, tail) = (spans.raw.clone(), spans.tail());
    let mut bounds = vec![tail.start];
    bounds.extend(starts.iter().filter(|&&it| it > tail.start));
    bounds.extend((!tail.is_empty()).then_some(tail.end));
    for (&start, &limit) in bounds.iter().zip(&bounds[1..]) {
        let measure = Measure::of(raw.window(start..limit), options)?;
        let is_first = measure.is_plain || measure.descriptor.is_some_and(|it| it.index == 0);
        if is_first && !salvage && signature_at(&raw, start)?.is_some() {
            return Err(second_archive());
        }
        let last = spans.finished.last().and_then(|it| it.number);
        let follows =
            |it: &Descriptor| it.gap == start - spans.tail().start && Some(it.number) > last;
        let Some(descriptor) = measure.descriptor.filter(follows) else {
            spans.unfinished = None;
            continue;
        };
        let end = measure.len.map_or(limit, |len| start.saturating_add(len));
        let span = Span::uncommitted(start..end, limit, Some(descriptor.number));
        // The record is written only once the rest is on the disk. So if there is room for it, the
        // writer had finished, unless the record alone is missing.
        let found = raw.read(span.bytes.end, (span.end - span.bytes.end) as usize)?;
        let is_finished = |due: Commit| {
            span.end == end + COMMIT_LEN
                && !(measure.is_intact && is_unwritten(&found, &due.to_bytes()))
        };
        let data_holds = || Measure::with_care(raw.window(start..limit), Care::Check, options);
        if measure.commit.is_some_and(is_finished) && data_holds()?.commit.is_some() {
            spans.unfinished = None;
            spans.finished.push(span);
        } else {
            spans.unfinished = Some((span, measure));
        }
    }
    Ok(())
}
