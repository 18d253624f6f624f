//! Converting between bsar and other archive formats.

#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
pub(crate) mod code_page;
#[cfg(feature = "cli")]
mod compressed;
mod import;
#[cfg(feature = "cli")]
mod job;
pub(crate) mod tar;
#[cfg(feature = "cli")]
mod zip;

#[cfg(feature = "cli")]
pub(crate) use job::{Foreign, pack_foreign};
