//! Restores lines from those above them.

use super::line::{self, Digits, FIRST_COUNTER, REPLACE, skip_fields};
use crate::codec::fault::{Fault, require};
use crate::codec::framing::{take_bytes, take_number};
use crate::codec::memory;

pub(super) fn decode(mut stream: &[u8], mut aside: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    const WRONG_LENGTH: &str = "rows: the regions don't add up";
    let mut out = memory::reserve(len)?;
    while !aside.is_empty() {
        let (gap, size) = (take_number(&mut aside)?, take_number(&mut aside)?);
        let room = len - out.len();
        require(gap <= room && size <= room - gap, WRONG_LENGTH)?;
        out.extend_from_slice(take_bytes(&mut stream, gap)?);
        let above = out.len();
        lines(&mut stream, &mut out, above, size)?;
    }
    require(stream.len() == len - out.len(), WRONG_LENGTH)?;
    out.extend_from_slice(stream);
    Ok(out)
}

/// Appends `size` bytes of lines. The line above the first runs from `above` to the end of `out`.
pub(super) fn lines(
    stream: &mut &[u8],
    out: &mut Vec<u8>,
    mut above: usize,
    size: usize,
) -> Result<(), Fault> {
    let end = out.len() + size;
    while out.len() < end {
        let start = out.len();
        restore_line(stream, out, above, end)?;
        above = start;
    }
    Ok(())
}

/// Appends a line, which must not pass `end`. The line above starts at `from`.
#[inline(always)]
fn restore_line(
    stream: &mut &[u8],
    out: &mut Vec<u8>,
    mut from: usize,
    end: usize,
) -> Result<(), Fault> {
    const BAD_LINE: Fault =
        Fault::Invalid("rows: a line does not fit the one above, or its region");
    let above_end = out.len();
    loop {
        let code = take_bytes(stream, 1)?[0];
        let (fields, operand) = match code {
            ..REPLACE => (code, 0),
            _ => take_bytes(stream, 2).map(|operands| (operands[0], operands[1]))?,
        };
        let above = &out[from..above_end];
        let kept = skip_fields(above, fields).ok_or(BAD_LINE)?;
        let old = if code < REPLACE {
            0
        } else {
            line::word_len(&above[kept..])
        };
        let (copied, new) = match code {
            REPLACE => (kept, take_bytes(stream, operand.into())?),
            _ => (kept + old, &[][..]),
        };
        (copied + new.len() < end - out.len())
            .then_some(())
            .ok_or(BAD_LINE)?;
        let word = out.len() + kept;
        out.extend_from_within(from..from + copied);
        from += kept + old;
        match code {
            ..REPLACE => break,
            REPLACE => out.extend_from_slice(new),
            _ => Digits::ALL[usize::from(code - FIRST_COUNTER)].add(&mut out[word..], operand),
        }
    }
    let rest = line::first(stream).filter(|rest| rest.len() <= end - out.len());
    let rest = rest.ok_or(BAD_LINE)?;
    out.extend_from_slice(take_bytes(stream, rest.len())?);
    Ok(())
}
