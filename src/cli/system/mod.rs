//! Everything in the command that depends on the operating system.

mod files;
mod heap;
mod signals;

pub use files::*;
pub use heap::return_large_buffers;
pub use signals::{Doomed, handle_signals};
