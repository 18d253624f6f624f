//! Takes the pages of a block apart.

use std::collections::HashMap;
use std::ops::Range;

use super::columns::ColumnWriter;
use super::parse::{self, Page};
use super::restore;
use super::sqlite::{CHILDREN, FIELDS, KEYS, MAX_COLUMNS, PageKind, SHAPES};
use crate::codec::output::{StageOutcome, StageOutput};
use crate::codec::{memory, pieces, varint};

/// Fewer bytes of pages don't pay for the list of columns. A fuzzer's inputs are small.
const MIN_COVERED: usize = if cfg!(fuzzing) { 1 } else { 8 << 10 };
/// Nor does a smaller share of the block pay for a reader's pass over it.
const MIN_SHARE: usize = 128;
/// How many pages in a row may fail before the size and the alignment are forgotten.
const MAX_MISSED: usize = 256;

pub(super) fn encode(data: Vec<u8>) -> StageOutcome {
    let mut parts = Parts::default();
    let (mut page, mut work) = (Page::default(), 0);
    // The size of the last page, and where the next of that database would start.
    let mut expected: Option<(usize, usize)> = None;
    let mut at = 0;
    // Real pages have fewer cells and fields than bytes. Only hostile input uses up the rest.
    while work <= 4 * data.len() {
        let until = expected.map_or(data.len(), |(_, next)| next);
        let (start, size) = match (parse::next_leaf(&data, at..until), expected) {
            (Some(start), _) => (start, None),
            (None, Some((size, next))) if next < data.len() => (next, Some(size)),
            (None, _) => break,
        };
        let kind = (page.parse(&data[start..], size, &mut work))
            .or_else(|| size.and_then(|_| page.parse(&data[start..], None, &mut work)));
        if kind.is_some_and(|kind| parts.add(kind, &page, &data[start..], start)) {
            at = start + page.size;
            expected = Some((page.size, at));
        } else {
            at = start + 1;
            if let Some(size) = size {
                expected = (start - parts.done < MAX_MISSED * size).then_some((size, start + size));
            }
        }
    }
    parts.finish(data)
}

/// What tells the pages of one table from those of most others.
#[derive(PartialEq, Eq, Hash)]
struct Signature {
    kind: PageKind,
    fields: usize,
    /// A bit for each of the last fields that is text or a blob.
    strings: u64,
}

#[derive(Default)]
struct Parts {
    /// The end of the last page.
    done: usize,
    /// What lies between the pages.
    between: Vec<Range<usize>>,
    /// What lies within them and is kept as it is.
    leftovers: Vec<u8>,
    layout: Vec<u8>,
    groups: Vec<Vec<ColumnWriter>>,
    signatures: HashMap<Signature, usize>,
    columns: usize,
}

impl Parts {
    /// Takes the page that `bytes` start with, at `start` in the block, unless it needs too many
    /// columns.
    fn add(&mut self, kind: PageKind, page: &Page, bytes: &[u8], start: usize) -> bool {
        let Some(group) = self.group(kind, page) else {
            return false;
        };
        for number in [start - self.done, page.size, group] {
            varint::put(&mut self.layout, number as u64);
        }
        self.layout.extend_from_slice(&bytes[..kind.header_len()]);
        self.between.push(self.done..start);
        self.done = start + page.size;
        let columns = &mut self.groups[group];
        for cell in &page.cells {
            let Some(fields) = cell.fields.clone() else {
                varint::put(&mut columns[SHAPES].bytes, 2 * cell.bytes.len() as u64 + 1);
                self.leftovers.extend(&bytes[cell.bytes.clone()]);
                continue;
            };
            varint::put(&mut columns[SHAPES].bytes, 2 * fields.len() as u64);
            if kind.has_keys() {
                columns[KEYS].integer(cell.key);
            }
            if kind.has_children() {
                columns[CHILDREN].integer(cell.child.into());
            }
            for (field, column) in page.fields[fields].iter().zip(&mut columns[FIELDS..]) {
                column.field(field.serial_type, &bytes[field.value.clone()]);
            }
        }
        self.place(kind, page, bytes);
        true
    }

    fn group(&mut self, kind: PageKind, page: &Page) -> Option<usize> {
        let records = page.cells.iter().filter_map(|cell| cell.fields.clone());
        let widest = &page.fields[records.max_by_key(Range::len)?];
        let is_string = widest.iter().map(|field| field.serial_type >= 12);
        let signature = Signature {
            kind,
            fields: widest.len(),
            strings: is_string.fold(0, |all, bit| all << 1 | u64::from(bit)),
        };
        if let Some(&group) = self.signatures.get(&signature) {
            return Some(group);
        }
        let count = FIELDS + widest.len();
        self.columns = Some(self.columns + count).filter(|&all| all <= MAX_COLUMNS)?;
        self.signatures.insert(signature, self.groups.len());
        let columns = std::iter::repeat_with(ColumnWriter::default);
        self.groups.push(columns.take(count).collect());
        Some(self.groups.len() - 1)
    }

    /// Notes where the cells lie: in runs that follow each other backwards from the page's end.
    fn place(&mut self, kind: PageKind, page: &Page, bytes: &[u8]) {
        let cell = |n: u16| &page.cells[usize::from(n)].bytes;
        let follows = |&a: &u16, &b: &u16| a + 1 == b && cell(a).start == cell(b).end;
        let (mut end, mut next) = (page.size, 0);
        for run in page.order.chunk_by(follows) {
            let (free, jump) = (cell(run[0]).end..end, i64::from(run[0]) - next);
            let flags = 2 * i64::from(!free.is_empty()) + i64::from(run.len() > 1);
            varint::put_signed(&mut self.layout, 4 * jump + flags);
            if !free.is_empty() {
                varint::put(&mut self.layout, free.len() as u64);
                self.leftovers.extend(&bytes[free]);
            }
            if run.len() > 1 {
                varint::put(&mut self.layout, run.len() as u64);
            }
            let last = run[run.len() - 1];
            (end, next) = (cell(last).start, i64::from(last) + 1);
        }
        let unused = &bytes[kind.header_len() + 2 * page.cells.len()..end];
        let kept = unused.iter().position(|&byte| byte != 0);
        let kept = &unused[kept.unwrap_or(unused.len())..];
        varint::put(&mut self.layout, kept.len() as u64);
        self.leftovers.extend(kept);
    }

    fn finish(mut self, data: Vec<u8>) -> StageOutcome {
        self.between.push(self.done..data.len());
        let covered = data.len() - pieces::total(&self.between);
        let (mut aside, mut parts) = (Vec::new(), Vec::new());
        let mut put = |aside: &mut Vec<u8>, part: Vec<u8>| {
            varint::put(aside, part.len() as u64);
            parts.push(part);
        };
        put(&mut aside, self.leftovers);
        put(&mut aside, self.layout);
        for group in self.groups {
            varint::put(&mut aside, (group.len() - FIELDS) as u64);
            group.into_iter().for_each(|it| put(&mut aside, it.bytes));
        }
        if covered < MIN_COVERED.max(data.len() / MIN_SHARE)
            || parts.iter().map(Vec::len).sum::<usize>() > covered
        {
            return StageOutcome::Skipped(data);
        }
        let between = self.between.into_iter().map(|range| &data[range]);
        let Ok(mut stream) = memory::reserve(data.len()) else {
            return StageOutcome::Skipped(data);
        };
        between.for_each(|bytes| stream.extend_from_slice(bytes));
        parts.into_iter().for_each(|part| stream.extend(part));
        stream.shrink_to_fit();
        // The reader's own code must give the same bytes, or the pages stay whole.
        let restored = restore::decode(&stream, &aside, data.len());
        debug_assert!(restored.as_ref() == Ok(&data));
        if restored.as_ref() != Ok(&data) {
            return StageOutcome::Skipped(data);
        }
        StageOutcome::Applied(StageOutput {
            stream,
            aside,
            ..StageOutput::default()
        })
    }
}
