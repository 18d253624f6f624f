//! Turning each node of a listing into an entry.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::time::SystemTime;

use bsar::{Added, Header, Kind, Writer};

use super::listing::{Listing, Location};
use super::source::Source;
use super::twins::{Digest, Likeness, Twins};
use super::{PackOptions, Plan};
use crate::tree::problem::Stop;
use crate::tree::sys::{self, Accounts, Dir, FileId, FileType, Handle, Links, Stat};
use crate::tree::{Cause, Error, Observer, attributes, names};

/// A file with several names. Its size and time are part of the key, because a file that has changed
/// since its first name was packed, or has inherited a deleted file's number, is another file.
type Inode = (FileId, u64, (i64, u32));

struct Store<'a, W: Write> {
    writer: &'a mut Writer<W>,
    options: &'a PackOptions,
    listing: &'a Listing,
    observer: &'a dyn Observer,
    accounts: Accounts,
    source: Source,
    twins: Twins<'a>,
    by_digest: HashMap<blake3::Hash, Added>,
    by_inode: HashMap<Inode, Added>,
}

pub(super) fn store<W: Write>(
    plan: Plan,
    writer: &mut Writer<W>,
    stdin: &mut dyn Read,
    observer: &dyn Observer,
) -> Result<(), Error> {
    let (options, listing, mut cursor) = (&plan.options, &plan.listing, plan.cursor);
    let sampler = (cursor.fork()).map_err(|error| Error::opening(".".as_ref(), error))?;
    let mut store = Store {
        writer,
        options,
        listing,
        observer,
        accounts: Accounts::default(),
        source: Source::new(options.reproducible.is_some()),
        twins: Twins::new(listing, sampler, options.dereference),
        by_digest: HashMap::new(),
        by_inode: HashMap::new(),
    };
    for (index, node) in listing.nodes.iter().enumerate() {
        let at = listing.locate(index);
        let name = names::or_root(names::stored(&at.path));
        let stored = match node.file_type {
            None => store.stream(&name, stdin),
            Some(_) => (at.open(&mut cursor, options.dereference))
                .map_err(Stop::io("reach"))
                .and_then(|(dir, leaf)| store.node(index, &at, &name, dir, leaf)),
        };
        match stored {
            Ok(()) => observer.entry(&name),
            Err(stop) => stop.report(at.shown(), observer)?,
        }
    }
    Ok(())
}

impl<W: Write> Store<'_, W> {
    fn node(
        &mut self,
        index: usize,
        at: &Location,
        name: &[u8],
        dir: &Dir,
        leaf: &[u8],
    ) -> Result<(), Stop> {
        let node = &self.listing.nodes[index];
        let file = match node.file_type {
            Some(FileType::File) => Some(dir.open_file(leaf, node.links)),
            // A directory that cannot be opened is still worth an entry.
            Some(FileType::Directory) => dir.open_directory(leaf, node.links).ok().map(Ok),
            _ => None,
        };
        let file = file.transpose().map_err(Stop::io("open"))?;
        // Asked anew, since the walk may be hours ago.
        let stat = (file.as_ref()).map_or_else(|| dir.stat(leaf, node.links), Stat::of);
        let stat = stat.map_err(Stop::io("read"))?;
        let kind = attributes::kind_of(stat.file_type);
        let kind = kind.filter(|_| node.file_type == Some(stat.file_type));
        let kind = kind.ok_or(Cause::Refused("something else has taken its place"))?;

        let mut header = Header::new(name, kind);
        header.mode = stat.mode;
        header.mtime = attributes::mtime_of(&stat);
        header.owner = attributes::named_owner(stat.uid, stat.gid, &mut self.accounts);
        let inode = (stat.id, stat.size, stat.mtime);
        header.linked = self.listing.linked.contains(&stat.id);
        if let Some(first) = self.by_inode.get(&inode).cloned() {
            header.linked = false;
            self.settle(&mut header);
            self.writer.add_hard_link(&header, &first)?;
            return Ok(());
        }

        let xattrs = match (&file, node.links) {
            (Some(file), _) => Handle::Open(file).xattrs(),
            (None, Links::Keep) => Handle::Named(dir, leaf).xattrs(),
            (None, Links::Follow) => Ok(Vec::new()),
        };
        header.xattrs = xattrs.unwrap_or_else(|error| {
            let cause = Cause::incomplete("read its extended attributes", error);
            self.observer.problem(at.shown(), cause);
            Vec::new()
        });
        match kind {
            Kind::Symlink => header.link_target = dir.read_link(leaf).map_err(Stop::io("read"))?,
            Kind::CharDevice | Kind::BlockDevice => header.device = stat.device,
            _ => {}
        }
        self.settle(&mut header);
        let added = match file.filter(|_| kind == Kind::File) {
            Some(file) => {
                let likeness = self.twins.likeness(index);
                self.file(&mut header, &file, &stat, likeness)?
            }
            None => self.writer.add(&header)?,
        };
        if header.linked {
            self.by_inode.insert(inode, added);
        }
        Ok(())
    }

    fn settle(&self, header: &mut Header) {
        if let Some(time) = self.options.reproducible {
            attributes::make_reproducible(header, time);
        }
    }

    fn file(
        &mut self,
        header: &mut Header,
        file: &File,
        stat: &Stat,
        likeness: Likeness,
    ) -> Result<Added, Stop> {
        header.size = Some(stat.size);
        if likeness.earlier {
            let mut digest = Digest::default();
            self.source.read(file, stat, |piece| {
                digest.update(piece);
                Ok(())
            })?;
            if let Some(original) = self.by_digest.get(&digest.finish()) {
                self.observer.advance(stat.size);
                return Ok(self.writer.add_copy(header, original)?);
            }
        }
        header.shared = likeness.later;
        // Of the bytes that are packed, not of those read above: the file may have changed between.
        let mut digest = likeness.later.then(Digest::default);
        let mut entry = self.writer.begin_file(header)?;
        self.source.read(file, stat, |piece| {
            if let Some(digest) = &mut digest {
                digest.update(piece);
            }
            self.observer.advance(piece.len());
            Ok(piece.add_to(&mut entry)?)
        })?;
        let added = entry.finish()?;
        if let Some(digest) = digest {
            self.by_digest.insert(digest.finish(), added.clone());
        }
        Ok(added)
    }

    fn stream(&mut self, name: &[u8], stream: &mut dyn Read) -> Result<(), Stop> {
        let (uid, gid) = sys::own_ids();
        let mut header = Header::new(name, Kind::File);
        header.mode = 0o644;
        header.mtime = SystemTime::now().into();
        header.owner = attributes::named_owner(uid, gid, &mut self.accounts);
        self.settle(&mut header);
        self.writer
            .add_file(&header, Counted(stream, self.observer))?;
        Ok(())
    }
}

/// Reports the bytes read as progress.
struct Counted<'a>(&'a mut dyn Read, &'a dyn Observer);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.0.read(buffer)).inspect(|&len| self.1.advance(len as u64))
    }
}
