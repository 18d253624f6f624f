//! Temporary files that have no name.

use std::fs::{File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::Path;

/// Creates a file that only this process can reach, and that vanishes with it.
pub(super) fn create(directory: &Path) -> io::Result<File> {
    let path = directory.join(format!(".bsar-{:016x}", RandomState::new().hash_one(0)));
    let mut options = OpenOptions::new();
    options.read(true).write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.open(&path).map_err(|it| blame(directory, it))?;
    std::fs::remove_file(&path).map_err(|it| blame(directory, it))?;
    Ok(file)
}

/// Says that an error is about the temporary file, and not about the archive.
pub(super) fn blame(directory: &Path, error: io::Error) -> io::Error {
    let message = format!("a temporary file in {}: {error}", directory.display());
    io::Error::new(error.kind(), message)
}
