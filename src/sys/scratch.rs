//! Files that hold something for a while, and never get a name.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// Where they go unless the caller says.
pub(crate) fn scratch_directory() -> PathBuf {
    match cfg!(target_family = "wasm") {
        // The standard library would panic.
        true => "/tmp".into(),
        false => std::env::temp_dir(),
    }
}

/// A file in `directory` that only this process can reach, and that vanishes with it.
pub(crate) fn scratch_file(directory: &Path) -> io::Result<File> {
    tempfile::tempfile_in(directory)
}

/// Says that an error is about a scratch file, and not about the archive.
pub(crate) fn blame_scratch(directory: &Path, error: io::Error) -> io::Error {
    let message = format!("a temporary file in {}: {error}", directory.display());
    io::Error::new(error.kind(), message)
}
