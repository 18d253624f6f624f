//! Sending small files off in batches, and accounting for them in the order of the archive.

use crate::{Entry, Kind};

use super::maker::Maker;
use super::metadata;
use super::parcel::{self, Parcel, ParcelContent};
use super::place::Placer;
use crate::sys::Dir;
use crate::tree::batches::Batches;
use crate::tree::contents::Content;
use crate::tree::turns::Turns;
use crate::tree::{JobError, Observer, Outcome, Stop, names};

/// A longer path costs more to keep track of than its file does to make.
const MAX_PATH: usize = 4096;
/// When so many files in a row come back unmade, the next ones would too: they replace others, or
/// the file system has no nameless files.
const MAX_UNMADE: u32 = 64;
/// So many are then made on the calling thread, before batches get another try.
const PAUSE: u32 = 4096;

pub(super) struct Dispatch<'a> {
    turns: &'a Turns<'a>,
    batches: Batches<Parcel>,
    /// Where the block starts that the batches borrow from.
    lender: Option<u64>,
    unmade: u32,
    pause: u32,
    /// The entries that were sent off, and have been restored.
    pub outcome: Outcome,
}

impl<'a> Dispatch<'a> {
    pub(super) fn new(turns: &'a Turns<'a>, memory: usize) -> Self {
        Self {
            turns,
            batches: Batches::new(memory, parcel::make_all),
            lender: None,
            unmade: 0,
            pause: 0,
            outcome: Outcome::default(),
        }
    }

    /// Whether `entry` is a plain small file that may wait for its turn in `dir`.
    pub(super) fn takes(&mut self, dir: &Dir, entry: &Entry, content: &Content) -> bool {
        self.pause = self.pause.saturating_sub(1);
        entry.kind() == Kind::File
            && self.pause == 0
            && entry.size_is_known()
            && entry.size() <= parcel::MAX_SIZE
            && entry.name().len() <= MAX_PATH
            && self.batches.may_hold(dir)
            && content.scan().doubt(entry).is_none()
    }

    /// Whether the batches would keep a block in memory that the scan is done with, or is about to be.
    pub(super) fn outstays_block(&self, entry: &Entry, content: &Content) -> bool {
        self.lender.is_some_and(|lender| {
            let block = content.scan().block();
            block.is_none_or(|(span, left)| span.start != lender || left < entry.size())
        })
    }

    pub(super) fn send(
        &mut self,
        maker: &mut Maker,
        dir: &Dir,
        path: &[u8],
        entry: &Entry,
        content: &mut Content,
    ) -> Result<(), Stop> {
        let xattrs = entry
            .xattrs()
            .map(|(name, value)| name.len() + value.len() + 64);
        let bytes = entry.size() as usize + xattrs.sum::<usize>();
        self.batches.push(dir, bytes, |data| {
            let start = data.len();
            data.extend_from_slice(names::split(path).1);
            Ok::<_, Stop>(Parcel {
                name: start..data.len(),
                first_mode: metadata::first_mode(entry),
                content: ParcelContent::gather(content, data, &mut self.lender)?,
                entry: entry.clone(),
                metadata: maker.restorer.metadata_of(entry),
                rules: maker.restorer.setter.rules(),
                made: None,
            })
        })?;
        maker.ledger.borrow_mut().underway.send(path);
        self.turns.reserve();
        Ok(())
    }
}

impl Placer<'_> {
    /// Accounts for as many of the files that were sent off as it takes to go on, or for `all`.
    pub(super) fn settle(&mut self, all: bool) -> Result<(), JobError> {
        let turns = self.dispatch.turns;
        let all = all || turns.is_crowded();
        while (all || self.dispatch.batches.is_full())
            && let Some(batch) = self.dispatch.batches.pop()
        {
            for (dir, parcel) in &batch.files {
                let received = turns.take(|| self.receive(dir, parcel, &batch.data));
                received.inspect_err(|_| self.dispatch.batches.cancel())?;
                self.maker.ledger.borrow_mut().underway.arrive();
            }
            self.dispatch.batches.reuse(batch);
        }
        self.dispatch.lender.take_if(|_| all);
        Ok(())
    }

    /// A file that its batch has not made is made here like any other, with all that is to be said.
    fn receive(&mut self, dir: &Dir, parcel: &Parcel, data: &[u8]) -> Result<(), JobError> {
        let (entry, maker, dispatch) = (&parcel.entry, &mut self.maker, &mut self.dispatch);
        let path = (maker.path_of(entry.name())).map_err(|it| Stop::from(it).for_the_job())?;
        let made = match parcel.made {
            Some(id) => {
                dispatch.unmade = 0;
                maker.restorer.report_withheld(entry);
                maker.ledger.borrow_mut().made.insert(id, entry.number());
                Ok(())
            }
            None => {
                dispatch.unmade = dispatch.unmade.saturating_add(1);
                if dispatch.unmade > MAX_UNMADE {
                    dispatch.pause = PAUSE;
                }
                maker.file(dir, path, entry, |put| {
                    parcel.content.pieces(data).try_for_each(put)
                })
            }
        };
        if let Err(stop) = self.conclude(made, path, entry) {
            return stop.report(entry.name(), self.maker.observer);
        }
        let outcome = &mut self.dispatch.outcome;
        outcome.entries += 1;
        outcome.size = outcome.size.saturating_add(entry.size());
        self.dispatch.turns.entry(entry.name());
        Ok(())
    }
}
