//! A key in memory.

use std::io;
use std::sync::Arc;

use zeroize::Zeroizing;

pub(super) const KEY_LEN: usize = 32;

/// Secret bytes that stay in one place, and are wiped with their last handle.
#[derive(Clone)]
pub(crate) struct Key(Arc<Zeroizing<[u8; KEY_LEN]>>);

impl Key {
    pub(super) fn filled<E>(fill: impl FnOnce(&mut [u8]) -> Result<(), E>) -> Result<Self, E> {
        let mut key = Arc::new(Zeroizing::new([0; KEY_LEN]));
        fill(&mut Arc::make_mut(&mut key)[..]).map(|()| Self(key))
    }

    pub(crate) fn random() -> io::Result<Self> {
        Ok(Self::filled(getrandom::fill)?)
    }

    /// `bytes` has a key's length.
    pub(super) fn copied(bytes: &[u8]) -> Self {
        let mut key = Arc::new(Zeroizing::new([0; KEY_LEN]));
        Arc::make_mut(&mut key).copy_from_slice(bytes);
        Self(key)
    }

    pub(super) fn bytes(&self) -> &[u8; KEY_LEN] {
        &self.0
    }
}
