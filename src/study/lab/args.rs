//! The lab's command line.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum, value_parser};

use super::limits::{MAX_BLOCK_SIZE, MAX_RADIX, MAX_WINDOW};
use crate::cli::failure::{Failure, Result};

/// Watch a textbook algorithm work on a small input
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  bsar lab roundtrip bwt --text abracadabra --steps
  bsar lab encode huffman poem.txt --radix 3     Write code.txt and side.txt
  bsar lab decode huffman                        Read them back")]
pub struct LabArgs {
    #[command(subcommand)]
    pub(super) action: LabAction,
}

#[derive(Debug, Subcommand)]
pub(super) enum LabAction {
    /// Write the code as digits, and the decoder's side information, to text files
    #[command(after_help = "\
Examples:
  bsar lab encode huffman poem.txt --radix 3 --probabilities p.txt
  bsar lab encode hamming --text hi --code hi.code --side hi.side")]
    Encode {
        #[command(flatten)]
        task: Task,
        #[command(flatten)]
        files: Files,
    },
    /// Read the code and the side information back, and print what they stand for
    #[command(after_help = "\
Examples:
  bsar lab decode huffman --steps
  bsar lab decode hamming --code hi.code --side hi.side -o hi.txt")]
    Decode {
        /// The algorithm to expect [default: the one that the side file names]
        #[arg(ignore_case = true)]
        algorithm: Option<Algorithm>,
        /// Write the result to this file instead of standard output
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// Show the working, on standard error
        #[arg(long)]
        steps: bool,
        #[command(flatten)]
        files: Files,
    },
    /// Encode, decode and compare, and report the times and the share saved
    #[command(after_help = "\
Examples:
  bsar lab roundtrip arith --text abracadabra --steps
  bsar lab roundtrip bwt+mtf poem.txt --radix 10")]
    Roundtrip {
        #[command(flatten)]
        task: Task,
        /// Replace the file of --intermediate
        #[arg(short, long, requires = "intermediate")]
        force: bool,
    },
}

#[derive(Debug, Args)]
pub(super) struct Files {
    /// The file of code digits
    #[arg(long, value_name = "FILE", default_value = "code.txt")]
    pub code: PathBuf,
    /// The file of side information
    #[arg(long, value_name = "FILE", default_value = "side.txt")]
    pub side: PathBuf,
    /// Replace files that exist
    #[arg(short, long)]
    pub force: bool,
}

/// What to encode, and how.
#[derive(Debug, Args)]
pub(super) struct Task {
    /// The algorithm to run
    #[arg(ignore_case = true)]
    pub algorithm: Algorithm,
    /// The input, or - for standard input: characters if it is UTF-8 or UTF-16, and bytes otherwise
    #[arg(required_unless_present = "text")]
    pub file: Option<PathBuf>,
    /// Use this text as the input
    #[arg(long, conflicts_with = "file", allow_hyphen_values = true)]
    pub text: Option<OsString>,
    /// Digits in the code alphabet, 2 to 10 (all but arith and hamming) [default: 2]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(2..=MAX_RADIX as i64))]
    pub radix: Option<u8>,
    /// Lines such as `a 0.25` or `b 1/3` (huffman, arith, mtf) [default: counted in the input]
    #[arg(short, long, value_name = "FILE")]
    pub probabilities: Option<PathBuf>,
    /// Order the symbols' shares by falling probability (arith) [default: by first appearance]
    #[arg(long)]
    pub descending: bool,
    /// Write the last column, which move-to-front gets, to this file (bwt+mtf)
    #[arg(long, value_name = "FILE")]
    pub intermediate: Option<PathBuf>,
    /// How many symbols back a match may start (lz77) [default: 4095]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_WINDOW as i64))]
    pub window: Option<u32>,
    /// Data bits in each block (hamming) [default: 4]
    #[arg(long, value_name = "BITS", value_parser = value_parser!(u32).range(1..=MAX_BLOCK_SIZE as i64))]
    pub block_size: Option<u32>,
    /// Read the input as binary digits, such as the code of another algorithm (hamming)
    #[arg(long)]
    pub bits: bool,
    /// Show the working
    #[arg(long)]
    pub steps: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Algorithm {
    /// Huffman coding, optimal in any radix
    Huffman,
    /// Arithmetic coding in exact fractions
    #[value(alias = "arithmetic")]
    Arith,
    /// The Burrows-Wheeler transform
    Bwt,
    /// Move-to-front, with codes of a fixed width
    Mtf,
    /// The Burrows-Wheeler transform, then move-to-front
    #[value(name = "bwt+mtf", alias = "bwt-mtf")]
    BwtMtf,
    /// Run-length encoding: two equal symbols, and the count of further ones
    Rle,
    /// Run-length encoding with signed counts: + for a run, and - for symbols as they are
    RleSigned,
    /// LZ77, with triples of distance, length and next symbol
    Lz77,
    /// LZW, with a dictionary that grows
    Lzw,
    /// A Hamming code that corrects one error in a block and detects two
    Hamming,
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value()
            .map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

impl Task {
    /// Refuses an option that the algorithm would ignore.
    pub fn check(&self) -> Result<()> {
        use Algorithm::{Arith, BwtMtf, Hamming, Huffman, Lz77, Mtf};
        let algorithm = self.algorithm;
        let misplaced = [
            (
                "--radix",
                self.radix > Some(2) && matches!(algorithm, Arith | Hamming),
            ),
            (
                "--probabilities",
                self.probabilities.is_some()
                    && !matches!(algorithm, Huffman | Arith | Mtf | BwtMtf),
            ),
            (
                "--block-size",
                self.block_size.is_some() && algorithm != Hamming,
            ),
            ("--descending", self.descending && algorithm != Arith),
            (
                "--intermediate",
                self.intermediate.is_some() && algorithm != BwtMtf,
            ),
            ("--window", self.window.is_some() && algorithm != Lz77),
            ("--bits", self.bits && algorithm != Hamming),
        ];
        match misplaced.into_iter().find(|&(_, misplaced)| misplaced) {
            Some((option, _)) => Err(Failure::usage(format!("{algorithm} takes no {option}"))),
            None => Ok(()),
        }
    }
}
