//! An archive's bytes from a pipe, at offsets that mostly rise.

use std::io::{self, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::chunk::Chunk;
use crate::Result;
use crate::codec::Fault;
use crate::format::{body, header::MAGIC};
use crate::protect::{self, Unwrapper};

struct Counted(Box<dyn Read + Send>, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buf)?;
        self.1.fetch_add(len as u64, Relaxed);
        Ok(len)
    }
}

/// The unprotected archive, as [`Source`](super::source::Source) is for a seekable one.
pub(super) struct Stream {
    reader: Unwrapper<BufReader<Counted>>,
    arrived: Arc<AtomicU64>,
    buffer: Vec<u8>,
    /// The offset of the buffer's first byte.
    base: u64,
}

impl Stream {
    pub(super) fn new(stream: Box<dyn Read + Send>) -> Self {
        let arrived = Arc::default();
        let counted = BufReader::with_capacity(64 << 10, Counted(stream, Arc::clone(&arrived)));
        Self {
            reader: Unwrapper::new(counted, MAGIC),
            arrived,
            buffer: Vec::new(),
            base: 0,
        }
    }

    /// Reads `len` bytes, or as many as there are.
    pub(super) fn read(&mut self, offset: u64, len: usize) -> Result<Chunk> {
        /// The buffer grows with the bytes that arrive, not with the length that a header claims.
        const STEP: usize = 4 << 20;
        let start = (offset - self.base) as usize;
        while let missing @ 1.. = start.saturating_add(len).saturating_sub(self.buffer.len()) {
            let step = missing.min(STEP);
            let grown = self.buffer.try_reserve(step);
            grown.map_err(|_| Fault::OutOfMemory(self.buffer.len() + step))?;
            if (&mut self.reader)
                .take(step as u64)
                .read_to_end(&mut self.buffer)?
                < step
            {
                break;
            }
        }
        let rest = self.buffer.get(start..).unwrap_or_default();
        Ok(body::copy(&rest[..len.min(rest.len())])?.into())
    }

    /// Promises that nothing before `offset` is read again.
    pub(super) fn release(&mut self, offset: u64) {
        let done = (offset.saturating_sub(self.base) as usize).min(self.buffer.len());
        if done >= self.buffer.len() / 2 {
            self.buffer.drain(..done);
            self.base += done as u64;
        }
    }

    /// The length of what has been read so far.
    pub(super) fn len(&self) -> u64 {
        self.base + self.buffer.len() as u64
    }

    /// The bytes of the file that have been read, pages and all.
    pub(super) fn arrived(&self) -> u64 {
        self.arrived.load(Relaxed)
    }

    /// What was wrong with the pages so far, if the archive is protected.
    pub(super) fn pages(&self) -> Option<protect::Damage> {
        self.reader
            .is_protected()
            .then(|| self.reader.damage_seen())
    }
}
