//! Making what was written survive a power cut.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustix::io::Errno;

use super::{Dir, FileType, Links, Stat};
use crate::sys::durable::sync_all;

/// Syncs an open directory, unless its file system has no way to.
fn sync_names(dir: &File) -> io::Result<()> {
    let is_unsupported = |error: &io::Error| {
        let errno = Errno::from_io_error(error);
        matches!(errno, Some(Errno::INVAL | Errno::NOTSUP))
    };
    match sync_all(dir) {
        Err(error) if is_unsupported(&error) => Ok(()),
        synced => synced,
    }
}

/// Syncs all that is on the file system of `file`.
#[cfg(target_os = "linux")]
fn sync_file_system(file: &File) -> io::Result<()> {
    Ok(rustix::fs::syncfs(file)?)
}

#[cfg(not(target_os = "linux"))]
fn sync_file_system(file: &File) -> io::Result<()> {
    rustix::fs::sync();
    sync_names(file)
}

#[cfg(not(target_vendor = "apple"))]
fn path_of(file: &File) -> Option<PathBuf> {
    use std::os::fd::AsRawFd;
    std::fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd())).ok()
}

#[cfg(target_vendor = "apple")]
fn path_of(file: &File) -> Option<PathBuf> {
    Some(super::bytes_path(rustix::fs::getpath(file).ok()?.as_bytes()).into())
}

/// Syncs what the caller opened for this process, if that is on a disk. A shell's `>` may have
/// made the file only now, so its directory is synced too where the system tells which that is.
pub(crate) fn sync_inherited(file: &File) -> io::Result<()> {
    let stat = Stat::of(file)?;
    if !matches!(stat.file_type, FileType::File | FileType::BlockDevice) {
        return Ok(());
    }
    sync_all(file)?;
    match path_of(file)
        .filter(|it| stat.id.is_at(it))
        .as_deref()
        .and_then(Path::parent)
    {
        Some(dir) if stat.file_type == FileType::File => Dir::open(dir)?.sync_name_of(file),
        _ => Ok(()),
    }
}

impl Dir {
    /// Syncs the new name that `file` has in this directory.
    pub(crate) fn sync_name_of(&self, file: &File) -> io::Result<()> {
        match self.open_directory(b".", Links::Keep) {
            // A drop box cannot be opened.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => sync_file_system(file),
            dir => sync_names(&dir?),
        }
    }

    /// Syncs the names in this directory.
    pub(crate) fn sync(&self) -> io::Result<()> {
        self.sync_with(sync_names)
    }

    /// Syncs all that is on this directory's file system.
    pub(crate) fn sync_file_system(&self) -> io::Result<()> {
        self.sync_with(sync_file_system)
    }

    /// Syncs what has this name. All but a regular file are safe once their directory is.
    pub(crate) fn sync_entry(&self, name: &[u8]) -> io::Result<()> {
        if self.stat(name, Links::Keep)?.file_type != FileType::File {
            return self.sync();
        }
        match self.open_file(name, Links::Keep) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => self.sync_file_system(),
            file => sync_all(&file?),
        }
    }

    /// Whether [`Self::sync_file_system`] is as good as syncing each file. A FUSE or 9P server
    /// never hears of it.
    #[cfg(target_os = "linux")]
    pub(crate) fn syncs_as_a_whole(&self) -> bool {
        const FUSE: u32 = 0x6573_5546;
        const NINE_P: u32 = 0x0102_1997;
        rustix::fs::fstatfs(self).is_ok_and(|it| !matches!(it.f_type as u32, FUSE | NINE_P))
    }

    #[cfg(not(target_os = "linux"))]
    pub(crate) fn syncs_as_a_whole(&self) -> bool {
        false
    }

    fn sync_with(&self, sync: fn(&File) -> io::Result<()>) -> io::Result<()> {
        match self.open_directory(b".", Links::Keep) {
            // A drop box cannot be opened, which leaves only the call that needs no handle.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                rustix::fs::sync();
                Ok(())
            }
            dir => sync(&dir?),
        }
    }
}
