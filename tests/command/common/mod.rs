//! What the integration tests share: seeded data, and a directory to run the command in.

mod data;
mod sandbox;

pub use data::{Rng, noise, prose};
pub use sandbox::{Run, Sandbox, is_root};
