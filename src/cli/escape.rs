//! Names are bytes. These are their forms for a terminal and for JSON.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;

/// A name that is safe to show. Different names stay different, as `\` is escaped too.
pub fn name(bytes: &[u8]) -> Cow<'_, str> {
    let plain = |byte: &u8| matches!(byte, b' '..=b'~') && *byte != b'\\';
    if bytes.iter().all(plain) {
        return String::from_utf8_lossy(bytes);
    }
    let mut text = String::with_capacity(bytes.len() + 8);
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\\' => text.push_str("\\\\"),
                _ => push_char(&mut text, c),
            }
        }
        push_bytes(&mut text, chunk.invalid());
    }
    text.into()
}

/// Like [`name`], for a path on this machine.
pub fn path(path: &Path) -> Cow<'_, str> {
    name(path.as_os_str().as_encoded_bytes())
}

/// A path as it must be typed in a shell, for the command in a hint.
pub fn shell_word(word: &Path) -> String {
    let text = path(word);
    if text
        .chars()
        .all(|c| c.is_alphanumeric() || "-_./+,:@".contains(c))
    {
        text.into_owned()
    } else if text.contains(['\\', '\'']) {
        format!("$'{}'", text.replace('\'', "\\'"))
    } else {
        format!("'{text}'")
    }
}

/// One line of a message that is safe to show, whatever was put into it. Escapes in it are kept.
pub fn line(message: &str) -> String {
    let mut text = String::with_capacity(message.len());
    message.chars().for_each(|c| push_char(&mut text, c));
    text
}

/// The JSON members that hold a name without loss. A name in UTF-8 goes under `key` as it is. Any
/// other goes there escaped, with its exact bytes in hexadecimal under `<key>_hex`.
pub fn json_fields(key: &str, bytes: &[u8]) -> impl Iterator<Item = (String, String)> + use<> {
    let (text, hex) = match str::from_utf8(bytes) {
        Ok(text) => (text.to_owned(), None),
        Err(_) => {
            let hex = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            (name(bytes).into_owned(), Some((format!("{key}_hex"), hex)))
        }
    };
    std::iter::once((key.to_owned(), text)).chain(hex)
}

fn push_char(text: &mut String, c: char) {
    match c {
        '\n' => text.push_str("\\n"),
        '\r' => text.push_str("\\r"),
        '\t' => text.push_str("\\t"),
        _ if c.is_control() || misleads(c) => {
            push_bytes(text, c.encode_utf8(&mut [0; 4]).as_bytes());
        }
        _ => text.push(c),
    }
}

/// Whether `c` breaks a line, reorders the text around it, or hides in it.
fn misleads(c: char) -> bool {
    matches!(
        c,
        '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' | '\u{feff}'
    )
}

fn push_bytes(text: &mut String, bytes: &[u8]) {
    for byte in bytes {
        // Writing to a string cannot fail.
        let _ = write!(text, "\\x{byte:02x}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_safe_and_stay_distinct() {
        for (bytes, shown) in [
            (&b"dir/a b.txt"[..], "dir/a b.txt"),
            ("привет".as_bytes(), "привет"),
            (b"a\xff", "a\\xff"),
            (b"a\\xff", "a\\\\xff"),
            (b"a\nb\x1b[31m\x7f", "a\\nb\\x1b[31m\\x7f"),
            ("\u{9b}\u{202e}".as_bytes(), "\\xc2\\x9b\\xe2\\x80\\xae"),
        ] {
            assert_eq!(name(bytes), shown);
            assert_eq!(line(shown), shown);
        }
    }

    #[test]
    fn shell_words_are_quoted_when_needed() {
        let words = ["a/b.bsar", "a b", "it's\n"].map(|word| shell_word(word.as_ref()));
        assert_eq!(words, ["a/b.bsar", "'a b'", "$'it\\'s\\n'"]);
    }

    #[test]
    fn json_adds_the_bytes_only_when_needed() {
        let fields = |bytes| json_fields("path", bytes).collect::<Vec<_>>();
        assert_eq!(fields(b"a\n"), [("path".into(), "a\n".into())]);
        assert_eq!(
            fields(b"a\xff"),
            [
                ("path".into(), "a\\xff".into()),
                ("path_hex".into(), "61ff".into())
            ]
        );
    }
}
