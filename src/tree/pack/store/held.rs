//! The content of a small file, in memory.

use std::ops::Range;

use crate::tree::contents::Piece;

#[derive(Default)]
pub(super) struct HeldContent {
    data: Vec<u8>,
    parts: Vec<HeldPart>,
}

enum HeldPart {
    Data(Range<usize>),
    Hole(u64),
}

impl HeldContent {
    pub(super) fn clear(&mut self) {
        self.data.clear();
        self.parts.clear();
    }

    pub(super) fn push(&mut self, piece: Piece<'_>) {
        let start = self.data.len();
        match piece {
            Piece::Data([]) => {}
            Piece::Data(bytes) => {
                self.data.extend_from_slice(bytes);
                self.parts.push(HeldPart::Data(start..self.data.len()));
            }
            Piece::Hole(len) => self.parts.push(HeldPart::Hole(len)),
        }
    }

    pub(super) fn pieces(&self) -> impl Iterator<Item = Piece<'_>> + Clone {
        self.parts.iter().map(|part| match part {
            HeldPart::Data(range) => Piece::Data(&self.data[range.clone()]),
            HeldPart::Hole(len) => Piece::Hole(*len),
        })
    }
}
