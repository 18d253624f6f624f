//! The side file: all that a decoder needs besides the code.
//!
//! It has `name: value` lines, and a table with one symbol a line.

use std::collections::HashMap;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use clap::ValueEnum;

use super::args::{Algorithm, Task};
use super::limits::{MAX_ALPHABET, MAX_BLOCK_SIZE, MAX_INPUT, MAX_RADIX};
use super::message::Message;
use super::symbols::{Symbol, SymbolKind};
use super::typed::{Typed, without_comment};
use crate::cli::failure::{Failure, Result};
use crate::cli::size::grouped;

const FIELDS: [&str; 9] = [
    "algorithm",
    "symbols",
    "length",
    "radix",
    "row",
    "block-size",
    "longest",
    "farthest",
    "crc32",
];

pub struct Side {
    /// What messages call the file.
    pub name: String,
    pub algorithm: Algorithm,
    pub kind: SymbolKind,
    /// Symbols in the message; for Hamming, its bytes or bits.
    pub length: usize,
    pub radix: usize,
    /// Where the message stands among its sorted rotations.
    pub row: usize,
    pub block_size: usize,
    /// The largest count or length in the code, and the largest distance. They set how many digits each has.
    pub longest: usize,
    pub farthest: usize,
    /// Of the message. Someone who writes a code by hand leaves it out.
    pub crc: Option<u32>,
    pub table: Vec<SymbolRow>,
}

pub struct SymbolRow {
    /// Its line in the file that it was read from.
    pub line: usize,
    pub symbol: Symbol,
    /// A code word, a probability, or nothing.
    pub value: String,
}

impl Side {
    /// What is known before the algorithm runs.
    pub fn new(task: &Task, input: &Message) -> Self {
        Self {
            name: String::new(),
            algorithm: task.algorithm,
            kind: input.kind,
            length: input.symbols.len(),
            radix: task.radix.unwrap_or(2).into(),
            row: 0,
            block_size: task.block_size.unwrap_or(4) as usize,
            longest: 0,
            farthest: 0,
            crc: Some(input.crc()),
            table: Vec::new(),
        }
    }

    pub fn add(&mut self, symbol: Symbol, value: impl Display) {
        self.table.push(SymbolRow {
            line: 0,
            symbol,
            value: value.to_string(),
        });
    }

    pub fn wrong(&self, why: impl Display) -> Failure {
        Failure::new(&self.name).because(why)
    }

    pub fn parse(file: &Typed) -> Result<Self> {
        use Algorithm::{Arith, Bwt, BwtMtf, Hamming, Huffman, Lz77, Rle, RleSigned};
        let fields = Fields::collect(file)?;
        let algorithm = fields.get("algorithm", "an algorithm of the lab", |name| {
            Algorithm::from_str(name, true).ok()
        })?;
        let (kinds, wanted) = match algorithm {
            Hamming => (&SymbolKind::ALL[..], "characters, bytes or bits"),
            _ => (&SymbolKind::ALL[..2], "characters or bytes"),
        };
        let kind = fields.get("symbols", wanted, |name| {
            let named = |kind: &SymbolKind| name.eq_ignore_ascii_case(&format!("{}s", kind.noun()));
            kinds.iter().copied().find(named)
        })?;
        let length = fields.number("length", 1..=MAX_INPUT)?;
        let hex = |hex: &str| u32::from_str_radix(hex, 16).ok();
        let side = Self {
            name: file.name.clone(),
            algorithm,
            kind,
            length,
            radix: match algorithm {
                Arith | Hamming => 2,
                _ => fields.number("radix", 2..=MAX_RADIX)?,
            },
            row: match algorithm {
                Bwt | BwtMtf => fields.number("row", 0..=length - 1)?,
                _ => 0,
            },
            block_size: match algorithm {
                Hamming => fields.number("block-size", 1..=MAX_BLOCK_SIZE)?,
                _ => 0,
            },
            longest: match algorithm {
                Rle | RleSigned | Lz77 => fields.number("longest", 0..=MAX_INPUT)?,
                _ => 0,
            },
            farthest: match algorithm {
                Lz77 => fields.number("farthest", 0..=MAX_INPUT)?,
                _ => 0,
            },
            crc: (fields.values.contains_key("crc32"))
                .then(|| fields.get("crc32", "eight hexadecimal digits", hex))
                .transpose()?,
            table: parse_table(file, kind)?,
        };
        let has_values = matches!(algorithm, Huffman | Arith);
        let is_stray = |entry: &&SymbolRow| algorithm == Hamming || !entry.value.is_empty();
        if let Some(entry) = side.table.iter().find(is_stray).filter(|_| !has_values) {
            return Err(file.wrong(entry.line, format!("{algorithm} has no such line")));
        }
        if side.table.is_empty() && algorithm != Hamming {
            return Err(side.wrong("it lists no symbols"));
        }
        Ok(side)
    }
}

impl Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Algorithm::{Arith, Bwt, BwtMtf, Hamming, Huffman, Lz77, Lzw, Mtf, Rle, RleSigned};
        writeln!(f, "algorithm: {}", self.algorithm)?;
        writeln!(f, "symbols: {}s", self.kind.noun())?;
        writeln!(f, "length: {}", self.length)?;
        if !matches!(self.algorithm, Arith | Hamming) {
            writeln!(f, "radix: {}", self.radix)?;
        }
        if matches!(self.algorithm, Bwt | BwtMtf) {
            writeln!(f, "row: {}", self.row)?;
        }
        if self.algorithm == Hamming {
            writeln!(f, "block-size: {}", self.block_size)?;
        }
        if self.algorithm == Lz77 {
            writeln!(f, "farthest: {}", self.farthest)?;
        }
        if matches!(self.algorithm, Rle | RleSigned | Lz77) {
            writeln!(f, "longest: {}", self.longest)?;
        }
        if let Some(crc) = self.crc {
            writeln!(f, "crc32: {crc:08x}")?;
        }
        f.write_str(match self.algorithm {
            Huffman => "# symbol, code word\n",
            Arith => "# symbol, probability; in their order from 0 to 1\n",
            Bwt | Rle | RleSigned | Lz77 | Lzw => "# the symbols, numbered from 0\n",
            Mtf | BwtMtf => "# the list at the start, front first\n",
            Hamming => "",
        })?;
        self.table.iter().try_for_each(|entry| {
            let line = format!("{} {}", self.kind.show(entry.symbol), entry.value);
            writeln!(f, "{}", line.trim_end())
        })
    }
}

/// The name and value on a line that is a field.
fn field(line: &str) -> Option<(&'static str, &str)> {
    let (name, value) = line.split_once([':', '='])?;
    let named = |field: &&str| field.eq_ignore_ascii_case(name.trim());
    Some((FIELDS.into_iter().find(named)?, without_comment(value)))
}

struct Fields<'a> {
    file: &'a Typed,
    /// Each with its line.
    values: HashMap<&'static str, (usize, String)>,
}

impl<'a> Fields<'a> {
    fn collect(file: &'a Typed) -> Result<Self> {
        let mut values = HashMap::new();
        for line in file.lines(SymbolKind::Bytes) {
            let (number, line) = line?;
            if let Some((name, value)) = field(&line)
                && let Some((first, _)) = values.insert(name, (number, value.to_owned()))
            {
                return Err(file.wrong(number, format!("{name} is on line {first} already")));
            }
        }
        Ok(Self { file, values })
    }

    fn get<T>(&self, name: &str, wanted: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let Some((line, value)) = self.values.get(name) else {
            return Err(Failure::new(&self.file.name).because(format!("it has no `{name}:` line")));
        };
        parse(value).ok_or_else(|| self.file.wrong(*line, format!("{name} must be {wanted}")))
    }

    fn number(&self, name: &str, range: RangeInclusive<usize>) -> Result<usize> {
        let wanted = format!("a number from {} to {}", range.start(), range.end());
        let parse = |text: &str| text.parse().ok().filter(|number| range.contains(number));
        self.get(name, &wanted, parse)
    }
}

fn parse_table(file: &Typed, kind: SymbolKind) -> Result<Vec<SymbolRow>> {
    let mut table = Vec::new();
    for line in file.lines(kind) {
        let (line, text) = line?;
        if !without_comment(&text).is_empty() && field(&text).is_none() {
            let (symbol, value) = kind
                .split(text.trim())
                .map_err(|why| file.wrong(line, why))?;
            table.push(SymbolRow {
                line,
                symbol,
                value: without_comment(value).to_owned(),
            });
        }
    }
    check_symbols(file, kind, &table)?;
    Ok(table)
}

/// Refuses a table that is too long, or that has a symbol twice.
pub fn check_symbols(file: &Typed, kind: SymbolKind, table: &[SymbolRow]) -> Result<()> {
    let mut lines = HashMap::new();
    for &SymbolRow { line, symbol, .. } in table {
        if let Some(first) = lines.insert(symbol, line) {
            let why = format!("`{}` is on line {first} already", kind.show(symbol));
            return Err(file.wrong(line, why));
        }
        if lines.len() > MAX_ALPHABET {
            let most = grouped(MAX_ALPHABET as u64);
            return Err(file.wrong(line, format!("the lab takes at most {most} symbols")));
        }
    }
    Ok(())
}
