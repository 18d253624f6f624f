//! Reads the numbers and counted bytes of a stage's own framing.
//!
//! Numbers are read out of line. Inlined into a decoder, they leave the start of its data as a sum
//! of several values, which costs its hot loop registers.

use super::fault::Fault;
use super::varint::{self, VarintError};

const CUT: Fault = Fault::Invalid("a stage's data ends early");
const MALFORMED: Fault = Fault::Invalid("a number is too large or not in its shortest form");

/// Takes a number below 2^32 off the front of `bytes`.
#[inline(never)]
pub(super) fn take_number(bytes: &mut &[u8]) -> Result<usize, Fault> {
    Ok(varint::take::<32>(bytes).map_err(fault)? as usize)
}

/// Takes a signed number of 64 bits, in zigzag order.
#[inline]
pub(super) fn take_signed(bytes: &mut &[u8]) -> Result<i64, Fault> {
    Ok(varint::to_signed(varint::take::<64>(bytes).map_err(fault)?))
}

fn fault(error: VarintError) -> Fault {
    match error {
        VarintError::Cut => CUT,
        VarintError::Malformed => MALFORMED,
    }
}

/// Takes `len` bytes off the front of `bytes`.
pub(super) fn take_bytes<'a>(bytes: &mut &'a [u8], len: usize) -> Result<&'a [u8], Fault> {
    bytes.split_off(..len).ok_or(CUT)
}

/// Takes a number, and then that many bytes.
#[inline(never)]
pub(super) fn take_counted<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8], Fault> {
    let len = take_number(bytes)?;
    take_bytes(bytes, len)
}
