//! The command line. Each command's own flags are in its module.

use clap::{Parser, Subcommand};

use super::backup::{
    add::AddArgs, diff::DiffArgs, history::HistoryArgs, prune::PruneArgs, remove::RemoveArgs,
};
use super::cat::CatArgs;
use super::global::Global;
use super::list::ListArgs;
use super::manual::{CompletionsArgs, ManArgs};
use super::pack::PackArgs;
use super::repair::RepairArgs;
use super::unpack::UnpackArgs;
use super::verify::VerifyArgs;
use crate::study::{AnalyzeArgs, LabArgs};

const EXAMPLES: &str = "\
Examples:
  bsar pack photos.bsar photos       Pack a directory
  bsar list -l photos.bsar           See what is inside
  bsar verify photos.bsar            Check every byte
  bsar unpack photos.bsar -C out     Restore it under out/
  bsar add photos.bsar photos        Add what has changed, and keep the old state too

Exit status:
  0  Done; damage that was healed on the way is reported as a warning
  1  Failed, or finished with entries left out, each of them named
  2  Wrong usage
  3  verify found damage, and all of it can be repaired
  4  Data is lost to damage";

/// A fast block-sorting archiver whose archives heal themselves
#[derive(Debug, Parser)]
#[command(name = "bsar", version, max_term_width = 100, after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    Pack(PackArgs),
    Unpack(UnpackArgs),
    List(ListArgs),
    Cat(CatArgs),
    Verify(VerifyArgs),
    Repair(RepairArgs),
    Add(AddArgs),
    Remove(RemoveArgs),
    History(HistoryArgs),
    Diff(DiffArgs),
    Prune(PruneArgs),
    Analyze(AnalyzeArgs),
    Lab(LabArgs),
    Completions(CompletionsArgs),
    Man(ManArgs),
}
