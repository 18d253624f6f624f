//! A set of positions in the data stream.

use std::ops::Range;

/// In order, and none touches the next.
pub(super) struct Ranges(pub(super) Vec<Range<u64>>);

impl Ranges {
    pub(super) fn new(mut all: Vec<Range<u64>>) -> Self {
        all.sort_unstable_by_key(|it| it.start);
        all.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        Self(all)
    }

    /// The parts of `range` that are in the set.
    pub(super) fn parts_of(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let first = self.0.partition_point(|it| it.end <= range.start);
        let reaching = self.0[first..]
            .iter()
            .take_while(move |it| it.start < range.end);
        reaching.map(move |it| it.start.max(range.start)..it.end.min(range.end))
    }

    /// The parts of `range` that are not.
    pub(super) fn gaps_in(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let (mut start, end) = (range.start, std::iter::once(range.end..range.end));
        let parts = self.parts_of(range).chain(end);
        let gaps = parts.map(move |part| std::mem::replace(&mut start, part.end)..part.start);
        gaps.filter(|gap| !gap.is_empty())
    }
}
