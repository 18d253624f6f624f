//! Deflate streams for tests, from an encoder that is zlib until it is told to be wayward.

use super::alphabet::{
    BlockType, FIXED_DISTANCE_LENGTHS, FIXED_LITERAL_LENGTHS, Lz77Token, MIN_MATCH, PRECODE_ORDER,
    PRECODE_SYMBOLS, PlacedMatch,
};
use super::coder::FlagCoder;
use super::emit::DeflateWriter;
use super::finder::TokenFinder;
use super::header::{DynamicHeader, HeaderModel, LengthRun};
use super::huffman::{SymbolCounts, code_lengths};
use super::ring::FinderRing;
use super::settings::{FOUR_BYTE_HASH, FinderSettings};
use crate::simd::Portable;

/// A linear congruential generator, with Knuth's constants. It is not the tests' shared one, because
/// checksums of what zlib itself makes of its text are frozen in a test.
pub(super) struct SeededDice(pub(super) u64);

impl SeededDice {
    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.0 = (self.0.wrapping_mul(6_364_136_223_846_793_005)).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }
}

/// Text with letters of uneven frequency, runs, and copies from near and far.
pub(super) fn sample_text(seed: u64, len: usize) -> Vec<u8> {
    let (mut dice, mut text) = (SeededDice(seed), vec![b'a']);
    while text.len() < len {
        let (distance, copied) = match dice.below(200) {
            0 => (1, dice.below(600)),
            1 => (1 + dice.below(20), dice.below(100)),
            2..6 => (1 + dice.below(40_000), dice.below(300)),
            6..60 => (1 + dice.below(40_000), dice.below(12)),
            _ => {
                let letters = 1 << dice.below(6);
                text.push(b'a' + dice.below(letters) as u8);
                continue;
            }
        };
        let from = text.len() - 1 - (distance - 1) % text.len();
        for at in from..from + copied {
            text.push(text[at]);
        }
    }
    text.truncate(len);
    text
}

/// Answers every question as a perfect prediction would.
struct AlwaysRight;

impl FlagCoder for AlwaysRight {
    fn flag(&mut self, _: u16, _: bool) -> bool {
        true
    }
}

#[derive(Clone, Copy)]
pub(super) struct SampleEncoder {
    pub(super) settings: FinderSettings,
    pub(super) block_tokens: usize,
    /// Unless 0, the seed of choices that zlib would not make.
    pub(super) whim: u64,
}

impl SampleEncoder {
    pub(super) fn zlib(level: usize) -> Self {
        Self {
            settings: FinderSettings::zlib(level),
            block_tokens: (1 << 14) - 1,
            whim: 0,
        }
    }

    pub(super) fn deflate(self, text: &[u8]) -> Vec<u8> {
        let mut out = vec![0; 4 * text.len() + 4096];
        let mut writer = DeflateWriter::new(&mut out);
        FinderRing::lend(|ring| {
            let mut finder = TokenFinder::new(ring, text, 0, self.settings);
            self.blocks(text, &mut finder, &mut writer);
        });
        let room = writer.room().expect("the buffer is ample");
        out.truncate(out.len() - room);
        out
    }

    fn blocks(self, text: &[u8], finder: &mut TokenFinder, writer: &mut DeflateWriter) {
        let (mut dice, mut at) = (SeededDice(self.whim), 0);
        let mut roll = |bound: usize| if self.whim == 0 { 0 } else { dice.below(bound) };
        loop {
            let (start, mut matches) = (at, Vec::new());
            let kind = match roll(6) {
                1 | 2 => BlockType::Stored,
                3 => BlockType::Fixed,
                _ => BlockType::Dynamic,
            };
            if kind == BlockType::Stored {
                at = text.len().min(at + roll(2) * roll(500));
                if at == start && roll(2) == 1 {
                    finder.forget(at);
                }
            }
            for _ in 0..self.block_tokens * usize::from(kind != BlockType::Stored) {
                if at == text.len() {
                    break;
                }
                let mut token = finder.guess(Portable, at).token();
                if token.is_match() && roll(24) == 1 {
                    token = other_token(text, at, token, roll(3), roll(token.len - 2));
                }
                if token.is_match() {
                    matches.push(PlacedMatch::new(at, token));
                }
                finder.accept(at, token);
                at += token.len;
            }
            let is_final = at == text.len() && roll(3) != 1;
            writer.put(is_final.into(), 1);
            writer.put(kind as usize, 2);
            let header;
            let mut codes = (&FIXED_LITERAL_LENGTHS[..], &FIXED_DISTANCE_LENGTHS[..]);
            if kind == BlockType::Dynamic {
                header = sample_header(SymbolCounts::of(text, start..at, &matches), roll(8));
                writer.put_header(&header).expect("the precode is whole");
                codes = header.codes();
            }
            if kind == BlockType::Stored {
                writer.put(roll(1 << writer.padding_bits()), writer.padding_bits());
                writer.put_stored(&text[start..at]);
            } else {
                (writer.put_tokens(codes, text, start..at, &matches)).expect("the codes are whole");
            }
            if is_final {
                return writer.put(roll(1 << writer.padding_bits()), writer.padding_bits());
            }
        }
    }
}

/// A literal, or a shorter match from the same place, or one from as far back as can be.
fn other_token(text: &[u8], at: usize, best: Lz77Token, way: usize, more: usize) -> Lz77Token {
    let len = MIN_MATCH + more;
    let occurs = |distance: &usize| text[at - distance..][..len] == text[at..][..len];
    let distance = match way {
        0 => return Lz77Token::LITERAL,
        1 => None,
        _ => (1..=at.min(2000)).rev().find(occurs),
    };
    let distance = distance.unwrap_or(best.distance);
    Lz77Token { len, distance }
}

/// zlib's header, but for the bits of `oddities`: other lengths, other runs, another precode.
fn sample_header(mut counts: SymbolCounts, oddities: usize) -> DynamicHeader {
    if oddities & 1 != 0 {
        counts.literals[285] += 40;
        counts.distances[29] += 1;
    }
    let header = HeaderModel::default().code(&mut AlwaysRight, &counts, &DynamicHeader::default());
    let mut header = header.expect("a prediction is valid");
    if oddities & 2 != 0 {
        let (mut runs, mut at) = (Vec::new(), 0);
        while let Some(&bits) = header.lengths.get(at) {
            let three = header.lengths[at..].starts_with(&[bits; 3]);
            let (symbol, len) = match three && at > 0 && header.lengths[at - 1] == bits {
                true if bits == 0 && at % 2 == 0 => (17, 3),
                true => (16, 3),
                false => (bits, 1),
            };
            runs.push(LengthRun { symbol, len });
            at += usize::from(len);
        }
        header.runs = runs;
    }
    if oddities & 6 != 0 {
        let mut counts = [u32::from(oddities & 4 != 0); PRECODE_SYMBOLS];
        for run in &header.runs {
            counts[usize::from(run.symbol)] += 1;
        }
        header.precode = code_lengths(&counts, 7);
        header.precode_symbols = PRECODE_ORDER.len();
    }
    header
}

/// Small raw deflate streams that cover what the recoder knows.
pub(in crate::codec::recode) fn samples() -> Vec<Vec<u8>> {
    let text = sample_text(1, 12_000);
    let (mut filtered, mut four_bytes) = (SampleEncoder::zlib(9), SampleEncoder::zlib(1));
    filtered.settings.shortest = 6;
    four_bytes.settings.shortest = 4;
    four_bytes.settings.hash_bits = FOUR_BYTE_HASH;
    let wayward = |level, whim| SampleEncoder {
        block_tokens: 400,
        whim,
        ..SampleEncoder::zlib(level)
    };
    let plain = [9, 6, 1, 0].map(SampleEncoder::zlib);
    let others = [filtered, four_bytes, wayward(9, 1), wayward(2, 2)];
    let encoders = plain.into_iter().chain(others);
    encoders.map(|encoder| encoder.deflate(&text)).collect()
}
