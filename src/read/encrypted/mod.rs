//! Encrypted archives. See `spec/encryption.md`.
//!
//! What is stored is an *outer* archive like any other, which heals and is repaired without a key. Its
//! data is the ciphertext of an *inner* one, which has the files. `trust` finds the increments whose
//! secrets hold, and `plaintext` decrypts each for the usual readers. `pipe` does that as the blocks
//! arrive.

mod check;
mod pipe;
mod plaintext;
mod trust;
mod unlocked;

pub(super) use check::{ask_early, check};
pub(super) use pipe::decrypt;
pub(super) use unlocked::unlock;
