//! Joins lines of one width, as in FASTA, and decodes them if they are base64. Line breaks at
//! fixed columns hide repeats that start in different columns.

const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// Each byte's value as a base64 digit, or 255.
#[cfg(feature = "write")]
static VALUES: [u8; 256] = {
    let mut values = [255; 256];
    let mut value = 0;
    while value < 64 {
        values[DIGITS[value] as usize] = value as u8;
        value += 1;
    }
    values
};

#[cfg(feature = "write")]
pub(super) fn is_digit(byte: u8) -> bool {
    VALUES[usize::from(byte)] < 64
}

/// Whole lines, each `width` bytes and then the same ending.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lines {
    pub(super) width: usize,
    /// An index into [`ENDINGS`].
    pub(super) ending: usize,
    pub(super) base64: bool,
}

/// Without an ending, the "lines" are one long run of base64.
pub(super) const ENDINGS: [&[u8]; 3] = [b"", b"\n", b"\r\n"];

impl Lines {
    #[cfg(feature = "write")]
    pub(super) fn parameter(self) -> usize {
        self.width * 3 + self.ending
    }

    pub(super) fn parse(parameter: usize, base64: bool, len: usize) -> Option<Self> {
        let lines = Self {
            width: parameter / 3,
            ending: parameter % 3,
            base64,
        };
        let whole = lines.width > 0 && len.is_multiple_of(lines.pitch());
        (whole && (!base64 || lines.width.is_multiple_of(4))).then_some(lines)
    }

    /// From one line's start to the next one's.
    pub(super) fn pitch(self) -> usize {
        self.width + ENDINGS[self.ending].len()
    }

    fn joined_width(self) -> usize {
        if self.base64 {
            self.width / 4 * 3
        } else {
            self.width
        }
    }

    pub(super) fn joined_len(self, len: usize) -> usize {
        len / self.pitch() * self.joined_width()
    }

    /// Whether `line`, of [`Self::pitch`] bytes, can be joined and restored.
    #[cfg(feature = "write")]
    pub(super) fn fits(self, line: &[u8]) -> bool {
        let (text, ending) = line.split_at(self.width);
        ending.iter().eq(ENDINGS[self.ending])
            && (!self.base64 || text.iter().all(|&byte| is_digit(byte)))
    }

    /// Joins `bytes`, whose lines all fit, into their start.
    #[cfg(feature = "write")]
    pub(super) fn join(self, bytes: &mut [u8]) {
        for line in 0..bytes.len() / self.pitch() {
            let (from, to) = (line * self.pitch(), line * self.joined_width());
            if !self.base64 {
                bytes.copy_within(from..from + self.width, to);
                continue;
            }
            for group in 0..self.width / 4 {
                let digits = bytes[from + group * 4..][..4].iter();
                let value = digits.fold(0, |all, &digit| {
                    all << 6 | u32::from(VALUES[usize::from(digit)])
                });
                bytes[to + group * 3..][..3].copy_from_slice(&value.to_be_bytes()[1..]);
            }
        }
    }

    /// Spreads the joined lines at the start of `bytes` over all of it.
    pub(super) fn split(self, bytes: &mut [u8]) {
        for line in (0..bytes.len() / self.pitch()).rev() {
            let (from, to) = (line * self.joined_width(), line * self.pitch());
            if self.base64 {
                for group in (0..self.width / 4).rev() {
                    let three = bytes[from + group * 3..][..3].iter();
                    let value = three.fold(0, |all, &byte| all << 8 | usize::from(byte));
                    let digits = [18, 12, 6, 0].map(|shift| DIGITS[value >> shift & 63]);
                    bytes[to + group * 4..][..4].copy_from_slice(&digits);
                }
            } else {
                bytes.copy_within(from..from + self.width, to);
            }
            for (place, &byte) in bytes[to + self.width..]
                .iter_mut()
                .zip(ENDINGS[self.ending])
            {
                *place = byte;
            }
        }
    }
}
