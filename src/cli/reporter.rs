//! Tells the user how work on a tree is going, and keeps the status that it has earned.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;

use super::failure::{self, Failure, Status};
use super::global::Global;
use super::progress::Progress;
use super::source::{NO_MATCH_HINT, NamedInput, UNFINISHED_HINT};
use super::{console, escape, size};
use crate::sys;
use crate::tree::{self, Cause, Observer, Outcome, Problem, Selection, Severity};

/// Security labels can be on every file, and so many warnings would bury the errors.
const WITHHELD_SHOWN: u64 = 10;

pub struct Reporter {
    pub progress: Progress,
    /// False if the bar is fed from elsewhere.
    drives_bar: bool,
    verbose: bool,
    status: Cell<Status>,
    errors: Cell<u64>,
    withheld: Cell<u64>,
    hints_given: RefCell<HashSet<&'static str>>,
}

impl Reporter {
    pub fn new(verb: &'static str, global: &Global) -> Self {
        Self {
            progress: Progress::new(verb, None),
            drives_bar: true,
            verbose: global.verbose,
            status: Cell::new(Status::Done),
            errors: Cell::new(0),
            withheld: Cell::new(0),
            hints_given: RefCell::default(),
        }
    }

    /// Leaves the bar to a hook.
    pub fn without_counting(self) -> Self {
        Self {
            drives_bar: false,
            ..self
        }
    }

    pub fn status(&self) -> Status {
        self.status.get()
    }

    /// Prints the closing line, which owns up to any errors, and returns the status.
    pub fn summarise(&self, done: &str, bytes: u64) -> Status {
        if let Some(more @ 1..) = self.withheld.get().checked_sub(WITHHELD_SHOWN) {
            let more = size::count(more, "more privileged attribute");
            console::warn(format_args!("withheld {more}; -v names them all"));
        }
        let pace = self.progress.finish(bytes);
        console::note(match self.errors.get() {
            0 => format!("{done} {pace}"),
            errors => format!(
                "{done} {pace}; INCOMPLETE: {} above",
                size::count(errors, "error")
            ),
        });
        self.status()
    }
}

impl Observer for Reporter {
    fn total(&self, bytes: u64) {
        if self.drives_bar {
            self.progress.set_total(bytes);
        }
    }

    fn advance(&self, bytes: u64) {
        if self.drives_bar {
            self.progress.advance(bytes);
        }
    }

    fn entry(&self, name: &[u8]) {
        if self.verbose {
            console::note(escape::name(name));
        }
    }

    fn problem(&self, Problem { path, cause }: Problem) {
        if matches!(cause, Cause::XattrWithheld(_))
            && !self.verbose
            && self.withheld.replace(self.withheld.get() + 1) >= WITHHELD_SHOWN
        {
            return;
        }
        let message = match &path[..] {
            [] => cause.to_string(),
            _ => format!("{}: {cause}", escape::name(&path)),
        };
        let hint = advice(&cause).filter(|hint| self.hints_given.borrow_mut().insert(hint));
        let status = match cause.severity() {
            Severity::Warning => return console::warn_with_hint(message, hint),
            Severity::Failed => Status::Failed,
            Severity::Lost => Status::Lost,
        };
        console::error(message, hint);
        self.errors.set(self.errors.get() + 1);
        self.status.set(self.status.get().max(status));
    }
}

/// Names each member that was taken for a glob, and then came down the pipe as a name.
pub fn report_misread(selection: &Selection) -> Status {
    let report = |member| {
        let message = format!("{}: {}", escape::name(member), Cause::Misread);
        console::error(message, advice(&Cause::Misread));
        Status::Failed
    };
    selection.misread().map(report).fold(Status::Done, Ord::max)
}

/// The message for an error in looking through `source` for the members.
pub fn selection_failure(source: NamedInput, error: tree::JobError) -> Failure {
    match error {
        tree::JobError::Archive(error) => source.failure(error),
        error => error.into(),
    }
}

fn advice(cause: &Cause) -> Option<&'static str> {
    Some(match cause {
        Cause::Exists => "--overwrite replaces files, and --skip-existing keeps them quietly",
        Cause::DeviceWithheld | Cause::SetIdWithheld | Cause::XattrWithheld(_) => {
            "add --privileged if you trust the archive"
        }
        Cause::Io { error, .. } | Cause::NoRoom { error, .. } => return failure::advice(error),
        Cause::NoMatch => NO_MATCH_HINT,
        Cause::Misread => "save the input to a file first",
        Cause::AfterDirectory => "convert from a file, without --salvage, to drop that directory",
        Cause::Unconfirmed | Cause::Disputed => "check such files before you rely on them",
        Cause::Unfinished(_) => UNFINISHED_HINT,
        Cause::StillLost | Cause::MayBeStale => "add it again, or remove it",
        Cause::DamagedArchive => {
            "`bsar verify` names what is lost, and `add --rehash` stores again what is still on disk"
        }
        Cause::PassedOver(_) => "they stay in the file until it is pruned",
        Cause::Outdated => "--overwrite replaces it",
        Cause::Owner { .. } | Cause::OwnerUnmapped(..) => "--no-same-owner leaves owners alone",
        _ => return None,
    })
}

/// For the errors that say all there is to say. A command that knows which archive or tar file is
/// meant words those itself.
impl From<tree::JobError> for Failure {
    fn from(error: tree::JobError) -> Self {
        match error {
            tree::JobError::Archive(error) => Self::new(error),
            tree::JobError::File {
                action,
                path,
                error,
            } => Self::io(action, &sys::bytes_path(&path), &error),
            tree::JobError::TarIo(error) => {
                Self::new("cannot convert the tar file").because_io(&error)
            }
            tree::JobError::Pattern { pattern, reason } => Self::usage(format_args!(
                "'{}' is not a valid glob",
                escape::name(&pattern)
            ))
            .because(reason),
            error => Self::new(error),
        }
    }
}

/// A job whose only failures were those of single entries, which its reporter has named, is done.
pub fn done_anyway(result: Result<Outcome, tree::JobError>) -> Result<Outcome, tree::JobError> {
    match result {
        Err(tree::JobError::Incomplete { outcome, .. }) => Ok(*outcome),
        result => result,
    }
}
