//! `ranks`: quantized local frequency coding (QLFC), Florin Ghido's transform, which Ilya Grebnov's
//! bsc also uses after sorting. Each run of one byte costs two symbols, its rank and its length.
//! `ranks` codes them with adaptive CDFs and a range coder, and [`runs`] with Huffman codes.
//!
//! QLFC is move-to-front run backwards. A list holds the byte values in the order of their next
//! runs. The front one is the current run's byte; the *rank* says where in the list it goes next.
//! So a rank is coded when its byte is already known, and that byte's history can predict it.

mod decode;
#[cfg(feature = "write")]
mod encode;
mod expand;
mod means;
mod model;
#[cfg(feature = "write")]
mod places;
pub(super) mod runs;
#[cfg(feature = "write")]
mod scan;
mod symbols;

#[cfg(feature = "write")]
use super::description::Encode;
use super::description::{self, Description};
use super::parameters::ParameterShape;
use super::segments;
pub(super) use decode::{decode, decode_two};
#[cfg(feature = "write")]
pub(super) use encode::encode;
#[cfg(all(test, feature = "write"))]
pub(super) use {decode::RanksDecoder, encode::RanksEncoder};

pub(super) const STAGE: Description = Description {
    id: 11,
    name: "ranks",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::Copying(|input, tuning| Ok(segments::encode(input, tuning, encode))),
    #[cfg(feature = "write")]
    encode_memory: description::twice_the_block,
    decode: |encoded| segments::decode_in_pairs(encoded, decode, decode_two),
    decode_memory: description::stream_alone,
    decode_work: 1,
};
