//! A file that a signal handler can cut back.

use std::fs::File;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::atomic::{AtomicI32, AtomicU64, Ordering::SeqCst};

use rustix::fs;

/// Holds a file and the length that it had, or none.
pub(crate) struct LengthSlot(AtomicI32, AtomicU64);

impl Default for LengthSlot {
    fn default() -> Self {
        Self(AtomicI32::new(-1), AtomicU64::new(0))
    }
}

impl LengthSlot {
    /// The caller keeps `file` open until it empties the slot, on the thread that handles signals.
    pub(crate) fn fill(&self, file: &File, len: u64) {
        self.1.store(len, SeqCst);
        self.0.store(file.as_raw_fd(), SeqCst);
    }

    pub(crate) fn empty(&self) {
        self.0.store(-1, SeqCst);
    }

    /// It is async-signal-safe.
    #[allow(unsafe_code)]
    pub(crate) fn cut_back(&self) {
        if let file @ 0.. = self.0.load(SeqCst) {
            // SAFETY: the file stays open for as long as its number is here.
            let (file, len) = (unsafe { BorrowedFd::borrow_raw(file) }, self.1.load(SeqCst));
            if fs::fstat(file).is_ok_and(|it| it.st_size as u64 > len) {
                let _ = fs::ftruncate(file, len).and_then(|()| fs::fsync(file));
            }
        }
    }
}
