//! Finds an archive's blocks and entries, and reads the blocks.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::chunk::Chunk;
use super::frame::{Frame, is_clean, read_marked};
use super::index::{DataMap, Index};
use super::layout::Layout;
use super::source::Source;
use super::survey::{Survey, copies_disagree};
use super::walker::{Bytes, Care, check_start};
use super::{ReadOptions, pages};
use crate::format::header::{Footer, HEADER_LEN, Marked, kind, part};
use crate::format::table::Place;
use crate::pipeline::lock;
use crate::{Damage, Error, Remedy, Result};

/// The tail is fetched in reads of up to this size: a remote source charges for each.
const TAIL_READ: u64 = 16 << 20;

/// Reads blocks at their places, and remembers what it healed.
pub(super) struct Blocks {
    pub(super) source: Arc<Source>,
    archive_id: u32,
    /// All that are known, in order.
    pub(super) places: Vec<Place>,
    /// By offset and block, so that reading a block twice reports it once.
    healed: Mutex<BTreeMap<(u64, Option<u64>), Damage>>,
}

impl Blocks {
    fn note(&self, damage: Damage) {
        if !is_clean(&damage) {
            lock(&self.healed)
                .entry((damage.offset, damage.block))
                .or_insert(damage);
        }
    }

    pub(super) fn healed(&self) -> Vec<Damage> {
        let found = lock(&self.healed).values().cloned().collect();
        let seen = self.source.layer.as_ref().map(|layer| layer.damage_seen());
        pages::merge(found, seen.as_ref(), Some(&self.source), &self.places, true)
    }

    fn open(&self, place: &Place, bytes: &Chunk) -> Result<Option<Frame>> {
        let opened = Frame::open_at(place, self.archive_id, bytes)?;
        Ok(opened.map(|(frame, wrong)| {
            self.note(wrong);
            frame
        }))
    }

    /// `None` if the block is beyond healing.
    fn try_read(&self, place: &Place) -> Result<Option<Frame>> {
        self.open(
            place,
            &self.source.read(place.offset, place.stored_len as usize)?,
        )
    }

    pub(super) fn read(&self, place: &Place) -> Result<Frame> {
        self.try_read(place)?
            .ok_or_else(|| self.source.damaged("a block", place.offset))
    }

    /// Notes that a block of entries is ruined, and that its twin stands in for it.
    fn note_twin(&self, place: &Place) {
        let mut damage = Damage::new(part(place.kind), place.bytes(), Some(Remedy::OtherCopy));
        damage.block = Some(place.number.into());
        self.note(damage);
    }

    /// Each entries block with its copy, if the table gave the places.
    fn twins(&self) -> impl Iterator<Item = (&Place, &Place)> {
        let of_kind = |kind| self.places.iter().filter(move |place| place.kind == kind);
        of_kind(kind::ENTRIES).zip(of_kind(kind::ENTRIES_COPY))
    }

    /// Checks that the entries ahead of the data say what their copies do.
    pub(super) fn compare_copies(&self) -> Result<()> {
        for (front, copy) in self.twins() {
            match (self.try_read(front)?, self.try_read(copy)?) {
                (Some(a), Some(b)) if a.content_key() != b.content_key() => {
                    return Err(copies_disagree());
                }
                (None, _) => self.note_twin(front),
                _ => {}
            }
        }
        Ok(())
    }
}

/// An archive whose entries are known.
pub(super) struct Opened {
    pub(super) blocks: Blocks,
    pub(super) index: Index,
    pub(super) data: DataMap,
    /// Whether a walk has compared the copies of the entries already.
    pub(super) walked: bool,
    /// In salvage, whether the file ends early.
    cut: bool,
}

impl Opened {
    /// Reads the tail, or walks the blocks if that is damaged. It fails unless all names survive.
    pub(super) fn new(source: Source, options: &ReadOptions) -> Result<Self> {
        let source = Arc::new(source);
        let start = check_start(&source.first)?;
        if let Some((footer, wrong)) = &source.footer
            && let Some(opened) = Self::from_tail(&source, footer, options)?
        {
            opened.blocks.note(start);
            opened.blocks.note(wrong.clone());
            return Ok(opened);
        }
        Self::by_walking(source, options, false)
    }

    /// `None` if the table is beyond healing.
    fn from_tail(
        source: &Arc<Source>,
        footer: &Footer,
        options: &ReadOptions,
    ) -> Result<Option<Self>> {
        let wrong_totals = || Error::invalid("the footer's totals are wrong");
        let table_end = source.len() - HEADER_LEN as u64;
        let table_len = table_end
            .checked_sub(footer.table_offset)
            .ok_or_else(wrong_totals)?;
        let bytes = source.read(footer.table_offset, table_len.min(TAIL_READ) as usize)?;
        let Some((Marked::Block(header), _)) = read_marked(&bytes, footer.table_offset) else {
            return Ok(None);
        };
        header.check()?;
        if header.kind != kind::TABLE {
            return Ok(None);
        }
        let mut blocks = Blocks {
            source: Arc::clone(source),
            archive_id: footer.archive_id,
            places: Vec::new(),
            healed: Mutex::default(),
        };
        let place = Place::of(&header, footer.table_offset);
        let frame = match bytes.len() == header.stored_len() {
            true => blocks.open(&place, &bytes)?,
            false => blocks.try_read(&place)?,
        };
        let Some(table) = frame.map(|frame| frame.read_table(options)).transpose()? else {
            return Ok(None);
        };
        if table.footer(&header, footer.entries) != *footer {
            return Err(wrong_totals());
        }
        blocks.places.clone_from(&table.places);
        let index = Index::new(entries_frames(&blocks, footer.table_offset), options)?;
        index.sequence.check_blocks(&table)?;
        if index.sequence.entries != footer.entries {
            return Err(wrong_totals());
        }
        let data = DataMap::new(&table.places)?;
        Ok(Some(Self {
            blocks,
            index,
            data,
            walked: false,
            cut: false,
        }))
    }

    /// Finds the blocks from the start. With `salvage`, whatever is found will do.
    pub(super) fn by_walking(
        source: Arc<Source>,
        options: &ReadOptions,
        salvage: bool,
    ) -> Result<Self> {
        let mut survey = Survey::new(Bytes::Seekable(Arc::clone(&source)), Care::Skim, options)?;
        let frames = survey.run(|_| Ok(()))?;
        if survey.cut && !salvage {
            return Err(source.cut());
        }
        let index = Index::new(frames.into_iter().map(Ok), options)?;
        let layout = match Layout::new(&survey, &index.sequence) {
            Err(Error::Invalid { .. }) if salvage => None,
            layout => layout?,
        };
        if !salvage && !index.sequence.is_complete() {
            return Err(survey.loss_error());
        }
        let blocks = Blocks {
            source,
            archive_id: survey.walker.archive_id.unwrap_or_default(),
            places: survey.places(),
            healed: Mutex::default(),
        };
        let damage = survey.damage(layout.as_ref()).into_iter();
        damage
            .filter(|it| it.remedy.is_some())
            .for_each(|it| blocks.note(it));
        let data = DataMap::new(&blocks.places)?;
        Ok(Self {
            blocks,
            index,
            data,
            walked: true,
            cut: survey.cut,
        })
    }

    /// The error for content that is in no block that was found.
    pub(super) fn lost_at(&self, position: u64) -> Error {
        let (source, next) = (&self.blocks.source, self.data.find(position));
        if self.cut && next == self.data.places.len() {
            return source.cut();
        }
        let before = next.checked_sub(1).map(|it| self.data.places[it]);
        source.damaged("the blocks", before.map_or(0, |it| it.bytes().end))
    }
}

/// Reads the copies of the entries, and the block at the front in place of each that is ruined.
fn entries_frames(blocks: &Blocks, end: u64) -> impl Iterator<Item = Result<Frame>> {
    let mut window = (0, Chunk::from(Vec::new()));
    blocks.twins().map(move |(front, copy)| {
        let len = u64::from(copy.stored_len);
        if copy.offset + len > window.0 + window.1.len() as u64 {
            let wanted = (end - copy.offset).min(TAIL_READ).max(len);
            window = (
                copy.offset,
                blocks.source.read(copy.offset, wanted as usize)?,
            );
        }
        let start = (copy.offset - window.0) as usize;
        if let Some(frame) = blocks.open(copy, &window.1.slice(start..start + len as usize))? {
            return Ok(frame);
        }
        blocks.note_twin(copy);
        let lost = || {
            blocks
                .source
                .damaged("both copies of the entries", front.offset)
        };
        blocks.try_read(front)?.ok_or_else(lost)
    })
}
