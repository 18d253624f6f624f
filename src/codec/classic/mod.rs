//! The textbook stages: `rle`, `mtf`, `lz77`, `huffman`, `arith` and `arith-static`.

#[cfg(feature = "write")]
use super::stage::Output;
use super::{Fault, Stage, Step};

/// Runs one textbook stage. `None` leaves the stage out of this block's chain.
#[cfg(feature = "write")]
pub(super) fn encode(_stage: Stage, _input: &[u8]) -> Option<Output> {
    None
}

/// Undoes one textbook stage, giving exactly `step.input_len` bytes.
pub(super) fn decode(_step: &Step, _aside: &[u8], _stream: &[u8]) -> Result<Vec<u8>, Fault> {
    Err(Fault::Invalid("stage without a decoder"))
}
