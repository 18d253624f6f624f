//! Writing archives: entries and content become blocks, which are coded in parallel.

pub(crate) mod append;
mod blocks;
mod coding;
#[cfg_attr(not(feature = "encrypt"), path = "encrypted/absent.rs")]
mod encrypted;
mod front;
mod identity;
mod mapped;
mod options;
mod outlet;
mod output;
mod plan;
#[cfg(feature = "fs")]
pub(crate) mod prune;
mod ranges;
mod summary;
mod writer;

pub use crate::format::new_entry::Header;
pub use options::WriteOptions;
pub use summary::Summary;
pub use writer::{Added, FileWriter, Writer};

/// The outer archive for any bytes.
#[cfg(all(fuzzing, feature = "encrypt"))]
pub(crate) fn encrypt(inner: &[u8], options: &WriteOptions) -> crate::Result<Vec<u8>> {
    let mut outer = Vec::new();
    if let Some(mut sealer) = encrypted::Sealer::new(options)? {
        let mut encryptor = sealer.next(None, options)?;
        encryptor.write(inner, &mut outer)?;
        encryptor.finish(&mut outer)?;
    }
    Ok(outer)
}
