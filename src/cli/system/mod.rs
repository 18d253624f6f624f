//! Everything in the command that depends on the operating system.

mod files;
mod signals;

pub use files::*;
pub use signals::{Doomed, handle_signals};
