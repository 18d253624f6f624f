//! The numbers in a stage's own framing: seven bits a byte, low bits first, shortest form only.

use super::Fault;

#[cfg(feature = "write")]
pub(super) fn put(out: &mut Vec<u8>, mut value: usize) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes a number below 2^32 off the front of `bytes`.
pub(super) fn take(bytes: &mut &[u8]) -> Result<usize, Fault> {
    let mut value = 0u64;
    for shift in [0, 7, 14, 21, 28] {
        let byte = take_bytes(bytes, 1)?[0];
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 && (byte != 0 || shift == 0) && value >> 32 == 0 {
            return Ok(value as usize);
        } else if byte < 0x80 {
            break;
        }
    }
    Err(Fault::Invalid(
        "a number is too large or not in its shortest form",
    ))
}

/// Takes `len` bytes off the front of `bytes`.
pub(super) fn take_bytes<'a>(bytes: &mut &'a [u8], len: usize) -> Result<&'a [u8], Fault> {
    bytes
        .split_off(..len)
        .ok_or(Fault::Invalid("a stage's data ends early"))
}

/// Appends `bytes` after their length.
#[cfg(feature = "write")]
pub(super) fn put_counted(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len());
    out.extend_from_slice(bytes);
}

/// Takes what [`put_counted`] wrote.
pub(super) fn take_counted<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8], Fault> {
    let len = take(bytes)?;
    take_bytes(bytes, len)
}
