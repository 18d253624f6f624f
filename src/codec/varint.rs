//! Varints, for the stages and the container alike: unsigned LEB128, in its shortest form only.
//!
//! Each byte holds seven bits, the lowest first, and has its top bit set if another follows.

/// Why bytes are no varint. Each caller words that in its own terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VarintError {
    /// They end before it does.
    Cut,
    /// It is too large, or not in its shortest form.
    Malformed,
}

#[inline]
pub(crate) fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends `value` in zigzag order: 0, -1, 1, -2 and so on.
pub(crate) fn put_signed(out: &mut Vec<u8>, value: i64) {
    put(out, ((value << 1) ^ (value >> 63)) as u64);
}

/// The signed number at place `value` of the zigzag order.
#[inline]
pub(crate) fn to_signed(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// Appends `bytes` after their length.
pub(crate) fn put_counted(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Takes a number below `2^BITS` off the front of `bytes`. `BITS` is at most 64.
#[inline]
pub(crate) fn take<const BITS: u32>(bytes: &mut &[u8]) -> Result<u64, VarintError> {
    let mut value = 0;
    for shift in (0..BITS.div_ceil(7)).map(|place| place * 7) {
        let byte = *bytes.split_off_first().ok_or(VarintError::Cut)?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            let fits = BITS - shift >= 7 || byte >> (BITS - shift) == 0;
            let shortest = byte != 0 || shift == 0;
            return (fits && shortest)
                .then_some(value)
                .ok_or(VarintError::Malformed);
        }
    }
    Err(VarintError::Malformed)
}

#[cfg(test)]
mod tests {
    use super::VarintError::{Cut, Malformed};
    use super::*;

    #[test]
    fn every_width_comes_back_if_it_fits() {
        for value in (0..64).flat_map(|bit| [1 << bit, (1 << bit) - 1, u64::MAX >> bit]) {
            let mut bytes = Vec::new();
            put(&mut bytes, value);
            let mut rest = &bytes[..];
            assert_eq!(take::<64>(&mut rest), Ok(value));
            assert!(rest.is_empty());
            let narrow = u32::try_from(value).map(u64::from).or(Err(Malformed));
            assert_eq!(take::<32>(&mut &bytes[..]), narrow);
        }
    }

    #[test]
    fn a_value_has_one_encoding() {
        let too_large = [&[0xff; 9][..], &[2]].concat();
        for (bytes, in_32_bits, in_64_bits) in [
            (&[0x80, 0][..], Malformed, Malformed),
            (&[0x81, 0x80, 0], Malformed, Malformed),
            (&[], Cut, Cut),
            (&[0x80; 4], Cut, Cut),
            (&[0x80; 5], Malformed, Cut),
            (&[0x80; 9], Malformed, Cut),
            (&[0x80; 10], Malformed, Malformed),
            (&too_large, Malformed, Malformed),
        ] {
            assert_eq!(take::<32>(&mut { bytes }), Err(in_32_bits), "{bytes:?}");
            assert_eq!(take::<64>(&mut { bytes }), Err(in_64_bits), "{bytes:?}");
        }
    }
}
