//! Turning each node of a listing into an entry.

mod ahead;
mod change;
mod content;
mod held;
mod linked;
#[cfg(test)]
mod tests;
mod unchanged;

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::time::SystemTime;

use crate::{Header, Kind, Timestamp, Writer};

use super::PackOptions;
use super::listing::{Listing, Location, NodeKind};
use super::source::{ContentReader, WholeFile};
use super::twins::Twins;
use super::walk::Found;
use crate::format::generation::Stamp;
use crate::sys::{self, Accounts, Dir, FileId, FileType, Handle, Links, Moment};
use crate::tree::Stop;
use crate::tree::cursor::DirCursor;
use crate::tree::{Cause, JobError, Observer, attributes, names};
use ahead::ReadAhead;
use change::Change;
use content::Contents;
use linked::Linked;

struct Packer<'a, W: Write> {
    writer: &'a mut Writer<W>,
    options: &'a PackOptions,
    listing: &'a Listing,
    observer: &'a dyn Observer,
    accounts: Accounts,
    contents: Contents<'a>,
    twins: Twins<'a>,
    by_inode: HashMap<FileId, Linked>,
    /// That of the last file that was read ahead. The next mostly has its owner.
    last_header: Option<Header>,
    /// The nodes that a generation has kept without reading them.
    unread: Vec<usize>,
}

pub(super) fn store<W: Write>(
    options: &PackOptions,
    mut cursor: DirCursor,
    found: Found,
    writer: &mut Writer<W>,
    stdin: &mut dyn Read,
    observer: &dyn Observer,
) -> Result<(), JobError> {
    let (listing, mut kept) = (&found.listing, found.kept);
    let mut ahead = ReadAhead::new(listing, cursor.fork(), options);
    let sampler = cursor.fork();
    let mut store = Packer {
        writer,
        options,
        listing,
        observer,
        accounts: Accounts::default(),
        contents: Contents::new(ContentReader::new(options.reproducible.is_some()), observer),
        twins: Twins::new(listing, found.candidates, sampler, options.dereference),
        by_inode: HashMap::new(),
        last_header: None,
        unread: Vec::new(),
    };
    let mut at = Location::default();
    for (index, node) in listing.nodes.iter().enumerate() {
        listing.locate(index, &mut at);
        let name = names::or_root(names::stored(&at.path));
        let whole = ahead.take(index).or(kept.take(index));
        let whole = whole.filter(|it| !listing.linked.contains(&it.0.id));
        let stored = match (node.kind, whole) {
            (NodeKind::LeftOut, _) => continue,
            (NodeKind::Stdin, _) => store.stream(&name, stdin),
            (NodeKind::Unchanged, _) => {
                store.keep(index, &name);
                continue;
            }
            (_, Some((file, content))) => store.whole(index, &name, file, content),
            (_, None) => store.visit(index, &at, &name, &mut cursor),
        };
        store.conclude(stored, &at, &name)?;
    }
    store.store_lost_again(&mut cursor)
}

impl<W: Write> Packer<'_, W> {
    fn conclude(
        &mut self,
        stored: Result<(), Stop>,
        at: &Location,
        name: &[u8],
    ) -> Result<(), JobError> {
        match stored {
            Ok(()) if (self.writer.generation()).is_some_and(|it| !it.ledger.is_written(name)) => {}
            Ok(()) => self.observer.entry(name),
            Err(stop) => stop.report(at.shown(), self.observer)?,
        }
        Ok(())
    }

    fn visit(
        &mut self,
        index: usize,
        at: &Location,
        name: &[u8],
        cursor: &mut DirCursor,
    ) -> Result<(), Stop> {
        let (dir, leaf) = (at.open(cursor, self.options.dereference)).map_err(Stop::io("reach"))?;
        match self.keep_linked(index, name, dir, leaf) {
            true => Ok(()),
            false => self.node(index, at, name, dir, leaf),
        }
    }

    /// A file that was read ahead, and has no other name in the archive.
    fn whole(
        &mut self,
        index: usize,
        name: &[u8],
        file: WholeFile,
        content: &[u8],
    ) -> Result<(), Stop> {
        let ids = (file.uid, file.gid);
        let last = self.last_header.take();
        let last = last.filter(|it| (it.owner.uid, it.owner.gid) == ids);
        let mut header = last.unwrap_or_else(|| {
            let mut header = Header::new(name, Kind::File);
            header.owner = attributes::named_owner(ids.0, ids.1, &mut self.accounts);
            header
        });
        name.clone_into(&mut header.name);
        let (seconds, nanos) = file.mtime();
        (header.mode, header.mtime) = (file.mode, Timestamp::new(seconds, nanos));
        (header.xattrs, header.stamp) = (file.xattrs.into(), file.stamp);
        self.settle(&mut header);
        let likeness = self.twins.likeness(index);
        let header = self.last_header.insert(header);
        (self.contents).store_whole(self.writer, header, content, likeness)
    }

    fn node(
        &mut self,
        index: usize,
        at: &Location,
        name: &[u8],
        dir: &Dir,
        leaf: &[u8],
    ) -> Result<(), Stop> {
        let node = &self.listing.nodes[index];
        let file = match node.kind.file_type() {
            Some(FileType::File) => Some(dir.open_file(leaf, node.links)),
            // A directory that cannot be opened is still worth an entry.
            Some(FileType::Directory) => dir.open_directory(leaf, node.links).ok().map(Ok),
            _ => None,
        };
        let file = file.transpose().map_err(Stop::io("open"))?;
        // Asked anew, since the walk may be hours ago.
        let state = file.as_ref().map(Moment::of).transpose();
        let state = state.map_err(Stop::io("read"))?;
        let stat = state.map_or_else(|| dir.stat(leaf, node.links), |state| Ok(state.stat));
        let stat = stat.map_err(Stop::io("read"))?;
        let kind = attributes::kind_of(stat.file_type);
        let kind = kind.filter(|_| node.kind.file_type() == Some(stat.file_type));
        let kind = kind.ok_or(Cause::Refused("something else has taken its place"))?;
        let source = &mut self.contents.source;
        let opened = file.as_ref().zip(state).filter(|_| kind == Kind::File);
        let opened = opened.map(|(file, state)| source.open(file, state));
        if let Some(why) = opened.and_then(|opened| opened.why_not_to_read(leaf)) {
            return Err(Cause::Refused(why).into());
        }

        let mut header = Header::new(name, kind);
        header.mode = stat.mode;
        header.mtime = attributes::mtime_of(&stat);
        header.owner = attributes::named_owner(stat.uid, stat.gid, &mut self.accounts);
        header.stamp = opened.map(|it| it.stamp).unwrap_or_default();
        header.linked = self.listing.linked.contains(&stat.id);
        let mut is_unlinked = false;
        if let Some(first) = self.by_inode.get_mut(&stat.id) {
            if first.is_current(&stat, opened.as_ref(), source) {
                let first = first.added.clone();
                header.linked = false;
                self.settle(&mut header);
                self.writer.add_hard_link(&header, &first)?;
                return Ok(());
            }
            is_unlinked = stat.links > 1;
        }

        let xattrs = match (&file, node.links) {
            (Some(file), _) => Handle::Open(file).xattrs(),
            (None, Links::Keep) => Handle::Named(dir, leaf).xattrs(),
            (None, Links::Follow) => Ok(Vec::new()),
        };
        header.xattrs = xattrs.unwrap_or_else(|error| {
            let cause = Cause::incomplete("read its extended attributes", error);
            self.observer.report(at.shown(), cause);
            header.stamp = Stamp::UNSURE;
            Vec::new()
        });
        match kind {
            Kind::Symlink => header.link_target = dir.read_link(leaf).map_err(Stop::io("read"))?,
            Kind::CharDevice | Kind::BlockDevice => header.device = stat.device,
            _ => {}
        }
        self.settle(&mut header);
        let (added, content) = match opened {
            Some(opened) => {
                let likeness = self.twins.likeness(index);
                let stored = (self.contents).store(self.writer, &mut header, &opened, likeness)?;
                let is_replaced = || dir.stat(leaf, node.links).is_ok_and(|it| it.id != stat.id);
                let source = &mut self.contents.source;
                if let Some(change) = Change::find(&opened, &stored, source, is_replaced) {
                    self.observer.report(at.shown(), change.into());
                }
                (stored.added, Some((opened.before.ctime, Some(stored.sum))))
            }
            None => (self.writer.add(&header)?, None),
        };
        if is_unlinked {
            self.observer.report(at.shown(), Change::Unlinked.into());
        }
        if header.linked {
            let (size, mtime) = (stat.size, stat.mtime);
            let linked = Linked {
                added,
                size,
                mtime,
                content,
            };
            self.by_inode.insert(stat.id, linked);
        }
        Ok(())
    }

    fn settle(&self, header: &mut Header) {
        if let Some(time) = self.options.reproducible {
            attributes::make_reproducible(header, time);
        }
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
