//! Keeps the marker out of block bodies.
//!
//! A body is stored XORed with a four-byte mask under which it holds no marker. A scan for blocks
//! therefore cannot find those of an archive that is stored inside this one.

use super::header::MARKER;
use crate::simd::{self, Kernel, Simd, load};

/// The offset of the first marker in `bytes`.
pub(crate) fn find_marker(bytes: &[u8]) -> Option<usize> {
    simd::run(FirstMarker(bytes))
}

struct FirstMarker<'a>(&'a [u8]);

impl Kernel for FirstMarker<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Option<usize> {
        let first_in = |bytes: &[u8]| bytes.windows(MARKER.len()).position(|it| it == MARKER);
        let mut rest = self.0;
        while let Some(span) = rest.first_chunk::<{ 31 + MARKER.len() }>() {
            let starts = simd.equal(load(span), [MARKER[0]; 32]);
            if starts & simd.equal(load(&span[1..]), [MARKER[1]; 32]) != 0
                && first_in(span).is_some()
            {
                break;
            }
            rest = &rest[32..];
        }
        Some(self.0.len() - rest.len() + first_in(rest)?)
    }
}

/// Looks for a marker in a body, a part at a time.
pub(crate) struct MarkerSearch<'a> {
    body: &'a [u8],
    /// No marker ends at or before this offset. `None` once one is found.
    clear: Option<usize>,
}

impl<'a> MarkerSearch<'a> {
    pub(crate) fn new(body: &'a [u8]) -> Self {
        Self {
            body,
            clear: Some(0),
        }
    }

    /// Searches on to `end`, which is within the body.
    pub(crate) fn advance(&mut self, end: usize) {
        if let Some(clear) = self.clear.filter(|&it| it < end) {
            let part = &self.body[clear.saturating_sub(MARKER.len() - 1)..end];
            self.clear = find_marker(part).is_none().then_some(end);
        }
    }

    /// A mask under which the body holds no marker; 0 if it needs none.
    pub(crate) fn mask(mut self) -> u32 {
        self.advance(self.body.len());
        self.clear.map_or_else(|| choose(self.body), |_| 0)
    }
}

/// A mask under which `body` holds no marker.
///
/// Each offset rules out exactly one mask and a body has fewer than 2^32 offsets, so one is left.
/// It is found in two passes: the rarest upper half, then a lower half that is unused with it.
fn choose(body: &[u8]) -> u32 {
    let ruled_out = || {
        body.windows(MARKER.len()).enumerate().map(|(at, window)| {
            let word = u32::from_le_bytes([window[0], window[1], window[2], window[3]]);
            (word ^ u32::from_le_bytes(MARKER)).rotate_left(at as u32 % 4 * 8)
        })
    };
    let rarest = |counts: &[u32]| (0..1 << 16).min_by_key(|&half| counts[half as usize]);
    let mut counts = vec![0u32; 1 << 16];
    ruled_out().for_each(|mask| counts[(mask >> 16) as usize] += 1);
    let upper: u32 = rarest(&counts).unwrap_or_default();
    counts.fill(0);
    let candidates = ruled_out().filter(|mask| mask >> 16 == upper);
    candidates.for_each(|mask| counts[(mask & 0xffff) as usize] += 1);
    upper << 16 | rarest(&counts).unwrap_or_default()
}

/// Puts a mask on, or takes it off.
pub(crate) fn apply(body: &mut [u8], mask: u32) {
    if mask == 0 {
        return;
    }
    let (words, rest) = body.as_chunks_mut::<4>();
    for word in words {
        *word = (u32::from_le_bytes(*word) ^ mask).to_le_bytes();
    }
    for (byte, key) in rest.iter_mut().zip(mask.to_le_bytes()) {
        *byte ^= key;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_marker_at_every_offset() {
        for at in 0..600 {
            let mut bytes = [MARKER[0], MARKER[1]].repeat(300);
            assert_eq!(find_marker(&bytes), None);
            bytes.truncate(at);
            bytes.extend(MARKER);
            assert_eq!(find_marker(&bytes), Some(at));
        }
    }

    #[test]
    fn a_search_in_parts_misses_no_marker() {
        let body = [&[0; 9][..], &MARKER, &[0; 9]].concat();
        for cut in 0..=body.len() {
            let mut search = MarkerSearch::new(&body);
            search.advance(cut);
            assert_ne!(search.mask(), 0, "{cut}");
        }
        assert_eq!(MarkerSearch::new(&body[..12]).mask(), 0);
    }

    #[test]
    fn a_body_built_against_each_choice_still_gets_a_mask() {
        let mut body = MARKER.to_vec();
        for round in 0..40 {
            let mask = choose(&body);
            let mut masked = body.clone();
            apply(&mut masked, mask);
            assert_eq!(find_marker(&masked), None);
            masked.extend(std::iter::repeat_n(round, usize::from(round % 4)));
            masked.extend(MARKER);
            apply(&mut masked, mask);
            assert!(masked.starts_with(&body));
            body = masked;
        }
    }
}
