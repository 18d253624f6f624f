//! Reading and setting a file's owner, mode, time and extended attributes.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};

use rustix::fs::{self, AtFlags, Gid, Mode, OFlags, Timespec, Timestamps, Uid, XattrFlags};
use rustix::io::Errno;

use super::{Dir, FileType, Links, Stat};

/// A file whose attributes are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Handle<'a> {
    Open(&'a File),
    /// A symlink, FIFO or device: opening it would follow it, hang, or act on hardware.
    Named(&'a Dir, &'a [u8]),
}

/// The calls for extended attributes take no directory handle; this path stands in for one.
fn path_through_proc(dir: &Dir, name: &[u8]) -> Vec<u8> {
    let dir = format!("/proc/self/fd/{}/", dir.as_fd().as_raw_fd());
    [dir.as_bytes(), name].concat()
}

/// Gives `read` ever more room until it has enough. Most files need only the first call.
fn read_sized(read: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> Result<Vec<u8>, Errno> {
    const MOST: usize = 16 << 20;
    let mut first = [0; 256];
    match read(&mut first) {
        Err(Errno::RANGE) => {}
        len => return Ok(first[..len?.min(first.len())].to_vec()),
    }
    let mut bytes = vec![0; 4096];
    loop {
        match read(&mut bytes) {
            Err(Errno::RANGE) if bytes.len() < MOST => bytes.resize(bytes.len() * 16, 0),
            len => {
                bytes.truncate(len?);
                return Ok(bytes);
            }
        }
    }
}

impl Handle<'_> {
    pub(crate) fn stat(self) -> io::Result<Stat> {
        match self {
            Self::Open(file) => Stat::of(file),
            Self::Named(dir, name) => dir.stat(name, Links::Keep),
        }
    }

    pub(crate) fn set_owner(self, uid: u32, gid: u32) -> io::Result<()> {
        // To the system, this number means "leave it as it is".
        if uid == u32::MAX || gid == u32::MAX {
            return Err(Errno::INVAL.into());
        }
        let (uid, gid) = (Some(Uid::from_raw(uid)), Some(Gid::from_raw(gid)));
        Ok(match self {
            Self::Open(file) => fs::fchown(file, uid, gid),
            Self::Named(dir, name) => fs::chownat(dir, name, uid, gid, AtFlags::SYMLINK_NOFOLLOW),
        }?)
    }

    pub(crate) fn set_mode(self, mode: u32) -> io::Result<()> {
        let mode = Mode::from_raw_mode(mode as _);
        match self {
            Self::Open(file) => Ok(fs::fchmod(file, mode)?),
            Self::Named(dir, name) => set_mode_without_following(dir, name, mode),
        }
    }

    pub(crate) fn set_mtime(self, (seconds, nanoseconds): (i64, u32)) -> io::Result<()> {
        let times = Timestamps {
            last_access: Timespec {
                tv_sec: 0,
                tv_nsec: fs::UTIME_OMIT,
            },
            last_modification: Timespec {
                tv_sec: seconds,
                tv_nsec: nanoseconds as _,
            },
        };
        Ok(match self {
            Self::Open(file) => fs::futimens(file, &times),
            Self::Named(dir, name) => fs::utimensat(dir, name, &times, AtFlags::SYMLINK_NOFOLLOW),
        }?)
    }

    /// Every extended attribute that this user can see, as names and values, in order of name.
    pub(crate) fn xattrs(self) -> io::Result<Vec<(Vec<u8>, Vec<u8>)>> {
        let names = match read_sized(|buffer| match self {
            Self::Open(file) => fs::flistxattr(file, buffer),
            Self::Named(dir, name) => fs::llistxattr(path_through_proc(dir, name), buffer),
        }) {
            // The file system has no attributes, or there is no /proc to reach them through.
            Err(Errno::NOTSUP | Errno::NOSYS | Errno::NOENT) => return Ok(Vec::new()),
            names => names?,
        };
        let mut xattrs = Vec::new();
        for key in names.split(|&byte| byte == 0).filter(|key| !key.is_empty()) {
            match read_sized(|buffer| match self {
                Self::Open(file) => fs::fgetxattr(file, key, buffer),
                Self::Named(dir, name) => fs::lgetxattr(path_through_proc(dir, name), key, buffer),
            }) {
                Err(Errno::NODATA) => {}
                value => xattrs.push((key.to_vec(), value?)),
            }
        }
        xattrs.sort_unstable();
        Ok(xattrs)
    }

    pub(crate) fn set_xattr(self, key: &[u8], value: &[u8]) -> io::Result<()> {
        let flags = XattrFlags::empty();
        Ok(match self {
            Self::Open(file) => fs::fsetxattr(file, key, value, flags),
            Self::Named(dir, name) => {
                fs::lsetxattr(path_through_proc(dir, name), key, value, flags)
            }
        }?)
    }

    /// Removes an extended attribute, if the file has it.
    pub(crate) fn remove_xattr(self, key: &[u8]) -> io::Result<()> {
        match match self {
            Self::Open(file) => fs::fremovexattr(file, key),
            Self::Named(dir, name) => fs::lremovexattr(path_through_proc(dir, name), key),
        } {
            Err(Errno::NODATA | Errno::NOTSUP) => Ok(()),
            removed => Ok(removed?),
        }
    }
}

/// Linux's `fchmodat` follows a symlink, so the file is pinned by a handle and checked first.
#[cfg(target_os = "linux")]
fn set_mode_without_following(dir: &Dir, name: &[u8], mode: Mode) -> io::Result<()> {
    let flags = OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    let pinned = fs::openat(dir, name, flags, Mode::empty())?;
    if Stat::from(fs::fstat(&pinned)?).file_type == FileType::Symlink {
        return Err(Errno::LOOP.into());
    }
    match fs::chmod(format!("/proc/self/fd/{}", pinned.as_raw_fd()), mode) {
        // A rescue system or a chroot may have no /proc.
        Err(Errno::NOENT) => Ok(fs::chmodat(dir, name, mode, AtFlags::empty())?),
        changed => Ok(changed?),
    }
}

#[cfg(not(target_os = "linux"))]
fn set_mode_without_following(dir: &Dir, name: &[u8], mode: Mode) -> io::Result<()> {
    Ok(fs::chmodat(dir, name, mode, AtFlags::SYMLINK_NOFOLLOW)?)
}
