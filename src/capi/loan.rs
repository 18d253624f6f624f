//! An archive's bytes in a caller's memory.
//!
//! A task that decodes ahead can outlast the failed read that started it, and so the archive too.
//! It must not find memory that the caller has freed, so every read goes through a lock.

use std::io;
use std::sync::{Arc, PoisonError, RwLock};

use crate::{Input, ReadAt};

/// Lends the bytes to the reader until it is dropped.
pub(super) struct Loan(Arc<Lent>);

/// Empty once the loan has ended.
struct Lent(RwLock<&'static [u8]>);

impl Loan {
    /// # Safety
    /// Unless `len` is 0, the bytes must be valid and unchanged until the loan is dropped.
    pub(super) unsafe fn new(data: *const u8, len: usize) -> Self {
        let bytes = match len {
            0 => &[],
            // SAFETY: the caller's promise. The slice is only ever copied from, under the lock.
            _ => unsafe { std::slice::from_raw_parts(data, len) },
        };
        Self(Arc::new(Lent(RwLock::new(bytes))))
    }

    pub(super) fn input(&self) -> Input {
        Input::positioned(Arc::clone(&self.0))
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        *self.0.0.write().unwrap_or_else(PoisonError::into_inner) = &[];
    }
}

impl ReadAt for Lent {
    fn size(&self) -> io::Result<u64> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).size()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let bytes = self.0.read().unwrap_or_else(PoisonError::into_inner);
        bytes.read_at(buf, offset)
    }
}
