//! Reads one member through a source of your own, and shows each range that this takes.
//!
//! The source here is a file. One that makes HTTP range requests has the same two methods.
//!
//! ```sh
//! cargo run --no-default-features --example range_reads -- ARCHIVE MEMBER
//! ```

use std::error::Error;
use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bsar::{Archive, Input, ReadAt, ReadOptions};

struct Metered {
    file: File,
    reads: AtomicU64,
    bytes: AtomicU64,
}

impl ReadAt for Metered {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let len = self.file.read_at(buf, offset)?;
        println!("  {len} bytes at {offset}");
        self.reads.fetch_add(1, Relaxed);
        self.bytes.fetch_add(len as u64, Relaxed);
        Ok(len)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [path, name] = &arguments[..] else {
        return Err("give an archive and a member".into());
    };
    let source = Arc::new(Metered {
        file: File::open(path)?,
        reads: AtomicU64::new(0),
        bytes: AtomicU64::new(0),
    });

    println!("opening:");
    let archive = Archive::new(Input::positioned(Arc::clone(&source)), &ReadOptions::new())?;
    let entry = archive
        .find(name.as_encoded_bytes())
        .ok_or("no such member")?;
    println!("reading:");
    let size = io::copy(&mut archive.member(&entry)?, &mut io::sink())?;

    let (reads, bytes) = (source.reads.load(Relaxed), source.bytes.load(Relaxed));
    let whole = archive.size();
    println!("a member of {size} bytes took {reads} reads, of {bytes} of the {whole} bytes");
    Ok(())
}
