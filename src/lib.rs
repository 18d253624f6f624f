//! Reads and writes bsar archives.

mod codec;
mod ecc;
mod error;
mod meta;
mod method;
mod protect;
mod report;
mod sketch;

pub use error::{Error, Result};
pub use meta::{Kind, Owner, Timestamp};
pub use method::Method;
pub use report::{Bit, BlockInfo, Damage, Part, Remedy, Report};
pub use sketch::*;
