//! Divides a file into the bytes of its generations.

use std::ops::Range;

use super::marks::{FoundCommit, Mark, Marks, commit_ending_at, signature_at};
use super::tail::{self, Ending, Measure};
use crate::format::generation::{COMMIT_LEN, Commit};
use crate::read::ReadOptions;
use crate::read::raw::Raw;
use crate::read::source::{Source, second_archive};
use crate::{Error, Result};

/// From a remote source, increments up to this size are fetched whole and together.
const SMALL_INCREMENT: u64 = 4 << 20;
/// By about this much one small increment differs from the next.
const LIKELY_SPREAD: u64 = 128 << 10;

/// Where one generation lies.
#[derive(Clone)]
pub(crate) struct Span {
    /// Its archive, with any pages.
    pub(crate) bytes: Range<u64>,
    /// Where its commit record ends or, if that is cut, the file does.
    pub(crate) end: u64,
    pub(crate) commit: Option<FoundCommit>,
    /// `None` if too much is lost to tell.
    pub(crate) number: Option<u32>,
}

impl Span {
    pub(super) fn plain(bytes: Range<u64>) -> Self {
        Self {
            end: bytes.end,
            bytes,
            commit: None,
            number: Some(1),
        }
    }

    /// One whose commit record is lost, and would end by `limit`.
    pub(super) fn uncommitted(bytes: Range<u64>, limit: u64, number: Option<u32>) -> Self {
        Self {
            end: limit.min(bytes.end + COMMIT_LEN),
            bytes: bytes.start..bytes.end.min(limit),
            commit: None,
            number,
        }
    }
}

pub(in crate::read) struct Spans {
    pub raw: Raw,
    /// In order, and never empty.
    pub finished: Vec<Span>,
    /// The whole file, opened, if that is all there is.
    pub single: Option<Source>,
    /// The next generation, if the file ends in a part of it.
    pub unfinished: Option<(Span, Measure)>,
}

impl Spans {
    /// With `salvage`, another archive at the end is no error.
    pub(in crate::read) fn find(raw: Raw, options: &ReadOptions, salvage: bool) -> Result<Self> {
        let mut spans = Self {
            raw: raw.clone(),
            finished: Vec::new(),
            single: None,
            unfinished: None,
        };
        let starts = match tail::ending(&raw, options)? {
            Ending::Single(source) => {
                spans.finished.push(Span::plain(0..raw.size));
                spans.single = Some(*source);
                return Ok(spans);
            }
            Ending::AfterFirst(first, starts) => {
                spans.finished.push(first);
                starts
            }
            Ending::AfterCommit(end, starts) => {
                spans.finished = walk_back(&raw, end, options)?;
                starts
            }
        };
        // An earlier generation needs nothing of the tail, which may be long.
        let is_wanted = |span: &Span| span.number.map(u64::from) == options.generation;
        if options.generation.is_none() || !spans.finished.iter().any(is_wanted) {
            tail::judge(&mut spans, &starts, options, salvage)?;
        }
        Ok(spans)
    }

    /// Forgets the generations after this one.
    pub(in crate::read) fn end_at(&mut self, number: u64) -> Result<()> {
        self.finished
            .truncate(position(self.finished.iter(), number)? + 1);
        self.unfinished = None;
        Ok(())
    }

    /// The unfinished generation, if it seems to lack only what follows from the rest.
    pub(in crate::read) fn nearly_finished(&self) -> Option<Span> {
        let (span, measure) = self.unfinished.as_ref()?;
        (measure.commit.is_some() && span.end == self.raw.size).then(|| span.clone())
    }

    /// What follows the last finished generation.
    pub(in crate::read) fn tail(&self) -> Range<u64> {
        self.finished.last().map_or(0, |it| it.end)..self.raw.size
    }
}

/// The place of a generation among `spans`.
pub(super) fn position<'a>(spans: impl Iterator<Item = &'a Span>, wanted: u64) -> Result<usize> {
    let numbers = Vec::from_iter(spans.map(|it| it.number.map(u64::from)));
    let known = || numbers.iter().flatten();
    let (first, last) = (known().min().unwrap_or(&1), known().max().unwrap_or(&1));
    let found = numbers.iter().position(|&it| it == Some(wanted));
    found.ok_or_else(|| {
        Error::refused(if numbers.contains(&None) && wanted < *last {
            format!("generation {wanted} is lost, or was pruned")
        } else if wanted > *last {
            format!("it has no generation {wanted}; the newest is {last}")
        } else if wanted < *first {
            format!("it has no generation {wanted}; the oldest is {first}")
        } else {
            format!("it has no generation {wanted}")
        })
    })
}

/// The spans up to the commit record that ends at `end`.
fn walk_back(raw: &Raw, mut end: u64, options: &ReadOptions) -> Result<Vec<Span>> {
    // What the later records say: the next index, and whether index 0 is a plain archive.
    let (mut spans, mut next, mut after_plain) = (Vec::new(), None, false);
    while end > 0 {
        let (span, gap) = if next == Some(1) && after_plain {
            (Span::plain(0..end), 0)
        } else if let Some((commit, fixes)) = commit_ending_at(raw, end)? {
            (next, after_plain) = (Some(commit.index), commit.after_plain != 0);
            if commit.len <= SMALL_INCREMENT {
                // Both ends of each are read, and those before it are likely to be as small.
                let len = (commit.len + LIKELY_SPREAD) * 2 * u64::from(commit.index);
                raw.will_read(end.saturating_sub(len.min(4 * SMALL_INCREMENT))..end);
            }
            let span = Span {
                bytes: start_of(raw, &commit, end - COMMIT_LEN)?..end - COMMIT_LEN,
                end,
                commit: Some((commit, fixes)),
                number: Some(commit.number),
            };
            (span, commit.gap)
        } else {
            let last = end.saturating_sub(COMMIT_LEN);
            let (start, has_signature) = match Marks::before(raw, last).next_boundary()? {
                // The bytes that were passed over have changed their length.
                Some((at, Mark::Commit(it))) if it.index.checked_add(1) == next => {
                    end = at + COMMIT_LEN;
                    continue;
                }
                Some((at, Mark::Commit(_))) => (at + COMMIT_LEN, false),
                boundary => (boundary.map_or(0, |(at, _)| at), true),
            };
            let bytes = start..last.max(start);
            let descriptor = Measure::of(raw.window(bytes.clone()), options)?.descriptor;
            next = descriptor.map(|it| it.index);
            match descriptor {
                None if start == 0 && after_plain => (Span::plain(0..end), 0),
                _ => (
                    Span::uncommitted(bytes, end, descriptor.map(|it| it.number)),
                    descriptor.filter(|_| has_signature).map_or(0, |it| it.gap),
                ),
            }
        };
        end = span.bytes.start.saturating_sub(gap);
        spans.push(span);
    }
    spans.reverse();
    Ok(spans)
}

/// Where the increment starts that has its record `at` this offset. Bytes may have been cut out of
/// it, or put in.
fn start_of(raw: &Raw, commit: &Commit, at: u64) -> Result<u64> {
    let expected = at.saturating_sub(commit.len);
    let is_there = signature_at(raw, expected)? == Some(commit.archive_id);
    if commit.index == 0 {
        let is_second = is_there && expected > 0 && signature_at(raw, 0)?.is_some();
        return if is_second {
            Err(second_archive())
        } else {
            Ok(0)
        };
    }
    if is_there || commit_ending_at(raw, expected.saturating_sub(commit.gap))?.is_some() {
        return Ok(expected);
    }
    Ok(match Marks::before(raw, at).next_boundary()? {
        Some((start, Mark::Signature(id))) if id == commit.archive_id => start,
        Some((before, Mark::Commit(it))) if it.index == commit.index - 1 => {
            at.min((before + COMMIT_LEN).saturating_add(commit.gap))
        }
        _ => expected,
    })
}
