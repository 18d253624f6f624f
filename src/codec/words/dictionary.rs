//! The words of a block, their codes, and the stored form of both.

use crate::codec::fault::{Fault, require};
use crate::codec::framing::{take_bytes, take_number};
#[cfg(feature = "write")]
use crate::codec::varint;

/// The most bytes in a word.
pub(super) const LONGEST: usize = 15;
/// The most that a reader's dictionary takes.
pub(super) const MEMORY: usize = size_of::<Word>() << 16;

/// Its bytes, then zeros, and last its length. One vector move copies it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(align(16))]
pub(super) struct Word(pub(super) [u8; LONGEST + 1]);

impl Word {
    #[cfg(feature = "write")]
    pub(super) fn of_byte(byte: u8) -> Self {
        let mut word = Self::default();
        (word.0[0], word.0[LONGEST]) = (byte, 1);
        word
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        usize::from(self.0[LONGEST] % 16)
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.0[..self.len()]
    }
}

/// The first `short` words have codes of one byte. The others follow, 256 for each first byte.
pub(super) struct Dictionary {
    pub(super) short: usize,
    pub(super) words: Vec<Word>,
}

impl Dictionary {
    /// The counts go to `aside`, and the words, front coded, to `stream`.
    #[cfg(feature = "write")]
    pub(super) fn write(&self, aside: &mut Vec<u8>, stream: &mut Vec<u8>) {
        varint::put(aside, self.short as u64);
        varint::put(aside, self.words.len() as u64);
        let mut last = &[][..];
        for word in self.words.iter().map(Word::bytes) {
            let shared = word.iter().zip(last).take_while(|(a, b)| a == b).count();
            stream.push((shared * 16 + word.len() - shared) as u8);
            stream.extend_from_slice(&word[shared..]);
            last = word;
        }
    }

    pub(super) fn read(aside: &mut &[u8], stream: &mut &[u8]) -> Result<Self, Fault> {
        let (short, count) = (take_number(aside)?, take_number(aside)?);
        require(
            short <= count.min(256) && count - short <= 256 * (256 - short),
            "words: more words than codes",
        )?;
        let (mut words, mut word) = (Vec::new(), Word::default());
        for _ in 0..count {
            let lengths = usize::from(take_bytes(stream, 1)?[0]);
            let (shared, len) = (lengths / 16, lengths / 16 + lengths % 16);
            require(
                shared <= word.len() && (1..=LONGEST).contains(&len),
                "words: bad word",
            )?;
            word.0[shared..len].copy_from_slice(take_bytes(stream, len - shared)?);
            word.0[LONGEST] = len as u8;
            words.push(word);
        }
        Ok(Self { short, words })
    }

    /// Fills `text` with the words that `codes` stand for.
    pub(super) fn expand(&self, codes: &[u8], text: &mut [u8]) -> Result<(), Fault> {
        const BAD_CODE: Fault = Fault::Invalid("words: the codes don't give their region");
        let (words, short) = (&self.words[..], self.short);
        // The word's number, and the length of its code. Which length comes is hard to predict.
        let parse = |first: u8, second: u8| {
            let first = usize::from(first);
            let long = (first * 256 + usize::from(second)).wrapping_sub(255 * short);
            let is_long = first >= short;
            let number = std::hint::select_unpredictable(is_long, long, first);
            (number, 1 + usize::from(is_long))
        };
        let (mut from, mut to) = (0, 0);
        while let (Some(&[first, second]), Some(room)) = (
            codes.get(from..from + 2),
            text.get_mut(to..to + LONGEST + 1),
        ) {
            let (number, len) = parse(first, second);
            let word = words.get(number).ok_or(BAD_CODE)?;
            room.copy_from_slice(&word.0);
            (from, to) = (from + len, to + word.len());
        }
        while let Some(&first) = codes.get(from) {
            let (number, len) = parse(first, codes.get(from + 1).copied().unwrap_or(0));
            let word = words.get(number).ok_or(BAD_CODE)?.bytes();
            let room = text.get_mut(to..to + word.len()).ok_or(BAD_CODE)?;
            room.copy_from_slice(word);
            (from, to) = (from + len, to + word.len());
        }
        ((from, to) == (codes.len(), text.len()))
            .then_some(())
            .ok_or(BAD_CODE)
    }
}
