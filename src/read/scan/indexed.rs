//! Feeds the scan of an archive whose entries are all known, so that it decodes only what it needs.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::Select;
use super::fetch::{Fetcher, start_decoding};
use super::plan::{Delivery, Planner};
use super::queue::{Action, Feed, Queue};
use super::repeats::{PendingExtents, Repeats};
use crate::format::batch::Batch;
use crate::pipeline::is_mostly_file_work;
use crate::read::effort::Effort;
use crate::read::frame::Ahead;
use crate::read::index::Slot;
use crate::read::shared::SharedArchive;
use crate::read::view::View;
use crate::{Damage, Entry, Error, Kind, Result};

pub(super) struct Indexed {
    fetcher: Fetcher,
    planner: Planner,
    /// The choice for each row of each batch.
    choices: Vec<Vec<Select>>,
    pub(super) total_size: u64,
    next: Slot,
    /// The batch that it is in.
    batch: Option<Arc<Batch>>,
    /// The number that the next batch starts with, unless entries are lost.
    expected: u64,
    finished: bool,
    /// The blocks that the main line needs, and that are not queued yet.
    needed: VecDeque<Range<usize>>,
}

/// Hands `out` the actions for one entry.
fn plan(
    View { chain, index, .. }: &View,
    planner: &mut Planner,
    entry: Entry,
    choice: Select,
    mut out: impl FnMut(Action),
) {
    let (entry, role) = match choice {
        Select::Skip => return,
        Select::Metadata => (entry, Delivery::Own),
        Select::Content => planner.deliver(entry, |link| index.resolve(link)),
    };
    out(Action::Begin {
        number: entry.number(),
        entry: Some(entry.clone()),
    });
    match role {
        Delivery::Link(source) => out(Action::Link(source)),
        Delivery::Orphan => {
            let (what, offset) = ("the entries", 0);
            out(Action::Fail(Error::Damaged { what, offset }.into()));
        }
        _ if choice != Select::Content || entry.kind() != Kind::File => {}
        Delivery::Own | Delivery::StandIn(_) => match chain.data.first_lost(&entry) {
            Some(position) => out(Action::Fail(chain.lost_at(position).into())),
            None if chain.is_plain() => entry.extents().for_each(|it| out(planner.extent(it))),
            None => (entry.extents()).for_each(|it| planner.scattered(it, &chain.data, &mut out)),
        },
    }
    out(Action::End(entry.size()));
}

impl Indexed {
    /// Asks `select` about every entry, and rehearses the scan to learn what it will repeat and
    /// whether it keeps within the limit.
    pub(super) fn new(
        archive: Arc<SharedArchive>,
        mut select: impl FnMut(&Entry) -> Select,
        salvage: bool,
    ) -> Result<(Self, Queue)> {
        let (view, options) = (&archive.view, &archive.options);
        let data = &view.chain.data;
        let batches = view.index.batches.iter();
        let mut choices: Vec<_> = batches
            .map(|it| vec![Select::Skip; (it.numbers.end - it.numbers.start) as usize])
            .collect();
        let (mut rehearsal, mut pending) = (Planner::default(), PendingExtents::default());
        let (mut total_size, mut everything) = (0u64, true);
        let mut blocks = Vec::<Range<usize>>::new();
        let (mut needed, mut current, mut count) = (VecDeque::new(), None, 0);
        for ((batch, row), entry) in view.index.entries() {
            choices[batch][row] = select(&entry);
            if choices[batch][row] != Select::Content {
                everything = false;
                continue;
            }
            count += 1;
            plan(view, &mut rehearsal, entry, Select::Content, |action| {
                if let Action::Data(range) | Action::Repeat(range) = &action {
                    let used = data.blocks_of(range);
                    if let Action::Data(_) = action {
                        let fresh = used.start + usize::from(current == Some(used.start))..used.end;
                        needed.extend((!fresh.is_empty()).then_some(fresh));
                        current = used.clone().last();
                    }
                    blocks.extend((blocks.last() != Some(&used)).then_some(used));
                }
                match action {
                    Action::Repeat(range) => pending.add(range, 1),
                    Action::End(size) => total_size = total_size.saturating_add(size),
                    _ => {}
                }
            });
        }
        options.check_unpacked(total_size)?;
        blocks.sort_unstable_by_key(|it| it.start);
        let (mut effort, mut counted) = (Effort::for_data(options), 0);
        for run in blocks {
            for place in &data.places[run.start.max(counted).min(run.end)..run.end] {
                effort.spend(place.raw_len.into())?;
            }
            counted = counted.max(run.end);
        }
        if everything && !salvage {
            view.compare_copies()?;
        }

        let fetcher = Fetcher {
            archive: archive.clone(),
            salvage,
        };
        let mut queue = Queue::new(
            Repeats::new(pending, Some(fetcher.clone()), options),
            options,
        );
        let largest = data.places.iter().map(|it| it.raw_len).max();
        if options.makes_files
            && is_mostly_file_work(count, total_size, largest.unwrap_or(0) as usize)
        {
            queue.blocks = Ahead::frugal(options.memory_cap());
        } else if !view.chain.is_plain() {
            // Many small blocks lie between two large ones.
            let large = largest.unwrap_or(0) as usize * queue.blocks.pipeline.threads();
            queue.blocks.lead = queue.blocks.lead.max(large);
        }
        let feed = Self {
            fetcher,
            planner: Planner::default(),
            choices,
            total_size,
            next: (0, 0),
            batch: None,
            expected: 0,
            finished: false,
            needed,
        };
        Ok((feed, queue))
    }
}

impl Feed for Indexed {
    fn plans_ahead(&self) -> bool {
        false
    }

    fn start_blocks(&mut self, queue: &mut Queue) {
        while queue.blocks.has_room()
            && let Some(blocks) = self.needed.front_mut()
        {
            let Some((index, span)) = blocks
                .next()
                .and_then(|it| Some((it, self.fetcher.span(it)?)))
            else {
                self.needed.pop_front();
                continue;
            };
            start_decoding(
                &mut queue.blocks,
                &mut queue.effort,
                span,
                self.fetcher.read(index),
            );
        }
    }

    fn step(&mut self, queue: &mut Queue) -> Result<bool> {
        let view = &self.fetcher.archive.view;
        let (index, (at, row)) = (&view.index, self.next);
        let Some(held) = index.batches.get(at) else {
            if !index.sequence.finished && !std::mem::replace(&mut self.finished, true) {
                queue.push(Action::NamesLost(None));
                return Ok(true);
            }
            return Ok(false);
        };
        if held.numbers.start > self.expected {
            queue.push(Action::NamesLost(Some(held.numbers.start - self.expected)));
        }
        self.expected = held.numbers.end;
        let Some(&choice) = self.choices[at].get(row) else {
            (self.next, self.batch) = ((at + 1, 0), None);
            return Ok(true);
        };
        self.next = (at, row + 1);
        if choice != Select::Skip {
            let entry = Entry::new(self.batch.get_or_insert_with(|| held.lend()), row);
            plan(view, &mut self.planner, entry, choice, |it| queue.push(it));
        }
        Ok(true)
    }

    fn healed(&self) -> Vec<Damage> {
        self.fetcher.chain().healed()
    }
}
