//! The list of paths behind `--files-from`.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::failure::{Failure, Result};
use super::{escape, system, text};

/// Reads the paths in `list`: one a line, or with `null` each ended by a NUL.
pub fn read(list: &Path, null: bool) -> Result<Vec<PathBuf>> {
    let (name, bytes) = if list == "-" {
        let mut bytes = Vec::new();
        let read = io::stdin().read_to_end(&mut bytes);
        ("on standard input".into(), read.map(|_| bytes))
    } else {
        (escape::path(list), std::fs::read(list))
    };
    let failure = || Failure::new(format_args!("cannot read the list {name}"));
    let bytes = bytes.map_err(|error| failure().because_io(&error))?;
    let decode = if null {
        text::decode_marked
    } else {
        text::decode
    };
    let text = decode(&bytes).map_err(|error| failure().because(error).hint("save it as UTF-8"))?;

    if null {
        let names = text
            .split(|&byte| byte == 0)
            .filter(|name| !name.is_empty());
        Ok(names.map(system::path_from_bytes).collect())
    } else if text.contains(&0) {
        Err(failure()
            .because("it holds NUL bytes")
            .hint("add --null for a list from `find -print0`"))
    } else {
        let names = text::lines(&text).filter(|line| !line.trim_ascii().is_empty());
        Ok(names.map(system::path_from_bytes).collect())
    }
}
