//! `diff`: the names in which two generations differ.

use std::io::Write;
use std::path::PathBuf;

use clap::ValueHint;

use crate::cli::failure::{Failure, Result, Status};
use crate::cli::global::{Global, parse_generation};
use crate::cli::json::Object;
use crate::cli::keys::KeyFlags;
use crate::cli::source::NamedInput;
use crate::cli::{console, listing};
use crate::read::generations::{Chain, Listing, is_notable};

/// Compare two generations
///
/// Names each entry that was added, changed or removed. A directory whose time alone has changed is
/// not named. Differences are no failure: the exit status is 0.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar diff home.bsar
  bsar diff home.bsar 3 7 --json")]
pub struct DiffArgs {
    /// The archive, its URL, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    archive: PathBuf,

    /// The generation to start from [default: the one before the newest]
    #[arg(value_parser = parse_generation)]
    from: Option<u64>,

    /// The generation to compare it with [default: the newest]
    #[arg(value_parser = parse_generation)]
    to: Option<u64>,

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &DiffArgs, global: &Global) -> Result<Status> {
    let source = NamedInput(&args.archive);
    let failure = |error| source.failure(error);
    let mut options = args.keys.apply(global.read_options(), source)?;
    options.generation = args.to.and(args.to.max(args.from));
    let chain = Chain::open(source.open(&options)?, &options, false).map_err(failure)?;
    let newest = chain.increments.len() - 1;
    let listing = |number: Option<u64>, otherwise: Option<usize>| {
        let at = number.map(|it| chain.find(it)).transpose()?.or(otherwise);
        let listing = at
            .map(|at| Listing::at(&chain, at, &options))
            .transpose()?
            .unwrap_or_default();
        listing.check().map(|()| listing)
    };
    let from = listing(args.from, newest.checked_sub(1)).map_err(failure)?;
    let to = listing(args.to, Some(newest)).map_err(failure)?;

    let mut out = console::stdout();
    let mut changes = from.changes_to(&to).filter(is_notable);
    let printed = changes.try_for_each(|change| match super::describe(&change) {
        Some((word, entry)) if args.json => Object::default()
            .with_name("path", entry.name())
            .with("change", word)
            .with("type", entry.kind().name())
            .write_line(&mut out),
        Some((word, entry)) => {
            write!(out, "{word:<8} ")?;
            listing::Format::Names.write(&mut out, entry, 0)
        }
        None => Ok(()),
    });
    let printed = printed.and_then(|()| out.flush());
    let status = printed.map_or_else(|error| Failure::stdout(error).report(), |()| Status::Done);
    Ok(status.max(source.warn_healed(&chain.healed())))
}
