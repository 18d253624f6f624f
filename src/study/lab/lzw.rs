//! LZW (Terry Welch, 1984). The dictionary starts as the sorted alphabet, and each step adds the phrase
//! just written with the symbol after it. The code words grow with the dictionary.

use std::collections::HashMap;
use std::ops::Range;

use super::code::{Code, Places, lay_out};
use super::message::Message;
use super::sheet::{Sheet, abridge};
use super::side::Side;
use super::symbols::Symbol;
use super::tokens::{self, Decoder, show};
use crate::cli::failure::Result;

pub fn encode(input: &Message, side: &mut Side, sheet: &mut Sheet) -> String {
    let places = tokens::number(input, side, sheet);
    let rows = (0..side.table.len()).map(|it| [it.to_string(), show(side, &[it])]);
    sheet.working("The dictionary at the start", [">number", "phrase"], rows);
    // From a phrase's number and one more symbol to the longer phrase's number.
    let mut longer = HashMap::new();
    let (mut numbers, mut words, mut rows, mut at) = (Vec::new(), Vec::new(), Vec::new(), 0);
    while at < places.len() {
        let (start, mut number, new) = (at, places[at], side.table.len() + longer.len());
        at += 1;
        while let Some(&found) = places.get(at).and_then(|&next| longer.get(&(number, next))) {
            (number, at) = (found, at + 1);
        }
        longer.extend(places.get(at).map(|&next| ((number, next), new)));
        let word = Places::up_to(new - 1, side.radix).word(number);
        if sheet.steps {
            let entry = places
                .get(start..=at)
                .map(|it| format!("{new}: {}", show(side, it)));
            rows.push([
                show(side, &places[start..at]),
                number.to_string(),
                word.clone(),
                entry.unwrap_or_default(),
            ]);
        }
        numbers.push(number);
        words.push(word);
    }
    sheet.working(
        "Taking the longest known phrase",
        ["phrase", ">number", "code", "new phrase"],
        rows,
    );
    let shown = abridge(numbers.iter().map(|it| format!("{it} ")), sheet.steps);
    sheet.fact("numbers", shown.trim_end());
    lay_out(words)
}

pub fn decode(code: &Code, side: &Side, sheet: &mut Sheet) -> Result<Vec<Symbol>> {
    let (mut decoder, mut rows, first) = (Decoder::new(code, side), Vec::new(), side.table.len());
    // Where each added phrase stands in the message. The newest ends with a symbol that is yet to come,
    // which is its own first one if it is used at once.
    let mut phrases = Vec::<Range<usize>>::new();
    while decoder.wants_more() {
        let (start, number) = (
            decoder.message.len(),
            decoder.number(first + phrases.len() - 1)?,
        );
        match number.checked_sub(first).map(|it| &phrases[it]) {
            None => decoder.message.push(number),
            Some(phrase) => decoder.copy(start - phrase.start, phrase.len())?,
        }
        if sheet.steps {
            let entry = |it: &Range<usize>| {
                format!(
                    "{}: {}",
                    first + phrases.len() - 1,
                    show(side, &decoder.message[it.clone()])
                )
            };
            rows.push([
                number.to_string(),
                show(side, &decoder.message[start..]),
                phrases.last().map(entry).unwrap_or_default(),
            ]);
        }
        phrases.push(start..decoder.message.len() + 1);
    }
    sheet.working(
        "Looking up each number",
        [">number", "phrase", "new phrase"],
        rows,
    );
    decoder.finish()
}
