//! Feeds the scan of a stream, block by block as it arrives.

use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Select;
use super::fetch::start_decoding;
use super::plan::{Delivery, Planner};
use super::queue::{Action, Feed, Queue};
use super::repeats::{PendingExtents, Repeats, gone_by};
use crate::format::batch::{Extent, Record, flag};
use crate::format::header::kind;
use crate::format::sequence::Sequence;
use crate::pipeline::{isolated, lock};
use crate::read::arrivals::Arrivals;
use crate::read::effort::Effort;
use crate::read::frame::{Frame, half_encrypted};
use crate::read::generations::needs_a_file;
use crate::read::{ReadOptions, encrypted};
use crate::{Damage, Entry, Kind, Result};

/// The file whose records are being planned.
#[derive(Default)]
struct OpenFile {
    number: u64,
    announced: bool,
    deliver: bool,
    /// Whether later entries may repeat it.
    keep: bool,
    size: u64,
    declared: u64,
}

pub(super) struct Streamed<'a> {
    arrivals: Arrivals,
    /// What came first, until it is planned.
    first: Option<Result<Option<Frame>>>,
    /// If the stream is encrypted, these are its own blocks, and the others those inside them.
    outer: Option<Arc<Mutex<Arrivals>>>,
    options: ReadOptions,
    select: Box<dyn FnMut(&Entry) -> Select + 'a>,
    sequence: Sequence,
    planner: Planner,
    entries_effort: Effort,
    open: OpenFile,
    /// The position in the data stream of the next record.
    position: u64,
    /// The parts still to arrive that planned actions need.
    wanted: VecDeque<Range<u64>>,
    /// The extents of the files that are kept.
    kept: HashMap<u64, Vec<Extent>>,
    /// Entries that were skipped although hard links to them may follow, with their sizes. An
    /// entry itself lacks its size unless that was declared.
    skipped: HashMap<u64, (Entry, u64)>,
    /// The weight of `kept`, and of the batches that `skipped` holds on to.
    weight: usize,
    /// The bytes delivered, and the bytes kept without being delivered.
    unpacked: [u64; 2],
}

impl<'a> Streamed<'a> {
    pub(super) fn new(
        stream: Box<dyn Read + Send>,
        options: &ReadOptions,
        select: Box<dyn FnMut(&Entry) -> Select + 'a>,
    ) -> Result<(Self, Queue)> {
        let (mut arrivals, mut outer) = (Arrivals::new(stream, options)?, None);
        let first = match arrivals.next(&Sequence::default()) {
            Ok(Some(frame)) if frame.descriptor().is_some() => Some(Err(needs_a_file())),
            Ok(Some(frame)) if frame.parameters.envelope.is_some() => {
                let outer = Arc::clone(outer.insert(Arc::new(Mutex::new(arrivals))));
                arrivals = Arrivals::new(encrypted::decrypt(outer, frame, options)?, options)?;
                None
            }
            Ok(first) => Some(Ok(options.allow_unencrypted().map(|()| first)?)),
            failure => Some(failure),
        };
        let feed = Self {
            arrivals,
            first,
            outer,
            options: options.clone(),
            select,
            sequence: Sequence::default(),
            planner: Planner::default(),
            entries_effort: Effort::for_entries(options),
            open: OpenFile::default(),
            position: 0,
            wanted: VecDeque::new(),
            kept: HashMap::new(),
            skipped: HashMap::new(),
            weight: 0,
            unpacked: [0; 2],
        };
        let repeats = Repeats::new(PendingExtents::default(), None, options);
        Ok((feed, Queue::new(repeats, options)))
    }

    fn plan_batch(&mut self, frame: Frame, queue: &mut Queue) -> Result<()> {
        if frame.descriptor().is_some() {
            return Err(needs_a_file());
        } else if frame.parameters.envelope.is_some() {
            return Err(half_encrypted());
        }
        let position = frame.header.position;
        self.entries_effort.spend(frame.work())?;
        // The pool's threads are busy with data, and the next data block waits for this one.
        let batch = Arc::new(isolated(move || frame.read_entries())?.0);
        self.sequence.admit(position, &batch)?;
        let (weight, skipped) = (batch.weight(), self.skipped.len());
        let held = queue.weight() + queue.repeats.pending.weight() + self.sequence.weight();
        self.options.check_entries(held + self.weight + weight)?;
        self.plan_records(batch.carried(), queue)?;
        for row in 0..batch.rows.len() {
            // An entry that is given up within its own block need not be shown at all.
            let hidden = batch.records(row).last() == Some(&Record::Abandon);
            self.plan_entry(Entry::new(&batch, row), hidden, queue)?;
            self.plan_records(batch.records(row), queue)?;
        }
        if self.skipped.len() > skipped {
            self.weight += weight;
        }
        queue.held += weight;
        queue.push(Action::Release(weight));
        Ok(())
    }

    fn plan_entry(&mut self, entry: Entry, hidden: bool, queue: &mut Queue) -> Result<()> {
        let choice = match hidden {
            true => Select::Skip,
            false => (self.select)(&entry),
        };
        let (number, flags, is_file) = (
            entry.number(),
            entry.row().flags,
            entry.kind() == Kind::File,
        );
        let (announced, deliver) = (choice != Select::Skip, choice == Select::Content);
        let linked = !announced && !hidden && flags & flag::LINKED != 0;
        let shared = !hidden && choice != Select::Metadata && flags & flag::SHARED != 0;
        let keep = is_file && (linked || shared) && entry.content_number() == number;
        if linked {
            self.skipped.insert(number, (entry.clone(), 0));
        }
        if keep {
            self.kept.insert(number, Vec::new());
        }
        let source_of = |link: &Entry| Some(self.skipped.get(&link.link_source()?)?.0.clone());
        let (entry, role) = match deliver {
            true => self.planner.deliver(entry, source_of),
            false => (entry, Delivery::Own),
        };
        let declared = match role {
            Delivery::StandIn(source) => self.skipped[&source].1,
            _ => entry.size(),
        };
        self.open = OpenFile {
            number,
            announced,
            deliver,
            keep,
            size: 0,
            declared,
        };
        self.count(declared)?;
        if !announced && !keep {
            return Ok(());
        }
        let content = (entry.kind() == Kind::File).then(|| entry.content_number());
        let entry = announced.then_some(entry);
        queue.push(Action::Begin { number, entry });
        match (role, content) {
            (Delivery::Link(source), _) => queue.push(Action::Link(source)),
            (Delivery::Orphan, _) => queue.push(Action::Fail(gone_by().into())),
            (Delivery::StandIn(_), Some(content)) => self.plan_repeat(content, queue),
            (Delivery::StandIn(_) | Delivery::Own, _) => {}
        }
        if !is_file {
            queue.push(Action::End(declared));
        }
        Ok(())
    }

    /// Plans the content of the entry with this number once more.
    fn plan_repeat(&mut self, source: u64, queue: &mut Queue) {
        queue.push(Action::Link(source));
        match self.kept.get(&source) {
            Some(extents) => extents
                .iter()
                .for_each(|it| queue.push(self.planner.extent(it.clone()))),
            None => queue.push(Action::Fail(gone_by().into())),
        }
    }

    /// Holds more bytes of the open file to the limit on unpacking.
    fn count(&mut self, bytes: u64) -> Result<()> {
        if !self.open.deliver && !self.open.keep {
            return Ok(());
        }
        let total = &mut self.unpacked[usize::from(!self.open.deliver)];
        *total = total.saturating_add(bytes);
        self.options.check_unpacked(*total)
    }

    fn plan_records(&mut self, records: &[Record], queue: &mut Queue) -> Result<()> {
        let OpenFile {
            announced,
            deliver,
            keep,
            declared,
            ..
        } = self.open;
        for &record in records {
            let data = self.position..self.position + record.data_len();
            self.position = data.end;
            let len = match record {
                Record::Whole(len) | Record::Data(len) | Record::Hole(len) => len,
                Record::Copy(_) => declared,
                Record::End | Record::Abandon | Record::From(_) => 0,
            };
            self.open.size += len;
            if declared == 0 {
                self.count(len)?;
            }
            match record {
                _ if !deliver && !keep => {}
                Record::Hole(len) => self.plan_extent(Extent::Hole(len), queue),
                Record::Copy(source) => self.plan_repeat(source, queue),
                _ if !data.is_empty() => self.plan_extent(Extent::Data(data), queue),
                _ => {}
            }
            if record.closes()
                && let Some((_, size)) = self.skipped.get_mut(&self.open.number)
            {
                *size = self.open.size;
            }
            if record.closes() && (announced || keep) {
                queue.push(match record {
                    Record::Abandon => Action::Abandon,
                    _ => Action::End(self.open.size),
                });
            }
        }
        Ok(())
    }

    /// Plans an extent of the open file's own.
    fn plan_extent(&mut self, extent: Extent, queue: &mut Queue) {
        if let Extent::Data(data) = &extent {
            match self.wanted.back_mut() {
                Some(last) if last.end == data.start => last.end = data.end,
                _ => self.wanted.push_back(data.clone()),
            }
            if self.open.keep {
                queue
                    .repeats
                    .pending
                    .add(data.clone(), PendingExtents::ALWAYS);
            }
        }
        if let Some(extents) = self.kept.get_mut(&self.open.number) {
            extents.push(extent.clone());
            self.weight += 2 * size_of::<Extent>();
        }
        queue.push(self.planner.extent(extent));
    }

    fn take_data(&mut self, frame: Frame, queue: &mut Queue) {
        let span = frame.header.position..frame.header.end();
        if self.wanted.front().is_some_and(|it| it.start < span.end) {
            start_decoding(
                &mut queue.blocks,
                &mut queue.effort,
                span.clone(),
                Ok(frame),
            );
        }
        while self.wanted.front().is_some_and(|it| it.end <= span.end) {
            self.wanted.pop_front();
        }
    }
}

impl Feed for Streamed<'_> {
    fn step(&mut self, queue: &mut Queue) -> Result<bool> {
        match (self.first.take()).unwrap_or_else(|| self.arrivals.next(&self.sequence))? {
            Some(frame) if frame.header.kind == kind::DATA => self.take_data(frame, queue),
            Some(frame) => self.plan_batch(frame, queue)?,
            None => return Ok(false),
        }
        Ok(true)
    }

    fn healed(&self) -> Vec<Damage> {
        (self.outer.as_ref()).map_or_else(|| self.arrivals.healed(), |it| lock(it).healed())
    }
}
