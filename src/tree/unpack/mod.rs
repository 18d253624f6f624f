//! Unpacking. No symlink is followed inside the destination, and nothing there is written in place.

mod directories;
mod dispatch;
mod displace;
mod finish;
mod folders;
mod ledger;
mod links;
mod made;
mod maker;
mod marks;
mod metadata;
mod options;
mod parcel;
mod place;
mod probe;
mod replace;
mod setter;
mod stranded;
mod twin;
mod underway;

use std::cell::RefCell;
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::{Input, Kind, ReadOptions};

use super::contents::{self, ScanSource};
use super::observer::Watchdog;
use super::turns::Turns;
use super::{Cause, JobError, Observer, Selection, Stakes, TreeError, names};
use crate::sys::{self, Dir};
use crate::tree::Outcome;
use ledger::Ledger;
pub use options::{Existing, UnpackOptions};
use place::Placer;
use probe::Probe;

/// Restores entries into `destination`, which is created if need be.
///
/// Nothing is written outside of it, whatever names and links the archive holds. A file appears
/// under its name only when it is whole. Set-id bits, devices and privileged attributes are withheld
/// unless the options trust the archive.
///
/// # Errors
/// If an entry cannot be restored, or a member matches nothing, all the others are still restored,
/// and the error has that [`outcome`](TreeError::outcome).
pub fn unpack(
    archive: Input,
    destination: impl AsRef<Path>,
    options: &UnpackOptions,
    observer: &dyn Observer,
) -> Result<Outcome, TreeError> {
    let (destination, watchdog) = (destination.as_ref(), Watchdog::new(observer));
    let base = (options.strip_components == 0).then_some(destination);
    let selection = Selection::new(&options.members, &options.excludes, base)?;
    let stakes = Stakes {
        salvage: options.salvage,
        overwrite: options.existing == Existing::Overwrite,
    };
    let mut read = options.read.clone();
    read.makes_files = true;
    let mut is_made_early = false;
    if sys::scratch_file(&read.temp_path()).is_err() {
        read = read.temp_dir(destination);
        // A pipe may be copied there before the first entry is read.
        let may_be_copied = archive.is_stream() && (selection.is_ambiguous() || options.salvage);
        is_made_early = may_be_copied && !destination.exists() && create(destination).is_ok();
    }
    let input = selection.open(archive, &read, stakes).inspect_err(|_| {
        if is_made_early {
            let _ = std::fs::remove_dir(destination);
        }
    })?;
    let outcome = restore(input, &read, &selection, destination, options, &watchdog)?;
    Ok(watchdog.judge(outcome)?)
}

/// Members that match nothing are reported at the end.
fn restore(
    input: Input,
    read: &ReadOptions,
    selection: &Selection,
    destination: &Path,
    options: &UnpackOptions,
    observer: &dyn Observer,
) -> Result<Outcome, JobError> {
    let turns = Turns::new(observer);
    let observer: &dyn Observer = &turns;
    let strip = options.strip_components;
    let opened = ScanSource::new(input, read, options.salvage, selection)?;
    let superseded = opened.superseded(selection, strip);
    let ledger = RefCell::new(Ledger::default());
    let existed = Dir::open(destination).ok();
    let is_new = existed.is_none();
    let may_repeat = opened.archive().is_none();
    let mut probe = (existed.filter(|_| options.existing != Existing::Overwrite))
        .map(|root| Probe::new(root, may_repeat, &ledger, options, observer));
    let scan = opened.scan(read, |entry| {
        let is_selected = selection.matches(entry.name());
        let Some(path) = names::strip(entry.name(), strip) else {
            return false;
        };
        if sys::is_temporary(names::split(path).1) {
            ledger.borrow_mut().not_temporary.insert(path.to_vec());
        }
        // A directory that comes again is still needed early, for what lies between the two.
        let is_buried = superseded.is_buried(entry.number());
        if is_buried || entry.kind() != Kind::Dir && superseded.contains(entry.number()) {
            // Only a plain repeat is sure to be an older version of the same thing.
            if is_buried || strip > 0 {
                observer.report(entry.name(), Cause::Superseded);
            }
            probe.iter_mut().for_each(|it| it.note_version(path, entry));
            return false;
        }
        is_selected && !probe.as_mut().is_some_and(|it| it.is_taken(path, entry))
    })?;

    let root = create(destination)?;
    (ledger.borrow_mut().made_directories).extend(root.id().ok().filter(|_| is_new));
    let mut placer = Placer::new(root, may_repeat, &ledger, options, &turns);
    let outcome = contents::for_each(scan, observer, |entry, content| {
        placer.place(entry, content)
    });
    // Also after an error, so that what was restored can be reached by those who should.
    let outcome = placer.finish(outcome)?;
    for (_, name) in ledger.borrow().outdated.values() {
        observer.report(name, Cause::Outdated);
    }
    selection.report(observer)?;
    Ok(outcome)
}

fn create(destination: &Path) -> Result<Dir, JobError> {
    match Dir::open(destination) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let path = sys::path_bytes(destination);
            make_root(destination)
                .map_err(|error| JobError::file("create the directory", &path, error))?;
            Dir::open(destination)
        }
        opened => opened,
    }
    .map_err(|error| JobError::opening(destination, error))
}

/// It is marked like any directory that holds entries, so that a resumed run knows whose it is.
fn make_root(path: &Path) -> io::Result<()> {
    let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
        return std::fs::create_dir_all(path);
    };
    std::fs::create_dir_all(parent)?;
    let parent = Dir::open(&Path::new(".").join(parent))?;
    match parent.make_directory(&sys::path_bytes(name.as_ref()), marks::IMPLIED) {
        Err(_) if path.is_dir() => Ok(()),
        made => made,
    }
}
