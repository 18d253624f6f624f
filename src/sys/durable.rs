//! Syncing a file as far as the system can. On macOS the standard library asks for `F_FULLFSYNC`,
//! since `fsync` there leaves the bytes in the drive's cache.

use std::fs::File;
use std::io;

use super::os::sync_another_way;

pub(crate) fn sync_all(file: &File) -> io::Result<()> {
    file.sync_all()
        .or_else(|error| sync_another_way(file, error))
}

/// Like [`sync_all`], but it may leave out times and the like.
pub(crate) fn sync_data(file: &File) -> io::Result<()> {
    file.sync_data()
        .or_else(|error| sync_another_way(file, error))
}
