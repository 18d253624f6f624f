//! The command line. Each command's own flags are in its module.

use std::path::Path;

use clap::{Parser, Subcommand};

use super::backup::{
    add::AddArgs, diff::DiffArgs, history::HistoryArgs, prune::PruneArgs, remove::RemoveArgs,
};
use super::cat::CatArgs;
use super::global::Global;
use super::info::InfoArgs;
use super::list::ListArgs;
use super::manual::{CompletionsArgs, ManArgs};
use super::pack::PackArgs;
use super::protect::ProtectArgs;
use super::repair::RepairArgs;
use super::unpack::UnpackArgs;
use super::verify::VerifyArgs;
use crate::study::{AnalyzeArgs, LabArgs};

const EXAMPLES: &str = "\
Examples:
  bsar pack photos                   Pack a directory into photos.bsar
  bsar list -l photos.bsar           See what is inside
  bsar verify photos.bsar            Check every byte
  bsar unpack photos.bsar -C out     Restore it under out/
  bsar add photos.bsar photos        Add what has changed, and keep the old state too
  tar -I bsar -cf a.tar.bsar photos  Work as a filter; -d undoes that

Exit status:
  0  Done; damage that was healed on the way is reported as a warning
  1  Failed, or finished with entries left out, each of them named
  2  Wrong usage
  3  verify found damage, and all of it can be repaired
  4  Data is lost to damage";

/// A fast block-sorting archiver whose archives heal themselves
#[derive(Debug, Parser)]
#[command(name = "bsar", version, max_term_width = 100, after_help = EXAMPLES)]
#[command(override_usage = "bsar [OPTIONS] <COMMAND>
       bsar [-d] [-0..-9] < INPUT > OUTPUT")]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    #[command(visible_aliases = ["c", "create"])]
    Pack(PackArgs),
    #[command(visible_aliases = ["x", "extract"])]
    Unpack(UnpackArgs),
    #[command(visible_aliases = ["l", "ls"])]
    List(ListArgs),
    Info(InfoArgs),
    Cat(CatArgs),
    #[command(visible_aliases = ["t", "test"])]
    Verify(VerifyArgs),
    Repair(RepairArgs),
    Protect(ProtectArgs),
    #[command(visible_aliases = ["a"])]
    Add(AddArgs),
    Remove(RemoveArgs),
    History(HistoryArgs),
    Diff(DiffArgs),
    Prune(PruneArgs),
    #[cfg(all(feature = "mount", target_os = "linux"))]
    Mount(super::mount::MountArgs),
    Analyze(AnalyzeArgs),
    Lab(LabArgs),
    Completions(CompletionsArgs),
    Man(ManArgs),
}

impl Command {
    pub fn converts(&self) -> bool {
        matches!(self, Self::Pack(PackArgs { inputs, .. }) | Self::Add(AddArgs { inputs, .. }) if inputs.foreign().is_some())
    }

    /// For those that take an archive and then more: the command's name, and these arguments.
    pub fn operands(&self) -> Option<(&'static str, &Path, Vec<&Path>)> {
        fn paths(all: &[impl AsRef<Path>]) -> Vec<&Path> {
            all.iter().map(AsRef::as_ref).collect()
        }
        Some(match self {
            Self::Pack(it) => ("pack", it.archive.as_deref()?, paths(&it.inputs.paths)),
            Self::Add(it) => ("add", &it.archive, paths(&it.inputs.paths)),
            Self::Unpack(it) => ("unpack", &it.archive, paths(&it.members)),
            Self::List(it) => ("list", &it.archive, paths(&it.members)),
            Self::Cat(it) => ("cat", &it.archive, paths(&it.members)),
            Self::Remove(it) => ("remove", &it.archive, paths(&it.members)),
            Self::History(it) => ("history", &it.archive, paths(it.member.as_slice())),
            _ => return None,
        })
    }
}
