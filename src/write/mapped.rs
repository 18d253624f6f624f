//! Appends to a file through mapped windows.

use std::fs::File;
use std::io::{self, Seek};

/// The most that is mapped at once, so that resident memory does not grow with the archive.
const WINDOW: usize = 4 << 20;

pub(super) struct Mapped {
    /// Shares its position with the writer's own handle.
    file: File,
    len: u64,
}

impl Mapped {
    /// `None` unless `file` is an empty regular file.
    pub(super) fn new(file: &File) -> Option<Self> {
        let (metadata, mut file) = (file.metadata().ok()?, file.try_clone().ok()?);
        let fresh = metadata.is_file() && metadata.len() == 0 && file.stream_position().ok()? == 0;
        fresh.then_some(Self { file, len: 0 })
    }

    /// Appends some of `bytes`. `None` if the system refuses: a plain write then takes over at the
    /// right place, and reports the cause if it is a real one.
    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<Option<usize>> {
        let bytes = &bytes[..bytes.len().min(WINDOW)];
        let Ok(mut window) = map(&self.file, self.len, bytes.len()) else {
            self.file.set_len(self.len)?;
            return Ok(None);
        };
        window.copy_from_slice(bytes);
        drop(window);
        start_writeback(&self.file, self.len, bytes.len());
        self.len += bytes.len() as u64;
        self.file.seek(io::SeekFrom::Start(self.len))?;
        Ok(Some(bytes.len()))
    }
}

/// Allocates a range of the file first, so that a full disk is an error and not a signal.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn map(file: &File, offset: u64, len: usize) -> io::Result<memmap2::MmapMut> {
    rustix::fs::fallocate(
        file,
        rustix::fs::FallocateFlags::empty(),
        offset,
        len as u64,
    )?;
    let mut options = memmap2::MmapOptions::new();
    // SAFETY: the range was just allocated, and the mapping is only written, once, by the caller.
    // Another process that changes the file can spoil the archive but not this program's memory.
    let window = unsafe { options.offset(offset).len(len).map_mut(file) }?;
    // This takes all the page faults in one call, and fails where they would have been a signal.
    match window.advise(memmap2::Advice::PopulateWrite) {
        // Kernels before 5.14 lack this advice.
        Err(error) if error.kind() != io::ErrorKind::InvalidInput => Err(error),
        _ => Ok(window),
    }
}

/// Has the disk work while the next blocks are coded, so that a final sync has little to wait for.
/// Linux answers this advice by starting to write the dirty pages, which stay cached.
#[cfg(target_os = "linux")]
fn start_writeback(file: &File, offset: u64, len: usize) {
    let len = std::num::NonZeroU64::new(len as u64);
    let _ = rustix::fs::fadvise(file, offset, len, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn start_writeback(_file: &File, _offset: u64, _len: usize) {}

#[cfg(not(target_os = "linux"))]
fn map(_file: &File, _offset: u64, _len: usize) -> io::Result<memmap2::MmapMut> {
    Err(io::ErrorKind::Unsupported.into())
}
