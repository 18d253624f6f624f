//! What a new generation shares with the last one: the files that are unchanged, and the names that
//! no longer exist.

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::format::generation::Stamp;
use crate::sys::{self, FileSystem, Moment};
use crate::tree::{Observer, Problem, Severity, attributes, names};
use crate::write::append::{Appendix, Ledger};
use crate::{Entry, Kind, Timestamp};

/// Two changes this close may get the same time: the kernel's clock ticks a hundred times a second
/// or more, and a file system that keeps whole seconds may keep only the even ones.
const FINE_TICK: Duration = Duration::from_millis(25);
const COARSE_TICK: Duration = Duration::from_millis(2025);

fn nanos((seconds, nanos): (i64, u32)) -> i128 {
    i128::from(seconds) * 1_000_000_000 + i128::from(nanos)
}

/// How long ago a time was, and how long its tick may have lasted, in nanoseconds.
fn age_and_tick(time: (i64, u32)) -> (i128, i128) {
    let now = Timestamp::from(SystemTime::now());
    let tick = if time.1 == 0 { COARSE_TICK } else { FINE_TICK };
    (
        nanos((now.seconds(), now.nanos())) - nanos(time),
        tick.as_nanos() as i128,
    )
}

/// The stamp of a file that is about to be read. A file that has changed within the last tick could
/// change again without a sign, so it gets none to go by. Git calls such a file "racily clean".
pub(in crate::tree) fn stamp(before: &Moment, origin: FileSystem) -> Stamp {
    let [(changed, tick), (modified, its_tick)] =
        [before.ctime, before.stat.mtime].map(age_and_tick);
    if origin == FileSystem::Kernel || changed <= tick || modified.abs() <= its_tick {
        return Stamp::UNSURE;
    }
    Stamp {
        changed: nanos(before.ctime) as i64,
        // Elsewhere the numbers may be made up anew at each mount.
        inode: match origin {
            FileSystem::Storage => before.stat.id.inode(),
            _ => 0,
        },
    }
}

/// Waits, if that takes only a moment, until a file with this change time can get a stamp.
pub(in crate::tree) fn let_settle(ctime: (i64, u32)) {
    if (0..=FINE_TICK.as_nanos() as i128).contains(&age_and_tick(ctime).0) {
        std::thread::sleep(FINE_TICK);
    }
}

/// The archive's entry for a file, if that need not be read to know that it is the same.
pub(in crate::tree) fn unchanged<'a>(
    appendix: &'a Appendix,
    name: &[u8],
    now: &Moment,
) -> Option<&'a Entry> {
    let version = appendix
        .ledger
        .current(name)
        .filter(|it| it.doubt.is_none())?;
    let (old, stat) = (&version.entry, &now.stat);
    let has_stamp = match old.stamp() {
        // Nobody has set its time, so that is the time of its last change.
        stamp if stamp == Stamp::default() => now.ctime == stat.mtime && stat.mtime.1 != 0,
        Stamp { changed: 0, .. } => false,
        Stamp { changed, inode } => {
            changed == nanos(now.ctime) as i64 && [0, stat.id.inode()].contains(&inode)
        }
    };
    let is_same = (old.kind(), old.size(), old.mtime())
        == (Kind::File, stat.size, attributes::mtime_of(stat))
        && (old.mode(), old.owner().uid, old.owner().gid) == (stat.mode, stat.uid, stat.gid);
    (has_stamp && is_same && !appendix.pool.has_lost(old)).then_some(old)
}

/// Passes all on, and notes where something could not be read.
pub(in crate::tree) struct Mirror<'a> {
    observer: &'a dyn Observer,
    given: HashSet<Vec<u8>>,
    failed: RefCell<HashSet<Vec<u8>>>,
}

impl<'a> Mirror<'a> {
    pub(in crate::tree) fn new(paths: &[&Path], observer: &'a dyn Observer) -> Self {
        Self {
            observer,
            given: paths
                .iter()
                .map(|it| names::stored(&sys::path_bytes(it)))
                .collect(),
            failed: RefCell::default(),
        }
    }

    /// Removes what the walk has not met under the given paths, where it could look.
    pub(in crate::tree) fn remove_missing(&self, ledger: &mut Ledger) {
        let failed = self.failed.borrow();
        let covers = |set: &HashSet<Vec<u8>>, name: &[u8]| {
            set.contains(&b""[..]) || names::lineage(name).any(|it| set.contains(it))
        };
        ledger.remove_untouched(|it| covers(&self.given, it.name()) && !covers(&failed, it.name()));
    }
}

impl Observer for Mirror<'_> {
    fn total(&self, bytes: u64) {
        self.observer.total(bytes);
    }

    fn advance(&self, bytes: u64) {
        self.observer.advance(bytes);
    }

    fn entry(&self, name: &[u8]) {
        self.observer.entry(name);
    }

    fn problem(&self, problem: Problem) {
        if problem.severity() != Severity::Warning {
            (self.failed.borrow_mut()).insert(names::stored(problem.path()));
        }
        self.observer.problem(problem);
    }
}
