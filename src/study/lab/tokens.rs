//! Codes that mix symbols and numbers, as those of `rle`, `lz77` and `lzw` do.
//!
//! A symbol is written as its place in the sorted alphabet. Each number has as many digits as the
//! largest that could stand there.

use super::code::{Code, Places};
use super::message::Message;
use super::sheet::Sheet;
use super::side::Side;
use super::symbols::Symbol;
use crate::cli::failure::{Failure, Result};
use crate::cli::size::count;

/// Lists the symbols of `message` in `side`, and returns the place of each in turn.
pub fn number(message: &Message, side: &mut Side, sheet: &mut Sheet) -> Vec<usize> {
    let alphabet = message.alphabet();
    alphabet.iter().for_each(|&symbol| side.add(symbol, ""));
    let places = Places::of(side);
    let rows = (0..)
        .zip(&alphabet)
        .map(|(place, &it)| [message.kind.show(it), places.word(place)]);
    sheet.table("Code words", ["symbol", "code"], rows);
    let place = |symbol: &Symbol| alphabet.partition_point(|other| other < symbol);
    message.symbols.iter().map(place).collect()
}

/// The symbols at these places, side by side.
pub fn show(side: &Side, places: &[usize]) -> String {
    places
        .iter()
        .map(|&it| side.kind.show(side.table[it].symbol))
        .collect()
}

/// Reads a code, and gathers the message.
pub struct Decoder<'a> {
    code: &'a Code,
    side: &'a Side,
    read: usize,
    /// The places of its symbols so far.
    pub message: Vec<usize>,
}

impl<'a> Decoder<'a> {
    pub fn new(code: &'a Code, side: &'a Side) -> Self {
        Self {
            code,
            side,
            read: 0,
            message: Vec::new(),
        }
    }

    pub fn wants_more(&self) -> bool {
        self.message.len() < self.side.length
    }

    pub fn wrong(&self, why: &str) -> Failure {
        self.code
            .damaged(format!("the word that ends at digit {} {why}", self.read))
    }

    pub fn number(&mut self, largest: usize) -> Result<usize> {
        let (radix, start) = (self.side.radix, self.read);
        self.read += Places::up_to(largest, radix).width;
        let Some(word) = self.code.digits.get(start..self.read) else {
            let (found, wanted) = (self.message.len(), self.side.length);
            return Err(self
                .code
                .damaged(format!("it ends after {found} of {wanted} symbols")));
        };
        match usize::from_str_radix(word, radix as u32) {
            Ok(number) if number <= largest => Ok(number),
            _ => Err(self.wrong(&format!(
                "is above {largest}, the most that can stand there"
            ))),
        }
    }

    /// Reads a symbol, adds it to the message, and returns its place.
    pub fn symbol(&mut self) -> Result<usize> {
        let place = self.number(self.side.table.len() - 1)?;
        self.message.push(place);
        Ok(place)
    }

    /// Adds `len` symbols, each a copy of the one `distance` before it.
    pub fn copy(&mut self, distance: usize, len: usize) -> Result<()> {
        if len > 0 && !(1..=self.message.len()).contains(&distance) {
            return Err(self.wrong("copies from outside the message"));
        } else if self.message.len() + len > self.side.length {
            return Err(self.wrong("makes the message too long"));
        }
        for _ in 0..len {
            self.message
                .push(self.message[self.message.len() - distance]);
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Vec<Symbol>> {
        let (side, left) = (self.side, self.code.digits.len() - self.read);
        if self.message.len() > side.length {
            return Err(self.wrong("makes the message too long"));
        } else if left > 0 {
            let left = count(left as u64, "digit");
            return Err(self
                .code
                .damaged(format!("it has {left} after symbol {}", side.length)));
        }
        Ok(self
            .message
            .iter()
            .map(|&it| side.table[it].symbol)
            .collect())
    }
}
