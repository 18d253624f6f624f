//! Changing an archive that exists: by a new generation, or by dropping old ones.

pub(super) mod existing;
pub(super) mod mirror;
mod prune;

use std::ffi::{OsStr, OsString};
use std::path::Path;

use super::observer::Watchdog;
use super::pack::NewArchive;
use super::{JobError, Observer, Outcome, PackOptions, Selection, TreeError};
use crate::WriteOptions;
pub(crate) use prune::Pruner;
pub use prune::prune;

/// Adds a generation to an archive, which is created if need be.
///
/// At and below each of `paths`, the generation mirrors the disk, deletions included. All else
/// carries over, and so does whatever cannot be read. Content that the archive holds is not stored
/// again, and a file whose size and times are unchanged is not even read, unless the options say
/// [so](PackOptions::rehash). If nothing has changed, nothing is written, and the outcome has no
/// [`generation`](Outcome::generation).
///
/// # Errors
/// As for [`pack`](super::pack()). After any error without an [`outcome`](TreeError::outcome), the
/// archive is as it was. If another writer has it, the [kind](TreeError::io_kind) is `ResourceBusy`.
pub fn add(
    archive: impl AsRef<Path>,
    paths: &[impl AsRef<Path>],
    options: &PackOptions,
    observer: &dyn Observer,
) -> Result<Outcome, TreeError> {
    let mut options = options.clone();
    options.adds = true;
    super::pack(archive, paths, &options, observer)
}

/// Adds a generation without some members: paths, directories or globs. The earlier generations
/// keep them, until those are [pruned](prune()).
///
/// # Errors
/// If a member matches nothing, the others are still removed, and the error has that
/// [`outcome`](TreeError::outcome).
pub fn remove(
    archive: impl AsRef<Path>,
    members: &[impl AsRef<OsStr>],
    options: &WriteOptions,
    observer: &dyn Observer,
) -> Result<Outcome, TreeError> {
    let members = Vec::from_iter(members.iter().map(|it| it.as_ref().to_owned()));
    let options = PackOptions::new().write(options.clone());
    Ok(remove_with(archive.as_ref(), &members, &options, observer)?)
}

pub(crate) fn remove_with(
    archive: &Path,
    members: &[OsString],
    options: &PackOptions,
    observer: &dyn Observer,
) -> Result<Outcome, JobError> {
    let (selection, watchdog) = (Selection::of(members)?, Watchdog::new(observer));
    let observer: &dyn Observer = &watchdog;
    NewArchive::existing(archive, options)?.write(Some(0), &watchdog, |writer| {
        let Some(ledger) = writer.generation().map(|it| &mut it.ledger) else {
            return Ok(());
        };
        selection.settle_among(ledger.old_entries().cloned())?;
        ledger.remove_untouched(|entry| {
            let is_member = !members.is_empty() && selection.matches(entry.name());
            if is_member {
                observer.entry(entry.name());
            }
            is_member
        });
        selection.report(observer)
    })
}
