//! What a key has opened of a file.

use super::keys::Unwrapped;
use super::secret::{Note, Secret};
use crate::format::envelope::WrappedKeys;

#[derive(Clone)]
#[cfg_attr(not(feature = "write"), allow(dead_code))]
pub(crate) struct Trust {
    /// The key that was unwrapped, its wrapped form, and the note that it opened.
    pub(crate) key: Unwrapped,
    pub(crate) wrapped: WrappedKeys,
    pub(crate) note: Note,
    /// For each increment that is vouched for: its index and its secret.
    pub(crate) secrets: Vec<Option<(u32, Secret)>>,
}
