//! What an archive, its members and its scans have in common.

use std::sync::Mutex;

use super::cache::Cache;
use super::chunk::Chunk;
use super::effort::Effort;
use super::generations::Chain;
use super::view::View;
use super::{Input, ReadOptions};
use crate::Result;
use crate::pipeline::lock;

pub(super) struct SharedArchive {
    pub(super) view: View,
    pub(super) options: ReadOptions,
    cache: Cache,
    /// All that members have had decoded.
    pub(super) effort: Mutex<Effort>,
}

impl SharedArchive {
    pub(super) fn open(input: Input, options: &ReadOptions, salvage: bool) -> Result<Self> {
        Self::new(Chain::open(input, options, salvage)?, options, salvage)
    }

    pub(super) fn new(chain: Chain, options: &ReadOptions, salvage: bool) -> Result<Self> {
        Ok(Self {
            view: View::new(chain, options, salvage)?,
            options: options.clone(),
            cache: Cache::new(options.memory_cap() / 2),
            effort: Mutex::new(Effort::for_data(options)),
        })
    }

    /// The decoded data block with this index.
    pub(super) fn block(&self, index: usize) -> Result<Chunk> {
        self.cache.get(index, || {
            let frame = self.view.chain.read(index)?;
            Effort::for_data(&self.options).spend(frame.work())?;
            lock(&self.effort).count(frame.work());
            Ok(frame)
        })
    }
}
