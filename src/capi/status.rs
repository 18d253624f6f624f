//! Turns errors and panics into a status, and keeps their text.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};

use crate::Error;

/// `bsar_status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub(super) enum Status {
    Ok = 0,
    Argument = 1,
    Io = 2,
    NotArchive = 3,
    Unsupported = 4,
    Damaged = 5,
    Invalid = 6,
    Limit = 7,
    Internal = 8,
}

pub(super) struct Failure {
    status: Status,
    text: String,
}

impl Failure {
    pub(super) fn new(status: Status, text: impl Into<String>) -> Self {
        let text = text.into();
        Self { status, text }
    }

    pub(super) fn argument(text: impl Into<String>) -> Self {
        Self::new(Status::Argument, text)
    }

    pub(super) fn null(name: &str) -> Self {
        Self::argument(format!("`{name}` is null"))
    }

    /// Names the file or the entry that failed.
    pub(super) fn about(self, name: impl Display) -> Self {
        Self::new(self.status, format!("{name}: {}", self.text))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Io(_) | Error::Source(_) => Status::Io,
            Error::NotArchive { .. } => Status::NotArchive,
            Error::Unsupported { .. } => Status::Unsupported,
            Error::Cut { .. } | Error::Damaged { .. } => Status::Damaged,
            Error::Invalid { .. } => Status::Invalid,
            Error::Limit { .. } => Status::Limit,
            Error::Refused { .. } => Status::Argument,
        };
        Self::new(status, error.to_string())
    }
}

thread_local! {
    static LAST_TEXT: RefCell<CString> = RefCell::default();
}

/// Runs the body of a C function, and lets no panic out of it.
pub(super) fn guard(body: impl FnOnce() -> Result<(), Failure>) -> Status {
    let failure = match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Status::Ok,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let text = owned.or(panic.downcast_ref::<&str>().copied());
            Failure::new(Status::Internal, text.unwrap_or("no reason")).about("internal error")
        }
    };
    let text = CString::new(failure.text.replace('\0', "\\0")).unwrap_or_default();
    // A thread that is ending may have nowhere left to keep the text.
    let _ = LAST_TEXT.try_with(|last| last.replace(text));
    failure.status
}

pub(super) fn last_text() -> *const c_char {
    let last = LAST_TEXT.try_with(|last| last.borrow().as_ptr());
    last.unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_with_its_text() {
        assert_eq!(guard(|| panic!("broken\0{}", 1)), Status::Internal);
        assert_eq!(guard(|| Ok(())), Status::Ok);
        LAST_TEXT.with_borrow(|text| assert_eq!(&**text, c"internal error: broken\\01"));
    }
}
