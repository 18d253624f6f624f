//! Takes an outer archive apart, and puts it together again with checksums that hold.

use std::ops::Range;

use crate::forge::{self, Block, string, varint};

fn word(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize
}

/// Where each header, footer and commit record is. No body holds the marker.
pub fn marks(bytes: &[u8]) -> Vec<usize> {
    let is_mark = |&at: &usize| {
        bytes[at..].starts_with(b"\xb5BLK")
            && bytes[at..].starts_with(&forge::seal(&bytes[at..at + 50]))
    };
    (0..bytes.len() - 60).filter(is_mark).collect()
}

/// The payloads of the data blocks.
pub fn ciphertext(bytes: &[u8]) -> Vec<Range<usize>> {
    let payload = |at: usize| {
        let start = at + 61 + word(bytes, at + 26);
        start..start + word(bytes, at + 30)
    };
    let data = marks(bytes).into_iter().filter(|at| bytes[at + 4] == 1);
    data.map(payload).collect()
}

#[derive(Clone)]
pub struct Outer {
    /// The whole extension.
    pub envelope: Vec<u8>,
    pub data: Vec<Block>,
}

impl Outer {
    pub fn of(bytes: &[u8]) -> Self {
        let block = |at: usize| {
            let (split, mask) = (word(bytes, at + 26), &bytes[at + 38..at + 42]);
            let body = bytes[at + 61..][..split + word(bytes, at + 30)].iter();
            let mut parameters = Vec::from_iter(body.zip(mask.iter().cycle()).map(|(a, b)| a ^ b));
            Block {
                kind: bytes[at + 4],
                raw: parameters.split_off(split),
                parameters,
                ..Block::default()
            }
        };
        let data = marks(bytes).into_iter().filter(|at| bytes[at + 4] == 1);
        let mut envelope = block(19).parameters;
        // The flag, the name, and two bytes for the length of the value.
        envelope.truncate(14 + usize::from(envelope[12] & 127) + (usize::from(envelope[13]) << 7));
        Self {
            envelope,
            data: data.map(block).collect(),
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let len = self.data.iter().map(|it| it.raw.len() as u64).sum();
        let records = [&[1][..], &varint(len), &[5]].concat();
        let columns: [&[u8]; 10] = [
            &[0],
            &[0],
            b"-\0",
            &[0],
            &[0; 5],
            &[0],
            &[0],
            &[],
            &[],
            &records,
        ];
        let entries = Block {
            parameters: self.envelope.clone(),
            ..Block::new(2, &[vec![1, 0, 0], columns.map(string).concat()].concat())
        };
        let front = [vec![entries], self.data.clone()].concat();
        forge::archive_with(&front, &front[0], 1, &[])
    }
}

/// Gives an increment that has no sector parity, and its commit record, another id.
pub fn with_id(increment: &[u8], id: &[u8]) -> Vec<u8> {
    let mut bytes = increment.to_vec();
    for at in marks(increment) {
        let field = at + if bytes[at + 4] == b'G' { 14 } else { 6 };
        bytes[field..field + 4].copy_from_slice(id);
        let sealed = forge::seal(&bytes[at..at + 50]);
        bytes[at..at + 61].copy_from_slice(&sealed);
    }
    bytes
}
