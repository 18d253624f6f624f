//! `info`: what an archive holds in all, how it is coded, and what damage it survives.

use std::io::Write;
use std::path::PathBuf;

use clap::ValueHint;

use super::failure::{Failure, Result, Status};
use super::global::{Global, Pick};
use super::json::Object;
use super::keys::KeyFlags;
use super::source::NamedInput;
use super::{console, size};
use crate::format::sectors::{SECTOR, STRETCH};
use crate::read::generations::Chain;
use crate::read::overview::{Codings, Guards};
use crate::{Archive, Error, Kind, ReadOptions};

/// Show an archive's totals, its methods, and what damage it survives
///
/// It decodes no file data, so it does not show that the archive is sound: `verify` does. Without its
/// key, it shows what can be seen of an encrypted archive from outside.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar info photos.bsar
  bsar info --json home.bsar --generation 3")]
pub struct InfoArgs {
    /// The archive, its URL, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    archive: PathBuf,

    #[command(flatten)]
    pick: Pick,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    keys: KeyFlags,
}

/// What needs no key.
struct Outside {
    archive_size: u64,
    /// The number of each generation.
    numbers: Vec<u64>,
    is_protected: bool,
    guards: Vec<Guards>,
    /// What opens it, if it is encrypted.
    locks: Option<&'static str>,
}

#[derive(Default)]
struct Inside {
    entries: u64,
    files: u64,
    size: u64,
    codings: Codings,
}

pub fn run(args: &InfoArgs, global: &Global) -> Result<Status> {
    let source = NamedInput(&args.archive);
    let failure = |error: Error| source.failure(error);
    let keys = args
        .keys
        .load()?
        .asking(source, " (none to see only the outside)");
    let options = args.pick.apply(global.read_options()).keys(keys);
    let chain = Chain::locked(source.open(&options)?, &options, false).map_err(failure)?;
    let (outside, damage) = (Outside::of(&chain).map_err(failure)?, chain.healed());
    let inside = match chain.unlocked(&options, false) {
        Err(Error::KeyNeeded { .. }) => None,
        chain => Some(
            chain
                .and_then(|it| Inside::of(it, &options))
                .map_err(failure)?,
        ),
    };
    let mut out = console::stdout();
    let printed = match args.json {
        true => json(&outside, inside.as_ref()).write_line(&mut out),
        false => (lines(source, &outside, inside.as_ref()).iter())
            .try_for_each(|(name, value)| writeln!(out, "{name:<12} {value}")),
    };
    let printed = printed.and_then(|()| out.flush());
    let status = printed.map_or_else(|error| Failure::stdout(error).report(), |()| Status::Done);
    Ok(status.max(source.warn_healed(&damage)))
}

impl Outside {
    fn of(chain: &Chain) -> crate::Result<Self> {
        let envelope = chain.increments.iter().rev().find_map(|it| it.envelope());
        let locks = envelope.map(|it| {
            match [&it.wrapped.for_passphrase, &it.wrapped.for_recipients].map(Vec::is_empty) {
                [false, false] => "a passphrase, or a recipient's identity",
                [false, true] => "a passphrase",
                [true, _] => "a recipient's identity",
            }
        });
        Ok(Self {
            archive_size: chain.size(),
            numbers: chain
                .increments
                .iter()
                .filter_map(|it| it.number())
                .collect(),
            is_protected: chain.is_protected(),
            guards: chain.guards()?,
            locks,
        })
    }

    /// The least that any generation with pages spends on them, and heals with them.
    fn pages(&self) -> Option<(f64, u64)> {
        let all = self.guards.iter().filter_map(|it| it.pages);
        all.reduce(|a, b| (a.0.min(b.0), a.1.min(b.1)))
    }

    /// Which generations have a guard, as the end of a sentence. `None` if none has.
    fn extent(&self, has: fn(&Guards) -> bool) -> Option<String> {
        match self.guards.iter().filter(|it| has(it)).count() {
            0 => None,
            count if count == self.guards.len() => Some(String::new()),
            count => Some(format!(", in {count} of {} generations", self.guards.len())),
        }
    }

    fn survives(&self) -> Vec<String> {
        let byte = self.extent(|it| it.has_hamming || it.pages.is_some());
        let byte = byte.map(|extent| format!("any one damaged byte{extent}"));
        let sector = self.extent(|it| it.has_sector_parity).map(|extent| {
            format!(
                "a lost sector of {} KiB in every {} MiB{extent}",
                SECTOR >> 10,
                STRETCH >> 20
            )
        });
        let run =
            (self.pages().zip(self.extent(|it| it.pages.is_some()))).map(|((_, run), extent)| {
                format!(
                    "a run of {} that is lost or cut out, anywhere{extent}",
                    size::human(run)
                )
            });
        match Vec::from_iter([byte, sector, run].into_iter().flatten()) {
            all if all.is_empty() => vec!["no damage to its files' content".into()],
            all => all,
        }
    }
}

impl Inside {
    fn of(chain: Chain, options: &ReadOptions) -> crate::Result<Self> {
        let mut inside = Self {
            codings: chain.codings()?,
            ..Self::default()
        };
        for entry in Archive::of_chain(chain, options)?.entries() {
            inside.entries += 1;
            inside.files += u64::from(entry.kind() == Kind::File);
            inside.size = inside.size.saturating_add(entry.size());
        }
        Ok(inside)
    }

    fn ratio(&self, outside: &Outside) -> Option<f64> {
        (self.size > 0).then(|| outside.archive_size as f64 / self.size as f64)
    }
}

fn exactly(bytes: u64) -> String {
    match bytes {
        ..1024 => size::count(bytes, "byte"),
        _ => format!("{} ({} bytes)", size::human(bytes), size::grouped(bytes)),
    }
}

fn lines(
    source: NamedInput,
    outside: &Outside,
    inside: Option<&Inside>,
) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    let mut add = |name, values: Vec<String>| {
        lines.extend([name].into_iter().chain(std::iter::repeat("")).zip(values))
    };
    add(
        "archive",
        vec![format!(
            "{}, {}",
            source.name(),
            exactly(outside.archive_size)
        )],
    );
    if let Some(inside) = inside {
        let (entries, files) = (
            size::grouped(inside.entries),
            size::count(inside.files, "file"),
        );
        add("entries", vec![format!("{entries}, with {files}")]);
        add("size", vec![exactly(inside.size)]);
        add(
            "ratio",
            Vec::from_iter(
                inside
                    .ratio(outside)
                    .map(|it| format!("{:.1}%", it * 100.0)),
            ),
        );
        let Codings {
            methods,
            recoders,
            blocks,
        } = &inside.codings;
        let seen: u64 = methods.values().sum();
        let method = |(name, &count)| match seen == *blocks {
            true => format!("{name}, in {}", size::count(count, "block")),
            false => format!("{name}, in {count} of {seen} blocks looked at"),
        };
        add("methods", methods.iter().map(method).collect());
        let recoders = Vec::from_iter(recoders.iter().copied()).join(", ");
        add(
            "recoded",
            Vec::from_iter(Some(recoders).filter(|it| !it.is_empty())),
        );
    } else {
        add("entries", vec!["not shown without the key".into()]);
    }
    let generations = match outside.numbers[..] {
        [first, .., last] => format!(
            "{}, from {first} to {last}; the totals are those of {last}",
            outside.numbers.len()
        ),
        [only] if only > 1 => format!("1, with the number {only}"),
        _ => "1".into(),
    };
    add("generations", vec![generations]);
    add(
        "encryption",
        vec![outside.locks.map_or("none".into(), |it| {
            format!("AES-256-GCM; it opens with {it}")
        })],
    );
    let protection = outside.pages().zip(outside.extent(|it| it.pages.is_some()));
    let protection = protection.map(|((percent, _), extent)| format!("{percent:.1}%{extent}"));
    add(
        "protection",
        vec![protection.unwrap_or("none; `bsar protect` adds it".into())],
    );
    add("survives", outside.survives());
    lines
}

fn json(outside: &Outside, inside: Option<&Inside>) -> Object {
    let all = |has: fn(&Guards) -> bool| outside.guards.iter().all(has);
    let run = outside.pages().filter(|_| all(|it| it.pages.is_some()));
    let codings = inside.map(|it| &it.codings);
    Object::default()
        .with("entries", inside.map(|it| it.entries))
        .with("files", inside.map(|it| it.files))
        .with("size", inside.map(|it| it.size))
        .with("archive_size", outside.archive_size)
        .with("ratio", inside.and_then(|it| it.ratio(outside)))
        .with(
            "methods",
            codings.map(|it| Vec::from_iter(it.methods.keys().cloned())),
        )
        .with(
            "recoded",
            codings.map(|it| Vec::from_iter(it.recoders.iter().copied())),
        )
        .with("generations", outside.numbers.len())
        .with("generation", outside.numbers.last().copied())
        .with("encrypted", outside.locks.is_some())
        .with("protected", outside.is_protected)
        .with("protection", outside.pages().map_or(0.0, |it| it.0))
        .with(
            "survives_byte",
            all(|it| it.has_hamming || it.pages.is_some()),
        )
        .with(
            "survives_sector",
            all(|it| it.has_sector_parity || it.pages.is_some_and(|it| it.1 >= SECTOR as u64)),
        )
        .with("survives_run", run.map_or(0, |it| it.1))
}
