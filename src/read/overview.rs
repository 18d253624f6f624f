//! How an archive is coded and guarded, from its tables and a few headers. It decodes nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::blocks::Blocks;
use super::frame::read_marked;
use super::generations::Chain;
use crate::Method;
use crate::format::body::{self, Parameters};
use crate::format::header::{BlockHeader, HEADER_LEN, Marked, kind};
use crate::format::table::Place;

/// Of more data blocks than this, an even sample is looked at.
const MAX_SAMPLED: usize = 256;

#[derive(Default)]
pub(crate) struct Codings {
    /// How many of the blocks that were looked at have each method.
    pub methods: BTreeMap<String, u64>,
    pub recoders: BTreeSet<&'static str>,
    pub blocks: u64,
}

/// What one generation has against damage.
pub(crate) struct Guards {
    pub has_hamming: bool,
    pub has_sector_parity: bool,
    /// With pages: the percentage spent on them, and the longest run of lost bytes that they heal.
    pub pages: Option<(f64, u64)>,
}

impl Blocks {
    fn data(&self) -> impl Iterator<Item = &Place> {
        self.places.iter().filter(|it| it.kind == kind::DATA)
    }

    /// No checksum covers the parameters alone, so they are good for nothing but a description.
    fn peek(&self, place: &Place) -> Option<(BlockHeader, Parameters)> {
        let start = self.source.read(place.offset, HEADER_LEN).ok()?;
        let (Marked::Block(header), _) = read_marked(&start, place.offset)? else {
            return None;
        };
        header.check().ok()?;
        let len = header.parameters_len as usize;
        let bytes = self
            .source
            .read(place.offset + HEADER_LEN as u64, len)
            .ok()?;
        let parameters = (bytes.len() == len).then(|| body::read_parameters(&header, &bytes))?;
        Some((header, parameters.ok()?))
    }
}

impl Chain {
    fn all_blocks(&self) -> impl Iterator<Item = &Blocks> {
        (self.increments.iter().flat_map(|it| &it.opened)).map(|it| &it.blocks)
    }

    pub(crate) fn codings(&self) -> Codings {
        let data = self
            .all_blocks()
            .flat_map(|blocks| blocks.data().map(move |it| (blocks, it)));
        let data = Vec::from_iter(data);
        let mut codings = Codings {
            blocks: data.len() as u64,
            ..Codings::default()
        };
        let sample = data.iter().step_by(data.len().div_ceil(MAX_SAMPLED).max(1));
        for (_, parameters) in sample.filter_map(|(blocks, place)| blocks.peek(place)) {
            let stages = parameters.steps.iter().map(|step| step.stage).collect();
            *codings
                .methods
                .entry(Method { stages }.to_string())
                .or_default() += 1;
            (codings.recoders).extend(
                parameters
                    .recoding
                    .iter()
                    .flat_map(|it| it.recoders.names()),
            );
        }
        codings
    }

    pub(crate) fn guards(&self) -> Vec<Guards> {
        let guards = |blocks: &Blocks| Guards {
            has_hamming: (blocks.data().next().and_then(|it| blocks.peek(it)))
                .is_none_or(|it| it.0.hamming > 0),
            has_sector_parity: blocks.places.iter().any(|it| it.kind == kind::PARITY),
            pages: (blocks.source.layer.as_ref()).map(|it| (it.spent(), it.longest_run())),
        };
        self.stored().all_blocks().map(guards).collect()
    }
}
