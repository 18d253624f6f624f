//! What a writer needs of the generations that are there.

use super::chain::Chain;
use crate::codec::Stage;
#[cfg(feature = "fs")]
use crate::format::body::Sealed;
use crate::format::chunks::{self, HashedChunk};
use crate::format::generation::Settings;
use crate::format::header::kind;
use crate::format::table::Place;
use crate::protect::Share;
use crate::read::ReadOptions;
use crate::read::chunk::Chunk;
use crate::read::frame::Ahead;
use crate::{Error, Result};

/// A larger block of hashes is not worth reading again for each chunk that is found in it.
const MAX_HASH_BLOCK: u32 = 1 << 20;
/// So many blocks of a plain archive are looked at for its level.
const SAMPLED_BLOCKS: usize = 4;

/// Where a block of chunk hashes is.
#[derive(Clone, Copy)]
pub(crate) struct HashBlock {
    pub(crate) increment: usize,
    place: Place,
}

impl Chain {
    /// Gives up the newest inner archives, if they have lost the length of their data. Unlike an
    /// increment in the open, they have no commit record to tell it. The next generation does not vouch
    /// for them, so its data can take their place in the joint stream.
    pub(crate) fn without_unmeasured_end(mut self) -> Result<Self> {
        let measured = self
            .increments
            .iter()
            .rposition(|it| it.data_end().is_some());
        let kept = measured.map_or(0, |at| at + 1);
        if self.outer.is_none() || kept == self.increments.len() {
            return Ok(self);
        }
        (self.increments[kept..].iter_mut()).for_each(|it| it.opened = None);
        let mut chain = Self::new(self.raw, self.increments, false)?;
        (chain.outer, chain.unfinished) = (self.outer, self.unfinished);
        #[cfg(feature = "encrypt")]
        if let Some(mut trust) = self.trust {
            trust.secrets.truncate(kept);
            chain.trust = Some(trust);
        }
        Ok(chain)
    }

    /// In order.
    pub(crate) fn hash_blocks(&self) -> Vec<HashBlock> {
        let mut all = Vec::new();
        for (increment, it) in self.increments.iter().enumerate() {
            let opened = it
                .opened
                .iter()
                .filter(|_| !it.is_plain() && it.doubt().is_none());
            let places = opened.flat_map(|it| &it.blocks.places);
            let wanted =
                places.filter(|it| it.kind == kind::CHUNKS && it.raw_len <= MAX_HASH_BLOCK);
            all.extend(wanted.map(|&place| HashBlock { increment, place }));
        }
        all
    }

    /// Empty if the block is lost.
    pub(crate) fn hashes(&self, block: HashBlock) -> Result<Vec<HashedChunk>> {
        let increment = &self.increments[block.increment];
        let frame = (increment.opened.as_ref()).map(|it| it.blocks.try_read(&block.place));
        let Some(frame) = frame.transpose()?.flatten() else {
            return Ok(Vec::new());
        };
        let (all, end) = (chunks::read(&frame.decode()?)?, increment.data_end());
        match all
            .iter()
            .all(|it| end.is_some_and(|end| it.range.end <= end))
        {
            true => Ok(all),
            false if end.is_none() => Ok(Vec::new()),
            false => Err(Error::invalid("a chunk is empty, or outside any data")),
        }
    }

    /// Whether a data block passes its checksum, healed if need be.
    pub(crate) fn is_sound(&self, block: usize) -> Result<bool> {
        match self.salvage(block) {
            Err(error) if error.is_damage() => Ok(false),
            read => read.map(|_| true),
        }
    }

    /// A data block as it is stored, healed.
    #[cfg(feature = "fs")]
    pub(crate) fn sealed(&self, block: usize) -> Result<Sealed> {
        self.read(block)?.into_sealed()
    }

    /// Decodes these data blocks, in parallel and ahead.
    pub(crate) fn decoded(
        &self,
        mut blocks: impl Iterator<Item = usize>,
        options: &ReadOptions,
    ) -> impl Iterator<Item = Result<Chunk>> {
        let mut ahead = Ahead::new(options.memory_cap() / 2);
        std::iter::from_fn(move || {
            while ahead.has_room()
                && let Some(block) = blocks.next()
            {
                match self.salvage(block) {
                    Ok(frame) => ahead.decode(frame, |raw| raw),
                    Err(error) => ahead.pass(Err(error)),
                }
            }
            ahead.pipeline.pop()
        })
    }

    /// How the generation of an increment was coded, if that or an earlier one can tell.
    pub(crate) fn settings(&self, at: usize) -> Option<Settings> {
        let mut earlier = self.increments[..=at].iter().rev();
        let stated = earlier.find_map(|it| Some(it.descriptor()?.settings));
        let mut settings = stated.or_else(|| self.guess_settings())?;
        settings.protect = self.changed_protection(at).unwrap_or(settings.protect);
        Some(settings)
    }

    /// The protection up to an increment, if it is not what the descriptors state. Pages can be changed
    /// later, and descriptors cannot.
    fn changed_protection(&self, at: usize) -> Option<u32> {
        // The longest of the increments that may be too small to show anything.
        let mut longest = 0;
        for increment in self.stored().increments[..=at].iter().rev() {
            let source = &increment.opened.as_ref()?.blocks.source;
            let stated = increment
                .descriptor()
                .and_then(|it| Share::from_millionths(it.settings.protect));
            match &source.layer {
                Some(layer) if stated.is_some_and(|it| layer.is_made_for(it)) => return None,
                Some(layer) => {
                    let spent = Share::from_percent(layer.spent().clamp(1.0, 100.0))?;
                    return (!spent.buys_pages(longest)).then(|| (layer.percent() * 1e4) as u32);
                }
                None if stated.is_some_and(|it| it.buys_pages(source.len())) => return Some(0),
                None => longest = longest.max(source.len()),
            }
        }
        None
    }

    /// A plain archive does not state them, but its blocks show roughly.
    fn guess_settings(&self) -> Option<Settings> {
        let blocks = &self.increments[0].opened.as_ref()?.blocks;
        let of_kind = |kind| blocks.places.iter().filter(move |it| it.kind == kind);
        let sample = of_kind(kind::DATA)
            .take(SAMPLED_BLOCKS)
            .chain(of_kind(kind::ENTRIES).take(1));
        let mut frames = sample
            .filter_map(|place| blocks.read(place).ok())
            .peekable();
        let stored = &self.stored().increments[0].opened.as_ref()?.blocks;
        let mut outer = stored
            .places
            .iter()
            .filter(|it| it.kind == kind::DATA && self.outer.is_some());
        let outer = outer.next_back().and_then(|place| stored.read(place).ok());
        let hamming = outer.as_ref().or(frames.peek())?.header.hamming;
        let level = frames.find_map(|frame| match frame.parameters.steps.last()?.stage {
            Stage::Zstd => Some(Some(0)),
            Stage::Runs => Some(Some(1)),
            Stage::Mix => Some(Some(9)),
            Stage::Ranks => Some(None),
            _ => None,
        });
        let percent = stored.source.layer.as_ref().map_or(0.0, |it| it.percent());
        Some(Settings {
            level: level.flatten().unwrap_or(Settings::DEFAULT_LEVEL),
            protect: (percent * 1e4) as u32,
            hamming,
        })
    }
}
