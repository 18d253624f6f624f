//! Adding a generation to an archive. See `spec/generations.md`.
//!
//! A `transaction` guards the file. The `ledger` knows what the new generation keeps of the last
//! one, and the `pool` finds content that is stored already: `chunker` cuts it, and `hashes` looks
//! each chunk up.

mod chunker;
mod hashes;
mod ledger;
mod pool;
mod transaction;

use std::fs::File;
use std::time::SystemTime;

pub(super) use chunker::{Chunker, hash};
#[cfg(feature = "fs")]
pub(super) use hashes::PAGE_LEN;
pub(super) use ledger::Closing;
pub(crate) use ledger::Ledger;
pub(crate) use pool::Pool;
use transaction::Transaction;
#[cfg(feature = "fs")]
pub(crate) use transaction::lock;

use super::identity::LARGE;
use super::{WriteOptions, identity::Role};
use crate::format::generation::{Descriptor, Plain};
use crate::read::generations::{Chain, Listing, rows};
use crate::{Error, Input, Part, ReadOptions, Remedy, Result, Timestamp};

/// Whether to list all entries again, after so many [`rows`] that a reader has to replay. Rarely
/// enough that the cost of a generation stays in proportion to its changes.
pub(super) fn is_time_for_a_full_list(replayed: u64, listing: &Listing) -> bool {
    let own = || {
        listing
            .versions
            .values()
            .map(|it| rows(&it.entry))
            .sum::<u64>()
    };
    let is_due = |own: u64| replayed > 5 * own + 10_000;
    is_due(listing.versions.len() as u64) && is_due(own())
}

/// A generation that is being added.
pub(crate) struct Appendix {
    pub(crate) transaction: Transaction,
    pub(crate) descriptor: Descriptor,
    pub(crate) ledger: Ledger,
    pub(crate) pool: Pool,
    /// Why entries of the last generation are missing, if any are.
    pub(crate) loss: Option<Error>,
    /// The given options, with the archive's own settings for the rest.
    pub(crate) options: WriteOptions,
    /// Whether those ask for protection, which the last generation lacks.
    #[cfg(feature = "fs")]
    pub(crate) begins_protection: bool,
}

impl Appendix {
    /// Locks the file and reads its newest generation. An empty file gets its first.
    pub(crate) fn open(file: File, options: &WriteOptions) -> Result<Self> {
        options.check()?;
        let mut transaction = Transaction::begin(file)?;
        let read =
            (options.memory.into_iter()).fold(ReadOptions::new().mmap(false), ReadOptions::memory);
        let mut descriptor = Descriptor {
            is_full: true,
            number: 1,
            ..Descriptor::default()
        };
        let (mut chain, mut listing) = (None, Listing::default());
        if transaction.original_len > 0 {
            let open = |it: &Transaction| Chain::open(Input::file(it.reader()?)?, &read, false);
            let base = chain.insert(open(&transaction)?);
            if let Some(end) = base.missing_end(&read)? {
                transaction.complete(&end)?;
                *base = open(&transaction)?;
            }
            listing = Listing::of(base, &read)?;
            if listing.loss.is_none() {
                listing.check()?;
            }
            descriptor = successor(base, &mut transaction)?;
            descriptor.is_full = listing.loss.is_some()
                || listing.is_untidy
                || is_time_for_a_full_list(listing.rows, &listing);
        }
        let settings = (chain.as_ref()).and_then(|it| it.settings(it.increments.len() - 1));
        let options = options.clone().following(settings);
        descriptor.time = Timestamp::from(SystemTime::now());
        let loss = listing.loss.take();
        // Only a new generation gets the archive past a loss, or an unfinished end.
        let is_due = chain.is_none() || loss.is_some() || descriptor.gap > 0;
        Ok(Self {
            #[cfg(feature = "fs")]
            begins_protection: options.share().is_some()
                && settings.is_some_and(|it| it.protect == 0),
            transaction,
            ledger: Ledger::new(listing, is_due),
            pool: Pool::new(chain, descriptor.data_start, read),
            descriptor,
            loss,
            options,
        })
    }

    pub(super) fn role(&mut self, options: &WriteOptions) -> Role {
        self.descriptor.settings = options.settings();
        let is_exposed = self.transaction.original_len >= LARGE as u64 || options.share().is_some();
        Role::Increment {
            descriptor: self.descriptor,
            is_large: is_exposed && self.descriptor.index > 0,
        }
    }
}

/// The descriptor of the generation after the chain's newest.
fn successor(chain: &Chain, transaction: &mut Transaction) -> Result<Descriptor> {
    let (newest, first) = (chain.newest(), &chain.increments[0]);
    let unsure = || Error::refused("its end is cut or damaged; repair it first");
    let mut end = newest.span.end;
    if chain.is_plain() {
        let written = newest.written_len().filter(|&len| len <= end);
        let written = written.ok_or_else(unsure)?;
        // Bytes that were put in make the file longer too, and then its end is the archive's.
        let is_harmless = |it: &crate::Damage| {
            it.remedy == Some(Remedy::Hamming) || (it.part == Part::Stray && it.offset >= written)
        };
        if written < end && !chain.healed().iter().all(is_harmless) {
            return Err(unsure());
        }
        end = written;
        transaction.claim_gap(end, chain.unfinished.is_some())?;
    }
    let next = |number: Option<u32>| number?.checked_add(1);
    let known = || {
        Some(Descriptor {
            number: next(newest.span.number)?,
            index: next(newest.index())?,
            gap: transaction.start - end,
            data_start: newest.data_end()?,
            previous_id: newest.archive_id()?,
            plain: first.is_plain().then(|| Plain {
                archive_id: first.archive_id().unwrap_or_default(),
                seconds: chain.time(0).seconds(),
            }),
            ..Descriptor::default()
        })
    };
    known().filter(|_| !newest.is_cut()).ok_or_else(unsure)
}
