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

use super::encrypted::Sealer;
use super::identity::LARGE;
use super::{
    WriteOptions,
    identity::{Link, Role},
};
use crate::format::generation::{Descriptor, Plain};
use crate::read::generations::{Chain, Listing, rows};
use crate::{Error, Input, Part, Remedy, Result, Timestamp};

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
    /// Set if it is encrypted.
    pub(super) sealer: Option<Sealer>,
    /// That of the archive in the file, which is then the outer one.
    pub(super) stored_link: Link,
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
        let (read, mut stored_link) = (options.read_options(), Link::default());
        let mut descriptor = Descriptor {
            is_full: true,
            number: 1,
            ..Descriptor::default()
        };
        let (mut chain, mut listing) = (None, Listing::default());
        if transaction.original_len > 0 {
            let open = |it: &Transaction| Chain::locked(Input::file(it.reader()?)?, &read, false);
            let mut base = open(&transaction)?;
            if let Some(end) = base.missing_end(&read)? {
                transaction.complete(&end)?;
                base = open(&transaction)?;
            }
            let base = chain.insert(base.unlocked(&read, false)?.without_unmeasured_end()?);
            listing = Listing::of(base, &read)?;
            if listing.loss.is_none() {
                listing.check()?;
            }
            (descriptor, stored_link) = successor(base, &mut transaction)?;
            descriptor.is_full = listing.loss.is_some()
                || listing.is_untidy
                || is_time_for_a_full_list(listing.rows, &listing);
        }
        let settings = (chain.as_ref()).and_then(|it| it.settings(it.increments.len() - 1));
        let options = options.clone().following(settings);
        descriptor.time = Timestamp::from(SystemTime::now());
        let loss = listing.loss.take();
        let sealer = match &chain {
            Some(chain) => Sealer::following(chain, &options)?,
            None => Sealer::new(&options)?,
        };
        // Only a new generation gets the archive past a loss or an unfinished end, or to new recipients.
        let is_due = chain.is_none()
            || loss.is_some()
            || descriptor.gap > 0
            || sealer
                .as_ref()
                .is_some_and(|it| it.new_recipients().is_some());
        Ok(Self {
            #[cfg(feature = "fs")]
            begins_protection: options.share().is_some()
                && settings.is_some_and(|it| it.protect == 0),
            transaction,
            ledger: Ledger::new(listing, is_due),
            pool: Pool::new(chain, descriptor.data_start, read),
            sealer,
            stored_link,
            descriptor,
            loss,
            options,
        })
    }

    #[cfg(feature = "fs")]
    pub(crate) fn is_encrypted(&self) -> bool {
        self.sealer.is_some()
    }

    /// Who can open the new generation, in words, if that differs from the last.
    #[cfg(feature = "fs")]
    pub(crate) fn new_recipients(&self) -> Option<&str> {
        self.sealer.as_ref()?.new_recipients()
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

/// The descriptor of the generation after the chain's newest, and the link of its stored archive.
fn successor(chain: &Chain, transaction: &mut Transaction) -> Result<(Descriptor, Link)> {
    let (stored, newest) = (chain.stored(), chain.stored().newest());
    let unsure = || Error::refused("its end is cut or damaged; repair it first");
    let mut end = newest.span.end;
    if stored.is_plain() {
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
        newest.data_end().zip(newest.archive_id())?;
        let own = link(chain);
        let descriptor = Descriptor {
            number: next(newest.span.number)?,
            index: next(newest.index())?,
            gap: transaction.start - end,
            data_start: own.data_start,
            previous_id: own.previous_id,
            plain: stored.increments[0].is_plain().then(|| Plain {
                archive_id: own.first_id,
                seconds: chain.time(0).seconds(),
            }),
            ..Descriptor::default()
        };
        Some((descriptor, link(stored)))
    };
    known().filter(|_| !newest.is_cut()).ok_or_else(unsure)
}

fn link(chain: &Chain) -> Link {
    let data_end = chain.increments.iter().rev().find_map(|it| it.data_end());
    Link {
        data_start: data_end.unwrap_or_default(),
        previous_id: chain.newest().archive_id().unwrap_or_default(),
        first_id: chain.increments[0].archive_id().unwrap_or_default(),
    }
}
