//! Arguments, progress and messages: the only code that prints.

mod args;
mod backup;
mod cat;
mod coding;
pub(crate) mod console;
pub(crate) mod escape;
pub(crate) mod failure;
mod file_list;
mod findings;
pub(crate) mod global;
mod inputs;
pub(crate) mod json;
mod keys;
mod level;
mod list;
mod listing;
mod manual;
pub(crate) mod output;
mod pack;
pub(crate) mod progress;
mod repair;
mod reporter;
pub(crate) mod size;
pub(crate) mod source;
pub(crate) mod text;
mod unpack;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::{study, sys};
use args::{Args, Command};
use failure::{Failure, Result, Status};
use global::Global;

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let temporaries = [output::OUTPUTS.clone(), output::UNPACKING.clone()];
    sys::handle_signals(move || temporaries.iter().for_each(|it| it.remove_all()));
    let args = Args::parse();
    console::set_quiet(args.global.quiet);
    sys::return_large_buffers(args.global.memory.is_some());
    let status = size_pool(&args.global).and_then(|()| dispatch(&args));
    status
        .unwrap_or_else(|failure| failure.report())
        .code()
        .into()
}

fn dispatch(Args { command, global }: &Args) -> Result<Status> {
    match command {
        Command::Pack(args) => pack::run(args, global),
        Command::Unpack(args) => unpack::run(args, global),
        Command::List(args) => list::run(args, global),
        Command::Cat(args) => cat::run(args, global),
        Command::Verify(args) => verify::run(args, global),
        Command::Repair(args) => repair::run(args, global),
        Command::Add(args) => backup::add::run(args, global),
        Command::Remove(args) => backup::remove::run(args, global),
        Command::History(args) => backup::history::run(args, global),
        Command::Diff(args) => backup::diff::run(args, global),
        Command::Prune(args) => backup::prune::run(args, global),
        Command::Analyze(args) => study::analyze(args, global),
        Command::Lab(args) => study::lab(args, global),
        Command::Completions(args) => manual::completions(args, Args::command()),
        Command::Man(args) => manual::man(args, Args::command()),
    }
}

fn size_pool(global: &Global) -> Result<()> {
    // Zero leaves the choice to rayon.
    let threads = global.threads.map_or(0, |threads| threads.get().into());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build_global().map_err(|error| {
        Failure::new("cannot start the threads")
            .because(error)
            .hint("ask for fewer with -j")
    })
}
