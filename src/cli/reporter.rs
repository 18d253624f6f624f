//! Tells the user how work on a tree is going, and keeps the status that it has earned.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use super::failure::{self, Failure, Status};
use super::global::Global;
use super::progress::Progress;
use super::source::{NO_MATCH_HINT, NamedInput, UNFINISHED_HINT};
use super::{console, escape, size};
use crate::sys;
use crate::tree::{self, Cause, Observer, Outcome, Problem, Selection, Severity};

/// Security labels can be on every file, and so many warnings would bury the errors.
const WITHHELD_SHOWN: u64 = 10;

/// So many problems of one kind are shown, if they are folded.
const ALIKE_SHOWN: u64 = 5;

pub struct Reporter {
    pub progress: Progress,
    verbose: bool,
    status: Cell<Status>,
    errors: Cell<u64>,
    withheld: Cell<u64>,
    /// How often each cause has come, and how grave it is. `None` if each problem is to be shown.
    alike: Option<RefCell<BTreeMap<String, (u64, Severity)>>>,
    hints: RefCell<Vec<String>>,
    /// A member, and what to say if it matches nothing.
    pub hint_for_member: Option<(Vec<u8>, String)>,
}

impl Reporter {
    pub fn new(verb: &'static str, global: &Global) -> Self {
        Self {
            progress: Progress::new(verb, None),
            verbose: global.verbose,
            status: Cell::new(Status::Done),
            errors: Cell::new(0),
            withheld: Cell::new(0),
            alike: None,
            hints: RefCell::default(),
            hint_for_member: None,
        }
    }

    /// For a job that can be repeated with `-v`. It shows only the first few problems of a kind, unless
    /// they are damage, and gives its hints at the end.
    pub fn folding(self) -> Self {
        Self {
            alike: Some(RefCell::default()),
            ..self
        }
    }

    fn is_folded(&self, cause: &Cause) -> bool {
        let is_damage = cause.severity() == Severity::Lost
            || matches!(cause, Cause::Disputed | Cause::Unconfirmed);
        let Some(alike) = self.alike.as_ref().filter(|_| !self.verbose && !is_damage) else {
            return false;
        };
        if matches!(cause, Cause::XattrWithheld(_)) {
            return self.withheld.replace(self.withheld.get() + 1) >= WITHHELD_SHOWN;
        }
        let mut alike = alike.borrow_mut();
        let (count, _) = alike
            .entry(cause.to_string())
            .or_insert((0, cause.severity()));
        *count += 1;
        *count > ALIKE_SHOWN
    }

    /// Says what was folded, then the `summary`, and then the hints that were held back.
    pub fn conclude(&self, summary: Option<String>) {
        if let Some(more @ 1..) = self.withheld.get().checked_sub(WITHHELD_SHOWN) {
            let more = size::count(more, "more privileged attribute");
            console::warn(format_args!("withheld {more}; -v names them all"));
        }
        for (cause, (count, severity)) in self.alike.iter().flat_map(RefCell::take) {
            if let Some(more @ 1..) = count.checked_sub(ALIKE_SHOWN) {
                let message = format!("{} more: {cause}; -v names them all", size::grouped(more));
                match severity {
                    Severity::Warning => console::warn(message),
                    _ => console::error(message, None),
                }
            }
        }
        summary.into_iter().for_each(console::note);
        if self.alike.is_some() {
            self.hints.take().iter().for_each(|it| console::hint(it));
        }
    }

    pub fn status(&self) -> Status {
        self.status.get()
    }

    /// Prints the closing line, which owns up to any errors, and returns the status.
    pub fn summarise(&self, done: &str, bytes: u64) -> Status {
        let pace = self.progress.finish(bytes);
        let summary = match self.errors.get() {
            0 => format!("{done} {pace}"),
            errors => format!(
                "{done} {pace}; INCOMPLETE: {} above",
                size::count(errors, "error")
            ),
        };
        self.conclude(Some(summary));
        self.status()
    }
}

impl Observer for Reporter {
    fn total(&self, bytes: u64) {
        self.progress.set_total(bytes);
    }

    fn advance(&self, bytes: u64) {
        self.progress.advance(bytes);
    }

    fn entry(&self, name: &[u8]) {
        if self.verbose {
            console::note(escape::name(name));
        }
    }

    fn problem(&self, Problem { path, cause }: Problem) {
        let status = match cause.severity() {
            Severity::Warning => Status::Done,
            Severity::Failed => Status::Failed,
            Severity::Lost => Status::Lost,
        };
        self.errors
            .set(self.errors.get() + u64::from(status != Status::Done));
        self.status.set(self.status.get().max(status));
        if self.is_folded(&cause) {
            return;
        }
        let message = match &path[..] {
            [] => cause.to_string(),
            _ => format!("{}: {cause}", escape::name(&path)),
        };
        let special = (self.hint_for_member.as_ref())
            .filter(|it| it.0 == path && matches!(cause, Cause::NoMatch));
        let hint = special.map(|it| &*it.1).or(advice(&cause));
        let hint = hint.filter(|hint| !self.hints.borrow().iter().any(|it| it == hint));
        self.hints.borrow_mut().extend(hint.map(Into::into));
        let hint = hint.filter(|_| self.alike.is_none());
        match status {
            Status::Done => console::warn_with_hint(message, hint),
            _ => console::error(message, hint),
        }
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
        Cause::Exists => "-f or --overwrite replaces files, and --skip-existing keeps them quietly",
        Cause::DeviceWithheld | Cause::SetIdWithheld | Cause::XattrWithheld(_) => {
            "add --privileged if you trust the archive"
        }
        Cause::Io { error, .. } | Cause::NoRoom { error, .. } => return failure::advice(error),
        Cause::CodePage(_) => "if that is wrong, give the right one with --code-page",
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
            tree::JobError::ConvertIo(error) => {
                Self::new("cannot convert the file").because_io(&error)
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
