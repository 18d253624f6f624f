//! Makes archives by hand from `spec/container.md`, including ones that no writer should.

pub fn varint(mut value: u64) -> Vec<u8> {
    let mut out = Vec::new();
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
    out
}

pub fn string(bytes: &[u8]) -> Vec<u8> {
    [&varint(bytes.len() as u64), bytes].concat()
}

pub fn extension(required: bool, name: &str) -> Vec<u8> {
    [
        vec![required.into()],
        string(name.as_bytes()),
        string(b"value"),
    ]
    .concat()
}

/// Appends the CRC and the Hamming bytes.
pub fn seal(fields: &[u8]) -> Vec<u8> {
    let covered = [fields, &crc32fast::hash(fields).to_le_bytes()].concat();
    let checks = (0..).find(|r| 1 << r > covered.len() + r).unwrap();
    let mut parity = vec![0; checks];
    let positions = (1usize..).filter(|it| !it.is_power_of_two());
    for (byte, position) in covered.iter().zip(positions) {
        (0..checks).for_each(|r| parity[r] ^= byte * (position >> r & 1) as u8);
    }
    let all = [covered, parity].concat();
    let overall = all.iter().fold(0, |sum, byte| sum ^ byte);
    [all, vec![overall]].concat()
}

/// A stored block without parity.
#[derive(Clone, Default)]
pub struct Block {
    pub kind: u8,
    pub method: u8,
    pub parameters: Vec<u8>,
    pub raw: Vec<u8>,
    /// A raw size to claim in place of the true one.
    pub claimed: Option<u32>,
}

impl Block {
    pub fn new(kind: u8, raw: &[u8]) -> Self {
        Self {
            kind,
            raw: raw.to_vec(),
            ..Self::default()
        }
    }

    fn raw_len(&self) -> u32 {
        self.claimed.unwrap_or(self.raw.len() as u32)
    }

    pub fn to_bytes(&self, number: u32, position: u64) -> Vec<u8> {
        let body = [&self.parameters[..], &self.raw].concat();
        let mut fields = [b"\xb5BLK", &[self.kind, self.method][..], &[7; 4]].concat();
        fields.extend(number.to_le_bytes());
        fields.extend(position.to_le_bytes());
        let lengths = [
            self.raw_len(),
            self.parameters.len() as u32,
            self.raw.len() as u32,
        ];
        let rest = [0, 0, crc32fast::hash(&self.raw), crc32fast::hash(&body)];
        fields.extend(lengths.into_iter().chain(rest).flat_map(u32::to_le_bytes));
        [seal(&fields), body].concat()
    }
}

/// One entry's bytes in the columns that differ between the tests.
#[derive(Clone, Default)]
pub struct Row {
    pub flags: u8,
    pub name: Vec<u8>,
    pub size: Vec<u8>,
    pub extras: Vec<u8>,
    pub records: Vec<u8>,
}

impl Row {
    /// A sized file that is one run of data.
    pub fn file(name: &[u8], size: u64) -> Self {
        Self {
            flags: 0x08,
            name: name.to_vec(),
            size: varint(size),
            extras: Vec::new(),
            records: vec![0],
        }
    }
}

/// The only entries block of an archive. Neighbouring names must differ in their first byte.
pub fn entries(rows: &[Row]) -> Block {
    let mut columns: [Vec<u8>; 10] = Default::default();
    let mut previous = 0;
    for (index, row) in rows.iter().enumerate() {
        let owner = vec![0; if index == 0 { 5 } else { 1 }];
        let cells = [
            vec![row.flags],
            varint(std::mem::replace(&mut previous, row.name.len() as u64)),
            [&row.name[..], &[0]].concat(),
            varint(0o644),
            owner,
            vec![0],
            vec![0],
            row.size.clone(),
            row.extras.clone(),
            row.records.clone(),
        ];
        columns
            .iter_mut()
            .zip(cells)
            .for_each(|(column, cell)| column.extend(cell));
    }
    Block::new(
        2,
        &[vec![1, 0, 0], columns.map(|it| string(&it)).concat()].concat(),
    )
}

/// An archive of these blocks, with `copy` as the copy of its one entries block.
pub fn archive_with(
    front: &[Block],
    copy: &Block,
    entries: u64,
    table_parameters: &[u8],
) -> Vec<u8> {
    let (mut out, mut table) = (seal(b"\x89bsar\r\n\x1a\x01"), Block::new(4, &[]));
    let mut data_len = 0;
    for (number, block) in (0..).zip(front) {
        let bytes = block.to_bytes(number, if block.kind == 1 { data_len } else { 0 });
        data_len += u64::from(block.kind == 1) * u64::from(block.raw_len());
        table.raw.push(block.kind);
        table.raw.extend(varint(bytes.len() as u64));
        table.raw.extend(varint(block.raw_len().into()));
        table.raw.extend(crc32fast::hash(&block.raw).to_le_bytes());
        out.extend(bytes);
    }
    let count = front.len() as u32;
    out.extend(
        Block {
            kind: 3,
            ..copy.clone()
        }
        .to_bytes(count, 0),
    );
    let table_offset = out.len() as u64;
    table.parameters = table_parameters.to_vec();
    out.extend(table.to_bytes(count + 1, 0));
    let mut footer = [&b"\xb5BLK\0\0"[..], &[7; 4], &(count + 2).to_le_bytes()].concat();
    let totals = [entries, data_len, table_offset, out.len() as u64 + 61];
    footer.extend(totals.into_iter().flat_map(u64::to_le_bytes).chain([0; 4]));
    [out, seal(&footer)].concat()
}

/// An archive of these entries, followed by these blocks.
pub fn archive(rows: &[Row], blocks: &[Block]) -> Vec<u8> {
    let front = [&[entries(rows)], blocks].concat();
    archive_with(&front, &front[0], rows.len() as u64, &[])
}
