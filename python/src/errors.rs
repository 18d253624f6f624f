//! The library's errors as the exceptions of `bsar.errors`.

use std::io;

use bsar::Error;
use bsar::tree::TreeError;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::{PyErr, import_exception};

import_exception!(bsar.errors, BsarError);
import_exception!(bsar.errors, DamagedError);
import_exception!(bsar.errors, InvalidError);
import_exception!(bsar.errors, KeyNeededError);
import_exception!(bsar.errors, LimitError);
import_exception!(bsar.errors, NotArchiveError);
import_exception!(bsar.errors, NotEncryptedError);
import_exception!(bsar.errors, UnsupportedError);
import_exception!(bsar.errors, WrongKeyError);

/// What a Python file object has raised comes back as it was.
pub fn raised(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Io(error) => match error.raw_os_error() {
            Some(code) => PyOSError::new_err((code, without_code(&error))),
            None => error.into(),
        },
        error => typed(&error, error.to_string()),
    }
}

pub fn without_code(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).into()
}

pub fn raised_by_tree(error: &TreeError) -> PyErr {
    match (error.io_kind(), error.archive_error()) {
        (Some(kind), _) => io::Error::new(kind, error.to_string()).into(),
        (None, Some(cause)) => typed(cause, error.to_string()),
        (None, None) => BsarError::new_err(error.to_string()),
    }
}

fn typed(error: &Error, text: String) -> PyErr {
    match error {
        _ if error.is_damage() => DamagedError::new_err(text),
        Error::NotArchive { .. } => NotArchiveError::new_err(text),
        Error::Unsupported { .. } => UnsupportedError::new_err(text),
        Error::Invalid { .. } => InvalidError::new_err(text),
        Error::Limit { limit: None, .. } => PyMemoryError::new_err(text),
        Error::Limit { .. } => LimitError::new_err(text),
        Error::KeyNeeded { .. } => KeyNeededError::new_err(text),
        Error::WrongKey { .. } => WrongKeyError::new_err(text),
        Error::NotEncrypted => NotEncryptedError::new_err(text),
        Error::Refused { .. } => PyValueError::new_err(text),
        _ => BsarError::new_err(text),
    }
}
