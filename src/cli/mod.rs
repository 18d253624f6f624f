//! Arguments, progress and messages: the only code that prints.

mod args;
mod backup;
mod cat;
mod coding;
pub(crate) mod console;
pub(crate) mod escape;
pub(crate) mod failure;
mod filter;
mod findings;
pub(crate) mod global;
mod habits;
#[cfg(feature = "http")]
mod http;
mod info;
mod inputs;
pub(crate) mod json;
mod keys;
mod level;
mod list;
mod listing;
mod lists;
mod manual;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;
mod naming;
pub(crate) mod output;
mod pack;
pub(crate) mod progress;
mod protect;
mod repair;
mod reporter;
pub(crate) mod size;
pub(crate) mod source;
mod unpack;
mod url;
mod verify;

use std::process::ExitCode;

use clap::CommandFactory;

use crate::{study, sys};
use args::{Args, Command};
use failure::{Failure, Result, Status};
use global::Global;
use habits::Call;

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let temporaries = [output::OUTPUTS.clone(), output::UNPACKING.clone()];
    sys::handle_signals(move || temporaries.iter().for_each(|it| it.remove_all()));
    let status = habits::parse(&Vec::from_iter(std::env::args_os())).and_then(|call| match call {
        Call::Command(args) => {
            prepare(&args.global)?;
            dispatch(&args).map_err(|failure| habits::reconsider(failure, &args.command))
        }
        Call::Filter(args) => prepare(&args.global).and_then(|()| filter::run(&args)),
    });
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
        Command::Info(args) => info::run(args, global),
        Command::Cat(args) => cat::run(args, global),
        Command::Verify(args) => verify::run(args, global),
        Command::Repair(args) => repair::run(args, global),
        Command::Protect(args) => protect::run(args, global),
        Command::Add(args) => backup::add::run(args, global),
        Command::Remove(args) => backup::remove::run(args, global),
        Command::History(args) => backup::history::run(args, global),
        Command::Diff(args) => backup::diff::run(args, global),
        Command::Prune(args) => backup::prune::run(args, global),
        #[cfg(all(feature = "mount", target_os = "linux"))]
        Command::Mount(args) => mount::run(args, global),
        Command::Analyze(args) => study::analyze(args, global),
        Command::Lab(args) => study::lab(args, global),
        Command::Completions(args) => manual::completions(args, Args::command()),
        Command::Man(args) => manual::man(args, Args::command()),
    }
}

fn prepare(global: &Global) -> Result<()> {
    console::set_quiet(global.quiet);
    sys::return_large_buffers(global.memory.is_some());
    // Zero leaves the choice to rayon.
    let threads = global.threads.map_or(0, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build_global().map_err(|error| {
        Failure::new("cannot start the threads")
            .because(error)
            .hint("ask for fewer with -j")
    })
}
