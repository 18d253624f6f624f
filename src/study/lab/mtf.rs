//! Move-to-front, with the list starting in order of probability.

use super::code::{Code, Places, lay_out};
use super::message::Message;
use super::probabilities::Probabilities;
use super::sheet::{Sheet, abridge};
use super::side::Side;
use super::symbols::Symbol;
use crate::cli::failure::Result;

/// The most symbols of the list that a line shows.
const SHOWN: usize = 40;

/// The list, and the working of the moves made in it.
struct RecencyList<'a> {
    side: &'a Side,
    symbols: Vec<Symbol>,
    rows: Option<Vec<[String; 4]>>,
}

impl<'a> RecencyList<'a> {
    fn new(side: &'a Side, sheet: &Sheet) -> Self {
        Self {
            side,
            symbols: side.table.iter().map(|entry| entry.symbol).collect(),
            rows: sheet.steps.then(Vec::new),
        }
    }

    fn promote(&mut self, place: usize) -> Symbol {
        let (kind, symbol) = (self.side.kind, self.symbols[place]);
        if let Some(rows) = &mut self.rows {
            rows.push([
                kind.show_list(&self.symbols, SHOWN),
                kind.show(symbol),
                place.to_string(),
                Places::of(self.side).word(place),
            ]);
        }
        self.symbols[..=place].rotate_right(1);
        symbol
    }

    fn show(self, title: &str, sheet: &mut Sheet) {
        let header = ["list", "symbol", ">place", "code"];
        sheet.working(title, header, self.rows.into_iter().flatten());
    }
}

pub fn encode(
    input: &Message,
    probabilities: &Probabilities,
    side: &mut Side,
    sheet: &mut Sheet,
) -> String {
    for index in probabilities.descending() {
        side.add(probabilities.symbols[index], "");
    }
    let row = |index: usize| {
        [
            input.kind.show(probabilities.symbols[index]),
            probabilities.show(index),
        ]
    };
    sheet.table(
        "Probabilities",
        ["symbol", "probability"],
        probabilities.descending().into_iter().map(row),
    );
    let mut list = RecencyList::new(side, sheet);
    sheet.fact("list", input.kind.show_list(&list.symbols, SHOWN));
    let mut found = Vec::new();
    for symbol in &input.symbols {
        let place = list.symbols.iter().take_while(|&s| s != symbol).count();
        list.promote(place);
        found.push(place);
    }
    list.show("Moving each symbol to the front", sheet);
    let shown = abridge(found.iter().map(|place| format!("{place} ")), sheet.steps);
    sheet.fact("places", shown.trim_end());
    let places = Places::of(side);
    lay_out(found.into_iter().map(|place| places.word(place)))
}

pub fn decode(code: &Code, side: &Side, sheet: &mut Sheet) -> Result<Vec<Symbol>> {
    let mut list = RecencyList::new(side, sheet);
    let places = code.places(side)?.into_iter();
    let symbols = places.map(|place| list.promote(place)).collect();
    list.show(
        "Taking each place's symbol, and moving it to the front",
        sheet,
    );
    Ok(symbols)
}
