//! An archive's bytes from a pipe, at offsets that mostly rise.

use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::chunk::Chunk;
use super::mend::{Mender, Patches, Reach};
use super::{ReadOptions, generations, nested};
use crate::codec::Fault;
use crate::format::sectors::{SECTOR, STRETCH, Tally};
use crate::format::{body, header::MAGIC};
use crate::protect::{self, Unwrapper};
use crate::{Damage, Result};

struct CountingReader(Box<dyn Read + Send>, Arc<AtomicU64>);

impl Read for CountingReader {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buf)?;
        self.1.fetch_add(len as u64, Relaxed);
        Ok(len)
    }
}

/// What is held of a stream, to heal a sector, beyond the block at hand and the rest of its stretch:
/// room for one more block of the default size or, if the memory cap allows, of the largest.
const LOOKAHEAD: [u64; 2] = [33 << 20, 257 << 20];

/// The bytes that have arrived and are still held.
struct Buffer {
    reader: Unwrapper<BufReader<CountingReader>>,
    bytes: Vec<u8>,
    /// The offset of the first.
    base: u64,
}

/// The unprotected archive, as [`Source`](super::source::Source) is for a seekable one.
pub(super) struct Stream {
    buffer: Buffer,
    arrived: Arc<AtomicU64>,
    /// The bytes before the buffer, from the start of their stretch.
    passed: Tally,
    lookahead: u64,
    mender: Mender,
    patches: Patches,
}

impl Buffer {
    fn read(&mut self, offset: u64, len: usize) -> Result<Chunk> {
        /// The buffer grows with the bytes that arrive, not with the length that a header claims.
        const STEP: usize = 4 << 20;
        let start = (offset - self.base) as usize;
        while let missing @ 1.. = start.saturating_add(len).saturating_sub(self.bytes.len()) {
            let step = missing.min(STEP);
            let grown = self.bytes.try_reserve(step);
            grown.map_err(|_| Fault::OutOfMemory(self.bytes.len() + step))?;
            if (&mut self.reader)
                .take(step as u64)
                .read_to_end(&mut self.bytes)?
                < step
            {
                break;
            }
        }
        let rest = self.bytes.get(start..).unwrap_or_default();
        Ok(body::copy(&rest[..len.min(rest.len())])?.into())
    }
}

impl Stream {
    pub(super) fn new(stream: Box<dyn Read + Send>, options: &ReadOptions) -> Self {
        let arrived = Arc::default();
        let counted =
            BufReader::with_capacity(64 << 10, CountingReader(stream, Arc::clone(&arrived)));
        Self {
            buffer: Buffer {
                reader: Unwrapper::new(
                    counted,
                    MAGIC,
                    nested::is_stored_in_stream,
                    generations::follower,
                ),
                bytes: Vec::new(),
                base: 0,
            },
            arrived,
            passed: Tally::default(),
            lookahead: (options.memory_cap() as u64 / 2).clamp(LOOKAHEAD[0], LOOKAHEAD[1]),
            mender: Mender::default(),
            patches: Patches::default(),
        }
    }

    /// Reads `len` bytes, or as many as there are.
    pub(super) fn read(&mut self, offset: u64, len: usize) -> Result<Chunk> {
        self.patches.over(offset, self.buffer.read(offset, len)?)
    }

    /// Promises that nothing before `offset` is read again.
    pub(super) fn release(&mut self, offset: u64) {
        let Buffer { bytes, base, .. } = &mut self.buffer;
        // A lost sector may start this far before the first byte that is found wrong.
        let kept_from = offset.saturating_sub(SECTOR as u64);
        let done = (kept_from.saturating_sub(*base) as usize).min(bytes.len());
        if done >= bytes.len() / 2 {
            *base += done as u64;
            let in_stretch = (*base % STRETCH) as usize;
            if in_stretch <= done {
                self.passed = Tally::default();
            }
            self.passed
                .update(&bytes[done.saturating_sub(in_stretch)..done]);
            bytes.drain(..done);
        }
    }

    /// Reads on to the sector parity of `range`, and says whether that changes anything in it.
    pub(super) fn mend(&mut self, range: Range<u64>) -> Result<bool> {
        let reach = Reach {
            from: self.buffer.base,
            passed: &self.passed,
            lookahead: self.lookahead,
            depth: 2,
        };
        let mut read = |offset, len| self.patches.over(offset, self.buffer.read(offset, len)?);
        let patches = self.mender.mend(&mut read, &reach, range.clone())?;
        self.patches.add(patches);
        Ok(self.patches.touch(range))
    }

    /// What sector parity has healed so far.
    pub(super) fn mended(&self) -> Vec<Damage> {
        self.patches.damage()
    }

    /// The length of what has been read so far.
    pub(super) fn len(&self) -> u64 {
        self.buffer.base + self.buffer.bytes.len() as u64
    }

    /// The bytes of the file that have been read, pages and all.
    pub(super) fn arrived(&self) -> u64 {
        self.arrived.load(Relaxed)
    }

    /// What was wrong with the pages so far, if the archive is protected.
    pub(super) fn pages(&self) -> Option<protect::PageDamage> {
        let reader = &self.buffer.reader;
        reader.is_protected().then(|| reader.damage_seen())
    }
}
