//! Run-length encoding, in its two textbook forms.
//!
//! In one, two equal symbols are followed by the count of further ones. In the other, each count has a
//! sign: `+n` is followed by a symbol that stands `n` times, and `-n` by `n` symbols as they are.

use super::code::{Code, Places, lay_out};
use super::message::Message;
use super::sheet::{Sheet, abridge};
use super::side::Side;
use super::symbols::Symbol;
use super::tokens::{self, Decoder, show};
use crate::cli::failure::Result;

/// Each of the `tokens` is its stretch of the message, how it reads, and its code.
fn conclude(tokens: Vec<(&[usize], String, String)>, side: &Side, sheet: &mut Sheet) -> String {
    let rows = tokens
        .iter()
        .map(|(stretch, token, code)| [show(side, stretch), token.clone(), code.clone()]);
    sheet.working("Counting the runs", ["input", "token", "code"], rows);
    let shown = abridge(tokens.iter().map(|it| format!("{} ", it.1)), sheet.steps);
    sheet.fact("tokens", shown.trim_end());
    lay_out(tokens.iter().flat_map(|it| it.2.split(' ')))
}

pub fn encode_pairs(input: &Message, side: &mut Side, sheet: &mut Sheet) -> String {
    let places = tokens::number(input, side, sheet);
    let runs = places.chunk_by(|a, b| a == b);
    side.longest = runs
        .clone()
        .map(|run| run.len().saturating_sub(2))
        .max()
        .unwrap_or(0);
    let (symbols, counts) = (Places::of(side), Places::up_to(side.longest, side.radix));
    let tokens = runs.map(|run| {
        let (symbol, word) = (show(side, &run[..1]), symbols.word(run[0]));
        match run.len().checked_sub(2) {
            None => (run, symbol, word),
            Some(more) => (
                run,
                format!("{symbol}{symbol}({more})"),
                format!("{word} {word} {}", counts.word(more)),
            ),
        }
    });
    conclude(tokens.collect(), side, sheet)
}

pub fn decode_pairs(code: &Code, side: &Side, sheet: &mut Sheet) -> Result<Vec<Symbol>> {
    let (mut decoder, mut last, mut rows) = (Decoder::new(code, side), None, Vec::new());
    while decoder.wants_more() {
        let (start, place) = (decoder.message.len(), decoder.symbol()?);
        let mut token = show(side, &[place]);
        if last.replace(place) == Some(place) {
            let more = decoder.number(side.longest)?;
            decoder.copy(1, more)?;
            (token, last) = (format!("{token}({more})"), None);
        }
        rows.extend(
            sheet
                .steps
                .then(|| [token, show(side, &decoder.message[start..])]),
        );
    }
    sheet.working(
        "Reading a count after two equal symbols",
        ["token", "output"],
        rows,
    );
    decoder.finish()
}

pub fn encode_signed(input: &Message, side: &mut Side, sheet: &mut Sheet) -> String {
    let places = tokens::number(input, side, sheet);
    // Where each stretch is, and whether it is a run.
    let mut stretches = Vec::<(std::ops::Range<usize>, bool)>::new();
    for len in places.chunk_by(|a, b| a == b).map(<[usize]>::len) {
        let start = stretches.last().map_or(0, |it| it.0.end);
        match stretches.last_mut() {
            Some((stretch, false)) if len == 1 => stretch.end += 1,
            _ => stretches.push((start..start + len, len > 1)),
        }
    }
    side.longest = stretches.iter().map(|it| it.0.len()).max().unwrap_or(0);
    let (symbols, counts) = (Places::of(side), Places::up_to(side.longest, side.radix));
    let tokens = stretches.into_iter().map(|(stretch, is_run)| {
        let (stretch, len) = (&places[stretch.clone()], stretch.len());
        let (sign, digit, written) = if is_run {
            ('+', 0, &stretch[..1])
        } else {
            ('-', 1, stretch)
        };
        let words = Vec::from_iter(written.iter().map(|&it| symbols.word(it))).join(" ");
        (
            stretch,
            format!("({sign}{len}){}", show(side, written)),
            format!("{digit}{} {words}", counts.word(len)),
        )
    });
    conclude(tokens.collect(), side, sheet)
}

pub fn decode_signed(code: &Code, side: &Side, sheet: &mut Sheet) -> Result<Vec<Symbol>> {
    let (mut decoder, mut rows) = (Decoder::new(code, side), Vec::new());
    while decoder.wants_more() {
        let start = decoder.message.len();
        let (is_run, len) = (decoder.number(1)? == 0, decoder.number(side.longest)?);
        if len == 0 {
            return Err(decoder.wrong("is a count of 0"));
        } else if is_run {
            decoder.symbol()?;
            decoder.copy(1, len - 1)?;
        } else {
            (0..len).try_for_each(|_| decoder.symbol().map(drop))?;
        }
        let count = || format!("{}{len}", if is_run { '+' } else { '-' });
        rows.extend(
            sheet
                .steps
                .then(|| [count(), show(side, &decoder.message[start..])]),
        );
    }
    sheet.working(
        "Reading each count, and its symbols",
        [">count", "output"],
        rows,
    );
    decoder.finish()
}
