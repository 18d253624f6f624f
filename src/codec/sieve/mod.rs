//! Sets aside what sorting can't shrink: noise, which is kept as it is, and DNA, which gets a
//! small model of its own.

mod bases;
#[cfg(feature = "write")]
mod survey;

#[cfg(feature = "write")]
pub(super) use {bases::is_bases, survey::Noise};

#[cfg(feature = "write")]
use super::stage::Output;
use super::{Fault, memory, varint};

/// Shortens `data` in place, or gives it back if all of it is worth sorting.
#[cfg(feature = "write")]
pub(super) fn encode(mut data: Vec<u8>, noise: Noise) -> Result<Output, Vec<u8>> {
    let pieces = survey::pieces(&data, noise);
    if pieces.is_empty() {
        return Err(data);
    }
    let (mut list, mut dna, mut noise_len, mut end) = (Vec::new(), Vec::new(), 0, 0);
    for (range, is_dna) in &pieces {
        varint::put(&mut list, range.start - end);
        varint::put(&mut list, range.len() * 2 + usize::from(*is_dna));
        end = range.end;
        match is_dna {
            true => dna.push(&data[range.clone()]),
            false => noise_len += range.len(),
        }
    }
    let dna = bases::encode(&dna);
    let Ok(mut aside) = memory::reserve(list.len() + dna.len() + noise_len + 10) else {
        return Err(data);
    };
    varint::put_counted(&mut aside, &list);
    varint::put_counted(&mut aside, &dna);
    let (mut from, mut to) = (0, 0);
    for (range, is_dna) in pieces {
        if !is_dna {
            aside.extend_from_slice(&data[range.clone()]);
        }
        data.copy_within(from..range.start, to);
        to += range.start - from;
        from = range.end;
    }
    data.drain(to..from);
    data.shrink_to_fit();
    Ok(Output {
        stream: data,
        aside,
        ..Output::default()
    })
}

pub(super) fn decode(mut stream: &[u8], mut aside: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    const WRONG_LENGTH: Fault = Fault::Invalid("sieve: the pieces don't add up");
    let mut list = varint::take_counted(&mut aside)?;
    let mut dna = bases::Reader::new(varint::take_counted(&mut aside)?);
    let mut out = memory::reserve(len)?;
    while !list.is_empty() {
        let (gap, code) = (varint::take(&mut list)?, varint::take(&mut list)?);
        let (count, room) = (code / 2, len - out.len());
        if gap > room || count > room - gap {
            return Err(WRONG_LENGTH);
        }
        out.extend_from_slice(varint::take_bytes(&mut stream, gap)?);
        match code % 2 {
            0 => out.extend_from_slice(varint::take_bytes(&mut aside, count)?),
            _ => dna.append(&mut out, count),
        }
    }
    if !aside.is_empty() || stream.len() != len - out.len() {
        return Err(WRONG_LENGTH);
    }
    out.extend_from_slice(stream);
    Ok(out)
}
