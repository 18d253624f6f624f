//! `btree`: takes the B-tree pages of SQLite databases apart into columns, as a column store keeps
//! them. Sorting does badly on a page, where unlike fields alternate and pointers look like noise.
//!
//! Pages are found by their content and parsed alone, so they may lie anywhere: in a tar file, in a
//! write-ahead log, or in a block that starts in the middle of a database.

#[cfg(feature = "write")]
mod columns;
#[cfg(feature = "write")]
mod encode;
#[cfg(feature = "write")]
mod parse;
mod restore;
mod sqlite;

#[cfg(feature = "write")]
use super::description::Encode;
use super::description::{self, Description};
use super::parameters::ParameterShape;

pub(super) const STAGE: Description = Description {
    id: 15,
    name: "btree",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::InPlace(|data, _| Ok(encode::encode(data))),
    #[cfg(feature = "write")]
    encode_memory: description::twice_the_block,
    decode: |it| restore::decode(&it.stream, it.aside, it.len),
    decode_memory: description::stream_alone,
    decode_work: 0,
};
