//! Making directories, and telling whose one is that exists: this run's, an interrupted run's, or
//! the user's.

use std::io::{self, ErrorKind};

use crate::Entry;

use super::maker::Maker;
use super::{Existing, marks, metadata};
use crate::sys::{self, Dir, FileType, Handle, Links, Stat};
use crate::tree::Stop;
use crate::tree::attributes::{ACCESS_ACL, SET_ID_BITS};
use crate::tree::{Cause, names};

const OWNER_ALL: u32 = 0o700;
const OWNER_SEARCH: u32 = 0o100;

impl Maker<'_> {
    /// One step on the way to an entry.
    pub(super) fn enter(&mut self, dir: &Dir, name: &[u8]) -> Result<Dir, Stop> {
        let entered = match dir.enter(name, Links::Keep) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                (self.make_directory(dir, name, marks::IMPLIED))
                    .map_err(Stop::io("make a directory for"))?;
                dir.enter(name, Links::Keep)
            }
            entered => entered.inspect(|found| {
                // One of this run's hands down only what it got from above.
                if !(found.id()).is_ok_and(|id| self.ledger.borrow().made_directories.contains(&id))
                {
                    self.restorer.note_directory(found);
                }
            }),
        };
        entered.map_err(|error| match dir.stat(name, Links::Keep) {
            Ok(stat) if stat.file_type == FileType::Symlink => {
                Cause::Refused("its path leads through a symlink").into()
            }
            _ => Stop::io("reach")(error),
        })
    }

    fn make_directory(&mut self, dir: &Dir, name: &[u8], mode: u32) -> io::Result<()> {
        self.unlock(dir);
        dir.make_directory(name, mode)?;
        let id = dir.stat(name, Links::Keep)?.id;
        self.ledger.borrow_mut().made_directories.insert(id);
        Ok(())
    }

    pub(super) fn directory(&mut self, dir: &Dir, path: &[u8], entry: &Entry) -> io::Result<()> {
        let name = names::split(path).1;
        match dir.stat(name, Links::Keep) {
            Ok(found) if found.file_type == FileType::Directory => {
                self.merge(Handle::Named(dir, name), &found, path, entry);
                return Ok(());
            }
            Ok(found) => {
                self.displace(dir, path, &found, entry)?;
                dir.remove(name)?;
            }
            Err(_) => {}
        }
        match self.make_directory(dir, name, marks::UNFINISHED) {
            Ok(()) => self.defer(path, entry),
            // Another process was faster.
            Err(_) if dir.enter(name, Links::Keep).is_ok() => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Decides what a directory that exists is to get of its entry.
    fn merge(&mut self, dir: Handle<'_>, found: &Stat, path: &[u8], entry: &Entry) {
        let is_own = self.ledger.borrow().made_directories.contains(&found.id);
        // The destination is wherever the user unpacks, and no file in the way.
        let overwrites = self.overwrites() && path != names::ROOT;
        let user = sys::own_ids().0;
        let comes_again = self.finished_early.contains(&found.id);
        if is_own || overwrites || comes_again || self.is_unfinished(found, entry) {
            if found.mode & OWNER_ALL != OWNER_ALL {
                // If this fails, so does what needs it, and says so.
                let _ = dir.set_mode(found.mode | OWNER_ALL);
            }
            self.defer(path, entry);
        } else if metadata::has_time(found, entry)
            && (found.mode ^ entry.mode()) & !SET_ID_BITS == 0
            && (user == found.uid || user == 0)
        {
            // A run that failed has finished it early. Whoever made it, it ends as it is now,
            // unless a resumed run finds a later entry for it.
            let owner = (self.restorer.owner_of(entry)).filter(|_| !self.options.no_same_owner);
            if self.options.existing == Existing::Skip
                && owner
                    .is_none_or(|ids| ids == (found.uid, found.gid) || sys::is_in_user_namespace())
            {
                self.finished_early.insert(found.id);
            }
            self.ledger.borrow_mut().directories.keep(path, found);
            if user != 0 && found.mode & OWNER_SEARCH == 0 {
                let _ = dir.set_mode(marks::UNFINISHED);
            } else if user != 0 && found.mode & OWNER_ALL != OWNER_ALL {
                self.locked.insert(found.id);
            }
        } else {
            self.ledger.borrow_mut().directories.note(path);
        }
    }

    fn is_unfinished(&mut self, found: &Stat, entry: &Entry) -> bool {
        // Setting an ACL changes the mode just before the mark goes.
        let is_nearly_done = entry.xattrs().any(|(name, _)| name == ACCESS_ACL)
            && found.mode & !SET_ID_BITS == entry.mode() & !SET_ID_BITS | marks::STICKY
            && entry.mode() & marks::STICKY == 0
            && metadata::has_time(found, entry);
        (marks::is_marked(found) || is_nearly_done)
            && (found.uid == sys::own_ids().0
                || (self.restorer.owner_of(entry)).is_some_and(|(uid, _)| uid == found.uid))
    }

    /// Opens up a read-only directory that was finished early, now that something is to go in.
    pub(super) fn unlock(&mut self, dir: &Dir) {
        if !self.locked.is_empty() && dir.id().is_ok_and(|id| self.locked.remove(&id)) {
            let _ = Handle::Named(dir, b".").set_mode(marks::UNFINISHED);
        }
    }

    fn defer(&mut self, path: &[u8], entry: &Entry) {
        let metadata = self.restorer.prepare(entry);
        let added = self.ledger.borrow_mut().directories.add(path, metadata);
        if let Err(error) = added {
            (self.restorer).report(entry.name(), "keep its attributes", error);
        }
    }
}
