//! The increments of a file, held to one another, and the data stream that they form.

use std::ops::Range;
use std::sync::Arc;

use super::increment::Increment;
use super::spans::{Span, Spans};
#[cfg(feature = "encrypt")]
use crate::crypt::Trust;
use crate::format::header::kind;
use crate::format::table::Place;
use crate::protect::Share;
use crate::read::ReadOptions;
use crate::read::data_map::DataMap;
use crate::read::frame::Frame;
use crate::read::open::Opened;
use crate::read::raw::Raw;
use crate::{Damage, Doubt, Error, Part, Result};

pub(crate) struct Chain {
    pub(in crate::read) raw: Raw,
    /// Up to the generation that is wanted. Never empty.
    pub(crate) increments: Vec<Increment>,
    /// The joint data stream.
    pub(crate) data: DataMap,
    /// For each of its blocks: the increment, and where that one's data starts.
    origins: Vec<(usize, u64)>,
    /// Set if the newest generation is wanted, and the file may have had a newer one.
    pub(crate) unfinished: Option<Range<u64>>,
    /// The generation in that end, if it seems to lack only what follows from the rest.
    #[cfg_attr(not(feature = "write"), allow(dead_code))]
    pub(super) nearly_finished: Option<Span>,
    /// Set if these are the inner archives of an encrypted file. They have the spans of the outer ones.
    pub(crate) outer: Option<Arc<Chain>>,
    #[cfg(feature = "encrypt")]
    pub(crate) trust: Option<Trust>,
}

impl Chain {
    /// Opens the generations up to the one that `options` name, and decrypts nothing.
    pub(in crate::read) fn as_stored(
        raw: Raw,
        options: &ReadOptions,
        salvage: bool,
    ) -> Result<Self> {
        let mut spans = Spans::find(raw, options, salvage)?;
        let tail = spans.tail();
        if let Some(wanted) = options.generation {
            let unfinished = spans.unfinished.take().filter(|_| salvage);
            spans.finished.extend(unfinished.map(|(span, _)| span));
            spans.end_at(wanted)?;
        }
        let nearly_finished = spans.nearly_finished();
        let (raw, mut increments) = (spans.raw, Vec::new());
        if let Some(source) = spans.single {
            let opened = match salvage {
                true => Opened::by_walking(Arc::new(source), options, true)?,
                false => Opened::new(Arc::new(source.alone()?), options, true)?,
            };
            increments.push(Increment::new(spans.finished.remove(0), Some(opened)));
        }
        for span in spans.finished {
            increments.push(Increment::open(&raw, span, options, salvage)?);
        }
        let mut chain = Self::new(raw, increments, salvage)?;
        if options.generation.is_none() && (!tail.is_empty() || chain.newest().is_cut()) {
            chain.unfinished = Some(tail);
            chain.nearly_finished = nearly_finished;
        }
        Ok(chain)
    }

    /// With `salvage`, data is kept that may be of another version.
    pub(in crate::read) fn new(
        raw: Raw,
        mut increments: Vec<Increment>,
        salvage: bool,
    ) -> Result<Self> {
        for at in (0..increments.len()).rev() {
            if increments[at].is_foreign() {
                increments[at].opened = None;
            }
            let (earlier, later) = increments.split_at_mut(at);
            if !follows(earlier.last(), &mut later[0], salvage)? {
                later[0].follows_loss = true;
                earlier.iter_mut().for_each(|it| it.opened = None);
            }
        }
        let (mut places, mut origins) = (Vec::new(), Vec::new());
        for (at, increment) in increments.iter().enumerate() {
            let is_sure =
                salvage || increments.len() == 1 || increment.doubt() != Some(Doubt::Disputed);
            let (Some(opened), Some(start), true) =
                (&increment.opened, data_start(&increments, at), is_sure)
            else {
                continue;
            };
            for place in opened
                .blocks
                .places
                .iter()
                .filter(|it| it.kind == kind::DATA)
            {
                let position = start + place.position;
                if position > crate::format::MAX_SIZE - u64::from(place.raw_len) {
                    return Err(Error::invalid("a block's place is over the limit"));
                }
                places.push(Place { position, ..*place });
                origins.push((at, start));
            }
        }
        Ok(Self {
            raw,
            increments,
            data: DataMap::new(places)?,
            origins,
            unfinished: None,
            nearly_finished: None,
            outer: None,
            #[cfg(feature = "encrypt")]
            trust: None,
        })
    }

    /// The archives that the file itself holds.
    pub(crate) fn stored(&self) -> &Self {
        self.outer.as_deref().unwrap_or(self)
    }

    pub(crate) fn is_encrypted(&self) -> bool {
        (self.stored().increments.iter()).any(|it| it.envelope().is_some())
    }

    /// The last of its increments.
    pub(crate) fn newest(&self) -> &Increment {
        &self.increments[self.increments.len() - 1]
    }

    /// The place of a generation's increment.
    #[cfg(feature = "cli")]
    pub(crate) fn find(&self, number: u64) -> Result<usize> {
        super::spans::position(self.increments.iter().map(|it| &it.span), number)
    }

    /// Whether it is an archive that was never added to.
    pub(crate) fn is_plain(&self) -> bool {
        self.increments.len() == 1 && self.newest().is_plain()
    }

    /// Which increment holds a data block.
    pub(crate) fn origin(&self, block: usize) -> usize {
        self.origins[block].0
    }

    /// A data block's archive, and its place there.
    fn locate(&self, block: usize) -> (&Opened, Place) {
        let ((at, start), mut place) = (self.origins[block], self.data.places[block]);
        place.position -= start;
        let opened = self.increments[at].opened.as_ref();
        (opened.expect("its blocks came from it"), place)
    }

    pub(in crate::read) fn read(&self, block: usize) -> Result<Frame> {
        let (opened, place) = self.locate(block);
        opened.blocks.read(&place)
    }

    /// The same, but a bad sector is damage like any other.
    pub(in crate::read) fn salvage(&self, block: usize) -> Result<Frame> {
        let (Opened { blocks, .. }, place) = self.locate(block);
        (blocks.try_read(&place)?).ok_or_else(|| blocks.source.damaged("a block", place.offset))
    }

    /// The error for content that is in no block that was found.
    pub(crate) fn lost_at(&self, position: u64) -> Error {
        let next = self.data.find(position);
        let newest = self.newest().opened.as_ref();
        if let Some(opened) = newest.filter(|it| it.cut && next == self.data.places.len()) {
            return opened.blocks.source.cut();
        }
        let what = "the blocks";
        match next.checked_sub(1).map(|block| self.locate(block)) {
            Some((opened, place)) => opened.blocks.source.damaged(what, place.bytes().end),
            None => Error::Damaged { what, offset: 0 },
        }
    }

    /// The damage that reading has met so far.
    pub(crate) fn healed(&self) -> Vec<Damage> {
        let mut all = Vec::new();
        for increment in &self.stored().increments {
            let number = increment.number().filter(|_| !self.is_plain());
            let found = increment.opened.iter().flat_map(|it| it.blocks.healed());
            all.extend(found.map(|it| it.in_file(increment.span.bytes.start, number)));
            all.extend(increment.commit_damage().filter(|_| !increment.is_cut()));
        }
        all.extend(self.unfinished_end());
        all
    }

    pub(crate) fn unfinished_end(&self) -> Option<Damage> {
        let damage = Damage::new(Part::Unfinished, self.unfinished.clone()?, None);
        Some(damage.in_file(0, self.newest().number()))
    }

    /// Whether all its generations have pages, but for those that were too small for any.
    pub(crate) fn is_protected(&self) -> bool {
        let opened = self.stored().increments.iter().flat_map(|it| &it.opened);
        let sources = opened.clone().map(|it| &it.blocks.source);
        let spent = sources
            .clone()
            .filter_map(|it| Some(it.layer.as_ref()?.spent()));
        let least = spent
            .reduce(f64::min)
            .and_then(|it| Share::from_percent(it.clamp(1.0, 100.0)));
        let asked = opened.map(|it| {
            it.descriptor
                .and_then(|it| Share::from_millionths(it.settings.protect))
        });
        least.is_some_and(|least| {
            sources.zip(asked).all(|(it, asked)| {
                let is_too_small = |share: Share| !share.buys_pages(it.len());
                it.layer.is_some() || is_too_small(least) || asked.is_some_and(is_too_small)
            })
        })
    }

    pub(crate) fn size(&self) -> u64 {
        self.raw.size
    }
}

/// Where an increment's data starts in the joint stream, if that is known.
fn data_start(increments: &[Increment], at: usize) -> Option<u64> {
    let increment = &increments[at];
    let after = |before: usize| {
        increments[before]
            .data_end()
            .filter(|_| !increment.follows_loss)
    };
    match increment.descriptor() {
        Some(descriptor) => Some(descriptor.data_start),
        None if increment.index() == Some(0) => Some(0),
        None => after(at.checked_sub(1)?).filter(|_| increment.commit().is_some()),
    }
}

/// Checks an increment against its commit record and the one `before` it. Returns false if it was
/// made after another one.
fn follows(before: Option<&Increment>, it: &mut Increment, salvage: bool) -> Result<bool> {
    let is_adjacent = match before {
        Some(before) => before.index().and_then(|index| index.checked_add(1)) == it.index(),
        None => it.index() == Some(0),
    };
    it.follows_loss = !is_adjacent;
    let mut is_valid = (it.commit().zip(it.due_commit())).is_none_or(|(found, due)| found == due);
    match (it.descriptor(), before.filter(|_| is_adjacent)) {
        (Some(descriptor), Some(before)) => {
            if before
                .archive_id()
                .is_some_and(|id| id != descriptor.previous_id)
            {
                return Ok(false);
            }
            is_valid &= before.number() < it.number()
                && before
                    .data_end()
                    .is_none_or(|end| end == descriptor.data_start);
        }
        (None, _) if !it.is_plain() => {
            is_valid &= !it.has_entries();
        }
        _ => {}
    }
    match is_valid || salvage {
        true => Ok(true),
        false => Err(Error::invalid(
            "a generation does not fit its record, or the one before",
        )),
    }
}
