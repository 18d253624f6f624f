//! Holds the content of files that later entries repeat: in memory, then in a temporary file.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use crate::read::{ReadOptions, temporary};

const MAX_IN_MEMORY: usize = 32 << 20;
/// How much is read back from the file at a time.
const READ_LEN: u64 = 1 << 20;

#[derive(Clone)]
pub(super) enum Piece {
    /// A range of the store, in which the file follows the memory.
    Data(Range<u64>),
    Hole(u64),
}

pub(super) struct Kept {
    pub(super) files: HashMap<u64, Vec<Piece>>,
    memory: Vec<u8>,
    max_in_memory: usize,
    file: Option<File>,
    directory: PathBuf,
    len: u64,
    buffer: Vec<u8>,
}

impl Kept {
    pub(super) fn new(options: &ReadOptions) -> Self {
        Self {
            files: HashMap::new(),
            memory: Vec::new(),
            max_in_memory: MAX_IN_MEMORY.min(options.memory_cap() / 8),
            file: None,
            directory: options.temp_path(),
            len: 0,
            buffer: Vec::new(),
        }
    }

    pub(super) fn add_hole(&mut self, number: u64, len: u64) {
        self.files.entry(number).or_default().push(Piece::Hole(len));
    }

    pub(super) fn add_data(&mut self, number: u64, bytes: &[u8]) -> io::Result<()> {
        if self.file.is_none() && self.memory.len() + bytes.len() > self.max_in_memory {
            self.file = Some(temporary::create(&self.directory)?);
        }
        if let Some(file) = &mut self.file {
            let written = file
                .seek(SeekFrom::End(0))
                .and_then(|_| file.write_all(bytes));
            written.map_err(|error| temporary::blame(&self.directory, error))?;
        } else {
            self.memory.extend_from_slice(bytes);
        }
        let range = self.len..self.len + bytes.len() as u64;
        self.len = range.end;
        self.files
            .entry(number)
            .or_default()
            .push(Piece::Data(range));
        Ok(())
    }

    /// Makes the start of a piece ready for [`Self::loaded`], and returns that part of it.
    pub(super) fn load(&mut self, piece: &Range<u64>) -> io::Result<Range<u64>> {
        let (Some(file), Some(offset)) = (
            &mut self.file,
            piece.start.checked_sub(self.memory.len() as u64),
        ) else {
            return Ok(piece.clone());
        };
        let len = READ_LEN.min(piece.end - piece.start);
        self.buffer.resize(len as usize, 0);
        let read = file
            .seek(SeekFrom::Start(offset))
            .and_then(|_| file.read_exact(&mut self.buffer));
        read.map_err(|error| temporary::blame(&self.directory, error))?;
        Ok(piece.start..piece.start + len)
    }

    pub(super) fn loaded(&self, part: Range<u64>) -> &[u8] {
        match part.start < self.memory.len() as u64 {
            true => &self.memory[part.start as usize..part.end as usize],
            false => &self.buffer,
        }
    }
}
