//! `rows`: predicts each line of a table, a log or a sorted list from the line above. Fields that
//! repeat at its start are counted, which is front coding, and numbers that count up become
//! differences. Sorting sees neither, since it forgets which line came before.

#[cfg(feature = "write")]
mod encode;
mod line;
mod restore;

#[cfg(feature = "write")]
use super::description::Encode;
use super::description::{self, Description};
use super::parameters::ParameterShape;

pub(super) const STAGE: Description = Description {
    id: 16,
    name: "rows",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::InPlace(|data, _| Ok(encode::encode(data))),
    #[cfg(feature = "write")]
    encode_memory: description::twice_the_block,
    decode: |it| restore::decode(&it.stream, it.aside, it.len),
    decode_memory: description::stream_alone,
    decode_work: 0,
};
