//! `pack`: files, standard input or a tar file into a new archive.

use std::path::PathBuf;

use clap::ValueHint;

use super::failure::{Result, Status};
use super::global::Global;
use super::inputs::Inputs;
use super::output::Target;
use super::reporter::{Reporter, done_anyway};
use super::size;

/// Make an archive
///
/// The archive appears under its name only when it is complete and synced. A file that cannot be
/// read is named and left out. One that changes meanwhile is named, and stored as it was read. The
/// exit status is then 1.
#[derive(Debug, clap::Args)]
#[command(override_usage = "bsar pack [OPTIONS] <ARCHIVE> <PATH>...
       bsar pack [OPTIONS] <ARCHIVE> --files-from <FILE>
       bsar pack [OPTIONS] <ARCHIVE> --from-tar <FILE>")]
#[command(after_help = "\
Examples:
  bsar pack photos.bsar photos
  bsar pack -9 --protect 5 home.bsar -C /home ada --exclude .cache
  bsar pack --encrypt private.bsar letters
  pg_dump shop | bsar pack shop.bsar - --stdin-name shop.sql
  gzip -dc old.tar.gz | bsar pack old.bsar --from-tar -")]
pub struct PackArgs {
    /// The archive to write, or - for standard output
    #[arg(value_hint = ValueHint::FilePath)]
    archive: PathBuf,

    /// Replace ARCHIVE if it is an archive or an empty file
    #[arg(short, long)]
    force: bool,

    #[command(flatten)]
    inputs: Inputs,
}

pub fn run(args: &PackArgs, global: &Global) -> Result<Status> {
    let target = Target::archive(&args.archive, args.force).hinting(
        "`bsar add` adds to it; choose another name, or add -f to replace it and all that it holds",
    );
    let mut options = args.inputs.options(target, global)?;
    options.write = args.inputs.encryption.for_pack(options.write)?;
    let reporter = Reporter::new("Packing", global).without_counting();
    args.inputs
        .adapt(&mut options, global, Some(&reporter.progress));
    let outcome = args.inputs.store(&args.archive, options, &reporter)?;
    let outcome = done_anyway(outcome).map_err(|error| args.inputs.failure(target, error))?;
    args.inputs.warn_if_unprotected(target, &outcome);

    let name = target.name();
    let ratio = match outcome.archive_size as f64 / outcome.size as f64 {
        ratio if ratio < 2.0 => format!(", {:.1}%", ratio * 100.0),
        _ => String::new(),
    };
    let done = format!(
        "Packed {} ({}) into {name} ({}{ratio})",
        size::count(outcome.entries, "entry"),
        size::human(outcome.size),
        size::human(outcome.archive_size),
    );
    Ok(reporter.summarise(&done, outcome.size))
}
