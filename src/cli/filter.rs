//! With no command: from standard input to standard output, as gzip works for `tar -I`.

use std::io::{self, IsTerminal};
use std::path::Path;

use clap::{CommandFactory, Parser};

use super::args::Args;
use super::coding::Coding;
use super::failure::{Failure, Result, Status};
use super::global::Global;
use super::inputs::Inputs;
use super::keys::{Encryption, Identities};
use super::source::NamedInput;
use super::{cat, console, pack};

#[derive(Debug, Parser)]
#[command(
    name = "bsar",
    override_usage = "bsar [-d] [-0..-9]",
    disable_help_flag = true
)]
pub struct FilterArgs {
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,

    /// These four ask for what a filter does anyway.
    #[arg(short = 'c', long)]
    stdout: bool,

    #[arg(short, long)]
    keep: bool,

    #[arg(short, long)]
    force: bool,

    #[arg(value_parser = ["-"])]
    input: Option<String>,

    // tar gives the same flags in both directions, so each takes those of the other.
    #[command(flatten)]
    coding: Coding,

    #[command(flatten)]
    encryption: Encryption,

    #[command(flatten)]
    identities: Identities,

    #[command(flatten)]
    pub global: Global,
}

pub fn run(args: &FilterArgs) -> Result<Status> {
    if io::stdin().is_terminal() || (io::stdout().is_terminal() && !args.decompress) {
        // Nobody is left to tell if that fails.
        let _ = Args::command().print_help();
        return Ok(Status::Usage);
    }
    console::set_quiet(!args.global.verbose);
    let pipe = Path::new("-");
    if !args.decompress {
        if args.identities.are_given() && !args.encryption.is_given() {
            let failure = Failure::usage("--identity opens an archive, and encrypts none");
            return Err(failure.hint("add --recipient or --encrypt"));
        }
        let inputs = Inputs::stdin(args.coding.clone(), args.encryption.clone());
        return pack::write(pipe, false, &inputs, &args.global);
    }
    let keys = args
        .encryption
        .for_reading(&args.identities, NamedInput(pipe))?;
    cat::only_file(NamedInput(pipe), &args.global.read_options().keys(keys))
}
