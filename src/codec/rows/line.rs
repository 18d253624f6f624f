//! Lines, their fields, and the numbers in them.

/// The codes below this count fields. This one replaces a word.
pub(super) const REPLACE: u8 = 252;
/// From here up there is a code for each of [`Digits::ALL`].
pub(super) const FIRST_COUNTER: u8 = 253;

/// Letters, digits and all that is not ASCII.
static IS_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([true; 256], 0u8);
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric();
        byte += 1;
    }
    table
};

/// The first line of `bytes`, with its line feed.
#[inline(always)]
pub(super) fn first(bytes: &[u8]) -> Option<&[u8]> {
    memchr::memchr(b'\n', bytes).map(|last| &bytes[..=last])
}

/// The length of the word that `bytes` start with.
#[inline(always)]
pub(super) fn word_len(bytes: &[u8]) -> usize {
    let is_word = |&&byte: &&u8| IS_WORD[usize::from(byte)];
    bytes.iter().take_while(is_word).count()
}

/// Whether a field starts at `byte`, given the one `before` it.
#[inline(always)]
pub(super) fn starts_field(before: u8, byte: u8) -> bool {
    (!IS_WORD[usize::from(before)] & IS_WORD[usize::from(byte)]) | (byte == b'\n')
}

/// Where the field after the first `count` of `line` starts. The line feed is the last field.
#[inline(always)]
pub(super) fn skip_fields(line: &[u8], mut count: u8) -> Option<usize> {
    let mut at = 0;
    while count > 0 {
        count -= u8::from(starts_field(
            line.get(at).copied()?,
            line.get(at + 1).copied()?,
        ));
        at += 1;
    }
    Some(at)
}

/// The digits of a number, in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Digits {
    radix: u8,
    ten: u8,
}

impl Digits {
    pub(super) const ALL: [Self; 3] = [
        Self::new(10, b'A'),
        Self::new(16, b'A'),
        Self::new(16, b'a'),
    ];

    const fn new(radix: u8, ten: u8) -> Self {
        Self { radix, ten }
    }

    #[inline(always)]
    fn value(self, byte: u8) -> Option<u8> {
        match (byte.wrapping_sub(b'0'), byte.wrapping_sub(self.ten)) {
            (digit @ ..10, _) => Some(digit),
            (_, letter) => (letter < self.radix - 10).then(|| letter + 10),
        }
    }

    /// Adds `step` to the digits at the end of `word`, which keeps its length.
    #[inline(always)]
    pub(super) fn add(self, word: &mut [u8], step: u8) {
        let mut carry = u32::from(step);
        for digit in word.iter_mut().rev() {
            let Some(value) = self.value(*digit).filter(|_| carry > 0) else {
                return;
            };
            let sum = carry + u32::from(value);
            carry = if self.radix == 10 { sum / 10 } else { sum / 16 };
            *digit = match (sum - carry * u32::from(self.radix)) as u8 {
                value @ ..10 => b'0' + value,
                value => self.ten + (value - 10),
            };
        }
    }

    /// What must be added to `old` to give `new`, which is as long.
    #[cfg(feature = "write")]
    #[inline(always)]
    pub(super) fn step(self, old: &[u8], new: &[u8]) -> Option<u8> {
        let mut pairs = old.iter().zip(new);
        pairs.try_fold(0, |step: u8, (&old, &new)| {
            let gained = u32::from(step) * u32::from(self.radix) + u32::from(self.value(new)?);
            u8::try_from(gained.checked_sub(self.value(old)?.into())?).ok()
        })
    }
}
