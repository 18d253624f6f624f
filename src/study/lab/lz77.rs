//! LZ77 (Jacob Ziv and Abraham Lempel, 1977), with its triples: how far back a match starts, its
//! length, and the symbol after it.

use super::code::{Code, Places, lay_out};
use super::message::Message;
use super::sheet::{Sheet, abridge};
use super::side::Side;
use super::symbols::Symbol;
use super::tokens::{self, Decoder, show};
use crate::cli::failure::Result;

pub const DEFAULT_WINDOW: usize = 4095;
const MAX_MATCH: usize = 255;
/// The most symbols of the window that a line shows.
const SHOWN: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Match {
    at: usize,
    distance: usize,
    len: usize,
}

/// Takes the longest match at each step, and the nearest of equals. One always leaves a symbol to follow.
fn find_matches(places: &[usize], window: usize) -> Vec<Match> {
    let mut last = vec![None; places.iter().max().map_or(0, |it| it + 1)];
    let same_before = Vec::from_iter(
        (0..)
            .zip(places)
            .map(|(at, &place)| last[place].replace(at)),
    );
    let (mut matches, mut at) = (Vec::new(), 0);
    while at < places.len() {
        let ahead = &places[at..(places.len() - 1).min(at + MAX_MATCH)];
        let (mut distance, mut len) = (0, 0);
        let starts = std::iter::successors(same_before[at], |&start: &usize| same_before[start]);
        for start in starts.take_while(|start| at - start <= window) {
            match ahead.get(len) {
                None => break,
                Some(&next) if places[start + len] != next => continue,
                Some(_) => {}
            }
            let same = ahead
                .iter()
                .zip(&places[start..])
                .take_while(|(a, b)| a == b)
                .count();
            if same > len {
                (distance, len) = (at - start, same);
            }
        }
        matches.push(Match { at, distance, len });
        at += len + 1;
    }
    matches
}

pub fn encode(input: &Message, window: usize, side: &mut Side, sheet: &mut Sheet) -> String {
    let places = tokens::number(input, side, sheet);
    let matches = find_matches(&places, window);
    side.farthest = matches.iter().map(|it| it.distance).max().unwrap_or(0);
    side.longest = matches.iter().map(|it| it.len).max().unwrap_or(0);
    let [distances, lengths] =
        [side.farthest, side.longest].map(|it| Places::up_to(it, side.radix));
    let symbols = Places::of(side);
    let triple = |it: &Match| {
        format!(
            "({},{},{})",
            it.distance,
            it.len,
            show(side, &places[it.at + it.len..][..1])
        )
    };
    let words = |it: &Match| {
        [
            distances.word(it.distance),
            lengths.word(it.len),
            symbols.word(places[it.at + it.len]),
        ]
    };
    let rows = matches.iter().map(|it| {
        let start = it.at.saturating_sub(window.min(SHOWN));
        let more = if start > it.at.saturating_sub(window) {
            "..."
        } else {
            ""
        };
        let behind = format!("{more}{}", show(side, &places[start..it.at]));
        [
            behind,
            show(side, &places[it.at..][..it.len]),
            triple(it),
            words(it).join(" "),
        ]
    });
    sheet.working(
        "Finding the longest match in the window",
        [">window", "match", "triple", "code"],
        rows,
    );
    let shown = abridge(matches.iter().map(|it| triple(it) + " "), sheet.steps);
    sheet.fact("triples", shown.trim_end());
    lay_out(matches.iter().flat_map(words))
}

pub fn decode(code: &Code, side: &Side, sheet: &mut Sheet) -> Result<Vec<Symbol>> {
    let (mut decoder, mut rows) = (Decoder::new(code, side), Vec::new());
    while decoder.wants_more() {
        let start = decoder.message.len();
        let (distance, len) = (
            decoder.number(side.farthest)?,
            decoder.number(side.longest)?,
        );
        decoder.copy(distance, len)?;
        let next = decoder.symbol()?;
        let triple = || format!("({distance},{len},{})", show(side, &[next]));
        rows.extend(
            sheet
                .steps
                .then(|| [triple(), show(side, &decoder.message[start..])]),
        );
    }
    sheet.working(
        "Copying each match, and adding its symbol",
        ["triple", "output"],
        rows,
    );
    decoder.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_match_is_the_best_of_all_distances() {
        for (bits, window) in (2..2048u32).flat_map(|bits| [(bits, 3), (bits, 99)]) {
            let places = Vec::from_iter(
                format!("{bits:b}")
                    .bytes()
                    .skip(1)
                    .map(|it| usize::from(it & 1)),
            );
            for found in find_matches(&places, window) {
                let ahead = &places[found.at..places.len() - 1];
                let len = |distance: usize| {
                    ahead
                        .iter()
                        .zip(&places[found.at - distance..])
                        .take_while(|(a, b)| a == b)
                        .count()
                };
                let best = (1..=window.min(found.at))
                    .rev()
                    .max_by_key(|&it| len(it))
                    .filter(|&it| len(it) > 0);
                assert_eq!(
                    (found.distance, found.len),
                    best.map_or((0, 0), |it| (it, len(it)))
                );
            }
        }
    }
}
