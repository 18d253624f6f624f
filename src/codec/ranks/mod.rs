//! The fast entropy coders for sorted bytes. Each run of one byte costs two symbols, which `ranks`
//! codes arithmetically and `runs` with Huffman codes.
//!
//! A list holds the byte values in the order of their next runs. The front one is the current
//! run's byte; the *rank* says where in the list it goes next. Unlike a move-to-front rank, this
//! one is coded when its byte is already known, so the byte's own habits can predict it.

mod decode;
#[cfg(feature = "write")]
mod encode;
mod expand;
mod means;
mod model;
pub(super) mod runs;
#[cfg(feature = "write")]
mod scan;

use super::odds::Buckets;
pub(super) use decode::decode;
#[cfg(feature = "write")]
pub(super) use encode::encode;
#[cfg(all(test, feature = "write"))]
pub(super) use {decode::Decode, encode::Encode};

static RANKS: Buckets = Buckets::new(1, [0, 0, 0, 0, 0, 1, 1, 1, 2, 3, 3, 4, 4, 6, 6, 6]);
static LENGTHS: Buckets = Buckets::new(1, [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 8, 12, 29]);
