//! Reading archives: at random, in one pass, and past damage.
//!
//! From the bottom up: a `source` gives bytes, and a `frame` is one healed block of them. An
//! `Archive` finds frames through the table, while a `walker` finds them without it and a `survey`
//! judges what it found. An `index` holds the entries, for a `Member` or a `Scan` to read.

mod archive;
mod cache;
mod chunk;
mod frame;
mod index;
mod input;
mod layout;
mod member;
mod open;
mod options;
mod pages;
mod scan;
mod source;
mod stream;
mod survey;
mod temporary;
mod verify;
mod walker;

pub use archive::Archive;
pub use input::{Input, ReadAt};
pub use member::Member;
pub use options::ReadOptions;
pub use scan::{Event, Scan, Select};
pub use verify::{repair, verify};
