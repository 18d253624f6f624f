//! The reader's settings.

use std::{fmt, path::PathBuf, sync::Arc};

#[cfg(feature = "encrypt")]
use crate::Keys;
use crate::{Error, Result, sys};

/// Entries may take this much memory under any cap: enough for a million of them.
const LEAST_FOR_ENTRIES: usize = 160 << 20;

/// Settings for reading. Blocks are decoded on the current rayon pool.
#[derive(Clone)]
pub struct ReadOptions {
    memory: Option<u64>,
    pub(super) max_unpacked: Option<u64>,
    temp_dir: Option<PathBuf>,
    progress: Option<Arc<Hook>>,
    pub(super) mmap: bool,
    pub(crate) generation: Option<u64>,
    /// Whether a file is made of each entry that is scanned, on the same pool.
    pub(crate) makes_files: bool,
    #[cfg(feature = "encrypt")]
    pub(crate) keys: Option<Keys>,
    /// Whether temporary files are encrypted even if no keys are used.
    #[cfg(feature = "encrypt")]
    pub(crate) is_secretive: bool,
}

type Hook = dyn Fn(u64, Option<u64>) + Send + Sync;

impl ReadOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            memory: None,
            max_unpacked: None,
            temp_dir: None,
            progress: None,
            mmap: true,
            generation: None,
            makes_files: false,
            #[cfg(feature = "encrypt")]
            keys: None,
            #[cfg(feature = "encrypt")]
            is_secretive: false,
        }
    }

    /// Opens an encrypted archive with these, and refuses one that is not encrypted.
    /// [`verify`](crate::verify) and [`repair`](crate::repair) work without any too.
    #[cfg(feature = "encrypt")]
    #[must_use]
    pub fn keys(mut self, keys: Keys) -> Self {
        self.keys = Some(keys);
        self
    }

    pub(crate) fn has_keys(&self) -> bool {
        #[cfg(feature = "encrypt")]
        return self.keys.as_ref().is_some_and(Keys::are_given);
        #[cfg(not(feature = "encrypt"))]
        false
    }

    /// For an archive that has turned out not to be encrypted.
    pub(super) fn allow_unencrypted(&self) -> Result<()> {
        (!self.has_keys()).then_some(()).ok_or(Error::NotEncrypted)
    }

    /// Whether what goes into a temporary file may be the plain text of an encrypted archive.
    #[cfg(feature = "encrypt")]
    pub(super) fn hides_scratch(&self) -> bool {
        self.is_secretive || self.keys.as_ref().is_some_and(Keys::are_in_use)
    }

    /// Reads this generation instead of the newest. An archive that was never added to is
    /// generation 1. [`verify`](crate::verify) then leaves out the later ones, and
    /// [`repair`](crate::repair) still covers them all.
    #[must_use]
    pub fn generation(mut self, number: u64) -> Self {
        self.generation = Some(number);
        self
    }

    /// Caps the memory for blocks being decoded or cached; by default, half of what the machine or
    /// its cgroup has, and at most 400 MiB a thread. One block is decoded at a time even if that
    /// takes more.
    ///
    /// The entries may take `bytes` again (by default, that half), or 160 MiB if that is more; past
    /// that, reading fails with [`Error::Limit`].
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Fails with [`Error::Limit`] rather than unpack more than this, holes and copies included.
    /// It bounds the selected files of a [`Scan`](crate::Scan), each [`Member`](crate::Member),
    /// and what [`verify`](crate::verify) decodes. There is no limit by default.
    ///
    /// It bounds the work too. The blocks that are decoded for those files, wanted bytes or not, may
    /// come to twice the limit, 1 MiB, and one block of up to 32 MiB. So may the entries.
    #[must_use]
    pub fn max_unpacked(mut self, bytes: u64) -> Self {
        self.max_unpacked = Some(bytes);
        self
    }

    /// Whether a file is read through mapped windows. It is by default. A window with a bad
    /// sector is read instead. If another process may truncate the file, either handle `SIGBUS` or
    /// turn this off.
    #[must_use]
    pub fn mmap(self, mmap: bool) -> Self {
        Self { mmap, ..self }
    }

    /// Where to put unlinked temporary files, instead of [`std::env::temp_dir`]. They hold a stream
    /// that has to be read twice, and the files that a scan keeps for later copies of them. The scan
    /// of a seekable archive does without if it must, and decodes such files again. What they hold of
    /// an encrypted archive is encrypted.
    #[must_use]
    pub fn temp_dir(mut self, directory: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(directory.into());
        self
    }

    /// Calls `hook` with the bytes of archive passed, and their total if known, whenever an archive
    /// is walked from its start: by `verify`, `repair`, salvage and the scan of a stream.
    #[must_use]
    pub fn progress(mut self, hook: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(hook));
        self
    }

    pub(crate) fn of_all_generations(&self) -> Self {
        Self {
            generation: None,
            ..self.clone()
        }
    }

    /// The same without the hook.
    pub(super) fn quiet(&self) -> Self {
        Self {
            progress: None,
            ..self.clone()
        }
    }

    /// The same for an increment at `start`, in a file of `size`.
    pub(super) fn progress_at(&self, start: u64, size: u64) -> Self {
        let Some(hook) = self.progress.clone() else {
            return self.clone();
        };
        (self.clone()).progress(move |done, _| hook(start + done, Some(size)))
    }

    pub(crate) fn memory_cap(&self) -> usize {
        sys::memory_cap(self.memory)
    }

    pub(super) fn check_entries(&self, weight: usize) -> Result<()> {
        let limit = sys::memory_share(self.memory).max(LEAST_FOR_ENTRIES);
        Error::check_limit("holding the entries", weight as u64, Some(limit as u64))
    }

    pub(super) fn check_unpacked(&self, bytes: u64) -> Result<()> {
        Error::check_limit("unpacking", bytes, self.max_unpacked)
    }

    pub(crate) fn temp_path(&self) -> PathBuf {
        self.temp_dir.clone().unwrap_or_else(sys::scratch_directory)
    }

    pub(super) fn report(&self, done: u64, total: Option<u64>) {
        if let Some(hook) = &self.progress {
            hook(done, total);
        }
    }
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ReadOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadOptions")
            .field("memory", &self.memory)
            .field("max_unpacked", &self.max_unpacked)
            .field("generation", &self.generation)
            .field("mmap", &self.mmap)
            .finish_non_exhaustive()
    }
}
