//! Arguments, progress and messages: the only code that prints.

mod args;
mod atomic;
mod cat;
mod coding;
mod console;
mod escape;
mod failure;
mod file_list;
mod findings;
mod global;
mod json;
mod level;
mod list;
mod listing;
mod manual;
mod output;
mod pack;
mod progress;
mod repair;
mod reporter;
mod size;
mod source;
mod study;
mod system;
mod text;
mod unpack;
mod verify;

use std::process::ExitCode;

use clap::Parser;

use args::{Args, Command};
use failure::{Failure, Result, Status};
use global::Global;

pub fn main() -> ExitCode {
    system::handle_signals();
    let args = Args::parse();
    console::set_quiet(args.global.quiet);
    system::return_large_buffers(args.global.memory.is_some());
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
        Command::Analyze(args) => study::analyze(args, global),
        Command::Lab(args) => study::lab(args, global),
        Command::Completions(args) => manual::completions(args),
        Command::Man(args) => manual::man(args),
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
