//! One pass over an archive. A *feed* turns entries into a queue of actions and starts decoding
//! the blocks that they need; the scan plays the actions as events.

mod event;
mod fetch;
mod indexed;
mod plan;
mod play;
mod queue;
mod repeats;
mod streamed;

use std::{fmt, sync::Arc};

use super::input::Origin;
use super::shared::SharedArchive;
use super::{Input, ReadOptions, generations};
use crate::{Damage, Doubt, Entry, Result};
pub use event::{Event, Select};
use play::Player;

/// Reads selected entries in order, decoding the blocks that they need ahead and in parallel.
///
/// ```no_run
/// use bsar::{Event, Input, ReadOptions, Scan, Select};
///
/// let input = Input::stream(std::io::stdin());
/// let mut scan = Scan::new(input, &ReadOptions::new(), |_| Select::Content)?;
/// let mut lines = 0;
/// while let Some(event) = scan.next_event()? {
///     if let Event::Data(bytes) = event {
///         lines += bytes.iter().filter(|&&byte| byte == b'\n').count();
///     }
/// }
/// # Ok::<(), bsar::Error>(())
/// ```
pub struct Scan<'a> {
    player: Player<'a>,
    total_size: Option<u64>,
    /// `None` for a stream.
    archive: Option<Arc<SharedArchive>>,
}

impl<'a> Scan<'a> {
    /// Scans a seekable archive, or a stream in bounded memory. `select` sees each entry once, in
    /// order, some time ahead of its events.
    ///
    /// A stream is checked to its end, so only a scan that reaches `None` vouches for the archive.
    /// One with generations is first copied to a temporary file. If they were added to a plain
    /// archive of more than 4 MB, that shows too late: unless the options name a generation, the
    /// scan delivers the first one, and ends with [`Error::Refused`](crate::Error::Refused).
    pub fn new(
        input: Input,
        options: &ReadOptions,
        select: impl FnMut(&Entry) -> Select + 'a,
    ) -> Result<Self> {
        let input = generations::settle(input, options)?;
        let Origin::Stream(stream) = input.0 else {
            let archive = SharedArchive::open(input, options, false)?;
            return Self::of_archive(archive.into(), select, false);
        };
        let (feed, queue) = streamed::Streamed::new(stream, options, Box::new(select))?;
        Ok(Self {
            player: Player::new(Box::new(feed), queue, false),
            total_size: None,
            archive: None,
        })
    }

    /// Scans what is left of a damaged or cut archive. Every file that lies wholly in good blocks
    /// is delivered, and the others are [`Lost`](Event::Lost). A bad sector counts as damage. Ask
    /// [`doubt`](Self::doubt) about each file that is delivered.
    pub fn salvage(
        input: Input,
        options: &ReadOptions,
        select: impl FnMut(&Entry) -> Select + 'a,
    ) -> Result<Self> {
        Self::of_archive(
            SharedArchive::open(input, options, true)?.into(),
            select,
            true,
        )
    }

    pub(super) fn of_archive(
        archive: Arc<SharedArchive>,
        select: impl FnMut(&Entry) -> Select,
        salvage: bool,
    ) -> Result<Self> {
        let (feed, queue) = indexed::Indexed::new(archive.clone(), select, salvage)?;
        Ok(Self {
            total_size: Some(feed.total_size),
            player: Player::new(Box::new(feed), queue, salvage),
            archive: Some(archive),
        })
    }

    /// The next event, or `None` at the end.
    ///
    /// # Errors
    /// An error ends the scan, and the entry in progress is not whole. Further calls repeat it.
    pub fn next_event(&mut self) -> Result<Option<Event<'_>>> {
        self.player.next_event()
    }

    /// The size of all the content that is selected; `None` for a stream.
    pub fn total_size(&self) -> Option<u64> {
        self.total_size
    }

    /// Why an entry of a damaged archive may not be what was packed, though its blocks are good.
    /// Only salvage delivers one that is [disputed](Doubt::Disputed).
    pub fn doubt(&self, entry: &Entry) -> Option<Doubt> {
        self.archive.as_ref()?.view.doubt(entry.number())
    }

    /// The damage that the scan has met and healed so far. An
    /// [unfinished](crate::Part::Unfinished) end is listed too, without a remedy.
    pub fn healed(&self) -> Vec<Damage> {
        self.player.feed.healed()
    }
}

/// For a reader that keeps data past its event without a copy, and so keeps a whole block alive.
#[cfg(feature = "fs")]
impl Scan<'_> {
    /// The block at hand: its part of the data stream, and how many of its bytes are yet to come.
    pub(crate) fn block(&self) -> Option<(std::ops::Range<u64>, u64)> {
        self.player.main_line()
    }

    /// The bytes of the last event, and that part of the data stream if the block at hand holds them
    /// and goes on after them.
    pub(crate) fn lend(&self) -> Option<(super::Chunk, Option<std::ops::Range<u64>>)> {
        self.player.lend()
    }
}

impl fmt::Debug for Scan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan")
            .field("total_size", &self.total_size)
            .finish_non_exhaustive()
    }
}
