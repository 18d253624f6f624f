//! Cutting and joining a block's bytes with few new buffers, whose pages are dear to set up.

use std::ops::Range;

use super::fault::Fault;
use super::memory;

pub(super) fn total(ranges: &[Range<usize>]) -> usize {
    ranges.iter().map(Range::len).sum()
}

/// The `ranges` of `data`, in a new buffer.
pub(super) fn gathered(data: &[u8], ranges: &[Range<usize>]) -> Result<Vec<u8>, Fault> {
    let mut all = memory::reserve(total(ranges))?;
    for range in ranges {
        all.extend_from_slice(&data[range.clone()]);
    }
    Ok(all)
}

/// The `ranges` of `data`, which ascend, in its own buffer.
pub(super) fn compacted(
    mut data: Vec<u8>,
    ranges: impl IntoIterator<Item = Range<usize>>,
) -> Vec<u8> {
    let mut len = 0;
    for range in ranges {
        data.copy_within(range.clone(), len);
        len += range.len();
    }
    data.truncate(len);
    data.shrink_to_fit();
    data
}

/// Puts each code in the place of its range, which is no shorter. The ranges ascend. `note` is told
/// the gap before each, its length and that of its code.
pub(super) fn replace<'a>(
    data: &mut Vec<u8>,
    regions: impl IntoIterator<Item = (Range<usize>, &'a [u8])>,
    mut note: impl FnMut([usize; 3]),
) {
    let (mut from, mut to) = (0, 0);
    for (range, code) in regions {
        note([range.start - from, range.len(), code.len()]);
        data.copy_within(from..range.start, to);
        to += range.start - from;
        data[to..to + code.len()].copy_from_slice(code);
        (from, to) = (range.end, to + code.len());
    }
    data.drain(to..from);
}

/// The pieces in order, in the buffer of the largest.
pub(super) fn joined(mut pieces: Vec<Vec<u8>>) -> Result<Vec<u8>, Fault> {
    let len: usize = pieces.iter().map(Vec::len).sum();
    let Some(largest) = (0..pieces.len()).max_by_key(|&n| pieces[n].len()) else {
        return Ok(Vec::new());
    };
    let mut all = std::mem::take(&mut pieces[largest]);
    all.try_reserve_exact(len - all.len())
        .map_err(|_| Fault::OutOfMemory(len))?;
    all.splice(..0, pieces[..largest].concat());
    pieces.drain(largest..).for_each(|piece| all.extend(piece));
    all.shrink_to_fit();
    Ok(all)
}
