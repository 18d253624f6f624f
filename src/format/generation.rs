//! What ties the generations of one file together: the descriptor in each increment, and the commit
//! record after it. See `spec/generations.md`.

use binrw::binrw;

use super::MAX_SIZE;
use super::fields::FieldReader;
use super::header::{HEADER_FIELDS, HEADER_LEN, seal, unseal};
#[cfg(any(feature = "write", feature = "encrypt"))]
use crate::codec::varint;
use crate::ecc::hamming::Fix;
use crate::{Error, Result, Timestamp};

pub(crate) const COMMIT_LEN: u64 = HEADER_LEN as u64;

const FULL: u8 = 1;
const AFTER_PLAIN: u8 = 2;

/// How a generation was coded. The next one follows it, unless it is told otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) level: u8,
    /// The share for Reed-Solomon protection, in parts per million.
    pub(crate) protect: u32,
    pub(crate) hamming: u32,
}

#[cfg(feature = "write")]
impl Settings {
    pub(crate) const DEFAULT_LEVEL: u8 = 5;
}

/// A first generation that has no descriptor, as `pack` writes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Plain {
    pub(crate) archive_id: u32,
    pub(crate) seconds: i64,
}

/// The value of the extension `generation`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Descriptor {
    /// Whether it lists every entry, and not only the changes.
    pub(crate) is_full: bool,
    pub(crate) number: u32,
    /// How many increments come before it.
    pub(crate) index: u32,
    pub(crate) time: Timestamp,
    /// The bytes before it that are passed over.
    pub(crate) gap: u64,
    /// Where its own data starts in the joint data stream.
    pub(crate) data_start: u64,
    /// The id of the increment before it.
    pub(crate) previous_id: u32,
    pub(crate) settings: Settings,
    pub(crate) plain: Option<Plain>,
}

impl Descriptor {
    pub(crate) fn read(value: &[u8]) -> Result<Self> {
        const RULE: &str = "a generation's descriptor breaks the rules";
        let mut cursor = FieldReader(value);
        let flags = cursor.byte()?;
        let mut descriptor = Self {
            is_full: flags & FULL != 0,
            number: cursor.number32()?,
            index: cursor.number32()?,
            time: Timestamp::new(cursor.signed()?, cursor.at_most(999_999_999, RULE)? as u32),
            gap: cursor.number()?,
            data_start: cursor.number()?,
            previous_id: cursor.word()?,
            settings: Settings {
                level: cursor.byte()?,
                protect: cursor.number32()?,
                hamming: cursor.number32()?,
            },
            plain: None,
        };
        if flags & AFTER_PLAIN != 0 {
            descriptor.plain = Some(Plain {
                archive_id: cursor.word()?,
                seconds: cursor.signed()?,
            });
        }
        let Self {
            gap,
            data_start,
            previous_id,
            ..
        } = descriptor;
        let has_nothing_before = flags == FULL && (gap, data_start, previous_id) == (0, 0, 0);
        let is_valid = cursor.is_empty()
            && flags & !(FULL | AFTER_PLAIN) == 0
            && descriptor.number > descriptor.index
            && gap.max(data_start) <= MAX_SIZE
            && (descriptor.index > 0 || has_nothing_before);
        (is_valid.then_some(descriptor)).ok_or_else(|| Error::invalid(RULE))
    }

    #[cfg(any(feature = "write", feature = "encrypt"))]
    pub(crate) fn to_bytes(self) -> Vec<u8> {
        let flags =
            (u8::from(self.is_full) * FULL) | (u8::from(self.plain.is_some()) * AFTER_PLAIN);
        let mut out = vec![flags];
        varint::put(&mut out, self.number.into());
        varint::put(&mut out, self.index.into());
        varint::put_signed(&mut out, self.time.seconds());
        for number in [self.time.nanos().into(), self.gap, self.data_start] {
            varint::put(&mut out, number);
        }
        out.extend(self.previous_id.to_le_bytes());
        out.push(self.settings.level);
        varint::put(&mut out, self.settings.protect.into());
        varint::put(&mut out, self.settings.hamming.into());
        if let Some(plain) = self.plain {
            out.extend(plain.archive_id.to_le_bytes());
            varint::put_signed(&mut out, plain.seconds);
        }
        out
    }

    /// The record that finishes its increment, which has `len` bytes and `data_len` of data.
    pub(crate) fn commit(&self, archive_id: u32, len: u64, data_len: u64) -> Commit {
        Commit {
            after_plain: self.plain.is_some().into(),
            plain_id: self.plain.map_or(0, |it| it.archive_id),
            archive_id,
            index: self.index,
            number: self.number,
            len,
            gap: self.gap,
            data_end: self.data_start.saturating_add(data_len),
        }
    }
}

/// Says that a generation is finished, and where its increment starts.
///
/// Release 1.0 takes it for a block of the plain archive with an impossible number. So it refuses a
/// file whose first footer is lost, where it would otherwise repair the later generations away.
#[binrw]
#[brw(little, magic = b"\xb5BLKG")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Commit {
    pub(crate) after_plain: u8,
    plain_id: u32,
    #[brw(magic = b"\xff\xff\xff\xff")]
    pub(crate) archive_id: u32,
    pub(crate) index: u32,
    pub(crate) number: u32,
    pub(crate) len: u64,
    pub(crate) gap: u64,
    /// The length of the joint data stream, with this increment's data.
    pub(crate) data_end: u64,
}

impl Commit {
    /// The byte after the marker.
    pub(crate) const KIND: u8 = b'G';

    /// Heals and parses the record at the front of `bytes`.
    pub(crate) fn read(bytes: &[u8]) -> Option<(Self, Vec<Fix>)> {
        unseal::<Self, HEADER_LEN>(bytes, HEADER_FIELDS)
    }

    pub(crate) fn to_bytes(self) -> [u8; HEADER_LEN] {
        seal(&self, HEADER_FIELDS)
    }
}

/// What tells a later writer that a file on disk is still the one that was read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    /// The change time in nanoseconds, modulo 2^64; 0 if there is none to go by.
    pub(crate) changed: i64,
    pub(crate) inode: u64,
}

#[cfg(feature = "fs")]
impl Stamp {
    /// The file may have changed since without a sign. The default only says that nothing is known.
    pub(crate) const UNSURE: Self = Self {
        changed: 0,
        inode: 1,
    };
}
