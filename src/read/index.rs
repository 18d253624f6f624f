//! All of an archive's entries, with each file's size and holes worked out.

use std::collections::BTreeMap;
use std::ops::Range;

use super::ReadOptions;
use super::effort::Effort;
use super::folded::{HeldBatch, Holes};
use super::frame::{Ahead, Frame};
use crate::format::batch::{Batch, Fate, Record, Row};
use crate::format::sequence::Sequence;
use crate::format::{header::kind, table::Place};
use crate::{Entry, Error, Kind, Result};

/// The batches past this weight are folded.
const MAX_UNFOLDED: usize = 12 << 20;

pub(super) struct Index {
    /// In order. There are gaps between them only if `sequence` says so.
    pub(super) batches: Vec<HeldBatch>,
    /// The position of each batch's block.
    pub(super) positions: Vec<u64>,
    pub(super) sequence: Sequence,
    /// Whether a batch was left out because it broke the rules.
    pub(super) has_misfits: bool,
}

/// A batch, and a row in it.
pub(super) type Slot = (usize, usize);

/// The slot of the entry with this number.
fn slot_of(batches: &[HeldBatch], number: u64) -> Option<Slot> {
    let at = batches.partition_point(|batch| batch.numbers.end <= number);
    let row = number.checked_sub(batches.get(at)?.numbers.start)?;
    Some((at, row as usize))
}

/// Puts the batches together, since a file's records may go on over several.
#[derive(Default)]
struct IndexBuilder {
    /// The batches whose rows are final.
    settled: Vec<HeldBatch>,
    /// The later ones, and the bytes of those that are to be folded.
    batches: Vec<Batch>,
    raws: Vec<Option<Box<[u8]>>>,
    positions: Vec<u64>,
    /// Whether to pass over what breaks the rules: in a damaged archive, it may be another version's.
    lenient: bool,
    has_misfits: bool,
    sequence: Sequence,
    weight: usize,
    /// The file in `batches` whose records are being added up, its size so far, and its holes.
    open: Option<Slot>,
    size: u64,
    holes: Vec<Range<u64>>,
}

impl IndexBuilder {
    fn admit(&mut self, position: u64, mut batch: Batch, raw: Box<[u8]>) -> Result<()> {
        self.settle();
        if position > self.sequence.blocks {
            self.close(Fate::Broken);
        }
        self.sequence.admit(position, &batch)?;
        self.weight += batch.weight();
        batch.holes = Some(BTreeMap::new());
        if self.open.is_some() {
            batch.carried().iter().for_each(|&record| self.add(record));
        }
        let (at, rows) = (self.batches.len(), batch.rows.len());
        self.batches.push(batch);
        (self.raws).push((self.weight > MAX_UNFOLDED).then_some(raw));
        self.positions.push(position);
        for row in 0..rows {
            match self.batches[at].rows[row].kind {
                Kind::File => self.open = Some((at, row)),
                Kind::HardLink => {
                    let checked = self.check_link((at, row));
                    if self.forgive(checked)? {
                        self.batches[at].rows[row].fate = Fate::Broken;
                    }
                }
                _ => {}
            }
            for record in 0..self.batches[at].records(row).len() {
                self.add(self.batches[at].records(row)[record]);
            }
        }
        Ok(())
    }

    /// Hands the batches over, unless a file in them is still open.
    fn settle(&mut self) {
        let count = (self.open.as_mut()).map_or(self.batches.len(), |it| std::mem::take(&mut it.0));
        let done = self.batches.drain(..count).zip(self.raws.drain(..count));
        (self.settled).extend(done.map(|(batch, raw)| HeldBatch::new(batch, raw)));
    }

    /// The batch of the entry with this number, and its row there.
    fn find(&self, number: u64) -> Option<(&Batch, usize)> {
        if let Some((at, row)) = slot_of(&self.settled, number) {
            return Some((self.settled[at].unfold(), row));
        }
        let batch = (self.batches).get(self.batches.partition_point(|it| it.end() <= number))?;
        Some((batch, number.checked_sub(batch.first)? as usize))
    }

    /// The row and the holes of the entry that a copy names.
    fn source(&self, number: u64) -> Option<(Row, Option<Holes>)> {
        if let Some((at, row)) = slot_of(&self.settled, number) {
            return Some(self.settled[at].source(row));
        }
        let (batch, row) = self.find(number)?;
        let holes = batch.holes.as_ref().and_then(|it| it.get(&row)).cloned();
        Some((batch.rows[row].clone(), holes))
    }

    /// Whether `result` is a fault that is passed over.
    fn forgive(&mut self, result: Result<()>) -> Result<bool> {
        let is_forgiven = self.lenient && matches!(result, Err(Error::Invalid { .. }));
        self.has_misfits |= is_forgiven;
        result
            .or_else(|error| is_forgiven.then_some(()).ok_or(error))
            .map(|()| is_forgiven)
    }

    fn add(&mut self, record: Record) {
        match record {
            Record::Hole(len) => {
                match self.holes.last_mut() {
                    Some(last) if last.end == self.size => last.end += len,
                    _ => self.holes.push(self.size..self.size + len),
                }
                self.size += len;
                self.weight += size_of::<Range<u64>>();
            }
            Record::Copy(source) => self.close_as_copy(source),
            Record::Abandon => self.close(Fate::Abandoned),
            _ => self.size += record.data_len(),
        }
        if record.closes() {
            self.close(Fate::Whole);
        }
    }

    fn close(&mut self, fate: Fate) {
        let Some((at, row)) = self.open.take() else {
            return;
        };
        let batch = &mut self.batches[at];
        batch.rows[row].fate = fate;
        batch.rows[row].size = batch.rows[row].size.max(std::mem::take(&mut self.size));
        if let (false, Some(holes)) = (self.holes.is_empty(), &mut batch.holes) {
            holes.insert(row, self.holes.drain(..).collect());
        }
    }

    /// Gives the open file the place and the holes of its source.
    fn close_as_copy(&mut self, source: u64) {
        let (Some((at, row)), Some((source, holes))) = (self.open, self.source(source)) else {
            return self.close(Fate::Broken);
        };
        let batch = &mut self.batches[at];
        // Past a gap, the sequence could not vouch for the source.
        let usable = (source.kind, source.fate, source.size)
            == (Kind::File, Fate::Whole, batch.rows[row].size);
        batch.rows[row].position = source.position;
        if let (true, Some(holes), Some(all)) = (usable, holes, &mut batch.holes) {
            all.insert(row, holes);
        }
        self.close(if usable { Fate::Whole } else { Fate::Broken });
    }

    fn check_link(&self, (at, row): Slot) -> Result<()> {
        let extras = self.batches[at].extras(row);
        let source = self.batches[at].first + row as u64 - extras.distance;
        let Some((batch, row)) = self.find(source) else {
            return Ok(());
        };
        let (name, source) = (batch.name(row), &batch.rows[row]);
        if matches!(source.kind, Kind::Dir | Kind::HardLink)
            || source.fate == Fate::Abandoned
            || extras.target != Some(name)
        {
            return Err(Error::invalid("a hard link does not match its source"));
        }
        Ok(())
    }
}

impl Index {
    /// Decodes entries blocks, which come in order of position. If `lenient`, one that is invalid
    /// counts as lost.
    pub(super) fn new(
        mut frames: impl Iterator<Item = Result<Frame>>,
        lenient: bool,
        options: &ReadOptions,
    ) -> Result<Self> {
        let mut builder = IndexBuilder {
            lenient,
            ..IndexBuilder::default()
        };
        let (mut ahead, mut effort) = (
            Ahead::new(options.memory_cap()),
            Effort::for_entries(options),
        );
        loop {
            while ahead.has_room()
                && let Some(frame) = frames.next().transpose()?
            {
                effort.spend(frame.work())?;
                let position = frame.header.position;
                ahead.decode(frame, move |raw| {
                    let raw = Box::<[u8]>::from(&raw?[..]);
                    Ok::<_, Error>((position, Batch::read(&raw)?, raw))
                });
            }
            let Some(decoded) = ahead.pipeline.pop() else {
                break;
            };
            let admitted =
                decoded.and_then(|(position, batch, raw)| builder.admit(position, batch, raw));
            builder.forgive(admitted)?;
            options.check_entries(builder.weight + builder.sequence.weight())?;
        }
        builder.close(Fate::Broken);
        builder.settle();
        Ok(Self {
            batches: builder.settled,
            positions: builder.positions,
            sequence: builder.sequence,
            has_misfits: builder.has_misfits,
        })
    }

    pub(super) fn slot(&self, number: u64) -> Option<Slot> {
        slot_of(&self.batches, number)
    }

    pub(super) fn at(&self, (batch, row): Slot) -> Entry {
        Entry::new(self.batches[batch].unfold(), row)
    }

    /// The entries that were not abandoned, each with its slot. No batch stays unfolded for this.
    pub(super) fn entries(&self) -> impl Iterator<Item = (Slot, Entry)> {
        self.batches.iter().enumerate().flat_map(|(at, batch)| {
            let batch = batch.lend();
            let all = (0..batch.rows.len()).map(move |row| ((at, row), Entry::new(&batch, row)));
            all.filter(|(_, entry)| entry.row().fate != Fate::Abandoned)
        })
    }

    /// Their slots alone, for look-ups.
    pub(super) fn slots(&self) -> impl DoubleEndedIterator<Item = Slot> {
        self.batches.iter().enumerate().flat_map(|(at, batch)| {
            let rows = batch.unfold().rows.iter().enumerate();
            rows.filter_map(move |(row, it)| (it.fate != Fate::Abandoned).then_some((at, row)))
        })
    }

    pub(super) fn get(&self, number: u64) -> Option<Entry> {
        let entry = self.at(self.slot(number)?);
        (entry.row().fate != Fate::Abandoned).then_some(entry)
    }

    /// The entry itself, or a hard link's source if that survives.
    pub(super) fn resolve(&self, entry: &Entry) -> Option<Entry> {
        match entry.link_source() {
            Some(_) if entry.is_broken() => None,
            Some(source) => self.get(source),
            None => Some(entry.clone()),
        }
    }
}

/// The part of the data stream that holds a file of an index.
pub(super) fn data_range(entry: &Entry) -> Range<u64> {
    let holes = entry.holes().unwrap_or_default().iter();
    let len = entry.size() - holes.map(|hole| hole.end - hole.start).sum::<u64>();
    entry.row().position..entry.row().position + len
}

/// A run of a file's content.
#[derive(Clone)]
pub(super) enum Extent {
    /// Bytes of the data stream.
    Data(Range<u64>),
    Hole(u64),
}

/// The content of a file of an index. No extent is empty.
pub(super) fn extents(entry: &Entry) -> impl Iterator<Item = Extent> + '_ {
    let holes = entry.holes().unwrap_or_default().iter().cloned();
    let (mut position, mut offset) = (entry.row().position, 0);
    let end = std::iter::once(entry.size()..entry.size());
    holes.chain(end).flat_map(move |hole| {
        let data = position..position + (hole.start - offset);
        (position, offset) = (data.end, hole.end);
        let data = (!data.is_empty()).then_some(Extent::Data(data));
        data.into_iter()
            .chain((!hole.is_empty()).then(|| Extent::Hole(hole.end - hole.start)))
    })
}

/// The data blocks that can be read, in order.
pub(super) struct DataMap {
    pub(super) places: Vec<Place>,
    /// The stretches of the data stream that they hold without a break.
    covered: Vec<Range<u64>>,
}

impl DataMap {
    pub(super) fn new(places: &[Place]) -> Result<Self> {
        let places: Vec<Place> = places
            .iter()
            .filter(|it| it.kind == kind::DATA)
            .copied()
            .collect();
        let mut covered: Vec<Range<u64>> = Vec::new();
        for place in &places {
            match covered.last_mut() {
                Some(last) if last.end == place.position => last.end = place.end(),
                Some(last) if last.end > place.position => {
                    return Err(Error::invalid("two data blocks overlap"));
                }
                _ => covered.push(place.position..place.end()),
            }
        }
        Ok(Self { places, covered })
    }

    /// The index of the first block that ends after `position`.
    pub(super) fn find(&self, position: u64) -> usize {
        self.places.partition_point(|place| place.end() <= position)
    }

    /// The indices of the blocks that hold a part of the data stream.
    pub(super) fn blocks_of(&self, range: &Range<u64>) -> Range<usize> {
        match range.is_empty() {
            true => 0..0,
            false => {
                self.find(range.start)..self.places.partition_point(|it| it.position < range.end)
            }
        }
    }

    /// The first position of a file's content that is lost, if any is.
    pub(super) fn first_lost(&self, entry: &Entry) -> Option<u64> {
        let range = data_range(entry);
        let at = self.covered.partition_point(|it| it.end <= range.start);
        let stretch = self.covered.get(at).filter(|it| it.start <= range.start);
        let reach = stretch.map_or(range.start, |it| it.end);
        (reach < range.end || entry.is_broken()).then_some(reach)
    }
}
