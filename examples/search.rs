//! Counts the lines that hold some text, in each file of an archive, on all cores.
//!
//! ```sh
//! cargo run --release --no-default-features --example search -- ARCHIVE TEXT
//! ```

use std::error::Error;
use std::io::{self, BufRead, Write};

use bsar::{Archive, Entry, Kind};
use rayon::prelude::*;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let (path, text) = match &arguments[..] {
        [path, text] if !text.is_empty() => (path, text.as_encoded_bytes()),
        _ => return Err("give an archive, and the text to look for".into()),
    };
    let archive = Archive::open(path)?;
    let is_file = |entry: &Entry| entry.kind() == Kind::File;
    let files: Vec<_> = archive.entries().filter(is_file).collect();

    // Rayon gives each thread a run of neighbouring files, and so blocks of its own. Threads that
    // do meet in a block share one decoding of it.
    let counts = files.par_iter().map(|file| count(&archive, file, text));
    let counts = counts.collect::<bsar::Result<Vec<_>>>()?;

    let mut out = io::stdout().lock();
    for (file, count) in files.iter().zip(counts).filter(|(_, count)| *count > 0) {
        writeln!(out, "{}:{count}", file.name().escape_ascii())?;
    }
    Ok(())
}

fn count(archive: &Archive, file: &Entry, text: &[u8]) -> bsar::Result<u64> {
    let mut member = archive.member(file)?;
    let (mut line, mut count) = (Vec::new(), 0);
    while member.read_until(b'\n', &mut line)? > 0 {
        let mut places = line.windows(text.len());
        count += u64::from(places.any(|place| place[0] == text[0] && place == text));
        line.clear();
    }
    Ok(count)
}
