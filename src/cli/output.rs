//! The file that a command writes, and the messages when it cannot.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::escape;
use super::failure::{Failure, Result};
use crate::sys::{FileId, Temporaries};
use crate::tree::output::{Output, OutputError, Replace};

/// The temporary names of this run, which a signal clears away.
pub static OUTPUTS: LazyLock<Arc<Temporaries>> = LazyLock::new(Temporaries::for_outputs);
pub static UNPACKING: LazyLock<Arc<Temporaries>> = LazyLock::new(Temporaries::for_unpacking);

/// An output's path, or `-`.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    path: &'a Path,
    pub replace: Replace,
    /// The advice if a file is in the way.
    hint: &'static str,
}

impl<'a> Target<'a> {
    /// An archive, for a command with `-f`.
    pub fn archive(path: &'a Path, force: bool) -> Self {
        Self {
            path,
            replace: if force {
                Replace::Archive
            } else {
                Replace::Nothing
            },
            hint: "choose another name, or add -f to replace an old archive",
        }
    }

    /// Any file, for a command with `--overwrite`.
    pub fn file(path: &'a Path, overwrite: bool) -> Self {
        Self {
            path,
            replace: if overwrite {
                Replace::Anything
            } else {
                Replace::Nothing
            },
            hint: "choose another name, or add --overwrite",
        }
    }

    /// With other advice for a file that is in the way.
    pub fn hinting(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    pub fn is_stdout(self) -> bool {
        self.path == "-"
    }

    pub fn name(self) -> Cow<'a, str> {
        match self.is_stdout() {
            true => "standard output".into(),
            false => escape::path(self.path),
        }
    }

    /// See [`Output::create`].
    pub fn create(self, is_input: impl Fn(FileId) -> bool) -> Result<OpenTarget<'a>> {
        let path = Some(self.path).filter(|_| !self.is_stdout());
        match Output::create(path, self.replace, is_input, &OUTPUTS) {
            Ok(output) => Ok(OpenTarget {
                target: self,
                output,
            }),
            Err(error) => Err(self.failure(&error)),
        }
    }

    pub fn failure(self, error: &OutputError) -> Failure {
        let hint = match error {
            OutputError::Io(error) => return self.io_failure(error),
            OutputError::Terminal => {
                return Failure::usage(error).hint("name a file, or redirect standard output");
            }
            OutputError::Input => Some("choose another name"),
            OutputError::Directory | OutputError::Special => {
                Some("the archive's name comes first, and must be a file's")
            }
            OutputError::Exists => Some(self.hint),
            OutputError::NotArchive => {
                Some("-f replaces only an archive or an empty file; is the archive's name missing?")
            }
            OutputError::Dangling | OutputError::Taken | OutputError::Moved => None,
        };
        hint.into_iter()
            .fold(self.cannot_write().because(error), Failure::hint)
    }

    /// The message for a failed write. Unlike a listing, an archive cut off by its reader is lost.
    pub fn io_failure(self, error: &io::Error) -> Failure {
        match error.kind() {
            ErrorKind::BrokenPipe => {
                (self.cannot_write()).because("the reader closed the pipe before the end")
            }
            _ => self.cannot_write().because_io(error),
        }
    }

    fn cannot_write(self) -> Failure {
        Failure::new(format_args!("cannot write {}", self.name()))
    }
}

/// A target that is being written.
pub struct OpenTarget<'a> {
    pub target: Target<'a>,
    output: Output,
}

impl OpenTarget<'_> {
    pub fn file(&self) -> &File {
        self.output.file()
    }

    pub fn replaces(&self, id: FileId) -> bool {
        self.output.replaced().is_some_and(|old| old.id == id)
    }

    /// Syncs the file, and gives it its name.
    pub fn commit(self) -> Result<()> {
        (self.output.commit()).map_err(|error| self.target.failure(&error))
    }
}
