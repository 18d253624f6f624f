//! Finds chunks by their hashes, in 9 bytes of memory each.
//!
//! The hashes themselves stay in *pages*: the archive's own blocks of them, or a stash for the new
//! ones. Memory holds only 48 bits of each, with its page. The page has the last word.

use std::collections::VecDeque;
use std::ops::Range;

use crate::format::chunks::{self, ChunkHash, HashedChunk};
use crate::read::generations::{Chain, HashBlock};
use crate::read::stash::{Stash, Stashed};
use crate::{ReadOptions, Result};

/// The hashes in a page.
pub(in crate::write) const PAGE_LEN: usize = 1024;
/// A file's chunks mostly lie in a few pages, one after another.
const CACHED_PAGES: usize = 16;

/// A map from 48-bit keys to pages: a sorted list for each value of the first 16 bits.
struct Directory(Vec<Vec<(u32, u32)>>);

impl Directory {
    fn locate(&self, key: u64) -> (usize, u32, Result<usize, usize>) {
        let (shard, tag) = ((key >> 48) as usize, (key >> 16) as u32);
        (
            shard,
            tag,
            self.0[shard].binary_search_by_key(&tag, |it| it.0),
        )
    }

    fn get(&self, key: u64) -> Option<u32> {
        let (shard, _, found) = self.locate(key);
        Some(self.0[shard][found.ok()?].1)
    }

    fn insert(&mut self, key: u64, page: u32) {
        let (shard, tag, found) = self.locate(key);
        let shard = &mut self.0[shard];
        match found {
            Ok(at) => shard[at].1 = page,
            Err(at) => {
                if shard.len() == shard.capacity() {
                    shard.reserve_exact(shard.len() / 8 + 1);
                }
                shard.insert(at, (tag, page));
            }
        }
    }
}

/// The key of a hash or, with a `position`, of one of several chunks that have it.
fn key(hash: &ChunkHash, position: Option<u64>) -> u64 {
    /// Odd, and about 2^64 over the golden ratio.
    const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
    let first = hash.first_chunk().map_or(0, |&it| u64::from_le_bytes(it));
    first ^ position.map_or(0, |it| (it + 1).wrapping_mul(SPREAD))
}

enum Page {
    Archived(HashBlock),
    New(Stashed, usize),
}

pub(super) struct Hashes {
    directory: Directory,
    pages: Vec<Page>,
    /// The page after those.
    open: Vec<HashedChunk>,
    cache: VecDeque<(u32, Vec<HashedChunk>)>,
    stash: Stash,
}

impl Hashes {
    pub(super) fn new(options: &ReadOptions) -> Self {
        Self {
            directory: Directory(vec![Vec::new(); 1 << 16]),
            pages: Vec::new(),
            open: Vec::new(),
            cache: VecDeque::new(),
            stash: Stash::new(options).lean(),
        }
    }

    /// Enters those of the archive, and returns the parts of its data that they cover.
    pub(super) fn load(&mut self, chain: &Chain) -> Result<Vec<Range<u64>>> {
        let mut covered = Vec::<Range<u64>>::new();
        // Of equal chunks the newest counts: it was stored because the others were lost.
        for block in chain.hash_blocks().into_iter().rev() {
            for chunk in chain.hashes(block)? {
                self.enter(&chunk, false);
                match covered.last_mut() {
                    Some(last) if last.end == chunk.range.start => last.end = chunk.range.end,
                    _ => covered.push(chunk.range),
                }
            }
            self.pages.push(Page::Archived(block));
        }
        Ok(covered)
    }

    fn enter(&mut self, HashedChunk { range, hash }: &HashedChunk, replaces: bool) {
        let is_second = !replaces && self.directory.get(key(hash, None)).is_some();
        let key = key(hash, is_second.then_some(range.start));
        self.directory.insert(key, self.pages.len() as u32);
    }

    /// Adds a chunk, which either `replaces` an equal one or stands behind it.
    pub(super) fn add(&mut self, chunk: HashedChunk, replaces: bool) -> Result<()> {
        self.enter(&chunk, replaces);
        self.open.push(chunk);
        match self.open.len() {
            PAGE_LEN => self.close_page(),
            _ => Ok(()),
        }
    }

    fn close_page(&mut self) -> Result<()> {
        let raw = chunks::write(&self.open);
        self.pages.push(Page::New(self.stash.put(&raw)?, raw.len()));
        self.open.clear();
        Ok(())
    }

    /// Where a chunk with this hash is: at `position`, or anywhere.
    pub(super) fn find(
        &mut self,
        hash: &ChunkHash,
        position: Option<u64>,
        chain: Option<&Chain>,
    ) -> Result<Option<Range<u64>>> {
        let is_it =
            |it: &&HashedChunk| it.hash == *hash && position.is_none_or(|at| at == it.range.start);
        for key in [position.map(|_| key(hash, position)), Some(key(hash, None))] {
            if let Some(page) = key.and_then(|key| self.directory.get(key))
                && let Some(chunk) = self.page(page, chain)?.iter().rfind(is_it)
            {
                return Ok(Some(chunk.range.clone()));
            }
        }
        Ok(None)
    }

    fn page(&mut self, number: u32, chain: Option<&Chain>) -> Result<&[HashedChunk]> {
        let cached = self.cache.iter().position(|it| it.0 == number);
        let chunks = match (
            cached.and_then(|at| self.cache.remove(at)),
            self.pages.get(number as usize),
        ) {
            (Some((_, chunks)), _) => chunks,
            (_, None) => return Ok(&self.open),
            (_, Some(Page::New(raw, len))) => chunks::read(&self.stash.get(raw, 0..*len)?)?,
            (_, Some(&Page::Archived(block))) => {
                chain.map_or(Ok(Vec::new()), |it| it.hashes(block))?
            }
        };
        self.cache.truncate(CACHED_PAGES - 1);
        self.cache.push_front((number, chunks));
        Ok(&self.cache[0].1)
    }

    /// Hands on each new page, as its block holds it.
    pub(super) fn finish(mut self, mut take: impl FnMut(Vec<u8>) -> Result<()>) -> Result<()> {
        if !self.open.is_empty() {
            self.close_page()?;
        }
        self.pages.iter().try_for_each(|page| match page {
            Page::New(raw, len) => take(self.stash.get(raw, 0..*len)?.to_vec()),
            Page::Archived(_) => Ok(()),
        })
    }
}
