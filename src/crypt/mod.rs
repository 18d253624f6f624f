//! Keys and ciphers. See `spec/encryption.md`.
//!
//! `recipients` wrap a random archive key with age, and `keys` unwrap it. Each increment derives a
//! `secret` of its own from that, which gives its `cipher`. Nothing here reads or writes an archive.

mod cipher;
mod identities;
mod key;
mod keys;
#[cfg(feature = "write")]
mod recipients;
mod secret;
#[cfg(test)]
mod tests;
mod trust;

pub(crate) use cipher::{Cipher, Keystream};
#[cfg(feature = "write")]
pub(crate) use key::Key;
pub use keys::Keys;
#[cfg(feature = "write")]
pub use recipients::Recipients;
pub(crate) use secret::{Note, Secret};
pub(crate) use trust::Trust;
