//! Tells which sounds are better left to the chain. Prediction sees no repeats, which loops, synthetic
//! tones and edited copies are full of, and no gaps between the values that samples take.

use std::collections::HashSet;

use crate::codec::{self, Recipe, repeats};

/// So many bytes from the middle of a sound show how it sorts.
const EXCERPT: usize = 48 << 10;
/// A shorter sound would take too much longer with its excerpt sorted.
const MIN_EXCERPTED: usize = 8 * EXCERPT;

/// Whether the chain makes less of `samples` than the `recoded_len` that prediction does.
pub(super) fn sorts_better(samples: &[u8], recoded_len: usize) -> bool {
    let excerpt_does = || {
        let excerpt = &samples[(samples.len() - EXCERPT) / 2..][..EXCERPT];
        // All of it sorts better than a part does.
        let allowed = recoded_len / (samples.len() / EXCERPT) / 8 * 9;
        sorts_below(excerpt.to_vec(), allowed)
    };
    (is_repetitive(samples) || samples.len() >= MIN_EXCERPTED && excerpt_does())
        && sorts_below(samples.to_vec(), recoded_len)
}

/// The same for what several sounds have in common. Each comes with its coded part.
pub(super) fn sort_better_together<'a>(sounds: impl Iterator<Item = (&'a [u8], &'a [u8])>) -> bool {
    let mut seen = HashSet::new();
    let (samples, coded): (Vec<_>, Vec<_>) = sounds.filter(|it| seen.insert(it.1)).unzip();
    if samples.len() < 2 {
        return false;
    }
    let samples = samples.concat();
    is_repetitive(&samples) && sorts_below(samples, coded.iter().map(|it| it.len()).sum())
}

fn is_repetitive(samples: &[u8]) -> bool {
    repeats::repeated_len(samples) > samples.len() / 4
}

fn sorts_below(samples: Vec<u8>, len: usize) -> bool {
    codec::encode(samples, &Recipe::level(3), false).is_ok_and(|it| it.payload.len() < len)
}
