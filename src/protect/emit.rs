//! Turns the inner bytes of one group into its pages.

use std::io::{self, Write};

use rayon::prelude::*;

use super::group::{Group, PageSize};
use super::page;
use crate::ecc::reed_solomon::{self, Encoder};

/// Pages sealed between two writes: few enough to stay in the cache.
const BATCH: usize = 128;

/// The checksum of a group's data, which must be padded to whole payloads.
pub(super) fn checksum(size: PageSize, data: &[u8]) -> u32 {
    let digests: Vec<_> = data
        .par_chunks(size.payload())
        .with_min_len(BATCH)
        .map(page::digest)
        .collect();
    page::group_sum(digests)
}

/// Writes a group, given its data padded to whole payloads.
pub(super) fn write_group(group: &Group, data: &[u8], out: &mut impl Write) -> io::Result<()> {
    let size = group.page();
    let mut parity = vec![0; group.parity * size.payload()];
    reed_solomon::split(&mut parity, size.payload())
        .into_par_iter()
        .with_min_len(4)
        .try_for_each_init(Encoder::default, |encoder, (strip, mut pieces)| {
            encoder.encode_strip(data, size.payload(), strip, &mut pieces)
        })
        .ok_or_else(|| io::Error::other("the parity count is out of range"))?;

    let mut batch = Vec::with_capacity(BATCH * size.len());
    for slot in 0..group.slots() {
        let at = group.shard_range(slot).start;
        let payload = at
            .checked_sub(data.len())
            .map_or_else(|| &data[at..], |at| &parity[at..]);
        let start = batch.len();
        batch.extend_from_slice(&payload[..size.payload()]);
        batch.resize(start + size.len(), 0);
        page::seal(group, slot, &mut batch[start..]);
        batch.drain(start + group.stored_len(slot) - size.trailer()..start + size.payload());
        if (slot + 1) % BATCH == 0 || slot + 1 == group.slots() {
            out.write_all(&batch)?;
            batch.clear();
        }
    }
    Ok(())
}
