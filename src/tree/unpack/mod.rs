//! Unpacking. No symlink is followed inside the destination, and nothing there is written in place.

mod directories;
mod metadata;
mod place;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use bsar::{Entry, Input, Kind, ReadOptions};

use super::contents::{self, Outcome};
use super::cursor::Cursor;
use super::sys::{self, Dir, Links};
use super::{Cause, Error, Observer, Selection, names};
use place::Placer;

/// What happens to a name that is taken. A directory is always merged with a directory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Existing {
    /// The entry is left out, and reported.
    #[default]
    Refuse,
    /// The entry is left out without a word.
    Skip,
    Overwrite,
}

#[derive(Default)]
pub(crate) struct UnpackOptions {
    /// The destination, if not the current directory. It is created if need be.
    pub directory: Option<PathBuf>,
    pub existing: Existing,
    pub strip_components: usize,
    /// Restores set-id bits, devices and privileged attributes.
    pub privileged: bool,
    /// Restores owners by their numbers, even if their names are known here.
    pub numeric_owner: bool,
    /// Goes on past damage.
    pub salvage: bool,
}

/// Restores the selected entries. Members that match nothing are reported at the end.
pub(crate) fn unpack(
    input: Input,
    read: &ReadOptions,
    mut selection: Selection,
    options: &UnpackOptions,
    observer: &dyn Observer,
) -> Result<Outcome, Error> {
    let destination = options.directory.as_deref().unwrap_or(Path::new("."));
    let existed = Dir::open(destination).ok();
    let is_new = existed.is_none();
    // A name that is taken is found out before its data is decoded. The reader then also knows to
    // give that data to the first hard link that is free.
    let keeps = options.existing != Existing::Overwrite;
    let mut probe = existed.filter(|_| keeps).map(Cursor::new);
    let scan = contents::open_scan(input, read, options.salvage, |entry| {
        let is_selected = selection.matches(entry.name());
        let path = names::strip(entry.name(), options.strip_components);
        let Some(path) = path.filter(|_| is_selected) else {
            return false;
        };
        let is_taken = probe.as_mut().is_some_and(|it| is_taken(it, path, entry));
        if is_taken && options.existing == Existing::Refuse {
            observer.problem(entry.name(), Cause::Exists);
        }
        !is_taken
    })?;

    let mut placer = Placer::new(create(destination)?, is_new, options, observer)
        .map_err(|error| Error::opening(destination, error))?;
    let outcome = contents::for_each(scan, observer, |entry, content| {
        placer.place(entry, content)
    });
    // Also after an error, so that what was restored can be reached by those who should.
    placer.finish();
    let outcome = outcome?;
    contents::report_unmatched(&selection, observer);
    Ok(outcome)
}

fn is_taken(probe: &mut Cursor, path: &[u8], entry: &Entry) -> bool {
    let (parent, name) = names::split(path);
    let is_there = |dir: &Dir| dir.stat(name, Links::Keep).is_ok();
    entry.kind() != Kind::Dir && probe.visit(parent, 0).is_ok_and(is_there)
}

fn create(destination: &Path) -> Result<Dir, Error> {
    match Dir::open(destination) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let path = sys::path_bytes(destination);
            std::fs::create_dir_all(destination)
                .map_err(|error| Error::file("create the directory", path, error))?;
            Dir::open(destination)
        }
        opened => opened,
    }
    .map_err(|error| Error::opening(destination, error))
}
