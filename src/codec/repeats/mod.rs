//! `repeats`: long-range LZ77 (Ziv and Lempel, 1977). It takes out only long matches, ahead of
//! another compressor, as Bentley and McIlroy proposed in 1999, so that fewer bytes are sorted.
//!
//! The literals form the stream. The aside lists the copies that restore the rest. A copy may also
//! be the reverse complement of its source, as DNA on the other strand is.

mod complement;
mod copies;
#[cfg(feature = "write")]
mod finder;

use complement::COMPLEMENT;
use copies::{CopyReader, LzCopy};

#[cfg(feature = "write")]
use super::description::Encode;
use super::description::{self, Description};
use super::fault::Fault;
use super::memory;
use super::parameters::ParameterShape;
#[cfg(feature = "write")]
use super::{
    output::{StageOutcome, StageOutput},
    pieces,
    tuning::Tuning,
};
use crate::simd::{self, Kernel, Simd};

pub(super) const STAGE: Description = Description {
    id: 9,
    name: "repeats",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::InPlace(|data, tuning| Ok(encode(data, tuning))),
    #[cfg(feature = "write")]
    encode_memory: description::twice_the_block,
    decode: |it| decode(&it.stream, it.aside, it.len),
    decode_memory: description::stream_alone,
    decode_work: 0,
};

/// Sorted and coded, the removed bytes would have shrunk too, by about this factor.
#[cfg(feature = "write")]
const MIN_REMOVED_PER_BYTE: usize = 4;
/// Fewer don't pay for the step in the block's header.
#[cfg(feature = "write")]
const MIN_REMOVED: usize = 64;

/// Shortens `data` in place, or gives it back if that isn't worth a stage.
#[cfg(feature = "write")]
pub(super) fn encode(data: Vec<u8>, tuning: &Tuning) -> StageOutcome {
    let copies = finder::find(&data, tuning.min_repeat);
    let aside = copies::write(&copies);
    let removed: usize = copies.iter().map(|copy| copy.len).sum();
    let least = MIN_REMOVED_PER_BYTE * aside.len() + MIN_REMOVED;
    if removed < least.max(tuning.least_removed(data.len())) {
        return StageOutcome::Skipped(data);
    }
    let (mut end, len) = (0, data.len());
    let mut gaps = Vec::with_capacity(copies.len() + 1);
    for copy in copies {
        gaps.push(end..end + copy.gap);
        end += copy.gap + copy.len;
    }
    gaps.push(end..len);
    StageOutcome::Applied(StageOutput {
        stream: pieces::compacted(data, gaps),
        aside,
        ..StageOutput::default()
    })
}

/// How many bytes of `data` lie in long repeats.
#[cfg(feature = "write")]
pub(super) fn repeated_len(data: &[u8]) -> usize {
    const LONG: usize = 256;
    finder::find(data, LONG).iter().map(|copy| copy.len).sum()
}

pub(super) fn decode(stream: &[u8], aside: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    simd::run(RepeatsDecoder(stream, aside, len))
}

struct RepeatsDecoder<'a>(&'a [u8], &'a [u8], usize);

impl Kernel for RepeatsDecoder<'_> {
    type Output = Result<Vec<u8>, Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        decode_with(simd, self.0, self.1, self.2)
    }
}

#[inline(always)]
fn decode_with<S: Simd>(
    simd: S,
    mut stream: &[u8],
    aside: &[u8],
    len: usize,
) -> Result<Vec<u8>, Fault> {
    const OUTSIDE: Fault = Fault::Invalid("repeats: a copy reaches outside the block");
    let mut out = memory::reserve(len)?;
    let mut copies = CopyReader::new(aside)?;
    while let Some(copy) = copies.read(simd) {
        let LzCopy {
            gap,
            len: count,
            distance,
            reverse,
        } = copy?;
        let room = len - out.len();
        if gap > stream.len().min(room) || count > room - gap || distance > out.len() + gap {
            return Err(OUTSIDE);
        }
        out.extend_from_slice(&stream[..gap]);
        stream = &stream[gap..];
        let (source, start) = (out.len() - distance, out.len());
        if reverse {
            let first = (source + 1).checked_sub(count).ok_or(OUTSIDE)?;
            out.extend_from_within(first..=source);
            out[start..].reverse();
            out[start..]
                .iter_mut()
                .for_each(|byte| *byte = COMPLEMENT[usize::from(*byte)]);
        }
        // A copy may overlap itself. What is there repeats, so each round can take twice as much.
        while out.len() < start + count {
            let piece = (start + count - out.len()).min(out.len() - source);
            out.extend_from_within(source..source + piece);
        }
    }
    if stream.len() != len - out.len() {
        return Err(Fault::Invalid("repeats: wrong length"));
    }
    out.extend_from_slice(stream);
    Ok(out)
}
