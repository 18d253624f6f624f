//! Reads a fuzzer's input as a run of choices.

/// The bytes that are left. Past their end, every choice is 0.
pub struct Script<'a>(pub &'a [u8]);

impl<'a> Script<'a> {
    /// The next `len` bytes, or as many as there are.
    pub fn take(&mut self, len: usize) -> &'a [u8] {
        let (front, rest) = self.0.split_at(len.min(self.0.len()));
        self.0 = rest;
        front
    }

    /// A little-endian number of `len` bytes.
    pub fn number(&mut self, len: usize) -> u64 {
        let bytes = self.take(len).iter().rev();
        bytes.fold(0, |high, &low| high << 8 | u64::from(low))
    }

    pub fn byte(&mut self) -> u8 {
        self.number(1) as u8
    }

    pub fn word(&mut self) -> usize {
        self.number(2) as usize
    }

    /// A byte of length, then that many bytes.
    pub fn string(&mut self) -> &'a [u8] {
        let len = self.byte();
        self.take(len.into())
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[usize::from(self.byte()) % options.len()]
    }
}

/// The bytes that [`Script::word`] reads as `value`.
pub fn word(value: usize) -> [u8; 2] {
    u16::try_from(value).unwrap().to_le_bytes()
}

/// The bytes that [`Script::string`] reads as `bytes`.
pub fn string(bytes: &[u8]) -> Vec<u8> {
    [&[u8::try_from(bytes.len()).unwrap()], bytes].concat()
}
