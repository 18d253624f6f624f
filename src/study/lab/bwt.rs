//! The Burrows-Wheeler transform by sorted rotations, without an end marker.

use super::code::{Code, Places, lay_out};
use super::message::Message;
use super::sheet::Sheet;
use super::side::Side;
use super::symbols::Symbol;
use super::tokens;
use crate::cli::failure::Result;

/// Returns the last column, and notes the input's row in `side`.
pub fn transform(input: &Message, side: &mut Side, sheet: &mut Sheet) -> Message {
    let Message { kind, symbols } = input;
    let starts = sort_rotations(symbols);
    side.row = starts.iter().position(|&start| start == 0).unwrap_or(0);
    let last = |&start: &usize| symbols[(start + symbols.len() - 1) % symbols.len()];
    let rows = starts.iter().enumerate().map(|(row, start)| {
        let (head, tail) = symbols.split_at(*start);
        let mark = if head.is_empty() { "<- input" } else { "" };
        let rotation = kind.show_all(tail.iter().chain(head));
        [
            row.to_string(),
            rotation,
            kind.show(last(start)),
            mark.into(),
        ]
    });
    sheet.working("Sorted rotations", [">row", "rotation", "last", ""], rows);
    let column = Message {
        kind: *kind,
        symbols: starts.iter().map(last).collect(),
    };
    sheet.fact("last column", column.show());
    sheet.fact("row", format!("{} (from 0)", side.row));
    column
}

/// The rotations' starts in sorted order; equal rotations stay in order of start.
///
/// Ranks by the first `n` symbols give ranks by the first `2n`, so repetitive input is not slow.
fn sort_rotations(symbols: &[Symbol]) -> Vec<usize> {
    let len = symbols.len();
    let mut ranks: Vec<u32> = symbols.iter().map(|&symbol| symbol.into()).collect();
    let mut ranked = 1;
    loop {
        let key = |start: usize| ([ranks[start], ranks[(start + ranked) % len]], start);
        let mut keys: Vec<_> = (0..len).map(key).collect();
        keys.sort_unstable();
        let mut distinct = 0;
        for equals in keys.chunk_by(|a, b| a.0 == b.0) {
            equals.iter().for_each(|&(_, at)| ranks[at] = distinct);
            distinct += 1;
        }
        ranked *= 2;
        if ranked >= len || distinct as usize == len {
            return keys.into_iter().map(|(_, start)| start).collect();
        }
    }
}

/// Writes the last column as digits: each symbol's place in the sorted alphabet.
pub fn number(column: &Message, side: &mut Side, sheet: &mut Sheet) -> String {
    let found = tokens::number(column, side, sheet);
    let places = Places::of(side);
    lay_out(found.into_iter().map(|place| places.word(place)))
}

/// Undoes [`number`].
pub fn look_up(code: &Code, side: &Side) -> Result<Vec<Symbol>> {
    let places = code.places(side)?.into_iter();
    Ok(places.map(|place| side.table[place].symbol).collect())
}

/// Undoes [`transform`].
pub fn invert(column: &[Symbol], side: &Side, sheet: &mut Sheet) -> Vec<Symbol> {
    // Sorting the last column gives the first, and equal symbols keep their order in both. So
    // this says where each row's first symbol is last: in the row that starts one symbol later.
    let mut next: Vec<_> = (0..column.len()).collect();
    next.sort_by_key(|&row| column[row]);
    let walk = std::iter::successors(Some(side.row), |&row| Some(next[row])).take(column.len());
    let rows = walk.clone().map(|row| {
        let first = side.kind.show(column[next[row]]);
        [row.to_string(), first, next[row].to_string()]
    });
    let title = "Following each row's first symbol to the row where it is last";
    sheet.working(title, [">row", "first", ">next"], rows);
    walk.map(|row| column[next[row]]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubling_equals_sorting_whole_rotations() {
        for bits in 2..2048u32 {
            let symbols: Vec<_> = format!("{bits:b}").chars().skip(1).collect();
            let mut plain: Vec<_> = (0..symbols.len()).collect();
            plain.sort_by_key(|&start| [&symbols[start..], &symbols[..start]].concat());
            assert_eq!(sort_rotations(&symbols), plain);
        }
    }
}
