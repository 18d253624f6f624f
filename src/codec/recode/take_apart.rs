//! Codes the pieces of a block, and checks that the reader will get them back.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use super::directory::{CodedPart, PIECE_WEIGHT, PieceRow, Recoding, RowWriter};
use super::find::PieceFinder;
use super::lead::{Find, FindContent};
use super::rebuild::rebuild;
use super::recoded::{Recoded, Strength};
use super::recoder::Recoder;
use super::sound_trial::{sort_better_together, sorts_better};
use super::splitter::PlannedBlock;
use super::{deflate, jpeg, pcm, pixels};
use crate::codec::fault::Fault;
use crate::codec::memory;

/// A shorter coded part costs less than naming its row does.
const MIN_SHARED: usize = 8;

/// A recoded block, before its chain.
pub(crate) struct TakenApart {
    pub(crate) recoding: Recoding,
    pub(crate) plain: Vec<u8>,
    pub(crate) coded: Vec<u8>,
}

struct CodedPiece {
    bytes: Range<usize>,
    recoder: Recoder,
    parts: Recoded,
    inner: Vec<CodedPiece>,
}

/// Recodes a block on the current rayon pool, and leaves its bytes as they are. `None` if no piece is
/// worth it. What is returned has been rebuilt with the reader's code, and compared.
pub(crate) fn take_apart(
    block: &mut PlannedBlock,
    strength: Strength,
) -> Result<Option<TakenApart>, Fault> {
    let pieces = code_all(&block.raw, std::mem::take(&mut block.finds), strength, 1);
    keep_faithful(&block.raw, pieces)
}

fn keep_faithful(raw: &[u8], mut pieces: Vec<CodedPiece>) -> Result<Option<TakenApart>, Fault> {
    // One check of the whole covers the directory too. Only if it fails is each piece tried alone.
    for is_retry in [false, true] {
        if is_retry {
            drop_unfaithful(raw, &mut pieces);
        }
        let Some(apart) = lay_out(raw, &pieces)? else {
            break;
        };
        match rebuild(&apart.recoding, &apart.plain, &apart.coded, raw.len()) {
            Ok(again) if again == raw => return Ok(Some(apart)),
            // The bytes written must not depend on the memory there is.
            Err(fault @ Fault::OutOfMemory(_)) => return Err(fault),
            _ => {}
        }
    }
    Ok(None)
}

fn code_all(bytes: &[u8], finds: Vec<Find>, strength: Strength, depth: usize) -> Vec<CodedPiece> {
    let finds = finds.into_par_iter().with_max_len(1);
    let mut pieces: Vec<_> = finds
        .filter_map(|find| code(bytes, find, strength, depth))
        .collect();
    let sounds = pieces.iter().filter(|it| it.recoder == Recoder::Pcm);
    let sounds = sounds.map(|it| (&bytes[it.bytes.clone()], &it.parts.coded[..]));
    // Edited copies of one sound show only together.
    if sort_better_together(sounds) {
        pieces.retain(|it| it.recoder != Recoder::Pcm);
    }
    pieces
}

fn code(bytes: &[u8], find: Find, strength: Strength, depth: usize) -> Option<CodedPiece> {
    let (raw, mut inner) = (&bytes[find.bytes.clone()], find.inner);
    let (recoder, parts) = match find.content {
        FindContent::Deflate(inflated, shared_byte) => {
            let stream = match shared_byte {
                Some(byte) => &[raw, &[byte]].concat(),
                None => raw,
            };
            let coded = deflate::encode(stream, &inflated, strength)?;
            (
                Recoder::Deflate,
                Recoded {
                    plain: inflated.text,
                    coded,
                },
            )
        }
        FindContent::Jpeg => {
            let parts = jpeg::encode(raw, strength)?;
            // Its own start is no thumbnail's.
            inner = PieceFinder::thumbnails(parts.plain.get(1..)?, depth + 1);
            inner
                .iter_mut()
                .for_each(|it| it.bytes = it.bytes.start + 1..it.bytes.end + 1);
            (Recoder::Jpeg, parts)
        }
        FindContent::Idat(parts) => (Recoder::Idat, parts),
        FindContent::Pixels(geometry) => {
            (Recoder::Pixels, pixels::encode(raw, geometry, strength)?)
        }
        FindContent::Pcm(format) => {
            let coded = pcm::encode(raw, format, strength)?;
            (
                Recoder::Pcm,
                Recoded {
                    plain: Vec::new(),
                    coded,
                },
            )
        }
    };
    let inner = code_all(&parts.plain, inner, strength, depth + 1);
    let is_worth_it = match (recoder, &inner[..]) {
        // Joining chunks gains nothing by itself.
        (Recoder::Idat, []) => false,
        (Recoder::Pcm, _) => !sorts_better(raw, parts.coded.len()),
        (Recoder::Jpeg, _) => parts.plain.len() + parts.coded.len() < raw.len(),
        (Recoder::Deflate, [image]) if image.recoder == Recoder::Pixels => {
            parts.coded.len() + image.parts.coded.len() < raw.len()
        }
        _ => true,
    };
    is_worth_it.then_some(CodedPiece {
        bytes: find.bytes,
        recoder,
        parts,
        inner,
    })
}

fn drop_unfaithful(bytes: &[u8], pieces: &mut Vec<CodedPiece>) {
    let is_faithful = |piece: &mut CodedPiece| {
        let (Recoded { plain, coded }, mut again) = (&piece.parts, vec![0; piece.bytes.len()]);
        drop_unfaithful(plain, &mut piece.inner);
        piece.recoder.decode(plain, coded, &mut again).is_ok()
            && again == bytes[piece.bytes.clone()]
    };
    let checked = std::mem::take(pieces).into_par_iter();
    *pieces = checked
        .filter_map(|mut it| is_faithful(&mut it).then_some(it))
        .collect();
}

/// The two streams as runs of bytes, in order.
#[derive(Default)]
struct Streams<'a> {
    rows: RowWriter,
    plain: Vec<&'a [u8]>,
    coded: Vec<&'a [u8]>,
    row_count: usize,
    /// The last row with each coded part that is worth sharing.
    rows_by_part: HashMap<&'a [u8], usize>,
    recoding: Recoding,
}

impl<'a> Streams<'a> {
    fn add(&mut self, bytes: &'a [u8], pieces: &'a [CodedPiece]) {
        let mut end = 0;
        for piece in pieces {
            let Recoded { plain, coded } = &piece.parts;
            let part = self.coded_part(coded);
            self.rows.put(&PieceRow {
                gap: piece.bytes.start - end,
                recoder: piece.recoder,
                raw_len: piece.bytes.len(),
                plain_len: plain.len(),
                coded: part,
                inner: piece.inner.len(),
            });
            self.recoding.recoders.add(piece.recoder);
            self.recoding.expansion += plain.len() + PIECE_WEIGHT;
            self.plain.push(&bytes[end..piece.bytes.start]);
            self.add(plain, &piece.inner);
            end = piece.bytes.end;
        }
        self.plain.push(&bytes[end..]);
    }

    fn coded_part(&mut self, coded: &'a [u8]) -> CodedPart {
        let row = self.row_count;
        self.row_count += 1;
        if coded.len() >= MIN_SHARED
            && let Some(earlier) = self.rows_by_part.insert(coded, row)
        {
            return CodedPart::Shared(row - earlier);
        }
        self.coded.push(coded);
        CodedPart::Own(coded.len())
    }
}

/// `None` if there are no pieces, or they pass the format's limits.
fn lay_out(raw: &[u8], pieces: &[CodedPiece]) -> Result<Option<TakenApart>, Fault> {
    if pieces.is_empty() {
        return Ok(None);
    }
    let mut streams = Streams::default();
    streams.add(raw, pieces);
    let directory = streams.rows.finish(pieces.len());
    let plain = concatenated(&[&[&directory[..]], &streams.plain[..]].concat())?;
    let coded = concatenated(&streams.coded)?;
    let recoding = Recoding {
        plain_len: plain.len(),
        coded_len: coded.len(),
        ..streams.recoding
    };
    let fits = recoding.expansion <= Recoding::max_expansion(raw.len())
        && plain.len() <= Recoding::max_plain_len(raw.len(), recoding.expansion);
    Ok(fits.then_some(TakenApart {
        recoding,
        plain,
        coded,
    }))
}

fn concatenated(runs: &[&[u8]]) -> Result<Vec<u8>, Fault> {
    let mut all = memory::reserve(runs.iter().map(|it| it.len()).sum())?;
    runs.iter().for_each(|run| all.extend_from_slice(run));
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::super::trial::{photo, planned, samples};
    use super::*;

    #[test]
    fn a_piece_that_does_not_come_back_stays_plain() {
        let photo = photo();
        let block = planned(&[&photo[..], &photo, &samples()[0]].concat()).remove(0);
        for spoilt in [None, Some(1)] {
            let block = planned(&block.raw).remove(0);
            let mut pieces = code_all(&block.raw, block.finds, Strength::Fast, 1);
            let count = pieces.len() - usize::from(spoilt.is_some());
            if let Some(index) = spoilt {
                let coded = &mut pieces[index].parts.coded;
                let middle = coded.len() / 2;
                coded[middle] ^= 0x55;
            }
            let apart = keep_faithful(&block.raw, pieces).unwrap().unwrap();
            assert_eq!(usize::from(apart.plain[0]), count);
            assert!(
                rebuild(&apart.recoding, &apart.plain, &apart.coded, block.raw.len()).unwrap()
                    == block.raw
            );
        }
    }
}
