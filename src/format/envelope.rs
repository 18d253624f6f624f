//! What an encrypted archive shows of itself: the envelope on its entries blocks, the tag on each data
//! block, and entries that say nothing. See `spec/encryption.md`. No key is needed for any of this.

use std::ops::Range;

use super::batch::{block_flag, op};
use super::fields::FieldReader;
use crate::codec::varint::{put, put_counted};
use crate::{Error, Result};

/// HKDF-SHA-256 and AES-256-GCM, under a key that age wraps.
const SUITE: u8 = 1;
/// The most bytes in a wrapped key, and in the note. That is room for 2,000 recipients.
pub(crate) const MAX_FIELD: usize = 256 << 10;

/// The value of the extension `encryption` on an entries block.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Envelope {
    pub(crate) salt: [u8; 32],
    /// It commits to the key, which AES-GCM alone does not.
    pub(crate) check: [u8; 32],
    pub(crate) wrapped: WrappedKeys,
    /// Encrypted. It holds the secrets of earlier increments.
    pub(crate) note: Vec<u8>,
}

/// The archive key as age files. One of them may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct WrappedKeys {
    pub(crate) for_passphrase: Vec<u8>,
    pub(crate) for_recipients: Vec<u8>,
}

impl Envelope {
    pub(crate) fn read(value: &[u8]) -> Result<Self> {
        let mut cursor = FieldReader(value);
        match cursor.byte()? {
            SUITE => {}
            other => return Err(Error::unsupported(format!("encryption suite {other}"))),
        }
        let envelope = Self {
            salt: cursor.array()?,
            check: cursor.array()?,
            wrapped: WrappedKeys {
                for_passphrase: cursor.string(MAX_FIELD)?.to_vec(),
                for_recipients: cursor.string(MAX_FIELD)?.to_vec(),
            },
            note: cursor.string(MAX_FIELD)?.to_vec(),
        };
        match cursor.is_empty() && envelope.wrapped != WrappedKeys::default() {
            true => Ok(envelope),
            false => Err(Error::invalid("its envelope breaks the rules")),
        }
    }

    /// Its bytes before the note.
    #[cfg(feature = "encrypt")]
    pub(crate) fn head(&self) -> Vec<u8> {
        let mut out = [&[SUITE][..], &self.salt, &self.check].concat();
        put_counted(&mut out, &self.wrapped.for_passphrase);
        put_counted(&mut out, &self.wrapped.for_recipients);
        out
    }

    #[cfg(all(feature = "encrypt", feature = "write"))]
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut out = self.head();
        put_counted(&mut out, &self.note);
        out
    }
}

/// The value of the extension `encryption` on a data block.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "encrypt"), allow(dead_code))]
pub(crate) struct Tag {
    pub(crate) is_last: bool,
    pub(crate) mac: [u8; 16],
}

impl Tag {
    pub(super) fn read(value: &[u8]) -> Result<Self> {
        match *value {
            [last @ (0 | 1), ref mac @ ..] if mac.len() == 16 => Ok(Self {
                is_last: last == 1,
                mac: FieldReader(mac).array()?,
            }),
            _ => Err(Error::invalid("a block's tag breaks the rules")),
        }
    }

    #[cfg(all(feature = "encrypt", feature = "write"))]
    pub(crate) fn to_bytes(self) -> Vec<u8> {
        [&[self.is_last.into()][..], &self.mac].concat()
    }
}

/// The decoded entries block that describes this part of the ciphertext. All of that is one file,
/// which is abandoned at the end.
pub(crate) fn entries(data: Range<u64>, is_last: bool, is_increment: bool) -> Vec<u8> {
    let goes_on = data.start > 0;
    let flags =
        (u8::from(is_last) * block_flag::LAST) | (u8::from(goes_on) * block_flag::CONTINUES);
    let mut records = vec![op::DATA];
    put(&mut records, data.end - data.start);
    records.extend(is_last.then_some(op::ABANDON));
    let (mut out, of_the_entry) = (vec![flags, goes_on.into()], |column: &'static [u8]| {
        if goes_on { &[] } else { column }
    });
    put(&mut out, data.start);
    let columns: [&[u8]; 9] = [&[0], &[0], b"-\0", &[0], &[0; 5], &[0], &[0], &[], &[]];
    let stamps = is_increment.then(|| of_the_entry(&[0, 0]));
    for column in (columns.map(of_the_entry).into_iter().chain([&records[..]])).chain(stamps) {
        put_counted(&mut out, column);
    }
    out
}
