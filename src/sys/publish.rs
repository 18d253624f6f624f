//! Writing a file that gets its name only when it is whole.

use std::fs::File;
use std::io;
use std::sync::Arc;

use super::os::{self, Dir, nameless};
use super::temporary::{Partial, Temporaries};

/// A file being written. Dropped before it is published, it leaves nothing behind.
pub(crate) struct NewFile {
    dir: Dir,
    file: File,
    /// `None` if the file has no name at all, so that not even `kill -9` leaves a trace.
    partial: Option<Partial>,
}

impl NewFile {
    /// Starts a file in `dir`, with `mode` less the umask. If it needs a temporary name, under which
    /// others could open it already, it has only those of these rights that `meanwhile` has too.
    pub(crate) fn create(
        dir: &Dir,
        mode: u32,
        meanwhile: u32,
        names: &Arc<Temporaries>,
    ) -> io::Result<Self> {
        let named = || Self::create_named(dir, mode & meanwhile | 0o600, names);
        Self::nameless(dir, mode).map_or_else(named, Ok)
    }

    /// The same, if it can do without a name.
    pub(crate) fn nameless(dir: &Dir, mode: u32) -> Option<Self> {
        Some(Self {
            file: nameless::create(dir, mode)?,
            dir: dir.clone(),
            partial: None,
        })
    }

    pub(super) fn create_named(dir: &Dir, mode: u32, names: &Arc<Temporaries>) -> io::Result<Self> {
        let partial = Partial::new(dir, names)?;
        Ok(Self {
            dir: dir.clone(),
            file: dir.create_file(partial.name(), mode)?,
            partial: Some(partial),
        })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        os::write_all_at(&self.file, bytes, offset)
    }

    /// Ends the writing.
    pub(crate) fn finish(self) -> io::Result<Draft> {
        match self.partial {
            None => Ok(Draft::Nameless(self.dir, self.file)),
            Some(partial) => os::close(self.file).map(|()| Draft::Named(partial)),
        }
    }
}

/// Something whole that lacks only its name. Dropped, it leaves nothing but that name behind.
pub(crate) enum Draft {
    Nameless(Dir, File),
    Named(Partial),
}

impl Draft {
    /// Fails if the name is taken.
    pub(crate) fn publish(&self, name: &[u8]) -> io::Result<()> {
        match self {
            Self::Nameless(dir, file) => nameless::link(file, dir, name),
            Self::Named(partial) => partial.dir().rename_new(partial.name(), name),
        }
    }

    /// Only a rename can replace a file in one step, and that needs a name to start from.
    pub(crate) fn named(self, names: &Arc<Temporaries>) -> io::Result<Partial> {
        match self {
            Self::Nameless(dir, file) => {
                let partial = Partial::new(&dir, names)?;
                nameless::link(&file, &dir, partial.name()).map(|()| partial)
            }
            Self::Named(partial) => Ok(partial),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The way that file systems without nameless files take, NFS and FAT among them.
    #[test]
    fn a_file_under_a_temporary_name_is_published_or_removed() {
        let folder = tempfile::tempdir().unwrap();
        let dir = Dir::open(folder.path()).unwrap();
        let names = Temporaries::for_unpacking();
        let start = |content: &[u8]| {
            let file = NewFile::create_named(&dir, 0o600, &names).unwrap();
            file.write_at(content, 0).unwrap();
            file
        };
        let only_file = || {
            assert_eq!(dir.names().unwrap(), [Box::from(&b"f"[..])]);
            std::fs::read(folder.path().join("f")).unwrap()
        };

        let finish = |content| start(content).finish().unwrap();
        finish(b"first").publish(b"f").unwrap();
        let refused = finish(b"second").publish(b"f").unwrap_err();
        assert_eq!(refused.kind(), io::ErrorKind::AlreadyExists);
        drop(start(b"dropped"));
        assert_eq!(only_file(), b"first");

        let interrupted = start(b"interrupted");
        assert_eq!(dir.names().unwrap().len(), 2);
        names.remove_all();
        assert_eq!(only_file(), b"first");
        drop(interrupted);

        let third = finish(b"third").named(&names).unwrap();
        dir.rename_over(b"f", &dir, third.name()).unwrap();
        assert_eq!(only_file(), b"third");
    }
}
