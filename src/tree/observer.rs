//! Who hears of progress and of problems.

use std::cell::{Cell, RefCell};

use super::error::JobError;
use super::outcome::Outcome;
use super::problem::{Cause, Problem, Severity};

/// Hears how the work is going, on the thread that made the call. `()` hears nothing.
#[allow(unused_variables)]
pub trait Observer {
    /// All calls of [`advance`](Self::advance) will add up to about this. Not called for a stream.
    fn total(&self, bytes: u64) {}
    /// So many more bytes are done.
    fn advance(&self, bytes: u64) {}
    /// An entry is done.
    fn entry(&self, name: &[u8]) {}
    /// Something is amiss with one entry.
    fn problem(&self, problem: Problem) {}
}

impl Observer for () {}

impl dyn Observer + '_ {
    pub(crate) fn report(&self, path: &[u8], cause: Cause) {
        let path = path.to_vec();
        self.problem(Problem { path, cause });
    }
}

/// Keeps the problems of a pass that may have to be done again.
#[derive(Default)]
pub(super) struct Deferred(RefCell<Vec<Problem>>);

impl Deferred {
    pub(super) fn is_empty(&self) -> bool {
        self.0.borrow().is_empty()
    }

    pub(super) fn pass_on(self, observer: &dyn Observer) {
        self.0
            .into_inner()
            .into_iter()
            .for_each(|it| observer.problem(it));
    }
}

impl Observer for Deferred {
    fn problem(&self, problem: Problem) {
        self.0.borrow_mut().push(problem);
    }
}

/// Passes all on, and remembers whether the job can still count as done.
pub(crate) struct Watchdog<'a> {
    observer: &'a dyn Observer,
    failures: Cell<u64>,
    first: RefCell<Option<String>>,
}

impl<'a> Watchdog<'a> {
    pub(crate) fn new(observer: &'a dyn Observer) -> Self {
        Self {
            observer,
            failures: Cell::new(0),
            first: RefCell::new(None),
        }
    }

    pub(crate) fn has_failures(&self) -> bool {
        self.failures.get() > 0
    }

    pub(super) fn nothing_to_pack(&self) -> JobError {
        JobError::NothingToPack(self.first.take())
    }

    pub(super) fn judge(&self, outcome: Outcome) -> Result<Outcome, JobError> {
        match self.first.take() {
            None => Ok(outcome),
            Some(first) => Err(JobError::Incomplete {
                first,
                others: self.failures.get() - 1,
                outcome: Box::new(outcome),
            }),
        }
    }
}

impl Observer for Watchdog<'_> {
    fn total(&self, bytes: u64) {
        self.observer.total(bytes);
    }

    fn advance(&self, bytes: u64) {
        self.observer.advance(bytes);
    }

    fn entry(&self, name: &[u8]) {
        self.observer.entry(name);
    }

    fn problem(&self, problem: Problem) {
        if problem.severity() != Severity::Warning {
            self.failures.set(self.failures.get() + 1);
            self.first
                .borrow_mut()
                .get_or_insert_with(|| problem.to_string());
        }
        self.observer.problem(problem);
    }
}
