//! Reads blocks at known places, heals them, and remembers what it healed.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::chunk::Chunk;
use super::frame::{Frame, is_clean};
use super::sift::copies_disagree;
use super::source::Source;
use super::{losses, pages};
use crate::format::header::{kind, part};
use crate::format::sectors::SECTOR;
use crate::format::table::Place;
use crate::pipeline::lock;
use crate::{Damage, Error, Remedy, Result};

pub(super) struct Blocks {
    pub(super) source: Arc<Source>,
    pub(super) archive_id: u32,
    /// All that are known, in order.
    pub(super) places: Vec<Place>,
    /// With a lineage, a block that disagrees with the rest is another version's, and not invalid.
    pub(super) has_lineage: bool,
    /// By offset and block, so that reading a block twice reports it once.
    healed: Mutex<BTreeMap<(u64, Option<u64>), Damage>>,
}

impl Blocks {
    pub(super) fn new(source: Arc<Source>, archive_id: u32) -> Self {
        Self {
            source,
            archive_id,
            places: Vec::new(),
            has_lineage: false,
            healed: Mutex::default(),
        }
    }

    pub(super) fn note(&self, damage: Damage) {
        if !is_clean(&damage) {
            lock(&self.healed)
                .entry((damage.offset, damage.block))
                .or_insert(damage);
        }
    }

    pub(super) fn healed(&self) -> Vec<Damage> {
        (losses::name_blocks(self.source.mended(), &self.places).into_iter())
            .for_each(|it| self.note(it));
        let found = lock(&self.healed).values().cloned().collect();
        let seen = self.source.layer.as_ref().map(|layer| layer.damage_seen());
        let may_be_whole = !seen
            .iter()
            .flat_map(|it| &it.lost)
            .any(|it| self.is_data_cut_off(it));
        pages::merge(
            found,
            seen.as_ref(),
            Some(&self.source),
            &self.places,
            may_be_whole,
        )
    }

    /// Whether more data is in these lost bytes than its own parity heals, and past the end of the file.
    fn is_data_cut_off(&self, lost: &Range<u64>) -> bool {
        let data = self
            .places
            .iter()
            .filter(|it| it.kind == kind::DATA)
            .map(Place::bytes);
        data.map(|it| it.start.max(lost.start)..it.end.min(lost.end))
            .any(|it| {
                it.end > it.start + SECTOR as u64
                    && self.source.file_offset(it.end - SECTOR as u64) > self.source.raw.size
            })
    }

    /// Opens the `bytes` that were read at a place. `None` if Hamming parity does not heal them.
    pub(super) fn open(&self, place: &Place, bytes: &Chunk) -> Result<Option<Frame>> {
        if self.source.lacks(place.bytes()) {
            return Ok(None);
        }
        let opened = match Frame::open_at(place, self.archive_id, bytes) {
            Err(Error::Invalid { .. }) if self.has_lineage => None,
            opened => opened?,
        };
        Ok(opened.map(|(frame, wrong)| {
            self.note(wrong);
            frame
        }))
    }

    /// `None` if the block is beyond healing.
    pub(super) fn try_read(&self, place: &Place) -> Result<Option<Frame>> {
        let read = || {
            self.open(
                place,
                &self.source.read(place.offset, place.stored_len as usize)?,
            )
        };
        match read()? {
            None if self.source.mend(place.bytes())? => read(),
            frame => Ok(frame),
        }
    }

    pub(super) fn read(&self, place: &Place) -> Result<Frame> {
        self.try_read(place)?
            .ok_or_else(|| self.source.lost("a block", place.bytes()))
    }

    /// Notes that a block of entries is ruined, and that its twin stands in for it.
    pub(super) fn note_twin(&self, place: &Place) {
        let mut damage = Damage::new(part(place.kind), place.bytes(), Some(Remedy::OtherCopy));
        damage.block = Some(place.number.into());
        self.note(damage);
    }

    /// Each entries block with its copy, if the table gave the places.
    pub(super) fn twins(&self) -> impl Iterator<Item = (&Place, &Place)> {
        let of_kind = |kind| self.places.iter().filter(move |place| place.kind == kind);
        of_kind(kind::ENTRIES).zip(of_kind(kind::ENTRIES_COPY))
    }

    /// Checks that the entries ahead of the data say what their copies do.
    pub(super) fn compare_copies(&self) -> Result<()> {
        for (front, copy) in self.twins() {
            match (self.try_read(front)?, self.try_read(copy)?) {
                (Some(a), Some(b)) if a.content_key() == b.content_key() => {}
                (Some(_), Some(_)) if !self.has_lineage => return Err(copies_disagree()),
                (_, None) => {}
                // The copies were held to the table and to their lineage when they were read.
                (_, Some(_)) => self.note_twin(front),
            }
        }
        Ok(())
    }
}
