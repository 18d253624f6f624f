//! Damage, and what verify, repair and salvage make of it.

mod hamming;
mod protect;
mod salvage;
mod support;
