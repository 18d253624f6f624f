//! What `verify` and `repair` found in an archive, for people and in JSON.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use crate::{Damage, Part, Report};

use super::failure::{Failure, Status};
use super::json::Object;
use super::source::NamedInput;
use super::{escape, size};

/// Without `-v`, this many wrong bits are named for each damaged part.
const BITS_SHOWN: usize = 8;

/// What is wrong with the archive, if anything is but an unfinished end.
pub fn verdict(source: NamedInput, report: &Report) -> Option<Failure> {
    let state = if report.cut { "cut short" } else { "damaged" };
    let failure = Failure::new(format_args!("{} is {state}", source.name()));
    let is_unfinished = |it: &Damage| it.part == Part::Unfinished;
    if report.is_repairable() && !report.cut && report.damage.iter().all(is_unfinished) {
        None
    } else if report.is_repairable() {
        let failure = failure.because("all of the damage can be repaired");
        Some(
            failure
                .hint(source.repair_hint())
                .with_status(Status::Repairable),
        )
    } else {
        let files = size::count(report.lost.len() as u64, "file");
        let is_forged = report.damage.iter().any(|it| it.part == Part::Unauthentic);
        let loss = match (report.lost.is_empty(), report.names_lost) {
            _ if report.content_unchecked && !is_forged => {
                "it cannot be repaired, and only its key can tell which files are lost".into()
            }
            (true, false) if is_forged => "parts of it fail authentication".into(),
            (true, false) => "no file is lost, but it cannot be repaired".into(),
            (true, true) => "entries are lost with their names".into(),
            (false, false) => format!("{files} lost beyond repair"),
            (false, true) => {
                format!("{files} lost beyond repair, and perhaps more with their names")
            }
        };
        Some(
            failure
                .because(loss)
                .hint(source.salvage_hint())
                .with_status(Status::Lost),
        )
    }
}

/// A line for each damaged part and each lost file.
pub fn write_lines(
    out: &mut impl Write,
    source: NamedInput,
    report: &Report,
    all_bits: bool,
) -> io::Result<()> {
    let archive = source.name();
    for damage in &report.damage {
        write!(out, "{archive}: {damage}")?;
        let shown = if all_bits {
            damage.bits.len()
        } else {
            damage.bits.len().min(BITS_SHOWN)
        };
        for (index, bit) in damage.bits[..shown].iter().enumerate() {
            let before = if index == 0 { ":" } else { "," };
            write!(out, "{before} byte {} bit {}", bit.offset, bit.bit)?;
        }
        match damage.bit_count.saturating_sub(shown as u64) {
            more if more > 0 && shown > 0 => writeln!(out, " and {} more", size::grouped(more))?,
            _ => writeln!(out)?,
        }
    }
    for (at, entry) in report.lost.iter().enumerate() {
        let runs = report
            .lost_in
            .get(at)
            .map(|it| format!(" (in {})", generations(it)));
        let name = escape::name(entry.name());
        writeln!(out, "{archive}: lost: {name}{}", runs.unwrap_or_default())?;
    }
    if !report.names_lost_in.is_empty() {
        let runs = generations(&report.names_lost_in);
        writeln!(
            out,
            "{archive}: entries are lost with their names in {runs}"
        )?;
    }
    Ok(())
}

/// Such as `generations 1-3, 7`.
fn generations(runs: &[RangeInclusive<u64>]) -> String {
    let word = |run: &RangeInclusive<u64>| match (run.start(), run.end()) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}-{last}"),
    };
    let plural = if numbers(runs).len() == 1 { "" } else { "s" };
    format!(
        "generation{plural} {}",
        Vec::from_iter(runs.iter().map(word)).join(", ")
    )
}

fn numbers(runs: &[RangeInclusive<u64>]) -> Vec<u64> {
    runs.iter().cloned().flatten().collect()
}

pub fn add_json(object: Object, report: &Report) -> Object {
    let lost = report.lost.iter().enumerate().map(|(at, entry)| {
        let object = Object::default().with_name("path", entry.name());
        let runs = report.lost_in.get(at).into_iter();
        runs.fold(object, |object, it| object.with("generations", numbers(it)))
    });
    object
        .with("repairable", report.is_repairable())
        .with("protected", report.protected)
        .with("encrypted", report.encrypted)
        .with("content_checked", !report.content_unchecked)
        .with("cut", report.cut)
        .with("entries", report.entries)
        .with("blocks", report.blocks)
        .with("size", report.unpacked_size)
        .with("archive_size", report.archive_size)
        .with(
            "damage",
            report.damage.iter().map(damage_json).collect::<Vec<_>>(),
        )
        .with("lost", lost.collect::<Vec<_>>())
        .with("names_lost", report.names_lost)
        .with("names_lost_in", numbers(&report.names_lost_in))
        .with("generations", report.generations)
}

fn damage_json(damage: &Damage) -> Object {
    let bits = damage.bits.iter();
    let bits = bits.map(|bit| {
        Object::default()
            .with("offset", bit.offset)
            .with("bit", bit.bit)
    });
    Object::default()
        .with("kind", damage.part.name())
        .with("block", damage.block)
        .with("offset", damage.offset)
        .with("size", damage.len)
        .with("remedy", damage.remedy.map(|remedy| remedy.name()))
        .with("bit_count", damage.bit_count)
        .with("bits", bits.collect::<Vec<_>>())
        .with("generation", damage.generation)
}
