//! Seeded data of each kind that a stage treats in its own way.

use crate::rng::Rng;

impl Rng {
    pub(crate) fn prose(&mut self, len: usize) -> Vec<u8> {
        let words: Vec<_> = (0..300)
            .map(|n| self.letters(b"etaoinshrdlu", 2 + n % 7))
            .collect();
        let mut text = Vec::new();
        while text.len() < len {
            let common = self.below(300) + 1;
            text.extend(&words[self.below(common)]);
            text.push(b' ');
        }
        text.truncate(len);
        text
    }

    /// Calls to a few functions, between stretches of other instructions.
    pub(super) fn x86(&mut self, len: usize) -> Vec<u8> {
        let mut code = Vec::new();
        while code.len() < len {
            let filler = self.below(12);
            code.extend(self.letters(b"\x48\x31\xc0\x50", filler));
            code.extend([&b"\xe8"[..], b"\x48\x8d\x05"][self.below(2)]);
            let target = self.below(20) as i32 * 1000;
            code.extend((target - code.len() as i32 - 4).to_le_bytes());
        }
        code
    }

    pub(super) fn arm64(&mut self, len: usize) -> Vec<u8> {
        let word = |at: u32| match self.below(4) {
            0 => 0x9400_0000 | (self.below(20) as u32 * 300).wrapping_sub(at) & 0x03ff_ffff,
            1 => 0x9000_0000 | (500 - at / 4096) << 5 | (3 - at / 1024 % 4) << 29,
            _ => 0xaa00_03e0 | self.below(4) as u32,
        };
        (0..len as u32 / 4)
            .map(word)
            .flat_map(u32::to_le_bytes)
            .collect()
    }

    /// Like an ELF relocation table.
    pub(super) fn records(&mut self, len: usize) -> Vec<u8> {
        let (mut offset, mut addend) = (0u64, 1 << 20);
        let record = |_| {
            offset += 8 * (1 + self.below(2) as u64);
            addend += 16 * self.below(4) as u64;
            [offset, 8, addend]
        };
        (0..len / 24)
            .flat_map(record)
            .flat_map(u64::to_le_bytes)
            .collect()
    }

    /// Lines with fields that stay, that vary, and that count up in each kind of digits.
    pub(super) fn table(&mut self, len: usize) -> Vec<u8> {
        let (mut text, mut code, mut time) = (Vec::new(), 0xffe0, 99_000);
        while text.len() < len {
            (code, time) = (code + 1 + self.below(9) / 8, time + self.below(4));
            let (group, who) = (code / 40, ["ann", "bo", "cy"][self.below(3)]);
            let line = format!(
                "part {group};U{code:X};{who};{time};0x{:x}; ok\r\n",
                2 * code
            );
            text.extend(line.bytes());
        }
        text.truncate(len);
        text
    }

    /// A genome, a strain of it with changed, lost and added bases, and the other strand of that.
    pub(super) fn strains(&mut self, len: usize) -> [Vec<u8>; 3] {
        let first = self.letters(b"ACGT", len);
        let second: Vec<u8> = (first.iter())
            .flat_map(|&base| match self.below(600) {
                change @ 0..3 => self.letters(b"ACGT", change),
                _ => vec![base],
            })
            .collect();
        let partner = |base: &u8| b"TGAC"[usize::from(base >> 1 & 3)];
        let third = second.iter().rev().map(partner).collect();
        [first, second, third]
    }

    pub(super) fn base64(&mut self, len: usize) -> Vec<u8> {
        self.letters(
            b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
            len,
        )
    }

    /// A little of every kind, each cut at an odd place.
    pub(super) fn medley(&mut self, each: usize) -> Vec<u8> {
        let mut pieces = vec![self.prose(each), self.x86(each), self.arm64(each)];
        pieces.extend([
            self.records(each),
            self.bytes(each),
            self.base64(each),
            vec![0; each],
        ]);
        pieces.push(lines(&self.base64(each), 76, b"\r\n"));
        pieces.extend(self.strains(each).map(|strain| lines(&strain, 60, b"\n")));
        pieces.push(pieces[self.below(5)].clone());
        for _ in 0..pieces.len() {
            let (a, b) = (self.below(pieces.len()), self.below(pieces.len()));
            pieces.swap(a, b);
            let shorter = pieces[a].len().saturating_sub(self.below(9));
            pieces[a].truncate(shorter);
        }
        pieces.concat()
    }
}

pub(super) fn lines(text: &[u8], width: usize, ending: &[u8]) -> Vec<u8> {
    text.chunks(width)
        .flat_map(|line| [line, ending].concat())
        .collect()
}

pub(super) fn fibonacci(len: usize) -> Vec<u8> {
    let (mut shorter, mut longer) = (b"a".to_vec(), b"ab".to_vec());
    while longer.len() < len {
        (longer, shorter) = ([&longer[..], &shorter].concat(), longer);
    }
    longer.truncate(len);
    longer
}
