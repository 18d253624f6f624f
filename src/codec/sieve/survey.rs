//! Tells noise and DNA from data that is worth sorting.

use std::ops::Range;

use super::bases::is_bases;

/// DNA is looked for at this spacing, and shorter stretches aren't worth a list entry.
const PROBE: usize = 512;
/// After this many windows of noise in a row, only every fourth gets the slow test.
const TRUSTED_STREAK: usize = 8;

/// How random a window must look to count as noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct NoiseTest {
    window: usize,
    /// The fewest different byte pairs that a window of noise has.
    pairs: usize,
}

impl NoiseTest {
    /// For a coder that gains nothing on JPEG and the like. Random bytes have 3,970 ± 11 pairs.
    pub(super) const ROUGHLY: Self = Self {
        window: 4 << 10,
        pairs: 3850,
    };
    /// For a coder that finds a percent in such files. Random bytes have 14,496 ± 35 pairs.
    pub(super) const STRICTLY: Self = Self {
        window: 16 << 10,
        pairs: 14_370,
    };
}

/// The ranges to set aside, in order, each with whether it is DNA.
pub(super) fn pieces(data: &[u8], noise: NoiseTest) -> Vec<(Range<usize>, bool)> {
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
            let open = pieces
                .last_mut()
                .filter(|(_, is_dna)| !is_dna && done == at);
            let streak = open
                .as_ref()
                .map_or(0, |(range, _)| range.len() / noise.window);
            let on_trust = streak > TRUSTED_STREAK && !streak.is_multiple_of(4);
            if is_half_high(window)
                && (on_trust || is_flat(window, noise.pairs))
                && is_new(window, &mut seen)
            {
                match open {
                    Some((range, _)) => range.end = next_window,
                    None => pieces.push((at..next_window, false)),
                }
                at = next_window;
                continue;
            }
        }
        at += PROBE;
    }
    // What is too short to test is taken to be like the long stretch before it.
    if let Some((range, false)) = pieces.last_mut()
        && range.len() > TRUSTED_STREAK * noise.window
        && data.len() - range.end < noise.window
    {
        range.end = data.len();
    }
    pieces
}

/// Text and most code fail this at a glance.
fn is_half_high(window: &[u8]) -> bool {
    let high = window[..256]
        .iter()
        .fold(0u16, |count, &byte| count + u16::from(byte >> 7));
    (80..176).contains(&high)
}

fn is_flat(window: &[u8], pairs: usize) -> bool {
    let mut present = [0u64; 1024];
    let mut was_present = |pair: &[u8]| {
        let pair = usize::from(u16::from_le_bytes([pair[0], pair[1]]));
        let word = present[pair / 64];
        present[pair / 64] = word | 1 << (pair % 64);
        word >> (pair % 64) & 1
    };
    // Noise repeats about one pair in 256 bytes, so most other data fails early.
    if window[..=256].windows(2).map(&mut was_present).sum::<u64>() > 12 {
        return false;
    }
    (window[256..].windows(2)).for_each(|pair| _ = was_present(pair));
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
