//! `add`: a new generation.

use std::path::PathBuf;

use clap::ValueHint;

use crate::cli::failure::{Result, Status};
use crate::cli::global::Global;
use crate::cli::inputs::Inputs;
use crate::cli::keys::Identities;
use crate::cli::naming;
use crate::cli::reporter::{Reporter, done_anyway};
use crate::cli::source::NamedInput;

/// Add a generation to an archive, or start one
///
/// Under each PATH the new generation mirrors the disk, deletions included. All else carries over,
/// and so does what cannot be read. Content that the archive holds is not stored again, and earlier
/// generations never change. If nothing has changed, nothing is written.
///
/// With --from, that file's members are laid over the last generation, and nothing is removed.
/// The level, the protection, the Hamming size and the encryption follow the archive unless they are
/// given.
#[derive(Debug, clap::Args)]
#[command(override_usage = "bsar add [OPTIONS] <ARCHIVE> <PATH>...
       bsar add [OPTIONS] <ARCHIVE> --files-from <FILE>
       bsar add [OPTIONS] <ARCHIVE> --from <FILE>")]
#[command(after_help = "\
Examples:
  bsar add home.bsar -C /home ada --exclude .cache --protect 5
  pg_dump shop | bsar add shop.bsar - --stdin-name shop.sql")]
pub struct AddArgs {
    /// The archive, which is created if need be
    #[arg(value_hint = ValueHint::FilePath)]
    pub archive: PathBuf,

    /// Read every file, also one whose size and times are unchanged
    #[arg(long)]
    rehash: bool,

    #[command(flatten)]
    pub inputs: Inputs,

    #[command(flatten)]
    identities: Identities,
}

pub fn run(args: &AddArgs, global: &Global) -> Result<Status> {
    let target = super::changeable(&args.archive)?;
    let mut options = args.inputs.options(target, global)?.rehash(args.rehash);
    let archive = NamedInput(&args.archive);
    options.write = (args.inputs.encryption).for_add(options.write, &args.identities, archive)?;
    let reporter = Reporter::new("Adding", global);
    args.inputs.adapt(&mut options, global, &reporter.progress);
    options.adds = true;
    let outcome = args.inputs.store(&args.archive, options, &reporter)?;
    let outcome = done_anyway(outcome).map_err(|error| {
        super::failure(&args.archive, error).unwrap_or_else(|it| args.inputs.failure(target, it))
    })?;
    archive.warn_healed(&outcome.healed);
    if outcome.generation.as_ref().is_some_and(|it| it.number == 1) {
        args.inputs.warn_if_unprotected(target, &outcome);
        naming::warn_of_misleading_name(&args.archive);
    }
    Ok(reporter.summarise(&super::summary(target, &outcome), outcome.size))
}
