//! Reading a pipe twice, to learn what names it holds before acting on any.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use crate::sys;
use crate::tree::JobError;

/// A pipe that ends within this much is held in memory.
const IN_MEMORY: u64 = 2 << 20;
const CHUNK: usize = 256 << 10;

pub(crate) type PipeReader = Box<dyn Read + Send>;

/// How much it matters that a long pipe is looked through.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    /// It is not worth a copy.
    Low,
    /// It is worth a copy, if one can be had.
    High,
    /// Better to fail than to go without.
    Vital,
}

/// Has `look` read what `file` holds, and returns the same bytes again. See [`pipe_twice`].
pub(super) fn file_twice(
    mut file: File,
    urgency: Urgency,
    unreadable: fn(io::Error) -> JobError,
    look: impl FnOnce(PipeReader),
) -> Result<PipeReader, JobError> {
    let is_regular = file.metadata().is_ok_and(|it| it.is_file());
    if !is_regular || !file.stream_position().is_ok_and(|at| at == 0) {
        return pipe_twice(
            Box::new(file),
            urgency,
            &std::env::temp_dir(),
            unreadable,
            look,
        );
    }
    look(Box::new(file.try_clone().map_err(unreadable)?));
    file.rewind().map_err(unreadable)?;
    Ok(Box::new(file))
}

/// A long pipe is copied to a scratch file in `folder`, or else handed back unseen.
pub(super) fn pipe_twice(
    mut pipe: PipeReader,
    urgency: Urgency,
    folder: &Path,
    unreadable: fn(io::Error) -> JobError,
    look: impl FnOnce(PipeReader),
) -> Result<PipeReader, JobError> {
    let mut start = Vec::new();
    let len = pipe.by_ref().take(IN_MEMORY).read_to_end(&mut start);
    let has_ended = (len.map_err(unreadable)? as u64) < IN_MEMORY;
    let start = Cursor::new(Arc::<[u8]>::from(start));
    if has_ended {
        look(Box::new(start.clone()));
        return Ok(Box::new(start));
    }
    let pipe = Box::new(start.chain(pipe));
    let copy = match urgency {
        Urgency::Low => return Ok(pipe),
        Urgency::High => match try_copy(pipe, folder).map_err(unreadable)? {
            Ok(copy) => copy,
            Err(uncopied) => return Ok(uncopied.stream),
        },
        Urgency::Vital => copy(pipe, folder, unreadable)?,
    };
    file_twice(copy, urgency, unreadable, look)
}

/// A scratch file in `folder` with all that `pipe` holds.
pub(crate) fn copy(
    pipe: PipeReader,
    folder: &Path,
    unreadable: fn(io::Error) -> JobError,
) -> Result<File, JobError> {
    let copied = try_copy(pipe, folder).map_err(unreadable)?;
    copied.map_err(|it| JobError::scratch(folder)(it.why))
}

/// A pipe for which there was no scratch file, or too little room.
struct Uncopied {
    /// All its bytes, from the start.
    stream: PipeReader,
    why: io::Error,
}

/// The outer error is one that has cost bytes of the pipe.
fn try_copy(mut pipe: PipeReader, folder: &Path) -> io::Result<Result<File, Uncopied>> {
    let mut copy = match sys::scratch_file(folder) {
        Ok(copy) => copy,
        Err(why) => return Ok(Err(Uncopied { stream: pipe, why })),
    };
    let (mut buffer, mut copied) = (vec![0; CHUNK], 0);
    loop {
        let len = match pipe.read(&mut buffer) {
            Ok(0) => return copy.rewind().map(|()| Ok(copy)),
            Ok(len) => len,
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        if let Err(why) = copy.write_all(&buffer[..len]) {
            copy.rewind()?;
            buffer.truncate(len);
            let stream = Box::new(copy.take(copied).chain(Cursor::new(buffer)).chain(pipe));
            return Ok(Err(Uncopied { stream, why }));
        }
        copied += len as u64;
    }
}
