//! Packs directories, backs them up and restores them, with every guard that the `bsar` command has.
//!
//! ```no_run
//! use bsar::tree::{self, PackOptions, UnpackOptions};
//!
//! tree::pack("photos.bsar", &["photos"], &PackOptions::new().exclude("*.tmp"), &())?;
//! let archive = bsar::Input::open("photos.bsar")?;
//! tree::unpack(archive, "restored", &UnpackOptions::new(), &())?;
//! # Ok::<(), bsar::tree::TreeError>(())
//! ```
//!
//! What goes wrong with one entry is told to an [`Observer`], and the work goes on. The call then
//! ends with an error, so `Ok` means that no entry failed. Warnings, such as of a skipped socket or a
//! withheld set-id bit, reach only the observer. Calls share no state, and any number may run at once.

// The library's calls use less of this than the command does.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub(crate) mod attributes;
pub(crate) mod backup;
mod batches;
pub(crate) mod checksum;
#[cfg(feature = "cli")]
mod compare;
pub(crate) mod contents;
mod cursor;
mod error;
mod name_set;
pub(crate) mod names;
pub(crate) mod observer;
mod outcome;
pub(crate) mod output;
pub(crate) mod pack;
pub(crate) mod printed;
mod problem;
mod repeats;
mod select;
mod stop;
pub(crate) mod text;
mod turns;
mod unpack;

pub use backup::{add, prune, remove};
pub use error::TreeError;
pub use observer::Observer;
pub use outcome::Outcome;
pub use pack::{PackOptions, pack};
pub use problem::{Problem, Severity};
pub use unpack::{Existing, UnpackOptions, unpack};

#[cfg(feature = "cli")]
pub(crate) use compare::compare;
pub(crate) use error::JobError;
pub(crate) use name_set::NameSet;
pub(crate) use problem::Cause;
pub(crate) use repeats::{Named, Superseded};
pub(crate) use select::{Excludes, Selection, Stakes, copy_pipe};
pub(crate) use stop::Stop;
