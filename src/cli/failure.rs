//! Exit statuses, and messages that say what failed, why, and what to try.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::{console, escape};
use crate::sys;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// How a command ended. The order is that of gravity, so `max` combines two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done,
    Repairable,
    Failed,
    Usage,
    Lost,
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Self::Done => 0,
            Self::Failed => 1,
            Self::Usage => 2,
            Self::Repairable => 3,
            Self::Lost => 4,
        }
    }
}

/// Why a command, or a part of one, could not go on.
#[derive(Clone, Debug)]
pub struct Failure {
    status: Status,
    what: String,
    why: Option<String>,
    hint: Option<String>,
}

impl Failure {
    pub fn new(what: impl Display) -> Self {
        Self {
            status: Status::Failed,
            what: what.to_string(),
            why: None,
            hint: None,
        }
    }

    pub fn usage(what: impl Display) -> Self {
        Self::new(what).with_status(Status::Usage)
    }

    /// "cannot `verb` `path`", with the system's reason.
    pub fn io(verb: &str, path: &Path, error: &io::Error) -> Self {
        Self::new(format_args!("cannot {verb} {}", escape::path(path))).because_io(error)
    }

    /// A failed write of a listing or a file's content. A reader that has seen enough, as `head`
    /// does, is no fault: the command stops without a word.
    pub fn stdout(error: io::Error) -> Self {
        let failure = Self::new("cannot write to standard output").because_io(&error);
        match error.kind() {
            ErrorKind::BrokenPipe => failure.with_status(Status::Done),
            _ => failure,
        }
    }

    pub fn because(mut self, why: impl Display) -> Self {
        self.why = Some(why.to_string());
        self
    }

    /// Gives the system's reason, and the advice that goes with it.
    pub fn because_io(mut self, error: &io::Error) -> Self {
        self.hint = self.hint.or_else(|| advice(error).map(str::to_owned));
        self.because(describe(error))
    }

    /// Says which entry was being handled.
    pub fn within(mut self, entry: &[u8]) -> Self {
        self.what = format!("{}: {}", escape::name(entry), self.what);
        self
    }

    pub fn hint(mut self, hint: impl Display) -> Self {
        self.hint = Some(hint.to_string());
        self
    }

    pub fn without_hint(self) -> Self {
        Self { hint: None, ..self }
    }

    pub fn status(&self) -> Status {
        self.status
    }

    pub fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }

    /// Prints the message, and returns the status that it calls for.
    pub fn report(&self) -> Status {
        if self.status != Status::Done {
            console::error(self, self.hint.as_deref());
        }
        self.status
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.why {
            Some(why) => write!(f, "{}: {why}", self.what),
            None => f.write_str(&self.what),
        }
    }
}

/// The system's text for an error, fit for the middle of a sentence.
pub fn describe(error: &io::Error) -> String {
    if sys::is_lost_mapping(error) {
        return "the archive was truncated while in use".into();
    }
    let mut text = error.to_string();
    if let Some(number) = text.rfind(" (os error ") {
        text.truncate(number);
        if let Some(first) = text.get_mut(..1) {
            first.make_ascii_lowercase();
        }
    }
    text
}

/// What to try after an error, if its kind says.
pub fn advice(error: &io::Error) -> Option<&'static str> {
    Some(match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            "free some space, or write to another disk"
        }
        ErrorKind::FileTooLarge => {
            "raise the file size limit (ulimit -f), or use a file system that holds larger files"
        }
        ErrorKind::ResourceBusy => "try again when that is done",
        ErrorKind::OutOfMemory => "try fewer threads (-j) or a lower --memory",
        _ => return None,
    })
}
