//! One generation of an archive, as readers see it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ReadOptions;
use super::generations::{Chain, Listing, merge};
use super::index::Index;
use crate::{Doubt, Kind, Result};

pub(super) struct View {
    pub(super) chain: Chain,
    pub(super) index: Arc<Index>,
    /// By entry number. Those of a plain archive are worked out when they are asked for.
    doubts: BTreeMap<u64, Doubt>,
}

impl View {
    /// With `salvage`, whatever is found will do. Otherwise it fails unless all names survive.
    pub(super) fn new(chain: Chain, options: &ReadOptions, salvage: bool) -> Result<Self> {
        let (index, doubts) = match chain.newest().opened.as_ref().filter(|_| chain.is_plain()) {
            Some(opened) => {
                let index = opened.index(options)?;
                if !salvage
                    && (!index.sequence.is_complete() || index.has_misfits || opened.is_disputed())
                {
                    return Err(chain.newest().loss());
                }
                (index, BTreeMap::new())
            }
            None => {
                let listing = Listing::of(&chain, options)?;
                if !salvage {
                    listing.check()?;
                }
                let (index, doubts) = merge(&listing, &chain)?;
                (Arc::new(index), doubts)
            }
        };
        Ok(Self {
            chain,
            index,
            doubts,
        })
    }

    /// Why the entry with this number may not be what it seems, though its blocks are good.
    pub(super) fn doubt(&self, number: u64) -> Option<Doubt> {
        let (chain, index) = (&self.chain, &self.index);
        if !chain.is_plain() {
            return self.doubts.get(&number).copied();
        }
        let doubts = &chain.newest().opened.as_ref()?.doubts;
        let (doubt, entry) = (doubts.gravest()?, index.get(number)?);
        let file = index.resolve(&entry).unwrap_or(entry);
        let in_doubtful_batch = |number| {
            let slot = index.slot(number);
            slot.is_some_and(|(batch, _)| doubts.entries.contains(&index.positions[batch]))
        };
        let blocks = (chain.data.blocks_of_file(&file)).filter(|_| file.kind() == Kind::File);
        let positions = Vec::from_iter(blocks.map(|it| chain.data.places[it].position));
        let applies = doubts.all
            || [number, file.number(), file.content_number()]
                .into_iter()
                .any(in_doubtful_batch)
            || (doubts.spanning && positions.len() > 1)
            || positions.iter().any(|it| doubts.data.contains(it));
        applies.then_some(doubt)
    }

    /// Checks that the entries ahead of the data say what their copies do.
    pub(super) fn compare_copies(&self) -> Result<()> {
        let outer = self.chain.outer.iter().flat_map(|it| &it.increments);
        let opened = outer
            .chain(&self.chain.increments)
            .flat_map(|it| &it.opened);
        (opened.filter(|it| !it.walked)).try_for_each(|it| it.blocks.compare_copies())
    }
}
