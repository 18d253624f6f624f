//! What the search for pieces reports.

use std::ops::Range;

use super::deflate::Inflated;
use super::directory::PIECE_WEIGHT;
use super::pcm::SampleFormat;
use super::pixels::Geometry;
use super::recoded::Recoded;

/// A shorter piece gains less than its row in the directory costs.
pub(super) const MIN_PIECE: usize = 32;

/// A piece that is yet to be coded.
pub(super) struct Find {
    pub bytes: Range<usize>,
    pub content: FindContent,
    /// Those in its plain part.
    pub inner: Vec<Find>,
    /// The most that it adds to its block's expansion, with those.
    pub expansion: usize,
}

pub(super) enum FindContent {
    /// With the byte after it, if its last bits lie there. That byte belongs to the sequel.
    Deflate(Inflated, Option<u8>),
    Jpeg,
    Idat(Recoded),
    Pixels(Geometry),
    Pcm(SampleFormat),
}

impl Find {
    pub(super) fn new(
        bytes: Range<usize>,
        content: FindContent,
        plain_len: usize,
        inner: Vec<Self>,
    ) -> Self {
        let expansion =
            plain_len + PIECE_WEIGHT + inner.iter().map(|it| it.expansion).sum::<usize>();
        Self {
            bytes,
            content,
            inner,
            expansion,
        }
    }
}

/// Where to go on in a stream that one piece did not finish.
pub(super) enum Sequel {
    Deflate { first_bit: u8, window: Vec<u8> },
    Pcm { format: SampleFormat, len: u64 },
}

/// What came of looking at one place.
#[derive(Default)]
pub(super) struct Lead {
    pub find: Option<Find>,
    /// Where to look on.
    pub next: usize,
    /// What goes on there.
    pub sequel: Option<Sequel>,
    /// Whether the bytes end before what is at `next` does.
    pub is_cut: bool,
}

impl Lead {
    pub(super) fn past(next: usize) -> Self {
        Self {
            next,
            ..Self::default()
        }
    }

    pub(super) fn whole(find: Find) -> Self {
        Self {
            next: find.bytes.end,
            find: Some(find),
            ..Self::default()
        }
    }

    pub(super) fn cut(next: usize) -> Self {
        Self {
            next,
            is_cut: true,
            ..Self::default()
        }
    }

    /// The same, given that no more bytes will come.
    pub(super) fn ending_here(self) -> Self {
        match self.is_cut {
            true => Self {
                find: self.find,
                ..Self::past(self.next + usize::from(self.sequel.is_none()))
            },
            false => self,
        }
    }
}
