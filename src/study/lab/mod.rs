//! `bsar lab`: textbook algorithms on small inputs, in a form that a person can read and edit.
//!
//! These are written to be watched, and share no code with the stages that pack archives.

mod args;
mod arith;
mod bwt;
mod code;
mod hamming;
mod huffman;
mod input;
mod limits;
mod lz77;
mod lzw;
mod message;
mod mtf;
mod probabilities;
mod rle;
mod sheet;
mod side;
mod symbols;
mod tokens;
mod typed;

use std::io::IsTerminal;
use std::path::Path;
use std::time::{Duration, Instant};

use super::files::{self, Destination};
use crate::cli::failure::{Failure, Result, Status};
use crate::cli::global::Global;
use crate::cli::{console, escape, size};
pub use args::LabArgs;
use args::{Algorithm, Files, LabAction, Task};
use code::Code;
use message::Message;
use probabilities::Probabilities;
use sheet::{Sheet, abridge};
use side::Side;
use symbols::SymbolKind;
use typed::Typed;

pub fn lab(args: &LabArgs, _global: &Global) -> Result<Status> {
    match &args.action {
        LabAction::Encode { task, files } => encode_to_files(task, files),
        LabAction::Decode {
            algorithm,
            output,
            steps,
            files,
        } => decode_from_files(*algorithm, output.as_deref(), *steps, files),
        LabAction::Roundtrip { task, force } => roundtrip(task, *force),
    }?;
    Ok(Status::Done)
}

fn encode_to_files(task: &Task, Files { code, side, force }: &Files) -> Result<()> {
    if code == side {
        return Err(Failure::usage("--code and --side name the same file"));
    }
    if task
        .intermediate
        .as_ref()
        .is_some_and(|it| it == code || it == side)
    {
        return Err(Failure::usage(
            "--intermediate names the file of the code, or the side file",
        ));
    }
    let encoded = encode(task)?;
    let own = [
        (&**code, encoded.code.as_bytes()),
        (&**side, encoded.side.as_bytes()),
    ];
    save(task, *force, &encoded, &own)?;
    files::print(encoded.sheet.text())?;
    let (code, side) = (escape::path(code), escape::path(side));
    console::note(format!("wrote {code} and {side}"));
    Ok(())
}

/// Saves these files, and the intermediate result if the task asks for it.
fn save(task: &Task, force: bool, encoded: &Encoding, files: &[(&Path, &[u8])]) -> Result<()> {
    let inputs = [&task.file, &task.probabilities];
    let inputs: Vec<&Path> = inputs.into_iter().filter_map(Option::as_deref).collect();
    let intermediate = task
        .intermediate
        .as_deref()
        .map(|it| (it, &encoded.intermediate[..]));
    let claim = |(path, bytes)| Ok((Destination::claim(path, force, &inputs)?, bytes));
    Destination::save(
        files
            .iter()
            .copied()
            .chain(intermediate)
            .map(claim)
            .collect::<Result<_>>()?,
    )
}

fn decode_from_files(
    expected: Option<Algorithm>,
    output: Option<&Path>,
    steps: bool,
    Files { code, side, force }: &Files,
) -> Result<()> {
    let output = output.filter(|path| *path != "-");
    let claim = |path| Destination::claim(path, *force, &[code, side]);
    let output = output.map(claim).transpose()?;
    let side = Side::parse(&Typed::read(side)?)?;
    if let Some(expected) = expected.filter(|&expected| expected != side.algorithm) {
        return Err(side.wrong(format!("it is for {}, not {expected}", side.algorithm)));
    }
    let mut sheet = Sheet::new(steps, side.length)?;
    let decoded = decode(&side, &Typed::read(code)?, &mut sheet);
    if steps {
        sheet.text().lines().for_each(console::note);
    }
    let mut bytes = decoded?.to_bytes();
    match output {
        Some(output) => Destination::save(vec![(output, &bytes)]),
        None => {
            if std::io::stdout().is_terminal() && !bytes.ends_with(b"\n") {
                bytes.push(b'\n');
            }
            files::print(bytes)
        }
    }
}

/// Decodes the very text that `encode` would save, so that the file formats are tested too.
fn roundtrip(task: &Task, force: bool) -> Result<()> {
    let mut encoded = encode(task)?;
    save(task, force, &encoded, &[])?;
    let digits = encoded.code.bytes().filter(u8::is_ascii_digit).count();
    let side = Side::parse(&Typed::new("the side information", encoded.side.into()))?;
    let code = Typed::new("the code", encoded.code.into());
    let (sheet, started) = (&mut encoded.sheet, Instant::now());
    let decoded = decode(&side, &code, sheet)?;
    let times = [
        ("encode time", encoded.time),
        ("decode time", started.elapsed()),
    ];
    if decoded != encoded.input {
        return Err(Failure::new("the round trip changed the input"));
    }
    sheet.fact("decoded", decoded.show());
    for (name, time) in times {
        sheet.fact(name, format!("{:.3} ms", time.as_secs_f64() * 1000.0));
    }
    let before = decoded.to_bytes().len()
        * if decoded.kind == SymbolKind::Bits {
            1
        } else {
            8
        };
    let after = (digits as f64 * (side.radix as f64).log2()).ceil();
    let share = 100.0 * (1.0 - after / before as f64);
    sheet.fact(
        "saved",
        format!("{share:.1}% ({before} bits to {after}, without the side information)"),
    );
    sheet.fact("round trip", "ok");
    files::print(sheet.text())
}

struct Encoding {
    input: Message,
    code: String,
    side: String,
    /// What the first of two algorithms gave.
    intermediate: Vec<u8>,
    time: Duration,
    sheet: Sheet,
}

fn encode(task: &Task) -> Result<Encoding> {
    task.check()?;
    let input = input::read(task)?;
    let mut sheet = Sheet::new(task.steps, input.symbols.len())?;
    let count = size::count(input.symbols.len() as u64, input.kind.noun());
    sheet.fact("input", format!("{} ({count})", input.show()));
    let probabilities = || match &task.probabilities {
        Some(path) => Probabilities::parse(&Typed::read(path)?, &input),
        None => Ok(Probabilities::count(&input)),
    };
    let mut side = Side::new(task, &input);
    let (mut intermediate, started) = (Vec::new(), Instant::now());
    let words = match task.algorithm {
        Algorithm::Huffman => huffman::encode(&input, &probabilities()?, &mut side, &mut sheet)?,
        Algorithm::Arith if task.descending => arith::encode(
            &input,
            &probabilities()?.in_descending_order(),
            &mut side,
            &mut sheet,
        )?,
        Algorithm::Arith => arith::encode(&input, &probabilities()?, &mut side, &mut sheet)?,
        Algorithm::Bwt => {
            let column = bwt::transform(&input, &mut side, &mut sheet);
            bwt::number(&column, &mut side, &mut sheet)
        }
        Algorithm::Mtf => mtf::encode(&input, &probabilities()?, &mut side, &mut sheet),
        Algorithm::BwtMtf => {
            let column = bwt::transform(&input, &mut side, &mut sheet);
            intermediate = column.to_bytes();
            mtf::encode(&column, &probabilities()?, &mut side, &mut sheet)
        }
        Algorithm::Rle => rle::encode_pairs(&input, &mut side, &mut sheet),
        Algorithm::RleSigned => rle::encode_signed(&input, &mut side, &mut sheet),
        Algorithm::Lz77 => {
            let window = task.window.map_or(lz77::DEFAULT_WINDOW, |it| it as usize);
            lz77::encode(&input, window, &mut side, &mut sheet)
        }
        Algorithm::Lzw => lzw::encode(&input, &mut side, &mut sheet),
        Algorithm::Hamming => hamming::encode(&input, &mut side, &mut sheet),
    };
    let time = started.elapsed();
    let digits = words.bytes().filter(u8::is_ascii_digit).count();
    let count = size::count(digits as u64, "digit");
    let shown = abridge(words.trim_end().chars(), task.steps).replace('\n', " ");
    sheet.fact("code", format!("{shown} ({count})"));
    Ok(Encoding {
        input,
        code: words.trim_end().to_owned() + "\n",
        side: side.to_string(),
        intermediate,
        time,
        sheet,
    })
}

fn decode(side: &Side, code: &Typed, sheet: &mut Sheet) -> Result<Message> {
    let code = Code::parse(code, side.radix)?;
    let symbols = match side.algorithm {
        Algorithm::Huffman => huffman::decode(&code, side, sheet)?,
        Algorithm::Arith => arith::decode(&code, side, sheet)?,
        Algorithm::Bwt => bwt::invert(&bwt::look_up(&code, side)?, side, sheet),
        Algorithm::Mtf => mtf::decode(&code, side, sheet)?,
        Algorithm::BwtMtf => bwt::invert(&mtf::decode(&code, side, sheet)?, side, sheet),
        Algorithm::Rle => rle::decode_pairs(&code, side, sheet)?,
        Algorithm::RleSigned => rle::decode_signed(&code, side, sheet)?,
        Algorithm::Lz77 => lz77::decode(&code, side, sheet)?,
        Algorithm::Lzw => lzw::decode(&code, side, sheet)?,
        Algorithm::Hamming => hamming::decode(&code, side, sheet)?,
    };
    let message = Message {
        kind: side.kind,
        symbols,
    };
    if side.crc.is_some_and(|crc| crc != message.crc()) {
        let why = format!("it gives {}, not what was encoded", message.show());
        let hint = format!("to accept that, delete the crc32 line of {}", side.name);
        return Err(code.damaged(why).hint(hint));
    }
    Ok(message)
}
