//! The content that an archive holds already, and whether it can be relied on.

use std::collections::HashMap;
use std::ops::Range;

use super::chunker::{Chunker, hash};
use super::hashes::Hashes;
use super::ledger::Ledger;
use crate::format::batch::Extent;
use crate::format::chunks::{ChunkHash, HashedChunk};
use crate::read::generations::Chain;
use crate::write::ranges::Ranges;
use crate::{Entry, ReadOptions, Result};

pub(crate) struct Pool {
    /// `None` for the first generation.
    pub(crate) chain: Option<Chain>,
    /// Where the new data starts in the joint stream.
    data_start: u64,
    options: ReadOptions,
    /// Loaded for the first chunk that is looked up.
    hashes: Option<Hashes>,
    /// Whether each block that has been checked is sound.
    checked: HashMap<usize, bool>,
    /// How many of them are not.
    pub(crate) lost_blocks: usize,
}

impl Pool {
    pub(super) fn new(chain: Option<Chain>, data_start: u64, options: ReadOptions) -> Self {
        Self {
            chain,
            data_start,
            options,
            hashes: None,
            checked: HashMap::new(),
            lost_blocks: 0,
        }
    }

    /// Where a chunk is stored, in blocks that pass their checksums. Of several, that at `preferred`.
    pub(in crate::write) fn find(
        &mut self,
        hash: &ChunkHash,
        preferred: Option<u64>,
        ledger: &Ledger,
    ) -> Result<Option<Range<u64>>> {
        for position in preferred.map(Some).into_iter().chain([None]) {
            let mut hashes = self.hashes.take().map_or_else(|| self.load(ledger), Ok)?;
            let found = hashes.find(hash, position, self.chain.as_ref());
            self.hashes = Some(hashes);
            if let Some(range) = found?
                && self.is_sound(&range)?
            {
                return Ok(Some(range));
            }
        }
        Ok(None)
    }

    /// Notes a chunk that was not found, and is now stored.
    pub(in crate::write) fn add(&mut self, chunk: HashedChunk) -> Result<()> {
        (self.hashes.as_mut()).map_or(Ok(()), |it| it.add(chunk, true))
    }

    /// Hands on each block of new hashes.
    pub(in crate::write) fn finish(
        &mut self,
        take: impl FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        self.hashes.take().map_or(Ok(()), |it| it.finish(take))
    }

    fn is_sound(&mut self, range: &Range<u64>) -> Result<bool> {
        let Some(chain) = self
            .chain
            .as_ref()
            .filter(|_| range.start < self.data_start)
        else {
            return Ok(true);
        };
        let mut is_sound = chain.data.first_gap(range).is_none();
        for block in chain.data.blocks_of(range) {
            if let std::collections::hash_map::Entry::Vacant(slot) = self.checked.entry(block) {
                self.lost_blocks += usize::from(!*slot.insert(chain.is_sound(block)?));
            }
            is_sound &= self.checked[&block];
        }
        Ok(is_sound)
    }

    /// Whether some of a file's content is known to be lost.
    #[cfg(feature = "fs")]
    pub(crate) fn has_lost(&self, file: &Entry) -> bool {
        self.chain.as_ref().is_some_and(|chain| {
            let is_lost = |block| self.checked.get(&block) == Some(&false);
            chain.data.first_lost(file).is_some()
                || (self.lost_blocks > 0 && chain.data.blocks_of_file(file).any(is_lost))
        })
    }

    /// Reads the archive's hashes, and works out those of the files that lack them: the files of a
    /// plain archive, and those whose hashes are lost.
    fn load(&mut self, ledger: &Ledger) -> Result<Hashes> {
        let mut hashes = Hashes::new(&self.options);
        let Some(chain) = &self.chain else {
            return Ok(hashes);
        };
        let covered = Ranges::new(hashes.load(chain)?);
        let mut runs = Vec::new();
        for extent in ledger
            .old_entries()
            .filter(|it| !it.is_broken())
            .flat_map(Entry::extents)
        {
            if let Extent::Data(range) = extent {
                runs.extend(covered.gaps_in(range));
            }
        }
        runs.retain(|run| chain.data.first_gap(run).is_none());
        runs.sort_unstable_by_key(|run| run.start);
        // Copies share their runs.
        let mut end = 0;
        runs.retain(|run| run.start >= end && std::mem::replace(&mut end, run.end) <= run.start);

        let mut blocks = Vec::from_iter(runs.iter().flat_map(|run| chain.data.blocks_of(run)));
        blocks.dedup();
        let mut decoded = blocks
            .iter()
            .zip(chain.decoded(blocks.iter().copied(), &self.options));
        let (mut chunker, mut current) = (Chunker::default(), None);
        for run in runs {
            let mut position = run.start;
            let mut take = |chunk: &[u8], position: &mut u64| {
                let range = *position..*position + chunk.len() as u64;
                *position = range.end;
                hashes.add(
                    HashedChunk {
                        range,
                        hash: hash(chunk),
                    },
                    false,
                )
            };
            for block in chain.data.blocks_of(&run) {
                if current.as_ref().is_none_or(|(at, _)| *at != block)
                    && let Some((&at, raw)) = decoded.next()
                {
                    let raw = raw
                        .map(Some)
                        .or_else(|it| if it.is_damage() { Ok(None) } else { Err(it) })?;
                    self.checked.insert(at, raw.is_some());
                    self.lost_blocks += usize::from(raw.is_none());
                    current = Some((at, raw));
                }
                let place = &chain.data.places[block];
                let within =
                    |at: u64| (at.clamp(place.position, place.end()) - place.position) as usize;
                match &current {
                    Some((_, Some(raw))) => {
                        let part = &raw[within(run.start)..within(run.end)];
                        chunker.put(part, |chunk| take(chunk, &mut position))?;
                    }
                    _ => (chunker, position) = (Chunker::default(), place.end()),
                }
            }
            chunker.flush(|chunk| take(chunk, &mut position))?;
        }
        Ok(hashes)
    }
}
