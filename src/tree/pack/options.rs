//! The settings for packing a tree.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use crate::sys::{FileId, Temporaries};
use crate::tree::Excludes;
use crate::tree::output::Replace;
use crate::write::append::Appendix;
use crate::{Timestamp, WriteOptions};

/// Settings for [`pack`](crate::tree::pack()) and [`add`](crate::tree::add).
#[derive(Clone, Default)]
pub struct PackOptions {
    pub(crate) write: WriteOptions,
    pub(crate) directory: Option<PathBuf>,
    pub(crate) excludes: Vec<OsString>,
    pub(crate) exclude_caches: bool,
    pub(crate) gitignore: bool,
    pub(crate) dereference: bool,
    pub(crate) one_file_system: bool,
    pub(crate) reproducible: Option<Timestamp>,
    pub(crate) replace: Replace,
    /// Whether it is for a generation.
    pub(crate) adds: bool,
    pub(crate) rehash: bool,
    pub(crate) process: ProcessOptions,
}

/// What a job may do only if it has the process to itself, as the command's has.
#[derive(Clone, Default)]
pub(crate) struct ProcessOptions {
    /// Writes to the standard output instead.
    pub to_stdout: bool,
    /// Adds the standard input as a file of this name.
    pub stdin_name: Option<Vec<u8>>,
    /// Further files that were read, and so must not be replaced.
    pub inputs: Vec<FileId>,
    /// How many of the last paths are from a list. Unlike a typed one, such a path may be gone.
    pub listed: usize,
    /// The names that a signal handler knows of.
    pub temporaries: Option<Arc<Temporaries>>,
    /// Has the last word on the writer's options, once the size of the input is known.
    pub adapt: Option<Arc<Adapt>>,
}

type Adapt = dyn Fn(WriteOptions, Option<u64>) -> WriteOptions + Send + Sync;

impl PackOptions {
    /// The defaults: everything is packed at level 5, and no file is replaced.
    pub fn new() -> Self {
        Self::default()
    }

    /// The level, the protection and the other settings of the writer.
    #[must_use]
    pub fn write(self, write: WriteOptions) -> Self {
        Self { write, ..self }
    }

    /// Where relative paths to pack start, instead of the current directory.
    #[must_use]
    pub fn directory(mut self, directory: impl Into<PathBuf>) -> Self {
        self.directory = Some(directory.into());
        self
    }

    /// Leaves out what has this name at any depth or, if nothing has, what matches it as a glob.
    #[must_use]
    pub fn exclude(mut self, pattern: impl Into<OsString>) -> Self {
        self.excludes.push(pattern.into());
        self
    }

    /// Whether to leave out all that is beside a `CACHEDIR.TAG`.
    #[must_use]
    pub fn exclude_caches(self, exclude_caches: bool) -> Self {
        Self {
            exclude_caches,
            ..self
        }
    }

    /// Whether to leave out what the `.gitignore` files in and above the directories name.
    #[must_use]
    pub fn gitignore(self, gitignore: bool) -> Self {
        Self { gitignore, ..self }
    }

    /// Whether to pack what symlinks lead to.
    #[must_use]
    pub fn dereference(self, dereference: bool) -> Self {
        Self {
            dereference,
            ..self
        }
    }

    /// Whether to stay out of directories that are on another file system than their path's start.
    #[must_use]
    pub fn one_file_system(self, one_file_system: bool) -> Self {
        Self {
            one_file_system,
            ..self
        }
    }

    /// Gives equal trees equal bytes: every entry gets this time, and the owner 0.
    #[must_use]
    pub fn reproducible(mut self, time: Timestamp) -> Self {
        self.reproducible = Some(time);
        self
    }

    /// Whether [`add`](crate::tree::add) reads every file, also one whose size and times are
    /// unchanged. That finds a change that left no sign, and stores again what damage has cost.
    #[must_use]
    pub fn rehash(self, rehash: bool) -> Self {
        Self { rehash, ..self }
    }

    /// Whether an old archive, or an empty file, may be replaced. No other file ever is.
    #[must_use]
    pub fn replace(mut self, replace: bool) -> Self {
        self.replace = if replace {
            Replace::Archive
        } else {
            Replace::Nothing
        };
        self
    }
}

impl PackOptions {
    /// Whether a file's times can show that it is unchanged.
    pub(super) fn trusts_times(&self) -> bool {
        !self.rehash && self.reproducible.is_none()
    }
}

impl fmt::Debug for PackOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PackOptions")
            .field("write", &self.write)
            .field("directory", &self.directory)
            .field("excludes", &self.excludes)
            .finish_non_exhaustive()
    }
}

/// What one walk goes by.
pub(super) struct WalkRules<'a> {
    pub options: &'a PackOptions,
    pub excludes: Excludes,
    /// The archive's own files.
    pub leave_out: Vec<FileId>,
    /// The generation that is being added, if one is.
    pub appendix: Option<&'a Appendix>,
}
