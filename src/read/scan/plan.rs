//! Turns entries into actions. It alone decides how copies and hard links get their content, for a
//! seekable archive and a stream alike.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::queue::Action;
use crate::Entry;
use crate::format::batch::Extent;
use crate::read::data_map::DataMap;

/// How a selected entry is delivered.
pub(super) enum Delivery {
    /// As it is.
    Own,
    /// As a hard link, which is whole only if the entry with this number is.
    Link(u64),
    /// As the source with this number, under the name of the first selected link to it.
    StandIn(u64),
    /// It is a hard link whose source is not to be had.
    Orphan,
}

#[derive(Default)]
pub(super) struct Planner {
    /// The numbers of the entries whose content is delivered, in order.
    delivered: Vec<Range<u64>>,
    /// For a source that is left out, the link that was delivered in its place.
    stand_ins: HashMap<u64, Entry>,
    /// How far the main line has come in the data stream. What lies before is a repeat.
    frontier: u64,
    /// In a generation, the main line takes the blocks in the order in which they are first needed:
    /// those that it has come to, and the one that it is in.
    visited: HashSet<usize>,
    current: Option<usize>,
}

impl Planner {
    /// Takes the next entry that is selected for its content, and returns what the reader is to see
    /// of it. `source_of` looks up a hard link's source.
    pub(super) fn deliver(
        &mut self,
        entry: Entry,
        source_of: impl FnOnce(&Entry) -> Option<Entry>,
    ) -> (Entry, Delivery) {
        let number = entry.number();
        match self.delivered.last_mut() {
            Some(last) if last.end == number => last.end += 1,
            _ => self.delivered.push(number..number + 1),
        }
        let Some(source) = entry.link_source() else {
            return (entry, Delivery::Own);
        };
        if entry.is_broken() {
            return (entry, Delivery::Orphan);
        }
        if self.is_delivered(source) {
            return (entry, Delivery::Link(source));
        }
        if let Some(stand_in) = self.stand_ins.get(&source) {
            return (
                entry.pointing_to(stand_in),
                Delivery::Link(stand_in.number()),
            );
        }
        let Some(original) = source_of(&entry) else {
            return (entry, Delivery::Orphan);
        };
        let renamed = original.named_as(&entry);
        self.stand_ins.insert(source, entry);
        (renamed, Delivery::StandIn(source))
    }

    fn is_delivered(&self, number: u64) -> bool {
        let at = self.delivered.partition_point(|run| run.end <= number);
        (self.delivered.get(at)).is_some_and(|run| run.contains(&number))
    }

    /// The action for the next extent of a file.
    pub(super) fn extent(&mut self, extent: Extent) -> Action {
        match extent {
            Extent::Hole(len) => Action::Hole(len),
            Extent::Data(range) if range.start < self.frontier => Action::Repeat(range),
            Extent::Data(range) => {
                self.frontier = range.end;
                Action::Data(range)
            }
        }
    }

    /// The actions for the next extent of a file in a generation.
    pub(super) fn scattered(
        &mut self,
        extent: Extent,
        data: &DataMap,
        mut out: impl FnMut(Action),
    ) {
        let Extent::Data(range) = extent else {
            return out(self.extent(extent));
        };
        for block in data.blocks_of(&range) {
            let place = &data.places[block];
            let part = range.start.max(place.position)..range.end.min(place.end());
            if self.visited.insert(block) {
                self.current = Some(block);
            }
            out(match self.current == Some(block) {
                true => Action::Data(part),
                false => Action::Repeat(part),
            });
        }
    }
}
