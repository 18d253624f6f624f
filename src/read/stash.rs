//! Holds bytes for later: in memory, then in a temporary file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use crate::Result;
use crate::codec::memory;
use crate::format::body;
use crate::read::ReadOptions;
use crate::read::chunk::Chunk;
use crate::sys;

/// What is held in memory before a file is tried.
const USUAL_MEMORY: usize = 32 << 20;
/// What a piece in memory takes beside its bytes.
const OVERHEAD: usize = 128;

/// Bytes in a [`Stash`].
pub(crate) enum Stashed {
    Memory(Chunk),
    /// With its number among all that ever went into the file.
    File(
        Range<u64>,
        #[cfg_attr(not(feature = "encrypt"), allow(dead_code))] u64,
    ),
}

pub(crate) struct Stash {
    in_memory: usize,
    /// The memory to use while a file can be had, and if none can.
    memory_limits: [usize; 2],
    directory: PathBuf,
    /// Not buffered: a piece must be known to be there before its block is let go.
    file: Option<File>,
    /// Why the file takes no more.
    failure: Option<io::Error>,
    /// Where the file's cursor is, if that is known.
    cursor: Option<u64>,
    file_len: u64,
    /// The parts of the file that are no longer wanted: the end of each, by its start.
    vacant: BTreeMap<u64, u64>,
    /// How much of the file is still wanted.
    in_file: u64,
    stored_pieces: u64,
    /// Set if the file is to be encrypted. The key is made for the first piece.
    #[cfg(feature = "encrypt")]
    keystream: Option<Option<crate::crypt::Keystream>>,
}

impl Stash {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        let cap = options.memory_cap();
        Self {
            in_memory: 0,
            memory_limits: [USUAL_MEMORY.min(cap / 8), cap / 2],
            directory: options.temp_path(),
            file: None,
            failure: None,
            cursor: None,
            file_len: 0,
            vacant: BTreeMap::new(),
            in_file: 0,
            stored_pieces: 0,
            #[cfg(feature = "encrypt")]
            keystream: options.hides_scratch().then_some(None),
        }
    }

    /// Uses more memory, for a reader that passes most of its blocks through it.
    pub(crate) fn roomy(mut self) -> Self {
        self.memory_limits[0] = self.memory_limits[1] / 3;
        self
    }

    /// Uses little memory, for bytes that are rarely wanted again.
    #[cfg(feature = "write")]
    pub(crate) fn lean(mut self) -> Self {
        self.memory_limits[0] = self.memory_limits[0].min(1 << 20);
        self
    }

    /// How much of the disk it takes.
    pub(crate) fn file_len(&self) -> u64 {
        self.file_len
    }

    pub(crate) fn put(&mut self, bytes: &[u8]) -> Result<Stashed> {
        let weight = self.in_memory + bytes.len() + OVERHEAD;
        if weight > self.memory_limits[0] {
            match self.store(bytes) {
                Ok(range) => return Ok(Stashed::File(range, self.stored_pieces)),
                Err(error) if weight > self.memory_limits[1] => return Err(error.into()),
                Err(_) => {}
            }
        }
        let piece = Stashed::Memory(body::copy(bytes)?.into());
        self.in_memory = weight;
        Ok(piece)
    }

    fn store(&mut self, bytes: &[u8]) -> io::Result<Range<u64>> {
        /// So many of the first vacant parts are tried.
        const TRIES: usize = 64;
        let len = bytes.len() as u64;
        let mut vacant = self.vacant.iter().take(TRIES);
        let vacancy = vacant.find_map(|(&start, &end)| (end - start >= len).then_some(start));
        let start = vacancy.unwrap_or(self.file_len);
        if self.failure.is_none() {
            let written = self.write(start, bytes);
            self.failure = written
                .err()
                .map(|it| sys::blame_scratch(&self.directory, it));
        }
        if let Some(error) = &self.failure {
            return Err(io::Error::new(error.kind(), error.to_string()));
        }
        if let Some(end) = self.vacant.remove(&start).filter(|&end| end > start + len) {
            self.vacant.insert(start + len, end);
        }
        self.file_len = self.file_len.max(start + len);
        self.in_file += len;
        Ok(start..start + len)
    }

    fn write(&mut self, start: u64, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(sys::scratch_file(&self.directory)?),
        };
        self.stored_pieces += 1;
        if self.cursor.replace(start + bytes.len() as u64) != Some(start) {
            file.seek(SeekFrom::Start(start))?;
        }
        #[cfg(feature = "encrypt")]
        if let Some(keystream) = &mut self.keystream {
            const STEP: usize = 256 << 10;
            let keystream = match keystream {
                Some(keystream) => keystream,
                none => none.insert(crate::crypt::Keystream::random()?),
            };
            return (0..)
                .step_by(STEP)
                .zip(bytes.chunks(STEP))
                .try_for_each(|(offset, part)| {
                    let mut part = part.to_vec();
                    keystream.apply(self.stored_pieces, offset, &mut part);
                    file.write_all(&part)
                });
        }
        file.write_all(bytes)
    }

    /// A `part` of a piece.
    pub(crate) fn get(&mut self, piece: &Stashed, part: Range<usize>) -> Result<Chunk> {
        let start = match piece {
            Stashed::Memory(bytes) => return Ok(bytes.slice(part)),
            Stashed::File(range, _) => range.start + part.start as u64,
        };
        let mut bytes = memory::zeroed(part.len())?;
        let read = |file: &mut File| {
            file.seek(SeekFrom::Start(start))?;
            file.read_exact(&mut bytes)
        };
        self.cursor = None;
        let read = self
            .file
            .as_mut()
            .map_or(Err(io::ErrorKind::NotFound.into()), read);
        read.map_err(|error| sys::blame_scratch(&self.directory, error))?;
        #[cfg(feature = "encrypt")]
        if let (Some(Some(keystream)), Stashed::File(_, number)) = (&self.keystream, piece) {
            keystream.apply(*number, part.start as u64, &mut bytes);
        }
        Ok(bytes.into())
    }

    pub(crate) fn free(&mut self, piece: Stashed) {
        match piece {
            Stashed::Memory(bytes) => self.in_memory -= bytes.len() + OVERHEAD,
            Stashed::File(Range { mut start, end }, _) => {
                self.in_file -= end - start;
                let end = self.vacant.remove(&end).unwrap_or(end);
                let before = self.vacant.range(..start).next_back();
                start = before.filter(|it| *it.1 == start).map_or(start, |it| *it.0);
                self.vacant.insert(start, end);
            }
        }
        if self.in_file == 0 && self.file_len > 0 {
            (self.file, self.cursor, self.file_len, self.failure) = (None, None, 0, None);
            self.vacant.clear();
        }
    }
}
