//! `pack`: files, standard input or another archive into a new archive.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::failure::{Failure, Result, Status};
use super::global::Global;
use super::inputs::{Inputs, nothing_to};
use super::output::Target;
use super::reporter::{Reporter, done_anyway};
use super::{naming, size};

/// Make an archive
///
/// The archive appears under its name only when it is complete and synced. A file that cannot be
/// read is named and left out. One that changes meanwhile is named, and stored as it was read. The
/// exit status is then 1.
#[derive(Debug, clap::Args)]
#[command(override_usage = "bsar pack [OPTIONS] <ARCHIVE> <PATH>...
       bsar pack [OPTIONS] <PATH>
       bsar pack [OPTIONS] <ARCHIVE> --files-from <FILE>
       bsar pack [OPTIONS] [ARCHIVE] --from <FILE>")]
#[command(after_help = "\
Examples:
  bsar pack photos
  bsar pack trip.bsar photos notes.txt
  bsar pack -9 --protect 5 home.bsar -C /home ada --exclude .cache
  bsar pack --encrypt private.bsar letters
  pg_dump shop | bsar pack shop.bsar - --stdin-name shop.sql
  bsar pack old.bsar --from old.tar.gz")]
pub struct PackArgs {
    /// The archive to write, or - for standard output [default: a lone PATH with .bsar added]
    #[arg(value_hint = ValueHint::FilePath)]
    pub archive: Option<PathBuf>,

    /// Replace ARCHIVE if it is an archive or an empty file
    #[arg(short, long)]
    force: bool,

    #[command(flatten)]
    pub inputs: Inputs,
}

pub fn run(args: &PackArgs, global: &Global) -> Result<Status> {
    let mut inputs = args.inputs.clone();
    let archive = match (&args.archive, inputs.foreign()) {
        (None, foreign) => naming::archive_name(foreign.ok_or_else(|| nothing_to("pack"))?, true)
            .ok_or_else(|| nameless("--from FILE"))?,
        // An archive's name alone means that the files were forgotten.
        (Some(path), _)
            if inputs.names_nothing() && path.extension().is_none_or(|it| it != "bsar") =>
        {
            let named = if path.file_name().is_some() {
                path.clone()
            } else {
                inputs.on_disk(path)
            };
            inputs.paths.push(path.clone());
            let rest = if naming::is_descriptor(path) || path == "-" {
                "- < INPUT"
            } else {
                "PATH"
            };
            naming::archive_name(&named, false).ok_or_else(|| nameless(rest))?
        }
        (Some(archive), _) => archive.clone(),
    };
    write(&archive, args.force, &inputs, global)
}

fn nameless(rest: &str) -> Failure {
    let failure = Failure::usage("the archive needs a name");
    failure.hint(format_args!("give one first: bsar pack NAME.bsar {rest}"))
}

pub fn write(archive: &Path, force: bool, inputs: &Inputs, global: &Global) -> Result<Status> {
    let target = Target::archive(archive, force).hinting(
        "`bsar add` adds to it; choose another name, or add -f to replace it and all that it holds",
    );
    let mut options = inputs.options(target, global)?;
    options.write = inputs.encryption.for_pack(options.write)?;
    let reporter = Reporter::new("Packing", global);
    inputs.adapt(&mut options, global, &reporter.progress);
    let outcome = inputs.store(archive, options, &reporter)?;
    let outcome = done_anyway(outcome).map_err(|error| inputs.failure(target, error))?;
    inputs.warn_if_unprotected(target, &outcome);
    naming::warn_of_misleading_name(archive);

    let name = target.name();
    let ratio = size::ratio(outcome.archive_size, outcome.size);
    let done = format!(
        "Packed {} ({}) into {name} ({}{ratio})",
        size::count(outcome.entries, "entry"),
        size::human(outcome.size),
        size::human(outcome.archive_size),
    );
    Ok(reporter.summarise(&done, outcome.size))
}
