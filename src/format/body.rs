//! The variable part of a block: its steps and extensions, its payload and its parity.

use std::sync::Arc;

use super::envelope::{Envelope, Tag};
use super::generation::Descriptor;
use super::header::{BlockHeader, differences, kind, method};
use super::lineage::Lineage;
use super::{extension, fields::FieldReader, mask};
use crate::codec::recode::{Recoders, Recoding};
#[cfg(feature = "write")]
use crate::codec::varint;
use crate::codec::{
    ChainStep, MAX_STEPS, ParameterShape, Stage, StepParameters, max_between_stages,
};
use crate::ecc::hamming::{self, Fix};
use crate::{Error, Result};

/// A block that lacks only its place: the header's archive id, number and position.
pub(crate) struct Sealed {
    pub(crate) header: BlockHeader,
    pub(crate) body: Vec<u8>,
    pub(crate) parity: Vec<u8>,
}

impl Sealed {
    /// A block that holds `raw` as it is.
    pub(crate) fn stored(kind: u8, raw: Vec<u8>, hamming: u32) -> Self {
        let header = BlockHeader::describing(kind, &raw, hamming);
        Self::new(header, Vec::new(), raw)
    }

    /// Completes a header that has its kind, Hamming block size, raw size and raw CRC.
    pub(crate) fn new(header: BlockHeader, steps: Vec<u8>, payload: Vec<u8>) -> Self {
        let method = if steps.is_empty() {
            method::STORED
        } else {
            method::CHAIN
        };
        Self::with_method(BlockHeader { method, ..header }, steps, payload)
    }

    /// The same for a recoded block. Its `payload` is the coded parts, then that of the chain.
    #[cfg(feature = "write")]
    pub(crate) fn recoded(
        header: BlockHeader,
        recoding: &Recoding,
        steps: &[ChainStep],
        payload: Vec<u8>,
    ) -> Self {
        let mut parameters = Vec::new();
        varint::put(&mut parameters, recoding.recoders.0);
        for len in [recoding.expansion, recoding.plain_len, recoding.coded_len] {
            varint::put(&mut parameters, len as u64);
        }
        parameters.extend(if steps.is_empty() {
            vec![0]
        } else {
            write_steps(steps)
        });
        Self::with_method(
            BlockHeader {
                method: method::RECODED,
                ..header
            },
            parameters,
            payload,
        )
    }

    fn with_method(mut header: BlockHeader, steps: Vec<u8>, payload: Vec<u8>) -> Self {
        header.parameters_len = steps.len() as u32;
        header.payload_len = payload.len() as u32;
        let mut body = payload;
        body.reserve_exact(steps.len());
        body.splice(..0, steps);
        Self::seal(header, body)
    }

    /// Completes a header that lacks only its mask and its stored CRC.
    pub(crate) fn seal(mut header: BlockHeader, mut body: Vec<u8>) -> Self {
        let mut parity = vec![0; hamming::parity_len(body.len(), header.hamming)];
        let mut search = mask::MarkerSearch::new(&body);
        hamming::encode_along(&body, header.hamming, &mut parity, &mut |end| {
            search.advance(end)
        });
        header.mask = search.mask();
        if header.mask != 0 {
            mask::apply(&mut body, header.mask);
            hamming::encode(&body, header.hamming, &mut parity);
        }
        header.stored_crc = match is_verbatim(&header) {
            true => header.raw_crc,
            false => crc32fast::hash(&body),
        };
        Self {
            header,
            body,
            parity,
        }
    }

    /// Adds `extensions` to its parameters.
    #[cfg(feature = "write")]
    pub(crate) fn extend(&mut self, extensions: &[u8]) {
        let (mut header, mut body) = (self.header, std::mem::take(&mut self.body));
        mask::apply(&mut body, header.mask);
        let end = header.parameters_len as usize;
        body.splice(end..end, extensions.iter().copied());
        header.parameters_len += extensions.len() as u32;
        *self = Self::seal(header, body);
    }

    /// What follows its header.
    pub(crate) fn parts(&self) -> [&[u8]; 2] {
        [&self.body, &self.parity]
    }
}

/// Whether the body is exactly the raw bytes.
pub(crate) fn is_verbatim(header: &BlockHeader) -> bool {
    header.method == method::STORED && header.parameters_len == 0 && header.mask == 0
}

pub(crate) fn parity(header: &BlockHeader, body: &[u8]) -> Vec<u8> {
    let mut parity = vec![0; hamming::parity_len(body.len(), header.hamming)];
    hamming::encode(body, header.hamming, &mut parity);
    parity
}

/// Whether the body at the front of `stored`, which is a body and its parity, passes its CRC.
pub(crate) fn is_sound(header: &BlockHeader, stored: &[u8]) -> bool {
    crc32fast::hash(&stored[..header.body_len()]) == header.stored_crc
}

/// Corrects a copy of a body that failed its CRC. `None` if the CRC still fails.
pub(crate) fn heal(header: &BlockHeader, stored: &[u8]) -> Result<Option<Vec<u8>>> {
    let mut healed = copy(stored)?;
    let (body, parity) = healed.split_at_mut(header.body_len());
    hamming::correct_with(body, parity, header.hamming, |_| {});
    healed.truncate(header.body_len());
    Ok(is_sound(header, &healed).then_some(healed))
}

/// Like `to_vec`, but a block too large for the memory is an error.
pub(crate) fn copy(bytes: &[u8]) -> Result<Vec<u8>> {
    Ok(crate::codec::memory::copied(bytes)?)
}

/// Hands over each byte of `stored` that differs from the sound `body` and its parity.
pub(crate) fn compare(
    header: &BlockHeader,
    stored: &[u8],
    body: &[u8],
    mut wrong: impl FnMut(Fix),
) {
    let (found_body, found_parity) = stored.split_at(body.len());
    if !std::ptr::eq(found_body, body) {
        differences(found_body, body, 0).for_each(&mut wrong);
    }
    let parity = parity(header, body);
    if parity != found_parity {
        differences(found_parity, &parity, body.len()).for_each(wrong);
    }
}

/// The parameters for a chain; none for an empty one.
#[cfg(feature = "write")]
pub(crate) fn write_steps(steps: &[ChainStep]) -> Vec<u8> {
    let mut out = Vec::new();
    if !steps.is_empty() {
        out.push(steps.len() as u8);
    }
    for (index, step) in steps.iter().enumerate() {
        out.push(step.stage.id());
        if index > 0 {
            varint::put(&mut out, step.input_len.into());
        }
        varint::put(&mut out, step.aside_len.into());
        let StepParameters { numbers, bytes } = &step.parameters;
        match step.stage.parameters() {
            ParameterShape::None => {}
            ParameterShape::Numbers { .. } => {
                varint::put(&mut out, numbers.len() as u64);
                for &number in numbers {
                    varint::put(&mut out, number.into());
                }
            }
            ParameterShape::Bytes { .. } => varint::put_counted(&mut out, bytes),
        }
    }
    out
}

/// What precedes a block's payload.
#[derive(Clone, Default)]
pub(crate) struct Parameters {
    /// If there is one, the steps give its plain stream.
    pub(crate) recoding: Option<Recoding>,
    pub(crate) steps: Vec<ChainStep>,
    /// Only an entries block has one.
    pub(crate) lineage: Option<Arc<Lineage>>,
    /// Whether this is the first entries block of an archive with sector parity.
    pub(crate) sector_parity: bool,
    /// Only an entries block of an increment has one.
    pub(crate) descriptor: Option<Arc<Descriptor>>,
    /// In an encrypted archive, an entries block has the one, and a data block the other.
    pub(crate) envelope: Option<Arc<Envelope>>,
    pub(crate) tag: Option<Tag>,
}

/// Parses the parameters at the front of a sound body, and refuses what this version lacks.
pub(crate) fn read_parameters(header: &BlockHeader, body: &[u8]) -> Result<Parameters> {
    let mut bytes = body[..header.parameters_len as usize].to_vec();
    mask::apply(&mut bytes, header.mask);
    let mut cursor = FieldReader(&bytes);
    let recoding = (header.method == method::RECODED).then(|| read_recoding(header, &mut cursor));
    let recoding = recoding.transpose()?;
    let (len, payload_len) = (header.raw_len as usize, header.payload_len as usize);
    let (len, payload_len) = recoding.map_or((len, payload_len), |it| {
        (it.plain_len, payload_len - it.coded_len)
    });
    let steps = match header.method {
        method::STORED => Vec::new(),
        method::CHAIN => read_chain(1, len, payload_len, &mut cursor)?,
        method::RECODED => read_chain(0, len, payload_len, &mut cursor)?,
        other => return Err(Error::unsupported(format!("block method {other}"))),
    };
    let (mut lineage, mut descriptor, mut sector_parity) = (None, None, false);
    let (mut envelope, mut tag) = (None, None);
    let known: &[_] = match header.kind {
        _ if header.has_entries() => &[
            extension::RECODING,
            extension::GENERATION,
            extension::ENCRYPTION,
        ],
        kind::DATA => &[extension::RECODING, extension::ENCRYPTION],
        _ => &[extension::RECODING],
    };
    while !cursor.is_empty() {
        let is_required = cursor.0[0] == 1;
        match extension::read(&mut cursor, known)? {
            (extension::ENCRYPTION, value) if is_required && header.has_entries() => {
                envelope = envelope.or(Some(value));
            }
            (extension::ENCRYPTION, value) if is_required => tag = tag.or(Some(value)),
            _ if !header.has_entries() => {}
            (extension::GENERATION, value) if is_required => {
                descriptor = descriptor.or(Some(value));
            }
            (extension::LINEAGE, value) => lineage = lineage.or(Some(value)),
            (extension::SECTOR_PARITY, _) => sector_parity = header.position == 0,
            _ => {}
        }
    }
    if (kind::TABLE + 1..kind::IGNORABLE).contains(&header.kind) {
        return Err(Error::unsupported(format!("block kind {}", header.kind)));
    }
    if steps.is_empty() && payload_len != len {
        return Err(Error::invalid("a stored block's sizes differ"));
    }
    let envelope = envelope.map(Envelope::read).transpose()?.map(Arc::new);
    if (envelope.is_some() || tag.is_some()) && header.method != method::STORED {
        return Err(Error::invalid("an outer block is not stored plainly"));
    }
    Ok(Parameters {
        envelope,
        tag: tag.map(Tag::read).transpose()?,
        recoding,
        steps,
        lineage: lineage.map(Lineage::read).transpose()?.map(Arc::new),
        sector_parity,
        descriptor: descriptor.map(Descriptor::read).transpose()?.map(Arc::new),
    })
}

fn read_recoding(header: &BlockHeader, cursor: &mut FieldReader<'_>) -> Result<Recoding> {
    const OVER: &str = "a recoded block is over the limits";
    let (recoders, raw_len) = (Recoders(cursor.number()?), header.raw_len as usize);
    if let Some(id) = recoders.unknown() {
        return Err(Error::unsupported(format!("recoder {id}")));
    } else if header.kind != kind::DATA {
        return Err(Error::invalid("only a data block is recoded"));
    }
    let expansion = cursor.at_most(Recoding::max_expansion(raw_len), OVER)?;
    Ok(Recoding {
        recoders,
        expansion,
        plain_len: cursor.at_most(Recoding::max_plain_len(raw_len, expansion), OVER)?,
        coded_len: cursor.at_most(header.payload_len as usize, OVER)?,
    })
}

/// A chain of at least `least` steps, from `payload_left` bytes to `len`.
fn read_chain(
    least: usize,
    len: usize,
    mut payload_left: usize,
    cursor: &mut FieldReader<'_>,
) -> Result<Vec<ChainStep>> {
    let count = usize::from(cursor.byte()?);
    if !(least..=MAX_STEPS).contains(&count) {
        return Err(Error::invalid("a chain is empty or too long"));
    }
    let max_input = max_between_stages(len);
    let mut steps = Vec::new();
    for index in 0..count {
        let id = cursor.byte()?;
        let stage = Stage::from_id(id).ok_or_else(|| Error::unsupported(format!("stage {id}")))?;
        let input_len = match index {
            0 => len as u32,
            _ => cursor.at_most(max_input, "a stage's input is over the limit")? as u32,
        };
        let aside_len = cursor.at_most(payload_left, "the asides are longer than the payload")?;
        payload_left -= aside_len;
        steps.push(ChainStep {
            stage,
            input_len,
            aside_len: aside_len as u32,
            parameters: read_step_parameters(stage.parameters(), cursor)?,
        });
    }
    Ok(steps)
}

fn read_step_parameters(
    shape: ParameterShape,
    cursor: &mut FieldReader<'_>,
) -> Result<StepParameters> {
    let mut parameters = StepParameters::default();
    match shape {
        ParameterShape::None => {}
        ParameterShape::Numbers { max, too_many } => {
            for _ in 0..cursor.at_most(max, too_many)? {
                parameters.numbers.push(cursor.number32()?);
            }
        }
        ParameterShape::Bytes { max } => parameters.bytes = cursor.string(max)?.to_vec(),
    }
    Ok(parameters)
}
