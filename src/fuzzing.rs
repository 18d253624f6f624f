//! What `fuzz/` needs of the internals. It exists only under `--cfg fuzzing`, and is no promise.

use std::io::Write;
use std::ops::Range;

use crate::codec::{self, MAX_BLOCK, Recipe, Stage};
use crate::ecc::hamming;
use crate::format::batch::Batch;
use crate::format::body::{self, Sealed};
use crate::format::generation::{Descriptor, Plain};
use crate::format::header::{
    self, BlockHeader, Footer, HEADER_LEN, Marked, START_LEN, kind, method,
};
use crate::format::{extension, mask, table::Table};
use crate::protect::{Protector, Share};
use crate::{Method, Result};

/// The tar reader's trial, and input for it.
#[cfg(feature = "fs")]
pub mod tar {
    pub use crate::convert::tar::forge::{reseal, samples};
    pub use crate::convert::tar::trial::check;
}

/// The recoders' trials, and input for them.
pub mod recode {
    pub use crate::codec::recode::trial::{assert_round_trip, rebuild_mutant, samples};
}

/// The number of stages. Their ids run from 1 to this.
pub const STAGES: usize = Stage::ALL.len();

/// The chain of the stages at these indices, each taken modulo [`STAGES`].
pub fn chain(indices: &[u8]) -> Method {
    let stage = |&index: &u8| Stage::ALL[usize::from(index) % STAGES];
    let stages = indices.iter().take(codec::MAX_STEPS).map(stage).collect();
    Method { stages }
}

/// Forces each filter on `data`, and panics unless it comes back.
pub fn assert_reversible(data: &[u8], skip: usize, choice: usize) {
    codec::assert_reversible(data, skip, choice);
}

/// A block without its checksums and its place.
#[derive(Clone, Debug, Default)]
pub struct Block {
    /// The header's `kind`.
    pub kind: u8,
    /// The size it claims to decode to.
    pub raw_len: u32,
    /// Its steps and extensions. A block with none, or with a count of 0 first, is stored.
    pub parameters: Vec<u8>,
    /// Its asides and its last stream.
    pub payload: Vec<u8>,
}

impl Block {
    /// A block that holds `raw` as it is.
    pub fn stored(kind: u8, raw: Vec<u8>) -> Self {
        Self {
            kind,
            raw_len: raw.len() as u32,
            parameters: Vec::new(),
            payload: raw,
        }
    }

    /// Codes a data block at `level`, sorting at most `part_size` bytes together.
    pub fn encode(raw: &[u8], level: u8, method: Option<Method>, part_size: usize) -> Self {
        let mut recipe = Recipe::level(level).with_part_size(part_size);
        if let Some(method) = method {
            recipe = recipe.with_stages(method.stages);
        }
        let coded = codec::encode(raw.to_vec(), &recipe, true).expect("a block can be coded");
        Self::coded(&coded.steps, coded.payload, raw.len())
    }

    /// Like [`Self::encode`] for the one stage at `index`, but coded even if that gains nothing.
    /// `None` if the stage has nothing to do with `raw`.
    pub fn encode_stage(raw: &[u8], index: u8, part_size: usize) -> Option<Self> {
        let stage = chain(&[index]).stages[0];
        let recipe = Recipe::level(5).with_part_size(part_size);
        let output = codec::run_stage(stage, raw.to_vec(), &recipe, true, raw.len());
        let codec::StageOutcome::Applied(output) = output.expect("a stage can run") else {
            return None;
        };
        let step = codec::ChainStep {
            stage,
            input_len: raw.len() as u32,
            aside_len: output.aside.len() as u32,
            parameters: output.parameters,
        };
        let payload = [output.aside, output.stream].concat();
        Some(Self::coded(&[step], payload, raw.len()))
    }

    fn coded(steps: &[codec::ChainStep], payload: Vec<u8>, raw_len: usize) -> Self {
        Self {
            kind: kind::DATA,
            raw_len: raw_len as u32,
            parameters: body::write_steps(steps),
            payload,
        }
    }

    /// Its method, and its parameters as they are stored.
    fn method(&self) -> (u8, &[u8]) {
        match self.parameters.as_slice() {
            [] => (method::STORED, &[]),
            [0, extensions @ ..] => (method::STORED, extensions),
            steps => (method::CHAIN, steps),
        }
    }

    /// Decodes it as a reader does, once the stored bytes have passed their checksum.
    pub fn decode(&self) -> Result<Vec<u8>> {
        let (method, parameters) = self.method();
        let header = BlockHeader {
            kind: kind::DATA,
            method,
            raw_len: self.raw_len,
            parameters_len: parameters.len() as u32,
            payload_len: self.payload.len() as u32,
            ..BlockHeader::default()
        };
        header.check()?;
        let steps = body::read_parameters(&header, parameters)?.steps;
        Ok(codec::decode(&steps, &self.payload, self.raw_len as usize)?)
    }

    fn seal(&self, raw: &[u8], hamming: u32) -> Sealed {
        let header = BlockHeader {
            raw_len: self.raw_len,
            ..BlockHeader::describing(self.kind, raw, hamming)
        };
        let (method, parameters) = self.method();
        let mut sealed = Sealed::new(header, parameters.to_vec(), self.payload.clone());
        sealed.header.method = method;
        sealed.header.stored_crc = crc32fast::hash(&sealed.body);
        sealed
    }
}

/// The front blocks of an intact, unprotected archive.
pub fn take_apart(archive: &[u8]) -> Vec<Block> {
    let (mut blocks, mut rest) = (Vec::new(), &archive[START_LEN..]);
    while let Some((Marked::Block(header), _)) = Marked::read(rest)
        && header.kind != kind::ENTRIES_COPY
    {
        let mut parameters = rest[HEADER_LEN..][..header.body_len()].to_vec();
        mask::apply(&mut parameters, header.mask);
        blocks.push(Block {
            kind: header.kind,
            raw_len: header.raw_len,
            payload: parameters.split_off(header.parameters_len as usize),
            parameters,
        });
        rest = &rest[header.stored_len()..];
    }
    blocks
}

/// Encrypts any bytes as if they were an archive, for the recipients of `options`.
#[cfg(feature = "encrypt")]
pub fn encrypt(inner: &[u8], options: &crate::WriteOptions) -> Vec<u8> {
    crate::write::encrypt(inner, options).expect("a vector takes anything")
}

/// An unprotected archive whose checksums and parity hold, whatever it says.
#[derive(Debug, Default)]
pub struct Forgery {
    /// The archive.
    pub bytes: Vec<u8>,
    /// Where the blocks and the footer lie.
    spans: Vec<Range<usize>>,
}

impl Forgery {
    /// The most that a forged block may claim to decode to, short of passing the format's limit.
    /// More is valid too, and would only keep the fuzzer waiting.
    pub const MAX_RAW: u32 = 1 << 16;

    /// Gives `blocks` a start and the tail that goes with them. An empty data block is filled with
    /// what the entries before it still lack, so that changing a size need not break the archive.
    pub fn new(blocks: &[Block], hamming: u32) -> Self {
        let mut forgery = Self::default();
        forgery.add(blocks, hamming, None);
        forgery
    }

    /// Takes a sound file without pages as it is, for [`Self::alter`].
    pub fn of_file(bytes: Vec<u8>) -> Self {
        let (mut spans, mut at) = (Vec::new(), 0);
        while let Some(found) = mask::find_marker(&bytes[at..]) {
            let start = at + found;
            at = match Marked::read(&bytes[start..]) {
                Some((Marked::Block(header), _)) if header.number != u32::MAX => {
                    start + header.stored_len()
                }
                _ => start + HEADER_LEN,
            };
            spans.push(start..at);
        }
        Self { bytes, spans }
    }

    /// Like [`Self::new`] for each of several generations. Its byte's lowest bit makes it full, the next makes
    /// the first one a plain archive, and the rest is the length of a gap before it.
    pub fn of_generations(all: &[(u8, Vec<Block>)], hamming: u32) -> Self {
        let (mut forgery, mut descriptor) = (Self::default(), Descriptor::default());
        for (index, (flags, blocks)) in (0..).zip(all) {
            (descriptor.index, descriptor.number) = (index, index + 1);
            descriptor.is_full = index == 0 || flags & 1 != 0;
            descriptor.gap = if index > 0 { u64::from(flags >> 2) } else { 0 };
            (forgery.bytes).extend(header::start().iter().cycle().take(descriptor.gap as usize));
            let is_plain = index == 0 && flags & 2 != 0;
            let footer = forgery.add(blocks, hamming, (!is_plain).then_some(descriptor));
            let (archive_id, seconds) = (footer.archive_id, 0);
            let commit = descriptor.commit(archive_id, footer.archive_len, footer.data_len);
            match is_plain {
                true => {
                    descriptor.plain = Some(Plain {
                        archive_id,
                        seconds,
                    })
                }
                false => forgery.append(&[&commit.to_bytes()]),
            }
            (descriptor.previous_id, descriptor.data_start) = (archive_id, commit.data_end);
        }
        forgery
    }

    fn add(&mut self, blocks: &[Block], hamming: u32, descriptor: Option<Descriptor>) -> Footer {
        let mut table = Table::default();
        let (mut copies, mut entries, mut described) = (Vec::new(), 0u64, 0u64);
        self.bytes.extend(header::start());
        let mut archive_id = None;
        for block in blocks {
            let filled;
            let block = if block.kind == kind::DATA && block.raw_len == 0 {
                let lacking = described.saturating_sub(table.data_len);
                let raw = (0..lacking.min(Self::MAX_RAW.into())).map(|at| (at % 251) as u8);
                filled = Block::stored(kind::DATA, raw.collect());
                if filled.raw_len == 0 {
                    continue;
                }
                &filled
            } else {
                block
            };
            let raw = block.decode().unwrap_or_default();
            let mut sealed = block.seal(&raw, hamming);
            if let Some(descriptor) = descriptor.filter(|_| block.kind == kind::ENTRIES) {
                let mut value = Vec::new();
                extension::put(
                    &mut value,
                    true,
                    extension::GENERATION,
                    &descriptor.to_bytes(),
                );
                sealed.extend(&value);
            }
            let id = *archive_id.get_or_insert(sealed.header.raw_crc);
            self.put(table.place(sealed.header, block.kind, id), &sealed);
            if block.kind == kind::ENTRIES {
                if let Ok(batch) = Batch::read(&raw, descriptor.map(|it| it.data_start)) {
                    entries = batch.first.saturating_add(batch.rows.len() as u64);
                    described = batch.data.end;
                }
                copies.push(sealed);
            }
        }
        let id = archive_id.unwrap_or_default();
        for copy in &copies {
            self.put(table.place(copy.header, kind::ENTRIES_COPY, id), copy);
        }
        let mut last = table.to_block(hamming);
        last.header = table.place(last.header, kind::TABLE, id);
        self.put(last.header, &last);
        let footer = table.footer(&last.header, entries);
        self.append(&[&footer.to_bytes()]);
        footer
    }

    fn put(&mut self, header: BlockHeader, sealed: &Sealed) {
        self.append(&[&header.to_bytes(), &sealed.body, &sealed.parity]);
    }

    fn append(&mut self, pieces: &[&[u8]]) {
        let start = self.bytes.len();
        self.bytes.extend(pieces.concat());
        self.spans.push(start..self.bytes.len());
    }

    /// XORs `mask` into a block, a footer or a commit record, counted from the end, and mends its checksums.
    pub fn alter(&mut self, from_end: usize, offset: usize, mask: &[u8]) {
        let span = self.spans[self.spans.len() - 1 - from_end % self.spans.len()].clone();
        let mut bytes = self.bytes[span.clone()].to_vec();
        let offset = offset % bytes.len();
        xor(&mut bytes[offset..], mask);
        let (covered, parity) = bytes[..HEADER_LEN].split_at_mut(HEADER_LEN - 7);
        let (fields, crc) = covered.split_at_mut(covered.len() - 4);
        crc.copy_from_slice(&crc32fast::hash(fields).to_le_bytes());
        hamming::encode(covered, 57, parity);
        if let Some((Marked::Block(mut header), _)) = Marked::read(&bytes) {
            if (Self::MAX_RAW + 1..=MAX_BLOCK as u32).contains(&header.raw_len) {
                return;
            }
            if header.stored_len() == bytes.len() {
                let (body, parity) = bytes[HEADER_LEN..].split_at_mut(header.body_len());
                hamming::encode(body, header.hamming, parity);
                header.stored_crc = crc32fast::hash(body);
                if offset >= HEADER_LEN && body::is_verbatim(&header) {
                    header.raw_crc = header.stored_crc;
                }
                bytes[..HEADER_LEN].copy_from_slice(&header.to_bytes());
            }
        }
        self.bytes[span].copy_from_slice(&bytes);
    }
}

fn xor(bytes: &mut [u8], mask: &[u8]) {
    bytes
        .iter_mut()
        .zip(mask)
        .for_each(|(byte, by)| *byte ^= by);
}

/// Wraps `inner` in pages, with the smallest groups that the format allows: 64 wide pages.
pub fn protect(inner: &[u8], percent: u8) -> Vec<u8> {
    let share = Share::from_percent(percent.clamp(5, 100).into()).expect("the share is in range");
    let mut protector = Protector::with_group_size(Vec::new(), share, 6);
    protector.write_all(inner).expect("a vector takes anything");
    protector.finish().expect("the share buys parity").0
}

/// XORs `mask` into every `step`-th page of a protected file from `first` on, `back` bytes before
/// the page's check, and mends that check. See "Trailers" in `spec/protect.md`.
pub fn alter_pages(file: &mut [u8], first: usize, step: usize, back: usize, mask: &[u8]) {
    const WIDE: usize = 4096;
    const WIDE_PARITY: usize = 13;
    let check_at = |size| size - 4 - if size == WIDE { WIDE_PARITY } else { 0 };
    let residue = |page: &[u8]| {
        let (body, check) = page.split_at(check_at(page.len()));
        crc32fast::hash(body) ^ u32::from_le_bytes([check[0], check[1], check[2], check[3]])
    };
    let pair = |size: &usize| {
        let pages = file.get(..2 * size).map(|both| both.split_at(*size));
        pages.is_some_and(|(first, second)| residue(first) == residue(second))
    };
    let Some(size) = (6..=12).map(|log| 1 << log).find(pair) else {
        return;
    };
    for page in file.chunks_exact_mut(size).skip(first).step_by(step.max(1)) {
        let sum = residue(page);
        let (body, check) = page.split_at_mut(check_at(size));
        let start = body.len() - 1 - back % body.len();
        xor(&mut body[start..], mask);
        check[..4].copy_from_slice(&(crc32fast::hash(body) ^ sum).to_le_bytes());
        if size == WIDE {
            let (covered, parity) = page.split_at_mut(WIDE - WIDE_PARITY);
            hamming::encode(covered, covered.len() as u32, parity);
        }
    }
}
