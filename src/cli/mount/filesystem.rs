//! The answers to the kernel's requests. Nothing ever changes, so it may cache them all.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use fuser::{
    Errno, FileAttr, FileHandle, Filesystem, FopenFlags, Generation, INodeNo, InitFlags,
    KernelConfig, LockOwner, OpenFlags, ReplyAttr, ReplyData, ReplyDirectory, ReplyDirectoryPlus,
    ReplyEntry, ReplyLseek, ReplyOpen, ReplyStatfs, ReplyXattr, Request,
};

use super::attributes::{self, file_type};
use super::inodes::{Inodes, MAX_NAME};
use crate::cli::failure::Status;
use crate::cli::source::NamedInput;
use crate::pipeline::lock;
use crate::read::service::{FileMap, ReadService};
use crate::sys::Accounts;
use crate::{Archive, Entry, Error};

const FOREVER: Duration = Duration::from_secs(365 * 24 * 3600);
/// So many files keep their maps from one read to the next.
const MAPS: usize = 32;
/// Reads that wait for a block count against this, and would otherwise hold up those that need none.
const MAX_BACKGROUND: u16 = 256;

/// Names each file that could not be read, once.
pub(super) struct Failures {
    archive: PathBuf,
    seen: Mutex<(HashSet<u64>, Status)>,
}

impl Failures {
    pub(super) fn new(archive: &Path) -> Self {
        Self {
            archive: archive.into(),
            seen: Mutex::new((HashSet::new(), Status::Done)),
        }
    }

    pub(super) fn status(&self) -> Status {
        lock(&self.seen).1
    }

    fn report(&self, entry: &Entry, error: Error) {
        let failure = NamedInput(&self.archive)
            .failure(error)
            .within(entry.name());
        let (files, status) = &mut *lock(&self.seen);
        *status = failure.status().max(*status);
        match files.insert(entry.number()) {
            true if files.len() == 1 => _ = failure.report(),
            true => _ = failure.without_hint().report(),
            false => {}
        }
    }
}

pub(super) struct Mounted {
    archive: Archive,
    inodes: Inodes,
    service: ReadService,
    /// Those of the files that were read last, the latest last.
    maps: Mutex<Vec<(INodeNo, Arc<FileMap>)>>,
    accounts: Mutex<Accounts>,
    since: SystemTime,
    failures: Arc<Failures>,
}

fn ino(node: usize) -> INodeNo {
    INodeNo(node as u64 + 1)
}

/// The kernel names only those that it has been given.
fn node(ino: INodeNo) -> usize {
    ino.0 as usize - 1
}

impl Mounted {
    pub(super) fn new(archive: Archive, failures: Arc<Failures>) -> io::Result<Self> {
        Ok(Self {
            inodes: Inodes::of(&archive),
            service: archive.service()?,
            archive,
            maps: Mutex::default(),
            accounts: Mutex::default(),
            since: SystemTime::now(),
            failures,
        })
    }

    fn entry(&self, ino: INodeNo) -> Option<Entry> {
        self.archive.entry(self.inodes.nodes[node(ino)].entry?)
    }

    fn attributes(&self, ino: INodeNo) -> FileAttr {
        let (node, entry) = (&self.inodes.nodes[node(ino)], self.entry(ino));
        attributes::of(
            ino,
            node,
            entry.as_ref(),
            self.since,
            &mut lock(&self.accounts),
        )
    }

    fn map(&self, ino: INodeNo, entry: &Entry) -> Arc<FileMap> {
        let mut maps = lock(&self.maps);
        let known = maps
            .iter()
            .position(|it| it.0 == ino)
            .map(|at| maps.remove(at).1);
        let map = known.unwrap_or_else(|| Arc::new(FileMap::of(entry.clone())));
        if maps.len() == MAPS {
            maps.remove(0);
        }
        maps.push((ino, Arc::clone(&map)));
        map
    }

    /// A directory's names from `offset` on, each with its node and the offset of the next.
    fn listing(&self, dir: INodeNo, offset: u64) -> impl Iterator<Item = (&OsStr, usize, u64)> {
        let (own, children) = (node(dir), self.inodes.children(node(dir)));
        (offset as usize..children.len() + 2).map(move |at| {
            let (name, node) = match at {
                0 => (&b"."[..], own),
                1 => (&b".."[..], self.inodes.nodes[own].parent),
                _ => (&*children[at - 2].0, children[at - 2].1),
            };
            (OsStr::from_bytes(name), node, at as u64 + 1)
        })
    }
}

/// A `room` of 0 asks for the size.
fn reply_xattr(bytes: &[u8], room: u32, reply: ReplyXattr) {
    match u32::try_from(bytes.len()) {
        Ok(len) if room == 0 => reply.size(len),
        Ok(len) if len <= room => reply.data(bytes),
        _ => reply.error(Errno::ERANGE),
    }
}

impl Filesystem for Mounted {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> io::Result<()> {
        // An older kernel does without these.
        let wanted = InitFlags::FUSE_DO_READDIRPLUS
            | InitFlags::FUSE_CACHE_SYMLINKS
            | InitFlags::FUSE_PARALLEL_DIROPS;
        let _ = config.add_capabilities(wanted & config.capabilities());
        let _ = config.set_max_background(MAX_BACKGROUND);
        Ok(())
    }

    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        match self.inodes.child(node(parent), name.as_bytes()) {
            Some(child) => reply.entry(&FOREVER, &self.attributes(ino(child)), Generation(0)),
            None => reply.error(Errno::ENOENT),
        }
    }

    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        reply.attr(&FOREVER, &self.attributes(ino));
    }

    fn readlink(&self, _: &Request, ino: INodeNo, reply: ReplyData) {
        match self.entry(ino).as_ref().and_then(Entry::link_target) {
            // The kernel has one page for it, and would answer as if it were damaged.
            Some(target) if target.len() >= 4096 => reply.error(Errno::ENAMETOOLONG),
            Some(target) => reply.data(target),
            None => reply.error(Errno::EINVAL),
        }
    }

    fn open(&self, _: &Request, _: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        reply.opened(
            FileHandle(0),
            FopenFlags::FOPEN_KEEP_CACHE | FopenFlags::FOPEN_NOFLUSH,
        );
    }

    fn read(
        &self,
        _: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let Some(entry) = self.entry(ino) else {
            return reply.error(Errno::EISDIR);
        };
        let (map, failures) = (self.map(ino, &entry), Arc::clone(&self.failures));
        self.service
            .read(&map, offset, size as usize, move |read| match read {
                Ok(bytes) => reply.data(bytes),
                Err(error) => {
                    failures.report(&entry, error);
                    reply.error(Errno::EIO);
                }
            });
    }

    fn readdir(
        &self,
        _: &Request,
        dir: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let kind = |node: usize| file_type(self.inodes.nodes[node].kind);
        (self.listing(dir, offset))
            .any(|(name, node, next)| reply.add(ino(node), next, kind(node), name));
        reply.ok();
    }

    fn readdirplus(
        &self,
        _: &Request,
        dir: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        self.listing(dir, offset).any(|(name, node, next)| {
            reply.add(
                ino(node),
                next,
                name,
                &FOREVER,
                &self.attributes(ino(node)),
                Generation(0),
            )
        });
        reply.ok();
    }

    fn statfs(&self, _: &Request, _: INodeNo, reply: ReplyStatfs) {
        let (blocks, files) = (
            self.archive.size().div_ceil(512),
            self.inodes.nodes.len() as u64,
        );
        reply.statfs(blocks, 0, 0, files, 0, 512, MAX_NAME as u32, 512);
    }

    fn getxattr(&self, _: &Request, ino: INodeNo, name: &OsStr, size: u32, reply: ReplyXattr) {
        let entry = self.entry(ino);
        match entry
            .iter()
            .flat_map(Entry::xattrs)
            .find(|it| it.0 == name.as_bytes())
        {
            Some((_, value)) => reply_xattr(value, size, reply),
            None => reply.error(Errno::ENODATA),
        }
    }

    fn listxattr(&self, _: &Request, ino: INodeNo, size: u32, reply: ReplyXattr) {
        let entry = self.entry(ino);
        let names = entry
            .iter()
            .flat_map(Entry::xattrs)
            .flat_map(|it| [it.0, b"\0"]);
        reply_xattr(&Vec::from_iter(names).concat(), size, reply);
    }

    fn lseek(
        &self,
        _: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: i64,
        whence: i32,
        reply: ReplyLseek,
    ) {
        let seek = |(entry, offset): (Entry, u64)| {
            attributes::seek(&entry, offset, whence == libc::SEEK_HOLE)
        };
        match self.entry(ino).zip(offset.try_into().ok()).and_then(seek) {
            Some(found) => reply.offset(found as i64),
            None => reply.error(Errno::ENXIO),
        }
    }
}
