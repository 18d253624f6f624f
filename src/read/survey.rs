//! Keeps account of a walk over an archive: which blocks are good, and what is wrong with the rest.

use std::collections::{BTreeMap, btree_map};
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use super::frame::{Frame, is_clean};
use super::walker::{Bytes, Care, Found, Walker};
use super::{ReadOptions, layout::Layout};
use crate::format::body;
use crate::format::header::{BlockHeader, Footer, HEADER_LEN, kind, part};
use crate::format::table::{Place, Table};
use crate::{Damage, Error, Part, Remedy, Result};

/// A block that is good, as far as it was looked at.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub(super) header: BlockHeader,
    pub(super) offset: u64,
}

/// Bytes where blocks should have been.
struct Loss {
    bytes: Range<u64>,
    /// The numbers of those blocks.
    numbers: Range<u32>,
    /// Known if the loss is one block whose header is good.
    header: Option<BlockHeader>,
}

pub(super) struct Survey {
    pub(super) walker: Walker,
    options: ReadOptions,
    /// In order of number.
    pub(super) seen: Vec<Seen>,
    pub(super) table: Option<(BlockHeader, Table)>,
    pub(super) footer: Option<Footer>,
    /// A keyed digest of each entries block, by position. A hostile archive can match a CRC.
    digests: BTreeMap<u64, u64>,
    hasher: RandomState,
    /// Damage whose remedy is already known.
    pub(super) healed: Vec<Damage>,
    losses: Vec<Loss>,
    /// Bytes passed over since the last block.
    gap: Option<Range<u64>>,
    /// Set if more archive follows the footer.
    pub(super) trailer_fault: Option<Error>,
    /// Whether the bytes end within a block, or too soon after one to hold the footer.
    pub(super) cut: bool,
    done: bool,
}

impl Survey {
    pub(super) fn new(bytes: Bytes, care: Care, options: &ReadOptions) -> Result<Self> {
        let (walker, start) = Walker::new(bytes, care)?;
        let mut survey = Self {
            walker,
            options: options.clone(),
            seen: Vec::new(),
            table: None,
            footer: None,
            digests: BTreeMap::new(),
            hasher: RandomState::new(),
            healed: Vec::new(),
            losses: Vec::new(),
            gap: None,
            trailer_fault: None,
            cut: false,
            done: false,
        };
        survey.note(start);
        Ok(survey)
    }

    fn note(&mut self, damage: Damage) {
        if !is_clean(&damage) {
            self.healed.push(damage);
        }
    }

    fn lose(&mut self, bytes: Range<u64>, numbers: Range<u32>, header: Option<BlockHeader>) {
        self.losses.push(Loss {
            bytes,
            numbers,
            header,
        });
    }

    /// Walks on to the next good block that has a body; `None` at the end.
    pub(super) fn next(&mut self) -> Result<Option<Frame>> {
        while !self.done {
            let expected = self.walker.number;
            let found = self.walker.next()?;
            let len = self.walker.bytes.len();
            let total = matches!(self.walker.bytes, Bytes::Seekable(_)).then_some(len);
            self.options.report(self.walker.offset.min(len), total);
            match found {
                Found::Gap(bytes) => self.gap = Some(bytes),
                Found::Frame(frame, wrong) => {
                    self.accept(expected, frame.header, wrong);
                    self.examine(&frame)?;
                    return Ok(Some(frame));
                }
                Found::Header(header, wrong) => self.accept(expected, header, wrong),
                Found::Ruined(header, wrong) => {
                    self.close_gap(expected..header.number, wrong.offset);
                    let bytes = wrong.offset..len.min(wrong.offset + wrong.len);
                    self.lose(bytes, header.number..header.number + 1, Some(header));
                }
                Found::Footer(footer, wrong) => {
                    self.close_gap(expected..footer.blocks, wrong.offset);
                    self.note(wrong);
                    let (trailer, fault) = self.walker.trailer()?;
                    if !trailer.is_empty() {
                        self.note(Damage::new(Part::Stray, trailer, Some(Remedy::Discard)));
                    }
                    (self.footer, self.trailer_fault, self.done) = (Some(footer), fault, true);
                }
                Found::End(bytes) => {
                    (self.cut, self.done) = (bytes.end - bytes.start < HEADER_LEN as u64, true);
                    self.lose(bytes, expected..u32::MAX, None);
                }
            }
        }
        Ok(None)
    }

    /// Accounts for the bytes and the block `numbers` that were passed over before `offset`.
    fn close_gap(&mut self, numbers: Range<u32>, offset: u64) {
        let after_loss = self
            .losses
            .last()
            .is_some_and(|it| it.numbers.end == numbers.end);
        match self.gap.take() {
            gap if !numbers.is_empty() => self.lose(gap.unwrap_or(offset..offset), numbers, None),
            Some(bytes) if !bytes.is_empty() => {
                self.note(Damage::new(Part::Stray, bytes, Some(Remedy::Discard)));
            }
            // The block before is good, yet this one starts inside it: its parity lost some bytes.
            Some(bytes) if !after_loss && !self.seen.is_empty() => {
                self.note(Damage::new(Part::Unknown, bytes, Some(Remedy::Rebuild)));
            }
            _ => {}
        }
    }

    fn accept(&mut self, expected: u32, header: BlockHeader, wrong: Damage) {
        let offset = wrong.offset;
        self.close_gap(expected..header.number, offset);
        self.seen.push(Seen { header, offset });
        self.note(wrong);
    }

    fn examine(&mut self, frame: &Frame) -> Result<()> {
        match frame.header.kind {
            kind::ENTRIES | kind::ENTRIES_COPY => {
                let digest = self.hasher.hash_one(frame.content_key());
                if *self.digests.entry(frame.header.position).or_insert(digest) != digest {
                    return Err(copies_disagree());
                }
            }
            kind::TABLE => self.table = Some((frame.header, frame.read_table(&self.options)?)),
            _ => {}
        }
        Ok(())
    }

    /// Walks to the end, handing `data` each good data block. Returns a good copy of each entries
    /// block that has one, in order.
    pub(super) fn run(&mut self, mut data: impl FnMut(Frame) -> Result<()>) -> Result<Vec<Frame>> {
        let (mut entries, mut weight) = (BTreeMap::new(), 0);
        while let Some(mut frame) = self.next()? {
            match (frame.header.kind, entries.entry(frame.header.position)) {
                (kind::DATA, _) => data(frame)?,
                (kind::ENTRIES | kind::ENTRIES_COPY, btree_map::Entry::Vacant(slot)) => {
                    weight += size_of::<Frame>() + frame.body.len();
                    self.options.check_entries(weight)?;
                    // A copy lets go of the mapping.
                    frame.body = body::copy(&frame.body)?.into();
                    slot.insert(frame);
                }
                _ => {}
            }
        }
        Ok(entries.into_values().collect())
    }

    pub(super) fn places(&self) -> Vec<Place> {
        let place = |seen: &Seen| Place::of(&seen.header, seen.offset);
        self.seen.iter().map(place).collect()
    }

    /// Whether any block is missing or ruined.
    pub(super) fn has_losses(&self) -> bool {
        !self.losses.is_empty()
    }

    /// The error for the first loss.
    pub(super) fn loss_error(&self) -> Error {
        let (bytes, what) = (&self.walker.bytes, "a block");
        let at_cut = |loss: &&Loss| self.cut && loss.bytes.end + HEADER_LEN as u64 >= bytes.len();
        match (bytes, self.losses.first().filter(|loss| !at_cut(loss))) {
            (Bytes::Seekable(source), Some(loss)) => source.damaged(what, loss.bytes.start),
            (Bytes::Seekable(source), None) => source.cut(),
            (Bytes::Stream(_), Some(loss)) => Error::Damaged {
                what,
                offset: loss.bytes.start,
            },
            (Bytes::Stream(stream), None) => Error::Cut {
                offset: stream.arrived(),
            },
        }
    }

    /// All the damage, in order, at inner offsets. `layout` is the original's, if it can be had.
    pub(super) fn damage(&self, layout: Option<&Layout>) -> Vec<Damage> {
        let table = layout
            .map(|it| &it.table)
            .or(self.table.as_ref().map(|it| &it.1));
        let rebuild = layout.map(|_| Remedy::Rebuild);
        let describe = |place: &Place, bytes: Range<u64>| {
            let remedy = match place.kind {
                kind::ENTRIES | kind::ENTRIES_COPY => {
                    self.digests.get(&place.position).map(|_| Remedy::OtherCopy)
                }
                kind::TABLE => rebuild,
                _ => None,
            };
            let mut damage = Damage::new(part(place.kind), bytes, remedy);
            damage.block = Some(place.number.into());
            damage
        };
        let mut all = self.healed.clone();
        for loss in &self.losses {
            let bytes = loss.bytes.clone();
            if let Some(header) = &loss.header {
                all.push(describe(&Place::of(header, bytes.start), bytes));
            } else if let Some(table) = table {
                let mut at = bytes.start;
                let places = table.places.iter().skip(loss.numbers.start as usize);
                for place in places.take(loss.numbers.len()) {
                    let end = (at + u64::from(place.stored_len)).min(bytes.end);
                    all.push(describe(place, at..end));
                    at = end;
                }
                if loss.numbers.end == u32::MAX {
                    all.push(Damage::new(Part::Footer, at..bytes.end, rebuild));
                }
            } else {
                all.push(Damage::new(Part::Unknown, bytes, None));
            }
        }
        if layout.is_none() && all.iter().all(|damage| damage.remedy.is_some()) {
            let end = self.walker.bytes.len();
            all.push(Damage::new(Part::Unknown, end..end, None));
        }
        all.sort_by_key(|damage| damage.offset);
        all
    }
}

pub(super) fn copies_disagree() -> Error {
    Error::invalid("the two copies of its entries disagree")
}
