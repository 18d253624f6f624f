//! A directory handle, and what can be done to the names in it.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

use rustix::fs::{self, AtFlags, Mode, OFlags};
use rustix::io::Errno;

use super::{FileId, FileType, Stat};

/// Whether a symlink at the end of a name is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Links {
    Follow,
    Keep,
}

impl Links {
    fn open_flag(self) -> OFlags {
        match self {
            Self::Follow => OFlags::empty(),
            Self::Keep => OFlags::NOFOLLOW,
        }
    }
}

/// Opens a directory only to reach the names in it, which needs no right to list them.
#[cfg(any(target_os = "linux", target_os = "android"))]
const SEARCH: OFlags = OFlags::PATH;
#[cfg(not(any(target_os = "linux", target_os = "android")))]
const SEARCH: OFlags = OFlags::RDONLY;

const DIRECTORY: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

const READ: OFlags = OFlags::RDONLY.union(OFlags::CLOEXEC).union(OFlags::NOCTTY);

/// Clones share the handle.
#[derive(Clone, Debug)]
pub(crate) struct Dir(Arc<OwnedFd>);

/// Holds a directory, or none, where a signal handler can reach it.
pub(crate) struct DirSlot(AtomicI32);

impl Default for DirSlot {
    fn default() -> Self {
        Self(AtomicI32::new(-1))
    }
}

impl DirSlot {
    /// Puts `dir` in, unless it is full. The caller keeps `dir` open until it empties the slot.
    pub(crate) fn fill(&self, dir: &Dir) -> bool {
        (self
            .0
            .compare_exchange(-1, dir.0.as_raw_fd(), SeqCst, SeqCst))
        .is_ok()
    }

    pub(crate) fn empty(&self) {
        self.0.store(-1, SeqCst);
    }

    /// Removes a short name from the directory, if it can. It is async-signal-safe.
    #[allow(unsafe_code)]
    pub(crate) fn remove(&self, name: &[u8]) {
        if let dir @ 0.. = self.0.load(SeqCst) {
            // SAFETY: the directory stays open for as long as its number is here. If another thread
            // closes it right now, the call fails or finds no file of this random name.
            let _ = fs::unlinkat(
                unsafe { BorrowedFd::borrow_raw(dir) },
                name,
                AtFlags::empty(),
            );
        }
    }
}

impl AsFd for Dir {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Dir {
    /// Opens a directory that the user named, following links as any program would.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(
            fs::open(path, SEARCH | DIRECTORY, Mode::empty())?.into(),
        ))
    }

    pub(crate) fn id(&self) -> io::Result<FileId> {
        Ok(Stat::from(fs::fstat(self)?).id)
    }

    /// Whether both are clones of one handle.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// At least so many files were open when this was opened, since the lowest free number is taken.
    pub(crate) fn open_before(&self) -> u64 {
        self.0.as_raw_fd().unsigned_abs().into()
    }

    pub(crate) fn enter(&self, name: &[u8], links: Links) -> io::Result<Self> {
        let flags = SEARCH | DIRECTORY | links.open_flag();
        Ok(Self(fs::openat(self, name, flags, Mode::empty())?.into()))
    }

    /// Opens a directory in this one so that its attributes can be read and set.
    pub(crate) fn open_directory(&self, name: &[u8], links: Links) -> io::Result<File> {
        let flags = OFlags::RDONLY | DIRECTORY | links.open_flag();
        Ok(fs::openat(self, name, flags, Mode::empty())?.into())
    }

    /// Opens a file for reading. It does not hang if a FIFO has taken the file's place.
    pub(crate) fn open_file(&self, name: &[u8], links: Links) -> io::Result<File> {
        let flags = READ | links.open_flag();
        match fs::openat(self, name, flags | OFlags::NONBLOCK, Mode::empty()) {
            // A file server holds a lease on the file, and has now been asked to give it up.
            Err(Errno::WOULDBLOCK) => Ok(fs::openat(self, name, flags, Mode::empty())?.into()),
            opened => Ok(opened?.into()),
        }
    }

    /// Opens what is [listed](super::Listed) as a regular file, without a look at it first. It fails
    /// if something is mounted there, which could be a device, and where the system cannot tell.
    #[cfg(target_os = "linux")]
    pub(crate) fn open_listed_file(&self, name: &[u8]) -> io::Result<File> {
        let (flags, here) = (
            READ | OFlags::NOFOLLOW | OFlags::NONBLOCK,
            fs::ResolveFlags::NO_XDEV,
        );
        Ok(fs::openat2(self, name, flags, Mode::empty(), here)?.into())
    }

    #[cfg(not(target_os = "linux"))]
    pub(crate) fn open_listed_file(&self, _: &[u8]) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Makes a file to read and write, with `mode` less the umask. Fails if the name is taken.
    pub(crate) fn create_file(&self, name: &[u8], mode: u32) -> io::Result<File> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(fs::openat(self, name, flags, Mode::from_raw_mode(mode as _))?.into())
    }

    pub(crate) fn stat(&self, name: &[u8], links: Links) -> io::Result<Stat> {
        Ok(self.raw_stat(name, links)?.into())
    }

    pub(super) fn raw_stat(&self, name: &[u8], links: Links) -> io::Result<fs::Stat> {
        let flags = match links {
            Links::Follow => AtFlags::empty(),
            Links::Keep => AtFlags::SYMLINK_NOFOLLOW,
        };
        Ok(fs::statat(self, name, flags)?)
    }

    pub(crate) fn read_link(&self, name: &[u8]) -> io::Result<Vec<u8>> {
        Ok(fs::readlinkat(self, name, Vec::new())?.into_bytes())
    }

    pub(crate) fn make_directory(&self, name: &[u8], mode: u32) -> io::Result<()> {
        Ok(fs::mkdirat(self, name, Mode::from_raw_mode(mode as _))?)
    }

    pub(crate) fn make_symlink(&self, name: &[u8], target: &[u8]) -> io::Result<()> {
        Ok(fs::symlinkat(target, self, name)?)
    }

    /// Gives `source` in `from` a further name. A symlink is linked itself, not followed.
    pub(crate) fn make_hard_link(&self, name: &[u8], from: &Dir, source: &[u8]) -> io::Result<()> {
        Ok(fs::linkat(from, source, self, name, AtFlags::empty())?)
    }

    /// Makes a FIFO or a device that only its owner can open.
    #[cfg(not(target_vendor = "apple"))]
    pub(crate) fn make_node(
        &self,
        name: &[u8],
        file_type: FileType,
        (major, minor): (u32, u32),
    ) -> io::Result<()> {
        let file_type = match file_type {
            FileType::CharDevice => fs::FileType::CharacterDevice,
            FileType::BlockDevice => fs::FileType::BlockDevice,
            _ => fs::FileType::Fifo,
        };
        let device = fs::makedev(major, minor);
        // Linux would drop the high bits, and so make a different device.
        if cfg!(target_os = "linux") && u32::try_from(device).is_err() {
            return Err(Errno::OVERFLOW.into());
        }
        let mode = Mode::RUSR | Mode::WUSR;
        Ok(fs::mknodat(self, name, file_type, mode, device)?)
    }

    /// These calls came with macOS 13.
    #[cfg(target_vendor = "apple")]
    #[allow(unsafe_code)]
    pub(crate) fn make_node(
        &self,
        name: &[u8],
        file_type: FileType,
        (major, minor): (u32, u32),
    ) -> io::Result<()> {
        let (dir, name) = (self.0.as_raw_fd(), std::ffi::CString::new(name)?);
        let kind = match file_type {
            FileType::CharDevice => Some(libc::S_IFCHR),
            FileType::BlockDevice => Some(libc::S_IFBLK),
            _ => None,
        };
        if kind.is_some() && (major >> 8, minor >> 24) != (0, 0) {
            return Err(Errno::OVERFLOW.into());
        }
        // SAFETY: the directory is open, and the name is a C string that outlives the call.
        let made = unsafe {
            match kind {
                Some(kind) => {
                    libc::mknodat(dir, name.as_ptr(), kind | 0o600, fs::makedev(major, minor))
                }
                None => libc::mkfifoat(dir, name.as_ptr(), 0o600),
            }
        };
        match made {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }

    pub(crate) fn remove(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(self, name, AtFlags::empty())?)
    }

    /// Removes a directory that is empty.
    pub(crate) fn remove_directory(&self, name: &[u8]) -> io::Result<()> {
        match fs::unlinkat(self, name, AtFlags::REMOVEDIR) {
            Err(Errno::EXIST) => Err(Errno::NOTEMPTY.into()),
            removed => Ok(removed?),
        }
    }

    /// Moves `source` in `from` to `name` in one step. What had that name is never opened, so
    /// neither its other links nor a symlink's target can change.
    pub(crate) fn rename_over(&self, name: &[u8], from: &Dir, source: &[u8]) -> io::Result<()> {
        Ok(fs::renameat(from, source, self, name)?)
    }

    /// Renames `from` to `to`, and fails if that name is taken.
    pub(crate) fn rename_new(&self, from: &[u8], to: &[u8]) -> io::Result<()> {
        #[cfg(any(target_os = "linux", target_vendor = "apple"))]
        match fs::renameat_with(self, from, self, to, fs::RenameFlags::NOREPLACE) {
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {}
            renamed => return Ok(renamed?),
        }
        if self.make_hard_link(to, self, from).is_ok() {
            return self.remove(from);
        }
        // With no hard links either, claim the name with an empty file and replace that.
        self.create_file(to, 0o600)?;
        let renamed = self.rename_over(to, self, from);
        renamed.inspect_err(|_| drop(self.remove(to)))
    }
}
