//! Tells noise and DNA from data that is worth sorting.

use std::ops::Range;

use super::is_bases;

/// DNA is looked for at this spacing, and shorter stretches aren't worth a list entry.
const PROBE: usize = 512;

/// How random a window must look to count as noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::codec) struct Noise {
    window: usize,
    /// The fewest different byte pairs that a window of noise has.
    pairs: usize,
}

impl Noise {
    /// For a coder that gains nothing on JPEG and the like. Random bytes have 3,970 ± 11 pairs.
    pub(in crate::codec) const ROUGHLY: Self = Self {
        window: 4 << 10,
        pairs: 3850,
    };
    /// For a coder that finds a percent in such files. Random bytes have 14,496 ± 35 pairs.
    pub(in crate::codec) const STRICTLY: Self = Self {
        window: 16 << 10,
        pairs: 14_370,
    };
}

/// The ranges to set aside, in order, each with whether it is DNA.
pub(super) fn pieces(data: &[u8], noise: Noise) -> Vec<(Range<usize>, bool)> {
    let mut pieces: Vec<(Range<usize>, bool)> = Vec::new();
    let mut seen = Vec::new();
    let (mut at, mut next_window) = (0, 0);
    while at + PROBE <= data.len() {
        let done = pieces.last().map_or(0, |(range, _)| range.end);
        if is_bases(&data[at..at + PROBE]) {
            let start = at
                - data[done..at]
                    .rchunks(1)
                    .take_while(|byte| is_bases(byte))
                    .count();
            at += data[at..]
                .chunks(1)
                .take_while(|byte| is_bases(byte))
                .count();
            pieces.push((start..at, true));
            continue;
        }
        if let (Some(window), true) = (data.get(at..at + noise.window), at >= next_window) {
            next_window = at + noise.window;
            if looks_flat(window, noise.pairs) && is_new(window, &mut seen) {
                match pieces.last_mut() {
                    Some((range, false)) if done == at => range.end = next_window,
                    _ => pieces.push((at..next_window, false)),
                }
                at = next_window;
                continue;
            }
        }
        at += PROBE;
    }
    pieces
}

fn looks_flat(window: &[u8], pairs: usize) -> bool {
    // Text and most code fail this at a glance.
    let high = window[..256].iter().filter(|&&byte| byte >= 0x80).count();
    if !(80..176).contains(&high) {
        return false;
    }
    let mut present = [0u64; 1024];
    for pair in window.windows(2) {
        let pair = usize::from(u16::from_le_bytes([pair[0], pair[1]]));
        present[pair / 64] |= 1 << (pair % 64);
    }
    present
        .iter()
        .map(|word| word.count_ones() as usize)
        .sum::<usize>()
        >= pairs
}

/// Whether few of the window's words came earlier in the block. Tables of hashes look flat, yet
/// repeat in pieces too short for a copy.
fn is_new(window: &[u8], seen: &mut Vec<u32>) -> bool {
    const SLOT_BITS: u32 = 16;
    seen.resize(1 << SLOT_BITS, 0);
    let mut samples = [0u32; 64];
    let mut count = 0;
    for word in window[..window.len() / 4].windows(4) {
        samples[count % 64] = u32::from_le_bytes([word[0], word[1], word[2], word[3]]);
        count += usize::from(word[0] % 32 == 7);
    }
    let samples = &samples[..count.min(64)];
    let known = samples.iter().filter(|&&word| {
        let slot = word.wrapping_mul(0x9e37_79b1) >> (32 - SLOT_BITS);
        std::mem::replace(&mut seen[slot as usize], word) == word
    });
    known.count() * 8 <= samples.len()
}
