//! Pads an inner archive, encrypts it, and writes that as the data of an outer one.
//!
//! Where the outer blocks end depends on their position alone, so it says nothing of the inner ones.

use std::io::{self, Write};
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use crate::crypt::Cipher;
use crate::format::body::Sealed;
use crate::format::envelope::{self, Envelope, Tag};
use crate::format::extension::{self, ENCRYPTION};
use crate::format::generation::Descriptor;
use crate::format::header::{BlockHeader, kind};
use crate::pipeline::{Cost, Load, Pipeline};
use crate::write::WriteOptions;
use crate::write::front::Front;
use crate::write::identity::Groups;
use crate::write::output::Stored;

/// The least ciphertext. It keeps the two copies of the wrapped key a sector apart, and every block
/// but the last is a multiple of it.
const SECTOR: u64 = 4096;
/// So much may wait for the pool to encrypt it.
const IN_FLIGHT: usize = 4 << 20;
const LENGTH_LEN: u64 = size_of::<u64>() as u64;

/// Rounds up to a number with 9 significant bits, which adds less than 0.4%.
fn padded(len: u64) -> u64 {
    let len = len.max(SECTOR);
    len.next_multiple_of(1 << (len.ilog2() - 8))
}

/// Damage beyond healing costs a whole block, so blocks start small. They grow to keep the table short.
fn block_len(position: u64) -> usize {
    let len = (position >> 8)
        .clamp(128 << 10, 1 << 20)
        .max(position >> 20);
    len.min(64 << 20).next_multiple_of(SECTOR) as usize
}

/// A group waits in memory, and its envelope is stored twice.
fn group_len(position: u64) -> u64 {
    (position >> 8).clamp(4 << 20, 64 << 20)
}

fn parameters(tag: Tag) -> Vec<u8> {
    let mut out = Vec::new();
    extension::put(&mut out, true, ENCRYPTION, &tag.to_bytes());
    out
}

pub(in crate::write) struct Encryptor {
    cipher: Arc<Cipher>,
    /// Each block, and whether it is the last.
    pipeline: Pipeline<(Sealed, bool)>,
    front: Front,
    descriptor: Option<Descriptor>,
    /// The Hamming block sizes for data, and for the rest.
    hamming: [u32; 2],
    /// The block being filled: room for its parameters, then the plain text from `position` on.
    body: Vec<u8>,
    parameters_len: usize,
    position: u64,
    /// The encrypted blocks that wait for their entries, and their part of the data stream.
    group: Vec<Sealed>,
    grouped: Range<u64>,
}

impl Encryptor {
    pub(super) fn new(
        cipher: Cipher,
        envelope: &Envelope,
        descriptor: Option<Descriptor>,
        options: &WriteOptions,
    ) -> Self {
        let (is_last, mac) = Default::default();
        let groups = Groups::outer(
            &envelope.to_bytes(),
            descriptor,
            options.data_hamming() != 0,
        );
        let mut front = Front::new(groups);
        front.spares = Some(Vec::new());
        Self {
            cipher: Arc::new(cipher),
            pipeline: Pipeline::new(usize::MAX),
            front,
            descriptor,
            hamming: [options.data_hamming(), options.metadata_hamming()],
            body: Vec::new(),
            parameters_len: parameters(Tag { is_last, mac }).len(),
            position: 0,
            group: Vec::new(),
            grouped: 0..0,
        }
    }

    pub(in crate::write) fn write(
        &mut self,
        mut bytes: &[u8],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        while !bytes.is_empty() {
            let full = self.parameters_len + block_len(self.position);
            // A full block waits for the next byte, as only that shows that it is not the last.
            if self.body.len() == full {
                self.end_block(false, out)?;
                continue;
            } else if self.body.is_empty() {
                self.body = (self.front.spares.as_mut().and_then(Vec::pop)).unwrap_or_default();
                self.body.clear();
                self.body.reserve_exact(full);
                self.body.resize(self.parameters_len, 0);
            }
            let (now, later) = bytes.split_at(bytes.len().min(full - self.body.len()));
            self.body.extend_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    fn end_block(&mut self, is_last: bool, out: &mut dyn Write) -> io::Result<()> {
        let (mut body, cipher) = (mem::take(&mut self.body), Arc::clone(&self.cipher));
        let (split, position, hamming) = (self.parameters_len, self.position, self.hamming[0]);
        let (bytes, memory) = (body.len() - split, 0);
        self.position += bytes as u64;
        self.pipeline.push(Cost { bytes, memory }, move || {
            let (room, payload) = body.split_at_mut(split);
            room.copy_from_slice(&parameters(cipher.seal_block(position, is_last, payload)));
            let header = BlockHeader {
                parameters_len: room.len() as u32,
                payload_len: payload.len() as u32,
                ..BlockHeader::describing(kind::DATA, payload, hamming)
            };
            ((Sealed::seal(header, body), is_last), 0)
        });
        let light = |load: &Load| !is_last && load.bytes < IN_FLIGHT;
        while let Some((block, is_last)) = self.pipeline.pop_short(light) {
            self.add_to_group(block, is_last, out)?;
        }
        Ok(())
    }

    fn add_to_group(
        &mut self,
        block: Sealed,
        is_last: bool,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        self.grouped.end += u64::from(block.header.raw_len);
        self.group.push(block);
        let Range { start, end } = self.grouped;
        if !is_last && end - start < group_len(start) {
            return Ok(());
        }
        self.grouped.start = end;
        let entries = envelope::entries(start..end, is_last, self.descriptor.is_some());
        (self.group).insert(0, Sealed::stored(kind::ENTRIES, entries, self.hamming[1]));
        self.front.add(mem::take(&mut self.group), is_last, out)
    }

    pub(in crate::write) fn finish(mut self, out: &mut dyn Write) -> io::Result<Stored> {
        let len = self.position + self.body.len().saturating_sub(self.parameters_len) as u64;
        let zeros = padded(len + LENGTH_LEN) - LENGTH_LEN - len;
        for start in (0..zeros).step_by(SECTOR as usize) {
            self.write(
                &[0; SECTOR as usize][..SECTOR.min(zeros - start) as usize],
                out,
            )?;
        }
        self.write(&len.to_le_bytes(), out)?;
        self.end_block(true, out)?;
        let footer = self.front.finish(1, self.hamming[1], out)?;
        Ok((footer, self.descriptor))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padding_is_cheap_and_leaves_room_for_the_length() {
        let lens = std::iter::successors(Some(SECTOR), |it| it.checked_add(it / 37));
        for len in lens.take_while(|&it| it < 1 << 62) {
            assert!((len..=len + len / 256).contains(&padded(len)), "{len}");
            assert!(padded(len).is_multiple_of(LENGTH_LEN));
            assert!((block_len(len) as u64).is_multiple_of(SECTOR));
        }
        assert_eq!(
            [1, 4096, 4097, 1_000_000].map(padded),
            [4096, 4096, 4112, 1_001_472]
        );
    }
}
