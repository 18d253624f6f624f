//! How an archive is coded and guarded, from its tables and a few headers. It decodes nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::blocks::Blocks;
use super::frame::read_marked;
use super::generations::Chain;
use crate::format::body::{self, Parameters};
use crate::format::header::{BlockHeader, HEADER_LEN, Marked, kind};
use crate::format::table::Place;
use crate::{Method, Result};

/// Of more data blocks than this, an even sample is looked at.
const MAX_SAMPLED: usize = 32;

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
    fn peek(&self, place: &Place) -> Result<Option<(BlockHeader, Parameters)>> {
        let header = match read_marked(&self.source.read(place.offset, HEADER_LEN)?, place.offset) {
            Some((Marked::Block(header), _)) if header.check().is_ok() => header,
            _ => return Ok(None),
        };
        let len = header.parameters_len as usize;
        let bytes = self.source.read(place.offset + HEADER_LEN as u64, len)?;
        let parameters = (bytes.len() == len).then(|| body::read_parameters(&header, &bytes));
        Ok(parameters.and_then(Result::ok).map(|it| (header, it)))
    }

    fn guards(&self) -> Result<Guards> {
        let first = self.data().next().map(|it| self.peek(it)).transpose()?;
        Ok(Guards {
            has_hamming: first.flatten().is_none_or(|it| it.0.hamming > 0),
            has_sector_parity: self.places.iter().any(|it| it.kind == kind::PARITY),
            pages: (self.source.layer.as_ref()).map(|it| (it.spent(), it.longest_run())),
        })
    }
}

impl Chain {
    fn all_blocks(&self) -> impl Iterator<Item = &Blocks> {
        (self.increments.iter().flat_map(|it| &it.opened)).map(|it| &it.blocks)
    }

    pub(crate) fn codings(&self) -> Result<Codings> {
        let data = self
            .all_blocks()
            .flat_map(|blocks| blocks.data().map(move |it| (blocks, it)));
        let data = Vec::from_iter(data);
        let mut codings = Codings {
            blocks: data.len() as u64,
            ..Codings::default()
        };
        let sample = data.iter().step_by(data.len().div_ceil(MAX_SAMPLED).max(1));
        for (blocks, place) in sample {
            let Some((_, parameters)) = blocks.peek(place)? else {
                continue;
            };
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
        Ok(codings)
    }

    pub(crate) fn guards(&self) -> Result<Vec<Guards>> {
        self.stored().all_blocks().map(Blocks::guards).collect()
    }
}
