//! `remove`: a new generation without some members.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::ValueHint;

use crate::cli::failure::{Failure, Result, Status};
use crate::cli::global::Global;
use crate::cli::keys::KeyFlags;
use crate::cli::output::OUTPUTS;
use crate::cli::reporter::{Reporter, done_anyway};
use crate::cli::source::NamedInput;
use crate::cli::{console, escape};
use crate::tree::{PackOptions, backup};

/// Add a generation without some members
///
/// The earlier generations still hold them, and the file does not shrink, until `bsar prune` drops
/// those.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar remove home.bsar ada/old '*.iso'
  bsar remove home.bsar ada/secret.txt && bsar prune home.bsar --keep-last 1")]
pub struct RemoveArgs {
    /// The archive
    #[arg(value_hint = ValueHint::FilePath)]
    pub archive: PathBuf,

    /// Paths, directories or globs to remove
    #[arg(value_name = "MEMBER", required = true)]
    pub members: Vec<OsString>,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &RemoveArgs, global: &Global) -> Result<Status> {
    let target = super::changeable(&args.archive)?;
    let keys = args.keys.load()?.asking(NamedInput(&args.archive), "");
    let reporter = Reporter::new("Removing", global);
    let mut options = PackOptions::new().write(global.write_options().keys(keys));
    options.process.temporaries = Some(OUTPUTS.clone());
    let outcome = backup::remove_with(&args.archive, &args.members, &options, &reporter);
    let outcome = done_anyway(outcome)
        .map_err(|error| super::failure(&args.archive, error).unwrap_or_else(Failure::from))?;
    NamedInput(&args.archive).warn_healed(&outcome.healed);
    let status = reporter.status();
    drop(reporter);
    console::note(super::summary(target, &outcome));
    if outcome.generation.is_some_and(|it| it.removed > 0) {
        let archive = escape::shell_word(&args.archive);
        console::note(format_args!(
            "The earlier generations keep what was removed; `bsar prune {archive} --keep-last 1` drops them"
        ));
    }
    Ok(status)
}
