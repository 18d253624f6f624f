//! Replaces the words of a block, if it is all text and that shortens it enough.
//!
//! Beside other data, text is left alone: codes and bytes that mean different things would be sorted
//! together, which costs more than the shorter text saves.

use rayon::prelude::*;

use super::MIN_REGION;
use super::census::Census;
use super::dictionary::{Dictionary, LONGEST};
use super::tokens::{self, OVERREAD, SLOT_BITS};
use crate::codec::output::{StageOutcome, StageOutput};
use crate::codec::sieve::is_bases;
use crate::codec::{pieces, varint};
use crate::simd::{self, Kernel, Simd};

/// Less text doesn't pay for its dictionary. A fuzzer's inputs are small.
const MIN_TEXT: usize = if cfg!(fuzzing) {
    WINDOW + 2 * OVERREAD
} else {
    256 << 10
};
/// A block is probed, and sampled, in windows of this size.
const WINDOW: usize = 4 << 10;
const PROBE: usize = 128;
/// Text has at most one odd byte in this many.
const TEXT_PER_ODD: usize = 160;
/// The words are counted in about this many windows.
const SAMPLE: usize = 768;
/// The codes may take so many percent of the text's length. What gets shorter still is runs, which
/// `repeats` takes out better.
const MIN_SHARE: usize = 12;
const MAX_SHARE: usize = 75;
/// A region is a task for a thread.
const REGION: usize = 512 << 10;

pub(super) fn encode(data: Vec<u8>) -> StageOutcome {
    if data.len() < MIN_TEXT || !is_text(&data) {
        return StageOutcome::Skipped(data);
    }
    let (mut census, len) = (Census::new(), data.len() - OVERREAD);
    let spacing = (len / SAMPLE).max(2 * WINDOW);
    for start in (0..len - WINDOW).step_by(spacing) {
        census.add(&data[start..], WINDOW);
    }
    match census.choose() {
        (dictionary, MIN_SHARE..=MAX_SHARE) => replace(data, &dictionary),
        _ => StageOutcome::Skipped(data),
    }
}

fn is_text(data: &[u8]) -> bool {
    // A tar file has runs of zeros, and `rows` puts a small number at the start of each line.
    let is_odd = |(&before, &byte): (&u8, &u8)| {
        let is_control = (byte.wrapping_sub(14) < 18) | ((byte == 0) & (before != 0));
        u8::from(is_control & (before != b'\n'))
    };
    let odd = data
        .chunks_exact(WINDOW)
        .map(|window| match is_bases(&window[..32]) {
            true => PROBE,
            false => usize::from(
                window
                    .iter()
                    .zip(&window[1..=PROBE])
                    .map(is_odd)
                    .sum::<u8>(),
            ),
        });
    odd.sum::<usize>() <= data.len() / WINDOW * PROBE / TEXT_PER_ODD
}

fn replace(mut data: Vec<u8>, dictionary: &Dictionary) -> StageOutcome {
    let (codes, len) = (Codes::new(dictionary), data.len() - OVERREAD);
    let regions: Vec<(usize, usize, Vec<u8>)> = (0..len.div_ceil(REGION))
        .into_par_iter()
        .map_init(Vec::new, |scratch, n| {
            let (start, size) = (n * REGION, REGION.min(len - n * REGION));
            scratch.resize(2 * size + 2 * LONGEST, 0);
            let coded = simd::run(RegionCoder(&codes, &data[start..], size, scratch));
            (size >= MIN_REGION && coded < size).then(|| (start, size, scratch[..coded].to_vec()))
        })
        .flatten()
        .collect();
    let (mut aside, mut words) = (Vec::new(), Vec::new());
    dictionary.write(&mut aside, &mut words);
    let saved = regions.iter().map(|(_, size, coded)| size - coded.len());
    if saved.sum::<usize>() <= words.len() {
        return StageOutcome::Skipped(data);
    }
    let coded = (regions.iter()).map(|(start, size, coded)| (*start..start + size, &coded[..]));
    pieces::replace(&mut data, coded, |numbers| {
        for number in numbers {
            varint::put(&mut aside, number as u64);
        }
    });
    drop(regions);
    data.splice(..0, words);
    data.shrink_to_fit();
    StageOutcome::Applied(StageOutput {
        stream: data,
        aside,
        ..StageOutput::default()
    })
}

/// Each code's bytes in the low half, and their number above.
struct Codes<'a> {
    dictionary: &'a Dictionary,
    /// For each slot of the hash table, the number of its word, or of any other.
    numbers: Vec<u16>,
    codes: Vec<u32>,
    of_bytes: [u32; 256],
}

impl<'a> Codes<'a> {
    fn new(dictionary: &'a Dictionary) -> Self {
        let mut table = Self {
            dictionary,
            numbers: vec![0; 1 << SLOT_BITS],
            codes: Vec::new(),
            of_bytes: [0; 256],
        };
        for (number, word) in dictionary.words.iter().enumerate().rev() {
            table.numbers[tokens::word(&word.0, word.len()).1] = number as u16;
        }
        for (number, word) in dictionary.words.iter().enumerate() {
            let code = match number.checked_sub(dictionary.short) {
                None => 1 << 16 | number,
                Some(long) => 2 << 16 | (long % 256) << 8 | (dictionary.short + long / 256),
            };
            table.codes.push(code as u32);
            if word.len() == 1 {
                table.of_bytes[usize::from(word.0[0])] = code as u32;
            }
        }
        table
    }
}

/// Codes so many bytes of a text into the room given, and says how many that took.
struct RegionCoder<'a>(&'a Codes<'a>, &'a [u8], usize, &'a mut [u8]);

impl Kernel for RegionCoder<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let Self(table, bytes, len, room) = self;
        let (words, codes) = (&table.dictionary.words[..], &table.codes[..]);
        let (numbers, mut at) = (&table.numbers[..1 << SLOT_BITS], 0);
        tokens::each(
            simd,
            bytes,
            len,
            #[inline(always)]
            |word, slot| {
                let mut put = |code: u32| {
                    room[at..at + 2].copy_from_slice(&(code as u16).to_le_bytes());
                    at += (code >> 16) as usize;
                };
                let number = usize::from(numbers[slot]);
                if words[number] == word {
                    put(codes[number]);
                } else {
                    (word.bytes().iter()).for_each(|&byte| put(table.of_bytes[usize::from(byte)]));
                }
            },
        );
        at
    }
}
