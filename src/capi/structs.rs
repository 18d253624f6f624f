//! The structs of `include/bsar.h`. Each starts with its size as the caller knows it, so that it
//! can grow. A later version must go on accepting the sizes that they have here.

use super::status::CallError;
use crate::{Archive, Entry, Kind, ReadOptions, Report};

/// No struct will grow past this, so a larger size is one that the caller forgot to set.
const MAX_STRUCT_SIZE: u64 = 4096;

/// A caller's struct, which is a `T` and perhaps later fields.
pub(super) struct Growable<T> {
    start: *mut T,
    size: usize,
}

impl<T> Growable<T> {
    /// `None` for null.
    ///
    /// # Safety
    /// `start` is null, or points to as many bytes as the `u64` at it says, for as long as the
    /// result lives. They are writable if [`Self::fill`] is called.
    pub(super) unsafe fn new(start: *mut T) -> Result<Option<Self>, CallError> {
        if start.is_null() {
            return Ok(None);
        }
        // SAFETY: the caller's promise.
        let size = unsafe { start.cast::<u64>().read_unaligned() };
        if !(size_of::<T>() as u64..=MAX_STRUCT_SIZE).contains(&size) {
            let text = format!("`struct_size` is {size}; set it to the struct's `sizeof`");
            return Err(CallError::argument(text));
        }
        let size = size as usize;
        Ok(Some(Self { start, size }))
    }

    /// Overwrites all but the size, with zeros for fields that come after those of `T`.
    pub(super) fn fill(self, value: T) {
        // SAFETY: `new` was promised `size` bytes, and saw that a `T` fits in them.
        unsafe {
            self.start.cast::<u8>().write_bytes(0, self.size);
            self.start.write_unaligned(value);
            self.start.cast::<u64>().write_unaligned(self.size as u64);
        }
    }
}

/// `bsar_options`, as far as every caller has it.
#[repr(C)]
pub(super) struct COptions {
    struct_size: u64,
    memory: u64,
    max_unpacked: u64,
}

/// The field of `bsar_options` that comes after those.
const GENERATION_LEN: usize = size_of::<u64>();

impl COptions {
    /// # Safety
    /// As for [`Growable::new`].
    pub(super) unsafe fn read(options: *const Self) -> Result<ReadOptions, CallError> {
        // A mapping would turn a failing disk into a signal, which a library cannot handle.
        let mut result = ReadOptions::new().mmap(false);
        // SAFETY: the caller's promise; nothing is written.
        let Some(Growable { size, .. }) = unsafe { Growable::new(options.cast_mut()) }? else {
            return Ok(result);
        };
        // SAFETY: there are `size` bytes, which hold this struct and then the later fields.
        let (known, later) = unsafe {
            let bytes = std::slice::from_raw_parts(options.cast::<u8>(), size);
            (options.read_unaligned(), &bytes[size_of::<Self>()..])
        };
        let (generation, later) = later
            .split_first_chunk::<GENERATION_LEN>()
            .unwrap_or((&[0; _], later));
        if let generation @ 1.. = u64::from_ne_bytes(*generation) {
            result = result.generation(generation);
        }
        if later.iter().any(|&byte| byte != 0) {
            return Err(CallError::argument("an option needs a newer library"));
        }
        if known.memory != 0 {
            result = result.memory(known.memory);
        }
        if known.max_unpacked != 0 {
            result = result.max_unpacked(known.max_unpacked);
        }
        Ok(result)
    }
}

/// `bsar_bytes`.
#[repr(C)]
struct CBytes {
    data: *const u8,
    len: usize,
}

impl CBytes {
    fn of(bytes: &[u8]) -> Self {
        let (data, len) = match bytes.len() {
            0 => (c"".as_ptr().cast(), 0),
            len => (bytes.as_ptr(), len),
        };
        Self { data, len }
    }
}

/// `bsar_entry`.
#[repr(C)]
pub(super) struct CEntry {
    struct_size: u64,
    size: u64,
    mtime_seconds: i64,
    mtime_nanos: u32,
    kind: u32,
    mode: u32,
    uid: u32,
    gid: u32,
    reserved: u32,
    name: CBytes,
    link_target: CBytes,
}

impl CEntry {
    /// Its bytes belong to `archive`, which holds all its entries for as long as it lives.
    pub(super) fn of(entry: &Entry, archive: &Archive) -> Self {
        let source = entry.link_source().and_then(|it| archive.entry(it));
        Self {
            struct_size: 0,
            size: source.as_ref().unwrap_or(entry).size(),
            mtime_seconds: entry.mtime().seconds(),
            mtime_nanos: entry.mtime().nanos(),
            kind: match entry.kind() {
                Kind::File => 0,
                Kind::Dir => 1,
                Kind::Symlink => 2,
                Kind::HardLink => 3,
                Kind::Fifo => 4,
                Kind::CharDevice => 5,
                Kind::BlockDevice => 6,
            },
            mode: entry.mode(),
            uid: entry.owner().uid,
            gid: entry.owner().gid,
            reserved: 0,
            name: CBytes::of(entry.name()),
            link_target: CBytes::of(entry.link_target().unwrap_or_default()),
        }
    }
}

/// `bsar_report`.
#[repr(C)]
pub(super) struct CReport {
    struct_size: u64,
    entries: u64,
    lost_entries: u64,
    damaged_parts: u64,
}

impl CReport {
    pub(super) fn of(report: &Report) -> Self {
        Self {
            struct_size: 0,
            entries: report.entries,
            lost_entries: report.lost.len() as u64,
            damaged_parts: (report.damage.len() as u64).max(u64::from(!report.is_intact())),
        }
    }
}
