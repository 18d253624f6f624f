//! Finds the stretches of text whose lines follow from those above, and codes them.

use std::ops::Range;

use rayon::prelude::*;

use super::line::{self, Digits, FIRST_COUNTER, REPLACE, starts_field};
use super::restore;
use crate::codec::output::{StageOutcome, StageOutput};
use crate::codec::{pieces, varint};

/// A task for a thread.
const SPAN: usize = 2 << 20;
/// About this many bytes of lines are taken or left together.
const CHUNK: usize = 16 << 10;
/// Most chunks fail within this many bytes, and then cost next to no time.
const PROBE: usize = 1 << 10;
/// Fewer bytes of lines don't pay for a reader's pass over the block.
const MIN_SHARE: usize = 64;
/// A chunk must gain more than one byte in this many.
const GAIN_SHARE: usize = 6;
/// A number that counts up is worth about this many bytes that repeat.
const COUNTER_GAIN: usize = 16;
/// A short number is often a little above another by chance, so its step must be small.
const SURE_STEP: u8 = 16;
const SURE_DIGITS: usize = 5;
const MIN_AFTER_REPLACED: usize = 3;

pub(super) fn encode(mut data: Vec<u8>) -> StageOutcome {
    let spans = (0..data.len().div_ceil(SPAN)).into_par_iter();
    let found: Vec<_> = spans.map(|n| regions(&data, n * SPAN)).collect();
    let covered = found.iter().flat_map(|(regions, _)| regions);
    if covered.map(|(range, _)| range.len()).sum::<usize>() <= data.len() / MIN_SHARE {
        return StageOutcome::Skipped(data);
    }
    let coded = found.iter().flat_map(|(regions, code)| {
        (regions.iter()).map(|(lines, coded)| (lines.clone(), &code[coded.clone()]))
    });
    let mut aside = Vec::new();
    pieces::replace(&mut data, coded, |[gap, size, _]| {
        varint::put(&mut aside, gap as u64);
        varint::put(&mut aside, size as u64);
    });
    StageOutcome::Applied(StageOutput {
        stream: data,
        aside,
        ..StageOutput::default()
    })
}

/// Where some lines are in the block, and where their code is among that of their span.
type Region = (Range<usize>, Range<usize>);

/// The regions in the span from `at`, and all their code.
fn regions(data: &[u8], mut at: usize) -> (Vec<Region>, Vec<u8>) {
    let (mut coder, mut regions) = (LineCoder::default(), Vec::<Region>::new());
    let (end, mut above) = (data.len().min(at + SPAN), &data[..0]);
    while at < end {
        let (chunk, before) = (&data[at..end.min(at + CHUNK)], coder.code.len());
        let Some((len, last)) = coder.chunk(chunk, above) else {
            coder.code.truncate(before);
            at += memchr::memrchr(b'\n', chunk).map_or(chunk.len(), |last| last + 1);
            above = &[];
            continue;
        };
        match regions.last_mut().filter(|_| !above.is_empty()) {
            Some((lines, coded)) => (lines.end, coded.end) = (at + len, coder.code.len()),
            None => regions.push((at..at + len, before..coder.code.len())),
        }
        (at, above) = (at + len, last);
    }
    (regions, coder.code)
}

#[derive(Default)]
struct LineCoder {
    code: Vec<u8>,
    /// Where a chunk is restored, to check its code.
    trial: Vec<u8>,
    /// The kind of number that was counted up last, which is tried first.
    digits: usize,
    /// A guess at what the chunk's lines have gained, in bytes of sorted text.
    gain: usize,
}

impl LineCoder {
    /// Codes the whole lines of `chunk`. If that pays, gives their length and the last of them.
    fn chunk<'a>(&mut self, chunk: &'a [u8], mut above: &'a [u8]) -> Option<(usize, &'a [u8])> {
        let (mut len, before, goes_on) = (0, self.code.len(), !above.is_empty());
        // A region goes on through a weaker stretch, as its lines should stay alike.
        let share = if goes_on { 2 * GAIN_SHARE } else { GAIN_SHARE };
        self.gain = 0;
        self.trial.clear();
        self.trial.extend_from_slice(above);
        while let Some(line) = line::first(&chunk[len..]) {
            self.line(line, above);
            (len, above) = (len + line.len(), line);
            if !goes_on && len >= PROBE && self.gain < len / (2 * share) {
                return None;
            }
        }
        let pays = self.gain > len / share && self.code.len() - before <= len;
        (pays && self.comes_back(before, &chunk[..len])).then_some((len, above))
    }

    /// Whether the reader makes `lines` of the code from `start` on.
    fn comes_back(&mut self, start: usize, lines: &[u8]) -> bool {
        let (mut code, above) = (&self.code[start..], self.trial.len());
        let restored = restore::lines(&mut code, &mut self.trial, 0, lines.len());
        let is_same = restored.is_ok() && code.is_empty() && self.trial[above..] == *lines;
        debug_assert!(is_same);
        is_same
    }

    fn line<'a>(&mut self, mut line: &'a [u8], mut above: &'a [u8]) {
        loop {
            let here = Agreement::of(line, above);
            let mut counted = self.count(&here, line, above, 1);
            // One word that differs is passed, if a long counter comes after it.
            let word = line::word_len(&line[here.kept..]);
            if counted.is_none() && here.end > here.kept && (1..256).contains(&word) {
                let (len, new) = (self.code.len(), &line[here.kept..here.kept + word]);
                let (line, above) = (&line[here.kept + word..], &above[here.end..]);
                self.code.extend([REPLACE, here.fields, word as u8]);
                self.code.extend_from_slice(new);
                counted = self.count(&Agreement::of(line, above), line, above, MIN_AFTER_REPLACED);
                if counted.is_none() {
                    self.code.truncate(len);
                }
            }
            let Some(rests) = counted else {
                let (kept, rest) = line.split_at(here.kept);
                self.gain += kept.trim_ascii_start().len();
                self.code.push(here.fields);
                return self.code.extend_from_slice(rest);
            };
            (line, above) = rests;
        }
    }

    /// Codes the word at which the lines part, if it counts up and has `least` bytes. Gives what is
    /// then left of both.
    #[inline(always)]
    fn count<'a>(
        &mut self,
        &Agreement {
            fields,
            kept,
            same,
            end,
        }: &Agreement,
        line: &'a [u8],
        above: &'a [u8],
        least: usize,
    ) -> Option<(&'a [u8], &'a [u8])> {
        let (old, new) = (above.get(same..end)?, line.get(same..end)?);
        (!old.is_empty() && end - kept >= least && line::word_len(&line[end..]) == 0)
            .then_some(())?;
        let (digits, step) = [self.digits, 0, 1, 2].into_iter().find_map(|digits| {
            let step = Digits::ALL[digits].step(old, new)?;
            (step <= SURE_STEP || end - kept >= SURE_DIGITS).then_some((digits, step))
        })?;
        self.digits = digits;
        self.gain += kept + COUNTER_GAIN;
        self.code
            .extend([FIRST_COUNTER + digits as u8, fields, step]);
        Some((&line[end..], &above[end..]))
    }
}

/// How far a line agrees with the one above.
struct Agreement {
    /// The whole fields that are the same, and their bytes.
    fields: u8,
    kept: usize,
    /// All bytes that are the same.
    same: usize,
    /// Where the word above ends that comes after those fields.
    end: usize,
}

impl Agreement {
    #[inline(always)]
    fn of(line: &[u8], above: &[u8]) -> Self {
        let (mut fields, mut kept, mut same) = (0, 0, 0);
        for (pair, &byte) in above.windows(2).zip(line) {
            if pair[0] != byte || fields == REPLACE - 1 {
                break;
            }
            let starts = starts_field(pair[0], pair[1]);
            same += 1;
            fields += u8::from(starts);
            kept = if starts { same } else { kept };
        }
        let end = kept + line::word_len(&above[kept..]);
        Self {
            fields,
            kept,
            same,
            end,
        }
    }
}
