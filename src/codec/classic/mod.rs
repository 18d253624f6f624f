//! The textbook stages: `rle`, `mtf`, `lz77`, `huffman`, `arith` and `arith-static`.
//!
//! `spec/classic.md` defines their bytes.

pub(super) mod arith;
pub(super) mod arith_static;
mod frequency_coder;
#[cfg(feature = "write")]
pub(super) mod histogram;
pub(super) mod huffman;
mod huffman_tree;
pub(super) mod lz77;
pub(super) mod mtf;
pub(super) mod rle;
mod rules;
#[cfg(all(test, feature = "write"))]
mod tests;
mod words;
