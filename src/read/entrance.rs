//! Opens a file's generations, through its encryption if it has any.

use super::generations::Chain;
use super::open::Opened;
use super::raw::Raw;
use super::{Input, ReadOptions, encrypted};
use crate::format::header::kind;
use crate::{Error, Result};

impl Chain {
    /// Opens the generations up to the one that `options` name.
    pub(crate) fn open(input: Input, options: &ReadOptions, salvage: bool) -> Result<Self> {
        Self::locked(input, options, salvage)?.unlocked(options, salvage)
    }

    /// The first half of that, which needs no key.
    pub(crate) fn locked(input: Input, options: &ReadOptions, salvage: bool) -> Result<Self> {
        Self::as_stored(Raw::open(input, options)?, options, salvage)
    }

    pub(crate) fn unlocked(self, options: &ReadOptions, salvage: bool) -> Result<Self> {
        if self.is_encrypted() {
            return encrypted::unlock(self, options, salvage);
        } else if self.increments.iter().any(|it| it.has_entries()) {
            options.allow_unencrypted()?;
        } else if self.has_ciphertext() {
            let (what, offset) = ("every copy of its wrapped key", 0);
            return Err(Error::Damaged { what, offset });
        }
        Ok(self)
    }

    /// Whether the first good data block that is left is encrypted.
    fn has_ciphertext(&self) -> bool {
        let opened = self.increments.iter().flat_map(|it| &it.opened);
        let mut frames = opened.flat_map(|Opened { blocks, .. }| {
            let data = blocks.places.iter().filter(|it| it.kind == kind::DATA);
            data.flat_map(|place| blocks.read(place))
        });
        frames.next().is_some_and(|it| it.parameters.tag.is_some())
    }
}
