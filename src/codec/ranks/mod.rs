//! The fast entropy coder for sorted bytes: each run of one byte costs two arithmetic symbols.
//!
//! A list holds the byte values in the order of their next runs. The front one is the current
//! run's byte; the *rank* says where in the list it goes next. Unlike a move-to-front rank, this
//! one is coded when its byte is already known, so the byte's own habits can predict it.

mod decode;
#[cfg(feature = "write")]
mod encode;
mod model;

pub(super) use decode::decode;
#[cfg(feature = "write")]
pub(super) use encode::encode;
#[cfg(all(test, feature = "write"))]
pub(super) use {decode::Decode, encode::Encode};
