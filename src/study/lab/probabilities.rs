//! Exact probabilities, counted in the input or typed in a file.

use std::cmp::Reverse;
use std::collections::HashMap;

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, ToPrimitive, Zero};

use super::limits::MAX_ALPHABET;
use super::message::Message;
use super::sheet::abridge;
use super::side::{SymbolRow, check_symbols};
use super::symbols::{Symbol, SymbolKind, separates};
use super::typed::{Typed, without_comment};
use crate::cli::failure::{Failure, Result};

/// The most digits in a typed number, and in the common denominator of all of them.
const MAX_DIGITS: u32 = 100;
const FORM: &str = "a line is one symbol and then one probability, such as 0.25, 1/4 or 25%";

/// Symbol `i` has the probability `weights[i] / total`, which is never zero.
pub struct Probabilities {
    /// In order of first appearance, or in the order of the file.
    pub symbols: Vec<Symbol>,
    pub weights: Vec<BigUint>,
    pub total: BigUint,
}

impl Probabilities {
    pub fn count(input: &Message) -> Self {
        let (mut symbols, mut counts) = (Vec::new(), HashMap::new());
        for &symbol in &input.symbols {
            *counts.entry(symbol).or_insert_with(|| {
                symbols.push(symbol);
                0u32
            }) += 1;
        }
        Self {
            weights: symbols.iter().map(|symbol| counts[symbol].into()).collect(),
            symbols,
            total: input.symbols.len().into(),
        }
    }

    /// Reads a typed file, which must cover every symbol of `input`.
    pub fn parse(file: &Typed, input: &Message) -> Result<Self> {
        let table = parse_table(file, input.kind)?;
        check_symbols(file, input.kind, &table)?;
        if let Some(entry) = table.iter().find(|it| parse_number(&it.value).is_none()) {
            return Err(not_a_probability(&file.name, entry));
        }
        // A symbol that was left out explains a wrong sum, so it is named first.
        let entries: HashMap<_, _> = table.iter().map(|entry| (entry.symbol, entry)).collect();
        let mut missing = input.alphabet();
        missing.retain(|symbol| !entries.contains_key(symbol));
        if !missing.is_empty() {
            let shown = input.kind.show_list(&missing, 20).replace(' ', "`, `");
            let why = format!("it has no probability for `{shown}` in the input");
            return Err(Failure::new(&file.name).because(why).hint(
                "give each symbol a line; write a space as \\s, and line ends as \\r and \\n",
            ));
        }
        for entry in input.alphabet().iter().map(|symbol| entries[symbol]) {
            if parse_number(&entry.value).is_some_and(|(numerator, _)| numerator.is_zero()) {
                let symbol = input.kind.show(entry.symbol);
                let why = format!("`{symbol}` is in the input, so its probability cannot be 0");
                return Err(file.wrong(entry.line, why));
            }
        }
        Self::from_table(&file.name, &table)
    }

    /// Takes the values of `table`, from the file `name`, and checks that they add up to 1.
    pub fn from_table(name: &str, table: &[SymbolRow]) -> Result<Self> {
        let at = |entry: &SymbolRow| Failure::new(format!("{name}, line {}", entry.line));
        let (mut fractions, mut total) = (Vec::new(), BigUint::one());
        let too_fine = BigUint::from(10u8).pow(MAX_DIGITS);
        for entry in table {
            let Some((numerator, denominator)) = parse_number(&entry.value) else {
                return Err(not_a_probability(name, entry));
            };
            total = total.lcm(&denominator);
            if total > too_fine {
                let why = format!("the common denominator passes {MAX_DIGITS} digits");
                return Err(at(entry).because(why));
            }
            if !numerator.is_zero() {
                fractions.push((entry, numerator, denominator));
            }
        }
        let weights: Vec<_> = fractions.iter().map(|(_, n, d)| n * &total / d).collect();
        let sum: BigUint = weights.iter().sum();
        if sum != total {
            // Blame the line that takes the sum past 1, or else the last.
            let mut so_far = BigUint::zero();
            let past = weights.iter().position(|weight| {
                so_far += weight;
                so_far > total
            });
            let blamed = past.map(|index| fractions[index].0).or(table.last());
            let (exact, about) = (fraction(&sum, &total), approximate(&sum, &total));
            return Err(blamed
                .map_or_else(|| Failure::new(name), at)
                .because(format!(
                    "the probabilities add up to {exact} ({about}), not 1"
                ))
                .hint("the sum must be exact; a fraction such as 1/3 needs no rounding"));
        }
        Ok(Self {
            symbols: fractions.iter().map(|(entry, ..)| entry.symbol).collect(),
            weights,
            total,
        })
    }

    /// Each symbol's index.
    pub fn indices(&self) -> HashMap<Symbol, usize> {
        self.symbols.iter().copied().zip(0..).collect()
    }

    /// The indices, likeliest first. Equals keep their order.
    pub fn descending(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.symbols.len()).collect();
        order.sort_by_key(|&index| Reverse(&self.weights[index]));
        order
    }

    /// The same, with the symbols in that order.
    pub fn in_descending_order(&self) -> Self {
        let entry = |index: usize| (self.symbols[index], self.weights[index].clone());
        let (symbols, weights) = self.descending().into_iter().map(entry).unzip();
        Self {
            symbols,
            weights,
            total: self.total.clone(),
        }
    }

    pub fn show(&self, index: usize) -> String {
        fraction(&self.weights[index], &self.total)
    }
}

fn not_a_probability(name: &str, entry: &SymbolRow) -> Failure {
    let why = match abridge(entry.value.chars(), false).as_str() {
        "" => "the symbol has no probability".into(),
        value => format!("`{value}` is not a probability"),
    };
    Failure::new(format!("{name}, line {}", entry.line))
        .because(why)
        .hint(FORM)
}

/// A fraction in lowest terms.
pub fn fraction(numerator: &BigUint, denominator: &BigUint) -> String {
    let common = numerator.gcd(denominator);
    show_reduced(&(numerator / &common), &(denominator / &common))
}

pub fn show_reduced(numerator: &BigUint, denominator: &BigUint) -> String {
    if denominator.is_one() {
        numerator.to_string()
    } else {
        format!("{numerator}/{denominator}")
    }
}

pub fn approximate(numerator: &BigUint, denominator: &BigUint) -> f64 {
    // Both may be far too large for a float.
    let excess = denominator.bits().saturating_sub(512);
    let float = |number: &BigUint| (number >> excess).to_f64().unwrap_or(f64::NAN);
    float(numerator) / float(denominator)
}

fn parse_table(file: &Typed, kind: SymbolKind) -> Result<Vec<SymbolRow>> {
    let mut table = Vec::new();
    for line in file.lines(kind) {
        let (line, text) = line?;
        let is_number = |value: &str| parse_number(value).is_some();
        // The symbol may be a space or a tab that was typed as itself.
        let split = match kind.split(&text) {
            Ok((symbol, value)) if is_number(value) => Ok((symbol, value)),
            _ => kind.split(text.trim()),
        };
        if !split.as_ref().is_ok_and(|(_, value)| is_number(value))
            && let Some(pairs) = parse_pairs(&text, kind)
        {
            table.extend(pairs.into_iter().map(|(symbol, value)| SymbolRow {
                line,
                symbol,
                value: value.to_owned(),
            }));
            continue;
        }
        let is_comment = without_comment(&text).trim_matches(separates).is_empty();
        let is_heading = table.is_empty() && !text.split(separates).any(is_number);
        match split {
            Ok((symbol, value)) if is_number(value) || !is_comment => table.push(SymbolRow {
                line,
                symbol,
                value: value.to_owned(),
            }),
            Err(why) if !is_comment && !is_heading => return Err(file.wrong(line, why).hint(FORM)),
            _ => {}
        }
    }
    Ok(table)
}

/// Reads a line with several pairs, such as `a 0.5 b 0.5` or `{"a": 0.5, "b": 0.5}`.
fn parse_pairs(line: &str, kind: SymbolKind) -> Option<Vec<(Symbol, &str)>> {
    let line = line.trim();
    let inside = line.strip_prefix('{').and_then(|it| it.strip_suffix('}'));
    let (mut rest, mut pairs) = (inside.unwrap_or(line).trim(), Vec::new());
    while !rest.is_empty() && pairs.len() <= MAX_ALPHABET {
        let pair = kind.split(rest).ok().and_then(|(symbol, after)| {
            // A comma may end a number or be part of it, so the longest reading counts.
            let start = after
                .char_indices()
                .chain([(after.len(), ' ')])
                .take(2 * MAX_DIGITS as usize + 20);
            let ends = start
                .take_while(|it| it.1 != '#')
                .filter(|it| separates(it.1));
            let is_number = |text: &str| {
                !(text.contains('/') && text.contains(',')) && parse_number(text).is_some()
            };
            let (end, _) = ends.filter(|it| is_number(&after[..it.0])).last()?;
            Some((symbol, after.split_at(end)))
        });
        match pair {
            Some((symbol, (value, after))) => {
                pairs.push((symbol, value));
                rest = after.trim_start_matches(separates);
            }
            None if rest.starts_with('#') => break,
            None => return None,
        }
    }
    (pairs.len() > 1 || inside.is_some()).then_some(pairs)
}

/// Reads `0.25`, `0,25`, `1/4`, `25%` or `2.5e-1` as a numerator and a denominator.
fn parse_number(text: &str) -> Option<(BigUint, BigUint)> {
    let text = without_comment(text).trim_end_matches(separates);
    let text = text.trim_matches('"').trim();
    let (above, below) = match text.strip_suffix('%') {
        Some(percent) => (percent, "100"),
        None => text.split_once('/').unwrap_or((text, "1")),
    };
    let (above, below) = (parse_decimal(above.trim())?, parse_decimal(below.trim())?);
    let (numerator, denominator) = (above.0 * below.1, above.1 * below.0);
    let common = numerator.gcd(&denominator);
    (!denominator.is_zero()).then(|| (numerator / &common, denominator / &common))
}

fn parse_decimal(text: &str) -> Option<(BigUint, BigUint)> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, decimals) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let digits = [whole, decimals].concat();
    if digits.len() > MAX_DIGITS as usize || !digits.bytes().all(|c| c.is_ascii_digit()) {
        return None;
    }
    let exponent = i32::from(exponent.parse::<i8>().ok()?) - decimals.len() as i32;
    let power = |exponent: i32| BigUint::from(10u8).pow(exponent.max(0) as u32);
    let digits: BigUint = digits.parse().ok()?;
    Some((digits * power(exponent), power(-exponent)))
}
