//! Making one entry in the destination.

use std::collections::{HashMap, HashSet};
use std::io::{self, ErrorKind};

use bsar::{Entry, Kind};

use super::directories::Directories;
use super::metadata::Restorer;
use super::{Existing, UnpackOptions};
use crate::tree::contents::{Content, Piece};
use crate::tree::cursor::Cursor;
use crate::tree::problem::Stop;
use crate::tree::sys::{Dir, FileId, FileType, Handle, Links, NewFile};
use crate::tree::{Cause, Observer, names};

pub(super) struct Placer<'a> {
    cursor: Cursor,
    maker: Maker<'a>,
}

/// All but the cursor, which lends out the directory that these work in.
struct Maker<'a> {
    options: &'a UnpackOptions,
    /// Whether this run created the destination. Only then does it get the root entry's metadata.
    owns_root: bool,
    restorer: Restorer<'a>,
    directories: Directories,
    /// The directories made only to hold an entry. Their own entry may still come.
    implied: HashSet<FileId>,
    /// What this run created, and from which entry. A hard link may lead to nothing else.
    made: HashMap<FileId, u64>,
    link_sources: Cursor,
}

impl<'a> Placer<'a> {
    pub(super) fn new(
        root: Dir,
        owns_root: bool,
        options: &'a UnpackOptions,
        observer: &'a dyn Observer,
    ) -> io::Result<Self> {
        let mut restorer = Restorer::new(options, observer);
        restorer.note_directory(&root);
        let cursor = Cursor::new(root);
        let maker = Maker {
            options,
            owns_root,
            restorer,
            directories: Directories::default(),
            implied: HashSet::new(),
            made: HashMap::new(),
            link_sources: cursor.fork()?,
        };
        Ok(Self { cursor, maker })
    }

    pub(super) fn place(&mut self, entry: &Entry, content: &mut Content) -> Result<(), Stop> {
        let maker = &mut self.maker;
        let path = maker.path_of(entry.name())?;
        if path == names::ROOT && entry.kind() == Kind::Dir {
            if maker.owns_root {
                maker.defer(path, entry);
            }
            return Ok(());
        }
        let (parent, name) = names::split(path);
        let dir = (self.cursor).visit_with(parent, |dir, name, _| maker.enter(dir, name))?;
        let made = match entry.kind() {
            Kind::Dir => maker.directory(dir, name, path, entry),
            Kind::File => maker.file(dir, name, entry, content),
            Kind::HardLink => maker.hard_link(dir, name, entry),
            _ => maker.special(dir, name, entry),
        };
        match made {
            Err(Stop::Entry(Cause::Io { error, .. }))
                if error.kind() == ErrorKind::AlreadyExists =>
            {
                match maker.options.existing {
                    Existing::Skip => Ok(()),
                    _ => Err(Cause::Exists.into()),
                }
            }
            made => made,
        }
    }

    /// Gives the directories their metadata, now that nothing more goes into them.
    pub(super) fn finish(mut self) {
        let maker = self.maker;
        maker.directories.restore(&mut self.cursor, &maker.restorer);
    }
}

impl Maker<'_> {
    fn overwrites(&self) -> bool {
        self.options.existing == Existing::Overwrite
    }

    /// Where an entry goes. The reader has checked its name, but so much rests on that.
    fn path_of<'n>(&self, name: &'n [u8]) -> Result<&'n [u8], Cause> {
        names::strip(name, self.options.strip_components)
            .filter(|path| !path.starts_with(b"/") && !names::climbs(path))
            .ok_or(Cause::Refused("its name leads out of the destination"))
    }

    /// One step on the way to an entry.
    fn enter(&mut self, dir: &Dir, name: &[u8]) -> Result<Dir, Stop> {
        let entered = match dir.enter(name, Links::Keep) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                (dir.make_directory(name, 0o777)).map_err(Stop::io("make a directory for"))?;
                let made = dir.enter(name, Links::Keep);
                made.inspect(|made| self.implied.extend(FileId::of(made)))
            }
            entered => entered.inspect(|found| self.restorer.note_directory(found)),
        };
        entered.map_err(|error| match dir.stat(name, Links::Keep) {
            Ok(stat) if stat.file_type == FileType::Symlink => {
                Cause::Refused("its path leads through a symlink").into()
            }
            _ => Stop::io("reach")(error),
        })
    }

    fn directory(
        &mut self,
        dir: &Dir,
        name: &[u8],
        path: &[u8],
        entry: &Entry,
    ) -> Result<(), Stop> {
        // Private and writable until the end, whatever its mode is to be.
        let is_ours = match dir.make_directory(name, 0o700) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => self.take_over(dir, name),
            made => made.map(|()| true),
        };
        if is_ours.map_err(Stop::io("create"))? {
            self.defer(path, entry);
        }
        Ok(())
    }

    /// Deals with what has a directory's name. Returns whether the entry's metadata is to be set.
    fn take_over(&mut self, dir: &Dir, name: &[u8]) -> io::Result<bool> {
        let stat = dir.stat(name, Links::Keep)?;
        match (stat.file_type, self.overwrites()) {
            (FileType::Directory, false) => return Ok(self.implied.remove(&stat.id)),
            (FileType::Directory, true) if stat.mode & 0o700 != 0o700 => {
                // If this fails, so does what needs it, and says so.
                let _ = Handle::Named(dir, name).set_mode(stat.mode | 0o700);
            }
            (FileType::Directory, true) => {}
            (_, false) => return Err(ErrorKind::AlreadyExists.into()),
            (_, true) => {
                dir.remove(name)?;
                dir.make_directory(name, 0o700)?;
            }
        }
        Ok(true)
    }

    fn defer(&mut self, path: &[u8], entry: &Entry) {
        let metadata = self.restorer.prepare(entry);
        if let Err(error) = self.directories.add(path, metadata) {
            self.restorer
                .report(entry.name(), "keep its attributes", error);
        }
    }

    fn file(
        &mut self,
        dir: &Dir,
        name: &[u8],
        entry: &Entry,
        content: &mut Content,
    ) -> Result<(), Stop> {
        // Setting an attribute takes the right to write.
        let has_xattrs = entry.xattrs().next().is_some();
        let mode = if has_xattrs {
            0o600
        } else {
            entry.mode() & 0o777
        };
        let new = NewFile::create(dir, mode).map_err(Stop::io("create"))?;
        let (mut size, mut written) = (0u64, 0);
        while let Some(piece) = content.next()? {
            let offset = size;
            size = size.saturating_add(piece.len());
            if let Piece::Data(bytes) = piece {
                new.write_at(bytes, offset).map_err(Stop::io("write"))?;
                written = size;
            }
        }
        if written < size {
            new.file().set_len(size).map_err(Stop::io("write"))?;
        }
        let id = self.restore_metadata(Handle::Open(new.file()), entry)?;
        (new.publish(name, self.overwrites())).map_err(Stop::io("create"))?;
        self.made.insert(id, entry.number());
        Ok(())
    }

    fn restore_metadata(&mut self, handle: Handle<'_>, entry: &Entry) -> Result<FileId, Stop> {
        let metadata = self.restorer.prepare(entry);
        let stat = handle.stat().map_err(Stop::io("create"))?;
        self.restorer.apply(handle, &stat, &metadata, entry.name());
        Ok(stat.id)
    }

    /// A symlink, a FIFO or a device.
    fn special(&mut self, dir: &Dir, name: &[u8], entry: &Entry) -> Result<(), Stop> {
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
        create(dir, name, self.overwrites(), |name| {
            match entry.link_target() {
                Some(target) => dir.make_symlink(name, target),
                None => dir.make_node(name, file_type, entry.device().unwrap_or_default()),
            }
        })?;
        let id = self.restore_metadata(Handle::Named(dir, name), entry)?;
        self.made.insert(id, entry.number());
        Ok(())
    }

    fn hard_link(&mut self, dir: &Dir, name: &[u8], entry: &Entry) -> Result<(), Stop> {
        let missing = || Cause::Refused("the file that it is a hard link to was not restored");
        let target = entry.link_target().unwrap_or_default();
        let (parent, source) = names::split(self.path_of(target).map_err(|_| missing())?);
        let overwrites = self.overwrites();
        let from = self.link_sources.visit(parent, 0).map_err(|_| missing())?;
        let stat = from.stat(source, Links::Keep).map_err(|_| missing())?;
        if (self.made.get(&stat.id)).is_none_or(|&number| Some(number) != entry.link_source()) {
            return Err(missing().into());
        }
        create(dir, name, overwrites, |name| {
            dir.make_hard_link(name, from, source)
        })
    }
}

/// Has `make` create `name`, in place of what is there if told to `overwrite`.
fn create(
    dir: &Dir,
    name: &[u8],
    overwrite: bool,
    make: impl Fn(&[u8]) -> io::Result<()>,
) -> Result<(), Stop> {
    match make(name) {
        Err(error) if overwrite && error.kind() == ErrorKind::AlreadyExists => {
            dir.replace(name, make)
        }
        made => made,
    }
    .map_err(Stop::io("create"))
}
