//! Turns errors and panics into a status, and keeps their text.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};

use crate::Error;

/// `bsar_status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub(super) enum CallStatus {
    Ok = 0,
    Argument = 1,
    Io = 2,
    NotArchive = 3,
    Unsupported = 4,
    Damaged = 5,
    Invalid = 6,
    Limit = 7,
    Internal = 8,
    KeyNeeded = 9,
    WrongKey = 10,
    NotEncrypted = 11,
}

pub(super) struct CallError {
    status: CallStatus,
    text: String,
}

impl CallError {
    pub(super) fn new(status: CallStatus, text: impl Into<String>) -> Self {
        let text = text.into();
        Self { status, text }
    }

    pub(super) fn argument(text: impl Into<String>) -> Self {
        Self::new(CallStatus::Argument, text)
    }

    pub(super) fn null(name: &str) -> Self {
        Self::argument(format!("`{name}` is null"))
    }

    /// Names the file or the entry that failed.
    pub(super) fn about(self, name: impl Display) -> Self {
        Self::new(self.status, format!("{name}: {}", self.text))
    }
}

impl From<Error> for CallError {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Io(_) | Error::Source(_) => CallStatus::Io,
            Error::NotArchive { .. } => CallStatus::NotArchive,
            Error::Unsupported { .. } => CallStatus::Unsupported,
            Error::Cut { .. } | Error::Damaged { .. } => CallStatus::Damaged,
            Error::Invalid { .. } => CallStatus::Invalid,
            Error::Limit { .. } => CallStatus::Limit,
            Error::KeyNeeded { .. } => CallStatus::KeyNeeded,
            Error::WrongKey { .. } => CallStatus::WrongKey,
            Error::NotEncrypted => CallStatus::NotEncrypted,
            Error::Refused { .. } => CallStatus::Argument,
        };
        Self::new(status, error.to_string())
    }
}

thread_local! {
    static LAST_TEXT: RefCell<CString> = RefCell::default();
}

/// Runs the body of a C function, and lets no panic out of it.
pub(super) fn guard(body: impl FnOnce() -> Result<(), CallError>) -> CallStatus {
    let failure = match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return CallStatus::Ok,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let text = owned.or(panic.downcast_ref::<&str>().copied());
            CallError::new(CallStatus::Internal, text.unwrap_or("no reason"))
                .about("internal error")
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
        assert_eq!(guard(|| panic!("broken\0{}", 1)), CallStatus::Internal);
        assert_eq!(guard(|| Ok(())), CallStatus::Ok);
        LAST_TEXT.with_borrow(|text| assert_eq!(&**text, c"internal error: broken\\01"));
    }
}
