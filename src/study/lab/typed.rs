//! Text files that a person may have typed or edited.

use std::fmt::{Display, Write};
use std::io::Read;
use std::path::Path;

use super::limits::MAX_FILE;
use super::symbols::SymbolKind;
use crate::cli::failure::{Failure, Result};
use crate::cli::size;
use crate::cli::source::NamedInput;
use crate::study::files::open;
use crate::tree::text;

pub fn read_at_most(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes);
    read.map_err(|error| Failure::io("read", path, &error))?;
    if bytes.len() > limit {
        let why = format!("the lab reads at most {}", size::human(limit as u64));
        return Err(Failure::new(format!("{} is too large", NamedInput(path).name())).because(why));
    }
    Ok(bytes)
}

pub struct Typed {
    pub name: String,
    bytes: Vec<u8>,
}

impl Typed {
    pub fn new(name: &str, bytes: Vec<u8>) -> Self {
        let name = name.to_owned();
        Self { name, bytes }
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::decode(&NamedInput(path).name(), &read_at_most(path, MAX_FILE)?)
    }

    /// Undoes a byte-order mark and UTF-16.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self> {
        let text = text::decode(bytes).map_err(|error| Failure::new(name).because(error))?;
        Ok(Self::new(name, text.into_owned()))
    }

    /// The lines that are not blank, with their numbers. Among symbols of `kind` bytes, a byte that
    /// is not UTF-8 stands for itself, so that a table and its input can share a code page.
    pub fn lines(&self, kind: SymbolKind) -> impl Iterator<Item = Result<(usize, String)>> {
        let lines = (1..).zip(text::lines(&self.bytes));
        let lines = lines.filter(|(_, line)| !line.trim_ascii().is_empty());
        lines.map(move |(number, line)| {
            let mut text = String::new();
            for chunk in line.utf8_chunks() {
                text += chunk.valid();
                for byte in chunk.invalid() {
                    if kind != SymbolKind::Bytes {
                        let failure = self.wrong(number, "it is not UTF-8");
                        return Err(failure.hint("save the file as UTF-8 or UTF-16"));
                    }
                    // Writing to a string cannot fail.
                    let _ = write!(text, "\\x{byte:02x}");
                }
            }
            Ok((number, text))
        })
    }

    pub fn wrong(&self, line: usize, why: impl Display) -> Failure {
        Failure::new(format!("{}, line {line}", self.name)).because(why)
    }
}

/// `text` up to a comment, without the space around it.
pub fn without_comment(text: &str) -> &str {
    text.split('#').next().unwrap_or(text).trim()
}
