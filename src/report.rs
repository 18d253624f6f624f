//! What a reader found: blocks, damage, and the outcome of a check.

use std::fmt;
use std::ops::{Range, RangeInclusive};

use crate::{Entry, Method};

/// A part of an archive file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Part {
    /// The magic and the version.
    Start,
    /// A block of file content.
    Data,
    /// A block of entries, ahead of their data.
    Entries,
    /// The second copy of a block of entries, at the end.
    EntriesCopy,
    /// The table of blocks.
    Table,
    /// The footer.
    Footer,
    /// Pages of a protected archive, whatever they hold.
    Pages,
    /// Bytes that belong to no block.
    Stray,
    /// A block of a later kind, or bytes too damaged to tell.
    Unknown,
    /// A block of the parity that restores a lost sector.
    SectorParity,
    /// A block of the hashes by which a later generation finds content that is stored already.
    ChunkHashes,
    /// The record that finishes a generation.
    Commit,
    /// What follows the last finished generation. A writer is at work or was killed, or the file
    /// is a cut copy that lacks later generations.
    Unfinished,
    /// A block or a generation of an encrypted archive whose checksums hold, but which was not
    /// written for this place with its key.
    Unauthentic,
}

impl Part {
    /// A word for it: `start`, `data`, `entries`, `entries-copy`, `table`, `footer`,
    /// `sector-parity`, `chunk-hashes`, `commit`, `unfinished`, `unauthentic`, `pages`, `stray` or
    /// `unknown`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Data => "data",
            Self::Entries => "entries",
            Self::EntriesCopy => "entries-copy",
            Self::Table => "table",
            Self::Footer => "footer",
            Self::SectorParity => "sector-parity",
            Self::ChunkHashes => "chunk-hashes",
            Self::Commit => "commit",
            Self::Unfinished => "unfinished",
            Self::Unauthentic => "unauthentic",
            Self::Pages => "pages",
            Self::Stray => "stray",
            Self::Unknown => "unknown",
        }
    }
}

/// One block, as its header describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockInfo {
    /// Its number, from 0.
    pub number: u64,
    /// What it holds.
    pub kind: Part,
    /// Where it starts in the file.
    pub offset: u64,
    /// Its size with header and Hamming parity, but without the pages of a protected archive.
    pub stored_size: u64,
    /// The size it decodes to.
    pub raw_size: u64,
    /// The recoders that took parts of it apart first: `deflate`, `jpeg`, `idat`, `pixels` or `pcm`.
    pub recoded: Vec<&'static str>,
    /// The stages that were applied to it.
    pub method: Method,
    /// The indices of its `bwt` stages, in chain order.
    pub bwt_indices: Vec<u32>,
    /// The bytes of Huffman trees in its header.
    pub huffman_tree_size: usize,
    /// Data bits in each Hamming codeword; 0 without Hamming.
    pub hamming_block_size: u32,
    /// The CRC-32 of the decoded bytes.
    pub crc: u32,
    /// The CRC-32 of the stored bytes.
    pub stored_crc: u32,
}

/// What puts a piece of damage right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Remedy {
    /// Hamming parity names the wrong bits.
    Hamming,
    /// The Reed-Solomon parity of a protected archive restores the bytes.
    ReedSolomon,
    /// The other copy of the entries is good.
    OtherCopy,
    /// The bytes follow from the rest of the archive.
    Rebuild,
    /// The bytes are no part of the archive, and are left out.
    Discard,
    /// The sector parity of a large archive restores the bytes.
    SectorParity,
}

impl Remedy {
    /// A word for it: `hamming`, `reed-solomon`, `other-copy`, `rebuild`, `discard` or
    /// `sector-parity`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hamming => "hamming",
            Self::ReedSolomon => "reed-solomon",
            Self::OtherCopy => "other-copy",
            Self::Rebuild => "rebuild",
            Self::Discard => "discard",
            Self::SectorParity => "sector-parity",
        }
    }
}

/// Why salvage cannot vouch for a file whose blocks all pass their checksums. A disk can hold
/// sectors of two versions of one archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Doubt {
    /// Nothing speaks against it, but what would tie its blocks together is lost.
    Unconfirmed,
    /// Parts of another version survive, and it may belong to that one, wholly or in part.
    Disputed,
}

/// One wrong bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit {
    /// Its byte's offset in the file.
    pub offset: u64,
    /// Its place in that byte; 0 is the least significant.
    pub bit: u8,
}

/// One damaged part of an archive. It displays as a line for a person.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// What is damaged.
    pub part: Part,
    /// The block's number, if it is a block.
    pub block: Option<u64>,
    /// Where the part starts in the file.
    pub offset: u64,
    /// The part's length; 0 if it is missing from the file.
    pub len: u64,
    /// What puts it right; `None` if nothing does.
    pub remedy: Option<Remedy>,
    /// How many bits Hamming corrects.
    pub bit_count: u64,
    /// Those bits, or the first 4,096 of them.
    pub bits: Vec<Bit>,
    /// In an archive with generations, the one that the part was written for. An
    /// [unfinished](Part::Unfinished) end has the newest finished one.
    pub generation: Option<u64>,
}

impl Damage {
    const MAX_BITS: usize = 4096;

    pub(crate) fn new(part: Part, range: Range<u64>, remedy: Option<Remedy>) -> Self {
        Self {
            part,
            block: None,
            offset: range.start,
            len: range.end.saturating_sub(range.start),
            remedy,
            bit_count: 0,
            bits: Vec::new(),
            generation: None,
        }
    }

    /// Moves it from the offsets of an increment, which is at `start`, to those of the file.
    pub(crate) fn in_file(mut self, start: u64, generation: Option<u64>) -> Self {
        (self.offset, self.generation) = (self.offset + start, generation);
        self.bits.iter_mut().for_each(|bit| bit.offset += start);
        self
    }

    /// Notes that the bits of `mask` are wrong in the byte at `offset`.
    pub(crate) fn note(&mut self, offset: u64, mask: u8) {
        self.bit_count += u64::from(mask.count_ones());
        let wrong = (0..8).filter(|bit| mask >> bit & 1 == 1);
        let room = Self::MAX_BITS - self.bits.len();
        self.bits
            .extend(wrong.take(room).map(|bit| Bit { offset, bit }));
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.part, self.generation) {
            (Part::Unfinished, Some(number)) => {
                let offset = self.offset;
                return write!(
                    f,
                    "what follows generation {number} at byte {offset}: unfinished"
                );
            }
            (_, Some(number)) => write!(f, "generation {number}: ")?,
            (_, None) => {}
        }
        match (self.part, self.block) {
            (Part::Unknown | Part::Unauthentic, Some(number)) => write!(f, "block {number}")?,
            (part, Some(number)) => write!(f, "{} block {number}", part.name())?,
            (Part::Start, _) => write!(f, "the magic and version")?,
            (Part::Footer, _) => write!(f, "the footer")?,
            (Part::Commit, _) => write!(f, "the commit record")?,
            (Part::Stray, _) => write!(f, "{} stray bytes", self.len)?,
            _ if self.len == 0 => write!(f, "the part")?,
            _ => write!(f, "{} bytes", self.len)?,
        }
        write!(f, " at byte {}: ", self.offset)?;
        let state = if self.len == 0 { "missing" } else { "damaged" };
        match self.remedy {
            Some(Remedy::Hamming) if self.bit_count == 1 => write!(f, "1 wrong bit, correctable"),
            Some(Remedy::Hamming) => write!(f, "{} wrong bits, correctable", self.bit_count),
            Some(Remedy::ReedSolomon | Remedy::SectorParity) => {
                write!(f, "{state}, recoverable from parity")
            }
            Some(Remedy::OtherCopy) => write!(f, "{state}, but the other copy is good"),
            Some(Remedy::Rebuild) => write!(f, "{state}, but follows from the rest"),
            Some(Remedy::Discard) => write!(f, "no part of the archive"),
            None if self.part == Part::Unauthentic => write!(f, "fails authentication"),
            None => write!(f, "{state} beyond repair"),
        }
    }
}

/// What [`verify`](crate::verify) or [`repair`](crate::repair) found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// Each damaged part, in file order.
    pub damage: Vec<Damage>,
    /// The entries whose content is lost, in any generation.
    pub lost: Vec<Entry>,
    /// For each of `lost`, the generations in which the content under its name is lost. Empty for an
    /// archive without generations.
    pub lost_in: Vec<Vec<RangeInclusive<u64>>>,
    /// The generations whose list of entries is incomplete.
    pub names_lost_in: Vec<RangeInclusive<u64>>,
    /// The generations found; 1 in an archive that was never added to.
    pub generations: u64,
    /// Whether some entries are lost with their names, so that `lost` is not the whole loss.
    pub names_lost: bool,
    /// Whether the archive ends before its footer does.
    pub cut: bool,
    /// Whether the archive has Reed-Solomon protection.
    pub protected: bool,
    /// Whether the archive is encrypted.
    pub encrypted: bool,
    /// Whether it is encrypted, and was checked without a key. Its checksums show decay, but not
    /// forgery, and nothing is known of its entries.
    pub content_unchecked: bool,
    /// The entries found in the newest generation.
    pub entries: u64,
    /// The blocks found.
    pub blocks: u64,
    /// The size of its files, with holes and copies.
    pub unpacked_size: u64,
    /// The size of the archive file.
    pub archive_size: u64,
}

impl Report {
    /// Whether every byte is as it was written.
    pub fn is_intact(&self) -> bool {
        self.damage.is_empty() && !self.cut && self.is_repairable()
    }

    /// Whether [`repair`](crate::repair) gives back the original. True of an intact archive too.
    /// An [unfinished](Part::Unfinished) end does not count: a repair keeps it as it is.
    pub fn is_repairable(&self) -> bool {
        let mendable =
            (self.damage.iter()).all(|it| it.remedy.is_some() || it.part == Part::Unfinished);
        mendable && self.lost.is_empty() && !self.names_lost
    }
}
