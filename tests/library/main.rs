//! Tests of the public API.

#![cfg(feature = "write")]

mod damage;
mod embed;
mod forge;
mod fuzzed;
mod hostile;
mod roundtrip;
mod support;
