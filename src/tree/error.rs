//! What can go wrong with a whole job.

use std::io;
use std::path::{Path, PathBuf};

use super::outcome::Outcome;
use super::output::OutputError;
use super::printed;
use super::problem::Reason;
use crate::sys;

/// Why a tree is not, or not wholly, packed or restored. It displays as a line for a person, with
/// control characters escaped.
#[derive(Debug, thiserror::Error)]
#[error("{}", printed::line(&.0.to_string()))]
pub struct TreeError(pub(crate) JobError);

impl TreeError {
    /// What was done, if the call got to its end and only some entries failed. The
    /// [`Observer`](super::Observer) has heard of each.
    pub fn outcome(&self) -> Option<&Outcome> {
        match &self.0 {
            JobError::Incomplete { outcome, .. } => Some(outcome),
            _ => None,
        }
    }

    /// The system's reason, if a file was the cause. It is `AlreadyExists` for a file that is in the
    /// way of the archive.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io_kind()
    }

    /// The reader's own error, if the archive is the cause; or the writer's, for a bad option.
    pub fn archive_error(&self) -> Option<&crate::Error> {
        match &self.0 {
            JobError::Archive(error) => Some(error),
            _ => None,
        }
    }
}

impl From<crate::Error> for TreeError {
    fn from(error: crate::Error) -> Self {
        Self(error.into())
    }
}

impl From<JobError> for TreeError {
    fn from(error: JobError) -> Self {
        Self(error)
    }
}

/// The cases of a [`TreeError`], which the command words for itself.
#[derive(Debug, thiserror::Error)]
pub(crate) enum JobError {
    /// From the archive being read or written.
    #[error("{0}")]
    Archive(crate::Error),
    #[error("an encrypted archive cannot be reproducible: no two are alike")]
    Irreproducible,
    #[error("cannot {action} {}: {}", printed::name(path), Reason(error))]
    File {
        action: &'static str,
        path: Vec<u8>,
        error: io::Error,
    },
    #[error("cannot write {}: {}", .0.display(), .1)]
    Output(PathBuf, OutputError),
    /// With the first reason why, if an entry failed.
    #[error("there is nothing to pack{}", .0.as_ref().map_or(String::new(), |it| format!(": {it}")))]
    NothingToPack(Option<String>),
    /// Because of this, an old archive is not replaced by a lesser one.
    #[error("{0}; the old archive is unchanged")]
    Unchanged(Box<JobError>),
    #[error("it ends in an unfinished generation, which may be what is left of a finished one")]
    Unfinished,
    /// The file of another format could not be read, or written.
    #[error("cannot convert the file: {}", Reason(.0))]
    ConvertIo(io::Error),
    /// The file to convert is cut, garbled, or of another kind. `reason` is a whole clause.
    #[error("{reason}{}", if *offset > 0 { format!(" (at byte {offset})") } else { String::new() })]
    BadInput { offset: u64, reason: String },
    /// An exclusion names nothing, and is no valid glob: wrong usage.
    #[error("'{}' is not a valid glob: {reason}", printed::name(pattern))]
    Pattern { pattern: Vec<u8>, reason: String },
    /// The job got to its end, but some entries failed.
    #[error("{first}{}", if *others > 0 { format!(" (and {others} more)") } else { String::new() })]
    Incomplete {
        first: String,
        others: u64,
        outcome: Box<Outcome>,
    },
}

impl JobError {
    fn io_kind(&self) -> Option<io::ErrorKind> {
        use OutputError::{Exists, Io, NotArchive, Taken};
        match self {
            Self::Archive(crate::Error::Io(error))
            | Self::File { error, .. }
            | Self::Output(_, Io(error)) => Some(error.kind()),
            Self::Output(_, Exists | NotArchive | Taken) => Some(io::ErrorKind::AlreadyExists),
            Self::Unchanged(cause) => cause.io_kind(),
            _ => None,
        }
    }

    pub(crate) fn file(action: &'static str, path: &[u8], error: io::Error) -> Self {
        let path = path.to_vec();
        Self::File {
            action,
            path,
            error,
        }
    }

    /// For `map_err`: a failure of a scratch file in `folder`.
    pub(crate) fn scratch(folder: &Path) -> impl Fn(io::Error) -> Self + Copy + '_ {
        |error| Self::file("use a temporary file in", &sys::path_bytes(folder), error)
    }

    pub(crate) fn opening(dir: &Path, error: io::Error) -> Self {
        Self::file("open the directory", &sys::path_bytes(dir), error)
    }
}

impl From<crate::Error> for JobError {
    fn from(error: crate::Error) -> Self {
        Self::Archive(error)
    }
}
