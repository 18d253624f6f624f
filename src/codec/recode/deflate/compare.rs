//! Holds the finder's guesses against the tokens of a real block.

use super::alphabet::{Lz77Token, PlacedMatch};
use super::corrections::{MatchOrigin, TokenCorrection, guess_class};
use super::finder::TokenFinder;
use super::parse::{InflateStop, TokenSink};
use super::ring::FinderRing;
use super::settings::FinderSettings;
use crate::simd::{self, Kernel, Simd};
use std::ops::Range;

/// The tokens of one block.
pub(super) struct BlockTokens {
    pub(super) text: Range<usize>,
    pub(super) matches: Vec<PlacedMatch>,
}

impl BlockTokens {
    pub(super) fn tokens(&self) -> usize {
        let saved = self.matches.iter().map(|found| usize::from(found.len) - 1);
        self.text.len() - saved.sum::<usize>()
    }

    /// Whether no match is from the text before this block.
    pub(super) fn is_self_contained(&self) -> bool {
        let inside =
            |found: &PlacedMatch| found.at - u32::from(found.distance) >= self.text.start as u32;
        self.matches.iter().all(inside)
    }

    /// Makes way for the next block.
    pub(super) fn clear(&mut self) {
        self.text.start = self.text.end;
        self.matches.clear();
    }
}

impl TokenSink for BlockTokens {
    #[inline(always)]
    fn reserve(&mut self) -> Result<(), InflateStop> {
        Ok(())
    }

    #[inline(always)]
    fn literal(&mut self, _: u8) {
        self.text.end += 1;
    }

    #[inline(always)]
    fn copy(&mut self, token: Lz77Token) -> Result<(), InflateStop> {
        if token.distance > self.text.end {
            return Err(InflateStop::Invalid);
        }
        self.matches.push(PlacedMatch::new(self.text.end, token));
        self.text.end += token.len;
        Ok(())
    }

    fn stored(&mut self, bytes: &[u8]) -> Result<(), InflateStop> {
        self.text.end += bytes.len();
        Ok(())
    }
}

/// A wrong guess.
pub(super) struct MissedToken {
    /// Which of the block's tokens it is.
    pub(super) index: u32,
    pub(super) found_len: u16,
    pub(super) correction: TokenCorrection,
}

/// Runs a finder over real tokens, and keeps how it did on the current block.
pub(super) struct TokenComparison<'a> {
    finder: TokenFinder<'a>,
    /// Where the next token starts.
    at: usize,
    /// The class of each guess.
    pub(super) classes: Vec<u8>,
    pub(super) misses: Vec<MissedToken>,
    /// The misses that haste doesn't explain, which count against the settings.
    pub(super) faults: usize,
    /// Where the first of them is.
    pub(super) first_fault: usize,
    /// The steps of all searches for an occurrence that failed, which the decoder never takes.
    wasted: u64,
}

impl<'a> TokenComparison<'a> {
    pub(super) fn new(
        ring: &'a mut FinderRing,
        text: &'a [u8],
        start: usize,
        settings: FinderSettings,
    ) -> Self {
        Self {
            finder: TokenFinder::new(ring, text, start, settings),
            at: start,
            classes: Vec::new(),
            misses: Vec::new(),
            faults: 0,
            first_fault: start,
            wasted: 0,
        }
    }

    pub(super) fn start_block(&mut self, block: &BlockTokens, forgets: bool) {
        if forgets {
            self.finder.forget(block.text.start);
        }
        self.at = block.text.start;
        self.classes.clear();
        self.misses.clear();
        self.faults = 0;
    }

    /// Takes the tokens of `block` before `start` as they are, without a guess.
    pub(super) fn skip_to(&mut self, block: &BlockTokens, start: usize) {
        for found in block
            .matches
            .iter()
            .take_while(|found| (found.at as usize) < start)
        {
            self.finder.skip(found.at as usize, found.token());
        }
        self.at = start;
    }

    pub(super) fn is_at_end(&self, block: &BlockTokens) -> bool {
        self.at >= block.text.end
    }

    /// Goes on to the end of `block`, or until there are this many `tokens` or `faults`.
    pub(super) fn extend(&mut self, block: &BlockTokens, tokens: usize, faults: usize) {
        simd::run(ComparisonRun {
            comparison: self,
            block,
            tokens,
            faults,
        });
    }

    #[inline(always)]
    fn correction<S: Simd>(&mut self, simd: S, at: usize, token: Lz77Token) -> TokenCorrection {
        if !token.is_match() {
            return TokenCorrection::Literal;
        }
        let (finder, mut origin) = (
            &mut self.finder,
            MatchOrigin::Distance(token.distance as u16),
        );
        if self.wasted < finder.earned(at) {
            let (spent, mut nearer) = (finder.spent, 0);
            let found = finder.find_occurrence(simd, at, token.len, |distance| {
                nearer += u16::from(distance < token.distance);
                distance >= token.distance
            });
            if found == Some(token.distance) {
                origin = MatchOrigin::Occurrence(nearer);
            } else {
                self.wasted += std::mem::replace(&mut finder.spent, spent) - spent;
            }
        }
        let len = token.len as u16;
        TokenCorrection::Match { len, origin }
    }
}

struct ComparisonRun<'a, 'b> {
    comparison: &'a mut TokenComparison<'b>,
    block: &'a BlockTokens,
    tokens: usize,
    faults: usize,
}

impl Kernel for ComparisonRun<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (comparison, matches) = (self.comparison, &self.block.matches[..]);
        let mut at = comparison.at;
        let mut next = matches.partition_point(|found| (found.at as usize) < at);
        while at < self.block.text.end
            && comparison.classes.len() < self.tokens
            && comparison.faults < self.faults
        {
            let guess = comparison.finder.guess(simd, at);
            let mut token = Lz77Token::LITERAL;
            if let Some(found) = matches.get(next).filter(|found| found.at as usize == at) {
                token = found.token();
                next += 1;
            }
            if guess.token() != token {
                let correction = comparison.correction(simd, at, token);
                if comparison.faults == 0 {
                    comparison.first_fault = at;
                }
                comparison.faults += usize::from(!guess.hasty);
                comparison.misses.push(MissedToken {
                    index: comparison.classes.len() as u32,
                    found_len: guess.found.len as u16,
                    correction,
                });
            }
            comparison.classes.push(guess_class(guess));
            comparison.finder.accept(at, token);
            at += token.len;
        }
        comparison.at = at;
    }
}
