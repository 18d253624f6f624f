//! Keeps the marker out of block bodies.
//!
//! A body is stored XORed with a four-byte mask under which it holds no marker. A scan for blocks
//! therefore cannot find those of an archive that is stored inside this one.

use super::header::MARKER;

/// The offset of the first marker in `bytes`.
pub(crate) fn find_marker(bytes: &[u8]) -> Option<usize> {
    /// Stretches this long are ruled out by a loop without branches, which vectorises.
    const STRETCH: usize = 256;
    let mut at = 0;
    while at < bytes.len() {
        let stretch = &bytes[at..bytes.len().min(at + STRETCH + MARKER.len() - 1)];
        let pairs = stretch.iter().zip(&stretch[1..]);
        let likely = pairs.fold(false, |any, (&first, &second)| {
            any | ((first == MARKER[0]) & (second == MARKER[1]))
        });
        if likely && let Some(found) = stretch.windows(MARKER.len()).position(|it| it == MARKER) {
            return Some(at + found);
        }
        at += STRETCH;
    }
    None
}

/// A mask under which `body` holds no marker; 0 if it needs none.
///
/// Each offset rules out exactly one mask and a body has fewer than 2^32 offsets, so one is left.
/// It is found in two passes: the rarest upper half, then a lower half that is unused with it.
pub(crate) fn choose(body: &[u8]) -> u32 {
    if find_marker(body).is_none() {
        return 0;
    }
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
