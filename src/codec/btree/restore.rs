//! Puts pages together again.

use super::sqlite::{self, CHILDREN, FIELDS, KEYS, MAX_COLUMNS, PageKind, SHAPES, tag};
use crate::codec::fault::{Fault, require};
use crate::codec::framing::{take_bytes, take_number, take_signed};
use crate::codec::memory;

const MAX_PAGE: usize = 1 << 16;
const BAD_PAGE: Fault = Fault::Invalid("btree: the cells don't fit their page");
const BAD_FIELD: Fault = Fault::Invalid("btree: bad field");

pub(super) fn decode(stream: &[u8], aside: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    let (mut between, mut reader) = PageReader::new(stream, aside)?;
    let mut out = memory::reserve(len)?;
    while !reader.layout.is_empty() {
        let gap = take_number(&mut reader.layout)?;
        let size = take_number(&mut reader.layout)?;
        let room = len - out.len();
        require(
            size <= MAX_PAGE && gap <= room && size <= room - gap,
            "btree: a page is too large",
        )?;
        out.extend_from_slice(take_bytes(&mut between, gap)?);
        let start = out.len();
        out.resize(start + size, 0);
        reader.page(&mut out[start..])?;
    }
    let mut columns = reader.groups.iter().flatten();
    let is_used_up = reader.leftovers.is_empty() && columns.all(|it| it.rest.is_empty());
    require(
        is_used_up && between.len() == len - out.len(),
        "btree: the parts don't add up",
    )?;
    out.extend_from_slice(between);
    Ok(out)
}

#[derive(Default)]
struct PageReader<'a> {
    leftovers: &'a [u8],
    layout: &'a [u8],
    groups: Vec<Vec<ColumnReader<'a>>>,
    /// The cells of the page at hand, in their own order, and where each starts and the last ends.
    cells: Vec<u8>,
    starts: Vec<usize>,
    record: Record,
}

#[derive(Default)]
struct Record {
    types: Vec<u8>,
    values: Vec<u8>,
}

impl<'a> PageReader<'a> {
    /// Also gives the bytes that lie between the pages.
    fn new(stream: &'a [u8], mut aside: &[u8]) -> Result<(&'a [u8], Self), Fault> {
        let mut lengths = vec![take_number(&mut aside)?, take_number(&mut aside)?];
        let mut counts = Vec::new();
        while !aside.is_empty() {
            let count = take_number(&mut aside)?.saturating_add(FIELDS);
            let fits = count <= MAX_COLUMNS + 2 - lengths.len();
            require(fits, "btree: too many columns")?;
            counts.push(count);
            for _ in 0..count {
                lengths.push(take_number(&mut aside)?);
            }
        }
        let (mut between, mut parts) = (stream, Vec::new());
        for len in lengths.into_iter().rev() {
            let start = between.len().checked_sub(len);
            let start = start.ok_or(Fault::Invalid("btree: the parts pass the stream"))?;
            parts.extend(between.split_off(start..));
        }
        let mut next = || parts.pop().unwrap_or_default();
        let (leftovers, layout) = (next(), next());
        let mut group = |count| (0..count).map(|_| ColumnReader::new(next())).collect();
        let reader = Self {
            leftovers,
            layout,
            groups: counts.into_iter().map(&mut group).collect(),
            ..Self::default()
        };
        Ok((between, reader))
    }

    /// Fills `page`, which is zeros.
    fn page(&mut self, page: &mut [u8]) -> Result<(), Fault> {
        let group = take_number(&mut self.layout)?;
        let kind = self.layout.first().and_then(|&byte| PageKind::new(byte));
        let kind = kind.filter(|_| group < self.groups.len());
        let kind = kind.ok_or(Fault::Invalid("btree: no such kind or group"))?;
        let header = take_bytes(&mut self.layout, kind.header_len())?;
        let count = sqlite::short(header, 3);
        let (front, content) =
            (page.split_at_mut_checked(header.len() + 2 * count)).ok_or(BAD_PAGE)?;
        front[..header.len()].copy_from_slice(header);
        self.cells.clear();
        self.starts.clear();
        self.starts.push(0);
        for _ in 0..count {
            self.cell(kind, group)?;
            (self.cells.len() <= content.len())
                .then_some(())
                .ok_or(BAD_PAGE)?;
            self.starts.push(self.cells.len());
        }
        let origin = front.len();
        self.place(front[header.len()..].as_chunks_mut().0, content, origin)
    }

    fn cell(&mut self, kind: PageKind, group: usize) -> Result<(), Fault> {
        let (columns, cells) = (&mut self.groups[group], &mut self.cells);
        let shape = take_number(&mut columns[SHAPES].rest)?;
        if shape % 2 == 1 {
            require(shape > 1, "btree: a cell is empty")?;
            cells.extend_from_slice(take_bytes(&mut self.leftovers, shape / 2)?);
            return Ok(());
        }
        require(kind.has_records() || shape == 0, "btree: stray fields")?;
        let fields = columns[FIELDS..].get_mut(..shape / 2).ok_or(BAD_FIELD)?;
        let record = &mut self.record;
        record.types.clear();
        record.values.clear();
        for column in fields {
            column.field(record)?;
            (record.values.len() <= MAX_PAGE)
                .then_some(())
                .ok_or(BAD_PAGE)?;
        }
        let header_len = sqlite::record_header_len(record.types.len());
        if kind.has_children() {
            cells.extend((columns[CHILDREN].key()? as u32).to_be_bytes());
        }
        if kind.has_records() {
            sqlite::put_varint(cells, (header_len + record.values.len()) as u64);
        }
        if kind.has_keys() {
            sqlite::put_varint(cells, columns[KEYS].key()? as u64);
        }
        if kind.has_records() {
            sqlite::put_varint(cells, header_len as u64);
            cells.extend_from_slice(&record.types);
            cells.extend_from_slice(&record.values);
        }
        Ok(())
    }

    /// Fills `content`, which starts `origin` bytes into the page, from its end.
    fn place(
        &mut self,
        pointers: &mut [[u8; 2]],
        mut content: &mut [u8],
        origin: usize,
    ) -> Result<(), Fault> {
        let mut prepend = |bytes: &[u8]| {
            let start = content.len().checked_sub(bytes.len()).ok_or(BAD_PAGE)?;
            let place = content.split_off_mut(start..).ok_or(BAD_PAGE)?;
            place.copy_from_slice(bytes);
            Ok(origin + start)
        };
        let (mut left, mut next) = (pointers.len(), 0usize);
        while left > 0 {
            let code = take_signed(&mut self.layout)?;
            if code & 2 != 0 {
                let free = take_number(&mut self.layout)?;
                prepend(take_bytes(&mut self.leftovers, free)?)?;
            }
            let run = match code & 1 {
                0 => 1,
                _ => take_number(&mut self.layout)?,
            };
            let first = (next as i64).saturating_add(code >> 2);
            next = usize::try_from(first).or(Err(BAD_PAGE))?;
            require(run > 0, "btree: a run is empty")?;
            for _ in 0..run {
                // No cell starts at 0, so that marks one without a place.
                let pointer = pointers.get_mut(next).filter(|it| **it == [0; 2]);
                let pointer = pointer.ok_or(Fault::Invalid("btree: no such cell is left"))?;
                let cell = &self.cells[self.starts[next]..self.starts[next + 1]];
                *pointer = (prepend(cell)? as u16).to_be_bytes();
                (left, next) = (left - 1, next + 1);
            }
        }
        let kept = take_number(&mut self.layout)?;
        prepend(take_bytes(&mut self.leftovers, kept)?).map(drop)
    }
}

struct ColumnReader<'a> {
    rest: &'a [u8],
    integer: i64,
    text: Vec<u8>,
}

impl<'a> ColumnReader<'a> {
    fn new(rest: &'a [u8]) -> Self {
        Self {
            rest,
            integer: 0,
            text: Vec::new(),
        }
    }

    /// The next field, which must be an integer.
    fn key(&mut self) -> Result<i64, Fault> {
        let base = match take_bytes(&mut self.rest, 1)?[0] {
            tag::INTEGER => 0,
            tag::DELTA => self.integer,
            _ => return Err(BAD_FIELD),
        };
        self.integer = base.wrapping_add(take_signed(&mut self.rest)?);
        Ok(self.integer)
    }

    fn field(&mut self, record: &mut Record) -> Result<(), Fault> {
        let (&tag, mut rest) = self.rest.split_first().ok_or(BAD_FIELD)?;
        let serial_type = match tag {
            tag::NULL => 0,
            tag::INTEGER | tag::DELTA => {
                let integer = self.key()?;
                let serial_type = sqlite::integer_type(integer);
                let len = sqlite::value_len(serial_type) as usize;
                record.values.extend(&integer.to_be_bytes()[8 - len..]);
                rest = self.rest;
                serial_type
            }
            tag::TEXT | tag::PREFIXED => {
                let shared = match tag {
                    tag::TEXT => 0,
                    _ => take_number(&mut rest)?,
                };
                (shared <= self.text.len()).then_some(()).ok_or(BAD_FIELD)?;
                let len = rest.iter().take_while(|&&byte| byte >= tag::END).count();
                self.text.truncate(shared);
                self.text.extend_from_slice(take_bytes(&mut rest, len)?);
                record.values.extend_from_slice(&self.text);
                2 * self.text.len() as u64 + 13
            }
            tag::PLAIN => {
                let serial_type = take_number(&mut rest)? as u64;
                let len = sqlite::value_len(serial_type) as usize;
                record.values.extend_from_slice(take_bytes(&mut rest, len)?);
                serial_type
            }
            _ => return Err(BAD_FIELD),
        };
        self.rest = rest;
        sqlite::put_varint(&mut record.types, serial_type);
        Ok(())
    }
}
