//! Turns a listing into an index, as if its generation were an archive of its own.

use std::collections::{BTreeMap, HashMap};

use super::chain::Chain;
use super::listing::{Listing, Version};
use crate::format::MAX_SIZE;
use crate::format::batch::Extent;
use crate::format::columns::Columns;
use crate::read::index::Index;
use crate::{Doubt, Entry, Kind, Result};

/// Also returns the doubts that there are, by entry number.
pub(in crate::read) fn merge(
    listing: &Listing,
    chain: &Chain,
) -> Result<(Index, BTreeMap<u64, Doubt>)> {
    let is_link = |it: &&Version| it.entry.kind() == Kind::HardLink;
    let targets =
        (listing.versions.values().filter(is_link)).filter_map(|it| it.entry.link_target());
    let mut sources: HashMap<_, _> = targets.map(|name| (name, None)).collect();
    let is_sure = chain.increments.iter().all(|it| it.doubt().is_none());
    let mut doubts = BTreeMap::new();
    let mut index = Index::merged(|take| {
        let mut columns = Columns::for_increment();
        let (mut turn, mut late) = (Vec::from_iter(listing.versions.values()), Vec::new());
        // A link whose source has a later name waits for the second turn.
        while !turn.is_empty() {
            for version in std::mem::take(&mut turn) {
                let (entry, number) = (&version.entry, columns.next);
                let source = listing.resolve(version);
                let source_number = entry.link_target().and_then(|it| *sources.get(it)?);
                match (is_link(&version), source, source_number) {
                    (true, Some(_), None) => {
                        late.push(version);
                        continue;
                    }
                    (true, Some(_), Some(_)) => columns.entry(&entry.header(), source_number),
                    (_, Some(_), _) if !entry.is_broken() => restate(entry, &mut columns, take)?,
                    _ => lose(entry, &mut columns),
                }
                if let Some(slot) = sources.get_mut(entry.name()) {
                    *slot = Some(number);
                }
                let source = source.unwrap_or(version);
                let of_data = (!is_sure).then(|| data_doubt(&source.entry, chain));
                let doubt = version.doubt.max(source.doubt).max(of_data.flatten());
                doubts.extend(doubt.map(|it| (number, it)));
                if columns.is_full() {
                    take(columns.take(false))?;
                }
            }
            turn = std::mem::take(&mut late);
        }
        take(columns.take(true))
    })?;
    index.sequence.finished = listing.loss.is_none();
    Ok((index, doubts))
}

fn restate(
    entry: &Entry,
    columns: &mut Columns,
    take: &mut dyn FnMut(Vec<u8>) -> Result<()>,
) -> Result<()> {
    columns.entry(&entry.header(), None);
    for extent in entry.extents() {
        if columns.is_full() {
            take(columns.take(false))?;
        }
        columns.extent(&extent, Some(entry.size()));
    }
    columns.close();
    Ok(())
}

/// Stands for an entry whose content is unknown by a file that lies beyond all data.
fn lose(entry: &Entry, columns: &mut Columns) {
    let (mut header, size) = (entry.header(), entry.size().clamp(1, MAX_SIZE / 2));
    (header.kind, header.size) = (Kind::File, Some(size));
    columns.entry(&header, None);
    columns.extent(&Extent::Data(MAX_SIZE - size..MAX_SIZE), header.size);
}

fn data_doubt(entry: &Entry, chain: &Chain) -> Option<Doubt> {
    let blocks = chain.data.blocks_of_file(entry);
    (blocks.map(|it| chain.increments[chain.origin(it)].doubt())).max()?
}
