//! Files with several generations. See `spec/generations.md`.
//!
//! `spans` finds each generation's bytes by its `marks`, and `tail` judges what follows the last
//! commit record. Each span opens as an `increment`, which is an archive of its own. The `chain` of
//! them gives the joint data stream, and a `listing` replays their entries. A plain archive is a
//! chain of one.

mod attribution;
mod chain;
#[cfg(feature = "write")]
mod completion;
mod history;
mod increment;
mod listing;
mod marks;
mod merge;
mod pipe;
mod spans;
#[cfg(feature = "write")]
mod stored;
mod tail;

pub(super) use attribution::attribute;
pub(crate) use chain::Chain;
pub use history::{Generation, history};
pub(crate) use increment::Increment;
pub(crate) use listing::Listing;
#[cfg(feature = "cli")]
pub(crate) use listing::is_notable;
#[cfg(feature = "write")]
pub(crate) use listing::{Key, Version, below, key, rows};
pub(super) use merge::merge;
pub(super) use pipe::{follower, needs_a_file, settle};
pub(super) use spans::{Span, Spans};
#[cfg(feature = "write")]
pub(crate) use stored::HashBlock;
#[cfg(feature = "encrypt")]
pub(super) use tail::starts_encrypted;
#[cfg(feature = "fs")]
pub(crate) use {
    history::Step,
    listing::{Change, differs},
};
