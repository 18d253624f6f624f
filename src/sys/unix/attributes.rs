//! Reading and setting a file's owner, mode, time and extended attributes.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use rustix::fs::{self, AtFlags, Gid, Mode, OFlags, Timespec, Timestamps, Uid, XattrFlags};
use rustix::io::Errno;

use super::{Dir, FileType, Links, Stat};

#[cfg(not(target_vendor = "apple"))]
const NO_SUCH_XATTR: Errno = Errno::NODATA;
#[cfg(target_vendor = "apple")]
const NO_SUCH_XATTR: Errno = Errno::NOATTR;

/// A file whose attributes are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Handle<'a> {
    Open(&'a File),
    /// A symlink, FIFO or device: opening it would follow it, hang, or act on hardware.
    Named(&'a Dir, &'a [u8]),
}

/// A file as the calls for extended attributes take it.
enum Target<'a> {
    Open(BorrowedFd<'a>),
    #[cfg_attr(target_vendor = "apple", allow(dead_code))]
    Path(&'a [u8]),
}

/// Gives `read` ever more room until it has some to spare: macOS cuts a resource fork to fit, and
/// does not say so. Most files need only the first call.
fn read_sized(read: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> Result<Vec<u8>, Errno> {
    const MOST: usize = 16 << 20;
    let (mut first, mut larger) = ([0; 256], Vec::new());
    let mut bytes = &mut first[..];
    loop {
        match read(bytes) {
            Ok(len) if len < bytes.len() => return Ok(bytes[..len].to_vec()),
            Ok(_) | Err(Errno::RANGE) if bytes.len() < MOST => {
                let len = bytes.len() * 16;
                larger.resize(len, 0);
                bytes = &mut larger;
            }
            too_long => return too_long.and(Err(Errno::RANGE)),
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

    /// Makes a call for extended attributes, of which none takes a directory and a name. On macOS
    /// the file is opened instead, and elsewhere a path through /proc stands in.
    fn xattr_call<T>(self, call: impl FnOnce(Target<'_>) -> Result<T, Errno>) -> Result<T, Errno> {
        match self {
            Self::Open(file) => call(Target::Open(file.as_fd())),
            #[cfg(not(target_vendor = "apple"))]
            Self::Named(dir, name) => {
                let dir = std::os::fd::AsRawFd::as_raw_fd(&dir.as_fd());
                call(Target::Path(
                    &[format!("/proc/self/fd/{dir}/").as_bytes(), name].concat(),
                ))
            }
            #[cfg(target_vendor = "apple")]
            Self::Named(dir, name) => {
                match Stat::from(fs::statat(dir, name, AtFlags::SYMLINK_NOFOLLOW)?).file_type {
                    FileType::File | FileType::Directory | FileType::Symlink => {
                        let flags = OFlags::from_bits_retain(libc::O_SYMLINK as _)
                            | OFlags::NONBLOCK
                            | OFlags::CLOEXEC;
                        call(Target::Open(
                            fs::openat(dir, name, flags, Mode::empty())?.as_fd(),
                        ))
                    }
                    // No other kind has attributes there.
                    _ => Err(Errno::NOTSUP),
                }
            }
        }
    }

    /// Every extended attribute that this user can see, as names and values, in order of name.
    pub(crate) fn xattrs(self) -> io::Result<Vec<(Vec<u8>, Vec<u8>)>> {
        let names = match read_sized(|buffer| {
            self.xattr_call(|target| match target {
                Target::Open(file) => fs::flistxattr(file, buffer),
                Target::Path(path) => fs::llistxattr(path, buffer),
            })
        }) {
            // The file system has no attributes, or there is no /proc to reach them through.
            Err(Errno::NOTSUP | Errno::NOSYS | Errno::NOENT) => return Ok(Vec::new()),
            names => names?,
        };
        let mut xattrs = Vec::new();
        for key in names.split(|&byte| byte == 0).filter(|key| !key.is_empty()) {
            match read_sized(|buffer| {
                self.xattr_call(|target| match target {
                    Target::Open(file) => fs::fgetxattr(file, key, buffer),
                    Target::Path(path) => fs::lgetxattr(path, key, buffer),
                })
            }) {
                Err(NO_SUCH_XATTR) => {}
                value => xattrs.push((key.to_vec(), value?)),
            }
        }
        xattrs.sort_unstable();
        Ok(xattrs)
    }

    pub(crate) fn set_xattr(self, key: &[u8], value: &[u8]) -> io::Result<()> {
        let flags = XattrFlags::empty();
        Ok(self.xattr_call(|target| match target {
            Target::Open(file) => fs::fsetxattr(file, key, value, flags),
            Target::Path(path) => fs::lsetxattr(path, key, value, flags),
        })?)
    }

    /// Removes an extended attribute, if the file has it.
    pub(crate) fn remove_xattr(self, key: &[u8]) -> io::Result<()> {
        match self.xattr_call(|target| match target {
            Target::Open(file) => fs::fremovexattr(file, key),
            Target::Path(path) => fs::lremovexattr(path, key),
        }) {
            Err(NO_SUCH_XATTR | Errno::NOTSUP) => Ok(()),
            removed => Ok(removed?),
        }
    }
}

/// Linux's `fchmodat` follows a symlink, so the file is pinned by a handle and checked first.
#[cfg(target_os = "linux")]
fn set_mode_without_following(dir: &Dir, name: &[u8], mode: Mode) -> io::Result<()> {
    use std::os::fd::AsRawFd;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_is_cut_to_fit_is_read_whole_or_not_at_all() {
        let cutting = |len: usize| read_sized(|buffer| Ok(buffer.len().min(len)));
        for len in [0, 255, 256, 257, 4096, 70_000] {
            assert_eq!(cutting(len).unwrap().len(), len);
        }
        assert_eq!(cutting(17 << 20), Err(Errno::RANGE));
    }
}
