//! A file that appears under its name only when it is complete, and then survives a power cut.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::Arc;

use super::os::{self, Dir, Handle, Links, Stat, path_bytes};
use super::publish::{Draft, NewFile};
use super::temporary::Temporaries;

/// A file being written. Dropped without [`commit`](Self::commit), it leaves nothing behind.
pub(crate) struct AtomicFile {
    new: NewFile,
    dir: Dir,
    name: Vec<u8>,
    /// The file that this one was cleared to replace.
    old: Option<Stat>,
    names: Arc<Temporaries>,
}

impl AtomicFile {
    /// Starts the file for `path`. It replaces `old` and inherits its access rights; without
    /// `old` it replaces nothing.
    pub(crate) fn create(
        path: &Path,
        old: Option<Stat>,
        names: &Arc<Temporaries>,
    ) -> io::Result<Self> {
        Self::start(path, old, names, |dir, mode, names| {
            NewFile::create(dir, mode, mode, names)
        })
    }

    fn start(
        path: &Path,
        old: Option<Stat>,
        names: &Arc<Temporaries>,
        create: fn(&Dir, u32, &Arc<Temporaries>) -> io::Result<NewFile>,
    ) -> io::Result<Self> {
        let dir = Dir::open(directory(path))?;
        let name = path.file_name().ok_or(io::ErrorKind::IsADirectory)?;
        Ok(Self {
            new: create(&dir, if old.is_some() { 0o600 } else { 0o666 }, names)?,
            dir,
            name: path_bytes(name.as_ref()).into_owned(),
            old,
            names: Arc::clone(names),
        })
    }

    pub(crate) fn file(&self) -> &File {
        self.new.file()
    }

    /// Fails with `AlreadyExists` if some other file has taken the name meanwhile.
    pub(crate) fn commit(self) -> io::Result<()> {
        let Self {
            new,
            dir,
            name,
            old,
            names,
        } = self;
        if let Some(old) = &old {
            let opened = dir.open_file(&name, Links::Keep).ok();
            let handle = opened
                .as_ref()
                .map_or(Handle::Named(&dir, &name), Handle::Open);
            os::inherit(new.file(), handle, old)?;
        }
        // Btrfs logs nothing of a file without a name, so such a file is synced again once it has
        // one. This first sync keeps the time short in which a name leads to unwritten data.
        super::sync_all(new.file())?;
        let file = new.file().try_clone()?;
        let draft = new.finish()?;
        let is_nameless = matches!(draft, Draft::Nameless(..));
        let sync_again = || {
            if is_nameless {
                super::sync_all(&file)
            } else {
                Ok(())
            }
        };
        let now = dir.stat(&name, Links::Keep).ok();
        if old.zip(now).is_some_and(|(old, now)| old.id == now.id) {
            let partial = draft.named(&names)?;
            sync_again()?;
            dir.rename_over(&name, &dir, partial.name())?;
        } else {
            draft.publish(&name)?;
            sync_again().inspect_err(|_| drop(dir.remove(&name)))?;
        }
        dir.sync_name_of(&file)
    }
}

/// Makes `dir` and the directories above it, so that they survive a power cut.
pub(crate) fn create_directories(dir: &Path) -> io::Result<()> {
    let is_missing = |dir: &&Path| *dir != "" && !dir.exists();
    let missing: Vec<_> = dir.ancestors().take_while(is_missing).collect();
    fs::create_dir_all(dir)?;
    (missing.into_iter()).try_for_each(|made| Dir::open(directory(made))?.sync())
}

fn directory(path: &Path) -> &Path {
    path.parent()
        .filter(|dir| *dir != "")
        .unwrap_or(".".as_ref())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    /// Runs `check` on an unnamed and on a named temporary file, and then counts the files left.
    fn both_ways(old: Option<&str>, left: usize, check: fn(AtomicFile, &Path)) {
        let usual = |dir: &Dir, mode, names: &Arc<_>| NewFile::create(dir, mode, mode, names);
        for create in [usual, NewFile::create_named] {
            let dir = tempfile::tempdir().unwrap();
            let path = dir.path().join("out");
            old.inspect(|old| fs::write(&path, old).unwrap());
            let file = AtomicFile::start(
                &path,
                Stat::at(&path).ok(),
                &Temporaries::for_outputs(),
                create,
            )
            .unwrap();
            file.file().write_all(b"new").unwrap();
            assert_eq!(fs::read_to_string(&path).ok().as_deref(), old);
            check(file, &path);
            assert_eq!(fs::read_dir(dir.path()).unwrap().count(), left);
        }
    }

    #[test]
    fn a_commit_puts_the_file_in_place() {
        for old in [None, Some("old")] {
            both_ways(old, 1, |file, path| {
                file.commit().unwrap();
                assert_eq!(fs::read(path).unwrap(), b"new");
            });
        }
    }

    #[test]
    fn a_dropped_file_leaves_nothing() {
        both_ways(None, 0, |file, _| drop(file));
    }

    #[test]
    fn a_file_that_took_the_name_meanwhile_is_kept() {
        for old in [None, Some("old")] {
            both_ways(old, 1, |file, path| {
                let rival = path.with_extension("rival");
                fs::write(&rival, "rival").unwrap();
                fs::rename(&rival, path).unwrap();
                assert_eq!(
                    file.commit().unwrap_err().kind(),
                    io::ErrorKind::AlreadyExists
                );
                assert_eq!(fs::read(path).unwrap(), b"rival");
            });
        }
    }
}
