//! Hard links: to a file of this run, even one that has lost its name to a later entry, and to a
//! file that an interrupted run has left.

use std::io::ErrorKind;

use crate::{Entry, Kind};

use super::maker::Maker;
use super::marks;
use super::twin::Twin;
use crate::sys::{Dir, Draft, Handle, Links, Partial};
use crate::sys::{Shelf, Stat};
use crate::tree::Stop;
use crate::tree::contents::CHUNK;
use crate::tree::{Cause, attributes, names};

/// What superseded files may take on disk. Each counts as a block at least, to bound their number.
const MAX_SET_ASIDE: u64 = 1 << 30;
const BLOCK: u64 = 4096;

impl Maker<'_> {
    /// Keeps what is about to lose its name, if it is a file of this run. Without that, a link to
    /// it is named and left out.
    pub(super) fn set_aside(&mut self, dir: &Dir, name: &[u8], stat: &Stat) {
        let aside = &mut self.set_aside;
        let bytes = aside.bytes.saturating_add(stat.allocated.max(BLOCK));
        let number = self.ledger.borrow().entry_of(stat.id);
        let Some(number) = number.filter(|_| bytes <= MAX_SET_ASIDE) else {
            return;
        };
        if aside.shelf.is_none() {
            let root = self.link_sources.visit(b"", 0);
            aside.shelf = root.and_then(|it| Shelf::new(it, &self.temporaries)).ok();
        }
        if let Some(shelf) = &mut aside.shelf {
            let temporary = shelf.next_name();
            if shelf.dir().make_hard_link(&temporary, dir, name).is_ok() {
                aside.by_entry.insert(number, temporary);
                aside.bytes = bytes;
            }
        }
    }

    pub(super) fn hard_link(&mut self, dir: &Dir, path: &[u8], entry: &Entry) -> Result<(), Stop> {
        let missing = || Cause::Refused("the file that it is a hard link to was not restored");
        let name = names::split(path).1;
        let number = entry.link_source().ok_or_else(missing)?;
        if self.ledger.borrow().outdated.contains_key(path) {
            let (found, mut ledger) = (dir.stat(name, Links::Keep), self.ledger.borrow_mut());
            if found.is_ok_and(|it| ledger.entry_of(it.id) == Some(number)) {
                ledger.confirm(path, entry.number());
            }
            return Ok(());
        }
        let target = self.path_of(entry.link_target().unwrap_or_default());
        let target = target.map_err(|_| missing())?;
        let aside = (self.set_aside.shelf.as_ref()).zip(self.set_aside.by_entry.get(&number));
        let aside = aside.map(|(shelf, name)| (shelf.dir(), &name[..]));
        let (from, source) = match aside.or(self.replacer.waiting_for(target)) {
            Some(found) => found,
            None => {
                let (parent, source) = names::split(target);
                let from = self.link_sources.visit(parent, 0);
                (from.map_err(|_| missing())?, source)
            }
        };
        let stat = from.stat(source, Links::Keep).map_err(|_| missing())?;
        if self.ledger.borrow().entry_of(stat.id) != Some(number) {
            // Where the probe could not look, it is only found out here that both names are taken.
            return Err(match dir.stat(name, Links::Keep) {
                Ok(it) if it.id == stat.id && !self.overwrites() => {
                    Stop::io("create")(ErrorKind::AlreadyExists.into())
                }
                _ => missing().into(),
            });
        }
        match dir.make_hard_link(name, from, source) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                let partial = Partial::new(dir, &self.temporaries).map_err(Stop::io("create"))?;
                (dir.make_hard_link(partial.name(), from, source)).map_err(Stop::io("create"))?;
                self.publish(Draft::Named(partial), dir, path, entry, 0)?;
            }
            linked => linked.map_err(Stop::io("create"))?,
        }
        let mut ledger = self.ledger.borrow_mut();
        if ledger.adopted.contains_key(&stat.id) {
            ledger.adopted_names.insert(path.to_vec());
        }
        Ok(())
    }

    /// The files at the other names of `entry`, if it is a hard link that came with its content
    /// because those names were taken. Or the file at its own `path`, if that may be outdated.
    pub(super) fn twins(&mut self, dir: &Dir, path: &[u8], entry: &Entry) -> Vec<Twin> {
        let paths = self.ledger.borrow_mut().taken_names.remove(&entry.number());
        if self.ledger.borrow().outdated.contains_key(path) {
            // What is made only to be compared must not move the time of a finished directory.
            let parent = Handle::Named(dir, b".").stat().ok();
            if let Some(stat) = parent.filter(|it| !marks::is_marked(it)) {
                (self.ledger.borrow_mut().directories).keep(names::split(path).0, &stat);
            }
            return Vec::from_iter(self.twin(path.to_vec(), entry, true));
        }
        let paths = paths.into_iter().flatten();
        paths
            .filter_map(|path| self.twin(path, entry, false))
            .collect()
    }

    fn twin(&mut self, path: Vec<u8>, entry: &Entry, is_in_place: bool) -> Option<Twin> {
        let (parent, name) = names::split(&path);
        let dir = self.link_sources.visit(parent, 0).ok()?;
        let stat = dir.stat(name, Links::Keep).ok()?;
        let is_alike = attributes::kind_of(stat.file_type) == Some(entry.kind())
            && (is_in_place || self.ledger.borrow().entry_of(stat.id).is_none())
            && (entry.link_target()).is_none_or(|it| dir.read_link(name).is_ok_and(|to| to == it));
        is_alike.then_some(())?;
        let content = match (entry.kind() == Kind::File).then(|| dir.open_file(name, Links::Keep)) {
            None => None,
            Some(Ok(file)) => Some((file, Box::new([0; CHUNK]))),
            Some(Err(error)) => {
                if !is_in_place && super::metadata::has_time(&stat, entry) {
                    let action = format!("tell if it should be linked to {}", path.escape_ascii());
                    self.restorer.report(entry.name(), action, error);
                }
                return None;
            }
        };
        Some(Twin {
            path,
            stat,
            content,
        })
    }

    /// Links `path` to a twin instead of publishing `new`, if nothing tells them apart. The twins'
    /// content must have been compared.
    pub(super) fn link_to_twin(
        &mut self,
        twins: &[Twin],
        new: Handle<'_>,
        dir: &Dir,
        path: &[u8],
        entry: &Entry,
    ) -> bool {
        let facts = |it: &Stat| (it.mode, it.uid, it.gid, it.size, it.mtime, it.device);
        let link = |twin: &Twin| {
            let (parent, name) = names::split(&twin.path);
            let from = self.link_sources.visit(parent, 0).ok()?;
            let old = Handle::Named(from, name);
            let now = old.stat().ok().filter(|it| it.id == twin.stat.id)?;
            let is_same = facts(&now) == facts(&new.stat().ok()?)
                && old.xattrs().ok()? == new.xattrs().ok()?;
            is_same.then_some(())?;
            if twin.path != path {
                (dir.make_hard_link(names::split(path).1, from, name)).ok()?;
            }
            Some((now.id, twin.path == path))
        };
        let Some((id, is_in_place)) = twins.iter().find_map(link) else {
            return false;
        };
        let mut ledger = self.ledger.borrow_mut();
        ledger.adopted.insert(id, entry.number());
        if is_in_place {
            ledger.confirm(path, entry.number());
        } else {
            ledger.adopted_names.insert(path.to_vec());
        }
        true
    }
}
