//! An entry as a reader sees it.

use std::{fmt, ops::Range, sync::Arc};

use crate::format::batch::{Batch, Fate, Record, Row, flag};
use crate::{Kind, Owner, Timestamp};

/// A file, directory or other item in an archive. Cloning it is cheap.
///
/// Its name is relative, and has no NUL and no empty, `.` or `..` component: an archive with any
/// other name is [invalid](crate::Error::Invalid). The one exception is a directory named `.`,
/// which stands for the root. Names may still repeat or lie under a symlink, and a symlink may
/// point anywhere, so code that restores entries must guard against those.
#[derive(Clone)]
pub struct Entry {
    batch: Arc<Batch>,
    row: usize,
    alias: Option<Arc<Alias>>,
}

/// How a scan presents a hard link whose source it left out.
enum Alias {
    /// The entry is the source, under the name and number of this link.
    Named(Entry),
    /// The entry is a link that points to this entry instead.
    Pointing(Entry),
}

impl Entry {
    pub(crate) fn new(batch: &Arc<Batch>, row: usize) -> Self {
        let (batch, alias) = (Arc::clone(batch), None);
        Self { batch, row, alias }
    }

    /// This entry, under the name and number of a `link` to it.
    pub(crate) fn named_as(&self, link: &Self) -> Self {
        let alias = Some(Arc::new(Alias::Named(link.clone())));
        Self {
            alias,
            ..self.clone()
        }
    }

    /// This hard link, with another target.
    pub(crate) fn pointing_to(&self, target: &Self) -> Self {
        let alias = Some(Arc::new(Alias::Pointing(target.clone())));
        Self {
            alias,
            ..self.clone()
        }
    }

    pub(crate) fn row(&self) -> &Row {
        &self.batch.rows[self.row]
    }

    /// Whether what it needs of other entries is lost.
    pub(crate) fn is_broken(&self) -> bool {
        self.row().fate == Fate::Broken
    }

    /// The number of the entry whose records hold its content.
    pub(crate) fn content_number(&self) -> u64 {
        match self.batch.records(self.row) {
            [Record::Copy(source)] => *source,
            _ => self.batch.first + self.row as u64,
        }
    }

    /// The [number](Self::number) of the entry that a hard link names. Unlike the name in
    /// [`link_target`](Self::link_target), it cannot be repeated.
    pub fn link_source(&self) -> Option<u64> {
        if let Some(Alias::Pointing(target)) = self.alias.as_deref() {
            return Some(target.number());
        }
        let distance = || self.batch.extras(self.row).distance;
        (self.kind() == Kind::HardLink).then(|| self.number() - distance())
    }

    /// Its place among the archive's entries, from 0. Entries that the packer gave up leave gaps.
    pub fn number(&self) -> u64 {
        match self.alias.as_deref() {
            Some(Alias::Named(link)) => link.number(),
            _ => self.batch.first + self.row as u64,
        }
    }

    /// Its path: bytes, with `/` between components.
    pub fn name(&self) -> &[u8] {
        match self.alias.as_deref() {
            Some(Alias::Named(link)) => link.name(),
            _ => self.batch.name(self.row),
        }
    }

    /// What it is.
    pub fn kind(&self) -> Kind {
        self.row().kind
    }

    /// A file's size, holes included. 0 for other kinds, and while it is
    /// [not known](Self::size_is_known).
    pub fn size(&self) -> u64 {
        self.row().size
    }

    /// False only in the scan of a stream, for a file that was packed without a declared size.
    pub fn size_is_known(&self) -> bool {
        let settled = self.batch.holes.is_some();
        settled || self.kind() != Kind::File || self.row().flags & flag::SIZED != 0
    }

    /// The permission, set-id and sticky bits.
    pub fn mode(&self) -> u32 {
        self.row().mode.into()
    }

    /// Its user and group.
    pub fn owner(&self) -> &Owner {
        self.batch.owner(self.row)
    }

    /// When it was last modified.
    pub fn mtime(&self) -> Timestamp {
        self.row().mtime()
    }

    /// A symlink's target, or the name of a hard link's source.
    pub fn link_target(&self) -> Option<&[u8]> {
        match self.alias.as_deref() {
            Some(Alias::Pointing(target)) => Some(target.name()),
            _ => self.batch.extras(self.row).target,
        }
    }

    /// A device's major and minor numbers.
    pub fn device(&self) -> Option<(u32, u32)> {
        self.batch.extras(self.row).device
    }

    /// The names and values of its extended attributes, sorted by name.
    pub fn xattrs(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let has_any = self.row().flags & flag::XATTRS != 0;
        let extras = has_any.then(|| self.batch.extras(self.row));
        extras.unwrap_or_default().xattrs()
    }

    /// The ranges of a file that are holes, in order. `None` in the scan of a stream, where they
    /// are not known ahead of the content.
    pub fn holes(&self) -> Option<&[Range<u64>]> {
        let holes = self.batch.holes.as_ref()?;
        Some(holes.get(&self.row).map_or(&[], |holes| holes))
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry")
            .field("name", &format_args!("\"{}\"", self.name().escape_ascii()))
            .field("kind", &self.kind())
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
