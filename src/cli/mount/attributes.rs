//! What `stat` and `lseek` say of an entry.

use std::time::SystemTime;

use fuser::{FileAttr, FileType, INodeNo};

use super::inodes::Node;
use crate::sys::{self, Accounts};
use crate::tree::attributes::local_ids;
use crate::{Entry, Kind};

/// The size of a read that programs are told is best.
const BLOCK_SIZE: u32 = 128 << 10;

pub(super) fn file_type(kind: Kind) -> FileType {
    match kind {
        Kind::Dir => FileType::Directory,
        Kind::File | Kind::HardLink => FileType::RegularFile,
        Kind::Symlink => FileType::Symlink,
        Kind::Fifo => FileType::NamedPipe,
        Kind::CharDevice => FileType::CharDevice,
        Kind::BlockDevice => FileType::BlockDevice,
    }
}

/// A directory without an entry is the user's own, and as old as the mount.
pub(super) fn of(
    ino: INodeNo,
    node: &Node,
    entry: Option<&Entry>,
    mounted: SystemTime,
    accounts: &mut Accounts,
) -> FileAttr {
    let time = entry.map_or(mounted, |it| {
        it.mtime()
            .to_system_time()
            .unwrap_or(SystemTime::UNIX_EPOCH)
    });
    let (uid, gid) = entry.map_or_else(sys::own_ids, |it| local_ids(it.owner(), accounts));
    let size = entry.map_or(0, |it| {
        it.link_target()
            .map_or(it.size(), |target| target.len() as u64)
    });
    let holes = entry.and_then(Entry::holes).unwrap_or_default();
    let (major, minor) = entry.and_then(Entry::device).unwrap_or_default();
    FileAttr {
        ino,
        size,
        blocks: (size - holes.iter().map(|it| it.end - it.start).sum::<u64>()).div_ceil(512),
        atime: time,
        mtime: time,
        ctime: time,
        crtime: time,
        kind: file_type(node.kind),
        perm: entry.map_or(0o755, |it| it.mode() as u16),
        nlink: node.links,
        uid,
        gid,
        // The kernel's form of 32 bits.
        rdev: (minor & 0xff) | (major & 0xfff) << 8 | (minor & !0xff) << 12,
        blksize: BLOCK_SIZE,
        flags: 0,
    }
}

/// Where the next hole starts from `offset` on, or else the next data. The end counts as a hole.
pub(super) fn seek(entry: &Entry, offset: u64, to_hole: bool) -> Option<u64> {
    let holes = entry.holes().unwrap_or_default();
    let next = holes.get(holes.partition_point(|it| it.end <= offset));
    let found = match to_hole {
        true => next.map_or(entry.size(), |it| it.start.max(offset)),
        false => next
            .filter(|it| it.start <= offset)
            .map_or(offset, |it| it.end),
    };
    (offset < entry.size() && (to_hole || found < entry.size())).then_some(found)
}
