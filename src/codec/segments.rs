//! Cuts a stream into segments that an entropy coder handles apart, and so in parallel.

use rayon::prelude::*;

use super::description::Encoded;
use super::fault::{Fault, STRAY_DATA};
#[cfg(feature = "write")]
use super::varint;
use super::{framing, memory};
#[cfg(feature = "write")]
use super::{output::StageOutput, tuning::Tuning};

/// Segments cost next to nothing, so a coder shares its work from here up.
#[cfg(feature = "write")]
const MIN_SEGMENTED: usize = 1 << 20;

/// Into how many segments a stream of `len` bytes is cut.
#[cfg(feature = "write")]
pub(super) fn count(len: usize, tuning: &Tuning) -> usize {
    match len.div_ceil(tuning.segment_size) {
        _ if len < MIN_SEGMENTED => 1,
        ..2 => 2,
        // Two threads can then each take two at once.
        count if tuning.paired => count.next_multiple_of(4),
        count => count.next_multiple_of(2),
    }
}

/// Codes `input`, which is not empty, segment by segment. One that doesn't shrink is kept as it is.
#[cfg(feature = "write")]
pub(super) fn encode(input: &[u8], tuning: &Tuning, code: fn(&[u8]) -> Vec<u8>) -> StageOutput {
    let count = count(input.len(), tuning).clamp(1, 256);
    let segments = input
        .par_chunks(input.len().div_ceil(count))
        .with_max_len(1);
    let coded: Vec<(&[u8], Vec<u8>)> = segments.map(|plain| (plain, code(plain))).collect();
    let mut out = Vec::with_capacity(coded.iter().map(|(_, code)| code.len() + 6).sum());
    out.push((count - 1) as u8);
    for (plain, code) in coded {
        varint::put_counted(
            &mut out,
            if code.len() < plain.len() {
                &code
            } else {
                plain
            },
        );
    }
    StageOutput::only(out)
}

/// A segment's code, and the place for its bytes.
pub(super) type Segment<'a> = (&'a [u8], &'a mut [u8]);

/// Decodes a step, giving `decode` each coded segment and the place for its bytes.
pub(super) fn decode(
    encoded: Encoded<'_>,
    decode: fn(&[u8], &mut [u8]) -> Result<(), Fault>,
) -> Result<Vec<u8>, Fault> {
    with_segments(encoded, |segments| {
        let tasks = segments.into_par_iter().with_max_len(1);
        tasks.try_for_each(|(code, out)| decode(code, out))
    })
}

/// Like [`decode`], for a coder that is quicker on two segments at once. It gets two if there are
/// enough to keep all threads busy so.
pub(super) fn decode_in_pairs(
    encoded: Encoded<'_>,
    one: fn(&[u8], &mut [u8]) -> Result<(), Fault>,
    two: fn([Segment<'_>; 2]) -> Result<(), Fault>,
) -> Result<Vec<u8>, Fault> {
    with_segments(encoded, |mut segments| {
        let together = 1 + usize::from(segments.len() >= 2 * rayon::current_num_threads());
        let tasks = segments.par_chunks_mut(together).with_max_len(1);
        tasks.try_for_each(|task| match task {
            [(a, a_out), (b, b_out)] => two([(a, a_out), (b, b_out)]),
            _ => task.iter_mut().try_for_each(|(code, out)| one(code, out)),
        })
    })
}

/// Gives `fill` the segments that are not stored as they are.
fn with_segments(
    encoded: Encoded<'_>,
    fill: impl FnOnce(Vec<Segment<'_>>) -> Result<(), Fault>,
) -> Result<Vec<u8>, Fault> {
    if !encoded.aside.is_empty() {
        return Err(STRAY_DATA);
    }
    let (mut stream, len) = (&*encoded.stream, encoded.len);
    let count = usize::from(framing::take_bytes(&mut stream, 1)?[0]) + 1;
    let segment_len = len.div_ceil(count).max(1);
    let codes = (0..len.div_ceil(segment_len))
        .map(|_| framing::take_counted(&mut stream))
        .collect::<Result<Vec<_>, _>>()?;
    if !stream.is_empty() {
        return Err(Fault::Invalid("bytes after the last segment"));
    }
    let (mut out, mut coded) = (memory::untouched(len)?, Vec::new());
    for (code, plain) in codes.into_iter().zip(out.chunks_mut(segment_len)) {
        match code.len().cmp(&plain.len()) {
            std::cmp::Ordering::Less => coded.push((code, plain)),
            std::cmp::Ordering::Equal => plain.copy_from_slice(code),
            std::cmp::Ordering::Greater => return Err(Fault::Invalid("a segment has grown")),
        }
    }
    fill(coded)?;
    Ok(out)
}
