//! Reads a file of keys, however it was saved, and leaves no copy of it in memory.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use zeroize::Zeroizing;

use crate::cli::failure::{Failure, Result};
use crate::cli::{console, escape};
use crate::tree::text;

const MAX_LEN: usize = 1 << 20;

/// The start of a message about a file that holds `what`.
pub(super) fn unusable(what: &str, path: &Path) -> Failure {
    match path == "-" {
        true => Failure::new(format_args!("cannot read {what} from standard input")),
        false => Failure::new(format_args!(
            "cannot read {what} from {}",
            escape::path(path)
        )),
    }
}

/// Its text in UTF-8, or its bytes if it is no text.
pub(super) fn read(what: &str, path: &Path) -> Result<Zeroizing<Vec<u8>>> {
    let file = match path == "-" {
        true => console::take_stdin(),
        false => File::open(path),
    };
    let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_LEN + 1));
    let read = |file: File| file.take(MAX_LEN as u64 + 1).read_to_end(&mut bytes);
    let failure = |error: io::Error| unusable(what, path).because_io(&error);
    if file.and_then(read).map_err(failure)? > MAX_LEN {
        return Err(unusable(what, path).because("it is larger than 1 MiB"));
    }
    let text = text::decode(&bytes).map_err(|error| unusable(what, path).because(error))?;
    Ok(Zeroizing::new(text.into_owned()))
}
