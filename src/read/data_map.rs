//! Which block holds each part of the data stream, and which parts are lost.

use std::ops::Range;

use crate::format::{header::kind, table::Place};
use crate::{Entry, Error, Result};

/// The data blocks that can be read, in order.
pub(crate) struct DataMap {
    pub(crate) places: Vec<Place>,
    /// The stretches of the data stream that they hold without a break.
    covered: Vec<Range<u64>>,
}

impl DataMap {
    pub(crate) fn new(mut places: Vec<Place>) -> Result<Self> {
        places.retain(|it| it.kind == kind::DATA);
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
    pub(crate) fn find(&self, position: u64) -> usize {
        self.places.partition_point(|place| place.end() <= position)
    }

    /// The indices of the blocks that hold a part of the data stream.
    pub(crate) fn blocks_of(&self, range: &Range<u64>) -> Range<usize> {
        match range.is_empty() {
            true => 0..0,
            false => {
                self.find(range.start)..self.places.partition_point(|it| it.position < range.end)
            }
        }
    }

    /// The indices of the blocks that hold a file, in its order. They may repeat.
    pub(crate) fn blocks_of_file(&self, file: &Entry) -> impl Iterator<Item = usize> {
        file.data().flat_map(|range| self.blocks_of(&range))
    }

    /// The first position of `range` that is lost, if any is.
    pub(crate) fn first_gap(&self, range: &Range<u64>) -> Option<u64> {
        let at = self.covered.partition_point(|it| it.end <= range.start);
        let stretch = self.covered.get(at).filter(|it| it.start <= range.start);
        let reach = stretch.map_or(range.start, |it| it.end);
        (reach < range.end).then_some(reach)
    }

    /// The same for a file's content.
    pub(crate) fn first_lost(&self, file: &Entry) -> Option<u64> {
        let end = || file.data().last().map_or(file.row().position, |it| it.end);
        (file.data().find_map(|range| self.first_gap(&range)))
            .or_else(|| file.is_broken().then(end))
    }
}
