//! `prune`: the archive again, with fewer generations.

use std::io::Write;
use std::path::PathBuf;

use clap::ValueHint;
use jiff::tz::TimeZone;

use super::retention::Retention;
use crate::cli::failure::{Failure, Result, Status};
use crate::cli::global::Global;
use crate::cli::keys::KeyFlags;
use crate::cli::output::OUTPUTS;
use crate::cli::reporter::Reporter;
use crate::cli::source::NamedInput;
use crate::cli::{console, escape, listing, size};
use crate::tree::JobError;
use crate::tree::backup::Pruner;

/// Drop old generations, and the data that only they use
///
/// A generation stays if any rule keeps it, and keeps its number. The archive is written again
/// beside the old one, and takes its place only when it is complete and synced.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar prune home.bsar --keep-daily 7 --keep-weekly 4 --keep-monthly 12 --dry-run
  bsar prune home.bsar --keep-last 1")]
pub struct PruneArgs {
    /// The archive
    #[arg(value_hint = ValueHint::FilePath)]
    archive: PathBuf,

    /// Say which generations would be kept and dropped, and change nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    retention: Retention,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &PruneArgs, global: &Global) -> Result<Status> {
    let name = super::changeable(&args.archive)?.name();
    if args.retention.keeps_nothing() {
        return Err(
            Failure::usage("these rules keep no generation").hint("give one of them 1 or more")
        );
    }
    let failure = |error| match error {
        JobError::Archive(error) if error.is_damage() => {
            let archive = escape::shell_word(&args.archive);
            let failure = Failure::new(format_args!("cannot prune {name}")).because(error);
            failure.with_status(Status::Lost).hint(format_args!(
                "`bsar verify {archive}` names the generations that are not whole; drop those, after `add --rehash` if the newest is one"
            ))
        }
        error => super::failure(&args.archive, error).unwrap_or_else(Failure::from),
    };
    let names = Some(&*OUTPUTS).filter(|_| !args.dry_run);
    let read = args
        .keys
        .apply(global.read_options(), NamedInput(&args.archive))?;
    let pruner = Pruner::open(&args.archive, names, read).map_err(failure)?;
    let (all, zone) = (Vec::from_iter(pruner.generations()), TimeZone::system());
    let kept = args.retention.kept(&all, &zone);
    if args.dry_run || global.verbose {
        let mut out = console::stdout();
        let printed = all.iter().try_for_each(|(number, time)| {
            let verb = if kept.contains(number) {
                "keep"
            } else {
                "drop"
            };
            write!(out, "{verb} {number:>6} ")?;
            listing::write_time(&mut out, time.seconds(), &zone)?;
            writeln!(out)
        });
        // A reader that has seen enough must not pass for a prune that is done.
        if let Err(error) = printed.and_then(|()| out.flush()).map_err(Failure::stdout)
            && error.status() != Status::Done
        {
            return Err(error);
        }
    }
    let mut dropped = size::count((all.len() - kept.len()) as u64, "generation");
    if let gaps @ 1.. = pruner.gaps() {
        dropped += &format!(", and {} from unfinished ones,", size::count(gaps, "byte"));
    }
    let left = size::grouped(kept.len() as u64);
    if args.dry_run {
        console::note(format_args!(
            "Would drop {dropped} of {name} and keep {left}"
        ));
        return Ok(Status::Done);
    }
    let (reporter, before) = (Reporter::new("Pruning", global), pruner.size());
    let outcome = pruner
        .run(&kept, &global.write_options(), &reporter)
        .map_err(failure)?;
    if kept.len() == all.len() && outcome.archive_size == before {
        console::note(format_args!("Nothing to drop; {name} is as it was"));
        return Ok(Status::Done);
    }
    let [old, new] = [before, outcome.archive_size].map(size::human);
    let done = format!("Dropped {dropped} of {name} and kept {left} ({old} to {new})");
    Ok(reporter.summarise(&done, before))
}
