//! An entry as a writer is given it.

use super::generation::Stamp;
#[cfg(feature = "write")]
use super::{MAX_LABEL, MAX_NAME, MAX_SIZE, name_fault};
#[cfg(feature = "write")]
use crate::{Error, Result};
use crate::{Kind, Owner, Timestamp};

/// The most bytes of extended attributes on one entry, which keeps it within an entries block.
#[cfg(feature = "write")]
const MAX_XATTRS: usize = 8 << 20;

/// Describes an entry to write. Fields that its kind has no use for are ignored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Header {
    /// A relative path of at most 1 MiB, with `/` between components, no NUL, and no empty, `.` or
    /// `..` component. A directory may be named `.`, and then stands for the root.
    pub name: Vec<u8>,
    /// What it is.
    pub kind: Kind,
    /// The permission, set-id and sticky bits. Higher bits are dropped.
    pub mode: u32,
    /// Its user and group.
    pub owner: Owner,
    /// When it was last modified.
    pub mtime: Timestamp,
    /// A file's size with holes, if known. Readers of a stream then learn it ahead of the content.
    /// Content of another size abandons the entry with [`Error::Source`].
    pub size: Option<u64>,
    /// A symlink's target.
    pub link_target: Vec<u8>,
    /// A device's major and minor numbers.
    pub device: (u32, u32),
    /// Extended attributes: distinct names of 1 to 255 bytes, with their values; 8 MiB in all.
    pub xattrs: Vec<(Vec<u8>, Vec<u8>)>,
    /// Lets [`Writer::add_copy`](crate::Writer::add_copy) name this file later. The reader of a
    /// stream has to keep the content of such files, so set it only where a copy is likely.
    pub shared: bool,
    /// Says that hard links to this entry are likely to follow. The reader of a stream can then
    /// restore them even if it skips this entry.
    pub linked: bool,
    pub(crate) stamp: Stamp,
}

impl Header {
    /// An entry owned by user 0 and dated 1970, with the usual mode for its kind.
    pub fn new(name: impl Into<Vec<u8>>, kind: Kind) -> Self {
        Self {
            name: name.into(),
            kind,
            mode: match kind {
                Kind::Dir => 0o755,
                Kind::Symlink => 0o777,
                _ => 0o644,
            },
            owner: Owner::default(),
            mtime: Timestamp::default(),
            size: None,
            link_target: Vec::new(),
            device: (0, 0),
            xattrs: Vec::new(),
            shared: false,
            linked: false,
            stamp: Stamp::default(),
        }
    }
}

#[cfg(feature = "write")]
impl Header {
    pub(crate) fn check(&self) -> Result<()> {
        self.fault()
            .map_or(Ok(()), |fault| Err(Error::refused(fault)))
    }

    fn fault(&self) -> Option<&'static str> {
        let is_string = |it: &[u8], max| (1..=max).contains(&it.len()) && !it.contains(&0);
        if self.kind == Kind::Symlink && !is_string(&self.link_target, MAX_NAME) {
            return Some("a symlink's target is empty, too long, or holds a NUL byte");
        }
        if self.owner.user.len().max(self.owner.group.len()) > MAX_LABEL {
            return Some("a user or group name is longer than 255 bytes");
        }
        if self.size.is_some_and(|size| size > MAX_SIZE) {
            return Some("a size is 2^63 or more");
        }
        let mut names: Vec<_> = self.xattrs.iter().map(|(name, _)| name).collect();
        names.sort_unstable();
        if !names.iter().all(|name| is_string(name, MAX_LABEL)) || !names.is_sorted_by(|a, b| a < b)
        {
            return Some("an attribute's name is empty, too long, repeated, or holds a NUL byte");
        }
        // Four bytes allow for the two lengths.
        let stored = self
            .xattrs
            .iter()
            .map(|(name, value)| name.len() + value.len() + 4);
        if stored.sum::<usize>() > MAX_XATTRS {
            return Some("an entry has more than 8 MiB of extended attributes");
        }
        name_fault(&self.name, self.kind)
    }
}
