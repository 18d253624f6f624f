//! Finds an archive's blocks and entries: through its tail, or by a walk if that cannot be trusted.

use std::sync::Arc;

use super::blocks::Blocks;
use super::census::{Census, Doubts};
use super::chunk::Chunk;
use super::data_map::DataMap;
use super::frame::{Frame, read_marked};
use super::index::Index;
use super::layout::Layout;
use super::source::Source;
use super::survey::survey;
use super::walker::{Bytes, Care, check_start};
use super::{ReadOptions, losses};
use crate::format::envelope::Envelope;
use crate::format::generation::Descriptor;
use crate::format::header::{BlockHeader, Footer, HEADER_LEN, Marked, START_LEN, kind};
use crate::format::lineage::Lineage;
use crate::format::table::{Place, Table};
use crate::{Doubt, Error, Remedy, Result};

/// The tail is fetched in reads of up to this size: a remote source charges for each.
const TAIL_READ: u64 = 16 << 20;

/// All that a walk over a whole file gives.
pub(super) struct Walked {
    pub(super) bytes: Bytes,
    pub(super) census: Census,
    pub(super) index: Index,
    pub(super) data: DataMap,
    pub(super) layout: Option<Layout>,
}

impl Walked {
    /// The arguments are those of [`survey`].
    pub(super) fn new(
        bytes: Bytes,
        (care, salvage): (Care, bool),
        options: &ReadOptions,
        data: impl FnMut(Option<Frame>) -> Result<()>,
    ) -> Result<Self> {
        let (mut census, mut frames, bytes) = survey(bytes, (care, salvage), options, data)?;
        let believed = (census.entries.iter()).filter_map(|(_, digest)| frames.remove(digest));
        let index = Index::new(believed.map(Ok), salvage || !census.is_clean(), options)?;
        let layout = match Layout::new(&census, &index.sequence) {
            Err(Error::Invalid { .. }) if salvage => None,
            layout => layout?.filter(|_| !index.has_misfits),
        };
        match &layout {
            Some(layout) if layout.is_confirmed => census.doubts = Doubts::default(),
            None if census.contested || (index.has_misfits && census.table.is_none()) => {
                census.doubts = Doubts::ALL_DISPUTED;
            }
            _ => {}
        }
        Ok(Self {
            data: DataMap::new(census.places())?,
            bytes,
            census,
            index,
            layout,
        })
    }

    /// Whether files may be read without salvage: all names survive, and if blocks are missing, the
    /// rest is not in doubt.
    fn is_readable(&self) -> bool {
        let (census, sequence) = (&self.census, &self.index.sequence);
        let held: u64 = self
            .data
            .places
            .iter()
            .map(|it| u64::from(it.raw_len))
            .sum();
        let is_explained = census.table.is_some() || held < sequence.data_len;
        let is_sure = census.doubts.gravest() != Some(Doubt::Disputed) && !self.index.has_misfits;
        self.layout.is_some()
            || (sequence.is_complete() && !census.is_cut() && is_explained && is_sure)
    }

    /// The length of the archive in `source` as it was written, with any pages.
    pub(super) fn written_len(&self, source: &Source) -> Option<u64> {
        let laid_out = (self.layout.as_ref()).map(|it| it.table.end() + HEADER_LEN as u64);
        match source.layer {
            Some(_) => source.written_len(),
            None => laid_out.or(self.census.footer.map(|(_, it)| it.archive_len)),
        }
    }
}

/// An archive whose blocks are known.
pub(super) struct Opened {
    pub(super) blocks: Blocks,
    entries: Entries,
    pub(super) descriptor: Option<Descriptor>,
    pub(super) envelope: Option<Arc<Envelope>>,
    /// The length of its data stream, and its own with any pages, if they are known.
    pub(super) data_len: Option<u64>,
    pub(super) written_len: Option<u64>,
    /// Whether a walk has compared the copies of the entries already.
    pub(super) walked: bool,
    /// Whether the file ends early.
    pub(super) cut: bool,
    pub(super) doubts: Doubts,
}

enum Entries {
    Held(Arc<Index>),
    /// They are read when they are asked for, and must agree with these.
    Stored(Table, Footer),
}

impl Opened {
    /// Reads the tail, or walks the blocks if that is damaged. It fails unless all names survive.
    /// They are decoded at once only if they are to be `held`.
    pub(super) fn new(source: Arc<Source>, options: &ReadOptions, held: bool) -> Result<Self> {
        let start = check_start(&source.first, source.footer.is_some())?;
        let Some((footer, wrong)) = &source.footer else {
            return Self::by_walking(source, options, false);
        };
        if source.layer.is_some() {
            // Parity keeps the tail far from the end of the file, where a remote source expects it.
            let len = source.len();
            source.will_read(len.saturating_sub((len / 64).clamp(512 << 10, 4 << 20))..len);
        }
        match Self::from_tail(&source, footer, options, held) {
            Ok(Some(opened)) => {
                opened.blocks.note(start);
                opened.blocks.note(wrong.clone());
                Ok(opened)
            }
            Ok(None) => Self::by_walking(source, options, false),
            // Only the rest tells a fault in the tail from a tail that is another version's.
            Err(error @ Error::Invalid { .. }) => match Self::by_walking(source, options, false)? {
                opened if opened.blocks.has_lineage => Ok(opened),
                _ => Err(error),
            },
            Err(error) => Err(error),
        }
    }

    /// `None` if the tail is beyond healing, or may not belong to the front.
    fn from_tail(
        source: &Arc<Source>,
        footer: &Footer,
        options: &ReadOptions,
        held: bool,
    ) -> Result<Option<Self>> {
        let table_end = source.len() - HEADER_LEN as u64;
        let table_len = table_end
            .checked_sub(footer.table_offset)
            .ok_or_else(wrong_totals)?;
        let bytes = source.read(footer.table_offset, table_len.min(TAIL_READ) as usize)?;
        let first = header_in(source.first.get(START_LEN..).unwrap_or_default());
        let Some(header) = header_in(&bytes) else {
            return Ok(None);
        };
        header.check()?;
        if header.kind != kind::TABLE || first.is_some_and(|it| it.archive_id != footer.archive_id)
        {
            return Ok(None);
        }
        let mut blocks = Blocks::new(Arc::clone(source), footer.archive_id);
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
        let (mut chain, mut descriptor, mut envelope) = (Vec::new(), None, None);
        let frames = entries_frames(&blocks, footer.table_offset).inspect(|frame| {
            if let Ok(frame) = frame {
                chain.push((frame.header, frame.parameters.lineage.clone()));
                descriptor = descriptor.or(frame.descriptor());
                envelope = envelope.take().or(frame.parameters.envelope.clone());
            }
        });
        let index = match held {
            true => Some(read_index(frames, &table, footer, options)?),
            false => { frames }.try_for_each(|it| it.map(drop)).and(Ok(None))?,
        };
        blocks.has_lineage = chain.first().is_some_and(|(_, lineage)| lineage.is_some());
        if blocks.has_lineage && !is_of_one_version(&blocks, &chain)? {
            return Ok(None);
        }
        Ok(Some(Self {
            blocks,
            entries: index.map_or(Entries::Stored(table, *footer), Entries::Held),
            descriptor,
            envelope,
            data_len: Some(footer.data_len),
            written_len: source.written_len(),
            walked: false,
            cut: false,
            doubts: Doubts::default(),
        }))
    }

    /// Finds the blocks from the start. With `salvage`, whatever is found will do.
    pub(super) fn by_walking(
        source: Arc<Source>,
        options: &ReadOptions,
        salvage: bool,
    ) -> Result<Self> {
        let walk = |care| {
            let bytes = Bytes::Seekable(Arc::clone(&source));
            Walked::new(bytes, (care, salvage), options, |_| Ok(()))
        };
        // A stale header misleads a walk that does not check what it skips.
        let mut walked = walk(Care::Skim)?;
        let census = &walked.census;
        let data_end = (census.seen.iter().rfind(|it| it.header.kind == kind::DATA))
            .map_or(0, |it| it.bytes().end);
        let is_front_in_order =
            !census.contested && census.gaps().all(|gap| gap.bytes.start >= data_end);
        let is_in_doubt = salvage && census.doubts.gravest().is_some();
        if walked.layout.is_none() || !is_front_in_order || is_in_doubt {
            drop(walked);
            walked = walk(Care::Check)?;
        }
        if !salvage && !walked.is_readable() {
            let unreadable = source.raw.error_in(0..source.raw.size).map(Error::Io);
            return Err(unreadable.unwrap_or_else(|| losses::error(&walked.census, &walked.bytes)));
        }
        Ok(Self::of_walk(source, walked))
    }

    /// With `lean`, which takes an intact archive, its entries are let go: those of all generations
    /// together may be too many to hold.
    pub(super) fn after_walk(
        source: Arc<Source>,
        walked: Walked,
        lean: bool,
        options: &ReadOptions,
    ) -> Result<Self> {
        match lean {
            true => Self::new(source, options, false),
            false => Ok(Self::of_walk(source, walked)),
        }
    }

    pub(super) fn of_walk(source: Arc<Source>, walked: Walked) -> Self {
        let written_len = walked.written_len(&source);
        let Walked {
            census,
            index,
            layout,
            ..
        } = walked;
        let mut blocks = Blocks::new(source, census.archive_id);
        (blocks.places, blocks.has_lineage) = (census.places(), census.has_lineage);
        let damage = losses::damage(&census, layout.as_ref()).into_iter();
        damage
            .filter(|it| {
                it.remedy
                    .is_some_and(|remedy| remedy != Remedy::SectorParity)
            })
            .for_each(|it| blocks.note(it));
        let described = index.sequence.finished.then_some(index.sequence.data_len);
        Self {
            blocks,
            descriptor: index.descriptor,
            envelope: index.envelope.clone(),
            entries: Entries::Held(Arc::new(index)),
            data_len: described.or(census.footer.map(|(_, it)| it.data_len)),
            written_len,
            walked: true,
            cut: census.is_cut(),
            doubts: census.doubts,
        }
    }

    pub(super) fn index(&self, options: &ReadOptions) -> Result<Arc<Index>> {
        match &self.entries {
            Entries::Held(index) => Ok(Arc::clone(index)),
            Entries::Stored(table, footer) => {
                let frames = entries_frames(&self.blocks, footer.table_offset);
                read_index(frames, table, footer, options)
            }
        }
    }

    /// Whether any of its entries blocks survives.
    pub(super) fn has_entries(&self) -> bool {
        !matches!(&self.entries, Entries::Held(index) if index.batches.is_empty())
    }

    pub(super) fn is_disputed(&self) -> bool {
        self.doubts.gravest() == Some(Doubt::Disputed)
    }
}

fn wrong_totals() -> Error {
    Error::invalid("the footer's totals are wrong")
}

fn read_index(
    frames: impl Iterator<Item = Result<Frame>>,
    table: &Table,
    footer: &Footer,
    options: &ReadOptions,
) -> Result<Arc<Index>> {
    let index = Index::new(frames, false, options)?;
    index.sequence.check_blocks(table)?;
    match index.sequence.entries == footer.entries {
        true => Ok(Arc::new(index)),
        false => Err(wrong_totals()),
    }
}

fn header_in(bytes: &[u8]) -> Option<BlockHeader> {
    match read_marked(bytes, 0)? {
        (Marked::Block(header), _) => Some(header),
        (Marked::Footer(_), _) => None,
    }
}

/// Whether the copies form one `chain`, which lists the table's data and ends as the front does.
fn is_of_one_version(
    blocks: &Blocks,
    chain: &[(BlockHeader, Option<Arc<Lineage>>)],
) -> Result<bool> {
    let (mut previous, mut listed) = (0, Vec::new());
    for (header, lineage) in chain {
        let Some(lineage) = lineage.as_ref().filter(|it| it.previous == previous) else {
            return Ok(false);
        };
        listed.extend_from_slice(&lineage.data);
        previous = header.stored_crc;
    }
    let offset = blocks.twins().last().map_or(0, |(front, _)| front.offset);
    let last = header_in(&blocks.source.read(offset, HEADER_LEN)?);
    let data = blocks.places.iter().filter(|it| it.kind == kind::DATA);
    Ok(data.map(Place::listed).eq(listed) && last.is_some_and(|it| it.stored_crc == previous))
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
        let lost = || (blocks.source).lost("both copies of the entries", front.bytes());
        blocks.try_read(front)?.ok_or_else(lost)
    })
}
