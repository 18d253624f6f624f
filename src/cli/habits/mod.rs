//! What people type out of habit from tar, zip, 7-Zip, gzip and zstd, and what to tell them.

mod commands;
mod flags;
mod order;

use std::ffi::OsString;

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser};

use super::args::{Args, Command};
use super::failure::{Failure, Result};
use super::filter::FilterArgs;
use super::url;
pub(super) use order::reconsider;

pub(super) enum Call {
    Command(Box<Args>),
    Filter(Box<FilterArgs>),
}

/// Ends the process after the help, and after an error that has no better wording than clap's.
pub(super) fn parse(words: &[OsString]) -> Result<Call> {
    let error = match Args::try_parse_from(words) {
        Ok(args) => {
            if matches!(args.command, Command::Pack(_) | Command::Add(_)) {
                flags::check_levels(words)?;
            }
            return Ok(Call::Command(Box::new(args)));
        }
        Err(error) if !error.use_stderr() => error.exit(),
        Err(error) => error,
    };
    let filter_error = match FilterArgs::try_parse_from(words) {
        Ok(args) => return flags::check_levels(words).map(|()| Call::Filter(Box::new(args))),
        Err(error) => error,
    };
    // The messages repeat arguments.
    let shown =
        |word: &OsString| url::redacted(word.as_ref()).map_or_else(|| word.clone(), Into::into);
    let redacted = Vec::from_iter(words.iter().map(shown));
    if redacted != words {
        parse(&redacted)?;
        return Err(Failure::usage("a URL stands where none can"));
    }
    Err(explain(
        words.get(1..).unwrap_or_default(),
        &error,
        &filter_error,
    ))
}

fn unknown_flag(error: &clap::Error) -> Option<String> {
    let flag = error
        .get(ContextKind::InvalidArg)
        .filter(|_| error.kind() == ErrorKind::UnknownArgument);
    flag.map(ToString::to_string)
}

/// The message for `words` that are neither a command nor a call of the filter.
fn explain(words: &[OsString], error: &clap::Error, filter_error: &clap::Error) -> Failure {
    let cli = Args::command();
    let found = (words.iter().enumerate())
        .find_map(|(at, word)| Some((&words[..at], cli.find_subcommand(word)?)));
    // In `bsar xvf a`, the `a` is no command.
    let is_misspelt = error.kind() == ErrorKind::InvalidSubcommand;
    let Some((before, command)) = found.filter(|_| !is_misspelt) else {
        let for_filter = || flags::explain_for_filter(&unknown_flag(filter_error)?);
        let failure = commands::of_other_programs(words)
            .or_else(for_filter)
            .or_else(|| commands::for_a_file(words));
        return failure.unwrap_or_else(|| {
            if is_misspelt {
                error.exit()
            } else {
                filter_error.exit()
            }
        });
    };
    let failure = unknown_flag(error).and_then(|flag| {
        let is_early = before
            .iter()
            .any(|word| word.to_string_lossy().starts_with(&flag));
        // Nor is it in `bsar -xvf a`.
        let meant = is_early
            .then(|| commands::of_other_programs(words))
            .flatten();
        meant.or_else(|| flags::explain(command, &flag, is_early))
    });
    failure.unwrap_or_else(|| error.exit())
}
