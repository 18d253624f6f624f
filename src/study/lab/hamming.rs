//! The extended Hamming code: it corrects one error in a block and detects two.
//!
//! Bits count from 1. Those at powers of two are check bits, and make the XOR of the numbers of all
//! the ones (the *syndrome*) zero. One more bit at the end makes the count of ones even.

use super::code::{Code, digit};
use super::message::Message;
use super::sheet::{Sheet, abridge};
use super::side::Side;
use super::symbols::{Symbol, SymbolKind};
use crate::cli::console;
use crate::cli::failure::Result;
use crate::cli::size::count;

/// The bits in a block with `data_bits` bits of data, the last parity bit included.
fn block_len(data_bits: usize) -> usize {
    let mut checks = 2;
    while 1 << checks <= data_bits + checks {
        checks += 1;
    }
    data_bits + checks + 1
}

/// The numbers of the bits that hold data.
fn data_bits(block_len: usize) -> impl Iterator<Item = usize> {
    (1..block_len).filter(|bit| !bit.is_power_of_two())
}

fn syndrome(block: &[bool]) -> usize {
    let ones = (1..block.len()).filter(|bit| block[bit - 1]);
    ones.fold(0, |syndrome, bit| syndrome ^ bit)
}

fn is_odd(block: &[bool]) -> bool {
    block.iter().fold(false, |odd, bit| odd ^ bit)
}

fn show(bits: impl IntoIterator<Item = bool>) -> String {
    bits.into_iter().map(|bit| digit(bit.into())).collect()
}

pub fn encode(input: &Message, side: &mut Side, sheet: &mut Sheet) -> String {
    let bytes = input.to_bytes();
    side.length = bytes.len();
    let mut bits: Vec<bool> = if input.kind == SymbolKind::Bits {
        bytes.iter().map(|&bit| bit == b'1').collect()
    } else {
        let bits = |&byte: &u8| (0..8).rev().map(move |bit| byte >> bit & 1 == 1);
        bytes.iter().flat_map(bits).collect()
    };
    bits.resize(bits.len().next_multiple_of(side.block_size), false);

    let len = block_len(side.block_size);
    let checks = (0..=(len - 1).ilog2()).map(|power| 1 << power);
    let named: Vec<_> = checks.clone().map(|bit: usize| bit.to_string()).collect();
    let (data, named) = (count(side.block_size as u64, "data bit"), named.join(", "));
    let layout = format!("{data} in {len}; check bits at {named}; overall parity at {len}");
    sheet.fact("block", layout);

    let (mut code, mut rows) = (String::new(), Vec::new());
    for (number, data) in (1..).zip(bits.chunks(side.block_size)) {
        let mut block = vec![false; len];
        for (bit, &value) in data_bits(len).zip(data) {
            block[bit - 1] = value;
        }
        let syndrome = syndrome(&block);
        for bit in checks.clone() {
            block[bit - 1] = syndrome & bit != 0;
        }
        block[len - 1] = is_odd(&block);
        let word = show(block.iter().copied());
        code.extend([&word, "\n"]);
        if sheet.steps {
            let checks = show(checks.clone().map(|bit| block[bit - 1]));
            let (data, parity) = (show(data.iter().copied()), show([block[len - 1]]));
            rows.push([format!("{number}"), data, checks, parity, word]);
        }
    }
    let header = [">block", "data", "checks", "parity", "code"];
    sheet.working("Adding check bits", header, rows);
    code
}

pub fn decode(code: &Code, side: &Side, sheet: &mut Sheet) -> Result<Vec<Symbol>> {
    let wanted = side.length * if side.kind == SymbolKind::Bits { 1 } else { 8 };
    let len = block_len(side.block_size);
    let words = code.words(wanted.div_ceil(side.block_size), len, "block")?;
    let (mut bits, mut rows, mut lost) = (Vec::new(), Vec::new(), Vec::new());
    for (number, word) in (1..).zip(words) {
        let mut block: Vec<_> = word.chars().map(|digit| digit == '1').collect();
        let (syndrome, odd) = (syndrome(&block), is_odd(&block));
        let verdict = if odd && syndrome < len {
            let bit = if syndrome == 0 { len } else { syndrome };
            block[bit - 1] ^= true;
            let (old, new) = (show([!block[bit - 1]]), show([block[bit - 1]]));
            console::warn(format!(
                "corrected block {number}, bit {bit} from {old} to {new}"
            ));
            format!("bit {bit} is wrong")
        } else if syndrome != 0 {
            lost.push(number);
            "two or more are wrong".into()
        } else {
            "good".into()
        };
        bits.extend(data_bits(len).map(|bit| block[bit - 1]));
        if sheet.steps {
            let ones = if odd { "odd" } else { "even" }.into();
            let (number, syndrome) = (format!("{number}"), syndrome.to_string());
            rows.push([number, word.into(), syndrome, ones, verdict]);
        }
    }
    let header = [">block", "code", ">syndrome", "ones", "verdict"];
    sheet.working("Checking each block", header, rows);
    if !lost.is_empty() {
        let blocks = abridge(lost.iter().map(|number| format!(", block {number}")), false);
        return Err(code.damaged(format!("two or more bits are wrong in{}", &blocks[1..])));
    }

    bits.truncate(wanted);
    let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    let bytes = bits.chunks(8).map(byte);
    Ok(match side.kind {
        SymbolKind::Bits => show(bits).chars().collect(),
        SymbolKind::Bytes => bytes.map(char::from).collect(),
        SymbolKind::Characters => String::from_utf8(bytes.collect())
            .map_err(|_| code.damaged("it gives bytes that are not UTF-8"))?
            .chars()
            .collect(),
    })
}
