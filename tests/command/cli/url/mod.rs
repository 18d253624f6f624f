//! Archives behind URLs, on servers that the tests start on the loopback address.

#![cfg(feature = "http")]

mod misbehaving;
mod nginx;

use crate::common::{Sandbox, noise};

/// Holds the usual tree with 8 MB more, and `a.bsar` made from it in many blocks.
fn with_large_archive() -> Sandbox {
    let sandbox = Sandbox::with_tree();
    sandbox.write("d/large", noise(8_000_000, 1));
    sandbox.sh("bsar pack a.bsar d -0 --block-size 512K");
    sandbox
}
