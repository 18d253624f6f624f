//! Finding files that may be identical: first by size, then by a sample of their bytes.
//!
//! This only narrows the field. A file is stored as a copy when its [`Digest`] proves it one.

use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io;

use super::listing::{Listing, Location};
use crate::sys;
use crate::tree::contents::Piece;
use crate::tree::cursor::DirCursor;

/// A file shorter than this saves less as a copy than it costs to find.
pub(super) const MIN_SIZE: u64 = 64;
/// A large file is sampled at its start, middle and end.
const SAMPLE: usize = 4096;
/// Up to this size, the sample is the whole file.
pub(super) const MAX_SMALL: u64 = 3 * SAMPLE as u64;

/// Whether files that look like this one come before it, and after it.
#[derive(Clone, Copy, Default)]
pub(super) struct Likeness {
    pub earlier: bool,
    pub later: bool,
}

/// The files that are large enough to be copies, as the walk finds them.
#[derive(Default)]
pub(super) struct Candidates {
    /// Fingerprints, each with its node.
    sampled: Vec<(u64, usize)>,
    /// Which small sizes are among those.
    sampled_sizes: Vec<bool>,
    /// The sizes of the others, each with its node.
    unsampled: Vec<(u64, usize)>,
}

impl Candidates {
    pub(super) fn push(&mut self, node: usize, size: u64, fingerprint: Option<u64>) {
        match fingerprint {
            _ if size < MIN_SIZE => {}
            Some(fingerprint) if size <= MAX_SMALL => {
                self.sampled.push((fingerprint, node));
                self.sampled_sizes.resize(MAX_SMALL as usize + 1, false);
                self.sampled_sizes[size as usize] = true;
            }
            _ => self.unsampled.push((size, node)),
        }
    }
}

pub(super) struct Twins<'a> {
    listing: &'a Listing,
    cursor: DirCursor,
    dereference: bool,
    at: Location,
    /// The files that are yet to be sampled, in order of size.
    by_size: Vec<(u64, usize)>,
    /// For each size that several of them have: the first node, and where they start in `by_size`.
    /// The earliest node comes last.
    firsts: Vec<(usize, usize)>,
    known: Vec<Likeness>,
}

impl<'a> Twins<'a> {
    pub(super) fn new(
        listing: &'a Listing,
        candidates: Candidates,
        cursor: DirCursor,
        dereference: bool,
    ) -> Self {
        let Candidates {
            mut sampled,
            sampled_sizes,
            unsampled,
        } = candidates;
        let mut twins = Self {
            listing,
            cursor,
            dereference,
            at: Location::default(),
            by_size: Vec::new(),
            firsts: Vec::new(),
            known: vec![Likeness::default(); listing.nodes.len()],
        };
        for (size, node) in unsampled {
            match size <= MAX_SMALL && sampled_sizes.get(size as usize) == Some(&true) {
                true => sampled.extend(twins.sample(size, node)),
                false => twins.by_size.push((size, node)),
            }
        }
        twins.compare(sampled);
        twins.by_size.sort_unstable();
        let mut start = 0;
        for peers in twins.by_size.chunk_by(|a, b| a.0 == b.0) {
            (twins.firsts).extend((peers.len() > 1).then_some((peers[0].1, start)));
            start += peers.len();
        }
        twins.firsts.sort_unstable_by(|a, b| b.cmp(a));
        twins
    }

    /// The files that the walk has not read are sampled only when the first of their size comes up,
    /// so that the sampling overlaps with compression rather than holding back the first block.
    pub(super) fn likeness(&mut self, node: usize) -> Likeness {
        while let Some((_, start)) = self.firsts.pop_if(|first| first.0 <= node) {
            let size = self.by_size[start].0;
            let end = self.by_size.partition_point(|it| it.0 <= size);
            let sampled = (start..end).filter_map(|at| self.sample(size, self.by_size[at].1));
            let sampled = sampled.collect();
            self.compare(sampled);
        }
        self.known[node]
    }

    fn compare(&mut self, mut sampled: Vec<(u64, usize)>) {
        sampled.sort_unstable();
        for alike in sampled.chunk_by(|a, b| a.0 == b.0) {
            for (place, &(_, node)) in alike.iter().enumerate() {
                self.known[node] = Likeness {
                    earlier: place > 0,
                    later: place + 1 < alike.len(),
                };
            }
        }
    }

    /// A file that cannot be read is reported when its turn comes.
    fn sample(&mut self, size: u64, node: usize) -> Option<(u64, usize)> {
        self.listing.locate(node, &mut self.at);
        let (dir, name) = self.at.open(&mut self.cursor, self.dereference).ok()?;
        let file = dir.open_file(name, self.listing.nodes[node].links).ok()?;
        let buffer = &mut [0; MAX_SMALL as usize];
        Some((fingerprint(&file, size, buffer).ok()?, node))
    }
}

/// The fingerprint of a file of `size`. `buffer` has room for [`MAX_SMALL`] bytes.
pub(super) fn fingerprint(file: &File, size: u64, buffer: &mut [u8]) -> io::Result<u64> {
    let samples = match size <= MAX_SMALL {
        true => &[(0, MAX_SMALL as usize)][..],
        false => &[0, size / 2, size - SAMPLE as u64].map(|offset| (offset, SAMPLE)),
    };
    let mut filled = 0;
    for &(offset, len) in samples {
        filled += sys::read_at(file, &mut buffer[filled..][..len], offset)?;
    }
    Ok(fingerprint_of(&buffer[..filled]))
}

pub(super) fn fingerprint_of(sample: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(sample);
    hasher.finish()
}

/// The BLAKE3 hash of a file's data, and of where its holes are.
#[derive(Default)]
pub(super) struct Digest {
    data: blake3::Hasher,
    holes: blake3::Hasher,
}

impl Digest {
    pub(super) fn update(&mut self, piece: Piece<'_>) {
        match piece {
            Piece::Data(bytes) => self.data.update(bytes),
            Piece::Hole(len) => {
                self.holes.update(&self.data.count().to_le_bytes());
                self.holes.update(&len.to_le_bytes())
            }
        };
    }

    pub(super) fn finish(mut self) -> blake3::Hash {
        self.holes.update(self.data.finalize().as_bytes());
        self.holes.finalize()
    }
}
