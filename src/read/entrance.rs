//! Opens a file's generations, through its encryption if it has any.

use super::generations::Chain;
use super::raw::Raw;
use super::{Input, ReadOptions, encrypted};
use crate::Result;

impl Chain {
    /// Opens the generations up to the one that `options` name.
    pub(crate) fn open(input: Input, options: &ReadOptions, salvage: bool) -> Result<Self> {
        let chain = Self::as_stored(Raw::open(input, options)?, options, salvage)?;
        if chain.is_encrypted() {
            return encrypted::unlock(chain, options, salvage);
        } else if chain.increments.iter().any(|it| it.has_entries()) {
            options.allow_unencrypted()?;
        }
        Ok(chain)
    }
}
