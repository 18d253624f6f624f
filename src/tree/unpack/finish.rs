//! The last step for each directory: clearing what a killed run left, and setting its metadata.

use std::io;

use super::directories::Wanted;
use super::maker::Maker;
use super::setter::NoRoom;
use super::{Existing, marks};
use crate::sys::{Dir, Handle, Links};
use crate::tree::cursor::DirCursor;
use crate::tree::names;

impl Maker<'_> {
    pub(super) fn finish_directories(&self, cursor: &mut DirCursor, has_seen_all: bool) {
        self.ledger.borrow().directories.for_each(|path, wanted| {
            let (parent, name) = names::split(path);
            let visited = cursor.visit(parent, 0);
            match visited
                .and_then(|dir| self.finish_directory(dir, name, path, wanted, has_seen_all))
            {
                // This run asks nothing of it.
                Err(_) if wanted.is_none() => {}
                Err(error) => self.restorer.report(path, "set its mode and time", error),
                Ok(()) => {}
            }
        });
    }

    fn finish_directory(
        &self,
        parent: &Dir,
        name: &[u8],
        path: &[u8],
        wanted: Option<&Wanted>,
        has_seen_all: bool,
    ) -> io::Result<()> {
        let named = Handle::Named(parent, name);
        let mut stat = named.stat()?;
        let is_old = !self.ledger.borrow().made_directories.contains(&stat.id);
        let may_resume = self.options.existing != Existing::Refuse || marks::is_marked(&stat);
        if is_old && may_resume && self.sweep(&parent.enter(name, Links::Keep)?, path) {
            stat = named.stat()?;
        }
        match wanted {
            Some(Wanted::Archived(metadata)) => {
                let directory = parent.open_directory(name, Links::Keep)?;
                let applied =
                    (self.restorer.setter).apply(Handle::Open(&directory), &stat, metadata, path);
                // It keeps its mark, for a resumed run.
                if let Err(NoRoom { action, error }) = applied {
                    self.restorer.report(path, action, error);
                }
            }
            Some(&Wanted::AsFound { mode, mtime }) => {
                if stat.mtime != mtime {
                    named.set_mtime(mtime)?;
                }
                if stat.mode != mode {
                    named.set_mode(mode)?;
                }
            }
            None if !has_seen_all => {}
            None => {
                if let Some(Err(error)) =
                    marks::plain_mode(named, &stat).map(|it| named.set_mode(it))
                {
                    self.restorer.report(path, "set its mode", error);
                }
            }
        }
        Ok(())
    }

    /// Removes the temporary files of a run that was killed. Returns whether there were any.
    fn sweep(&self, dir: &Dir, path: &[u8]) -> bool {
        let mut leftovers = crate::sys::leftovers(dir).unwrap_or_default();
        leftovers.retain(|name| {
            let path = names::join(names::components(path).chain([&name[..]]));
            !self.ledger.borrow().not_temporary.contains(&path) && dir.remove(name).is_ok()
        });
        !leftovers.is_empty()
    }
}
