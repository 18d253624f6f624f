//! One block as stored: healed, checked, and ready to decode.

use super::{ReadOptions, chunk::Chunk};
use crate::codec::{self, recode};
use crate::ecc::hamming::Fix;
use crate::format::body::{Parameters, Sealed};
use crate::format::generation::Descriptor;
use crate::format::header::{BlockHeader, HEADER_LEN, Marked, method, part};
use crate::format::table::{Place, Table};
use crate::format::{batch::Batch, body, envelope, mask};
use crate::pipeline::{Cost, Load, Pipeline};
use crate::{Damage, Error, Part, Remedy, Result};

/// Starts a record of the bits that Hamming corrects in a part of `len` bytes.
pub(super) fn corrections(part: Part, offset: u64, len: usize, fixes: &[Fix]) -> Damage {
    let mut wrong = Damage::new(part, offset..offset + len as u64, Some(Remedy::Hamming));
    for fix in fixes {
        wrong.note(offset + fix.offset as u64, fix.mask);
    }
    wrong
}

/// Whether such a record has stayed empty.
pub(super) fn is_clean(damage: &Damage) -> bool {
    damage.bit_count == 0 && damage.remedy == Some(Remedy::Hamming)
}

/// Heals and parses a header or the footer. The damage that comes with it may be clean.
pub(super) fn read_marked(bytes: &[u8], offset: u64) -> Option<(Marked, Damage)> {
    let (marked, fixes) = Marked::read(bytes)?;
    let mut wrong = corrections(Part::Footer, offset, HEADER_LEN, &fixes);
    if let Marked::Block(header) = &marked {
        (wrong.part, wrong.block) = (part(header.kind), Some(header.number.into()));
    }
    Some((marked, wrong))
}

pub(super) fn half_encrypted() -> Error {
    Error::invalid("only some of its blocks are encrypted")
}

#[derive(Clone)]
pub(super) struct Frame {
    pub(super) header: BlockHeader,
    pub(super) parameters: Parameters,
    /// As stored, so still masked. It passes the stored CRC.
    pub(super) body: Chunk,
}

impl Frame {
    /// Takes the body and parity that follow a checked header, and adds their wrong bits to
    /// `wrong`. Parity is looked at if the body is damaged, or `thorough` says so. `None` if the
    /// body is cut short or beyond healing.
    pub(super) fn open(
        header: BlockHeader,
        stored: &Chunk,
        thorough: bool,
        wrong: &mut Damage,
    ) -> Result<Option<Self>> {
        wrong.len = header.stored_len() as u64;
        if HEADER_LEN + stored.len() != header.stored_len() {
            return Ok(None);
        }
        let sound = body::is_sound(&header, stored);
        let body = match sound {
            true => stored.slice(0..header.body_len()),
            false => match body::heal(&header, stored)? {
                Some(healed) => healed.into(),
                None => return Ok(None),
            },
        };
        if thorough || !sound {
            let start = wrong.offset + HEADER_LEN as u64;
            let note = |fix: Fix| wrong.note(start + fix.offset as u64, fix.mask);
            body::compare(&header, stored, &body, note);
        }
        let parameters = body::read_parameters(&header, &body)?;
        Ok(Some(Self {
            header,
            parameters,
            body,
        }))
    }

    /// Opens the `bytes` that were read at a place. `None` if they are beyond healing.
    pub(super) fn open_at(
        place: &Place,
        archive_id: u32,
        bytes: &Chunk,
    ) -> Result<Option<(Self, Damage)>> {
        let Some((Marked::Block(header), mut wrong)) = read_marked(bytes, place.offset) else {
            return Ok(None);
        };
        // A sector from elsewhere can hold a good header that is not this block's.
        if (header.archive_id, header.number) != (archive_id, place.number) {
            return Ok(None);
        }
        header.check()?;
        if Place::of(&header, place.offset) != *place {
            return Err(Error::invalid("the table does not match the blocks"));
        }
        let stored = bytes.slice(HEADER_LEN..bytes.len());
        let frame = Self::open(header, &stored, false, &mut wrong)?;
        Ok(frame.map(|frame| (frame, wrong)))
    }

    pub(super) fn descriptor(&self) -> Option<Descriptor> {
        self.parameters.descriptor.as_deref().copied()
    }

    pub(super) fn is_stored(&self) -> bool {
        self.header.method == method::STORED
    }

    /// What its chain decodes to.
    fn chain_len(&self) -> usize {
        (self.parameters.recoding).map_or(self.header.raw_len as usize, |it| it.plain_len)
    }

    /// The work of decoding it, in bytes. The expansion that the format allows a recoded block counts
    /// for nothing, so that a limit need not know how an archive was packed.
    pub(super) fn work(&self) -> u64 {
        let (len, raw_len) = (self.chain_len().max(1), u64::from(self.header.raw_len));
        codec::decode_work(&self.parameters.steps, len) * raw_len / len as u64
    }

    /// What an entries block and its copy must have in common.
    pub(super) fn content_key(&self) -> (BlockHeader, &[u8]) {
        let mut header = self.header;
        (header.kind, header.number) = (0, 0);
        (header, &self.body)
    }

    /// Decodes it on the current rayon pool, and checks the result.
    pub(super) fn decode(self) -> Result<Chunk> {
        match self.parameters.tag {
            Some(_) => Err(half_encrypted()),
            None => self.decode_as_stored(),
        }
    }

    /// The same, but an encrypted block gives its ciphertext.
    pub(super) fn decode_as_stored(self) -> Result<Chunk> {
        let (is_stored, chain_len) = (self.is_stored(), self.chain_len());
        let (header, mut body) = (self.header, self.body);
        // What is handed on must not change after its check, so it is never part of a mapping.
        let copied = header.mask != 0 || (body.mapped && is_stored);
        if copied {
            let mut unmasked = body::copy(&body)?;
            mask::apply(&mut unmasked, header.mask);
            body = unmasked.into();
        }
        let Parameters {
            recoding, steps, ..
        } = &self.parameters;
        let (start, coded_len) = (
            header.parameters_len as usize,
            recoding.map_or(0, |it| it.coded_len),
        );
        let mut raw = body.slice(start + coded_len..body.len());
        if !steps.is_empty() {
            raw = codec::decode(steps, &raw, chain_len)?.into();
        }
        if let Some(recoding) = recoding {
            raw = recode::rebuild(
                recoding,
                &raw,
                &body[start..][..coded_len],
                header.raw_len as usize,
            )?
            .into();
        }
        let crc = match body::is_verbatim(&header) && !copied {
            true => header.stored_crc,
            false => crc32fast::hash(&raw),
        };
        if raw.len() != header.raw_len as usize || crc != header.raw_crc {
            return Err(Error::invalid("a block does not decode to its checksum"));
        }
        Ok(raw)
    }

    /// The block as it can be written elsewhere.
    pub(super) fn into_sealed(self) -> Result<Sealed> {
        let body = body::copy(&self.body)?;
        Ok(Sealed {
            header: self.header,
            parity: body::parity(&self.header, &body),
            body,
        })
    }

    /// Parses an entries block, and also returns what it decodes to.
    pub(super) fn read_entries(self) -> Result<(Batch, Chunk)> {
        let data_start = self.descriptor().map(|it| it.data_start);
        let is_outer = self.parameters.envelope.is_some();
        let raw = self.decode()?;
        let batch = Batch::read(&raw, data_start)?;
        // No tag covers them, so they must leave nothing to choose.
        if is_outer
            && *raw != envelope::entries(batch.data.clone(), batch.last, data_start.is_some())
        {
            return Err(Error::invalid(
                "its outer entries are not the prescribed ones",
            ));
        }
        Ok((batch, raw))
    }

    /// Parses the table block.
    pub(super) fn read_table(&self, options: &ReadOptions) -> Result<Table> {
        if !self.is_stored() {
            return Err(Error::invalid("the table is not stored plainly"));
        }
        // The places are held twice: all of them, and those of the data.
        options
            .check_entries((self.header.number as usize).saturating_mul(2 * size_of::<Place>()))?;
        Table::read(&self.header, &self.clone().decode()?)
    }

    pub(super) fn cost(&self, threads: usize) -> Cost {
        let bytes = self.header.raw_len as usize;
        let decoding = codec::decode_memory(&self.parameters.steps, self.chain_len(), threads);
        let rebuilding =
            (self.parameters.recoding).map_or(0, |it| recode::rebuild_memory(&it, bytes, threads));
        Cost {
            bytes: bytes.max(self.body.len()),
            memory: decoding.max(rebuilding).saturating_add(self.body.len()),
        }
    }
}

/// Decodes blocks ahead of their reader, within a memory cap.
pub(super) struct Ahead<T> {
    pub(super) pipeline: Pipeline<T>,
    max_bytes: usize,
    /// Small blocks queue up to this size, so that the threads do not wait for the reader.
    pub(super) lead: usize,
}

impl<T: Send + 'static> Ahead<T> {
    const LEAD: usize = 4 << 20;
    const QUEUE_JOBS: usize = 1024;

    pub(super) fn new(memory: usize) -> Self {
        let max_bytes = memory / 4;
        Self {
            pipeline: Pipeline::new(memory - max_bytes),
            max_bytes,
            lead: Self::LEAD,
        }
    }

    /// Decodes one block at a time, on one thread.
    pub(super) fn frugal(memory: usize) -> Self {
        Self {
            pipeline: Pipeline::new(0),
            max_bytes: memory / 4,
            lead: Self::LEAD,
        }
    }

    /// Whether to queue another block. One more than the threads keeps them all busy while the
    /// reader uses the first.
    pub(super) fn has_room(&self) -> bool {
        let Load { jobs, bytes, .. } = self.pipeline.load();
        let small = bytes < self.lead && jobs < Self::QUEUE_JOBS;
        bytes <= self.max_bytes && (jobs <= self.pipeline.threads() || small)
    }

    /// Queues a frame; `then` turns the outcome into the result.
    pub(super) fn decode(
        &mut self,
        frame: Frame,
        then: impl FnOnce(Result<Chunk>) -> T + Send + 'static,
    ) {
        let cost = frame.cost(self.pipeline.threads());
        self.pipeline.push(cost, move || (then(frame.decode()), 0));
    }

    /// Queues a result that takes no work.
    pub(super) fn pass(&mut self, result: T) {
        let (bytes, memory) = (0, 0);
        self.pipeline
            .push(Cost { bytes, memory }, move || (result, 0));
    }
}
