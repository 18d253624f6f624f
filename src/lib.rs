//! Reads and writes bsar archives.

mod codec;
mod ecc;
mod protect;
