//! The match finder, which predicts the token that zlib would write next.

use super::alphabet::{Lz77Token, MAX_MATCH, MIN_MATCH, WINDOW};
use super::chains::{HashChains, LONG_KEY};
use super::ring::FinderRing;
use super::search::{MatchQuery, common_len};
use super::settings::FinderSettings;
use crate::simd::Simd;

/// A segment starts with the steps that this much text earns.
const HEAD_START: usize = 1024;

/// What the finder expects at a position.
#[derive(Clone, Copy, Debug)]
pub(super) struct TokenGuess {
    /// The best match here, or a literal.
    pub(super) found: Lz77Token,
    /// Whether it gives way to a longer match at the next byte.
    pub(super) deferred: bool,
    /// Whether a search behind it ran out of steps.
    pub(super) hasty: bool,
}

impl TokenGuess {
    #[inline(always)]
    pub(super) fn token(self) -> Lz77Token {
        if self.deferred {
            Lz77Token::LITERAL
        } else {
            self.found
        }
    }
}

pub(super) struct TokenFinder<'a> {
    text: &'a [u8],
    settings: FinderSettings,
    chains: HashChains<'a>,
    start: usize,
    /// Searches see only the positions after this one.
    floor: usize,
    /// Chain steps so far.
    pub(super) spent: u64,
    /// The match that the last deferred one gave way to, and its position.
    waiting: Option<(usize, Lz77Token)>,
    /// Whether a search behind the current guess ran out of steps.
    hasty: bool,
}

impl<'a> TokenFinder<'a> {
    pub(super) fn new(
        ring: &'a mut FinderRing,
        text: &'a [u8],
        start: usize,
        settings: FinderSettings,
    ) -> Self {
        Self {
            text,
            settings,
            chains: HashChains::new(ring, text, start, &settings),
            start,
            floor: 0,
            spent: 0,
            waiting: None,
            hasty: false,
        }
    }

    /// Searches no more before `at`, as after zlib's full flush.
    pub(super) fn forget(&mut self, at: usize) {
        (self.floor, self.waiting) = (at, None);
    }

    /// The steps that the text before `at` has earned.
    #[inline(always)]
    pub(super) fn earned(&self, at: usize) -> u64 {
        (at - self.start + HEAD_START) as u64 * self.settings.effort as u64
    }

    #[inline(always)]
    pub(super) fn guess<S: Simd>(&mut self, simd: S, at: usize) -> TokenGuess {
        self.chains.advance(at);
        let found = match self.waiting.take() {
            Some((place, waiting)) if place == at => waiting,
            _ => {
                self.hasty = false;
                self.search(simd, at, MIN_MATCH - 1, self.earned(at))
            }
        };
        if found.is_match() && found.len < self.settings.lazy {
            let next = self.search(simd, at + 1, found.len, self.earned(at));
            self.waiting = next.is_match().then_some((at + 1, next));
        }
        TokenGuess {
            found,
            deferred: self.waiting.is_some(),
            hasty: self.hasty,
        }
    }

    /// Takes note of the token that really is at `at`.
    #[inline(always)]
    pub(super) fn accept(&mut self, at: usize, token: Lz77Token) {
        if self.settings.insert != 0 && token.len > self.settings.insert {
            self.chains.next = at + token.len - usize::from(self.settings.insert_last);
        }
    }

    /// The same for a token that was not guessed.
    #[cfg(feature = "write")]
    pub(super) fn skip(&mut self, at: usize, token: Lz77Token) {
        self.chains.advance(at);
        self.accept(at, token);
    }

    /// The nearest of the longest matches at `at`, if that is longer than `rival`.
    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, at: usize, rival: usize, earned: u64) -> Lz77Token {
        let settings = &self.settings;
        let longest = MAX_MATCH.min(self.text.len() - at);
        let (ring, stamp) = (&*self.chains.ring, self.chains.stamp(at));
        let query = MatchQuery {
            ring,
            at: stamp,
            rim: settings.reach,
            beat: rival.max(settings.shortest - 1),
            enough: settings.nice.min(longest),
            longest,
            depth: settings.depth >> if rival >= settings.good { 2 } else { 0 },
            reach: settings.reach.min(at.saturating_sub(self.floor + 1)),
        };
        if query.beat >= longest || ring.short_link(stamp) > query.reach {
            return Lz77Token::LITERAL;
        }
        let allowed = (earned - self.spent).min(settings.patience as u64);
        let mut steps = allowed;
        let mut found = Lz77Token::LITERAL;
        if self.chains.complete {
            if longest >= LONG_KEY {
                found = query.walk_long(simd, &mut steps);
            }
            if !found.is_match() && query.beat < LONG_KEY - 1 {
                let longest = longest.min(LONG_KEY - 1);
                let enough = query.enough.min(longest);
                let word = |stamp: usize| u64::from_le_bytes(ring.bytes(stamp, 0));
                let (here, end) = (word(stamp), 1 << (8 * longest));
                let len_at = |earlier| ((word(earlier) ^ here) | end).trailing_zeros() as usize / 8;
                found = MatchQuery { enough, ..query }.walk_short(&mut steps, len_at);
            }
        } else {
            found = query.walk_short(
                &mut steps,
                #[inline(always)]
                |earlier| common_len(simd, ring, earlier, stamp, longest),
            );
        }
        self.spent += allowed - steps;
        self.hasty |= steps == 0;
        if found.len == MIN_MATCH && found.distance > self.settings.reach_of_three {
            return Lz77Token::LITERAL;
        }
        found
    }

    /// Goes through the distances at which the `len` bytes at `at` occur, nearest first, and
    /// returns the one that `wanted` accepts.
    #[inline(always)]
    pub(super) fn find_occurrence<S: Simd>(
        &mut self,
        simd: S,
        at: usize,
        len: usize,
        mut wanted: impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        let (ring, stamp) = (&*self.chains.ring, self.chains.stamp(at));
        let long = self.chains.complete && len >= LONG_KEY;
        let (reach, earned) = (WINDOW.min(at.saturating_sub(1)), self.earned(at));
        let last_key = stamp + len.saturating_sub(LONG_KEY);
        let key = if ring.long_link(last_key) > ring.long_link(stamp) {
            last_key
        } else {
            stamp
        };
        let mut distance = 0;
        loop {
            distance += match long {
                true => ring.long_link(key - distance),
                false => ring.short_link(stamp - distance),
            };
            if distance > reach || self.spent == earned {
                return None;
            }
            self.spent += 1;
            if common_len(simd, ring, stamp - distance, stamp, len) == len && wanted(distance) {
                return Some(distance);
            }
        }
    }
}
