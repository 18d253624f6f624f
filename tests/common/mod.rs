//! What the integration tests share: seeded data, and a directory to run the command in.

// Each test file uses its own part of this.
#![allow(dead_code, unused_imports)]

mod data;
#[cfg(feature = "cli")]
mod sandbox;

pub use data::{Rng, noise, prose};
#[cfg(feature = "cli")]
pub use sandbox::{Run, Sandbox, is_root};
