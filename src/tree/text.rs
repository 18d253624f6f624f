//! Text files as people save them: with a byte-order mark, in UTF-16, with any line ending.

use std::borrow::Cow;

/// The file starts out in an encoding and then breaks its rules.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not valid {encoding}")]
pub struct Malformed {
    encoding: &'static str,
    line: usize,
}

/// An encoding whose units are wider than a byte.
#[derive(Clone, Copy)]
struct Wide {
    width: usize,
    big_endian: bool,
}

const MARK: u32 = 0xfeff;

/// The text without its byte-order mark. UTF-16 and UTF-32 become UTF-8; all else stays as it is.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, [u8]>, Malformed> {
    match Wide::all().find(|wide| wide.is_marked(bytes)) {
        Some(wide) => wide.decode(&bytes[wide.width..]).map(Cow::Owned),
        None => match Wide::all().find(|wide| wide.is_likely(bytes)) {
            Some(wide) => wide.decode(bytes).map(Cow::Owned),
            None => Ok(without_mark(bytes).into()),
        },
    }
}

/// Like [`decode`] for text that holds NULs of its own, where only a mark can tell the encoding.
pub fn decode_marked(bytes: &[u8]) -> Result<Cow<'_, [u8]>, Malformed> {
    if Wide::all().any(|wide| wide.is_marked(bytes)) {
        decode(bytes)
    } else {
        Ok(without_mark(bytes).into())
    }
}

/// The lines of decoded text, blank ones included, without their endings: LF, CRLF, or CR in a
/// text that has no LF.
pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ending = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = text.split_inclusive(move |&byte| byte == ending);
    lines.map(|line| {
        let last = line.iter().rposition(|byte| !b"\r\n".contains(byte));
        &line[..last.map_or(0, |last| last + 1)]
    })
}

fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

impl Wide {
    /// UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
    fn all() -> impl Iterator<Item = Self> {
        [(4, false), (4, true), (2, false), (2, true)]
            .into_iter()
            .map(|(width, big_endian)| Self { width, big_endian })
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        bytes.chunks_exact(self.width).map(move |unit| {
            let push = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
            if self.big_endian {
                unit.iter().fold(0, push)
            } else {
                unit.iter().rev().fold(0, push)
            }
        })
    }

    fn is_marked(self, bytes: &[u8]) -> bool {
        self.units(bytes).next() == Some(MARK)
    }

    /// Unmarked text shows its encoding in its line ends or, if it is one line, by being ASCII.
    fn is_likely(self, bytes: &[u8]) -> bool {
        let is_line_end = |unit| unit == u32::from(b'\n') || unit == u32::from(b'\r');
        bytes.len().is_multiple_of(self.width)
            && self
                .units(bytes)
                .all(|unit| unit != 0 && unit <= char::MAX.into())
            && (self.units(bytes).any(is_line_end) || self.units(bytes).all(|unit| unit < 0x80))
    }

    fn decode(self, bytes: &[u8]) -> Result<Vec<u8>, Malformed> {
        let units = self.units(bytes);
        let (encoding, chars): (_, Box<dyn Iterator<Item = Option<char>>>) = if self.width == 2 {
            let chars = char::decode_utf16(units.map(|unit| unit as u16));
            ("UTF-16", Box::new(chars.map(Result::ok)))
        } else {
            ("UTF-32", Box::new(units.map(char::from_u32)))
        };
        let cut_unit = (!bytes.len().is_multiple_of(self.width)).then_some(None);
        // It may be a secret, of which a string that grew would leave copies.
        let mut text = String::with_capacity(bytes.len() / 2 * 3);
        for c in chars.chain(cut_unit) {
            let line = || text.matches('\n').count() + 1;
            let c = c.ok_or_else(|| Malformed {
                encoding,
                line: line(),
            })?;
            text.push(c);
        }
        Ok(text.into_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_text_is_decoded_with_or_without_a_mark() {
        for text in ["a.txt", "файл\r\n🙂\r\n", ""] {
            for saved in [text.to_owned(), format!("\u{feff}{text}")] {
                let utf32 = || saved.chars().map(u32::from);
                let forms: [Vec<u8>; 5] = [
                    saved.clone().into_bytes(),
                    saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                    utf32().flat_map(u32::to_le_bytes).collect(),
                    utf32().flat_map(u32::to_be_bytes).collect(),
                ];
                for form in forms {
                    assert_eq!(decode(&form).unwrap(), text.as_bytes(), "{form:?}");
                }
            }
        }
    }

    #[test]
    fn other_bytes_are_left_alone() {
        assert_eq!(decode(b"caf\xe9\n").unwrap(), &b"caf\xe9\n"[..]);
        assert_eq!(decode_marked(b"a\0b\0").unwrap(), &b"a\0b\0"[..]);
    }

    #[test]
    fn broken_utf16_names_its_line() {
        for bytes in [&b"\xff\xfea\0\n\0\0\xd8a\0"[..], b"\xff\xfea\0\n\0b"] {
            let message = decode(bytes).unwrap_err().to_string();
            assert_eq!(message, "line 2 is not valid UTF-16");
        }
    }

    #[test]
    fn every_line_ending_works() {
        for text in ["a\n\nb", "a\r\n\r\nb\r\n", "a\r\rb\r", "a\r\r\n\nb\n"] {
            let found: Vec<_> = lines(text.as_bytes()).collect();
            assert_eq!(found, [&b"a"[..], b"", b"b"], "{text:?}");
        }
    }
}
