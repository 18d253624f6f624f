//! What the bytes mean: headers, entries and their checks. No I/O and no threads.
//!
//! `spec/container.md` defines every byte.

pub(crate) mod assembly;
pub(crate) mod batch;
pub(crate) mod body;
#[cfg(feature = "write")]
pub(crate) mod chunks;
pub(crate) mod columns;
pub(crate) mod envelope;
pub(crate) mod extension;
mod fields;
pub(crate) mod generation;
pub(crate) mod header;
pub(crate) mod lineage;
pub(crate) mod mask;
pub(crate) mod new_entry;
pub(crate) mod sectors;
pub(crate) mod sequence;
pub(crate) mod sniff;
pub(crate) mod table;

/// The largest file, data stream or archive.
pub(crate) const MAX_SIZE: u64 = i64::MAX as u64;
/// The longest name or link target.
pub(crate) const MAX_NAME: usize = 1 << 20;
/// The longest user, group, attribute or extension name.
pub(crate) const MAX_LABEL: usize = 255;
/// The most bytes that an entries block decodes to, and the most that its names expand to.
pub(crate) const MAX_ENTRIES_BLOCK: usize = 16 << 20;
/// The most entries in one block.
pub(crate) const MAX_ENTRIES_IN_BLOCK: usize = 1 << 16;
/// The most content records in one block.
pub(crate) const MAX_RECORDS_IN_BLOCK: usize = 1 << 18;

/// Says what is wrong with a name, if anything is. `.` names the root directory.
pub(crate) fn name_fault(name: &[u8], kind: crate::Kind) -> Option<&'static str> {
    if name == b"." && kind == crate::Kind::Dir {
        return None;
    }
    match name {
        [] => return Some("a name is empty"),
        [b'/', ..] => return Some("a name is absolute"),
        _ if name.len() > MAX_NAME => return Some("a name is longer than 1 MiB"),
        _ if name.contains(&0) => return Some("a name holds a NUL byte"),
        _ => {}
    }
    name.split(|&byte| byte == b'/')
        .find_map(|part| match part {
            b".." => Some("a name has a `..` component"),
            b"." | b"" => Some("a name has an empty or `.` component"),
            _ => None,
        })
}
