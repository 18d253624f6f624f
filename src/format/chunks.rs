//! The hashes of stored chunks, by which a writer finds content that the archive already holds. See
//! "Chunk hashes" in `spec/generations.md`.

use std::ops::Range;

use super::MAX_SIZE;
use super::fields::FieldReader;
use crate::codec::varint;
use crate::{Error, Result};

/// The first 160 bits of a chunk's BLAKE3 hash.
pub(crate) type ChunkHash = [u8; 20];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct HashedChunk {
    /// Its place in the joint data stream.
    pub(crate) range: Range<u64>,
    pub(crate) hash: ChunkHash,
}

/// The decoded block for these chunks.
pub(crate) fn write(chunks: &[HashedChunk]) -> Vec<u8> {
    let (mut raw, mut end) = (Vec::new(), 0);
    for HashedChunk { range, hash } in chunks {
        varint::put_signed(&mut raw, range.start.wrapping_sub(end) as i64);
        varint::put(&mut raw, range.end - range.start);
        raw.extend(hash);
        end = range.end;
    }
    raw
}

pub(crate) fn read(raw: &[u8]) -> Result<Vec<HashedChunk>> {
    let (mut cursor, mut chunks, mut end) = (FieldReader(raw), Vec::new(), 0u64);
    while !cursor.is_empty() {
        let (start, len) = (end.wrapping_add_signed(cursor.signed()?), cursor.number()?);
        end = start.saturating_add(len);
        if len == 0 || end > MAX_SIZE {
            return Err(Error::invalid("a chunk is empty, or outside any data"));
        }
        let (range, hash) = (start..end, cursor.array()?);
        chunks.push(HashedChunk { range, hash });
    }
    Ok(chunks)
}
