//! Lists an archive, or copies one of its files to standard output.
//!
//! ```sh
//! cargo run --no-default-features --example list_and_read -- ARCHIVE [MEMBER]
//! ```

use std::error::Error;
use std::io::{self, Write};

use bsar::Archive;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let path = arguments
        .next()
        .ok_or("give an archive, and perhaps a member")?;
    let archive = Archive::open(path)?;
    let mut out = io::stdout().lock();
    match arguments.next() {
        Some(name) => {
            let entry = archive
                .find(name.as_encoded_bytes())
                .ok_or("no such member")?;
            io::copy(&mut archive.member(&entry)?, &mut out)?;
        }
        None => {
            for entry in archive.entries() {
                // Names are bytes, and may hold control characters.
                let (kind, name) = (entry.kind().name(), entry.name().escape_ascii());
                writeln!(out, "{kind:8} {:>12} {name}", entry.size())?;
            }
        }
    }
    for damage in archive.healed() {
        eprintln!("healed: {damage}");
    }
    Ok(out.flush()?)
}
