//! Why the work on an entry stopped, and whether the job goes on.

use std::io;

use super::{Cause, JobError, Observer};
use crate::sys;

/// Why the work on an entry stopped.
#[derive(Debug)]
pub(crate) enum Stop {
    Entry(Cause),
    Job(JobError),
    /// Whoever has taken the entry over will say what becomes of it.
    Postponed,
}

impl Stop {
    /// For `map_err`: a failure that costs only this entry.
    pub(crate) fn io(action: &'static str) -> impl Fn(io::Error) -> Self {
        move |error| Self::Entry(Cause::Io { action, error })
    }

    /// For where the job cannot go on without this entry.
    pub(crate) fn for_the_job(self) -> JobError {
        match self {
            Self::Job(error) => error,
            Self::Entry(Cause::Lost(error) | Cause::Archive(error)) => JobError::Archive(error),
            Self::Entry(cause) => JobError::Archive(io::Error::other(cause).into()),
            Self::Postponed => JobError::Archive(io::Error::other("an entry is left out").into()),
        }
    }

    /// Reports an entry's failure, or hands on the job's.
    pub(crate) fn report(self, path: &[u8], observer: &dyn Observer) -> Result<(), JobError> {
        match self {
            Self::Entry(Cause::Io { action, error }) if sys::is_fatal_for_writing(&error) => {
                return Err(JobError::file(action, path, error));
            }
            Self::Entry(cause) => observer.report(path, cause),
            Self::Job(error) => return Err(error),
            Self::Postponed => {}
        }
        Ok(())
    }
}

impl From<Cause> for Stop {
    fn from(cause: Cause) -> Self {
        Self::Entry(cause)
    }
}

impl From<JobError> for Stop {
    fn from(error: JobError) -> Self {
        Self::Job(error)
    }
}

/// An error of the writer.
impl From<crate::Error> for Stop {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Source(_) | crate::Error::Refused { .. } => Cause::Archive(error).into(),
            _ => Self::Job(error.into()),
        }
    }
}
