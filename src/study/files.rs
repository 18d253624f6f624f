//! Opening inputs, and saving small results without harming what is there.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::Path;

use crate::cli::failure::{Failure, Result};
use crate::cli::output::OUTPUTS;
use crate::cli::source::NamedInput;
use crate::cli::{console, escape};
use crate::sys::{self, AtomicFile, FileType, Stat};

/// Opens a file, or standard input for `-`.
pub fn open(path: &Path) -> Result<File> {
    let file = if NamedInput(path).is_stdin() {
        sys::stdin()
    } else {
        File::open(path)
    };
    file.map_err(|error| Failure::io("read", path, &error))
}

pub fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut out = console::stdout();
    let written = out.write_all(bytes.as_ref()).and_then(|()| out.flush());
    written.map_err(Failure::stdout)
}

/// A name that is cleared for writing.
pub struct Destination<'a> {
    path: &'a Path,
    file: AtomicFile,
}

impl<'a> Destination<'a> {
    /// Only `force` replaces a file, and nothing replaces one of `inputs`.
    pub fn claim(path: &'a Path, force: bool, inputs: &[&Path]) -> Result<Self> {
        let refuse =
            |why| Failure::new(format!("cannot write {}", escape::path(path))).because(why);
        if path == "-" {
            return Err(refuse("this result needs a file name"));
        }
        let old = match Stat::at(path) {
            Ok(old) => Some(old),
            Err(_) if path.is_symlink() => return Err(refuse("it is not a regular file")),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(Failure::io("write", path, &error)),
        };
        if let Some(old) = &old {
            let is_old = |input: &&Path| match NamedInput(input).is_stdin() {
                true => sys::stdin().is_ok_and(|stdin| old.id.is_open_as(&stdin)),
                false => old.id.is_at(input),
            };
            if inputs.iter().any(is_old) {
                return Err(refuse("it is also an input"));
            } else if old.file_type != FileType::File || path.is_symlink() {
                return Err(refuse("it is not a regular file"));
            } else if !force {
                return Err(refuse("it exists").hint("add -f to replace it"));
            }
        }
        let file =
            AtomicFile::create(path, old, &OUTPUTS).map_err(|e| Failure::io("write", path, &e))?;
        Ok(Self { path, file })
    }

    /// Writes every file before it puts any in place, so that a full disk changes none of them.
    pub fn save(files: Vec<(Self, &[u8])>) -> Result<()> {
        for (Self { path, file }, bytes) in &files {
            let written = file.file().write_all(bytes);
            written.map_err(|error| Failure::io("write", path, &error))?;
        }
        files.into_iter().try_for_each(|(Self { path, file }, _)| {
            file.commit().map_err(|e| Failure::io("write", path, &e))
        })
    }
}
