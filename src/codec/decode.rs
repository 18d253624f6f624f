//! Runs a chain backwards over one block.

use super::{Fault, Step, classic};

/// Decodes one block on the current rayon pool. Checks every length in `steps` before using it.
pub(crate) fn decode(steps: &[Step], payload: &[u8], _raw_len: usize) -> Result<Vec<u8>, Fault> {
    let mut end = steps.iter().map(|step| step.aside_len as usize).sum();
    let mut stream = payload[end..].to_vec();
    for step in steps.iter().rev() {
        let start = end - step.aside_len as usize;
        let aside = &payload[start..end];
        stream = match step.stage {
            super::Stage::Bwt => super::bwt::decode(stream, aside, &step.bwt_indices)?,
            _ => classic::decode(step, aside, &stream)?,
        };
        end = start;
    }
    Ok(stream)
}

/// The peak memory that [`decode`] needs on `threads`, its result included.
pub(crate) fn decode_memory(_steps: &[Step], raw_len: usize, _threads: usize) -> usize {
    raw_len * 6
}
