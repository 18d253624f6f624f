//! Finds B-tree pages by their content, and parses their cells.

use std::ops::Range;

use super::sqlite::{self, PageKind, short};
use crate::simd::{self, Kernel, Simd, load};

/// SQLite's own limit on a table's columns, by default.
const MAX_FIELDS: usize = 2000;
const MIN_PAGE: usize = 512;

pub(super) struct Field {
    pub(super) serial_type: u64,
    /// Where its value lies in the page.
    pub(super) value: Range<usize>,
}

pub(super) struct Cell {
    pub(super) bytes: Range<usize>,
    pub(super) child: u32,
    pub(super) key: i64,
    /// Its share of the page's fields. `None` if it overflows or is odd, and so is kept as it is.
    pub(super) fields: Option<Range<usize>>,
}

impl Cell {
    fn odd(bytes: Range<usize>) -> Self {
        Self {
            bytes,
            child: 0,
            key: 0,
            fields: None,
        }
    }
}

/// The page that was parsed last. Its buffers serve the next.
#[derive(Default)]
pub(super) struct Page {
    pub(super) size: usize,
    pub(super) cells: Vec<Cell>,
    pub(super) fields: Vec<Field>,
    /// The numbers of the cells, from the page's end backwards.
    pub(super) order: Vec<u16>,
}

impl Page {
    /// Parses the page that `bytes` start with. Without a `size`, it must be clearly a page, and its
    /// last cell tells the size. What was looked at, to succeed or fail, is added to `work`.
    pub(super) fn parse(
        &mut self,
        bytes: &[u8],
        size: Option<usize>,
        work: &mut usize,
    ) -> Option<PageKind> {
        let kind = PageKind::new(bytes.get(..MIN_PAGE)?[0])?;
        let (count, content) = (short(bytes, 3), short(bytes, 5));
        let pointers = kind.header_len()..kind.header_len() + 2 * count;
        (count > 0 && pointers.end <= content && content < bytes.len()).then_some(())?;
        let mut starts = pointers.step_by(2).map(|pointer| short(bytes, pointer));
        let last = starts.clone().try_fold(0, |last, start| {
            *work += 1;
            (start >= content).then_some(start.max(last))
        })?;
        self.size = size.unwrap_or((last + 1).next_power_of_two().max(MIN_PAGE));
        let bytes = bytes.get(..self.size).filter(|page| last < page.len())?;
        self.cells.clear();
        self.fields.clear();
        starts.try_for_each(|start| {
            let first = self.fields.len();
            let cell = self.cell(kind, bytes, start);
            self.cells
                .push(cell.unwrap_or(Cell::odd(start..bytes.len())));
            *work += self.fields.len() - first;
            // Cells that overlap could have far more fields than the page has bytes.
            (self.fields.len() <= bytes.len()).then_some(())
        })?;
        self.put_in_order()?;
        let plain = self.cells.iter().filter(|cell| cell.fields.is_some());
        let (plain, len) = plain.fold((0, 0), |(count, len), it| (count + 1, len + it.bytes.len()));
        let is_clear = 2 * plain > count && len >= self.size / 16;
        (is_clear || (size.is_some() && plain > 0)).then_some(kind)
    }

    /// Finds the cells' order. One that would run into the next ends there, and is odd.
    fn put_in_order(&mut self) -> Option<()> {
        let cells = &mut self.cells;
        self.order.clear();
        self.order.extend(0..cells.len() as u16);
        (self.order).sort_unstable_by_key(|&n| !cells[usize::from(n)].bytes.start);
        let mut end = self.size;
        for &n in &self.order {
            let cell = &mut cells[usize::from(n)];
            (cell.bytes.start < end).then_some(())?;
            if cell.bytes.end > end {
                *cell = Cell::odd(cell.bytes.start..end);
            }
            end = cell.bytes.start;
        }
        Some(())
    }

    /// The cell at `start`, if its bytes follow from its values.
    fn cell(&mut self, kind: PageKind, page: &[u8], start: usize) -> Option<Cell> {
        let (mut at, mut child, mut key, mut payload) = (start, 0, 0, 0);
        if kind.has_children() {
            child = u32::from_be_bytes(*page[at..].first_chunk()?);
            at += 4;
        }
        if kind.has_records() {
            payload = varint(page, &mut at)?;
        }
        if kind.has_keys() {
            key = varint(page, &mut at)? as i64;
        }
        let first = self.fields.len();
        if kind.has_records() {
            (payload <= (page.len() - at) as u64).then_some(())?;
            self.record(&page[..at + payload as usize], at)?;
        }
        Some(Cell {
            bytes: start..at + payload as usize,
            child,
            key,
            fields: Some(first..self.fields.len()),
        })
    }

    /// Adds the fields of the record that runs from `start` to the end of `bytes`.
    fn record(&mut self, bytes: &[u8], start: usize) -> Option<()> {
        let mut at = start;
        let header_len = usize::try_from(varint(bytes, &mut at)?).ok()?;
        let types_len = header_len.checked_sub(at - start)?;
        (types_len <= MAX_FIELDS && sqlite::record_header_len(types_len) == header_len)
            .then_some(())?;
        let header = bytes.get(..start + header_len)?;
        let mut end = header.len();
        while at < header.len() {
            let serial_type = varint(header, &mut at)?;
            let len = sqlite::value_len(serial_type);
            (len <= (bytes.len() - end) as u64).then_some(())?;
            let value = end..end + len as usize;
            end = value.end;
            self.fields.push(Field { serial_type, value });
        }
        (end == bytes.len()).then_some(())
    }
}

/// Takes one of SQLite's varints, if it is in its shortest form.
#[inline]
fn varint(bytes: &[u8], at: &mut usize) -> Option<u64> {
    let mut value = 0;
    for len in 1..=9 {
        let byte = *bytes.get(*at)?;
        *at += 1;
        value = match len {
            9 => value << 8 | u64::from(byte),
            _ => value << 7 | u64::from(byte & 0x7f),
        };
        if byte < 0x80 || len == 9 {
            return (len == 1 || sqlite::varint_len(value) == len).then_some(value);
        }
    }
    None
}

/// The first place in `within` that starts like a leaf page: with its kind, fewer than 2,304 cells,
/// and at most 60 bytes of fragments. Text has no such place.
pub(super) fn next_leaf(data: &[u8], within: Range<usize>) -> Option<usize> {
    simd::run(LeafSearch(data, within))
}

struct LeafSearch<'a>(&'a [u8], Range<usize>);

impl Kernel for LeafSearch<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Option<usize> {
        let Self(data, within) = self;
        for at in within.clone().step_by(32) {
            let window = data.get(at..at + 40)?;
            let zeros =
                simd::lanes(|i| window[i + 3].saturating_sub(8) | window[i + 7].saturating_sub(60));
            let kinds = simd.equal(load(window), [10; 32]) | simd.equal(load(window), [13; 32]);
            let hits = kinds & simd.equal(zeros, [0; 32]);
            if hits != 0 {
                return Some(at + hits.trailing_zeros() as usize).filter(|&at| at < within.end);
            }
        }
        None
    }
}
