//! What a packer must know of a file that is in use, or that is made up as it is read.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;

use rustix::fs;

use super::{Dir, Links, Stat};

/// A file at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub stat: Stat,
    /// When anything about it last changed. Unlike the modification time, it cannot be set back.
    pub ctime: (i64, u32),
}

impl Moment {
    pub(crate) fn of(file: &File) -> io::Result<Self> {
        Ok(fs::fstat(file)?.into())
    }

    /// Of what has this name, which is not opened.
    pub(crate) fn at(dir: &Dir, name: &[u8], links: Links) -> io::Result<Self> {
        Ok(dir.raw_stat(name, links)?.into())
    }

    /// As the file's server has it now, whatever the kernel remembers.
    pub(crate) fn fresh(file: &File) -> io::Result<Self> {
        // It renews the kernel's copy. If it fails, that copy is the best there is.
        #[cfg(target_os = "linux")]
        let _ = fs::statx(
            file,
            c"",
            fs::AtFlags::EMPTY_PATH | fs::AtFlags::STATX_FORCE_SYNC,
            fs::StatxFlags::BASIC_STATS,
        );
        Self::of(file)
    }
}

impl From<fs::Stat> for Moment {
    // The fields' types differ from one system to the next.
    #[allow(clippy::unnecessary_cast)]
    fn from(raw: fs::Stat) -> Self {
        Self {
            stat: raw.into(),
            ctime: (raw.st_ctime as i64, raw.st_ctime_nsec as u32),
        }
    }
}

/// What kind of file system a file is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileSystem {
    /// One that stores its files, so that a size is always that of the content.
    Storage,
    /// One whose files the kernel makes up. Their times mean nothing: in sysfs, even a look at the
    /// extended attributes can move them.
    Kernel,
    /// Any other, such as FUSE.
    Unknown,
}

impl FileSystem {
    #[cfg(target_os = "linux")]
    pub(crate) fn of(file: &impl AsFd) -> Self {
        const STORAGE: [u32; 12] = [
            0x0000_ef53, // ext2, ext3, ext4
            0x5846_5342, // XFS
            0x9123_683e, // btrfs
            0x2fc1_2fc1, // ZFS
            0xf2f5_2010, // F2FS
            0xca45_1a4e, // bcachefs
            0x0102_1994, // tmpfs
            0x794c_7630, // overlayfs
            0x7371_7368, // SquashFS
            0x0000_6969, // NFS
            0x0000_4d44, // FAT
            0x2011_bab0, // exFAT
        ];
        const KERNEL: [u32; 7] = [
            0x0000_9fa0, // proc
            0x6265_6572, // sysfs
            0x0027_e0eb, // cgroup
            0x6367_7270, // cgroup2
            0x0765_5821, // resctrl
            0x7472_6163, // tracefs
            0x6462_6720, // debugfs
        ];
        match fs::fstatfs(file).map(|it| it.f_type as u32) {
            Ok(magic) if STORAGE.contains(&magic) => Self::Storage,
            Ok(magic) if KERNEL.contains(&magic) => Self::Kernel,
            _ => Self::Unknown,
        }
    }

    #[cfg(not(target_os = "linux"))]
    pub(crate) fn of(_: &impl AsFd) -> Self {
        Self::Unknown
    }
}
