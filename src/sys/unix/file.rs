//! File contents: finding holes, and files that have no name.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::IntoRawFd;
use std::os::unix::fs::FileExt;

use rustix::fs::{self, SeekFrom};
use rustix::io::Errno;

use super::Dir;

/// One `read` at an offset. It returns 0 only at the end of the file.
pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    loop {
        match file.read_at(buffer, offset) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => return read,
        }
    }
}

/// The first stretch of `from..size` that is not a hole. It is `size..size` if there is none.
pub(crate) fn next_data(file: &File, from: u64, size: u64) -> Range<u64> {
    match fs::seek(file, SeekFrom::Data(from)) {
        Ok(start) => {
            let start = start.clamp(from, size);
            match fs::seek(file, SeekFrom::Hole(start)) {
                Ok(end) if end > start => start..end.min(size),
                _ => start..size,
            }
        }
        Err(Errno::NXIO) => size..size,
        // A file system that cannot tell has its holes read as zeros.
        Err(_) => from..size,
    }
}

pub(crate) fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Whether `error` would strike every further file too, so that going on is pointless.
pub(crate) fn is_fatal_for_writing(error: &io::Error) -> bool {
    matches!(
        Errno::from_io_error(error),
        Some(Errno::NOSPC | Errno::DQUOT | Errno::ROFS)
    )
}

/// Network file systems report a failed write as late as this, and `drop` would not tell.
#[allow(unsafe_code)]
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was just taken from its only owner, and is not used again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(target_os = "linux")]
pub(crate) mod nameless {
    use std::os::fd::AsRawFd;
    use std::sync::LazyLock;
    use std::sync::atomic::{AtomicBool, Ordering};

    use rustix::fs::{AtFlags, Mode, OFlags};

    use super::*;

    static HAS_PROC: LazyLock<bool> = LazyLock::new(|| fs::stat("/proc/self/fd").is_ok());
    /// Before Linux 6.10, only root may link a descriptor without the detour through /proc.
    static NEEDS_PROC: AtomicBool = AtomicBool::new(false);

    pub(crate) fn create(dir: &Dir, mode: u32) -> Option<File> {
        // A mapping for writing needs read access too.
        let flags = OFlags::RDWR | OFlags::TMPFILE | OFlags::CLOEXEC;
        let open = || fs::openat(dir, c".", flags, Mode::from_raw_mode(mode)).ok();
        HAS_PROC.then(open).flatten().map(File::from)
    }

    pub(crate) fn link(file: &File, dir: &Dir, name: &[u8]) -> io::Result<()> {
        if !NEEDS_PROC.load(Ordering::Relaxed) {
            match fs::linkat(file, c"", dir, name, AtFlags::EMPTY_PATH) {
                Err(Errno::NOENT) => NEEDS_PROC.store(true, Ordering::Relaxed),
                linked => return Ok(linked?),
            }
        }
        let path = format!("/proc/self/fd/{}", file.as_raw_fd());
        let follow = AtFlags::SYMLINK_FOLLOW;
        Ok(fs::linkat(fs::CWD, path, dir, name, follow)?)
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) mod nameless {
    use super::*;

    pub(crate) fn create(_: &Dir, _: u32) -> Option<File> {
        None
    }

    pub(crate) fn link(_: &File, _: &Dir, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
