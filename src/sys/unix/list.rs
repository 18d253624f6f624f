//! The names in a directory.

use std::io;

use rustix::fs;

use super::{Dir, Links};

pub(crate) struct Listed {
    pub name: Box<[u8]>,
    /// Whether the directory says that it is a regular file. Some never say.
    pub is_file: bool,
}

impl Dir {
    /// What is in this directory, in byte order of names.
    pub(crate) fn list(&self) -> io::Result<Vec<Listed>> {
        self.list_where(|_| true)
    }

    /// The names in this directory, in byte order.
    pub(crate) fn names(&self) -> io::Result<Vec<Box<[u8]>>> {
        self.names_where(|_| true)
    }

    pub(crate) fn names_where(&self, keep: fn(&[u8]) -> bool) -> io::Result<Vec<Box<[u8]>>> {
        Ok(Vec::from_iter(
            self.list_where(keep)?.into_iter().map(|it| it.name),
        ))
    }

    fn list_where(&self, keep: fn(&[u8]) -> bool) -> io::Result<Vec<Listed>> {
        let mut all = Vec::new();
        self.for_each_name(|name, file_type| {
            if !matches!(name, b"." | b"..") && keep(name) {
                let (name, is_file) = (name.into(), file_type == fs::FileType::RegularFile);
                all.push(Listed { name, is_file });
            }
        })?;
        all.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        // A name that is replaced during the listing can show up twice.
        all.dedup_by(|a, b| a.name == b.name);
        Ok(all)
    }

    #[cfg(target_os = "linux")]
    fn for_each_name(&self, mut visit: impl FnMut(&[u8], fs::FileType)) -> io::Result<()> {
        use rustix::io::Errno;
        let mut buffer = Vec::with_capacity(32 << 10);
        let dir = self.open_directory(b".", Links::Keep)?;
        let mut entries = fs::RawDir::new(dir, buffer.spare_capacity_mut());
        while let Some(entry) = entries.next() {
            match entry {
                Ok(entry) => visit(entry.file_name().to_bytes(), entry.file_type()),
                Err(Errno::INTR) => {}
                // It was removed meanwhile, so it is empty.
                Err(Errno::NOENT) => break,
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    #[cfg(not(target_os = "linux"))]
    fn for_each_name(&self, mut visit: impl FnMut(&[u8], fs::FileType)) -> io::Result<()> {
        for entry in fs::Dir::new(self.open_directory(b".", Links::Keep)?)? {
            visit(entry?.file_name().to_bytes(), fs::FileType::Unknown);
        }
        Ok(())
    }
}
