//! Tests of the public API.

#![cfg(feature = "write")]

mod damage;
mod disks;
mod embed;
#[cfg(feature = "encrypt")]
mod encryption;
mod forge;
mod fuzzed;
mod generations;
mod hostile;
mod many;
mod recoding;
#[path = "../support/rng.rs"]
mod rng;
mod roundtrip;
mod sectors;
mod support;
#[cfg(feature = "fs")]
mod trees;
mod versions;
mod work;
