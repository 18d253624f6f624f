//! An archive that is about to be added to.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use crate::sys::{FileId, FileType, LengthClaim, Stat, Temporaries};
use crate::tree::output::OutputError;
use crate::tree::{Cause, Observer};
use crate::write::append::{Appendix, lock};
use crate::{Damage, Part};

/// Holds the archive's lock, and lets a signal cut the file back.
pub(crate) struct Existing {
    pub file: File,
    _length: LengthClaim,
}

impl Existing {
    pub(crate) fn open(path: &Path, names: &Arc<Temporaries>) -> Result<Self, OutputError> {
        match Stat::at(path)?.file_type {
            FileType::File => {}
            FileType::Directory => return Err(OutputError::Directory),
            _ => return Err(OutputError::Special),
        }
        let file = File::options().read(true).write(true).open(path)?;
        lock(&file)?;
        let existing = Self {
            _length: LengthClaim::new(&file, names)?,
            file,
        };
        // Whoever had the lock may have put another file in its place.
        existing.check_name(path).map(|()| existing)
    }

    /// Fails if it is no longer the archive of that name. Not every program takes the lock.
    pub(crate) fn check_name(&self, path: &Path) -> Result<(), OutputError> {
        match FileId::of(&self.file)?.is_at(path) {
            true => Ok(()),
            false => Err(OutputError::Moved),
        }
    }
}

/// Names all that the new generation inherits from damage. Returns the damage that was healed.
pub(crate) fn own_up(
    appendix: &mut Appendix,
    archive: &[u8],
    observer: &dyn Observer,
) -> Vec<Damage> {
    if let Some(recipients) = appendix.new_recipients() {
        observer.report(archive, Cause::NewRecipients(recipients.into()));
    }
    let Appendix {
        ledger, pool, loss, ..
    } = appendix;
    let mut unknown = Vec::new();
    for version in ledger.untouched() {
        let name = version.entry.name();
        match ledger.content_of(&version.entry) {
            None => unknown.push(name.to_vec()),
            Some(content) if pool.has_lost(content) => observer.report(name, Cause::StillLost),
            Some(_) if version.doubt.is_some() => observer.report(name, Cause::MayBeStale),
            Some(_) => {}
        }
    }
    unknown
        .iter()
        .for_each(|name| observer.report(name, Cause::StillLost));
    unknown.sort_unstable();
    ledger.remove_untouched(|it| {
        unknown
            .binary_search_by(|name| name[..].cmp(it.name()))
            .is_ok()
    });
    if loss.is_some() || pool.lost_blocks > 0 {
        observer.report(archive, Cause::DamagedArchive);
    }
    if appendix.transaction.completed_len.is_some() {
        observer.report(archive, Cause::Completed);
    }
    if let gap @ 1.. = appendix.descriptor.gap {
        observer.report(archive, Cause::PassedOver(gap));
    }
    if pool
        .chain
        .as_ref()
        .is_some_and(|it| it.is_nearly_finished())
    {
        observer.report(
            archive,
            Cause::Recoverable(appendix.transaction.original_len),
        );
    }
    if appendix.begins_protection {
        observer.report(archive, Cause::PartlyProtected(ledger.has_changes));
    }
    let healed = pool.chain.iter().flat_map(|it| it.healed());
    healed
        .filter(|it| !matches!(it.part, Part::Unfinished | Part::Stray))
        .collect()
}
