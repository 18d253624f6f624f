//! One entries block, parsed into a few flat arrays.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::fields::FieldReader;
use super::generation::Stamp;
use super::{
    MAX_ENTRIES_BLOCK, MAX_ENTRIES_IN_BLOCK, MAX_LABEL, MAX_NAME, MAX_RECORDS_IN_BLOCK, MAX_SIZE,
    extension, name_fault,
};
use crate::{Error, Kind, Owner, Result, Timestamp};

pub(super) const COLUMNS: usize = 10;
pub(super) const MAX_MODE: usize = 0o7777;
/// The kinds, in the order of their ids.
pub(super) const KINDS: [Kind; 7] = [
    Kind::File,
    Kind::Dir,
    Kind::Symlink,
    Kind::HardLink,
    Kind::Fifo,
    Kind::CharDevice,
    Kind::BlockDevice,
];

/// The bits of an entries block's first byte.
pub(super) mod block_flag {
    pub(crate) const LAST: u8 = 1;
    pub(crate) const CONTINUES: u8 = 2;
}

/// The bits of an entry's type byte.
pub(crate) mod flag {
    pub(crate) const KIND: u8 = 0x07;
    /// In an increment: the whole type byte of an entry that removes its name.
    pub(crate) const REMOVAL: u8 = 0x07;
    pub(crate) const SIZED: u8 = 0x08;
    pub(crate) const SHARED: u8 = 0x10;
    pub(crate) const LINKED: u8 = 0x20;
    pub(crate) const XATTRS: u8 = 0x40;
    pub(crate) const EXTENSIONS: u8 = 0x80;
}

/// The first byte of each content record.
pub(super) mod op {
    pub(crate) const WHOLE: u8 = 0;
    pub(crate) const DATA: u8 = 1;
    pub(crate) const HOLE: u8 = 2;
    pub(crate) const END: u8 = 3;
    pub(crate) const COPY: u8 = 4;
    pub(crate) const ABANDON: u8 = 5;
    pub(crate) const FROM: u8 = 6;
}

/// A piece of a file's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Record {
    /// The whole file: the next bytes of the data stream, as many as its declared size.
    Whole(u64),
    /// The next bytes of the data stream.
    Data(u64),
    Hole(u64),
    End,
    /// The whole file: the content of the entry with this number.
    Copy(u64),
    Abandon,
    /// The next record takes its bytes from this position of the joint data stream instead.
    From(u64),
}

impl Record {
    pub(crate) fn closes(self) -> bool {
        !matches!(self, Self::Data(_) | Self::Hole(_) | Self::From(_))
    }

    /// The bytes it takes from the data stream.
    pub(crate) fn data_len(self) -> u64 {
        match self {
            Self::Whole(len) | Self::Data(len) => len,
            _ => 0,
        }
    }
}

/// A run of a file's content.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    /// Bytes of the data stream.
    Data(Range<u64>),
    Hole(u64),
}

/// How an entry's content ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Whole,
    Abandoned,
    /// Its records go on in an entries block that is lost.
    Broken,
    /// It stands for the removal of its name.
    Removed,
}

/// How a file lies in the data stream, if that takes more to say than a position and a size.
#[derive(Debug, Default)]
pub(crate) struct Spread {
    /// Offsets in the file.
    pub(crate) holes: Box<[Range<u64>]>,
    /// Where the rest lies. Empty if it is one run, from the position of its row.
    pub(crate) data: Box<[Range<u64>]>,
}

/// The fixed-size fields of one entry, and where its others end in the arrays of its batch.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub(crate) size: u64,
    /// Where its data starts in the data stream.
    pub(crate) position: u64,
    seconds: i64,
    nanos: u32,
    name_end: u32,
    extras_end: u32,
    records_end: u32,
    owner: u16,
    pub(crate) mode: u16,
    pub(crate) kind: Kind,
    pub(crate) flags: u8,
    /// Set when the whole archive's entries are put together.
    pub(crate) fate: Fate,
}

impl Row {
    pub(crate) fn mtime(&self) -> Timestamp {
        Timestamp::new(self.seconds, self.nanos)
    }
}

/// The fields that only some entries have.
#[derive(Default)]
pub(crate) struct Extras<'a> {
    pub(crate) target: Option<&'a [u8]>,
    /// For a hard link: how many entries back its source is; 0 if it goes by name.
    pub(crate) distance: u64,
    pub(crate) device: Option<(u32, u32)>,
    /// Names and values, already checked.
    xattrs: FieldReader<'a>,
}

impl<'a> Extras<'a> {
    fn read(cursor: &mut FieldReader<'a>, flags: u8, in_increment: bool) -> Result<Self> {
        if flags & flag::EXTENSIONS != 0 {
            for _ in 0..nonzero(cursor)? {
                extension::read(cursor, &[])?;
            }
        }
        let mut extras = Self::default();
        match kind_of(flags)? {
            Kind::Symlink => extras.target = Some(cursor.string(MAX_NAME)?),
            Kind::HardLink => {
                extras.distance = match in_increment {
                    true => size(cursor)?,
                    false => nonzero(cursor)?,
                };
                extras.target = Some(cursor.string(MAX_NAME)?);
            }
            Kind::CharDevice | Kind::BlockDevice => {
                extras.device = Some((cursor.number32()?, cursor.number32()?));
            }
            _ => {}
        }
        if flags & flag::XATTRS != 0 {
            let count = nonzero(cursor)?;
            let (all, mut previous) = (cursor.0, &[][..]);
            for _ in 0..count {
                let name = cursor.string(MAX_LABEL)?;
                cursor.string(usize::MAX)?;
                if name <= previous || name.contains(&0) {
                    return Err(Error::invalid("an attribute's name is bad or out of order"));
                }
                previous = name;
            }
            extras.xattrs = FieldReader(&all[..all.len() - cursor.0.len()]);
        }
        Ok(extras)
    }

    pub(crate) fn xattrs(self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        let mut cursor = self.xattrs;
        let mut string = move || cursor.string(usize::MAX).ok();
        std::iter::from_fn(move || Some((string()?, string()?)))
    }
}

fn kind_of(flags: u8) -> Result<Kind> {
    let id = flags & flag::KIND;
    let kind = KINDS.get(usize::from(id)).copied();
    kind.ok_or_else(|| Error::unsupported(format!("entry kind {id}")))
}

fn nonzero(cursor: &mut FieldReader<'_>) -> Result<u64> {
    match size(cursor)? {
        0 => Err(Error::invalid("a count, length or distance is zero")),
        value => Ok(value),
    }
}

fn size(cursor: &mut FieldReader<'_>) -> Result<u64> {
    match cursor.number()? {
        value @ ..=MAX_SIZE => Ok(value),
        _ => Err(Error::invalid("a size or count is 2^63 or more")),
    }
}

/// The entries of one block.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    /// The number of its first entry.
    pub(crate) first: u64,
    /// The part of the data stream that it describes.
    pub(crate) data: Range<u64>,
    /// In an increment: where that stream starts in the joint one, which rows and records count in.
    pub(crate) data_start: Option<u64>,
    /// Whether its first records belong to a file of an earlier block.
    pub(crate) continues: bool,
    pub(crate) last: bool,
    pub(crate) rows: Vec<Row>,
    names: Vec<u8>,
    extras: Vec<u8>,
    owners: Vec<Owner>,
    records: Vec<Record>,
    /// How many records belong to the file that it continues.
    carried: usize,
    /// In an increment, one for each row.
    stamps: Vec<Stamp>,
    /// The end of the last bytes that a `from` record has named.
    reused_end: u64,
    /// For each row that needs one, once the whole archive's entries are put together.
    pub(crate) spreads: Option<BTreeMap<usize, Arc<Spread>>>,
}

impl Batch {
    /// `data_start` is that of the block's descriptor, if it has one.
    pub(crate) fn read(raw: &[u8], data_start: Option<u64>) -> Result<Self> {
        let mut cursor = FieldReader(raw);
        let flags = cursor.byte()?;
        if flags & !(block_flag::LAST | block_flag::CONTINUES) != 0 {
            return Err(Error::invalid("an entries block has unknown flags"));
        }
        let (first, position) = (size(&mut cursor)?, size(&mut cursor)?);
        let mut columns = [FieldReader::default(); COLUMNS];
        for column in &mut columns {
            *column = FieldReader(cursor.string(usize::MAX)?);
        }
        let stamps = data_start.map(|_| cursor.string(usize::MAX)).transpose()?;
        if columns[0].0.len() > MAX_ENTRIES_IN_BLOCK {
            return Err(Error::invalid("a block has too many entries"));
        }
        let mut batch = Self {
            first,
            data: position..position,
            data_start,
            continues: flags & block_flag::CONTINUES != 0,
            last: flags & block_flag::LAST != 0,
            rows: Vec::with_capacity(columns[0].0.len()),
            ..Self::default()
        };
        let mut open = batch.continues && batch.read_records(&mut columns[COLUMNS - 1], None)?;
        batch.carried = batch.records.len();
        while !columns[0].is_empty() && !open {
            open = batch.read_entry(&mut columns)?;
        }
        if open && (batch.last || !columns[0].is_empty()) {
            return Err(Error::invalid("a file's content has no end"));
        }
        let mut stamps = FieldReader(stamps.unwrap_or_default());
        if data_start.is_some() {
            batch.read_stamps(&mut stamps)?;
        }
        if !(columns.iter().chain([&cursor, &stamps])).all(FieldReader::is_empty) {
            return Err(Error::invalid("an entries block has bytes left over"));
        }
        batch.names.shrink_to_fit();
        batch.records.shrink_to_fit();
        Ok(batch)
    }

    fn read_stamps(&mut self, column: &mut FieldReader<'_>) -> Result<()> {
        let mut stamp = Stamp::default();
        self.stamps.reserve_exact(self.rows.len());
        for row in &self.rows {
            if row.kind == Kind::File {
                stamp.changed = stamp.changed.wrapping_add(column.signed()?);
                stamp.inode = stamp.inode.wrapping_add_signed(column.signed()?);
            }
            self.stamps.push(stamp);
        }
        Ok(())
    }

    /// Reads the next entry, and says whether its content goes on in the next block.
    fn read_entry(&mut self, columns: &mut [FieldReader<'_>; COLUMNS]) -> Result<bool> {
        let [
            types,
            prefixes,
            suffixes,
            modes,
            owners,
            seconds,
            nanos,
            sizes,
            extras,
            records,
        ] = columns;
        let (mut flags, number, in_increment) = (types.byte()?, self.end(), self.in_increment());
        let mut fate = Fate::Whole;
        if in_increment && flags & flag::KIND == flag::REMOVAL {
            // It has the fields of a directory.
            (flags, fate) = (flags & !flag::KIND | 1, Fate::Removed);
        }
        let before = extras.0;
        let Extras {
            target, distance, ..
        } = Extras::read(extras, flags, in_increment)?;
        self.extras.extend(&before[..before.len() - extras.0.len()]);
        let kind = kind_of(flags)?;
        if (kind != Kind::File && flags & (flag::SIZED | flag::SHARED) != 0)
            || (matches!(kind, Kind::Dir | Kind::HardLink) && flags & flag::LINKED != 0)
            || (in_increment && flags & flag::SHARED != 0)
            || (fate == Fate::Removed && flags & !flag::KIND != 0)
        {
            return Err(Error::invalid("an entry has a flag that its kind forbids"));
        }
        if let Some(target) = target {
            let fault = match kind {
                Kind::HardLink if distance > number => Some("a hard link has no source"),
                Kind::HardLink => name_fault(target, kind),
                _ if target.is_empty() || target.contains(&0) => Some("a symlink's target is bad"),
                _ => None,
            };
            fault.map_or(Ok(()), |rule| Err(Error::invalid(rule)))?;
        }
        self.read_name(prefixes, suffixes, kind)?;

        let previous = self.rows.last().map_or((0, 0), |it| (it.seconds, it.nanos));
        let nanos = nanos.signed()?.saturating_add(previous.1.into());
        if !(0..Timestamp::NANOS_PER_SECOND.into()).contains(&nanos) {
            return Err(Error::invalid("a time's nanoseconds are out of range"));
        }
        let declared = (flags & flag::SIZED != 0)
            .then(|| size(sizes))
            .transpose()?;
        let (own, first_record) = (self.joint(self.data.end), self.records.len());
        let open = kind == Kind::File && self.read_records(records, declared)?;
        let position = match self.records[first_record..] {
            [Record::From(position), Record::Whole(_)] => position,
            _ => own,
        };
        let row = Row {
            size: declared.unwrap_or(0),
            position,
            seconds: previous.0.wrapping_add(seconds.signed()?),
            nanos: nanos as u32,
            name_end: self.names.len() as u32,
            extras_end: self.extras.len() as u32,
            records_end: self.records.len() as u32,
            owner: self.read_owner(owners)?,
            mode: modes.at_most(MAX_MODE, "a mode has more than 12 bits")? as u16,
            kind,
            flags,
            fate,
        };
        self.rows.push(row);
        Ok(open)
    }

    fn read_name(
        &mut self,
        prefixes: &mut FieldReader<'_>,
        suffixes: &mut FieldReader<'_>,
        kind: Kind,
    ) -> Result<()> {
        let start = self.names.len();
        let last = self.rows.len().checked_sub(1);
        let previous = last.map_or(0..0, |row| self.span(row, 0, |it| it.name_end));
        let dropped = prefixes.at_most(previous.len(), "a name drops more than there is")?;
        let (kept_end, suffix) = (previous.end - dropped, suffixes.until_nul()?);
        if dropped > 0 && suffix.first() == self.names.get(kept_end) {
            return Err(Error::invalid("a name repeats what it could have kept"));
        }
        if start + previous.len() - dropped + suffix.len() > MAX_ENTRIES_BLOCK {
            return Err(Error::invalid("a block's names are over the limit"));
        }
        self.names.extend_from_within(previous.start..kept_end);
        self.names.extend_from_slice(suffix);
        name_fault(&self.names[start..], kind).map_or(Ok(()), |rule| Err(Error::invalid(rule)))
    }

    fn read_owner(&mut self, column: &mut FieldReader<'_>) -> Result<u16> {
        let index = column.at_most(self.owners.len(), "an owner is used before it is defined")?;
        if index == self.owners.len() {
            let mut owner = Owner::new(column.number32()?, column.number32()?);
            owner.user = column.string(MAX_LABEL)?.to_vec();
            owner.group = column.string(MAX_LABEL)?.to_vec();
            self.owners.push(owner);
        }
        Ok(index as u16)
    }

    /// Reads one file's records, and says whether the column ended before they did.
    fn read_records(
        &mut self,
        column: &mut FieldReader<'_>,
        mut declared: Option<u64>,
    ) -> Result<bool> {
        const MISPLACED: &str = "a content record is unknown or misplaced";
        let (in_increment, mut from) = (self.in_increment(), None);
        while !column.is_empty() {
            let record = match (column.byte()?, declared.take()) {
                (op::WHOLE, Some(size)) => Record::Whole(size),
                (op::COPY, Some(_)) if !in_increment => {
                    let source = self.end().checked_sub(nonzero(column)?);
                    Record::Copy(source.ok_or_else(|| Error::invalid("a copy has no source"))?)
                }
                (op::DATA, _) => Record::Data(nonzero(column)?),
                (op::HOLE, _) => Record::Hole(nonzero(column)?),
                (op::END, _) => Record::End,
                (op::ABANDON, _) => Record::Abandon,
                (op::FROM, size) if in_increment => {
                    declared = size;
                    Record::From(self.reused_end.wrapping_add_signed(column.signed()?))
                }
                _ => return Err(Error::invalid(MISPLACED)),
            };
            match (from.take(), record) {
                (None, Record::From(position)) => from = Some(position),
                (None, _) => self.data.end += record.data_len(),
                (Some(_), _) if record.data_len() == 0 => return Err(Error::invalid(MISPLACED)),
                (Some(position), _) => self.reused_end = record.data_len().saturating_add(position),
            }
            if self.joint(self.data.end).max(self.reused_end) > MAX_SIZE
                || self.records.len() == MAX_RECORDS_IN_BLOCK
            {
                return Err(Error::invalid("a block's content is over the limit"));
            }
            self.records.push(record);
            if record.closes() {
                return Ok(false);
            }
        }
        from.map_or(Ok(true), |_| Err(Error::invalid(MISPLACED)))
    }

    pub(crate) fn in_increment(&self) -> bool {
        self.data_start.is_some()
    }

    /// Where a position of its own data stream lies in the joint one.
    pub(crate) fn joint(&self, position: u64) -> u64 {
        position.saturating_add(self.data_start.unwrap_or(0))
    }

    /// The number after that of its last entry.
    pub(crate) fn end(&self) -> u64 {
        self.first + self.rows.len() as u64
    }

    fn span(&self, row: usize, first_start: usize, end: fn(&Row) -> u32) -> Range<usize> {
        let start = row.checked_sub(1).map(|it| end(&self.rows[it]) as usize);
        start.unwrap_or(first_start)..end(&self.rows[row]) as usize
    }

    pub(crate) fn name(&self, row: usize) -> &[u8] {
        &self.names[self.span(row, 0, |it| it.name_end)]
    }

    pub(crate) fn owner(&self, row: usize) -> &Owner {
        &self.owners[usize::from(self.rows[row].owner)]
    }

    pub(crate) fn extras(&self, row: usize) -> Extras<'_> {
        let mut cursor = FieldReader(&self.extras[self.span(row, 0, |it| it.extras_end)]);
        // These bytes were parsed once before, when the block was read.
        Extras::read(&mut cursor, self.rows[row].flags, self.in_increment()).unwrap_or_default()
    }

    pub(crate) fn stamp(&self, row: usize) -> Stamp {
        self.stamps.get(row).copied().unwrap_or_default()
    }

    /// The records that belong to the file it continues.
    pub(crate) fn carried(&self) -> &[Record] {
        &self.records[..self.carried]
    }

    /// The records of a row that lie in this block.
    pub(crate) fn records(&self, row: usize) -> &[Record] {
        &self.records[self.span(row, self.carried, |it| it.records_end)]
    }

    /// The memory it takes, roughly.
    pub(crate) fn weight(&self) -> usize {
        let labels = |it: &Owner| size_of::<Owner>() + it.user.len() + it.group.len();
        size_of::<Self>()
            + size_of_val(&self.rows[..])
            + size_of_val(&self.records[..])
            + size_of_val(&self.stamps[..])
            + self.owners.iter().map(labels).sum::<usize>()
            + self.names.len()
            + self.extras.len()
    }
}
