//! Content-defined chunking, by FastCDC: equal content is cut alike, wherever it lies in a file.
//!
//! The sizes are no part of the format, but other ones would find little in the archives that exist.

use fastcdc::v2020::{FastCDC, Normalization};

use crate::Result;
use crate::format::chunks::ChunkHash;

/// A changed byte costs a chunk, and a chunk 22 bytes in the archive and 9 in memory. These give
/// chunks of about 19 kB.
const MIN: usize = 4 << 10;
const USUAL: usize = 16 << 10;
const MAX: usize = 64 << 10;

pub(in crate::write) fn hash(chunk: &[u8]) -> ChunkHash {
    let mut hash = ChunkHash::default();
    hash.copy_from_slice(&blake3::hash(chunk).as_bytes()[..size_of::<ChunkHash>()]);
    hash
}

/// Cuts one run of bytes. How the run arrives makes no difference.
#[derive(Debug, Default)]
pub(in crate::write) struct Chunker {
    /// What is too little to cut yet.
    pending: Vec<u8>,
}

/// Hands on chunks until at most `keep` bytes are left, and returns how many bytes that was.
fn cut(bytes: &[u8], keep: usize, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<usize> {
    let cutter = FastCDC::with_level(bytes, MIN, USUAL, MAX, Normalization::Level2);
    let mut start = 0;
    while bytes.len() - start > keep {
        let (_, end) = cutter.cut(start, bytes.len() - start);
        take(&bytes[start..end])?;
        start = end;
    }
    Ok(start)
}

impl Chunker {
    pub(in crate::write) fn put(
        &mut self,
        bytes: &[u8],
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        for piece in bytes.chunks(4 * MAX) {
            self.pending.extend_from_slice(piece);
            let done = cut(&self.pending, MAX, &mut take)?;
            self.pending.drain(..done);
        }
        Ok(())
    }

    /// Ends the run.
    pub(in crate::write) fn flush(&mut self, take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        cut(&self.pending, 0, take)?;
        self.pending.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    fn lengths(bytes: &[u8], step: usize) -> Vec<usize> {
        let (mut chunker, mut all) = (Chunker::default(), Vec::new());
        let mut take = |chunk: &[u8]| {
            all.push(chunk.len());
            Ok(())
        };
        for piece in bytes.chunks(step) {
            chunker.put(piece, &mut take).unwrap();
        }
        chunker.flush(&mut take).unwrap();
        all
    }

    #[test]
    fn the_cuts_stay_where_existing_archives_have_them() {
        let bytes = Rng(1).bytes(200_001);
        for step in [1000, MAX, bytes.len()] {
            let lengths = lengths(&bytes, step);
            assert_eq!(lengths[..5], [16_594, 11_534, 16_852, 17_194, 19_591]);
            assert_eq!(lengths[11..], [17_012, 2386], "{step}");
        }
    }
}
