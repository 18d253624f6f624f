//! Recoding, also called recompression: the weak coding inside a file is undone, so that its content
//! can be coded better, and is done again bit for bit when the file is read. The idea of doing so in
//! an archiver, layer by layer, is that of Christian Schneider's Precomp and of the PAQ family.
//!
//! A *piece* is a run of bytes that one recoder takes apart, into a *coded* part that is stored and
//! a *plain* part. That may hold further pieces, and what is left of it goes through the chain.
//!
//! The writer has a `Splitter` look for pieces and end blocks by what they expand to, and then has
//! each block `take_apart`. The reader has it `rebuild`. `spec/recoding.md` defines the bytes.

mod deflate;
mod directory;
#[cfg(feature = "write")]
mod find;
#[cfg(feature = "write")]
mod find_sound;
mod idat;
mod jpeg;
#[cfg(feature = "write")]
mod lead;
mod pcm;
mod pixels;
mod rebuild;
#[cfg(feature = "write")]
mod recoded;
mod recoder;
#[cfg(feature = "write")]
mod signatures;
#[cfg(feature = "write")]
mod sound_trial;
#[cfg(feature = "write")]
mod splitter;
#[cfg(feature = "write")]
mod take_apart;
#[cfg(all(test, feature = "write"))]
mod tests;
#[cfg(all(any(test, fuzzing), feature = "write"))]
pub(crate) mod trial;

pub(crate) use directory::Recoding;
pub(crate) use rebuild::{rebuild, rebuild_memory};
pub(crate) use recoder::Recoders;
#[cfg(feature = "write")]
pub(crate) use {
    recoded::Strength,
    splitter::{PlannedBlock, Splitter},
    take_apart::{TakenApart, take_apart},
};
