//! Reads the fields of a block's parameters or content, one after another.

use crate::codec::varint::{self, VarintError};
use crate::{Error, Result};

const CUT: &str = "a field runs past the end of its block";

/// Bytes still to be parsed.
#[derive(Clone, Copy, Default)]
pub(super) struct FieldReader<'a>(pub(super) &'a [u8]);

impl<'a> FieldReader<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub(super) fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let taken = self.0.split_off(..len);
        taken.ok_or_else(|| Error::invalid(CUT))
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N)?);
        Ok(array)
    }

    /// Four bytes, the least significant first.
    pub(super) fn word(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    /// Eight bytes, the least significant first.
    pub(super) fn long(&mut self) -> Result<u64> {
        Ok(u64::from(self.word()?) | u64::from(self.word()?) << 32)
    }

    #[inline]
    pub(super) fn number(&mut self) -> Result<u64> {
        varint::take::<64>(&mut self.0).map_err(|error| match error {
            VarintError::Cut => Error::invalid(CUT),
            VarintError::Malformed => Error::invalid("a varint is padded or too large"),
        })
    }

    /// A number that `rule` holds to at most `max`.
    #[inline]
    pub(super) fn at_most(&mut self, max: usize, rule: &'static str) -> Result<usize> {
        match usize::try_from(self.number()?) {
            Ok(value) if value <= max => Ok(value),
            _ => Err(Error::invalid(rule)),
        }
    }

    pub(super) fn number32(&mut self) -> Result<u32> {
        u32::try_from(self.number()?).map_err(|_| Error::invalid("a 32-bit field is too large"))
    }

    #[inline]
    pub(super) fn signed(&mut self) -> Result<i64> {
        self.number().map(varint::to_signed)
    }

    /// A length of at most `max`, and that many bytes.
    pub(super) fn string(&mut self, max: usize) -> Result<&'a [u8]> {
        let len = self.at_most(max, "a string is longer than its limit")?;
        self.take(len)
    }

    /// The bytes before the next NUL, which is skipped.
    pub(super) fn until_nul(&mut self) -> Result<&'a [u8]> {
        let len = self.0.iter().position(|&byte| byte == 0);
        let taken = self.take(len.unwrap_or(self.0.len()))?;
        self.byte()?;
        Ok(taken)
    }
}
