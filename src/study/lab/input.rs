//! Reading the message that is to be encoded.

use super::args::{Algorithm, Task};
use super::code::Code;
use super::limits::{MAX_ALPHABET, MAX_INPUT};
use super::message::Message;
use super::symbols::SymbolKind;
use super::typed::{Typed, read_at_most};
use crate::cli::console;
use crate::cli::failure::{Failure, Result};
use crate::cli::size::{grouped, human};
use crate::cli::source::NamedInput;
use crate::tree::text;

/// The input that `task` names.
pub fn read(task: &Task) -> Result<Message> {
    let (name, bytes) = match (&task.file, &task.text) {
        (Some(path), _) => (
            NamedInput(path).name(),
            as_text(read_at_most(path, MAX_INPUT)?),
        ),
        (None, text) => {
            let text = text.clone().unwrap_or_default();
            ("the text".into(), text.into_encoded_bytes())
        }
    };
    let refuse = |why: String| Failure::new(format!("cannot encode {name}")).because(why);
    let (kind, symbols): (_, Vec<_>) = match str::from_utf8(&bytes) {
        _ if task.bits => {
            let code = Code::parse(&Typed::decode(&name, &bytes)?, 2)?;
            (SymbolKind::Bits, code.digits.chars().collect())
        }
        Ok(text) => (SymbolKind::Characters, text.chars().collect()),
        Err(_) => (
            SymbolKind::Bytes,
            bytes.into_iter().map(char::from).collect(),
        ),
    };
    if symbols.is_empty() {
        return Err(refuse("it is empty".into()));
    }
    let message = Message { kind, symbols };
    if message.to_bytes().len() > MAX_INPUT {
        return Err(refuse(format!(
            "it has over {} in UTF-8",
            human(MAX_INPUT as u64)
        )));
    }
    if task.algorithm != Algorithm::Hamming && message.alphabet().len() > MAX_ALPHABET {
        let most = grouped(MAX_ALPHABET as u64);
        return Err(refuse(format!("it has over {most} different symbols")));
    }
    Ok(message)
}

/// Undoes a byte-order mark and UTF-16, unless the bytes only happen to start like that.
fn as_text(bytes: Vec<u8>) -> Vec<u8> {
    // Without a mark, only an alphabet's letters speak for text: nearly any two bytes are Chinese.
    let is_plain = |text: &str| {
        text.chars()
            .all(|c| c.is_whitespace() || (!c.is_control() && c < '\u{2100}'))
    };
    let is_marked = text::decode_marked(&bytes).is_ok_and(|it| *it != bytes);
    match text::decode(&bytes) {
        Ok(text)
            if *text != bytes
                && str::from_utf8(&text).is_ok_and(|it| is_marked || is_plain(it)) =>
        {
            if !is_marked {
                console::warn(
                    "the input has no byte-order mark, but is read as text in UTF-16 or UTF-32",
                );
            }
            text.into_owned()
        }
        _ => bytes,
    }
}
