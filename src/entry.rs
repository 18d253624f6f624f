//! An entry as a reader sees it.

use std::{fmt, ops::Range, sync::Arc};

use crate::format::batch::{Batch, Extent, Fate, Record, Row, Spread, flag};
use crate::format::new_entry::Header;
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

    pub(crate) fn batch(&self) -> &Arc<Batch> {
        &self.batch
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
        let settled = self.batch.spreads.is_some();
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
        self.batch.spreads.as_ref()?;
        Some(self.spread().map_or(&[], |it| &it.holes))
    }
}

/// For an entry whose archive's entries are all known.
impl Entry {
    fn spread(&self) -> Option<&Spread> {
        Some(self.batch.spreads.as_ref()?.get(&self.row)?)
    }

    /// Whether its data is in more than one run of the data stream.
    pub(crate) fn is_scattered(&self) -> bool {
        self.spread().is_some_and(|it| !it.data.is_empty())
    }

    /// The parts of the data stream that hold it, in its order. None is empty.
    pub(crate) fn data(&self) -> impl Iterator<Item = Range<u64>> + '_ {
        let holes = self.holes().unwrap_or_default().iter();
        let len = self.size() - holes.map(|hole| hole.end - hole.start).sum::<u64>();
        let run = self.row().position..self.row().position.saturating_add(len);
        let runs = self.spread().map_or(&[][..], |it| &it.data).iter().cloned();
        runs.chain((len > 0 && !self.is_scattered()).then_some(run))
    }

    /// Its content. No extent is empty.
    pub(crate) fn extents(&self) -> impl Iterator<Item = Extent> + '_ {
        let mut holes = self.holes().unwrap_or_default().iter().peekable();
        let (mut data, mut run, mut offset) = (self.data(), 0..0, 0);
        std::iter::from_fn(move || {
            if let Some(hole) = holes.next_if(|hole| hole.start == offset) {
                offset = hole.end;
                return Some(Extent::Hole(hole.end - hole.start));
            }
            if run.is_empty() {
                run = data.next()?;
            }
            let room = holes.peek().map_or(u64::MAX, |hole| hole.start - offset);
            let (start, len) = (run.start, room.min(run.end - run.start));
            (run.start, offset) = (start + len, offset + len);
            Some(Extent::Data(start..start + len))
        })
    }

    /// The header that writes it again.
    pub(crate) fn header(&self) -> Header {
        let xattrs = self
            .xattrs()
            .map(|(name, value)| (name.into(), value.into()));
        Header {
            mode: self.mode(),
            owner: self.owner().clone(),
            mtime: self.mtime(),
            size: Some(self.size()),
            link_target: self.link_target().unwrap_or_default().into(),
            device: self.device().unwrap_or_default(),
            xattrs: xattrs.collect(),
            stamp: self.batch.stamp(self.row),
            ..Header::new(self.name(), self.kind())
        }
    }

    #[cfg(feature = "write")]
    pub(crate) fn stamp(&self) -> crate::format::generation::Stamp {
        self.batch.stamp(self.row)
    }

    /// Whether `header` would give an entry with the same metadata. The size is no part of that.
    pub(crate) fn has_metadata_of(&self, header: &Header) -> bool {
        let mut xattrs = Vec::from_iter(header.xattrs.iter().map(|it| (&it.0[..], &it.1[..])));
        xattrs.sort_unstable();
        (self.kind(), self.mode()) == (header.kind, header.mode & 0o7777)
            && (self.owner(), self.mtime()) == (&header.owner, header.mtime)
            && self.link_target().is_none_or(|it| it == header.link_target)
            && self.device().is_none_or(|it| it == header.device)
            && self.xattrs().eq(xattrs)
    }

    /// Whether it is a directory that differs from `header` at most in its time.
    pub(crate) fn is_only_touched(&self, header: &Header) -> bool {
        let mtime = self.mtime();
        self.kind() == Kind::Dir
            && self.has_metadata_of(&Header {
                mtime,
                ..header.clone()
            })
    }

    /// Whether both have the same metadata, and the same content in the same place.
    pub(crate) fn is_same_version(&self, other: &Self) -> bool {
        self.has_metadata_of(&other.header()) && self.extents().eq(other.extents())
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
