//! The options that every command takes.

use crate::{ReadOptions, WriteOptions};

use super::size;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Global {
    /// Work on this many threads [default: 0, which is one for each core]
    #[arg(short = 'j', long, global = true, value_name = "THREADS", value_parser = parse_threads)]
    pub threads: Option<u16>,

    /// Cap the memory for blocks in flight, such as 512M [default: half of what there is, up to 400M a thread]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_memory)]
    pub memory: Option<u64>,

    /// Read and write archives with plain I/O instead of mapping them
    #[arg(long, global = true)]
    pub no_mmap: bool,

    /// Print only warnings and errors: no progress bar and no summary
    #[arg(short, long, global = true, overrides_with_all = ["quiet", "verbose"])]
    pub quiet: bool,

    /// Name each entry as it is handled
    #[arg(short, long, global = true, overrides_with_all = ["quiet", "verbose"])]
    pub verbose: bool,
}

/// For the commands that read one generation.
#[derive(Debug, clap::Args)]
pub struct Pick {
    /// Read the archive as it was in this generation [default: the newest]
    #[arg(long, value_name = "N", value_parser = parse_generation)]
    generation: Option<u64>,
}

impl Pick {
    pub fn apply(&self, options: ReadOptions) -> ReadOptions {
        (self.generation.into_iter()).fold(options, ReadOptions::generation)
    }
}

pub fn parse_generation(text: &str) -> Result<u64, String> {
    let number = text.parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| "give a generation's number, from 1, as `bsar history` shows it".into())
}

impl Global {
    pub fn write_options(&self) -> WriteOptions {
        let options = WriteOptions::new().mmap(!self.no_mmap);
        self.memory.into_iter().fold(options, WriteOptions::memory)
    }

    pub fn read_options(&self) -> ReadOptions {
        let options = ReadOptions::new().mmap(!self.no_mmap);
        self.memory.into_iter().fold(options, ReadOptions::memory)
    }

    /// The same, with a command's `--max-unpacked`.
    pub fn read_options_within(&self, max_unpacked: Option<u64>) -> ReadOptions {
        (max_unpacked.into_iter()).fold(self.read_options(), ReadOptions::max_unpacked)
    }
}

/// Past this, a count is a slip of the keyboard, and starting the threads would take seconds.
const MAX_THREADS: u16 = 1024;

fn parse_threads(text: &str) -> Result<u16, String> {
    text.parse()
        .ok()
        .filter(|&threads| threads <= MAX_THREADS)
        .ok_or_else(|| format!("give a whole number from 1 to {MAX_THREADS}, or 0 for all cores"))
}

fn parse_memory(text: &str) -> Result<u64, String> {
    match size::parse(text)? {
        bytes if bytes < 1 << 20 => Err("give at least 1M; a bare number counts bytes".into()),
        bytes => Ok(bytes),
    }
}
