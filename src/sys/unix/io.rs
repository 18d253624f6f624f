//! Reading at an offset and syncing, on a disk that may be failing.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

/// One `read` at an offset.
pub(crate) fn read_once_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

/// Answers the `error` of a sync. On macOS, file servers refuse `F_FULLFSYNC` and take `fsync`. A
/// sync that has really failed is never tried again, as the next would report success.
pub(crate) fn sync_another_way(file: &File, error: io::Error) -> io::Result<()> {
    let is_refused = matches!(
        error.raw_os_error(),
        Some(libc::ENOTSUP | libc::ENOTTY | libc::EINVAL)
    );
    match cfg!(target_vendor = "apple") && is_refused {
        true => Ok(rustix::fs::fsync(file)?),
        false => Err(error),
    }
}

/// Whether a disk, or a file system with checksums, reports by this code bytes that it has lost.
pub(crate) fn is_media_error(code: i32) -> bool {
    #[cfg(target_os = "linux")]
    return [libc::EIO, libc::ENODATA, libc::EBADMSG, libc::EUCLEAN].contains(&code);
    #[cfg(not(target_os = "linux"))]
    return code == libc::EIO;
}

/// Makes the next read at `offset` ask the disk, and not the page cache.
#[cfg(target_os = "linux")]
pub(crate) fn forget_cached(file: &File, offset: u64) {
    /// The largest unit in which the cache holds a file. It drops only whole ones.
    const FOLIO: u64 = 2 << 20;
    let (start, len) = (offset - offset % FOLIO, std::num::NonZeroU64::new(FOLIO));
    let _ = rustix::fs::fadvise(file, start, len, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn forget_cached(_file: &File, _offset: u64) {}
