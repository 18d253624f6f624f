//! Taking a name that is taken: from an earlier entry of this run, or from any file on request.

use std::io::{self, ErrorKind};

use crate::Entry;

use super::maker::Maker;
use crate::sys::{Dir, Draft, FileType, Links, Stat};
use crate::tree::Stop;
use crate::tree::{Cause, names};

impl Maker<'_> {
    /// Gives `draft` the last name of `path`, in `dir`.
    pub(super) fn publish(
        &mut self,
        draft: Draft,
        dir: &Dir,
        path: &[u8],
        entry: &Entry,
        size: u64,
    ) -> Result<(), Stop> {
        let (name, failed) = (names::split(path).1, Stop::io("create"));
        match draft.publish(name) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            published => return published.map_err(failed),
        }
        let old = dir.stat(name, Links::Keep).map_err(&failed)?;
        self.displace(dir, path, &old, entry).map_err(&failed)?;
        if old.file_type == FileType::Directory {
            return draft.publish(name).map_err(failed);
        }
        let new = draft.named(&self.temporaries).map_err(&failed)?;
        // Then even a file of this run may be all that stands in for one of the user's.
        match self.overwrites() {
            true => self.replacer.replace(&new, path, size),
            false => dir.rename_over(name, dir, new.name()).map_err(failed),
        }
    }

    /// Fails with `AlreadyExists` unless `old` may go. If it is a directory, it is then gone.
    pub(super) fn displace(
        &mut self,
        dir: &Dir,
        path: &[u8],
        old: &Stat,
        entry: &Entry,
    ) -> io::Result<()> {
        let is_own = self.ledger.borrow().is_own(old.id, path);
        if !is_own && !self.overwrites() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let is_directory = old.file_type == FileType::Directory;
        if is_directory {
            match dir.remove_directory(names::split(path).1) {
                Err(error) if error.kind() == ErrorKind::DirectoryNotEmpty => {
                    self.remove_tree(path)
                }
                removed => removed,
            }?;
            self.link_sources.reset();
            self.ledger.borrow_mut().directories.forget(path);
        } else {
            self.set_aside(dir, names::split(path).1, old);
        }
        // Only a plain repeat is sure to be a newer version of the same thing.
        if is_own && (is_directory || self.options.strip_components > 0) {
            self.observer.report(entry.name(), Cause::Supersedes);
        }
        Ok(())
    }

    /// Removes a directory, unless it holds anything that this run did not put there.
    fn remove_tree(&mut self, top: &[u8]) -> io::Result<()> {
        self.replacer.flush();
        let mut cursor = self.link_sources.fork();
        // The first round only looks, so that a directory that must stay loses nothing.
        for removes in [false, true] {
            let mut path = top.to_vec();
            let mut stack = vec![(path.len(), cursor.visit(top, 0)?.names()?)];
            while let Some((len, unvisited)) = stack.last_mut() {
                path.truncate(*len);
                let Some(name) = unvisited.pop() else {
                    if removes {
                        let (parent, name) = names::split(&path);
                        cursor.visit(parent, 0)?.remove_directory(name)?;
                    }
                    stack.pop();
                    continue;
                };
                let dir = cursor.visit(&path, 0)?;
                let stat = dir.stat(&name, Links::Keep)?;
                names::push(&mut path, &name);
                if !self.ledger.borrow().is_own(stat.id, &path) {
                    return Err(ErrorKind::DirectoryNotEmpty.into());
                } else if stat.file_type == FileType::Directory {
                    stack.push((path.len(), cursor.visit(&path, 0)?.names()?));
                } else if removes {
                    self.set_aside(dir, &name, &stat);
                    dir.remove(&name)?;
                }
            }
        }
        Ok(())
    }
}
