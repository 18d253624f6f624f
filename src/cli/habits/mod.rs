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
    let (cli, rest) = (Args::command(), words.get(1..).unwrap_or_default());
    let command = rest.iter().find_map(|word| cli.find_subcommand(word));
    let named = |error: &clap::Error, kind| error.get(kind).map(ToString::to_string);
    let flag = named(&error, ContextKind::InvalidArg)
        .filter(|_| error.kind() == ErrorKind::UnknownArgument);
    let is_command = |word: &OsString| cli.find_subcommand(word).is_some();
    // In `bsar xvf a`, the `a` is no command.
    let command = command.filter(|_| named(&error, ContextKind::InvalidSubcommand).is_none());
    let failure: Option<Failure> = match (command, flag) {
        (Some(command), Some(flag)) => {
            let mut before = rest.iter().take_while(|word| !is_command(word));
            let is_early = before.any(|word| word.to_string_lossy().starts_with(&flag));
            // In `bsar -xvf a`, the `a` is no command either.
            let meant = is_early
                .then(|| commands::of_other_programs(rest))
                .flatten();
            meant.or_else(|| flags::explain(command, &flag, is_early))
        }
        (Some(_), None) => None,
        (None, _) => commands::of_other_programs(rest).or_else(|| commands::for_a_file(rest)),
    };
    match failure {
        Some(failure) => Err(failure),
        None if command.is_none() && filter_error.kind() != ErrorKind::UnknownArgument => {
            filter_error.exit()
        }
        None => error.exit(),
    }
}
