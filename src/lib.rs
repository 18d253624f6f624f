//! Reads and writes bsar archives: block-sorted, checksummed, and able to heal.
//!
//! | to | use |
//! | --- | --- |
//! | list entries, and read files at any offset | [`Archive`], [`Entry`], [`Member`] |
//! | unpack many files, a pipe, or a damaged archive | [`Scan`] |
//! | check or mend an archive | [`verify`], [`repair`] |
//! | see its generations, and read an earlier one | [`history`], [`ReadOptions::generation`] |
//! | write one or add to it, with the `write` feature | `Writer` |
//! | encrypt and decrypt, with the `encrypt` feature | `Recipients`, `Keys` |
//! | pack, back up or restore a directory, with the `fs` feature | `tree::pack`, `tree::add`, `tree::unpack` |
//!
//! Without its default features the crate is the reader alone, in pure Rust. It prints nothing,
//! installs no signal handler, and decodes on the caller's [rayon] pool. It is safe to call from
//! that pool's threads.
//!
//! [rayon]: https://docs.rs/rayon

#[cfg(feature = "capi")]
mod capi;
#[cfg(feature = "cli")]
mod cli;
mod codec;
#[cfg(any(feature = "cli", all(fuzzing, feature = "fs")))]
mod convert;
#[cfg(feature = "encrypt")]
mod crypt;
mod ecc;
mod entry;
mod error;
mod format;
#[cfg(all(fuzzing, feature = "write"))]
pub mod fuzzing;
mod meta;
mod method;
mod pipeline;
mod protect;
mod read;
mod report;
#[cfg(any(test, fuzzing))]
#[path = "../tests/support/rng.rs"]
mod rng;
mod simd;
#[cfg(feature = "cli")]
mod study;
mod sys;
#[cfg(feature = "fs")]
pub mod tree;
#[cfg(feature = "write")]
mod write;

/// The whole of the `bsar` binary. It takes over the process, and is no part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as run_command;
#[cfg(feature = "encrypt")]
pub use crypt::Keys;
#[cfg(all(feature = "encrypt", feature = "write"))]
pub use crypt::Recipients;
pub use entry::Entry;
pub use error::{Error, Result};
pub use meta::{Kind, Owner, Timestamp};
pub use method::Method;
pub use read::{
    Archive, Event, Generation, Input, Member, ReadAt, ReadOptions, Scan, Select, history, repair,
    verify,
};
pub use report::{Bit, BlockInfo, Damage, Doubt, Part, Remedy, Report};
#[cfg(feature = "write")]
pub use write::{Added, FileWriter, Header, Summary, WriteOptions, Writer};

#[cfg(all(doctest, feature = "encrypt", feature = "fs"))]
#[doc = include_str!("../docs/library.md")]
struct LibraryManual;

#[cfg(all(doctest, feature = "write"))]
#[doc = include_str!("../README.md")]
struct Readme;
