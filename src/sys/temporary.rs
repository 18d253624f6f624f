//! The names that files have until they are whole, and clearing those away: on a drop, on a signal,
//! and after a process that was killed.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use super::os::{Dir, DirSlot, LengthSlot, is_running};

/// `.bsar-`, then in hexadecimal digits the process's number, its [`BIRTHMARK`] and a serial, then
/// the set's ending.
pub(crate) type TemporaryName = [u8; 43];

/// The most shelves that a job has at a time, with room to spare.
const SHELVES: usize = 16;

/// Tells this process from an earlier one with its number, as the first in a container always has.
static BIRTHMARK: LazyLock<u32> = LazyLock::new(|| random() as u32);

fn random() -> u64 {
    RandomState::new().hash_one(0)
}

/// The temporary names of one job.
pub(crate) struct Temporaries {
    maker: (u32, u32),
    ending: &'static str,
    first_serial: u64,
    /// For each shelf, its directory and how many names it has given out.
    shelves: [(DirSlot, AtomicU32); SHELVES],
    /// The file whose end is temporary.
    growing: LengthSlot,
}

impl Temporaries {
    /// For the files of an unpack. A later one clears away those of a process that is gone.
    pub(crate) fn for_unpacking() -> Arc<Self> {
        Self::new(".part")
    }

    /// For an archive or another output. Nobody else ever removes one: its maker may be at work on
    /// another machine, and may have the only copy.
    pub(crate) fn for_outputs() -> Arc<Self> {
        Self::new("0.tmp")
    }

    fn new(ending: &'static str) -> Arc<Self> {
        Arc::new(Self {
            ending,
            maker: (std::process::id(), *BIRTHMARK),
            first_serial: random(),
            shelves: Default::default(),
            growing: LengthSlot::default(),
        })
    }

    fn name(&self, shelf: usize, index: u32) -> TemporaryName {
        let step = u64::from(index) * SHELVES as u64 + shelf as u64;
        let (serial, (process, birthmark)) = (self.first_serial.wrapping_add(step), self.maker);
        let mut name = [0; _];
        // The text fits exactly.
        let _ = write!(
            &mut name[..],
            ".bsar-{process:08x}{birthmark:08x}{serial:016x}{}",
            self.ending
        );
        name
    }

    fn clear(&self, shelf: usize) {
        let (dir, count) = &self.shelves[shelf];
        (0..count.load(SeqCst)).for_each(|index| dir.remove(&self.name(shelf, index)));
    }

    /// Removes all that has one of these names, and what has been appended under a [`LengthClaim`].
    /// It takes no lock and allocates nothing, so a signal handler may call it.
    pub(crate) fn remove_all(&self) {
        (0..SHELVES).for_each(|shelf| self.clear(shelf));
        self.growing.cut_back();
    }
}

/// While it lasts, what is appended to a file counts as temporary. Dropping it keeps those bytes.
pub(crate) struct LengthClaim {
    owner: Arc<Temporaries>,
    _file: File,
}

impl LengthClaim {
    pub(crate) fn new(file: &File, owner: &Arc<Temporaries>) -> io::Result<Self> {
        let (file, owner) = (file.try_clone()?, Arc::clone(owner));
        owner.growing.fill(&file, file.metadata()?.len());
        Ok(Self { owner, _file: file })
    }
}

impl Drop for LengthClaim {
    fn drop(&mut self) {
        self.owner.growing.empty();
    }
}

/// The claim on any number of names in a directory. Dropping it removes what has them.
pub(crate) struct Shelf {
    owner: Arc<Temporaries>,
    number: usize,
    dir: Dir,
}

impl Shelf {
    pub(crate) fn new(dir: &Dir, owner: &Arc<Temporaries>) -> io::Result<Self> {
        let number = owner.shelves.iter().position(|(slot, _)| slot.fill(dir));
        Ok(Self {
            owner: Arc::clone(owner),
            number: number.ok_or_else(|| io::Error::other("too many temporary files"))?,
            dir: dir.clone(),
        })
    }

    pub(crate) fn dir(&self) -> &Dir {
        &self.dir
    }

    pub(crate) fn next_name(&mut self) -> TemporaryName {
        let index = self.owner.shelves[self.number].1.fetch_add(1, SeqCst);
        self.owner.name(self.number, index)
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        // Even a rename that succeeds leaves its source, if both names were links to one file.
        self.owner.clear(self.number);
        let (slot, count) = &self.owner.shelves[self.number];
        count.store(0, SeqCst);
        slot.empty();
    }
}

/// The claim on one name. Dropping it removes what has that name.
pub(crate) struct Partial {
    shelf: Shelf,
    name: TemporaryName,
}

impl Partial {
    pub(crate) fn new(dir: &Dir, owner: &Arc<Temporaries>) -> io::Result<Self> {
        let mut shelf = Shelf::new(dir, owner)?;
        let name = shelf.next_name();
        Ok(Self { shelf, name })
    }

    pub(crate) fn dir(&self) -> &Dir {
        &self.shelf.dir
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.name
    }
}

/// The number and birthmark of the process that a temporary name belongs to.
fn maker(name: &[u8]) -> Option<(u32, u32)> {
    let digits = name.strip_prefix(b".bsar-")?.strip_suffix(b".part")?;
    let is_hex = |digit: &u8| matches!(digit, b'0'..=b'9' | b'a'..=b'f');
    (digits.len() == 32 && digits.iter().all(is_hex)).then_some(())?;
    let both = u64::from_str_radix(str::from_utf8(&digits[..16]).ok()?, 16).ok()?;
    Some(((both >> 32) as u32, both as u32))
}

pub(crate) fn is_temporary(name: &[u8]) -> bool {
    maker(name).is_some()
}

/// The temporary names in `dir` that no running job may be using.
pub(crate) fn leftovers(dir: &Dir) -> io::Result<Vec<Box<[u8]>>> {
    dir.names_where(|name| {
        maker(name).is_some_and(|(process, birthmark)| match process == std::process::id() {
            true => birthmark != *BIRTHMARK,
            false => !is_running(process),
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_job_leaves_the_names_of_another_alone() {
        let folder = tempfile::tempdir().unwrap();
        let dir = Dir::open(folder.path()).unwrap();
        let jobs = [Temporaries::for_unpacking(), Temporaries::for_unpacking()];
        let partials = jobs.each_ref().map(|job| Partial::new(&dir, job).unwrap());
        let earlier = format!(
            ".bsar-{:08x}{:08x}{:016x}.part",
            std::process::id(),
            !*BIRTHMARK,
            0
        );
        for name in [partials[0].name(), partials[1].name(), earlier.as_bytes()] {
            dir.make_symlink(name, b"x").unwrap();
        }
        assert!(!is_temporary(&Temporaries::for_outputs().name(0, 0)));
        assert_eq!(leftovers(&dir).unwrap(), [Box::from(earlier.as_bytes())]);
        dir.remove(earlier.as_bytes()).unwrap();
        jobs[0].remove_all();
        assert_eq!(dir.names().unwrap(), [Box::from(partials[1].name())]);
    }
}
