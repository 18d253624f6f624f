//! Writes fields to a column. Each is predicted from the one above while that has lately paid.

use super::sqlite::{self, tag};
use crate::codec::varint;

/// The moving averages forget at this rate, and so hold this many times their mean.
const MEMORY: i32 = 64;
/// A difference hides that a value is frequent, so it must save this many bits to be worth it.
const BITS_SAVED: i32 = 3;

#[derive(Default)]
pub(super) struct ColumnWriter {
    pub(super) bytes: Vec<u8>,
    integer: i64,
    text: Vec<u8>,
    /// The moving average of the bits that differences save.
    savings: i32,
    /// The moving average, in 256ths, of how often text was in order.
    order: i32,
}

impl ColumnWriter {
    pub(super) fn field(&mut self, serial_type: u64, value: &[u8]) {
        match serial_type {
            0 => return self.bytes.push(tag::NULL),
            1..=6 | 8 | 9 => {
                let first = value.first();
                let first = first.map_or(serial_type as i64 - 8, |&byte| i64::from(byte as i8));
                let rest = value.iter().skip(1);
                let integer = rest.fold(first, |all, &byte| all << 8 | i64::from(byte));
                if sqlite::integer_type(integer) == serial_type {
                    return self.integer(integer);
                }
            }
            13.. if serial_type % 2 == 1 && value.iter().all(|&byte| byte >= tag::END) => {
                return self.text(value);
            }
            _ => {}
        }
        self.bytes.push(tag::PLAIN);
        varint::put(&mut self.bytes, serial_type);
        self.bytes.extend_from_slice(value);
    }

    pub(super) fn integer(&mut self, value: i64) {
        let delta = value.wrapping_sub(std::mem::replace(&mut self.integer, value));
        let zeros = |number: i64| number.unsigned_abs().leading_zeros() as i32;
        // A value that stays says nothing of how the others are best coded.
        if delta != 0 {
            self.savings += zeros(delta) - zeros(value) - self.savings / MEMORY;
        }
        let (tag, number) = match self.savings >= BITS_SAVED * MEMORY {
            true => (tag::DELTA, delta),
            false => (tag::INTEGER, value),
        };
        self.bytes.push(tag);
        varint::put_signed(&mut self.bytes, number);
    }

    fn text(&mut self, value: &[u8]) {
        let pairs = value.iter().zip(&self.text);
        let shared = pairs.take_while(|(a, b)| a == b).count();
        if value != self.text {
            let in_order = value.get(shared) > self.text.get(shared);
            self.order += 256 * i32::from(in_order) - self.order / MEMORY;
        }
        if self.order >= 208 * MEMORY {
            self.bytes.push(tag::PREFIXED);
            varint::put(&mut self.bytes, shared as u64);
            self.bytes.extend_from_slice(&value[shared..]);
        } else {
            self.bytes.push(tag::TEXT);
            self.bytes.extend_from_slice(value);
        }
        self.text.truncate(shared);
        self.text.extend_from_slice(&value[shared..]);
    }
}
