//! Bytes to bytes: the stages, each with its inverse, and the chains they form.
//!
//! A stage is a module that exports a [`Description`](description::Description), and a row in the
//! table in `stage.rs`. Chains, block headers and method names go by those alone. `entropy/` has
//! the range coder and the adaptive CDFs to build a stage from.
//!
//! Nothing here knows the container. `spec/methods.md` defines the bytes.

mod btree;
mod bwt;
mod classic;
mod decode;
mod description;
#[cfg(feature = "write")]
mod encode;
mod entropy;
mod fault;
mod filter;
mod framing;
mod limits;
pub(crate) mod memory;
mod mix;
#[cfg(feature = "write")]
mod output;
mod parameters;
#[cfg(feature = "write")]
mod pieces;
#[cfg(feature = "write")]
mod positions;
mod ranks;
#[cfg(feature = "write")]
mod recipe;
pub(crate) mod recode;
mod repeats;
mod rows;
mod segments;
mod sieve;
mod stage;
mod step;
#[cfg(all(test, feature = "write"))]
mod tests;
#[cfg(feature = "write")]
mod tuning;
pub(crate) mod varint;
mod words;
mod zstd;

pub(crate) use decode::{decode, decode_memory, decode_work};
#[cfg(feature = "write")]
pub(crate) use encode::{Coded, encode};
pub(crate) use fault::Fault;
pub(crate) use limits::{MAX_BLOCK, MAX_STEPS, max_between_stages};
pub(crate) use parameters::{ParameterShape, StepParameters};
#[cfg(feature = "write")]
pub(crate) use recipe::Recipe;
pub(crate) use stage::Stage;
pub(crate) use step::ChainStep;
#[cfg(all(fuzzing, feature = "write"))]
pub(crate) use {encode::run as run_stage, filter::assert_reversible, output::StageOutcome};
