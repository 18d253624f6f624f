//! File contents: finding holes, and writing a file that has no name until it is whole.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd};
use std::os::unix::fs::FileExt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, Ordering};

use rustix::fs::{self, Mode, OFlags, SeekFrom};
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

/// The one temporary name that this process uses, in whichever directory it is writing to.
static PARTIAL_NAME: OnceLock<String> = OnceLock::new();
/// The directory that holds [`PARTIAL_NAME`] now, or -1.
static PARTIAL_DIR: AtomicI32 = AtomicI32::new(-1);

/// Removes the file being unpacked, if it has a temporary name. Safe in a signal handler.
#[allow(unsafe_code)]
pub(crate) fn remove_partial() {
    let dir = PARTIAL_DIR.load(Ordering::SeqCst);
    if let (true, Some(name)) = (dir >= 0, PARTIAL_NAME.get()) {
        // SAFETY: a `Partial` borrows the directory for as long as its number is published. If
        // another thread closes it right now, the call fails or finds no file of this random name.
        let dir = unsafe { BorrowedFd::borrow_raw(dir) };
        let _ = fs::unlinkat(dir, name.as_str(), fs::AtFlags::empty());
    }
}

/// The claim on the temporary name in a directory. Dropping it removes what has that name.
struct Partial<'a> {
    dir: &'a Dir,
    name: &'static [u8],
}

impl<'a> Partial<'a> {
    fn new(dir: &'a Dir) -> Self {
        let name = PARTIAL_NAME.get_or_init(random_name).as_bytes();
        PARTIAL_DIR.store(dir.as_fd().as_raw_fd(), Ordering::SeqCst);
        Self { dir, name }
    }
}

impl Drop for Partial<'_> {
    fn drop(&mut self) {
        // Even a rename that succeeds leaves the name, if both were links to one file.
        let _ = self.dir.remove(self.name);
        PARTIAL_DIR.store(-1, Ordering::SeqCst);
    }
}

fn random_name() -> String {
    format!(".bsar-{:016x}.part", RandomState::new().hash_one(0))
}

impl Dir {
    /// Has `make` create something under a temporary name, then moves it over `name`. What was
    /// there is never opened, so neither its other links nor a symlink's target can change.
    pub(crate) fn replace(
        &self,
        name: &[u8],
        make: impl FnOnce(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let partial = Partial::new(self);
        make(partial.name)?;
        self.rename_over(partial.name, name)
    }
}

fn create_new(dir: &Dir, name: &[u8]) -> io::Result<File> {
    let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
    Ok(fs::openat(dir, name, flags, Mode::RUSR | Mode::WUSR)?.into())
}

/// A file without a name in the system's folder for temporary files.
pub(crate) fn scratch_file() -> io::Result<File> {
    let dir = Dir::open(&std::env::temp_dir())?;
    let name = random_name();
    let file = create_new(&dir, name.as_bytes())?;
    dir.remove(name.as_bytes())?;
    Ok(file)
}

/// A file being written. Dropped before [`NewFile::publish`], it leaves nothing behind.
pub(crate) struct NewFile<'a> {
    dir: &'a Dir,
    file: File,
    /// `None` if the file has no name at all, so that not even `kill -9` leaves a trace.
    partial: Option<Partial<'a>>,
}

impl<'a> NewFile<'a> {
    /// Starts a file in `dir`. `mode` is only a wish, which may save a call to set it later.
    pub(crate) fn create(dir: &'a Dir, mode: u32) -> io::Result<Self> {
        match nameless::create(dir, mode) {
            Some(file) => Ok(Self {
                dir,
                file,
                partial: None,
            }),
            None => Self::create_named(dir),
        }
    }

    fn create_named(dir: &'a Dir) -> io::Result<Self> {
        let partial = Partial::new(dir);
        Ok(Self {
            dir,
            file: create_new(dir, partial.name)?,
            partial: Some(partial),
        })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.file.write_all_at(bytes, offset)
    }

    /// Gives the file its name. Unless told to `replace`, it fails if the name is taken.
    pub(crate) fn publish(self, name: &[u8], replace: bool) -> io::Result<()> {
        let Self { dir, file, partial } = self;
        let Some(partial) = partial else {
            return match nameless::link(&file, dir, name) {
                Err(error) if replace && error.kind() == io::ErrorKind::AlreadyExists => {
                    dir.replace(name, |temporary| nameless::link(&file, dir, temporary))
                }
                linked => linked,
            };
        };
        close(file)?;
        if replace {
            dir.rename_over(partial.name, name)
        } else {
            dir.rename_new(partial.name, name)
        }
    }
}

/// Network file systems report a failed write as late as this, and `drop` would not tell.
#[allow(unsafe_code)]
fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was just taken from its only owner, and is not used again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::sync::LazyLock;
    use std::sync::atomic::AtomicBool;

    use rustix::fs::AtFlags;

    use super::*;

    static HAS_PROC: LazyLock<bool> = LazyLock::new(|| fs::stat("/proc/self/fd").is_ok());
    /// Before Linux 6.10, only root may link a descriptor without the detour through /proc.
    static NEEDS_PROC: AtomicBool = AtomicBool::new(false);

    pub(super) fn create(dir: &Dir, mode: u32) -> Option<File> {
        let flags = OFlags::WRONLY | OFlags::TMPFILE | OFlags::CLOEXEC;
        let open = || fs::openat(dir, c".", flags, Mode::from_raw_mode(mode)).ok();
        HAS_PROC.then(open).flatten().map(File::from)
    }

    pub(super) fn link(file: &File, dir: &Dir, name: &[u8]) -> io::Result<()> {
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
mod nameless {
    use super::*;

    pub(super) fn create(_: &Dir, _: u32) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Dir, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The way that file systems without nameless files take, NFS and FAT among them.
    #[test]
    fn a_file_under_a_temporary_name_is_published_or_removed() {
        let folder = tempfile::tempdir().unwrap();
        let dir = Dir::open(folder.path()).unwrap();
        let start = |content: &[u8]| {
            let file = NewFile::create_named(&dir).unwrap();
            file.write_at(content, 0).unwrap();
            file
        };
        let only_file = || {
            assert_eq!(dir.names().unwrap(), [Box::from(&b"f"[..])]);
            std::fs::read(folder.path().join("f")).unwrap()
        };

        start(b"first").publish(b"f", false).unwrap();
        let refused = start(b"second").publish(b"f", false).unwrap_err();
        assert_eq!(refused.kind(), io::ErrorKind::AlreadyExists);
        drop(start(b"dropped"));
        assert_eq!(only_file(), b"first");

        let interrupted = start(b"interrupted");
        assert_eq!(dir.names().unwrap().len(), 2);
        remove_partial();
        assert_eq!(only_file(), b"first");
        drop(interrupted);

        start(b"third").publish(b"f", true).unwrap();
        assert_eq!(only_file(), b"third");
    }
}
