//! The names in an archive that one argument may stand for.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::sys::{self, FileId};
use crate::tree::names;

/// Whether `given` says where it starts, so that it cannot mean a name at any depth.
pub(super) fn is_anchored(given: &[u8]) -> bool {
    given.starts_with(b"/") || given.starts_with(b"./") || names::climbs(given)
}

/// A name that an argument may stand for.
#[derive(Clone, PartialEq)]
pub(super) struct Spelling {
    pub name: Vec<u8>,
    /// If it was found on disk, the directory that it starts from. Below another, the same name is
    /// another file.
    pub origin: Option<FileId>,
}

/// Where the names of an archive lie on disk. The default is nowhere.
#[derive(Clone, Default)]
pub(super) struct DiskBase {
    /// Where a relative path starts, as an absolute path.
    base: PathBuf,
    /// The directories that names start from, by the start that is dropped from a path.
    origins: BTreeMap<Vec<u8>, FileId>,
    /// Whether the entries are the files on disk, so that a `..` can only mean the way up there.
    is_source: bool,
}

impl DiskBase {
    /// For the names that `paths` get when they are packed from `base`.
    pub(super) fn source(base: &Path, paths: &[impl AsRef<Path>]) -> Self {
        let starts = (paths.iter()).map(|path| dropped_start(&sys::path_bytes(path.as_ref())));
        let starts: BTreeSet<_> = starts.collect();
        let origin =
            |start: Vec<u8>| id_of(&base.join(sys::bytes_path(&start))).map(|id| (start, id));
        Self {
            base: std::path::absolute(base).unwrap_or_default(),
            origins: starts.into_iter().filter_map(origin).collect(),
            is_source: true,
        }
    }

    /// For entries that would be unpacked into `base`.
    pub(super) fn destination(base: &Path) -> Self {
        Self {
            is_source: false,
            ..Self::source(base, &["."])
        }
    }

    pub(super) fn holds(&self, given: &[u8]) -> bool {
        let path = self.base.join(sys::bytes_path(given));
        !self.origins.is_empty() && path.symlink_metadata().is_ok()
    }

    /// The directory from which the name of the file at `path` starts.
    pub(super) fn origin_of(&self, path: &[u8]) -> Option<FileId> {
        self.origins.get(&dropped_start(path)).copied()
    }

    /// What `given` may name, the likeliest first: where its path leads, what `pack` would call
    /// it, and what the file at that path on disk is called.
    pub(super) fn names(&self, given: &[u8]) -> Vec<Spelling> {
        let mut found = Vec::new();
        if is_anchored(given) && !self.origins.is_empty() {
            let path = self.base.join(sys::bytes_path(given));
            for path in real(&path).iter().chain([&path]).rev() {
                found.extend(path.ancestors().filter_map(|dir| self.name_from(dir, path)));
            }
        }
        let is_from_here = given.starts_with(b"./") && !found.is_empty();
        if !(self.is_source && (names::climbs(given) || is_from_here)) {
            let plain = [names::resolved(given), names::stored(given)];
            found.splice(..0, plain.map(|name| Spelling { name, origin: None }));
        }
        found.retain(|it| !it.name.is_empty());
        found
    }

    /// The name of `path`, if names start from `dir`, which lies on the way to it.
    fn name_from(&self, dir: &Path, path: &Path) -> Option<Spelling> {
        let origin = id_of(dir).filter(|id| self.origins.values().any(|it| it == id))?;
        let rest = sys::path_bytes(path.strip_prefix(dir).ok()?);
        (!names::climbs(&rest)).then(|| Spelling {
            name: names::stored(&rest),
            origin: Some(origin),
        })
    }
}

fn id_of(path: &Path) -> Option<FileId> {
    sys::Stat::at(path).ok().map(|it| it.id)
}

/// `path` without `..`, and without symlinks in those of its directories that exist.
fn real(path: &Path) -> Option<PathBuf> {
    let resolve = |dir: &Path| Some((dir.canonicalize().ok()?, path.strip_prefix(dir).ok()?));
    let (mut real, rest) = path.ancestors().skip(1).find_map(resolve)?;
    for part in rest {
        match part == ".." {
            true => drop(real.pop()),
            false => real.push(part),
        }
    }
    Some(real)
}

/// The part of `path` that its stored name lacks, spelled in one way.
fn dropped_start(path: &[u8]) -> Vec<u8> {
    let root: &[u8] = if path.starts_with(b"/") { b"/" } else { b"." };
    let last_climb = names::lineage(path).find(|start| names::split(start).1 == b"..");
    let climb = names::components(last_climb.unwrap_or_default());
    names::join([root].into_iter().chain(climb))
}
