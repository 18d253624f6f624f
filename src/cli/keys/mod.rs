//! The flags for encryption: the secrets that open an archive, and whom a new one is for.

mod encryption;
mod files;
mod opening;
mod passphrase;

pub use encryption::Encryption;
pub use opening::{Identities, KeyFlags};
