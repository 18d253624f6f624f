//! The reader and the writer on a system that has no folder here. They do with plain I/O.

use std::ffi::CStr;
use std::fs::File;
use std::io;
use std::path::Path;

#[cfg_attr(not(windows), allow(unused_variables))]
pub(crate) fn read_once_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_read(file, buffer, offset);
    #[cfg(not(windows))]
    return Err(io::ErrorKind::Unsupported.into());
}

pub(crate) fn is_media_error(code: i32) -> bool {
    // ERROR_CRC, ERROR_SECTOR_NOT_FOUND and ERROR_READ_FAULT.
    cfg!(windows) && [23, 27, 30].contains(&code)
}

pub(super) fn sync_another_way(_file: &File, error: io::Error) -> io::Result<()> {
    Err(error)
}

pub(crate) fn forget_cached(_file: &File, _offset: u64) {}

pub(crate) fn map_to_read(_file: &File, _offset: u64, _len: usize) -> Option<memmap2::Mmap> {
    None
}

pub(crate) fn map_to_write(
    _file: &File,
    _offset: u64,
    _len: usize,
) -> io::Result<memmap2::MmapMut> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn start_writeback(_file: &File, _offset: u64, _len: usize) {}

pub(crate) fn ask_for_huge_pages<T>(_buffer: &mut Vec<T>) {}

pub(crate) fn path_from_c(text: &CStr) -> Option<&Path> {
    text.to_str().ok().map(Path::new)
}

pub(super) fn available_memory() -> Option<u64> {
    None
}
