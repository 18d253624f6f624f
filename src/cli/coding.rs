//! The flags of `pack` and `add` that say how the archive is coded.

use std::ops::RangeInclusive;

use crate::{Method, WriteOptions};

use super::global::Global;
use super::level::Level;
use super::{console, size};

/// The block sizes to try under a tight `--memory`, as powers of two. Smaller ones compress badly.
const FITTED_BLOCK_BITS: RangeInclusive<u32> = 16..=27;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Compression and protection")]
pub struct Coding {
    #[command(flatten)]
    level: Level,

    /// Use this chain of stages, such as bwt+mtf+rle+huffman, or `store`
    #[arg(short, long, value_name = "CHAIN", value_parser = parse_method)]
    method: Option<Method>,

    /// Code this many bytes at a time, up to 256M [default: by level; 32M at level 5]
    #[arg(long, value_name = "SIZE", value_parser = parse_block_size)]
    block_size: Option<u64>,

    /// Give each file blocks of its own: larger, but one file is quicker to read
    #[arg(long)]
    no_solid: bool,

    /// Leave JPEG, PNG, PDF, zip, gzip and sound files as they are: faster, and larger
    #[arg(long)]
    no_recode: bool,

    /// Data bits in each Hamming codeword: fewer heal more and cost more; 0 turns it off for data [default: 32752]
    #[arg(long, value_name = "K", value_parser = parse_hamming)]
    hamming: Option<u32>,

    /// Spend up to this share of extra bytes, 1 to 100, on surviving lost sectors
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent)]
    protect: Option<f64>,
}

impl Coding {
    pub fn write_options(&self, global: &Global) -> WriteOptions {
        let mut options = (global.write_options().solid(!self.no_solid)).recode(!self.no_recode);
        options = self.level.0.into_iter().fold(options, WriteOptions::level);
        options = self
            .method
            .clone()
            .into_iter()
            .fold(options, WriteOptions::method);
        options = self
            .block_size
            .into_iter()
            .fold(options, WriteOptions::block_size);
        options = self
            .hamming
            .into_iter()
            .fold(options, WriteOptions::hamming);
        self.protect
            .into_iter()
            .fold(options, WriteOptions::protect)
    }

    /// Makes one block fit in `memory`, as the writer itself only limits how many are in flight.
    pub fn fit(
        &self,
        options: WriteOptions,
        memory: Option<u64>,
        input_size: Option<u64>,
    ) -> WriteOptions {
        let Some(memory) = memory.filter(|&memory| options.least_memory() > memory) else {
            return options;
        };
        let with_blocks = |size| options.clone().block_size(size);
        let fits = |&size: &u64| with_blocks(size).least_memory() <= memory;
        if input_size.as_ref().is_some_and(fits) {
            return options;
        }
        let mut sizes = FITTED_BLOCK_BITS.rev().map(|bits| 1 << bits);
        match sizes.find(fits) {
            Some(size) if self.block_size.is_none() => {
                let blocks = size::human(size);
                console::note(format_args!(
                    "Using blocks of {blocks} to stay within --memory"
                ));
                with_blocks(size)
            }
            _ => {
                let needed = size::human(options.least_memory());
                console::warn(format_args!(
                    "these options need {needed}, which is more than --memory"
                ));
                options
            }
        }
    }

    pub fn wants_protection(&self) -> bool {
        self.protect.is_some_and(|percent| percent > 0.0)
    }
}

/// Lets the library judge a value, so that its limits are stated once.
fn checked<T: Copy>(value: T, set: fn(WriteOptions, T) -> WriteOptions) -> Result<T, String> {
    let verdict = set(WriteOptions::new(), value).check();
    verdict.map(|()| value).map_err(|error| error.to_string())
}

fn parse_method(text: &str) -> Result<Method, String> {
    match text
        .strip_prefix('x')
        .map(|it| it.trim_start_matches('=').parse::<u8>())
    {
        Some(Ok(level @ ..=9)) => Err(format!("7-Zip's -mx={level} is -{level} here")),
        _ => text
            .parse()
            .map_err(|error: crate::Error| error.to_string()),
    }
}

fn parse_block_size(text: &str) -> Result<u64, String> {
    checked(size::parse(text)?, WriteOptions::block_size)
}

fn parse_hamming(text: &str) -> Result<u32, String> {
    let bits = text
        .parse()
        .map_err(|_| "give a whole number of bits, such as 4 or 1000")?;
    checked(bits, WriteOptions::hamming)
}

pub fn parse_percent(text: &str) -> Result<f64, String> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse();
    checked(
        percent.map_err(|_| "give a percentage, such as 5 or 2.5")?,
        WriteOptions::protect,
    )
}
