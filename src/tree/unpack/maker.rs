//! Making one entry in a directory that has been reached.

use std::cell::RefCell;
use std::collections::HashSet;
use std::sync::Arc;

use crate::{Entry, Kind};

use super::ledger::{Ledger, SetAside};
use super::metadata::{self, Restorer};
use super::parcel::Filling;
use super::replace::Replacer;
use super::setter::NoRoom;
use super::twin::Twin;
use super::{Existing, UnpackOptions};
use crate::sys::{Dir, Draft, FileId, FileType, Handle, NewFile, Partial, Stat, Temporaries};
use crate::tree::contents::Piece;
use crate::tree::cursor::DirCursor;
use crate::tree::{Cause, Observer, Stop, names};

/// All but the cursor, which lends out the directory that these work in.
pub(super) struct Maker<'a> {
    pub options: &'a UnpackOptions,
    pub observer: &'a dyn Observer,
    pub ledger: &'a RefCell<Ledger>,
    pub temporaries: Arc<Temporaries>,
    pub restorer: Restorer<'a>,
    pub replacer: Replacer<'a>,
    pub link_sources: DirCursor,
    pub set_aside: SetAside,
    /// The read-only directories that may be opened up if need be.
    pub locked: HashSet<FileId>,
    /// The directories that were found just as an entry has them, which may not be their last.
    pub finished_early: HashSet<FileId>,
}

impl Maker<'_> {
    pub(super) fn overwrites(&self) -> bool {
        self.options.existing == Existing::Overwrite
    }

    /// Where an entry goes. The reader has checked its name, but so much rests on that.
    pub(super) fn path_of<'n>(&self, name: &'n [u8]) -> Result<&'n [u8], Cause> {
        names::strip(name, self.options.strip_components)
            .filter(|path| !path.starts_with(b"/") && !names::climbs(path))
            .ok_or(Cause::Refused("its name leads out of the destination"))
    }

    /// `feed` hands each piece of the content to the function that it is given.
    pub(super) fn file(
        &mut self,
        dir: &Dir,
        path: &[u8],
        entry: &Entry,
        feed: impl FnOnce(&mut dyn FnMut(Piece<'_>) -> Result<(), Stop>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut twins = self.twins(dir, path, entry);
        let new = NewFile::create(dir, metadata::first_mode(entry), 0, &self.temporaries);
        let mut filling = Filling::new(new.map_err(Stop::io("create"))?);
        feed(&mut |piece| {
            twins.retain_mut(|twin| twin.has(piece, filling.size));
            filling.add(piece)
        })?;
        let new = filling.finish()?;
        let Some(stat) = self.complete(Handle::Open(new.file()), &twins, dir, path, entry)? else {
            return Ok(());
        };
        let draft = new.finish().map_err(Stop::io("write"))?;
        self.publish(draft, dir, path, entry, stat.allocated)?;
        (self.ledger.borrow_mut().made).insert(stat.id, entry.number());
        Ok(())
    }

    /// Sets the metadata of `new`. Returns `None` if a link to a twin has made it needless.
    fn complete(
        &mut self,
        new: Handle<'_>,
        twins: &[Twin],
        dir: &Dir,
        path: &[u8],
        entry: &Entry,
    ) -> Result<Option<Stat>, Stop> {
        let metadata = self.restorer.prepare(entry);
        let stat = new.stat().map_err(Stop::io("create"))?;
        // With a name, it would pass for whole in a resumed run.
        (self
            .restorer
            .setter
            .apply(new, &stat, &metadata, entry.name()))
        .map_err(|NoRoom { action, error }| Cause::NoRoom { action, error })?;
        Ok((!self.link_to_twin(twins, new, dir, path, entry)).then_some(stat))
    }

    /// A symlink, a FIFO or a device. Like a file, it gets its name only with its metadata.
    pub(super) fn special(&mut self, dir: &Dir, path: &[u8], entry: &Entry) -> Result<(), Stop> {
        let file_type = match entry.kind() {
            Kind::Symlink => FileType::Symlink,
            Kind::Fifo => FileType::Fifo,
            Kind::CharDevice | Kind::BlockDevice if !self.options.privileged => {
                return Err(Cause::DeviceWithheld.into());
            }
            Kind::CharDevice => FileType::CharDevice,
            Kind::BlockDevice => FileType::BlockDevice,
            _ => return Err(Cause::Refused("it is of an unknown kind").into()),
        };
        let twins = self.twins(dir, path, entry);
        let new = Partial::new(dir, &self.temporaries).map_err(Stop::io("create"))?;
        match entry.link_target() {
            Some(target) => dir.make_symlink(new.name(), target),
            None => dir.make_node(new.name(), file_type, entry.device().unwrap_or_default()),
        }
        .map_err(Stop::io("create"))?;
        let handle = Handle::Named(dir, new.name());
        if let Some(stat) = self.complete(handle, &twins, dir, path, entry)? {
            self.publish(Draft::Named(new), dir, path, entry, 0)?;
            (self.ledger.borrow_mut().made).insert(stat.id, entry.number());
        }
        Ok(())
    }
}
