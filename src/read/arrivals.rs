//! Takes a stream's entries and data blocks in their order, and holds each to all that came before.
//!
//! If an entries block is lost, its copy is at the far end. The data blocks then wait in a *backlog*
//! until it has arrived.

use std::collections::{BTreeMap, VecDeque};
use std::io::Read;

use crate::format::header::{BlockHeader, kind};
use crate::format::lineage::Listed;
use crate::format::sequence::Sequence;
use crate::format::table::Place;
use crate::read::census::Census;
use crate::read::frame::Frame;
use crate::read::layout::Layout;
use crate::read::stash::{Stash, Stashed};
use crate::read::survey::Survey;
use crate::read::walker::{Bytes, Care};
use crate::read::{ReadOptions, losses, pages};
use crate::{Damage, Error, Result};

/// The rest of a stream, read ahead.
struct Backlog {
    stash: Stash,
    /// The data blocks, each without its body.
    data: VecDeque<(Frame, Stashed)>,
    /// By position.
    entries: BTreeMap<u64, Frame>,
}

pub(super) struct Arrivals {
    survey: Survey,
    options: ReadOptions,
    /// The blocks that were handed on.
    taken: Vec<BlockHeader>,
    /// The number after the highest that has arrived.
    next_number: u32,
    /// How much of the data stream has been handed on.
    data_len: u64,
    /// With a lineage: the stored CRC of the last entries block, and the data blocks still to come.
    lineage: Option<(u32, VecDeque<Listed>)>,
    backlog: Option<Backlog>,
    /// Set at the end, when the remedies for damage to the tail are known.
    damage: Option<Vec<Damage>>,
}

impl Arrivals {
    pub(super) fn new(stream: Box<dyn Read + Send>, options: &ReadOptions) -> Result<Self> {
        Ok(Self {
            survey: Survey::new(Bytes::stream(stream, options), Care::Check, false, options)?,
            options: options.clone(),
            taken: Vec::new(),
            next_number: 0,
            data_len: 0,
            lineage: None,
            backlog: None,
            damage: None,
        })
    }

    /// The next block that follows what `sequence` has seen, or `None` if the archive has ended well.
    pub(super) fn next(&mut self, sequence: &Sequence) -> Result<Option<Frame>> {
        let frame = match self.backlog {
            None => self.next_in_turn(sequence)?,
            Some(_) => self.next_of_backlog(sequence)?,
        };
        match &frame {
            Some(frame) => self.take(frame)?,
            None => self.conclude(sequence)?,
        }
        Ok(frame)
    }

    /// The next good block, but for strays of another archive and repeats.
    fn arrive(&mut self) -> Result<Option<Frame>> {
        while let Some(frame) = self.survey.next()? {
            let BlockHeader {
                archive_id, number, ..
            } = frame.header;
            if Some(archive_id) == self.survey.findings.first_id && number >= self.next_number {
                self.next_number = number.saturating_add(1);
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }

    fn next_in_turn(&mut self, sequence: &Sequence) -> Result<Option<Frame>> {
        while let Some(frame) = self.arrive()? {
            let header = frame.header;
            let is_due = match header.kind {
                kind::DATA => header.position == self.data_len && header.end() <= sequence.data_len,
                kind::ENTRIES_COPY if header.position < sequence.blocks => continue,
                kind::ENTRIES | kind::ENTRIES_COPY => header.position == sequence.blocks,
                _ => continue,
            };
            if is_due {
                return Ok(Some(frame));
            }
            self.backlog = Some(self.read_ahead(frame, sequence)?);
            return self.next_of_backlog(sequence);
        }
        Ok(None)
    }

    /// Reads to the end, from a block that came too `early`.
    fn read_ahead(&mut self, early: Frame, sequence: &Sequence) -> Result<Backlog> {
        let Some(trouble) = self.survey.findings.first_trouble else {
            return Err(Error::invalid(match early.header.kind {
                kind::DATA => "a data block is out of place, or before its entries",
                _ => "an entries block does not follow the one before",
            }));
        };
        let mut backlog = Backlog {
            stash: Stash::new(&self.options),
            data: VecDeque::new(),
            entries: BTreeMap::new(),
        };
        let (mut next, mut data_len, mut weight) = (Some(early), self.data_len, 0);
        while let Some(mut frame) = next {
            let header = frame.header;
            if header.kind == kind::DATA {
                if header.position != data_len {
                    return Err(self.survey.walker.bytes.damaged("a block", trouble));
                }
                data_len = header.end();
                let body = std::mem::replace(&mut frame.body, Vec::new().into());
                backlog.data.push_back((frame, backlog.stash.put(&body)?));
            } else if header.has_entries() && header.position >= sequence.blocks {
                weight += frame.body.len();
                backlog.entries.entry(header.position).or_insert(frame);
            }
            weight += size_of::<Frame>();
            self.options.check_entries(weight)?;
            next = self.arrive()?;
        }
        Ok(backlog)
    }

    fn next_of_backlog(&mut self, sequence: &Sequence) -> Result<Option<Frame>> {
        let Some(Backlog {
            stash,
            data,
            entries,
        }) = &mut self.backlog
        else {
            return Ok(None);
        };
        let is_listed = self
            .lineage
            .as_ref()
            .is_none_or(|(_, listed)| !listed.is_empty());
        let is_due =
            |(frame, _): &(Frame, Stashed)| is_listed && frame.header.end() <= sequence.data_len;
        let Some((mut frame, piece)) = data
            .front()
            .is_some_and(is_due)
            .then(|| data.pop_front())
            .flatten()
        else {
            return Ok(entries.remove(&sequence.blocks));
        };
        frame.body = stash.get(&piece, 0..frame.header.body_len())?;
        stash.free(piece);
        Ok(Some(frame))
    }

    /// Holds a block to the lineage, and notes that it is handed on.
    fn take(&mut self, frame: &Frame) -> Result<()> {
        let (header, own) = (frame.header, &frame.parameters.lineage);
        if header.has_entries() && header.position == 0 && own.is_some() {
            self.lineage = Some(Default::default());
        }
        let agrees = match (&mut self.lineage, own) {
            (None, _) => true,
            (Some((_, listed)), _) if header.kind == kind::DATA => {
                listed.pop_front() == Some(Place::of(&header, 0).listed())
            }
            (Some((previous, listed)), own) => own.as_ref().is_some_and(|own| {
                listed.extend(&own.data);
                std::mem::replace(previous, header.stored_crc) == own.previous
            }),
        };
        if !agrees {
            return Err(self.damaged(losses::TWO_VERSIONS, &header));
        }
        if header.kind == kind::DATA {
            self.data_len = header.end();
        }
        self.taken.push(header);
        Ok(())
    }

    /// Checks that what was handed on is the whole of the archive that the stream turned out to hold.
    fn conclude(&mut self, sequence: &Sequence) -> Result<()> {
        let census = self.survey.settle()?;
        let layout = Layout::new(&census, sequence)?;
        let is_all =
            self.data_len == sequence.data_len && self.taken.iter().all(|it| believes(&census, it));
        if layout.is_none() || !is_all {
            return Err(losses::error(&census, &self.survey.walker.bytes));
        }
        self.damage = Some(losses::damage(&census, layout.as_ref()));
        Ok(())
    }

    /// The error for the block that was handed on last.
    pub(super) fn damaged(&self, what: &'static str, header: &BlockHeader) -> Error {
        let walker = &self.survey.walker;
        let offset = self.survey.findings.first_trouble;
        let offset = offset.unwrap_or(walker.offset.saturating_sub(header.stored_len() as u64));
        walker.bytes.damaged(what, offset)
    }

    pub(super) fn healed(&self) -> Vec<Damage> {
        let bytes = &self.survey.walker.bytes;
        let found = self.damage.clone().unwrap_or_else(|| {
            let corrected = self.survey.findings.corrected.iter().cloned();
            corrected.chain(bytes.mended()).collect()
        });
        let pages = match bytes {
            Bytes::Stream(stream) => stream.pages(),
            Bytes::Seekable(_) => None,
        };
        pages::merge(found, pages.as_ref(), None, &[], true)
    }
}

fn believes(census: &Census, header: &BlockHeader) -> bool {
    let at = census
        .seen
        .binary_search_by_key(&header.number, |it| it.header.number);
    at.is_ok_and(|at| census.seen[at].header == *header)
}
