//! Lays entries out in columns, the inverse of [`Batch::read`](super::batch::Batch::read).

use std::collections::HashMap;

use super::batch::{COLUMNS, Extent, KINDS, MAX_MODE, Record, block_flag, flag, op};
use super::generation::Stamp;
use super::new_entry::Header;
use crate::codec::varint::{put, put_counted, put_signed};
use crate::{Kind, Owner, Timestamp};

/// What an entry or a record takes in a reader's memory, beside its strings.
const ITEM_WEIGHT: usize = 40;

/// An entries block under construction.
#[derive(Default)]
pub(crate) struct Columns {
    columns: [Vec<u8>; COLUMNS],
    /// The further column of an increment.
    stamps: Option<Vec<u8>>,
    stamp: Stamp,
    /// Where the next record takes its bytes from, if not from the data stream.
    from: Option<u64>,
    reused_end: u64,
    first: u64,
    position: u64,
    continues: bool,
    /// The number of the next entry.
    pub(crate) next: u64,
    /// How much of the data stream is described.
    pub(crate) end_position: u64,
    /// Whether a file awaits more records.
    open: bool,
    name: Vec<u8>,
    mtime: Timestamp,
    owners: HashMap<Owner, u64>,
    /// The last one that was found there.
    owner: Option<(Owner, u64)>,
    /// The memory that a reader needs for it, roughly. It exceeds the raw size.
    pub(crate) weight: usize,
}

impl Columns {
    /// An entries block ends at this weight. That is about 20,000 entries, well within the format's
    /// limits even after one more entry of the largest kind.
    const FULL_WEIGHT: usize = 2 << 20;

    pub(crate) fn for_increment() -> Self {
        Self {
            stamps: Some(Vec::new()),
            ..Self::default()
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.weight >= Self::FULL_WEIGHT
    }

    /// Adds the removal of a name to an increment.
    #[cfg(feature = "write")]
    pub(crate) fn removal(&mut self, name: &[u8]) {
        let mut header = Header::new(name, Kind::Dir);
        header.mtime = self.mtime;
        self.entry(&header, None);
        self.columns[0].pop();
        self.columns[0].push(flag::REMOVAL);
    }

    /// Adds an entry that has passed the writer's checks. `source` is a hard link's, unless that
    /// goes by name.
    pub(crate) fn entry(&mut self, header: &Header, source: Option<u64>) {
        let [
            types,
            drops,
            suffixes,
            modes,
            owners,
            seconds,
            nanos,
            sizes,
            extras,
            _,
        ] = &mut self.columns;
        let before = extras.len() + owners.len();
        let is_file = header.kind == Kind::File;
        let linkable = !matches!(header.kind, Kind::Dir | Kind::HardLink);
        let size = header.size.filter(|_| is_file);
        let set = |on: bool, bit: u8| if on { bit } else { 0 };
        types.push(
            KINDS.iter().take_while(|&&it| it != header.kind).count() as u8
                | set(size.is_some(), flag::SIZED)
                | set(is_file && header.shared, flag::SHARED)
                | set(linkable && header.linked, flag::LINKED)
                | set(!header.xattrs.is_empty(), flag::XATTRS),
        );

        let pairs = self.name.iter().zip(&header.name);
        let kept = pairs.take_while(|(old, new)| old == new).count();
        put(drops, (self.name.len() - kept) as u64);
        suffixes.extend_from_slice(&header.name[kept..]);
        suffixes.push(0);
        self.name.clone_from(&header.name);

        put(modes, u64::from(header.mode) & MAX_MODE as u64);
        if let Some((_, index)) = self.owner.as_ref().filter(|it| it.0 == header.owner) {
            put(owners, *index);
        } else if let Some(&index) = self.owners.get(&header.owner) {
            self.owner = Some((header.owner.clone(), index));
            put(owners, index);
        } else {
            let (owner, index) = (&header.owner, self.owners.len() as u64);
            for number in [index, owner.uid.into(), owner.gid.into()] {
                put(owners, number);
            }
            put_counted(owners, &owner.user);
            put_counted(owners, &owner.group);
            self.owners.insert(owner.clone(), index);
        }

        let (old, new) = (self.mtime, header.mtime);
        put_signed(seconds, new.seconds().wrapping_sub(old.seconds()));
        put_signed(nanos, i64::from(new.nanos()) - i64::from(old.nanos()));
        self.mtime = new;
        if let Some(size) = size {
            put(sizes, size);
        }
        put_extras(extras, header, source.map_or(0, |it| self.next - it));
        if let Some(stamps) = self.stamps.as_mut().filter(|_| is_file) {
            let (old, new) = (
                std::mem::replace(&mut self.stamp, header.stamp),
                header.stamp,
            );
            put_signed(stamps, new.changed.wrapping_sub(old.changed));
            put_signed(stamps, new.inode.wrapping_sub(old.inode) as i64);
        }

        self.weight += ITEM_WEIGHT + header.name.len() + extras.len() + owners.len() - before;
        self.next += 1;
        self.open = is_file;
    }

    /// Adds an extent of the joint data stream, or a hole, to a file. `size` is the declared one.
    pub(crate) fn extent(&mut self, extent: &Extent, size: Option<u64>) {
        match extent {
            Extent::Hole(len) => self.record(Record::Hole(*len)),
            Extent::Data(range) => {
                self.record(Record::From(range.start));
                self.record(match range.end - range.start {
                    len if Some(len) == size => Record::Whole(len),
                    len => Record::Data(len),
                });
            }
        }
    }

    /// Ends the last file, unless its last record has.
    pub(crate) fn close(&mut self) {
        if self.open {
            self.record(Record::End);
        }
    }

    /// Adds to the content of the last file.
    pub(crate) fn record(&mut self, record: Record) {
        let (op, argument) = match record {
            Record::Whole(_) => (op::WHOLE, None),
            Record::Data(len) => (op::DATA, Some(len)),
            Record::Hole(len) => (op::HOLE, Some(len)),
            Record::End => (op::END, None),
            Record::Copy(source) => (op::COPY, Some(self.next - 1 - source)),
            Record::Abandon => (op::ABANDON, None),
            Record::From(_) => (op::FROM, None),
        };
        let records = &mut self.columns[COLUMNS - 1];
        records.push(op);
        if let Some(argument) = argument {
            put(records, argument);
        }
        match (self.from.take(), record) {
            (_, Record::From(position)) => {
                put_signed(records, position.wrapping_sub(self.reused_end) as i64);
                self.from = Some(position);
            }
            (Some(position), _) => self.reused_end = position + record.data_len(),
            (None, _) => self.end_position += record.data_len(),
        }
        self.weight += ITEM_WEIGHT;
        self.open = !record.closes();
    }

    /// Returns the block's raw bytes, and starts the next one.
    pub(crate) fn take(&mut self, last: bool) -> Vec<u8> {
        let mut raw = vec![
            (u8::from(last) * block_flag::LAST)
                | (u8::from(self.continues) * block_flag::CONTINUES),
        ];
        put(&mut raw, self.first);
        put(&mut raw, self.position);
        for column in self.columns.iter().chain(&self.stamps) {
            put_counted(&mut raw, column);
        }
        *self = Self {
            first: self.next,
            next: self.next,
            position: self.end_position,
            end_position: self.end_position,
            continues: self.open,
            open: self.open,
            stamps: self.stamps.as_ref().map(|_| Vec::new()),
            ..Self::default()
        };
        raw
    }
}

fn put_extras(out: &mut Vec<u8>, header: &Header, distance: u64) {
    if header.kind == Kind::HardLink {
        put(out, distance);
    }
    match header.kind {
        Kind::Symlink | Kind::HardLink => put_counted(out, &header.link_target),
        Kind::CharDevice | Kind::BlockDevice => {
            put(out, header.device.0.into());
            put(out, header.device.1.into());
        }
        _ => {}
    }
    if !header.xattrs.is_empty() {
        let mut xattrs: Vec<_> = header.xattrs.iter().collect();
        xattrs.sort_unstable();
        put(out, xattrs.len() as u64);
        for (name, value) in xattrs {
            put_counted(out, name);
            put_counted(out, value);
        }
    }
}
