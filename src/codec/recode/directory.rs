//! The list of a block's pieces, which stands at the front of its plain stream, and its limits.

use super::recoder::{Recoder, Recoders};
use crate::codec::fault::{Fault, require};
use crate::codec::framing::{take_bytes, take_counted, take_number};
use crate::codec::limits::MAX_BLOCK;
#[cfg(feature = "write")]
use crate::codec::varint;

/// How deep pieces nest. The pixels of a PNG in a document in a zip file in a `.tar.gz` are at 6.
pub(super) const MAX_DEPTH: usize = 8;
/// What a piece counts for beside its plain part, since setting up its decoder takes time.
pub(super) const PIECE_WEIGHT: usize = 256;

/// What a block's header says of its recoding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Recoding {
    pub(crate) recoders: Recoders,
    /// The plain parts of all pieces at all depths, and [`PIECE_WEIGHT`] for each.
    pub(crate) expansion: usize,
    /// The size of the plain stream, which the chain decodes to.
    pub(crate) plain_len: usize,
    /// The size of the coded parts, which start the payload.
    pub(crate) coded_len: usize,
}

impl Recoding {
    /// The most that a block of `raw_len` bytes may expand by.
    pub(crate) fn max_expansion(raw_len: usize) -> usize {
        raw_len
            .saturating_mul(256)
            .saturating_add(64 << 10)
            .min(MAX_BLOCK)
    }

    /// The most bytes in the plain stream of a block of `raw_len` bytes.
    pub(crate) fn max_plain_len(raw_len: usize, expansion: usize) -> usize {
        raw_len.saturating_add(expansion).min(MAX_BLOCK)
    }
}

/// The numbers of one piece.
pub(super) struct PieceRow {
    /// The bytes between it and the piece before, or the start.
    pub gap: usize,
    pub recoder: Recoder,
    pub raw_len: usize,
    pub plain_len: usize,
    pub coded: CodedPart,
    /// How many pieces lie directly in its plain part. Their rows come next.
    pub inner: usize,
}

/// Where a piece's coded part is.
#[derive(Clone, Copy)]
pub(super) enum CodedPart {
    /// The next so many bytes of the coded parts.
    Own(usize),
    /// It is that of the row so many before. Copies of one photo share theirs.
    Shared(usize),
}

const COLUMNS: usize = 6;
/// Beside the recoder's id: the coded part is [`CodedPart::Shared`].
const SHARED: u8 = 128;

/// Reads rows, in preorder.
pub(super) struct RowReader<'a>([&'a [u8]; COLUMNS]);

impl<'a> RowReader<'a> {
    /// Takes the directory off the front of `stream`. Also returns how many pieces lie directly in
    /// the block.
    pub(super) fn take(stream: &mut &'a [u8]) -> Result<(Self, usize), Fault> {
        let (outermost, mut columns) = (take_number(stream)?, [&[][..]; COLUMNS]);
        for column in &mut columns {
            *column = take_counted(stream)?;
        }
        Ok((Self(columns), outermost))
    }

    pub(super) fn next(&mut self) -> Result<PieceRow, Fault> {
        let [recoders, inner, gaps, raw_lens, plain_lens, coded_lens] = &mut self.0;
        let id = take_bytes(recoders, 1)?[0];
        let recoder = Recoder::ALL.get(usize::from(id & !SHARED));
        Ok(PieceRow {
            recoder: *recoder.ok_or(Fault::Invalid("a piece's recoder is not declared"))?,
            inner: take_number(inner)?,
            gap: take_number(gaps)?,
            raw_len: take_number(raw_lens)?,
            plain_len: take_number(plain_lens)?,
            coded: match id & SHARED {
                0 => CodedPart::Own(take_number(coded_lens)?),
                _ => CodedPart::Shared(take_number(coded_lens)?),
            },
        })
    }

    pub(super) fn finish(self) -> Result<(), Fault> {
        require(
            self.0.iter().all(|it| it.is_empty()),
            "a directory has rows left over",
        )
    }
}

#[cfg(feature = "write")]
#[derive(Default)]
pub(super) struct RowWriter([Vec<u8>; COLUMNS]);

#[cfg(feature = "write")]
impl RowWriter {
    pub(super) fn put(&mut self, row: &PieceRow) {
        let (flag, coded) = match row.coded {
            CodedPart::Own(len) => (0, len),
            CodedPart::Shared(back) => (SHARED, back),
        };
        self.0[0].push(row.recoder as u8 | flag);
        let numbers = [row.inner, row.gap, row.raw_len, row.plain_len, coded];
        for (column, number) in self.0[1..].iter_mut().zip(numbers) {
            varint::put(column, number as u64);
        }
    }

    pub(super) fn finish(self, outermost: usize) -> Vec<u8> {
        let mut out = Vec::new();
        varint::put(&mut out, outermost as u64);
        self.0
            .iter()
            .for_each(|column| varint::put_counted(&mut out, column));
        out
    }
}
