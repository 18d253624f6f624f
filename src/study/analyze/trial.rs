//! One method's checked round trip, through the same writer and reader as `pack` and `unpack`.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fmt;
use std::str::FromStr;
use std::time::{Duration, Instant};

use crate::{Archive, Event, Header, Kind, Method, Part, Select, WriteOptions, Writer};

/// All that was found out about one file.
pub struct Analysis {
    /// Its path, fit to be shown.
    pub name: String,
    /// Its extension or, without one, `text` or `binary`.
    pub file_type: String,
    pub entropy: [f64; 3],
    pub histogram: [u64; 256],
    pub whole: Measurements,
    /// Ever longer starts of the file, if the chart needs them.
    pub prefixes: Vec<Measurements>,
}

/// What was measured on the files of each type, but for the empty ones.
pub fn by_type(analyses: &[Analysis]) -> BTreeMap<&str, Vec<&Measurements>> {
    let mut types = BTreeMap::<_, Vec<_>>::new();
    for analysis in analyses.iter().filter(|it| it.whole.size > 0) {
        types
            .entry(&*analysis.file_type)
            .or_default()
            .push(&analysis.whole);
    }
    types
}

/// Something to try: a chain, or the tuned method of a level.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Candidate {
    Chain(Method),
    Level(u8),
}

impl FromStr for Candidate {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.trim_start_matches('-').parse() {
            Ok(level @ 0..=9) => Ok(Self::Level(level)),
            Ok(_) => Err("a level is -0 to -9".into()),
            Err(_) => (name.parse().map(Self::Chain)).map_err(|error| error.to_string()),
        }
    }
}

impl fmt::Display for Candidate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Chain(method) => method.fmt(f),
            Self::Level(level) => write!(f, "-{level}"),
        }
    }
}

impl Candidate {
    /// The option that makes `pack` use it.
    pub fn option(&self) -> String {
        match self {
            Self::Chain(_) => format!("-m {self}"),
            Self::Level(_) => self.to_string(),
        }
    }

    /// Adds the recoders that it uses to `recoded`.
    pub fn round_trip(
        &self,
        input: &[u8],
        recoded: &mut BTreeSet<&'static str>,
    ) -> Result<TrialCost, Box<dyn Error>> {
        let options = WriteOptions::new().size_hint(input.len() as u64);
        let options = match self {
            Self::Chain(method) => options.method(method.clone()),
            Self::Level(level) => options.level(*level),
        };
        let mut header = Header::new("input", Kind::File);
        header.size = Some(input.len() as u64);

        let started = Instant::now();
        let mut writer = Writer::new(Vec::new(), &options)?;
        writer.add_file(&header, input)?;
        let (packed, _) = writer.finish()?;
        let encode = started.elapsed();

        let started = Instant::now();
        let archive = Archive::from_bytes(packed)?;
        let mut scan = archive.scan(|_| Select::Content)?;
        let mut expected = Some(input);
        while let Some(event) = scan.next_event()? {
            if let Event::Data(data) = event {
                expected = expected.and_then(|rest| rest.strip_prefix(data));
            }
        }
        let decode = started.elapsed();
        if expected != Some(&[]) {
            return Err("other bytes came back".into());
        }

        let mut bytes = 0;
        for block in archive.blocks() {
            let block = block?;
            if block.kind == Part::Data {
                bytes += block.stored_size;
                recoded.extend(block.recoded);
            }
        }
        Ok(TrialCost {
            bytes,
            encode,
            decode,
        })
    }
}

#[derive(Clone, Copy, Default)]
pub struct TrialCost {
    /// Of the data blocks, with their headers and parity.
    pub bytes: u64,
    pub encode: Duration,
    pub decode: Duration,
}

/// What each candidate, in order, cost on `size` bytes.
#[derive(Clone)]
pub struct Measurements {
    pub size: u64,
    pub costs: Vec<TrialCost>,
    /// The recoders that any of them used.
    pub recoded: BTreeSet<&'static str>,
}

impl Measurements {
    pub fn nothing(candidates: usize) -> Self {
        Self {
            size: 0,
            recoded: BTreeSet::new(),
            costs: vec![TrialCost::default(); candidates],
        }
    }

    pub fn sum(all: &[&Self]) -> Self {
        let mut sum = Self::nothing(all.first().map_or(0, |it| it.costs.len()));
        all.iter().for_each(|it| sum.add(it));
        sum
    }

    /// The bytes saved in a second of encoding; below zero if the input grows.
    pub fn saved_per_second(&self, cost: &TrialCost) -> f64 {
        (self.size as f64 - cost.bytes as f64) / cost.encode.as_secs_f64().max(1e-6)
    }

    pub fn add(&mut self, other: &Self) {
        self.size += other.size;
        self.recoded.extend(&other.recoded);
        for (sum, cost) in self.costs.iter_mut().zip(&other.costs) {
            sum.bytes += cost.bytes;
            sum.encode += cost.encode;
            sum.decode += cost.decode;
        }
    }

    /// Coded size over input size; zero without input.
    pub fn ratio(&self, cost: &TrialCost) -> f64 {
        cost.bytes as f64 / self.size.max(1) as f64
    }
}

/// To the microsecond.
pub fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}
