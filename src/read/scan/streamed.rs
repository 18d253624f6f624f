//! Plans a scan of a stream, block by block as it arrives.

use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use super::Select;
use super::play::gone_by;
use super::queue::{Action, Feed, Queue};
use crate::format::batch::{Batch, Record, flag};
use crate::format::header::kind;
use crate::format::sequence::Sequence;
use crate::pipeline::isolated;
use crate::read::frame::Frame;
use crate::read::layout::Layout;
use crate::read::survey::Survey;
use crate::read::walker::{Bytes, Care};
use crate::read::{ReadOptions, pages};
use crate::{Damage, Entry, Error, Kind, Result};

/// The file whose records are being planned.
#[derive(Default)]
struct Open {
    number: u64,
    announced: bool,
    deliver: bool,
    keep: bool,
    size: u64,
    declared: u64,
}

pub(super) struct Streamed<'a> {
    survey: Survey,
    options: ReadOptions,
    select: Box<dyn FnMut(&Entry) -> Select + 'a>,
    sequence: Sequence,
    open: Open,
    /// The position in the data stream of the next record.
    position: u64,
    /// How much of the data stream has arrived.
    arrived: u64,
    /// The parts still to arrive that planned actions need.
    wanted: VecDeque<Range<u64>>,
    /// The numbers of the entries whose content is delivered.
    delivered: Vec<Range<u64>>,
    /// Entries that were skipped although hard links to them may follow, with their sizes. An
    /// entry itself lacks its size unless that was declared.
    skipped: HashMap<u64, (Entry, u64)>,
    /// For such an entry, the link that was delivered in its place.
    stand_ins: HashMap<u64, Entry>,
    /// The weight of the batches that `skipped` holds on to.
    skipped_weight: usize,
    /// The bytes delivered, and the bytes kept without being delivered.
    unpacked: [u64; 2],
    /// Set at the end, when the remedies for damage to the tail are known.
    damage: Option<Vec<Damage>>,
}

impl<'a> Streamed<'a> {
    pub(super) fn new(
        stream: Box<dyn Read + Send>,
        options: &ReadOptions,
        select: Box<dyn FnMut(&Entry) -> Select + 'a>,
    ) -> Result<Self> {
        Ok(Self {
            survey: Survey::new(Bytes::stream(stream), Care::Check, options)?,
            options: options.clone(),
            select,
            sequence: Sequence::default(),
            open: Open::default(),
            position: 0,
            arrived: 0,
            wanted: VecDeque::new(),
            delivered: Vec::new(),
            skipped: HashMap::new(),
            stand_ins: HashMap::new(),
            skipped_weight: 0,
            unpacked: [0; 2],
            damage: None,
        })
    }

    /// The error for a block that is not the one that should come next.
    fn out_of_turn(&self, rule: &'static str) -> Error {
        match self.survey.has_losses() {
            true => self.survey.loss_error(),
            false => Error::invalid(rule),
        }
    }

    fn plan_batch(&mut self, frame: Frame, queue: &mut Queue) -> Result<()> {
        let position = frame.header.position;
        if position != self.sequence.blocks {
            return Err(self.out_of_turn("an entries block does not follow the one before"));
        }
        // The pool's threads are busy with data, and the next data block waits for this one.
        let batch = Arc::new(isolated(move || Batch::read(&frame.decode()?))?);
        self.sequence.admit(position, &batch)?;
        let (weight, skipped) = (batch.weight(), self.skipped.len());
        let held = queue.weight() + self.skipped_weight + self.sequence.weight();
        self.options.check_entries(held + weight)?;
        self.plan_records(batch.carried(), queue)?;
        for row in 0..batch.rows.len() {
            // An entry that is given up within its own block need not be shown at all.
            let hidden = batch.records(row).last() == Some(&Record::Abandon);
            self.plan_entry(Entry::new(&batch, row), hidden, queue)?;
            self.plan_records(batch.records(row), queue)?;
        }
        self.skipped_weight += if self.skipped.len() > skipped {
            weight
        } else {
            0
        };
        queue.held += weight;
        queue.push(Action::Release(weight));
        Ok(())
    }

    fn plan_entry(&mut self, mut entry: Entry, hidden: bool, queue: &mut Queue) -> Result<()> {
        let choice = if hidden {
            Select::Skip
        } else {
            (self.select)(&entry)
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
        let (mut then, mut declared) = (None, entry.size());
        if deliver {
            if let Some(source) = entry.link_source() {
                (entry, then) = self.resolve_link(entry, source);
                if entry.kind() == Kind::File {
                    declared = self.skipped.get(&source).map_or(0, |(_, size)| *size);
                }
            }
            match self.delivered.last_mut() {
                Some(last) if last.end == number => last.end += 1,
                _ => self.delivered.push(number..number + 1),
            }
        }
        self.open = Open {
            number,
            announced,
            deliver,
            keep,
            size: 0,
            declared,
        };
        self.count(declared)?;
        if announced || keep {
            let entry = announced.then_some(entry);
            queue.push(Action::Open {
                number,
                entry,
                deliver,
                keep,
            });
            queue.actions.extend(then);
            if !is_file {
                queue.push(Action::End(declared));
            }
        }
        Ok(())
    }

    /// Returns what to deliver for a hard link, and the action that gives it its content.
    fn resolve_link(&mut self, link: Entry, source: u64) -> (Entry, Option<Action>) {
        let at = self.delivered.partition_point(|run| run.end <= source);
        if self
            .delivered
            .get(at)
            .is_some_and(|run| run.contains(&source))
        {
            return (link, Some(Action::Link(source)));
        }
        if let Some(stand_in) = self.stand_ins.get(&source) {
            return (
                link.pointing_to(stand_in),
                Some(Action::Link(stand_in.number())),
            );
        }
        let Some((entry, _)) = self.skipped.get(&source) else {
            return (link, Some(Action::Fail(gone_by().into())));
        };
        let content = (entry.kind() == Kind::File).then(|| Action::Replay(entry.content_number()));
        let entry = entry.named_as(&link);
        self.stand_ins.insert(source, link);
        (entry, content)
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
        let Open {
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
                Record::End | Record::Abandon => 0,
            };
            self.open.size += len;
            if declared == 0 {
                self.count(len)?;
            }
            match record {
                Record::Hole(len) if deliver || keep => queue.push(Action::Hole(len)),
                Record::Copy(source) if deliver => queue.push(Action::Replay(source)),
                _ if (deliver || keep) && !data.is_empty() => {
                    match self.wanted.back_mut() {
                        Some(last) if last.end == data.start => last.end = data.end,
                        _ => self.wanted.push_back(data.clone()),
                    }
                    queue.push(Action::Data(data));
                }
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

    fn take_data(&mut self, frame: Frame, queue: &mut Queue) -> Result<()> {
        let header = frame.header;
        if header.position != self.arrived || header.end() > self.position {
            return Err(self.out_of_turn("a data block is out of place, or before its entries"));
        }
        self.arrived = header.end();
        if self
            .wanted
            .front()
            .is_some_and(|it| it.start < self.arrived)
        {
            queue.decode(frame);
        }
        while self.wanted.front().is_some_and(|it| it.end <= self.arrived) {
            self.wanted.pop_front();
        }
        Ok(())
    }

    fn conclude(&mut self) -> Result<()> {
        let layout = Layout::new(&self.survey, &self.sequence)?;
        if layout.is_none() || self.survey.cut {
            return Err(self.survey.loss_error());
        }
        self.damage = Some(self.survey.damage(layout.as_ref()));
        Ok(())
    }
}

impl Feed for Streamed<'_> {
    fn step(&mut self, queue: &mut Queue) -> Result<bool> {
        let Some(frame) = self.survey.next()? else {
            return self.conclude().map(|()| false);
        };
        match frame.header.kind {
            kind::ENTRIES => self.plan_batch(frame, queue)?,
            kind::DATA => self.take_data(frame, queue)?,
            _ => {}
        }
        Ok(true)
    }

    fn healed(&self) -> Vec<Damage> {
        let found = self.damage.as_ref().unwrap_or(&self.survey.healed).clone();
        let pages = match &self.survey.walker.bytes {
            Bytes::Stream(stream) => stream.pages(),
            Bytes::Seekable(_) => None,
        };
        pages::merge(found, pages.as_ref(), None, &[], true)
    }
}
