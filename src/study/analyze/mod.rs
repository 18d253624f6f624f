//! `bsar analyze`: how predictable files are, and what each method makes of them.

mod chart;
mod entropy;
mod inputs;
mod report;
mod trial;

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::files::{self, Destination};
use crate::cli::failure::{Failure, Result, Status};
use crate::cli::global::Global;
use crate::cli::progress::Progress;
use crate::cli::source::NamedInput;
use crate::cli::{console, escape};
use crate::sys::Stat;
use entropy::Counts;
use inputs::InputFile;
use trial::{Analysis, Candidate, Measurements, TrialCost};

/// The most bytes of a file that are held at once: one block of the default level.
const PIECE: u64 = 32 << 20;
/// A piece, its archive and the coders' buffers take up to this many times its size.
const MEMORY_PER_BYTE: u64 = 12;
/// The shortest start of a lone file that the chart shows. Each next one is four times as long.
const SHORTEST_PREFIX: usize = 64;

const USUAL: [&str; 14] = [
    "rle",
    "lz77",
    "huffman",
    "arith",
    "arith-static",
    "lz77+huffman",
    "bwt+mtf+rle+huffman",
    "bwt+mtf+arith",
    "rle+bwt+mtf+arith",
    "bwt+mtf+rle+arith",
    "rle+bwt+mtf+rle+arith",
    "-1",
    "-5",
    "-9",
];

/// Measure the entropy of files, and compare methods on them
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar analyze book.txt photo.jpg                Try the classic chains and levels 1, 5 and 9
  bsar analyze -m huffman,lz77+arith,-9 photos   Try just these, on all that is in a directory
  bsar analyze --histogram --svg chart.svg book.txt")]
pub struct AnalyzeArgs {
    /// The files to measure, each by itself, or directories of them; - is standard input
    #[arg(required = true, value_name = "PATH")]
    files: Vec<PathBuf>,
    /// A chain such as bwt+mtf+rle+arith, or a level from -0 to -9; repeat it, or use commas [default: 11 classic chains, -1, -5 and -9]
    #[arg(short = 'm', long = "method", value_name = "METHOD")]
    #[arg(allow_hyphen_values = true, value_delimiter = ',')]
    methods: Vec<Candidate>,
    /// Draw how often each byte value occurs
    #[arg(long)]
    histogram: bool,
    /// Write a chart of ratio and time
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Replace the chart's file if it exists
    #[arg(short, long, requires = "svg")]
    force: bool,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
}

pub fn analyze(args: &AnalyzeArgs, global: &Global) -> Result<Status> {
    let usual = USUAL.iter().filter(|_| args.methods.is_empty());
    let mut candidates = Vec::new();
    for candidate in (usual.flat_map(|name| name.parse())).chain(args.methods.iter().cloned()) {
        if !candidates.contains(&candidate) {
            candidates.push(candidate);
        }
    }
    let mut status = Status::Done;
    let mut inputs = inputs::expand(&args.files, &mut status);
    // The last run's chart may lie in a directory that is measured.
    let old_chart = args
        .svg
        .as_deref()
        .filter(|it| chart::is_at(it))
        .and_then(|it| Stat::at(it).ok());
    inputs.retain(|it| it.is_named || !old_chart.is_some_and(|old| old.id.is_at(&it.path)));
    if inputs.is_empty() && status == Status::Done {
        return Err(Failure::new("there is no file to measure"));
    }
    let paths = Vec::from_iter(inputs.iter().map(|it| it.path.as_path()));
    let claim = |path| Destination::claim(path, args.force, &paths);
    let chart = args.svg.as_deref().map(claim).transpose()?;
    let analyzer = Analyzer {
        candidates: &candidates,
        piece: (global.memory).map_or(PIECE, |memory| PIECE.min(memory / MEMORY_PER_BYTE)),
        prefixes: chart.is_some() && inputs.len() == 1,
        progress: Progress::new(
            "Analyzing",
            Some(inputs.iter().map(|it| it.len).fold(0, u64::saturating_add)),
        ),
    };

    let mut analyses = Vec::new();
    let is_detailed = args.json || args.histogram || global.verbose || inputs.len() == 1;
    let report = if args.json {
        report::json
    } else {
        report::file
    };
    for InputFile { path, is_named, .. } in &inputs {
        match analyzer.file(path) {
            Ok(analysis) => {
                if is_detailed || *is_named {
                    show(
                        &report(path, &analysis, &candidates, args.histogram),
                        &chart,
                    )?;
                }
                analyses.push(analysis);
            }
            Err(failure) => status = status.max(failure.report()),
        }
    }
    drop(analyzer);
    if !args.json && !analyses.is_empty() {
        show(&report::summary(&analyses, &candidates), &chart)?;
    }
    if let Some((chart, path)) = chart.zip(args.svg.as_deref()) {
        let svg = chart::draw(&analyses, &candidates).ok_or_else(|| {
            Failure::new(format!("cannot draw {}", escape::path(path)))
                .because("no input had any bytes")
        })?;
        Destination::save(vec![(chart, svg.as_bytes())])?;
        console::note(format!("wrote {}", escape::path(path)));
    }
    Ok(status)
}

/// Prints `text`. A closed pipe ends the command only if no chart is still to be written.
fn show(text: &str, chart: &Option<Destination>) -> Result<()> {
    match console::make_way(|| files::print(text)) {
        Err(failure) if chart.is_some() => match failure.report() {
            Status::Done => Ok(()),
            status => Err(Failure::new("the chart was not written").with_status(status)),
        },
        printed => printed,
    }
}

struct Analyzer<'a> {
    candidates: &'a [Candidate],
    piece: u64,
    prefixes: bool,
    progress: Progress,
}

impl Analyzer<'_> {
    fn file(&self, path: &Path) -> Result<Analysis> {
        let unreadable = |error: io::Error| Failure::io("read", path, &error);
        let file = files::open(path)?;
        let metadata = file.metadata().map_err(unreadable)?;
        let mut whole = Measurements::nothing(self.candidates.len());
        let (mut counts, mut prefixes) = (Counts::new(), Vec::new());
        loop {
            let mut piece = Vec::with_capacity(metadata.len().min(self.piece) as usize);
            let read = (&file).take(self.piece).read_to_end(&mut piece);
            if read.map_err(unreadable)? == 0 {
                break;
            }
            counts.add(&piece);
            if self.prefixes && whole.size == 0 {
                let lens = std::iter::successors(Some(SHORTEST_PREFIX), |len| Some(len * 4));
                for len in lens.take_while(|len| len * 3 / 2 <= piece.len()) {
                    prefixes.push(self.measure(path, &piece[..len], |_| {})?);
                }
            } else if self.prefixes && (whole.size / self.piece).is_power_of_two() {
                prefixes.push(whole.clone());
            }
            whole.add(&self.measure(path, &piece, |share| self.progress.advance(share))?);
        }
        let histogram = counts.histogram();
        Ok(Analysis {
            name: NamedInput(path).name().into(),
            file_type: file_type(path, &histogram),
            entropy: counts.entropy(),
            histogram,
            whole,
            prefixes,
        })
    }

    /// Tries the candidates one after another, so that none disturbs another's time.
    fn measure(&self, path: &Path, piece: &[u8], advance: impl Fn(u64)) -> Result<Measurements> {
        let (size, mut recoded) = (piece.len() as u64, Default::default());
        let cost = |candidate: &Candidate| -> Result<TrialCost> {
            let cost = candidate.round_trip(piece, &mut recoded).map_err(|why| {
                let name = NamedInput(path).name();
                Failure::new(format!("the round trip of {name} by {candidate} failed")).because(why)
            })?;
            advance(size / self.candidates.len() as u64);
            Ok(cost)
        };
        let costs = self.candidates.iter().map(cost).collect::<Result<_>>()?;
        Ok(Measurements {
            size,
            costs,
            recoded,
        })
    }
}

fn file_type(path: &Path, histogram: &[u64; 256]) -> String {
    if let Some(extension) = path.extension().filter(|extension| !extension.is_empty()) {
        let extension = escape::name(extension.as_encoded_bytes());
        return format!(".{}", extension.to_lowercase());
    }
    let controls = (0..b' ').filter(|byte| !byte.is_ascii_whitespace());
    let controls: u64 = controls.map(|byte| histogram[usize::from(byte)]).sum();
    let is_text = controls <= histogram.iter().sum::<u64>() / 100;
    if is_text { "text" } else { "binary" }.into()
}
