//! Plans a scan of an archive whose entries are all known, so that it decodes only what it needs.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::ops::Range;

use super::Select;
use super::queue::{Action, Feed, Queue};
use crate::format::batch::Fate;
use crate::read::Archive;
use crate::read::index::{Slot, data_range};
use crate::{Damage, Entry, Kind, Result};

/// Past this much kept content, repeated files are decoded again rather than fill the disk.
const MAX_KEPT: u64 = 1 << 30;
/// From this size on, content that is wanted only once is not worth keeping until then.
const WORTH_A_DETOUR: u64 = 8 << 20;

pub(super) struct Indexed {
    archive: Archive,
    /// The choice for each row of each batch.
    choices: Vec<Vec<Select>>,
    /// The files whose content is kept for later entries.
    keep: HashSet<u64>,
    /// For a source that is left out, the link that was delivered in its place.
    stand_ins: HashMap<u64, Entry>,
    pub(super) total_size: u64,
    next: Slot,
    /// The number that the next batch starts with, unless entries are lost.
    expected: u64,
    finished: bool,
    /// The data blocks that planned actions need and that are not queued yet.
    needed: VecDeque<Range<usize>>,
    last_needed: Option<usize>,
}

impl Indexed {
    pub(super) fn new(
        archive: Archive,
        mut select: impl FnMut(&Entry) -> Select,
        salvage: bool,
    ) -> Result<Self> {
        let index = &archive.0.opened.index;
        let mut choices: Vec<_> = (index
            .batches
            .iter()
            .map(|it| vec![Select::Skip; it.rows.len()]))
        .collect();
        let (mut total_size, mut everything) = (0u64, true);
        let (mut stood_in, mut repeats) = (HashSet::new(), BTreeMap::<u64, u32>::new());
        for (batch, row) in index.slots() {
            let mut entry = index.at((batch, row));
            choices[batch][row] = select(&entry);
            if choices[batch][row] != Select::Content {
                everything = false;
                continue;
            }
            let number = entry.number();
            if let Some(source) = entry.link_source().and_then(|it| index.slot(it))
                && choices[source.0][source.1] != Select::Content
                && stood_in.insert(source)
            {
                entry = index.at(source);
            }
            total_size = total_size.saturating_add(entry.size());
            if entry.kind() == Kind::File && entry.content_number() != number {
                *repeats.entry(entry.content_number()).or_default() += 1;
            }
        }
        archive.0.options.check_unpacked(total_size)?;
        if everything && !salvage && !archive.0.opened.walked {
            archive.0.opened.blocks.compare_copies()?;
        }

        let (mut keep, mut kept) = (HashSet::new(), 0);
        for (number, uses) in repeats {
            let Some(slot) = index.slot(number) else {
                continue;
            };
            let source = index.at(slot);
            let range = data_range(&source);
            let len = range.end - range.start;
            let read_anyway = uses > 1 || choices[slot.0][slot.1] == Select::Content;
            let is_copy = source.content_number() != number;
            if kept + len <= MAX_KEPT
                && (read_anyway || len < WORTH_A_DETOUR)
                && !is_copy
                && source.row().fate == Fate::Whole
            {
                kept += len;
                keep.insert(number);
            }
        }
        Ok(Self {
            archive,
            choices,
            keep,
            stand_ins: HashMap::new(),
            total_size,
            next: (0, 0),
            expected: 0,
            finished: false,
            needed: VecDeque::new(),
            last_needed: None,
        })
    }

    fn plan_entry(&mut self, slot: Slot, queue: &mut Queue) {
        let archive = self.archive.clone();
        let opened = &archive.0.opened;
        let mut entry = opened.index.at(slot);
        let (number, choice) = (entry.number(), self.choices[slot.0][slot.1]);
        let (deliver, keep) = (choice == Select::Content, self.keep.contains(&number));
        if choice == Select::Skip && !keep {
            return;
        }
        let mut then = None;
        if let Some(source) = entry.link_source().filter(|_| deliver) {
            match (opened.index.slot(source), self.stand_ins.get(&source)) {
                (None, _) => {
                    let error = opened.blocks.source.damaged("the entries", 0);
                    then = Some(Action::Fail(error.into()));
                }
                (_, Some(stand_in)) => {
                    entry = entry.pointing_to(stand_in);
                    then = Some(Action::Link(stand_in.number()));
                }
                (Some((batch, row)), _) if self.choices[batch][row] == Select::Content => {
                    then = Some(Action::Link(source));
                }
                (Some(slot), _) => {
                    self.stand_ins.insert(source, entry.clone());
                    entry = opened.index.at(slot).named_as(&entry);
                }
            }
        }
        queue.push(Action::Open {
            number,
            entry: (choice != Select::Skip).then(|| entry.clone()),
            deliver,
            keep,
        });
        queue.actions.extend(then);
        if entry.kind() == Kind::File && (deliver || keep) {
            let content = entry.content_number();
            if let Some(position) = opened.data.first_lost(&entry) {
                queue.push(Action::Fail(opened.lost_at(position).into()));
            } else if content != number && self.keep.contains(&content) {
                queue.push(Action::Replay(content));
            } else {
                self.plan_content(&entry, queue);
            }
        }
        queue.push(Action::End(entry.size()));
    }

    fn plan_content(&mut self, entry: &Entry, queue: &mut Queue) {
        let range = data_range(entry);
        let (mut position, mut offset) = (range.start, 0);
        for hole in entry.holes().unwrap_or_default() {
            if hole.start > offset {
                queue.push(Action::Data(position..position + (hole.start - offset)));
                position += hole.start - offset;
            }
            queue.push(Action::Hole(hole.end - hole.start));
            offset = hole.end;
        }
        if position < range.end {
            queue.push(Action::Data(position..range.end));
        }
        if !range.is_empty() {
            let data = &self.archive.0.opened.data;
            let (first, last) = (data.find(range.start), data.find(range.end - 1));
            let shared = self.last_needed.replace(last) == Some(first);
            self.needed.push_back(first + usize::from(shared)..last + 1);
        }
    }
}

impl Feed for Indexed {
    fn step(&mut self, queue: &mut Queue) -> Result<bool> {
        let opened = &self.archive.0.opened;
        while let Some(blocks) = self.needed.front_mut() {
            let Some(index) = blocks.next() else {
                self.needed.pop_front();
                continue;
            };
            let place = &opened.data.places[index];
            match opened.blocks.read(place) {
                Ok(frame) => queue.decode(frame),
                Err(error) => queue.blocks.pass((place.position..place.end(), Err(error))),
            }
            return Ok(true);
        }
        let (at, row) = self.next;
        let Some(batch) = opened.index.batches.get(at) else {
            let lost_the_end = !opened.index.sequence.finished;
            if lost_the_end && !std::mem::replace(&mut self.finished, true) {
                queue.push(Action::NamesLost(None));
                return Ok(true);
            }
            return Ok(false);
        };
        if batch.first > self.expected {
            queue.push(Action::NamesLost(Some(batch.first - self.expected)));
        }
        self.expected = batch.end();
        if row < batch.rows.len() {
            self.next = (at, row + 1);
            self.plan_entry((at, row), queue);
        } else {
            self.next = (at + 1, 0);
        }
        Ok(true)
    }

    fn healed(&self) -> Vec<Damage> {
        self.archive.healed()
    }
}
