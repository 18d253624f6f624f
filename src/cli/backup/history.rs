//! `history`: the generations of an archive, or the versions of a member.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueHint;
use jiff::tz::TimeZone;

use crate::Generation;
use crate::cli::failure::{Failure, Result, Status};
use crate::cli::global::{Global, Pick};
use crate::cli::json::Object;
use crate::cli::keys::KeyFlags;
use crate::cli::listing::{self, Format};
use crate::cli::source::{NamedInput, report_unmatched};
use crate::cli::{console, size};
use crate::read::generations::{Chain, Step, is_notable};
use crate::tree::Selection;

/// List the generations of an archive, or the versions of a member
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar history home.bsar
  bsar history home.bsar ada/notes.txt
  bsar cat home.bsar ada/notes.txt --generation 12")]
pub struct HistoryArgs {
    /// The archive, its URL, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub archive: PathBuf,

    /// A path, directory or glob: show each time it was added, changed or removed
    #[arg(value_name = "MEMBER")]
    pub member: Option<OsString>,

    #[command(flatten)]
    pick: Pick,

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &HistoryArgs, global: &Global) -> Result<Status> {
    let source = NamedInput(&args.archive);
    let (failure, options) = (
        |error| source.failure(error),
        args.keys
            .apply(args.pick.apply(global.read_options()), source)?,
    );
    let chain = Chain::open(source.open(&options)?, &options, false).map_err(failure)?;
    let selection = Selection::of(args.member.as_slice())?;
    if selection.is_ambiguous() {
        let learn = |step: Step| {
            let _ = selection.settle_among(step.changes.iter().flatten().flatten().cloned());
            Ok(())
        };
        chain.replay(&options, learn).map_err(failure)?;
    }
    let mut printer = Printer {
        out: console::stdout(),
        zone: TimeZone::system(),
        format: Format::long(),
        json: args.json,
    };
    let mut printed = match args.json || args.member.is_some() {
        true => Ok(()),
        false => printer.heading(),
    };
    let mut losses = Vec::new();
    let replayed = chain.replay(&options, |step| {
        match &step.listing.loss {
            Some(loss) => losses.push((step.generation.number, loss.again())),
            None if printed.is_err() => {}
            None if args.member.is_some() => printed = printer.versions(&step, &selection),
            None => printed = printer.generation(step.generation),
        }
        Ok(())
    });
    let printed = printed.and_then(|()| printer.out.flush());
    replayed.map_err(failure)?;
    let mut status = printed.map_or_else(
        |error| Failure::stdout(error).report(),
        |()| report_unmatched(selection.unmatched()),
    );
    for (number, loss) in losses {
        let failure = Failure::new(format_args!(
            "cannot list generation {number} of {}",
            source.name()
        ));
        status = status.max(failure.because(loss).with_status(Status::Lost).report());
    }
    Ok(status.max(source.warn_healed(&chain.healed())))
}

struct Printer<W> {
    out: W,
    zone: TimeZone,
    format: Format,
    json: bool,
}

fn json(it: &Generation) -> Object {
    Object::default()
        .with("generation", it.number)
        .with("time", it.time.seconds())
        .with("entries", it.entries)
        .with("added", it.added)
        .with("changed", it.changed)
        .with("removed", it.removed)
        .with("stored_size", it.stored_size)
}

impl<W: Write> Printer<W> {
    fn row(
        &mut self,
        [entries, size, added, changed, removed, stored]: [&str; 6],
    ) -> io::Result<()> {
        writeln!(
            self.out,
            "{entries:>9} {size:>10} {added:>9} {changed:>9} {removed:>9} {stored:>10}"
        )
    }

    fn heading(&mut self) -> io::Result<()> {
        write!(self.out, "generation {:<17}", "time")?;
        self.row(["entries", "size", "added", "changed", "removed", "stored"])
    }

    fn start(&mut self, it: &Generation) -> io::Result<()> {
        write!(self.out, "{:>10} ", it.number)?;
        listing::write_time(&mut self.out, it.time.seconds(), &self.zone)
    }

    fn generation(&mut self, it: &Generation) -> io::Result<()> {
        if self.json {
            return json(it).with("size", it.size).write_line(&mut self.out);
        }
        self.start(it)?;
        let [entries, added, changed, removed] =
            [it.entries, it.added, it.changed, it.removed].map(size::grouped);
        let [size, stored] = [it.size, it.stored_size].map(size::human);
        self.row([&entries, &size, &added, &changed, &removed, &stored])
    }

    fn versions(&mut self, step: &Step, selection: &Selection) -> io::Result<()> {
        for change in step.changes {
            let is_member = |it: &(_, &crate::Entry)| selection.matches(it.1.name());
            let Some((word, entry)) = super::describe(change)
                .filter(is_member)
                .filter(|_| is_notable(change))
            else {
                continue;
            };
            if self.json {
                let object = json(step.generation).with("change", word);
                (object.and(listing::entry_json(entry, entry.size()))).write_line(&mut self.out)?;
            } else {
                self.start(step.generation)?;
                write!(self.out, "{word:<8} ")?;
                self.format.write(&mut self.out, entry, entry.size())?;
            }
        }
        Ok(())
    }
}
