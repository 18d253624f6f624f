//! Puts a recoded block together again.

use rayon::prelude::*;

use super::directory::{CodedPart, MAX_DEPTH, PIECE_WEIGHT, Recoding, RowReader};
use super::jpeg;
use super::recoder::{Recoder, Recoders};
use crate::codec::fault::{Fault, require};
use crate::codec::framing::take_bytes;
use crate::codec::memory;

/// The block, or a piece's plain part: pieces, and the bytes around them.
struct Span<'a> {
    len: usize,
    /// Each with the bytes before it.
    pieces: Vec<(&'a [u8], ListedPiece<'a>)>,
    rest: &'a [u8],
}

struct ListedPiece<'a> {
    recoder: Recoder,
    raw_len: usize,
    plain: Span<'a>,
    coded: &'a [u8],
}

/// Hands out the two streams as the directory says, before anything is decoded.
struct SpanParser<'a> {
    rows: RowReader<'a>,
    plain: &'a [u8],
    coded: &'a [u8],
    /// That of each row so far.
    coded_parts: Vec<&'a [u8]>,
    /// How many more bytes of them may be shared.
    shared: usize,
    /// How much of the declared expansion is left.
    expansion: usize,
    recoders: Recoders,
}

impl<'a> SpanParser<'a> {
    fn span(&mut self, len: usize, count: usize, depth: usize) -> Result<Span<'a>, Fault> {
        require(count == 0 || depth < MAX_DEPTH, "pieces nest too deep")?;
        let (mut left, mut pieces) = (len, Vec::new());
        for _ in 0..count {
            let row = self.rows.next()?;
            let after = left
                .checked_sub(row.gap)
                .and_then(|it| it.checked_sub(row.raw_len));
            left = after
                .filter(|_| row.raw_len > 0)
                .ok_or(Fault::Invalid("a piece is empty, or passes its end"))?;
            let expansion = self
                .expansion
                .checked_sub(row.plain_len.saturating_add(PIECE_WEIGHT));
            self.expansion = expansion.ok_or(WRONG_TOTALS)?;
            self.recoders.add(row.recoder);
            let before = take_bytes(&mut self.plain, row.gap)?;
            let piece = ListedPiece {
                recoder: row.recoder,
                raw_len: row.raw_len,
                coded: self.coded_part(row.coded)?,
                plain: self.span(row.plain_len, row.inner, depth + 1)?,
            };
            pieces.push((before, piece));
        }
        let rest = take_bytes(&mut self.plain, left)?;
        Ok(Span { len, pieces, rest })
    }

    fn coded_part(&mut self, part: CodedPart) -> Result<&'a [u8], Fault> {
        let bytes = match part {
            CodedPart::Own(len) => take_bytes(&mut self.coded, len)?,
            CodedPart::Shared(back) => {
                let row = self.coded_parts.len().checked_sub(back);
                let shared = row.and_then(|row| self.coded_parts.get(row));
                let shared = *shared.ok_or(Fault::Invalid("a shared coded part has no row"))?;
                // Decoders go through all of a coded part, so this bounds their work.
                self.shared = (self.shared.checked_sub(shared.len()))
                    .ok_or(Fault::Invalid("too many coded bytes are shared"))?;
                shared
            }
        };
        self.coded_parts.push(bytes);
        Ok(bytes)
    }
}

const WRONG_TOTALS: Fault = Fault::Invalid("a block's pieces are not what its header says");

/// Rebuilds a block of `raw_len` bytes on the current rayon pool. `recoding` is within the limits.
pub(crate) fn rebuild(
    recoding: &Recoding,
    mut plain: &[u8],
    coded: &[u8],
    raw_len: usize,
) -> Result<Vec<u8>, Fault> {
    let (rows, outermost) = RowReader::take(&mut plain)?;
    let mut parser = SpanParser {
        rows,
        plain,
        coded,
        coded_parts: Vec::new(),
        shared: raw_len.saturating_add(recoding.expansion),
        expansion: recoding.expansion,
        recoders: Recoders::default(),
    };
    let block = parser.span(raw_len, outermost, 0)?;
    let left_over = parser.expansion + parser.plain.len() + parser.coded.len();
    if left_over > 0 || parser.recoders != recoding.recoders {
        return Err(WRONG_TOTALS);
    }
    parser.rows.finish()?;
    block.build()
}

impl Span<'_> {
    fn build(&self) -> Result<Vec<u8>, Fault> {
        let mut out = memory::zeroed(self.len)?;
        let (mut free, mut places) = (&mut out[..], Vec::with_capacity(self.pieces.len()));
        for (before, piece) in &self.pieces {
            let (gap, rest) = free.split_at_mut(before.len());
            let (place, rest) = rest.split_at_mut(piece.raw_len);
            gap.copy_from_slice(before);
            places.push((piece, place));
            free = rest;
        }
        free.copy_from_slice(self.rest);
        let places = places.into_par_iter().with_max_len(1);
        places.try_for_each(|(piece, place)| match piece.plain.pieces.is_empty() {
            true => piece.recoder.decode(piece.plain.rest, piece.coded, place),
            false => piece
                .recoder
                .decode(&piece.plain.build()?, piece.coded, place),
        })?;
        Ok(out)
    }
}

/// The memory that [`rebuild`] needs on `threads`, with its plain stream and its result.
pub(crate) fn rebuild_memory(recoding: &Recoding, raw_len: usize, threads: usize) -> usize {
    let photos = match recoding.recoders.has(Recoder::Jpeg) {
        true => jpeg::MAX_MEMORY
            .saturating_mul(threads)
            .min(raw_len.saturating_mul(jpeg::MEMORY_PER_BYTE)),
        false => 0,
    };
    (raw_len + recoding.plain_len + recoding.expansion).saturating_add(photos)
}
