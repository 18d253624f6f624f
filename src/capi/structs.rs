//! The structs of `include/bsar.h`. Each starts with its size as the caller knows it, so that it
//! can grow. A later version must go on accepting the sizes that they have here.

use std::ffi::{CStr, c_char};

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
        self.fill_with_later(value, &[]);
    }

    /// The same, with as much of the `later` fields as the caller has room for.
    pub(super) fn fill_with_later(self, value: T, later: &[u8]) {
        let len = later.len().min(self.size - size_of::<T>());
        // SAFETY: `new` was promised `size` bytes, and saw that a `T` fits in them.
        unsafe {
            self.start.cast::<u8>().write_bytes(0, self.size);
            self.start.write_unaligned(value);
            (self.start.add(1).cast::<u8>()).copy_from(later.as_ptr(), len);
            self.start.cast::<u64>().write_unaligned(self.size as u64);
        }
    }
}

/// `bsar_options`.
#[repr(C)]
pub(super) struct COptions {
    struct_size: u64,
    memory: u64,
    max_unpacked: u64,
}

/// `bsar_more_options`. What a caller lacks of it is zero.
#[repr(C)]
struct AllOptions {
    first: COptions,
    flags: u64,
    generation: u64,
    passphrase: *const c_char,
    identities: *const c_char,
}

#[cfg(feature = "encrypt")]
fn with_keys(
    options: ReadOptions,
    [passphrase, identities]: [Option<&CStr>; 2],
) -> Result<ReadOptions, CallError> {
    let about = |field| move |error| CallError::from(error).about(field);
    let mut keys = crate::Keys::new();
    if let Some(passphrase) = passphrase {
        let text =
            (passphrase.to_str()).map_err(|_| CallError::argument("`passphrase` is not UTF-8"))?;
        keys = keys.passphrase(text).map_err(about("`passphrase`"))?;
    }
    if let Some(identities) = identities {
        keys = (keys.identities(identities.to_bytes())).map_err(about("`identities`"))?;
    }
    Ok(options.keys(keys))
}

#[cfg(not(feature = "encrypt"))]
fn with_keys(options: ReadOptions, keys: [Option<&CStr>; 2]) -> Result<ReadOptions, CallError> {
    match keys {
        [None, None] => Ok(options),
        _ => Err(CallError::argument(
            "a key needs a library with the feature `encrypt`",
        )),
    }
}

impl COptions {
    /// # Safety
    /// As for [`Growable::new`]. Its strings are null, or end in NUL.
    pub(super) unsafe fn read(options: *const Self) -> Result<ReadOptions, CallError> {
        // A mapping would turn a failing disk into a signal, which a library cannot handle.
        let mut result = ReadOptions::new().mmap(false);
        // SAFETY: the caller's promise; nothing is written.
        let Some(Growable { size, .. }) = unsafe { Growable::new(options.cast_mut()) }? else {
            return Ok(result);
        };
        let mut own = [0u8; size_of::<AllOptions>()];
        // SAFETY: there are `size` bytes.
        let bytes = unsafe { std::slice::from_raw_parts(options.cast::<u8>(), size) };
        let (given, later) = bytes.split_at(size.min(own.len()));
        own[..given.len()].copy_from_slice(given);
        // SAFETY: any bytes are a value of it.
        let all = unsafe { own.as_ptr().cast::<AllOptions>().read_unaligned() };
        let known = all.first;
        if all.generation != 0 {
            result = result.generation(all.generation);
        }
        if all.flags != 0 || later.iter().any(|&byte| byte != 0) {
            return Err(CallError::argument("an option needs a newer library"));
        }
        if known.memory != 0 {
            result = result.memory(known.memory);
        }
        if known.max_unpacked != 0 {
            result = result.max_unpacked(known.max_unpacked);
        }
        // SAFETY: the caller's promise.
        let text = |it: *const c_char| (!it.is_null()).then(|| unsafe { CStr::from_ptr(it) });
        with_keys(result, [all.passphrase, all.identities].map(text))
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

/// `bsar_report`, as far as every caller has it.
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
