//! The healed inner stream of a file that can only be read once, from front to back.

use std::io::{self, Read};

use super::damage::PageDamage;
use super::detect::{self, CandidatePages, MARGIN, SMALL_FILE};
use super::group::{PageGroup, PageSize};
use super::mend::{self, mend};
use super::scan::{self, SyncPoint};
use crate::format::header::{HEADER_LEN, Marked};
use crate::format::sectors::SECTOR;

/// How far to look for pages in a stream that does not even start like an archive.
const LONG_LOOK: usize = 8 * SMALL_FILE;

/// Reads so many bytes at an offset of the stream, or as many as there are, and leaves them in it.
pub(crate) type Peek<'a> = dyn FnMut(u64, usize) -> io::Result<Vec<u8>> + 'a;
/// Says whether pages are only the content of a plain archive.
type IsStored = fn(&mut Peek, CandidatePages) -> io::Result<bool>;
/// Gives the error for bytes that start anew after the last page.
type Follower = fn(&[u8]) -> crate::Error;

enum UnwrapState {
    Unknown,
    Plain,
    /// `next` is the group to come, and `shift` how far the last good page had moved.
    Protected {
        next: PageGroup,
        known: Option<SyncPoint>,
        shift: i64,
    },
    Finished,
}

/// Takes the pages off a protected stream a group at a time, and passes a plain one through.
pub(crate) struct Unwrapper<R> {
    input: R,
    magic: Vec<u8>,
    is_stored: IsStored,
    follower: Follower,
    state: UnwrapState,
    /// Bytes read and not yet used, from stream offset `base`.
    window: Vec<u8>,
    base: u64,
    ended: bool,
    ready: io::Cursor<Vec<u8>>,
    damage: PageDamage,
    at_home: bool,
}

impl<R: Read> Unwrapper<R> {
    /// `magic` is how an archive starts.
    pub(crate) fn new(
        input: R,
        magic: impl AsRef<[u8]>,
        is_stored: IsStored,
        follower: Follower,
    ) -> Self {
        Self {
            input,
            magic: magic.as_ref().to_vec(),
            is_stored,
            follower,
            state: UnwrapState::Unknown,
            window: Vec::new(),
            base: 0,
            ended: false,
            ready: io::Cursor::default(),
            damage: PageDamage::default(),
            at_home: false,
        }
    }

    /// Known after the first read.
    pub(crate) fn is_protected(&self) -> bool {
        matches!(
            self.state,
            UnwrapState::Protected { .. } | UnwrapState::Finished
        )
    }

    /// The damage in the groups read so far. Lost bytes are delivered as a guess.
    pub(crate) fn damage_seen(&self) -> PageDamage {
        self.damage.report()
    }

    /// Reads until the window holds `len` bytes or the input ends.
    fn fill(&mut self, len: usize) -> io::Result<()> {
        let wanted = len.saturating_sub(self.window.len());
        if wanted > 0 && !self.ended {
            self.window.try_reserve(wanted)?;
            let got = (&mut self.input)
                .take(wanted as u64)
                .read_to_end(&mut self.window)?;
            self.ended = got < wanted;
        }
        Ok(())
    }

    /// Only for use while nothing has left the window.
    fn peek(&mut self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        self.fill(offset as usize + len)?;
        let rest = self.window.get(offset as usize..).unwrap_or_default();
        Ok(rest[..len.min(rest.len())].to_vec())
    }

    fn read_so_far(&self) -> u64 {
        self.base + self.window.len() as u64
    }

    fn detect(&mut self) -> io::Result<()> {
        let mut own = Vec::new();
        for look in [SMALL_FILE, 2 * SMALL_FILE, LONG_LOOK] {
            self.fill(look)?;
            let all = if self.ended && look == SMALL_FILE {
                detect::scan_all(&self.window, 0)
            } else {
                let compact = detect::scan_all(&self.window[..detect::WINDOW as usize], 0);
                let compact = compact
                    .into_iter()
                    .filter(|seen| !seen.group.page().is_wide());
                scan::sync_points(PageSize::WIDE, &self.window, 0)
                    .chain(compact)
                    .collect()
            };
            own = detect::own_pages(all, self.ended.then_some(self.read_so_far()));
            if !own.is_empty() || self.ended || self.window.starts_with(&self.magic) {
                break;
            }
        }
        // The first two pages are proof enough.
        if let Some(&first) = own.first().filter(|seen| (seen.at, seen.shift) != (0, 0))
            && (self.is_stored)(&mut |offset, len| self.peek(offset, len), first.into())?
        {
            own.clear();
        }
        let Some(&first) = own.first() else {
            self.ready = io::Cursor::new(std::mem::take(&mut self.window));
            self.state = UnwrapState::Plain;
            return Ok(());
        };
        let known = scan::majority(own.into_iter().filter(|seen| seen.group.number == 0));
        let next = first.group.series.regular(0);
        self.state = UnwrapState::Protected {
            next,
            known,
            shift: first.shift,
        };
        Ok(())
    }

    /// The first sync point of group `next` or of a later one, within the span of a group.
    fn resynchronise(&mut self, next: &PageGroup, shift: i64) -> io::Result<Option<SyncPoint>> {
        let start = next
            .home(0)
            .saturating_add_signed(shift)
            .saturating_sub(self.base);
        self.fill(start.min(next.span() as u64) as usize + next.span() + mend::slack(next))?;
        let read = self.read_so_far();
        Ok(
            scan::sync_points(next.page(), &self.window, self.base).find(|seen| {
                let ours = seen.group.series == next.series && detect::is_plausible(seen, read);
                ours && seen.group.number >= next.number
            }),
        )
    }

    fn next_group(
        &mut self,
        next: PageGroup,
        known: Option<SyncPoint>,
        shift: i64,
    ) -> io::Result<()> {
        self.ready = io::Cursor::default();
        let seen = match known {
            Some(seen) => Some(seen),
            None => self.resynchronise(&next, shift)?,
        };
        let hint = match seen {
            Some(seen) if seen.group.number == next.number => seen,
            Some(later) => SyncPoint {
                group: next,
                ..later
            },
            None if self.ended => {
                self.damage.end_lost = true;
                self.state = UnwrapState::Finished;
                return Ok(());
            }
            None => SyncPoint {
                group: next,
                at: self.base,
                shift,
            },
        };
        let group = hint.group;
        let expected_end = group
            .file_end()
            .saturating_add_signed(hint.shift)
            .saturating_sub(self.base);
        let expected_end = expected_end.min((self.window.len() + group.span()) as u64) as usize;
        self.fill(expected_end + mend::slack(&group))?;
        let mended = mend(hint, &self.window, self.base);
        self.at_home |= mended.at_home;
        self.damage.absorb(mended.damage);
        self.ready = io::Cursor::new(mended.data);

        let used = mended.end.unwrap_or(expected_end).min(self.window.len());
        self.window.drain(..used);
        self.base += used as u64;
        match group.number.checked_add(1).filter(|_| !group.last) {
            Some(number) => {
                let next = group.series.regular(number);
                self.state = UnwrapState::Protected {
                    next,
                    known: None,
                    shift: hint.shift,
                };
                Ok(())
            }
            None => self.finish(&hint),
        }
    }

    /// Reads what follows the last group.
    fn finish(&mut self, last: &SyncPoint) -> io::Result<()> {
        self.state = UnwrapState::Finished;
        self.fill(SMALL_FILE)?;
        let starts_anew = self.window.starts_with(&self.magic)
            || (!self.window.is_empty() && self.magic.starts_with(&self.window));
        let (follower, mut len) = (
            starts_anew.then(|| (self.follower)(&self.window)),
            self.read_so_far(),
        );
        while !self.ended {
            let dropped = self.window.len().saturating_sub(HEADER_LEN);
            self.window.drain(..dropped);
            self.base += dropped as u64;
            self.fill(SMALL_FILE)?;
            len = self.read_so_far();
        }
        let (expected, rest) = (last.group.file_end(), std::mem::take(&mut self.window));
        // Within the pages, another archive is a stale sector.
        let follower = follower.filter(|_| len != expected);
        let end = Marked::read(&rest[rest.len().saturating_sub(HEADER_LEN)..]);
        let is_stale = expected <= SECTOR as u64
            && matches!(end, Some((Marked::Footer(it), _)) if it.archive_len == len);
        self.damage.note_length(len, expected);
        let error = if let Some(error) = follower {
            error.into()
        } else if is_stale {
            let (what, offset) = ("a first sector of another archive", 0);
            crate::Error::Damaged { what, offset }.into()
        } else if !self.at_home && len > expected.saturating_add_signed(last.shift) + 2 * MARGIN {
            let why =
                "the start is lost, and what follows may be an archive stored inside this one";
            io::Error::new(io::ErrorKind::InvalidData, why)
        } else {
            return Ok(());
        };
        self.ready = io::Cursor::default();
        Err(error)
    }
}

impl<R: Read> Read for Unwrapper<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.ready.read(buf)?;
            if len > 0 || buf.is_empty() {
                return Ok(len);
            }
            match self.state {
                UnwrapState::Unknown => self.detect()?,
                UnwrapState::Plain if !self.ended => {
                    self.ready = io::Cursor::default();
                    return self.input.read(buf);
                }
                UnwrapState::Plain | UnwrapState::Finished => return Ok(0),
                UnwrapState::Protected { next, known, shift } => {
                    self.next_group(next, known, shift)?
                }
            }
        }
    }
}
