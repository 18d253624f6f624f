//! The files that a generation keeps without reading them.

use std::io::Write;

use super::{Linked, Packer};
use crate::Entry;
use crate::sys::{Dir, FileType, Moment};
use crate::tree::backup::mirror;
use crate::tree::cursor::DirCursor;
use crate::tree::pack::listing::{Location, NodeKind};
use crate::tree::{JobError, names};

impl<W: Write> Packer<'_, W> {
    /// Keeps a file that the walk has found unchanged.
    pub(super) fn keep(&mut self, index: usize, name: &[u8]) {
        if let Some(appendix) = self.writer.generation()
            && let Some(stamp) = appendix.ledger.current(name).map(|it| it.entry.stamp())
        {
            appendix.ledger.keep(name, stamp);
            self.unread.push(index);
        }
    }

    /// Keeps a file that may have other names, if this is its first and it is unchanged.
    pub(super) fn keep_linked(
        &mut self,
        index: usize,
        name: &[u8],
        dir: &Dir,
        leaf: &[u8],
    ) -> bool {
        let node = &self.listing.nodes[index];
        if self.options.trusts_times()
            && node.kind == NodeKind::Other(FileType::File)
            && let Some(appendix) = self.writer.generation()
            && let Ok(now) = Moment::at(dir, leaf, node.links)
            && !self.by_inode.contains_key(&now.stat.id)
            && let Some(header) = mirror::unchanged(appendix, name, &now).map(Entry::header)
        {
            let linked = Linked {
                added: self.writer.keep(&header),
                size: now.stat.size,
                mtime: now.stat.mtime,
                content: Some((now.ctime, None)),
            };
            if self.listing.linked.contains(&now.stat.id) {
                self.by_inode.insert(now.stat.id, linked);
            }
            self.unread.push(index);
            return true;
        }
        false
    }

    /// Reads those after all whose content has turned out to be lost.
    pub(super) fn store_lost_again(&mut self, cursor: &mut DirCursor) -> Result<(), JobError> {
        let (mut known, mut at) = (0, Location::default());
        while let Some(lost) =
            (self.writer.generation().map(|it| it.pool.lost_blocks)).filter(|&it| it > known)
        {
            known = lost;
            self.by_inode.clear();
            for index in std::mem::take(&mut self.unread) {
                self.listing.locate(index, &mut at);
                let name = names::stored(&at.path);
                let Some(appendix) = self.writer.generation().filter(|it| {
                    (it.ledger.current(&name)).is_some_and(|old| it.pool.has_lost(&old.entry))
                }) else {
                    self.unread.push(index);
                    continue;
                };
                appendix.ledger.release(&name);
                let stored = self.visit(index, &at, &name, cursor);
                self.conclude(stored, &at, &name)?;
            }
        }
        Ok(())
    }
}
