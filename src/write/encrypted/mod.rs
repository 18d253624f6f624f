//! Writing encrypted archives. See `spec/encryption.md`.
//!
//! A `sealer` has the keys of a file, and makes an `encryptor` for each archive or increment in it.

mod encryptor;
mod sealer;

pub(super) use encryptor::Encryptor;
pub(crate) use sealer::Sealer;
