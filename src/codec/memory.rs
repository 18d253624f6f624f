//! Large work buffers, on huge pages where the system has them.

use std::sync::{Mutex, PoisonError};

use super::fault::Fault;
use crate::sys::ask_for_huge_pages;

/// An empty vector with room for `capacity` items. Sorting and its inverse jump all over their
/// buffers, so huge pages save both page faults and TLB misses.
pub(crate) fn reserve<T>(capacity: usize) -> Result<Vec<T>, Fault> {
    let mut buffer = Vec::new();
    buffer
        .try_reserve_exact(capacity)
        .map_err(|_| Fault::OutOfMemory(capacity.saturating_mul(size_of::<T>())))?;
    ask_for_huge_pages(&mut buffer);
    Ok(buffer)
}

/// Like `to_vec`, but allocated like [`reserve`].
pub(crate) fn copied(bytes: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut copy = reserve(bytes.len())?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}

/// A vector of `len` zeros, allocated like [`reserve`].
pub(crate) fn zeroed<T: Copy + Default>(len: usize) -> Result<Vec<T>, Fault> {
    let mut buffer = reserve(len)?;
    buffer.resize(len, T::default());
    Ok(buffer)
}

/// Like [`zeroed`], but fresh pages stay untouched. They are then set up by the threads that fill
/// them, and cleared once.
pub(crate) fn untouched<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>, Fault> {
    let mut buffer = bytemuck::try_zeroed_vec(len)
        .map_err(|()| Fault::OutOfMemory(len.saturating_mul(size_of::<T>())))?;
    ask_for_huge_pages(&mut buffer);
    Ok(buffer)
}

/// Work buffers that the tasks of one job hand on to each other, since fresh pages are dear.
#[derive(Default)]
pub(super) struct Spares<T>(Mutex<Vec<Vec<T>>>);

impl<T> Spares<T> {
    /// Runs `task` with an empty buffer. All tasks must ask for the same `capacity`.
    pub(super) fn lend(
        &self,
        capacity: usize,
        task: impl FnOnce(&mut Vec<T>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let spares = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = spares().pop();
        let mut buffer = spare.map_or_else(|| reserve(capacity), Ok)?;
        task(&mut buffer)?;
        buffer.clear();
        spares().push(buffer);
        Ok(())
    }
}

/// Starts to load `items[index]` into the cache. Any index will do.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(super) fn prefetch<T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has this instruction, and it never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every ARM64 CPU has this instruction, and it never faults, whatever the address.
    unsafe {
        let address = items.as_ptr().wrapping_add(index);
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
}
