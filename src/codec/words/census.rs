//! Counts the tokens of a sample, and chooses the dictionary.

use std::cmp::Reverse;

use super::dictionary::{Dictionary, Word};
use super::tokens::{self, SLOT_BITS};
use crate::simd::{self, Kernel, Simd};

/// A rarer word costs more as a code, which hides its letters, than it saves.
const MIN_COUNT: u32 = 16;
/// So does a shorter one, unless it is among the most frequent, which get codes of one byte.
const MIN_LEN: usize = 4;
const TOP: usize = 128;
const MAX_WORDS: usize = 16_000;
/// A single byte with a long code makes the text longer, so it counts this many times.
const BYTE_WEIGHT: u64 = 8;

/// A table in which each token has one slot. Where tokens meet, they wear each other's count down,
/// as in Boyer and Moore's majority vote, so the frequent one stays.
pub(super) struct Census {
    words: Vec<Word>,
    counts: Vec<u32>,
    bytes: [u32; 256],
    /// The bytes that were counted.
    len: usize,
}

impl Census {
    pub(super) fn new() -> Self {
        Self {
            words: vec![Word::default(); 1 << SLOT_BITS],
            counts: vec![0; 1 << SLOT_BITS],
            bytes: [0; 256],
            len: 0,
        }
    }

    /// Counts the first `len` of `bytes`, after which come [`tokens::OVERREAD`] more.
    pub(super) fn add(&mut self, bytes: &[u8], len: usize) {
        simd::run(Counter(self, bytes, len));
        for &byte in &bytes[..len] {
            self.bytes[usize::from(byte)] += 1;
        }
        self.len += len;
    }

    /// The dictionary, and the share of the sample's length, in percent, that its codes would take.
    pub(super) fn choose(&self) -> (Dictionary, usize) {
        let slots = self.counts.iter().zip(&self.words);
        let frequent = slots.filter(|&(&count, word)| count >= MIN_COUNT && word.len() > 1);
        let mut found: Vec<(u32, Word)> = frequent.map(|(&count, &word)| (count, word)).collect();
        found.sort_unstable_by_key(|&(count, word)| (Reverse(count), word));
        let mut places = 0..;
        found.retain(|(_, word)| places.next() < Some(TOP) || word.len() >= MIN_LEN);
        found.truncate(MAX_WORDS);
        // What is left of each byte's count is how often it is spelled out.
        let mut spelled = self.bytes;
        for (count, word) in &found {
            (word.bytes().iter()).for_each(|&byte| spelled[usize::from(byte)] -= count);
        }
        found.extend((0..=255).map(|byte| (spelled[usize::from(byte)], Word::of_byte(byte))));
        found.sort_unstable_by_key(|&(count, word)| {
            let weight = if word.len() == 1 { BYTE_WEIGHT } else { 1 };
            (Reverse(u64::from(count) * weight), word)
        });
        let short = 256 - found.len().div_ceil(255);
        let total = |part: &[(u32, Word)]| part.iter().map(|it| u64::from(it.0)).sum::<u64>();
        let coded = total(&found) + total(&found[short..]);
        let mut words: Vec<Word> = found.into_iter().map(|(_, word)| word).collect();
        // Words that start alike then sort side by side, as they do when spelled out.
        words[..short].sort_unstable();
        words[short..].sort_unstable();
        let share = coded * 100 / self.len.max(1) as u64;
        (Dictionary { short, words }, share as usize)
    }
}

struct Counter<'a>(&'a mut Census, &'a [u8], usize);

impl Kernel for Counter<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(census, bytes, len) = self;
        tokens::each(
            simd,
            bytes,
            len,
            #[inline(always)]
            |word, slot| {
                let (held, count) = (&mut census.words[slot], &mut census.counts[slot]);
                if *held == word {
                    *count += 1;
                } else if *count <= 1 {
                    (*held, *count) = (word, 1);
                } else {
                    *count -= 1;
                }
            },
        );
    }
}
