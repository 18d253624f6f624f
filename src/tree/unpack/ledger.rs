//! What a run knows of the destination. The probe and the placer both keep it, and take turns: from
//! a pipe, the probe is called while the placer waits for content.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::directories::Directories;
use super::made::Made;
use super::underway::Underway;
use crate::sys::{FileId, Shelf, TemporaryName};

#[derive(Default)]
pub(super) struct Ledger {
    /// What this run created, and from which entry. A hard link may lead to nothing else.
    pub made: Made,
    /// The files that may be there already, and are not yet among those.
    pub underway: Underway,
    /// The exception: files that were there, and proved to be just what an entry holds.
    pub adopted: HashMap<FileId, u64>,
    /// The names that this run gave to those.
    pub adopted_names: HashSet<Vec<u8>>,
    pub made_directories: HashSet<FileId>,
    pub directories: Directories,
    /// For a hard link that is to be restored, the other names of its file that were taken.
    pub taken_names: HashMap<u64, Vec<Vec<u8>>>,
    /// The paths that seem to hold an earlier version, with the number and name of the latest entry.
    /// Those that are still here at the end are reported.
    pub outdated: BTreeMap<Vec<u8>, (u64, Vec<u8>)>,
    /// The entries whose names look like temporary ones.
    pub not_temporary: HashSet<Vec<u8>>,
}

impl Ledger {
    /// Whether it was this run that put the file `id` at `path`.
    pub(super) fn is_own(&self, id: FileId, path: &[u8]) -> bool {
        self.made.get(id).is_some()
            || self.made_directories.contains(&id)
            || self.adopted_names.contains(path)
    }

    /// Whether `entry` may have to be compared with a file that is there.
    pub(super) fn may_have_twins(&self, path: &[u8], entry: u64) -> bool {
        self.taken_names.contains_key(&entry) || self.outdated.contains_key(path)
    }

    /// Notes that the file at `path` has proved to be the entry with this number.
    pub(super) fn confirm(&mut self, path: &[u8], number: u64) {
        if self.outdated.get(path).is_some_and(|it| it.0 == number) {
            self.outdated.remove(path);
        }
    }

    /// The number of the entry that a file stands for.
    pub(super) fn entry_of(&self, id: FileId) -> Option<u64> {
        (self.made.get(id)).or_else(|| self.adopted.get(&id).copied())
    }
}

/// Files of this run that have lost their names. A pipe does not tell if a link to one will come.
#[derive(Default)]
pub(super) struct SetAside {
    pub shelf: Option<Shelf>,
    pub by_entry: HashMap<u64, TemporaryName>,
    pub bytes: u64,
}
