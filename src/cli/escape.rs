//! Names are bytes. These are their forms for a terminal and for JSON.

use std::borrow::Cow;
use std::path::Path;

pub(crate) use crate::tree::printed::{line, name};

/// Like [`name`], for a path on this machine, or a URL without its secrets.
pub fn path(path: &Path) -> Cow<'_, str> {
    match super::url::redacted(path) {
        Some(url) => name(url.as_bytes()).into_owned().into(),
        None => name(path.as_os_str().as_encoded_bytes()),
    }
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

#[cfg(test)]
mod tests {
    use super::*;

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
