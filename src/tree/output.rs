//! Where an archive or a tar file is written, and what may be replaced there.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::path::Path;
use std::sync::Arc;

use super::problem::Reason;
use crate::Input;
use crate::sys::{self, AtomicFile, FileId, FileType, Stat, Temporaries};
use crate::write::append::lock;

/// Which file may be replaced.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Replace {
    #[default]
    Nothing,
    Empty,
    /// An archive, or an empty file.
    Archive,
    Anything,
}

/// Why nothing can be written there. It displays as the text to follow "cannot write NAME: ".
#[derive(Debug, thiserror::Error)]
pub(crate) enum OutputError {
    #[error("{}", Reason(.0))]
    Io(#[from] io::Error),
    #[error("an archive is not written to a terminal")]
    Terminal,
    #[error("it is also an input")]
    Input,
    #[error("it is a directory")]
    Directory,
    #[error("it is not a regular file")]
    Special,
    #[error("it already exists")]
    Exists,
    #[error("it exists and is not a bsar archive")]
    NotArchive,
    #[error("it is a symlink that leads nowhere")]
    Dangling,
    #[error("another file took that name meanwhile")]
    Taken,
    #[error("it was moved, replaced or deleted meanwhile")]
    Moved,
}

pub(crate) struct Output {
    sink: Sink,
    replaced: Option<Stat>,
    /// That file's lock, which keeps others from adding to it meanwhile.
    _lock: Option<File>,
}

enum Sink {
    /// Standard output, a FIFO or a character device.
    Stream(File),
    File(Box<AtomicFile>),
}

impl Output {
    /// Opens `path`, or else standard output. `is_input` knows the files that the job reads, by
    /// their identity; none of them is ever written to.
    pub(crate) fn create(
        path: Option<&Path>,
        replace: Replace,
        is_input: impl Fn(FileId) -> bool,
        names: &Arc<Temporaries>,
    ) -> Result<Self, OutputError> {
        let Some(path) = path else {
            return Self::through(sys::stdout()?, is_input);
        };
        let old = match Stat::at(path) {
            Ok(old) => old,
            Err(_) if path.is_symlink() => return Err(OutputError::Dangling),
            Err(error) if error.kind() != ErrorKind::NotFound || !names_a_file(path) => {
                return Err(error.into());
            }
            Err(_) => return Self::atomic(path, None, names),
        };
        // Such as /dev/stdout.
        let stdout = sys::stdout()
            .ok()
            .filter(|it| path.is_symlink() && old.id.is_open_as(it));
        match (stdout, old.file_type, replace) {
            (Some(stdout), ..) => Self::through(stdout, is_input),
            (_, FileType::Fifo | FileType::CharDevice, _) => {
                Self::through(File::options().write(true).open(path)?, is_input)
            }
            (_, FileType::Directory, _) => Err(OutputError::Directory),
            (_, other, _) if other != FileType::File => Err(OutputError::Special),
            _ if is_input(old.id) => Err(OutputError::Input),
            (.., Replace::Nothing) => Err(OutputError::Exists),
            (.., Replace::Empty) if old.size > 0 => Err(OutputError::Taken),
            (.., Replace::Archive) if !holds_archive(path)? => Err(OutputError::NotArchive),
            // A symlink stays, and leads to the new file.
            _ => Self::atomic(&fs::canonicalize(path)?, Some(old), names),
        }
    }

    /// Writes in place, because nothing there can be replaced.
    fn through(stream: File, is_input: impl Fn(FileId) -> bool) -> Result<Self, OutputError> {
        let stat = Stat::of(&stream)?;
        if stream.is_terminal() {
            return Err(OutputError::Terminal);
        } else if stat.file_type == FileType::File && is_input(stat.id) {
            return Err(OutputError::Input);
        }
        Ok(Self {
            sink: Sink::Stream(stream),
            replaced: None,
            _lock: None,
        })
    }

    fn atomic(
        path: &Path,
        replaced: Option<Stat>,
        names: &Arc<Temporaries>,
    ) -> Result<Self, OutputError> {
        // NFS locks only a file that is open for writing. One that cannot be locked at all cannot be
        // added to either.
        let open = |_| {
            File::options()
                .write(true)
                .open(path)
                .or_else(|_| File::open(path))
                .ok()
        };
        let old = replaced.and_then(open);
        match old.as_ref().map(lock) {
            Some(Err(error)) if error.kind() == ErrorKind::ResourceBusy => Err(error.into()),
            _ => Ok(Self {
                sink: Sink::File(Box::new(AtomicFile::create(path, replaced, names)?)),
                replaced,
                _lock: old,
            }),
        }
    }

    pub(crate) fn file(&self) -> &File {
        match &self.sink {
            Sink::Stream(file) => file,
            Sink::File(file) => file.file(),
        }
    }

    /// Whether the file is new and ours alone, so that it can be mapped.
    pub(super) fn is_fresh(&self) -> bool {
        matches!(self.sink, Sink::File(_))
    }

    /// The file that this one will replace.
    pub(crate) fn replaced(&self) -> Option<&Stat> {
        self.replaced.as_ref()
    }

    /// Syncs the file, and gives it its name.
    pub(crate) fn commit(self) -> Result<(), OutputError> {
        let committed = match self.sink {
            Sink::File(file) => file.commit(),
            Sink::Stream(file) => sys::sync_inherited(&file),
        };
        committed.map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => OutputError::Taken,
            _ => error.into(),
        })
    }
}

/// Tells a failed write of a result from a failed read of the archive.
pub(crate) struct Watched<'a> {
    file: &'a File,
    has_failed: bool,
}

impl<'a> Watched<'a> {
    pub(crate) fn new(file: &'a File) -> Self {
        let has_failed = false;
        Self { file, has_failed }
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.has_failed
    }
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (self.file.write(bytes)).inspect_err(|_| self.has_failed = true)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Whether `path` is neither empty nor a directory's, which would only fail once all is written.
fn names_a_file(path: &Path) -> bool {
    let whole = path.as_os_str().as_encoded_bytes();
    path.file_name()
        .is_some_and(|last| whole.ends_with(last.as_encoded_bytes()))
}

fn holds_archive(path: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    File::open(path)?.take(4096).read_to_end(&mut start)?;
    Ok(start.is_empty() || Input::is_archive(&start))
}
