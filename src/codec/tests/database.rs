//! Seeded pages of an SQLite database, made without the code that takes them apart.

use crate::rng::Rng;

impl Rng {
    /// Pages of every kind, with every serial type, cells out of order, gaps and overflow.
    pub(super) fn database(&mut self, len: usize) -> Vec<u8> {
        let (mut pages, mut row) = (Vec::new(), 0);
        while pages.len() < len {
            let kind = [13, 13, 10, 13, 5, 10, 2][pages.len() / PAGE % 7];
            let (mut cells, mut room) = (Vec::new(), PAGE - 12 - self.below(100));
            loop {
                row += 1;
                let cell = self.cell(kind, row);
                let Some(left) = room.checked_sub(cell.len() + 6) else {
                    break;
                };
                room = left;
                cells.push(cell);
            }
            pages.extend(self.page(kind, &cells));
        }
        pages
    }

    fn cell(&mut self, kind: u8, row: u64) -> Vec<u8> {
        let text = |bytes: Vec<u8>| (13 + 2 * bytes.len() as u64, bytes);
        let odd = match self.below(60) {
            width @ 0..7 => (width as u64 + 1, self.bytes([1, 2, 3, 4, 6, 8, 8][width])),
            7 => (18, self.bytes(3)),
            8 => text(b"a\0b".to_vec()),
            9 => (1, vec![0]),
            other => ([0, 8, 9][other % 3], Vec::new()),
        };
        let fields = [
            text(format!("name {:06}", row * 7).into_bytes()),
            (3, (5_000_000 + 3 * row as u32).to_be_bytes()[1..].to_vec()),
            text([&b"north"[..], b"south", b""][self.below(3)].to_vec()),
            odd,
        ];
        let fields = &fields[..fields.len() - usize::from(row.is_multiple_of(50))];
        let types: Vec<u8> = fields.iter().flat_map(|field| varint(field.0)).collect();
        let mut record = [vec![types.len() as u8 + 1], types].concat();
        record.extend(fields.iter().flat_map(|field| &field.1));
        // A cell that overflows says that it is longer than it is.
        let size = varint(record.len() as u64 + if row.is_multiple_of(97) { 5000 } else { 0 });
        let key = varint(if row.is_multiple_of(89) { !row } else { row });
        let child = (row as u32).to_be_bytes().to_vec();
        match kind {
            13 => [size, key, record].concat(),
            10 => [size, record].concat(),
            5 => [child, key].concat(),
            _ => [child, size, record].concat(),
        }
    }

    fn page(&mut self, kind: u8, cells: &[Vec<u8>]) -> Vec<u8> {
        let mut order: Vec<usize> = (0..cells.len()).collect();
        for _ in 0..self.below(3) {
            order.swap(self.below(cells.len()), self.below(cells.len()));
        }
        let (mut page, mut end) = (vec![0; PAGE], PAGE);
        let pointers = if kind < 8 { 12 } else { 8 };
        for n in order {
            if end < PAGE && self.below(40) == 0 {
                end -= 3;
                page[end] = 0xee;
            }
            end -= cells[n].len();
            page[end..][..cells[n].len()].copy_from_slice(&cells[n]);
            page[pointers + 2 * n..][..2].copy_from_slice(&(end as u16).to_be_bytes());
        }
        page[0] = kind;
        page[3..5].copy_from_slice(&(cells.len() as u16).to_be_bytes());
        page[5..7].copy_from_slice(&(end as u16).to_be_bytes());
        page[end - 2] = self.below(2) as u8;
        page
    }
}

const PAGE: usize = 1024;

fn varint(value: u64) -> Vec<u8> {
    let (mut bytes, mut rest) = match value >> 56 {
        0 => (vec![value as u8 & 0x7f], value >> 7),
        _ => (vec![value as u8], value >> 8),
    };
    while rest > 0 || (value >> 56 != 0 && bytes.len() < 9) {
        bytes.insert(0, rest as u8 | 0x80);
        rest >>= 7;
    }
    bytes
}
