//! What both directions know: SQLite's file format, and how this stage lays a page's parts out.

/// The columns that every group has, before those of its records' fields.
pub(super) const SHAPES: usize = 0;
pub(super) const KEYS: usize = 1;
pub(super) const CHILDREN: usize = 2;
pub(super) const FIELDS: usize = 3;
/// The most columns in all groups together.
pub(super) const MAX_COLUMNS: usize = 1 << 16;

/// The byte that starts each field in a column.
pub(super) mod tag {
    pub const NULL: u8 = 0;
    pub const INTEGER: u8 = 1;
    /// An integer, as its difference from the column's last.
    pub const DELTA: u8 = 2;
    pub const TEXT: u8 = 3;
    /// Text that starts like the column's last.
    pub const PREFIXED: u8 = 4;
    /// A serial type, and the bytes as they are.
    pub const PLAIN: u8 = 5;
    /// Text ends at a byte below this.
    pub const END: u8 = 6;
}

/// The first byte of a B-tree page.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PageKind(u8);

impl PageKind {
    pub(super) fn new(byte: u8) -> Option<Self> {
        matches!(byte, 2 | 5 | 10 | 13).then_some(Self(byte))
    }

    pub(super) fn has_children(self) -> bool {
        self.0 < 8
    }

    pub(super) fn has_keys(self) -> bool {
        self.0 % 2 == 1
    }

    pub(super) fn has_records(self) -> bool {
        self.0 != 5
    }

    pub(super) fn header_len(self) -> usize {
        if self.has_children() { 12 } else { 8 }
    }
}

/// The big-endian 16-bit number at `at`.
pub(super) fn short(bytes: &[u8], at: usize) -> usize {
    usize::from(u16::from_be_bytes([bytes[at], bytes[at + 1]]))
}

/// The bytes that a value of this serial type takes.
pub(super) fn value_len(serial_type: u64) -> u64 {
    match serial_type {
        ..=4 => serial_type,
        5 => 6,
        6 | 7 => 8,
        8..=11 => 0,
        _ => (serial_type - 12) / 2,
    }
}

/// The serial type that SQLite chooses for an integer.
pub(super) fn integer_type(value: i64) -> u64 {
    let magnitude = (value ^ value >> 63) as u64;
    match (value, (72 - magnitude.leading_zeros()) / 8) {
        (0 | 1, _) => 8 + value as u64,
        (_, len @ ..=4) => len.into(),
        (_, 5 | 6) => 5,
        _ => 6,
    }
}

/// The length of SQLite's own varint, which is big-endian and has eight bits in a ninth byte.
pub(super) fn varint_len(value: u64) -> usize {
    ((value | 1).ilog2() as usize / 7 + 1).min(9)
}

#[inline]
pub(super) fn put_varint(out: &mut Vec<u8>, value: u64) {
    if value < 0x80 {
        return out.push(value as u8);
    }
    let len = varint_len(value);
    let last_bits = if len == 9 { 8 } else { 7 };
    let head = (0..len - 1).rev();
    out.extend(head.map(|place| (value >> (last_bits + 7 * place)) as u8 | 0x80));
    out.push((value & ((1 << last_bits) - 1)) as u8);
}

/// The length of a record's header, which counts its own varint.
pub(super) fn record_header_len(types_len: usize) -> usize {
    types_len + varint_len((types_len + varint_len(types_len as u64)) as u64)
}
