//! Damage, and what verify, repair and salvage make of it.

mod hamming;
mod protect;
mod reprotect;
mod salvage;
mod support;
