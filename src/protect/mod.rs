//! The page layer that `--protect` wraps around an archive; see `spec/protect.md`.
//!
//! It is a concatenated code, and knows nothing of blocks. The archive's bytes, the *inner* stream,
//! are cut into pages that each end in a trailer with their identity, a checksum and Hamming bits.
//! A page that still fails its checksum is an erasure, which the Reed-Solomon parity pages of its
//! group fill in.

mod damage;
mod detect;
mod emit;
mod group;
mod layer;
mod mend;
mod page;
mod place;
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
mod plan;
mod rewrap;
mod scan;
mod source;
mod stream;
#[cfg(all(test, feature = "write"))]
mod tests;
#[cfg(feature = "write")]
mod writer;

pub(crate) use damage::PageDamage;
pub(crate) use detect::{CandidatePages, SMALL_FILE};
pub(crate) use layer::Layer;
pub(crate) use plan::Share;
pub(crate) use source::PageSource;
pub(crate) use stream::{Peek, Unwrapper};
#[cfg(feature = "write")]
pub(crate) use writer::{Protector, WRITER_MEMORY};
