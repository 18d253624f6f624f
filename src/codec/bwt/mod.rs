//! `bwt`: the Burrows-Wheeler transform (Michael Burrows and David Wheeler, 1994), over one or more
//! parts that are sorted apart.

#[cfg(feature = "write")]
mod forward;
mod inverse;
mod layout;
#[cfg(feature = "write")]
mod reach;
#[cfg(feature = "write")]
mod sorter;

#[cfg(feature = "write")]
pub(super) use forward::encode;
pub(super) use inverse::decode;

#[cfg(feature = "write")]
use super::description::Encode;
use super::description::{self, Description, Encoded};
use super::fault::{Fault, WRONG_LENGTH};
use super::parameters::ParameterShape;
#[cfg(feature = "write")]
use super::{output::StageOutcome, tuning::Tuning};

pub(super) const STAGE: Description = Description {
    id: 2,
    name: "bwt",
    // The indices.
    parameters: ParameterShape::Numbers {
        max: MAX_INDICES,
        too_many: "a step has too many BWT indices",
    },
    #[cfg(feature = "write")]
    encode: Encode::InPlace(encode_step),
    #[cfg(feature = "write")]
    encode_memory,
    decode: decode_step,
    // The LF mapping.
    decode_memory: |load| load.len.saturating_mul(size_of::<u32>()),
    decode_work: 0,
};

/// The most indices in one step.
const MAX_INDICES: usize = 1 << 16;
/// A shorter stream is sorted too soon for a second core to be worth the bytes that halving costs.
#[cfg(feature = "write")]
const MIN_HALVED: usize = 6 << 20;

#[cfg(feature = "write")]
fn encode_step(data: Vec<u8>, tuning: &Tuning) -> Result<StageOutcome, Fault> {
    let may_shrink = tuning.near_parts && data.len().min(tuning.part_size) > reach::NEAR;
    let mut parts = match may_shrink && !reach::is_far(&data) {
        true => data.len().div_ceil(reach::NEAR),
        false => data.len().div_ceil(tuning.part_size),
    };
    if tuning.halves && data.len() >= MIN_HALVED {
        parts = parts.next_multiple_of(2);
    }
    encode(data, parts).map(StageOutcome::Applied)
}

/// A suffix array, with its spare room, for each part that is being sorted.
#[cfg(feature = "write")]
fn encode_memory(len: usize, tuning: &Tuning, threads: usize) -> usize {
    let sorted = len.min(tuning.part_size.saturating_mul(threads));
    sorted.saturating_mul(4).saturating_add(sorted / 4)
}

fn decode_step(encoded: Encoded<'_>) -> Result<Vec<u8>, Fault> {
    if encoded.stream.len() != encoded.len {
        return Err(WRONG_LENGTH);
    }
    decode(
        description::owned(encoded.stream)?,
        encoded.aside,
        &encoded.parameters.numbers,
    )
}
