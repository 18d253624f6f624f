//! Supplies the content that the main line has left behind: for copies and hard links, and for the
//! files of a generation, which take their extents from many blocks in turn.
//!
//! As the main line lets go of a block, the parts that will be repeated are kept. In a seekable
//! archive that is optional: a part that was not kept is fetched by a *detour*, which decodes its
//! block and then keeps all that is still wanted of it. So no block is decoded more than twice, as
//! long as the memory or a temporary file has room.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use super::fetch::{Decoded, Fetcher, start_decoding};
use crate::read::ReadOptions;
use crate::read::chunk::Chunk;
use crate::read::effort::Effort;
use crate::read::frame::Ahead;
use crate::read::stash::{Stash, Stashed};
use crate::{Error, Result};

/// Past this much on the disk, the main line of a plain archive leaves the rest to detours.
const MAX_OPTIONAL: u64 = 1 << 30;
/// How much is read back from the stash at a time.
const READ_LEN: u64 = 1 << 20;

/// The extents that will be repeated, and how often. Those that overlap are joined.
#[derive(Default)]
pub(super) struct PendingExtents(BTreeMap<u64, (u64, u64)>);

impl PendingExtents {
    /// As many repeats as there may be: a stream does not tell in advance.
    pub(super) const ALWAYS: u64 = u64::MAX;

    pub(super) fn add(&mut self, mut extent: Range<u64>, mut repeats: u64) {
        while let Some((&start, &(end, count))) = self.0.range(..extent.end).next_back()
            && end > extent.start
        {
            self.0.remove(&start);
            extent = start.min(extent.start)..end.max(extent.end);
            repeats = repeats.saturating_add(count);
        }
        self.0.insert(extent.start, (extent.end, repeats));
    }

    /// The extents that reach into `span`, cut to it.
    fn within(&self, span: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let before = self.0.range(..span.start).next_back();
        let all = before.into_iter().chain(self.0.range(span.clone()));
        all.map(move |(&start, &(end, _))| start.max(span.start)..end.min(span.end))
            .filter(|part| !part.is_empty())
    }

    /// Counts off a repeat of the extent that ends at `end`, and returns that if it was the last.
    fn count_off(&mut self, end: u64) -> Option<Range<u64>> {
        let (&start, (_, count)) = self.0.range_mut(..end).next_back()?;
        *count -= 1;
        (*count == 0).then(|| self.0.remove(&start).map(|(end, _)| start..end))?
    }

    pub(super) fn weight(&self) -> usize {
        // The nodes of the map are half full, and the kept parts have one like it.
        self.0.len() * 8 * size_of::<(u64, (u64, u64))>()
    }
}

struct Detours {
    fetcher: Fetcher,
    ahead: Ahead<Decoded>,
    /// The indices of the blocks in `ahead`.
    queued: VecDeque<usize>,
    /// The index of the last block that was needed.
    last: Option<usize>,
}

pub(super) struct Repeats {
    pub(super) pending: PendingExtents,
    /// Parts of extents, by their start: their end, and their bytes or why those are lost.
    kept: BTreeMap<u64, (u64, Result<Stashed>)>,
    stash: Stash,
    detours: Option<Detours>,
    /// The block of the last detour.
    at_hand: Option<Decoded>,
}

/// The bytes of `range` that a block holds from its start on.
pub(super) fn slice((span, block): &Decoded, range: &Range<u64>) -> (u64, Result<Chunk>) {
    /// The most data in one event, so that a reader can show progress and be stopped within a block.
    const MAX_SLICE: u64 = 4 << 20;
    let end = range.end.min(span.end).min(range.start + MAX_SLICE);
    let part = (range.start - span.start) as usize..(end - span.start) as usize;
    (
        end,
        block
            .as_ref()
            .map(|it| it.slice(part))
            .map_err(Error::again),
    )
}

impl Repeats {
    /// A stream has no `fetcher`.
    pub(super) fn new(
        pending: PendingExtents,
        fetcher: Option<Fetcher>,
        options: &ReadOptions,
    ) -> Self {
        let mut stash = Stash::new(options);
        if fetcher.as_ref().is_some_and(|it| !it.chain().is_plain()) {
            stash = stash.roomy();
        }
        let detours = fetcher.map(|fetcher| Detours {
            fetcher,
            ahead: Ahead::new(options.memory_cap() / 2),
            queued: VecDeque::new(),
            last: None,
        });
        Self {
            pending,
            kept: BTreeMap::new(),
            stash,
            detours,
            at_hand: None,
        }
    }

    /// Takes a block that the main line has finished with.
    pub(super) fn let_go(&mut self, block: Decoded) {
        let is_optional = (self.detours.as_ref()).is_some_and(|it| it.fetcher.chain().is_plain());
        self.keep(block, is_optional);
    }

    fn keep(&mut self, (span, block): Decoded, is_optional: bool) {
        for part in self.pending.within(span.clone()) {
            let is_full = self.stash.file_len() + (part.end - part.start) > MAX_OPTIONAL;
            if self.kept.contains_key(&part.start) || (is_optional && is_full) {
                continue;
            }
            let bytes = (part.start - span.start) as usize..(part.end - span.start) as usize;
            let piece = match &block {
                Ok(block) => self.stash.put(&block[bytes]),
                Err(error) => Err(error.again()),
            };
            // In a stream, a full disk matters only if the part is asked for.
            if piece.is_ok() || block.is_err() || self.detours.is_none() {
                self.kept.insert(part.start, (part.end, piece));
            }
        }
    }

    /// Gives the first bytes of `range`, and says where they end. `main` is the main line's block.
    pub(super) fn take(
        &mut self,
        range: &Range<u64>,
        main: Option<&Decoded>,
        effort: &mut Effort,
    ) -> (u64, Result<Chunk>) {
        let holds = |block: &&Decoded| block.0.contains(&range.start);
        let (end, bytes) = match main.into_iter().chain(&self.at_hand).find(holds) {
            Some(block) => slice(block, range),
            None => (self.take_kept(range)).unwrap_or_else(|| self.take_by_detour(range, effort)),
        };
        if end == range.end
            && let Some(spent) = self.pending.count_off(end)
        {
            while let Some((&start, _)) = self.kept.range(spent.clone()).next() {
                self.forget(start);
            }
        }
        (end, bytes)
    }

    fn forget(&mut self, start: u64) {
        if let Some((_, Ok(piece))) = self.kept.remove(&start) {
            self.stash.free(piece);
        }
    }

    fn take_kept(&mut self, range: &Range<u64>) -> Option<(u64, Result<Chunk>)> {
        let (&start, (end, piece)) = self.kept.range(..=range.start).next_back()?;
        let end = range.end.min(*end).min(range.start + READ_LEN);
        let part = (range.start - start) as usize..(end - start) as usize;
        match piece {
            _ if part.is_empty() => None,
            Ok(piece) => match self.stash.get(piece, part) {
                Err(_) if self.detours.is_some() => {
                    self.forget(start);
                    None
                }
                bytes => Some((end, bytes)),
            },
            Err(error) => Some((end, Err(error.again()))),
        }
    }

    fn take_by_detour(&mut self, range: &Range<u64>, effort: &mut Effort) -> (u64, Result<Chunk>) {
        if let Some(block) = self.at_hand.take() {
            self.keep(block, false);
        }
        self.start_detour(range.start, effort);
        while let Some(detours) = &mut self.detours
            && let Some(block) = detours.ahead.pipeline.pop()
        {
            detours.queued.pop_front();
            if block.0.contains(&range.start) {
                return slice(self.at_hand.insert(block), range);
            }
            self.keep(block, false);
        }
        (range.end, Err(gone_by()))
    }

    /// Queues the block at `position`. If that follows the last, so do the next ones that are wanted.
    fn start_detour(&mut self, position: u64, effort: &mut Effort) {
        let Some(Detours {
            fetcher,
            ahead,
            queued,
            last,
        }) = &mut self.detours
        else {
            return;
        };
        let needed = fetcher.find(position);
        let runs_on = last.replace(needed).is_some_and(|last| last + 1 == needed);
        let mut index = needed;
        while let Some(span) = fetcher.span(index) {
            if !queued.contains(&index) {
                let mut parts = self.pending.within(span.clone());
                let is_wanted = parts.any(|part| !self.kept.contains_key(&part.start));
                if index > needed && !(runs_on && is_wanted && ahead.has_room()) {
                    break;
                }
                start_decoding(ahead, effort, span, fetcher.read(index));
                queued.push_back(index);
            }
            index += 1;
        }
    }
}

pub(super) fn gone_by() -> Error {
    Error::refused("its content went by earlier in the stream, in an entry that was not restored")
}
