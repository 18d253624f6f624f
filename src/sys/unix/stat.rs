//! What the system knows of a file, in types that are the same everywhere.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::fs;

/// Tells one file from every other on this machine, whatever names it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    /// The identity of an open file.
    pub(crate) fn of(file: &File) -> io::Result<Self> {
        Ok(Stat::of(file)?.id)
    }

    /// Whether `path` leads to this file.
    pub(crate) fn is_at(self, path: &Path) -> bool {
        Stat::at(path).is_ok_and(|it| it.id == self)
    }

    pub(crate) fn is_open_as(self, file: &File) -> bool {
        Self::of(file).is_ok_and(|id| id == self)
    }

    /// What `size` files with neighbouring numbers have in common, and which of them this is.
    pub(crate) fn in_groups_of(self, size: u8) -> (Self, u8) {
        let (inode, place) = (self.inode / u64::from(size), self.inode % u64::from(size));
        (Self { inode, ..self }, place as u8)
    }

    /// Its number within its file system.
    pub(crate) fn inode(self) -> u64 {
        self.inode
    }

    pub(crate) fn same_file_system(self, other: Self) -> bool {
        self.device == other.device
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileType {
    File,
    Directory,
    Symlink,
    Fifo,
    CharDevice,
    BlockDevice,
    /// A socket, or anything else that cannot be made again from a description.
    Socket,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stat {
    pub id: FileId,
    pub file_type: FileType,
    /// The permission, set-id and sticky bits.
    pub mode: u32,
    pub uid: u32,
    pub gid: u32,
    pub links: u64,
    pub size: u64,
    /// Seconds since 1970, and nanoseconds after that.
    pub mtime: (i64, u32),
    /// A device's major and minor numbers.
    pub device: (u32, u32),
    /// The room that the file takes on disk.
    pub allocated: u64,
}

impl Stat {
    pub(crate) fn of(file: &File) -> io::Result<Self> {
        Ok(fs::fstat(file)?.into())
    }

    /// What `path` leads to.
    pub(crate) fn at(path: &Path) -> io::Result<Self> {
        Ok(fs::stat(path)?.into())
    }
}

impl From<fs::Stat> for Stat {
    // The fields' types differ from one system to the next.
    #[allow(clippy::unnecessary_cast)]
    fn from(raw: fs::Stat) -> Self {
        Self {
            id: FileId {
                device: raw.st_dev as u64,
                inode: raw.st_ino as u64,
            },
            file_type: match fs::FileType::from_raw_mode(raw.st_mode as _) {
                fs::FileType::RegularFile => FileType::File,
                fs::FileType::Directory => FileType::Directory,
                fs::FileType::Symlink => FileType::Symlink,
                fs::FileType::Fifo => FileType::Fifo,
                fs::FileType::CharacterDevice => FileType::CharDevice,
                fs::FileType::BlockDevice => FileType::BlockDevice,
                fs::FileType::Socket | fs::FileType::Unknown => FileType::Socket,
            },
            mode: raw.st_mode as u32 & 0o7777,
            uid: raw.st_uid,
            gid: raw.st_gid,
            links: raw.st_nlink as u64,
            size: raw.st_size as u64,
            mtime: (raw.st_mtime as i64, raw.st_mtime_nsec as u32),
            device: (fs::major(raw.st_rdev as _), fs::minor(raw.st_rdev as _)),
            allocated: (raw.st_blocks as u64).saturating_mul(512),
        }
    }
}
