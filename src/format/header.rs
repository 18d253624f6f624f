//! The fixed-size structures: the start, block headers and the footer.
//!
//! Each is *sealed*: followed by its own CRC and Hamming bits, so that it is healed and checked
//! before any length in it is used.

use std::io::Cursor;

use binrw::{BinRead, BinWrite, binrw};

use super::{MAX_ENTRIES_BLOCK, MAX_SIZE};
use crate::codec::{MAX_BLOCK, max_between_stages};
use crate::ecc::hamming::{self, Fix};
use crate::{Error, Part, Result};

pub(crate) const MAGIC: [u8; 8] = *b"\x89bsar\r\n\x1a";
pub(crate) const MARKER: [u8; 4] = *b"\xb5BLK";
const VERSION: u8 = 1;

/// Enough data bits a codeword that each byte of a sealed structure is a stripe of its own.
const SEAL_HAMMING: u32 = 57;
const START_FIELDS: usize = 9;
pub(super) const HEADER_FIELDS: usize = 50;
pub(crate) const START_LEN: usize = START_FIELDS + 4 + 6;
/// The length of a block header, and of the footer.
pub(crate) const HEADER_LEN: usize = HEADER_FIELDS + 4 + 7;
/// The most bytes of steps and extensions in a block.
const MAX_PARAMETERS: u32 = 4 << 20;

/// The values of [`BlockHeader::kind`].
pub(crate) mod kind {
    pub(crate) const FOOTER: u8 = 0;
    pub(crate) const DATA: u8 = 1;
    pub(crate) const ENTRIES: u8 = 2;
    pub(crate) const ENTRIES_COPY: u8 = 3;
    pub(crate) const TABLE: u8 = 4;
    /// This kind and those above it may be skipped.
    pub(crate) const IGNORABLE: u8 = 128;
    /// The two blocks of a record of sector parity.
    pub(crate) const PARITY: u8 = 160;
    pub(crate) const LOCATOR: u8 = 161;
    /// The hashes of a generation's chunks.
    pub(crate) const CHUNKS: u8 = 162;
}

/// The values of [`BlockHeader::method`].
pub(crate) mod method {
    pub(crate) const STORED: u8 = 0;
    pub(crate) const CHAIN: u8 = 1;
    pub(crate) const RECODED: u8 = 2;
}

#[binrw]
#[brw(little)]
struct Start {
    magic: [u8; 8],
    version: u8,
}

/// The fixed part of a block. See "Blocks" in `spec/container.md`.
#[binrw]
#[brw(little, magic = b"\xb5BLK")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct BlockHeader {
    pub(crate) kind: u8,
    pub(crate) method: u8,
    pub(crate) archive_id: u32,
    pub(crate) number: u32,
    /// Data: its place in the data stream. Entries: how many entries blocks come before it.
    pub(crate) position: u64,
    pub(crate) raw_len: u32,
    pub(crate) parameters_len: u32,
    pub(crate) payload_len: u32,
    pub(crate) hamming: u32,
    pub(crate) mask: u32,
    pub(crate) raw_crc: u32,
    pub(crate) stored_crc: u32,
}

/// The last bytes of an archive. Its magic is the marker, kind 0 and a zero byte.
#[binrw]
#[brw(little, magic = b"\xb5BLK\0\0")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Footer {
    pub(crate) archive_id: u32,
    pub(crate) blocks: u32,
    pub(crate) entries: u64,
    pub(crate) data_len: u64,
    pub(crate) table_offset: u64,
    pub(crate) archive_len: u64,
    /// The table's Hamming block size, so that a lost table can be rebuilt exactly.
    pub(crate) table_hamming: u32,
}

/// What a marker starts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Marked {
    Block(BlockHeader),
    Footer(Footer),
}

pub(super) fn seal<const N: usize>(
    fields: &impl for<'a> BinWrite<Args<'a> = ()>,
    fields_len: usize,
) -> [u8; N] {
    let mut bytes = [0; N];
    let (covered, parity) = bytes.split_at_mut(fields_len + 4);
    let (front, crc) = covered.split_at_mut(fields_len);
    let written = fields.write_le(&mut Cursor::new(&mut *front));
    written.expect("the fields have a fixed size");
    crc.copy_from_slice(&crc32fast::hash(front).to_le_bytes());
    hamming::encode(covered, SEAL_HAMMING, parity);
    bytes
}

/// Heals a sealed structure and parses it, if its CRC then holds.
pub(super) fn unseal<T: for<'a> BinRead<Args<'a> = ()>, const N: usize>(
    bytes: &[u8],
    fields_len: usize,
) -> Option<(T, Vec<Fix>)> {
    let found: &[u8; N] = bytes.first_chunk()?;
    let mut healed = *found;
    let (covered, parity) = healed.split_at_mut(fields_len + 4);
    let holds = |it: &[u8]| it[fields_len..] == crc32fast::hash(&it[..fields_len]).to_le_bytes();
    if !holds(covered) {
        hamming::correct_with(covered, parity, SEAL_HAMMING, |_| {});
    }
    if !holds(covered) {
        return None;
    }
    let fields = T::read_le(&mut Cursor::new(&*covered)).ok()?;
    hamming::encode(covered, SEAL_HAMMING, parity);
    Some((fields, differences(found, &healed, 0).collect()))
}

/// The changes that turn `found` into `right`, which both begin at offset `base`.
pub(super) fn differences(found: &[u8], right: &[u8], base: usize) -> impl Iterator<Item = Fix> {
    let masks = found.iter().zip(right).map(|(found, right)| found ^ right);
    let fixes = (base..)
        .zip(masks)
        .map(|(offset, mask)| Fix { offset, mask });
    fixes.filter(|fix| fix.mask != 0)
}

/// The first bytes of every archive of this version.
pub(crate) fn start() -> [u8; START_LEN] {
    let (magic, version) = (MAGIC, VERSION);
    seal(&Start { magic, version }, START_FIELDS)
}

/// Checks the first bytes of a file. `None` if they are no start, even when healed.
pub(crate) fn read_start(bytes: &[u8]) -> Option<Result<Vec<Fix>>> {
    let (start, fixes) = unseal::<Start, START_LEN>(bytes, START_FIELDS)?;
    (start.magic == MAGIC).then(|| match start.version {
        VERSION => Ok(fixes),
        other => Err(Error::unsupported(format!("format version {other}"))),
    })
}

impl Marked {
    /// Heals and parses the header or footer at the front of `bytes`.
    pub(crate) fn read(bytes: &[u8]) -> Option<(Self, Vec<Fix>)> {
        let (header, fixes) = unseal::<BlockHeader, HEADER_LEN>(bytes, HEADER_FIELDS)?;
        if header.kind != kind::FOOTER {
            return Some((Self::Block(header), fixes));
        }
        let (footer, fixes) = unseal::<Footer, HEADER_LEN>(bytes, HEADER_FIELDS)?;
        Some((Self::Footer(footer), fixes))
    }

    /// The archive's id, and the number of blocks that come before this.
    pub(crate) fn identity(&self) -> (u32, u32) {
        match self {
            Self::Block(header) => (header.archive_id, header.number),
            Self::Footer(footer) => (footer.archive_id, footer.blocks),
        }
    }
}

impl Footer {
    pub(crate) fn to_bytes(self) -> [u8; HEADER_LEN] {
        seal(&self, HEADER_FIELDS)
    }
}

impl BlockHeader {
    /// The start of a header for these raw bytes.
    pub(crate) fn describing(kind: u8, raw: &[u8], hamming: u32) -> Self {
        Self {
            kind,
            hamming,
            raw_len: raw.len() as u32,
            raw_crc: crc32fast::hash(raw),
            ..Self::default()
        }
    }

    pub(crate) fn to_bytes(self) -> [u8; HEADER_LEN] {
        seal(&self, HEADER_FIELDS)
    }

    /// Holds the lengths to the format's limits. Call it before using any of them.
    pub(crate) fn check(&self) -> Result<()> {
        let max_raw = match self.kind {
            kind::ENTRIES | kind::ENTRIES_COPY => MAX_ENTRIES_BLOCK,
            _ => MAX_BLOCK,
        };
        let raw_len = self.raw_len as usize;
        if raw_len == 0 || raw_len > max_raw {
            return Err(Error::invalid("a block's raw size is outside the limits"));
        }
        if self.parameters_len > MAX_PARAMETERS
            || self.payload_len as usize > max_between_stages(raw_len)
        {
            return Err(Error::invalid("a block's stored size is over the limit"));
        }
        if self.position > MAX_SIZE - u64::from(self.raw_len) || self.number == u32::MAX {
            return Err(Error::invalid("a block's place is over the limit"));
        }
        Ok(())
    }

    /// The length of the parameters and the payload.
    pub(crate) fn body_len(&self) -> usize {
        self.parameters_len as usize + self.payload_len as usize
    }

    /// The length of the whole block: header, body and parity.
    pub(crate) fn stored_len(&self) -> usize {
        let parity = hamming::parity_len(self.body_len(), self.hamming);
        parity.saturating_add(HEADER_LEN + self.body_len())
    }

    /// Whether it holds entries, at the front or as a copy.
    pub(crate) fn has_entries(&self) -> bool {
        matches!(self.kind, kind::ENTRIES | kind::ENTRIES_COPY)
    }

    /// Where its bytes end in the data stream.
    pub(crate) fn end(&self) -> u64 {
        self.position + u64::from(self.raw_len)
    }
}

/// The public name for a kind of block.
pub(crate) fn part(kind: u8) -> Part {
    match kind {
        kind::FOOTER => Part::Footer,
        kind::DATA => Part::Data,
        kind::ENTRIES => Part::Entries,
        kind::ENTRIES_COPY => Part::EntriesCopy,
        kind::TABLE => Part::Table,
        kind::PARITY | kind::LOCATOR => Part::SectorParity,
        kind::CHUNKS => Part::ChunkHashes,
        _ => Part::Unknown,
    }
}
