//! The commands for generations.

pub mod add;
pub mod diff;
pub mod history;
pub mod prune;
pub mod remove;
mod retention;

use std::path::Path;

use super::failure::{Failure, Result};
use super::output::Target;
use super::size;
use super::source::NamedInput;
use crate::Entry;
use crate::read::generations::Change;
use crate::tree::output::OutputError;
use crate::tree::{JobError, Outcome};

/// The archive of a command that changes it.
fn changeable(archive: &Path) -> Result<Target<'_>> {
    let target = Target::archive(archive, false);
    if NamedInput(archive).is_url() {
        return Err(
            Failure::usage("an archive behind a URL cannot be changed").hint("name its file")
        );
    }
    match target.is_stdout() {
        true => Err(Failure::usage("an archive on a pipe cannot be changed").hint("name its file")),
        false => Ok(target),
    }
}

/// The message for an error that is the archive's, or else the error.
fn failure(archive: &Path, error: JobError) -> Result<Failure, JobError> {
    let source = NamedInput(archive);
    let unchanged = || Failure::new(format_args!("cannot change {}", source.name()));
    Ok(match error {
        JobError::Archive(crate::Error::Refused { reason }) => match reason.contains("repair") {
            true => unchanged().because(reason).hint(source.repair_hint()),
            false => unchanged().because(reason),
        },
        JobError::Archive(error @ crate::Error::NotEncrypted) => unchanged().because(error).hint(
            "only a new archive can be encrypted; if this one should be so, someone has replaced it",
        ),
        JobError::Archive(crate::Error::Io(error)) => unchanged().because_io(&error),
        JobError::Archive(error @ crate::Error::NotArchive { .. }) => unchanged()
            .because(error)
            .hint("the archive's name comes first"),
        JobError::Archive(error) => source.failure(error),
        JobError::Output(_, OutputError::Io(error)) => unchanged().because_io(&error),
        JobError::Output(_, error) => Target::archive(archive, false).failure(&error),
        JobError::Unfinished => unchanged().because(error).hint(
            "`bsar verify` says whether a repair can finish it; the next `bsar add` passes over it",
        ),
        error => return Err(error),
    })
}

/// The closing line of a command that may have added a generation.
fn summary(target: Target, outcome: &Outcome) -> String {
    let Some(it) = &outcome.generation else {
        return format!("Found nothing to change in {}", target.name());
    };
    let [added, changed, removed] = [it.added, it.changed, it.removed].map(size::grouped);
    format!(
        "Wrote generation {} of {} ({added} added, {changed} changed, {removed} removed; {})",
        it.number,
        target.name(),
        size::human(it.stored_size),
    )
}

/// The word for a change, and the later of its entries.
fn describe(change: &Change) -> Option<(&'static str, &Entry)> {
    match change {
        [None, Some(new)] => Some(("added", new)),
        [Some(_), Some(new)] => Some(("changed", new)),
        [old, None] => Some(("removed", old.as_ref()?)),
    }
}
