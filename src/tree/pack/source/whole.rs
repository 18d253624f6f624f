//! A small file that is read ahead of its turn, in one go.

use std::ops::Range;

use super::{ContentReader, OpenedFile};
use crate::format::generation::Stamp;
use crate::sys::{FileId, FileSystem, Handle, Moment};
use crate::tree::Stop;
use crate::tree::contents::Piece;

/// All that the entry of a regular file needs. It has no holes, and did not change as it was read.
pub(in crate::tree::pack) struct WholeFile {
    pub id: FileId,
    pub stamp: Stamp,
    pub mode: u32,
    pub uid: u32,
    pub gid: u32,
    seconds: i64,
    nanos: u32,
    pub xattrs: Box<[(Vec<u8>, Vec<u8>)]>,
    /// Where its content is, in a buffer that it shares with others.
    start: u32,
    len: u32,
}

/// A file with more than this in its attributes waits for its turn.
const MAX_XATTR_BYTES: usize = 4096;

impl WholeFile {
    pub(in crate::tree::pack) fn mtime(&self) -> (i64, u32) {
        (self.seconds, self.nanos)
    }

    pub(in crate::tree::pack) fn content(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }

    /// The memory that it takes, with its content.
    pub(in crate::tree::pack) fn weight(&self) -> usize {
        size_of::<Self>() + self.len as usize + xattr_bytes(&self.xattrs)
    }

    /// Copies its content to the end of another buffer.
    pub(in crate::tree::pack) fn moved(self, from: &[u8], to: &mut Vec<u8>) -> Option<Self> {
        let start = to.len().try_into().ok()?;
        to.extend_from_slice(&from[self.content()]);
        Some(Self { start, ..self })
    }
}

fn xattr_bytes(xattrs: &[(Vec<u8>, Vec<u8>)]) -> usize {
    let strings = xattrs
        .iter()
        .map(|(name, value)| name.len() + value.capacity());
    size_of_val(xattrs) + strings.sum::<usize>()
}

impl ContentReader {
    /// Appends a regular file to `data`. `None` if there is anything to say about it, or it is not
    /// stored as it is: it is then read again in its turn.
    pub(in crate::tree::pack) fn read_whole(
        &mut self,
        opened: &OpenedFile,
        data: &mut Vec<u8>,
    ) -> Option<WholeFile> {
        let (stat, start) = (opened.before.stat, data.len());
        (opened.origin == FileSystem::Storage).then_some(())?;
        let mut xattrs = Handle::Open(opened.file).xattrs().ok()?;
        xattrs.iter_mut().for_each(|it| it.1.shrink_to_fit());
        (xattr_bytes(&xattrs) <= MAX_XATTR_BYTES).then_some(())?;
        let whole = WholeFile {
            id: stat.id,
            stamp: opened.stamp,
            mode: stat.mode,
            uid: stat.uid,
            gid: stat.gid,
            seconds: stat.mtime.0,
            nanos: stat.mtime.1,
            xattrs: xattrs.into(),
            start: start.try_into().ok()?,
            len: stat.size.try_into().ok()?,
        };
        let reading = self.read(opened, stat.size, |piece| match piece {
            Piece::Data(bytes) => {
                data.extend_from_slice(bytes);
                Ok(())
            }
            Piece::Hole(_) => Err(Stop::Postponed),
        });
        let signs = |it: Moment| (it.stat.size, it.stat.mtime, it.stat.links, it.ctime);
        let is_whole = reading.is_ok_and(|it| {
            it.is_seekable
                && it.fits(stat.size)
                && it.after.map(signs) == Some(signs(opened.before))
        });
        if !is_whole {
            data.truncate(start);
        }
        is_whole.then_some(whole)
    }
}
