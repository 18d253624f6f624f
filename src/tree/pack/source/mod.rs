//! Reading a file that may have holes, and may change under the reader.

mod holes;
mod sizeless;
mod whole;

use std::cmp::Ordering;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;

use crate::format::generation::Stamp;
use crate::sys::{self, FileId, FileSystem, Moment};
use crate::tree::Stop;
use crate::tree::backup::mirror;
use crate::tree::checksum::Checksum;
use crate::tree::contents::Piece;
use holes::Merged;
pub(super) use sizeless::{Ending, MAX_UNSTATED};
pub(super) use whole::WholeFile;

/// How much is read at once: little enough to stay in the processor's cache.
pub(super) const CHUNK: usize = 256 << 10;
/// A file's last read asks for at least this much more, which shows whether the file goes on.
/// Some of the kernel's files refuse a read that is no multiple of their word.
const SPARE: usize = 8;

/// Reads files, and hands on their data and holes.
pub(super) struct ContentReader {
    buffer: Box<[u8]>,
    /// Whether holes are found by content, which is the same in every copy of a file.
    by_content: bool,
    /// One file of each file system met so far.
    origins: Vec<(FileId, FileSystem)>,
}

/// An open file.
#[derive(Clone, Copy)]
pub(super) struct OpenedFile<'a> {
    pub file: &'a File,
    /// As it was before any of it was read.
    pub before: Moment,
    pub origin: FileSystem,
    pub stamp: Stamp,
}

/// What came of reading a file up to a size.
pub(super) struct FileReading {
    /// Of what was handed on. That is less than the size if the file ended early.
    pub sum: Checksum,
    /// What the last read gave beyond the size.
    pub surplus: Vec<u8>,
    /// False if nothing was read, because the file can only be read like a pipe.
    pub is_seekable: bool,
    /// `None` if the system no longer knows the file.
    pub after: Option<Moment>,
}

impl FileReading {
    /// Whether the content ended at `size`.
    pub(super) fn fits(&self, size: u64) -> bool {
        self.sum.len == size && self.surplus.is_empty()
    }

    /// Whether the file keeps stating a size that its content does not have.
    pub(super) fn is_sizeless(&self, opened: &OpenedFile) -> bool {
        let size = opened.before.stat.size;
        let insists = self.after.is_some_and(|after| after.stat.size == size);
        !self.is_seekable || opened.origin != FileSystem::Storage && insists && !self.fits(size)
    }
}

/// How the last read of a file went.
enum Last {
    Full,
    Short,
    Surplus(Vec<u8>),
    /// There is no data from this offset on.
    Hole(u64),
    NotSeekable,
}

impl ContentReader {
    pub(super) fn new(by_content: bool) -> Self {
        Self {
            buffer: vec![0; CHUNK + SPARE].into(),
            by_content,
            origins: Vec::new(),
        }
    }

    /// Room for [`CHUNK`] bytes, free between two reads.
    pub(super) fn buffer(&mut self) -> &mut [u8] {
        &mut self.buffer
    }

    pub(super) fn open<'a>(&mut self, file: &'a File, before: Moment) -> OpenedFile<'a> {
        let id = before.stat.id;
        let known = self.origins.iter().rfind(|it| it.0.same_file_system(id));
        let origin = known.map(|it| it.1).unwrap_or_else(|| {
            let origin = FileSystem::of(file);
            self.origins.push((id, origin));
            origin
        });
        OpenedFile {
            file,
            before,
            origin,
            stamp: mirror::stamp(&before, origin),
        }
    }

    /// Gives `sink` the first `size` bytes of a file, or as many as it has.
    pub(super) fn read(
        &mut self,
        opened: &OpenedFile,
        size: u64,
        mut sink: impl FnMut(Piece<'_>) -> Result<(), Stop>,
    ) -> Result<FileReading, Stop> {
        let mut sum = Checksum::default();
        let sink = |piece: Piece<'_>| {
            sum.update(piece);
            sink(piece)
        };
        let mut out = Merged { sink, hole: 0 };
        let last = self.extents(opened, size, &mut out)?;
        let after = match &last {
            Last::Hole(_) | Last::Full => Moment::of(opened.file).ok(),
            _ => Moment::fresh(opened.file).ok(),
        };
        if let Last::Hole(start) = last {
            // The system answers alike for a last hole and for a place past the end.
            out.hole += after.map_or(size, |after| after.stat.size.clamp(start, size)) - start;
        }
        out.flush()?;
        Ok(FileReading {
            sum,
            is_seekable: !matches!(last, Last::NotSeekable),
            surplus: match last {
                Last::Surplus(bytes) => bytes,
                _ => Vec::new(),
            },
            after,
        })
    }

    /// Hands on all up to the last data before `size`.
    fn extents(
        &mut self,
        opened: &OpenedFile,
        size: u64,
        out: &mut Merged<impl FnMut(Piece<'_>) -> Result<(), Stop>>,
    ) -> Result<Last, Stop> {
        let (mut offset, mut data_end) = (0, 0);
        loop {
            // An empty file is read too, to see that it is empty.
            if offset == data_end && size > 0 {
                let Some(data) = self.next_data(opened, offset, size) else {
                    return Ok(Last::Hole(offset));
                };
                out.hole += data.start - offset;
                (offset, data_end) = (data.start, data.end);
            }
            let len = (data_end - offset).min(CHUNK as u64) as usize;
            let filled = match self.fill(opened, offset, len, offset + len as u64 == size) {
                Err(error) if error.kind() == ErrorKind::NotSeekable && offset == 0 => {
                    return Ok(Last::NotSeekable);
                }
                filled => filled.map_err(Stop::io("read"))?,
            };
            let (chunk, surplus) = self.buffer[..filled].split_at(filled.min(len));
            match self.by_content {
                true => out.data_and_zeros(chunk)?,
                false => out.data(chunk)?,
            }
            offset += chunk.len() as u64;
            match filled.cmp(&len) {
                Ordering::Less => return Ok(Last::Short),
                Ordering::Greater => return Ok(Last::Surplus(surplus.to_vec())),
                Ordering::Equal if offset == size => return Ok(Last::Full),
                Ordering::Equal => {}
            }
        }
    }

    /// The next stretch of `offset..size` that has to be read.
    fn next_data(&self, opened: &OpenedFile, offset: u64, size: u64) -> Option<Range<u64>> {
        let mut data = match opened.before.stat.allocated < size {
            true => Some(sys::next_data(opened.file, offset, size)).filter(|it| !it.is_empty())?,
            false => offset..size,
        };
        if self.by_content {
            // Whole chunks, so that the pieces do not depend on where the disk has its holes.
            data.start -= data.start % CHUNK as u64;
            data.end = data.end.next_multiple_of(CHUNK as u64).min(size);
        }
        Some(data)
    }

    /// Whether the file's content is the one that gave `sum`.
    pub(super) fn still_holds(&mut self, opened: &OpenedFile, sum: Checksum) -> bool {
        let again = self.read(opened, sum.len, |_| Ok(()));
        again.is_ok_and(|again| again.sum == sum)
    }

    /// Reads `len` bytes, or fewer if the file ends. If they should be the last, it may read more.
    fn fill(
        &mut self,
        opened: &OpenedFile,
        offset: u64,
        len: usize,
        last: bool,
    ) -> io::Result<usize> {
        // All of the buffer, since a file in /proc/sys gives its value to the first read alone.
        let room = if last { self.buffer.len() } else { len };
        // Where sizes may be made up, only a read that gives nothing shows the end.
        let is_sure = !last || opened.origin == FileSystem::Storage;
        let mut filled = 0;
        loop {
            let room = &mut self.buffer[filled..room];
            let read = sys::read_at(opened.file, room, offset + filled as u64)?;
            filled += read;
            if read == 0 || filled > len || filled == len && is_sure {
                return Ok(filled);
            }
        }
    }
}
