//! Converting between tar and bsar. It reads the v7, ustar, GNU and pax formats, and writes pax.
//!
//! The `tar` crate would do for sound files. It is parsed here because a conversion must keep every
//! whole member of a cut or joined file and say where it is flawed, must carry over sparse files in
//! all their forms, ACLs and attributes, and must hold hostile headers to bounded memory.

mod acl;
mod block;
mod export;
mod extended;
#[cfg(any(test, fuzzing))]
pub(crate) mod forge;
mod framing;
mod import;
mod input;
mod pax;
mod plain;
mod reader;
mod sparse;
mod spool;
#[cfg(test)]
mod tests;
#[cfg(any(test, fuzzing))]
pub(crate) mod trial;
mod writer;

pub(crate) use export::{ToTarOptions, to_tar};
pub(super) use framing::starts;
pub(super) use import::{from_tar, list_names};

/// What is wrong with a tar file, as the text to follow "the tar file ...".
type Flaw = &'static str;
