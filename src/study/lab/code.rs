//! The code file: digits, with any spaces, line ends and comments between them.

use std::fmt::Display;

use super::side::Side;
use super::symbols::SymbolKind;
use super::typed::{Typed, without_comment};
use crate::cli::failure::{Failure, Result, Status};
use crate::cli::size::{count, grouped};

pub struct Code {
    name: String,
    /// ASCII digits below the radix, and nothing else.
    pub digits: String,
}

impl Code {
    pub fn parse(file: &Typed, radix: usize) -> Result<Self> {
        let mut digits = String::new();
        for line in file.lines(SymbolKind::Bytes) {
            let (number, line) = line?;
            for c in without_comment(&line).chars() {
                if c.is_digit(radix as u32) {
                    digits.push(c);
                } else if !c.is_whitespace() {
                    let (c, last) = (SymbolKind::Characters.show(c), radix - 1);
                    let why = format!("`{c}` is not a digit from 0 to {last}");
                    return Err(file.wrong(number, why));
                }
            }
        }
        let name = file.name.clone();
        Ok(Self { name, digits })
    }

    pub fn damaged(&self, why: impl Display) -> Failure {
        let failure = Failure::new(format!("cannot decode {}", self.name));
        failure.because(why).with_status(Status::Lost)
    }

    /// The digits as exactly `words` words of `width` digits, each of which is a `noun`.
    pub fn words(&self, words: usize, width: usize, noun: &str) -> Result<Vec<&str>> {
        let (found, wanted) = (self.digits.len() as u64, words as u64 * width as u64);
        if found != wanted {
            return Err(self.damaged(format!(
                "it has {}, but {} of {width} would be {}",
                count(found, "digit"),
                count(words as u64, noun),
                grouped(wanted)
            )));
        }
        let word = |index| &self.digits[index * width..][..width];
        Ok((0..words).map(word).collect())
    }

    /// The digits as places in the side file's table, one for each symbol of the message.
    pub fn places(&self, side: &Side) -> Result<Vec<usize>> {
        let places = Places::of(side);
        let words = self.words(side.length, places.width, "word")?;
        let place = |(number, word): (usize, &str)| {
            let place = usize::from_str_radix(word, side.radix as u32).ok();
            place.filter(|&p| p < side.table.len()).ok_or_else(|| {
                let last = places.word(side.table.len() - 1);
                self.damaged(format!("word {number} is {word}, but the last is {last}"))
            })
        };
        (1..).zip(words).map(place).collect()
    }
}

/// Writes numbers, such as places in the side file's table, with as few digits as the last one needs.
pub struct Places {
    radix: usize,
    pub width: usize,
}

impl Places {
    pub fn of(side: &Side) -> Self {
        Self::up_to(side.table.len().saturating_sub(1), side.radix)
    }

    pub fn up_to(last: usize, radix: usize) -> Self {
        let width = last.checked_ilog(radix).unwrap_or(0) as usize + 1;
        Self { radix, width }
    }

    pub fn word(&self, place: usize) -> String {
        let power = |power| digit(place / self.radix.pow(power) % self.radix);
        (0..self.width as u32).rev().map(power).collect()
    }
}

pub fn digit(value: usize) -> char {
    char::from(b'0' + value as u8)
}

/// Words with spaces between them, in lines that suit an editor.
pub fn lay_out(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const LINE: usize = 80;
    let (mut text, mut line_start) = (String::new(), 0);
    for word in words {
        if text.len() > line_start {
            let fits = text.len() - line_start + word.as_ref().len() < LINE;
            text.push(if fits { ' ' } else { '\n' });
            line_start = if fits { line_start } else { text.len() };
        }
        text += word.as_ref();
    }
    text
}
