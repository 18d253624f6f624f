//! Decides whether a file is protected, without taking a stored archive's pages for the file's own.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use super::group::{PageGroup, PageSize, Series, WIDE_PAGE};
use super::scan::{self, SyncPoint};
use super::source::{PageSource, read_range};

/// Pages that have all moved are believed only if at most this many bytes of the file lie before
/// them and after them. An archive puts more than this around a member, on both sides.
pub(super) const MARGIN: u64 = 64;
/// A search looks at this many places in a file, each of [`WINDOW`] bytes.
const SAMPLES: u64 = 64;
pub(super) const WINDOW: u64 = 64 << 10;
/// No file of compact pages that a writer makes is longer than this, so a search reads it all.
pub(crate) const SMALL_FILE: usize = 9 << 19;

/// Pages that were found by a search, and may be no more than the content of a plain archive.
#[derive(Clone, Copy)]
pub(crate) struct CandidatePages {
    /// The offset of the first.
    pub(crate) at: u64,
    pub(crate) page_len: u64,
    /// Whether their parity could make up for all that is missing before them.
    pub(crate) may_heal: bool,
    /// Whether they lie where they were written, which a member of another file does not.
    pub(crate) is_at_home: bool,
}

impl From<SyncPoint> for CandidatePages {
    fn from(SyncPoint { group, at, shift }: SyncPoint) -> Self {
        let page_len = group.page().len() as u64;
        Self {
            at,
            page_len,
            is_at_home: shift == 0,
            may_heal: shift.min(0).unsigned_abs() <= group.parity as u64 * page_len,
        }
    }
}

/// What tells the pages of one file from those of another: a lone group has no series to speak of.
fn identity(group: &PageGroup) -> (Series, Option<PageGroup>) {
    (
        group.series,
        Some(*group).filter(|group| group.number == 0 && group.last),
    )
}

/// Whether a file could have lost all that should come before a page. Without this limit, a few
/// pages could claim an inner stream of petabytes.
pub(super) fn is_plausible(sync_point: &SyncPoint, file_len: u64) -> bool {
    sync_point.group.home(0) <= file_len.saturating_mul(2)
}

/// Keeps the sync points, given in file order, of the file's own pages. `file_len` is `None` when
/// only the first [`SMALL_FILE`] bytes or more of a stream are known.
pub(super) fn own_pages(all: Vec<SyncPoint>, file_len: Option<u64>) -> Vec<SyncPoint> {
    let mut files = BTreeMap::<_, Vec<_>>::new();
    for sync_point in all {
        if is_plausible(
            &sync_point,
            file_len.unwrap_or(sync_point.at + SMALL_FILE as u64),
        ) {
            files
                .entry(identity(&sync_point.group))
                .or_default()
                .push(sync_point);
        }
    }
    let fills_the_file = |seen: &[SyncPoint]| {
        let (first, last) = (seen[0], seen[seen.len() - 1]);
        let end = last.group.file_end().saturating_add_signed(last.shift);
        first.shift <= MARGIN as i64 && file_len.is_none_or(|len| len <= end.saturating_add(MARGIN))
    };
    files
        .into_values()
        .filter(|seen| seen.iter().any(|sync_point| sync_point.shift == 0) || fills_the_file(seen))
        .max_by_key(|seen| seen.len() * seen[0].group.page().len())
        .unwrap_or_default()
}

/// The sync points of pages of any size in bytes that start at `base`.
pub(super) fn scan_all(bytes: &[u8], base: u64) -> Vec<SyncPoint> {
    PageSize::all()
        .flat_map(|size| scan::sync_points(size, bytes, base))
        .collect()
}

/// The sync points of one series in a range of the file.
pub(super) fn scan_range(
    source: &dyn PageSource,
    series: Series,
    range: Range<u64>,
) -> io::Result<Vec<SyncPoint>> {
    let bytes = read_range(source, range.clone())?;
    let all = scan::sync_points(series.page, &bytes, range.start);
    Ok(all
        .filter(|seen| seen.group.series == series && is_plausible(seen, source.size()))
        .collect())
}

/// Looks at the first two pages, and if they are there at the last ones. Falls back on a search
/// when the two ends disagree.
pub(super) fn probe(source: &dyn PageSource) -> io::Result<Vec<SyncPoint>> {
    let head = read_range(source, 0..2 * WIDE_PAGE as u64)?;
    let first = PageSize::all().rev().find_map(|size| {
        scan::sync_points(size, head.get(..2 * size.len())?, 0).find(|seen| seen.shift == 0)
    });
    let Some(first) = first else {
        return Ok(Vec::new());
    };
    let (len, page) = (source.size(), first.group.page().len() as u64);
    let tail = scan_range(source, first.group.series, (len / page - 2) * page..len)?;
    let fits = |last: &&SyncPoint| {
        let same_file = identity(&last.group) == identity(&first.group);
        same_file && last.shift == 0 && last.group.last && last.group.file_end() == len
    };
    match tail.first().filter(fits) {
        Some(&last) => Ok(vec![first, last]),
        None => search(source),
    }
}

/// Samples the whole file. Over half the pages of a repairable file are good, so it is found.
pub(super) fn search(source: &dyn PageSource) -> io::Result<Vec<SyncPoint>> {
    let len = source.size();
    if len <= SMALL_FILE as u64 {
        return Ok(own_pages(
            scan_all(&read_range(source, 0..len)?, 0),
            Some(len),
        ));
    }
    let mut all = Vec::new();
    let step = (len - WINDOW) / (SAMPLES - 1);
    for start in (0..SAMPLES).map(|sample| sample * step) {
        all.extend(scan_all(&read_range(source, start..start + WINDOW)?, start));
    }
    let mut own = own_pages(all, Some(len));

    // The last group may hide between the samples, if what follows it is damaged.
    if let Some(&known) = own.last().filter(|seen| !seen.group.last) {
        let series = known.group.series;
        let step = (series.span() as u64 / 16).max(WINDOW / 2);
        let mut start = len - WINDOW;
        while start > known.at {
            let found = scan_range(source, series, start..start + WINDOW)?;
            if !found.is_empty() {
                own.extend(found);
                break;
            }
            start = start.saturating_sub(step);
        }
    }
    Ok(own)
}
