//! Finding out that a name is taken before its data is decoded. The reader then also knows to give
//! that data to the first hard link that is free.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::ErrorKind;

use crate::{Entry, Kind};

use super::ledger::Ledger;
use super::{Existing, UnpackOptions, marks, metadata};
use crate::sys::{Dir, FileId, FileType, Links, Stat};
use crate::tree::cursor::DirCursor;
use crate::tree::{Cause, NameSet, Observer, attributes, names};

/// What a file in the way is to the entry at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// It is that entry, or has nothing to do with the archive.
    Kept,
    /// It seems to be an earlier entry of that name.
    Outdated,
    /// It could be either. The placer gets the entry, to compare the two.
    Undecided,
}

pub(super) struct Probe<'a> {
    cursor: DirCursor,
    ledger: &'a RefCell<Ledger>,
    options: &'a UnpackOptions,
    observer: &'a dyn Observer,
    /// The numbers of the entries whose names were taken, in order, each with the file in its way
    /// unless that is outdated.
    passed_over: Vec<(u64, Option<FileId>)>,
    /// For each file, the first hard link to it whose name was taken.
    taken_links: HashMap<u64, Vec<u8>>,
    /// Whether any name may come again, and not only those given to [`Self::note_version`].
    names_may_repeat: bool,
    /// The paths that hold what looks like an earlier entry.
    lookalikes: NameSet,
    /// The last directory that was not there. What it holds by now is this run's.
    missing: Option<Vec<u8>>,
}

impl<'a> Probe<'a> {
    pub(super) fn new(
        root: Dir,
        names_may_repeat: bool,
        ledger: &'a RefCell<Ledger>,
        options: &'a UnpackOptions,
        observer: &'a dyn Observer,
    ) -> Self {
        Self {
            cursor: DirCursor::new(root),
            ledger,
            options,
            observer,
            passed_over: Vec::new(),
            taken_links: HashMap::new(),
            names_may_repeat,
            lookalikes: NameSet::default(),
            missing: None,
        }
    }

    /// Whether `entry` must stay away from `path`. Reports that, if it is an error.
    pub(super) fn is_taken(&mut self, path: &[u8], entry: &Entry) -> bool {
        let found = self.look(path, entry);
        let verdict = found.as_ref().map(|stat| self.judge(path, stat, entry));
        if self.names_may_repeat {
            self.note_version(path, entry);
        }
        let found = found.filter(|_| verdict != Some(Standing::Undecided));
        if let Some(source) = entry.link_source() {
            self.note_link(path, entry, source, found.is_some());
        }
        let Some(stat) = found else {
            return false;
        };
        let file = (verdict == Some(Standing::Kept)).then_some(stat.id);
        self.passed_over.push((entry.number(), file));
        if self.options.existing == Existing::Refuse {
            self.observer.report(entry.name(), Cause::Exists);
        }
        true
    }

    /// Notes an entry whose name may come again. A run from a pipe may have stopped in between.
    pub(super) fn note_version(&mut self, path: &[u8], entry: &Entry) {
        if self.options.existing == Existing::Skip
            && let Some(stat) = self.stat(path)
            && is_alike(&stat, entry)
            && !self.ledger.borrow().is_own(stat.id, path)
        {
            self.lookalikes.insert(path);
        }
    }

    fn stat(&mut self, path: &[u8]) -> Option<Stat> {
        let (parent, name) = names::split(path);
        if (self.missing.as_ref()).is_some_and(|it| parent == it || names::is_below(parent, it)) {
            return None;
        }
        let reached = self.cursor.visit_with(parent, |dir, name, end| {
            dir.enter(name, Links::Keep).inspect_err(|error| {
                if error.kind() == ErrorKind::NotFound {
                    self.missing = Some(parent[..end].to_vec());
                }
            })
        });
        let stat = reached.ok()?.stat(name, Links::Keep).ok()?;
        (!self.ledger.borrow().underway.contains(path)).then_some(stat)
    }

    /// What is in the way, and was there before this run.
    fn look(&mut self, path: &[u8], entry: &Entry) -> Option<Stat> {
        let stat = self.stat(path)?;
        let mut ledger = self.ledger.borrow_mut();
        ledger.directories.note(names::split(path).0);
        let merges = entry.kind() == Kind::Dir && stat.file_type == FileType::Directory;
        (!merges && !ledger.is_own(stat.id, path)).then_some(stat)
    }

    fn note_link(&mut self, path: &[u8], link: &Entry, source: u64, is_taken: bool) {
        if is_taken {
            self.taken_links.entry(source).or_insert(path.to_vec());
            return;
        }
        let first = (link.link_target())
            .filter(|_| self.in_the_way_of(source).is_some())
            .and_then(|target| names::strip(target, self.options.strip_components));
        let other = self.taken_links.get(&source).map(Vec::as_slice);
        let taken: Vec<_> = first.into_iter().chain(other).map(<[u8]>::to_vec).collect();
        if !taken.is_empty() {
            let mut ledger = self.ledger.borrow_mut();
            ledger.taken_names.insert(link.number(), taken);
        }
    }

    /// What was in the way of the entry with this number, if it was passed over.
    fn in_the_way_of(&self, number: u64) -> Option<Option<FileId>> {
        let index = self.passed_over.binary_search_by_key(&number, |it| it.0);
        Some(self.passed_over[index.ok()?].1)
    }

    /// What an earlier run left may not be replaced, but must not pass for a later entry either.
    fn judge(&mut self, path: &[u8], stat: &Stat, entry: &Entry) -> Standing {
        let is_suspect = marks::is_marked(stat) || self.lookalikes.contains(path);
        if self.options.existing != Existing::Skip || !is_suspect {
            return Standing::Kept;
        }
        let standing = match entry.link_source().map(|it| self.in_the_way_of(it)) {
            Some(Some(file)) if file == Some(stat.id) => Standing::Kept,
            Some(Some(_)) => Standing::Outdated,
            _ if is_alike(stat, entry) => Standing::Undecided,
            _ => Standing::Outdated,
        };
        let outdated = &mut self.ledger.borrow_mut().outdated;
        match standing {
            Standing::Kept => outdated.remove(path),
            _ => outdated.insert(path.to_vec(), (entry.number(), entry.name().to_vec())),
        };
        standing
    }
}

/// Whether a file could be `entry`, as far as can be told without reading either.
fn is_alike(stat: &Stat, entry: &Entry) -> bool {
    let kind = attributes::kind_of(stat.file_type);
    metadata::has_time(stat, entry)
        && match entry.kind() {
            Kind::HardLink => kind != Some(Kind::Dir),
            Kind::File if entry.size_is_known() && entry.size() != stat.size => false,
            wanted => kind == Some(wanted),
        }
}
