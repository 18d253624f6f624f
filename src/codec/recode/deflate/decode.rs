//! Rebuilds a deflate stream from its text and its corrections.

use super::alphabet::{
    BlockType, FIXED_DISTANCE_LENGTHS, FIXED_LITERAL_LENGTHS, Lz77Token, PlacedMatch, WINDOW,
};
use super::coder::FlagCoder;
use super::corrections::{CorrectionModel, MatchOrigin, TokenCorrection, guess_class};
use super::directory::{DeflateSegment, split};
use super::emit::DeflateWriter;
use super::finder::{TokenFinder, TokenGuess};
use super::header::{DynamicHeader, HeaderModel};
use super::huffman::SymbolCounts;
use super::outline::{BlockOutline, OutlineModel, SegmentOutline};
use super::ring::FinderRing;
use super::settings::FinderSettings;
use crate::codec::entropy::range::RangeDecoder;
use crate::codec::fault::{Fault, require};
use crate::simd::{self, Kernel, Simd};
use rayon::prelude::*;

const WRONG_TEXT: &str = "a deflate block doesn't fit its text";
const WRONG_SIZE: &str = "a deflate stream is rebuilt to the wrong length";

/// Fills `out` with the stream whose text, window included, is `text`.
pub(in crate::codec::recode) fn decode(
    text: &[u8],
    coded: &[u8],
    out: &mut [u8],
) -> Result<(), Fault> {
    let segments = split(text.len(), coded, out)?;
    let outcomes: Vec<_> = (segments.into_par_iter())
        .map(|segment| FinderRing::lend(|ring| decode_segment(ring, text, segment)))
        .collect();
    outcomes.into_iter().collect()
}

fn decode_segment(
    ring: &mut FinderRing,
    text: &[u8],
    segment: DeflateSegment,
) -> Result<(), Fault> {
    let mut coder = RangeDecoder::new(segment.coded);
    let unknown = SegmentOutline {
        window_len: 0,
        first_bit: 0,
        foreign_bits: 0,
        settings: FinderSettings::zlib(0),
    };
    let outline = unknown.code(&mut coder)?;
    require(outline.window_len <= segment.text.len(), WRONG_TEXT)?;
    let start = segment.text.start + outline.window_len;
    let mut writer = DeflateWriter::new(segment.out);
    writer.put(outline.foreign_bits, outline.first_bit);
    let mut rebuilder = BlockRebuilder {
        text,
        at: start,
        end: segment.text.end,
        coder,
        writer,
        finder: TokenFinder::new(ring, text, start, outline.settings),
        corrections: CorrectionModel::new(),
        headers: HeaderModel::default(),
        matches: Vec::new(),
    };
    let mut outlines = OutlineModel::new();
    loop {
        let block = outlines.code(&mut rebuilder.coder, BlockOutline::default());
        rebuilder.block(block)?;
        let room = rebuilder.writer.room().ok_or(Fault::Invalid(WRONG_SIZE))?;
        if block.size.is_none() {
            return require(room == 0, WRONG_SIZE);
        }
    }
}

struct BlockRebuilder<'a> {
    text: &'a [u8],
    /// Where the next block starts, and where the segment ends.
    at: usize,
    end: usize,
    coder: RangeDecoder<'a>,
    writer: DeflateWriter<'a>,
    finder: TokenFinder<'a>,
    corrections: CorrectionModel,
    headers: HeaderModel,
    matches: Vec<PlacedMatch>,
}

impl BlockRebuilder<'_> {
    fn block(&mut self, block: BlockOutline) -> Result<(), Fault> {
        let (text, start) = (self.text, self.at);
        self.writer.put(block.is_final.into(), 1);
        self.writer.put(block.kind as usize, 2);
        if block.kind == BlockType::Stored {
            let len = block.size.unwrap_or(self.end - start);
            require(len <= (self.end - start).min(0xffff), WRONG_TEXT)?;
            self.at += len;
            self.pad();
            self.writer.put_stored(&text[start..self.at]);
        } else {
            simd::run(TokenRebuild(self, block))?;
            let header;
            let mut codes = (&FIXED_LITERAL_LENGTHS[..], &FIXED_DISTANCE_LENGTHS[..]);
            if block.kind == BlockType::Dynamic {
                let counts = SymbolCounts::of(text, start..self.at, &self.matches);
                header =
                    (self.headers).code(&mut self.coder, &counts, &DynamicHeader::default())?;
                self.writer.put_header(&header)?;
                codes = header.codes();
            }
            (self.writer).put_tokens(codes, text, start..self.at, &self.matches)?;
        }
        if block.is_final {
            self.pad();
        }
        Ok(())
    }

    fn pad(&mut self) {
        let bits = self.writer.padding_bits();
        self.writer.put(self.coder.usually(0, bits, 0), bits);
    }

    #[inline(always)]
    fn tokens<S: Simd>(&mut self, simd: S, block: BlockOutline) -> Result<(), Fault> {
        self.matches.clear();
        if block.forgets {
            self.finder.forget(self.at);
        }
        let (mut at, mut left) = (self.at, block.size.unwrap_or(usize::MAX));
        while at < self.end && left > 0 {
            let guess = self.finder.guess(simd, at);
            let right = block.faultless
                || (self.corrections).code_right(&mut self.coder, guess_class(guess), true);
            let token = match right {
                true => guess.token(),
                false => (self.corrected(simd, at, guess)).ok_or(Fault::Invalid(WRONG_TEXT))?,
            };
            if token.is_match() {
                if self.matches.try_reserve(1).is_err() {
                    return Err(Fault::OutOfMemory(2 * size_of_val(&self.matches[..])));
                }
                self.matches.push(PlacedMatch::new(at, token));
            }
            self.finder.accept(at, token);
            (at, left) = (at + token.len, left - 1);
        }
        self.at = at;
        require(
            at <= self.end && (left == 0 || block.size.is_none()),
            WRONG_TEXT,
        )
    }

    #[inline(always)]
    fn corrected<S: Simd>(&mut self, simd: S, at: usize, guess: TokenGuess) -> Option<Lz77Token> {
        let correction = (self.corrections).code(
            &mut self.coder,
            guess_class(guess),
            guess.found.len,
            TokenCorrection::Literal,
        );
        let TokenCorrection::Match { len, origin } = correction? else {
            return Some(Lz77Token::LITERAL);
        };
        let len = usize::from(len);
        let distance = match origin {
            _ if len > self.end - at => return None,
            MatchOrigin::Distance(distance) => distance.into(),
            MatchOrigin::Occurrence(nearer) => {
                let mut seen = 0..nearer;
                (self.finder).find_occurrence(simd, at, len, |_| seen.next().is_none())?
            }
        };
        (1..=WINDOW.min(at))
            .contains(&distance)
            .then_some(Lz77Token { len, distance })
    }
}

struct TokenRebuild<'a, 'b>(&'a mut BlockRebuilder<'b>, BlockOutline);

impl Kernel for TokenRebuild<'_, '_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        self.0.tokens(simd, self.1)
    }
}
