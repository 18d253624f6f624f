//! All of an archive's entries, with each file's size and holes worked out.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::ReadOptions;
use super::effort::Effort;
use super::folded::HeldBatch;
use super::frame::{Ahead, Frame};
use crate::format::batch::{Batch, Fate, Record, Row, Spread};
use crate::format::envelope::Envelope;
use crate::format::generation::Descriptor;
use crate::format::sequence::Sequence;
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
    /// That of its blocks, if they are an increment's.
    pub(super) descriptor: Option<Descriptor>,
    /// That of its blocks, if they are encrypted.
    pub(super) envelope: Option<Arc<Envelope>>,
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
    /// In an increment: that file's data so far, and where its own would go on.
    data: Vec<Range<u64>>,
    own: Option<u64>,
    /// Set by a `from` record.
    from: Option<u64>,
    /// Those of the first block, once there is one.
    descriptor: Option<Option<Descriptor>>,
    envelope: Option<Option<Arc<Envelope>>>,
}

impl IndexBuilder {
    fn admit(&mut self, position: u64, mut batch: Batch, raw: Box<[u8]>) -> Result<()> {
        self.settle();
        if position > self.sequence.blocks {
            self.close(Fate::Broken);
        }
        self.sequence.admit(position, &batch)?;
        self.weight += batch.weight();
        batch.spreads = Some(BTreeMap::new());
        self.own = batch.data_start.map(|_| batch.joint(batch.data.start));
        if self.open.is_some() {
            batch.carried().iter().for_each(|&record| self.add(record));
        }
        let (at, rows) = (self.batches.len(), batch.rows.len());
        self.batches.push(batch);
        (self.raws).push((self.weight > MAX_UNFOLDED).then_some(raw));
        self.positions.push(position);
        for row in 0..rows {
            match self.batches[at].rows[row].kind {
                Kind::File => {
                    self.open = Some((at, row));
                    self.own = self.own.and(Some(self.batches[at].rows[row].position));
                }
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

    /// The row and the spread of the entry that a copy names.
    fn source(&self, number: u64) -> Option<(Row, Option<Arc<Spread>>)> {
        if let Some((at, row)) = slot_of(&self.settled, number) {
            return Some(self.settled[at].source(row));
        }
        let (batch, row) = self.find(number)?;
        let spread = batch.spreads.as_ref().and_then(|it| it.get(&row)).cloned();
        Some((batch.rows[row].clone(), spread))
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
            Record::From(position) => self.from = Some(position),
            Record::Whole(len) | Record::Data(len) => self.add_data(len),
            Record::End => {}
        }
        if record.closes() {
            self.close(Fate::Whole);
        }
    }

    fn add_data(&mut self, len: u64) {
        self.size += len;
        let Some(own) = self.own.as_mut().filter(|_| len > 0) else {
            return;
        };
        let start = (self.from.take()).unwrap_or_else(|| std::mem::replace(own, *own + len));
        match self.data.last_mut() {
            Some(last) if last.end == start => last.end += len,
            _ => self.data.push(start..start + len),
        }
    }

    fn close(&mut self, fate: Fate) {
        let Some((at, row)) = self.open.take() else {
            return;
        };
        let batch = &mut self.batches[at];
        batch.rows[row].fate = fate;
        batch.rows[row].size = batch.rows[row].size.max(std::mem::take(&mut self.size));
        if let [run] = &self.data[..] {
            batch.rows[row].position = run.start;
            self.data.clear();
        }
        if let (1.., Some(spreads)) = (self.holes.len() + self.data.len(), &mut batch.spreads) {
            self.weight += size_of_val(&self.data[..]);
            let [holes, data] = [&mut self.holes, &mut self.data].map(|it| it.drain(..).collect());
            spreads.insert(row, Arc::new(Spread { holes, data }));
        }
    }

    /// Gives the open file the place and the holes of its source.
    fn close_as_copy(&mut self, source: u64) {
        let (Some((at, row)), Some((source, spread))) = (self.open, self.source(source)) else {
            return self.close(Fate::Broken);
        };
        let batch = &mut self.batches[at];
        // Past a gap, the sequence could not vouch for the source.
        let usable = (source.kind, source.fate, source.size)
            == (Kind::File, Fate::Whole, batch.rows[row].size);
        batch.rows[row].position = source.position;
        if let (true, Some(spread), Some(all)) = (usable, spread, &mut batch.spreads) {
            all.insert(row, spread);
        }
        self.close(if usable { Fate::Whole } else { Fate::Broken });
    }

    fn check_link(&self, (at, row): Slot) -> Result<()> {
        let extras = self.batches[at].extras(row);
        if matches!(self.descriptor, Some(Some(_))) {
            let by_name = (extras.distance == 0).then_some(());
            return by_name
                .ok_or_else(|| Error::invalid("a generation's hard link has a distance"));
        }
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

    /// Holds a block to what the first one says of the whole archive.
    fn agree(
        &mut self,
        descriptor: Option<Descriptor>,
        envelope: Option<Arc<Envelope>>,
    ) -> Result<()> {
        if *self.descriptor.get_or_insert(descriptor) != descriptor {
            return Err(Error::invalid("a generation's descriptors disagree"));
        }
        match *self.envelope.get_or_insert_with(|| envelope.clone()) == envelope {
            true => Ok(()),
            false => Err(Error::invalid("its envelopes disagree")),
        }
    }

    fn finish(mut self) -> Index {
        self.close(Fate::Broken);
        self.settle();
        Index {
            batches: self.settled,
            positions: self.positions,
            sequence: self.sequence,
            has_misfits: self.has_misfits,
            descriptor: self.descriptor.flatten(),
            envelope: self.envelope.flatten(),
        }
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
                let (position, descriptor) = (frame.header.position, frame.descriptor());
                let envelope = frame.parameters.envelope.clone();
                ahead
                    .pipeline
                    .push(frame.cost(ahead.pipeline.threads()), move || {
                        let read = frame
                            .read_entries()
                            .map(|(batch, raw)| (batch, Box::from(&raw[..])));
                        (read.map(|read| (position, descriptor, envelope, read)), 0)
                    });
            }
            let Some(decoded) = ahead.pipeline.pop() else {
                break;
            };
            let admitted = decoded.and_then(|(position, descriptor, envelope, (batch, raw))| {
                builder.agree(descriptor, envelope)?;
                builder.admit(position, batch, raw)
            });
            builder.forgive(admitted)?;
            options.check_entries(builder.weight + builder.sequence.weight())?;
        }
        Ok(builder.finish())
    }

    /// Takes the decoded entries blocks that `lay_out` hands to its argument. They hold a whole
    /// generation, with no data of its own.
    pub(super) fn merged(
        lay_out: impl FnOnce(&mut dyn FnMut(Vec<u8>) -> Result<()>) -> Result<()>,
    ) -> Result<Self> {
        let mut builder = IndexBuilder::default();
        lay_out(&mut |raw| {
            let batch = Batch::read(&raw, Some(0))?;
            builder.admit(builder.sequence.blocks, batch, raw.into())
        })?;
        Ok(builder.finish())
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
