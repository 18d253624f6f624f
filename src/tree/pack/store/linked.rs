//! Whether a further name of a file can be stored as a hard link.

use crate::Added;

use crate::sys::Stat;
use crate::tree::checksum::Checksum;
use crate::tree::pack::source::{ContentReader, OpenedFile};

/// What was stored under an earlier name of a file that has several.
pub(super) struct Linked {
    pub added: Added,
    pub size: u64,
    pub mtime: (i64, u32),
    /// For a regular file: its change time, and what was read of it if it was read.
    pub content: Option<((i64, u32), Option<Checksum>)>,
}

impl Linked {
    /// False if the file has changed since, or has only inherited a deleted file's number.
    pub(super) fn is_current(
        &mut self,
        stat: &Stat,
        opened: Option<&OpenedFile>,
        source: &mut ContentReader,
    ) -> bool {
        (self.size, self.mtime) == (stat.size, stat.mtime)
            && match (&mut self.content, opened) {
                (Some((ctime, sum)), Some(opened)) => {
                    let holds = *ctime == opened.before.ctime
                        || sum.is_some_and(|sum| source.still_holds(opened, sum));
                    if holds {
                        *ctime = opened.before.ctime;
                    }
                    holds
                }
                (content, opened) => content.is_none() && opened.is_none(),
            }
    }
}
