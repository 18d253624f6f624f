//! Reading archives: at random, in one pass, and past damage.
//!
//! From the bottom up: a `source` gives bytes, healed by their pages or by `mend`, and a `frame` is
//! one healed block of them. An `Archive` finds frames through the table. Without it, a `walker`
//! finds them, a `survey` notes them, and `sift` picks the `census` of one version, from which the
//! original `layout` or the `losses` follow. An `index` holds the entries. A file may hold several
//! such archives, one for each of its `generations`; a `view` is one generation, for a `Member` or a
//! `Scan` to read. An `encrypted` file has two chains of archives, one inside the other.

mod archive;
mod arrivals;
mod blocks;
mod cache;
mod census;
mod chunk;
mod data_map;
mod effort;
#[cfg_attr(not(feature = "encrypt"), path = "encrypted/absent.rs")]
mod encrypted;
mod entrance;
mod findings;
mod folded;
mod frame;
pub(crate) mod generations;
mod index;
mod input;
mod inspect;
mod layout;
mod losses;
mod member;
mod mend;
mod nested;
mod open;
mod options;
#[cfg(feature = "cli")]
pub(crate) mod overview;
mod pages;
mod raw;
#[cfg(feature = "cli")]
pub(crate) mod reprotect;
mod restore;
mod scan;
mod search;
#[cfg(all(feature = "mount", target_os = "linux"))]
pub(crate) mod service;
mod shared;
mod sift;
mod source;
pub(crate) mod stash;
mod stream;
mod survey;
mod verify;
mod view;
mod walker;

pub use archive::Archive;
#[cfg(feature = "fs")]
pub(crate) use chunk::Chunk;
pub use generations::{Generation, history};
pub use input::{Input, ReadAt};
pub use member::Member;
pub use options::ReadOptions;
pub use scan::{Event, Scan, Select};
pub use verify::{repair, verify};
