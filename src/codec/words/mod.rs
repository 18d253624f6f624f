//! `words`: replaces the frequent words of a text with codes of one or two bytes, from a dictionary
//! that is made for the block, as in Przemysław Skibiński's word replacing transform. That about
//! halves what there is to sort.

#[cfg(feature = "write")]
mod census;
mod dictionary;
#[cfg(feature = "write")]
mod encode;
#[cfg(feature = "write")]
mod tokens;

#[cfg(feature = "write")]
use super::description::Encode;
use super::description::{self, Description};
use super::fault::{Fault, require};
use super::framing::{take_bytes, take_number};
use super::memory;
use super::parameters::ParameterShape;
use dictionary::Dictionary;
use rayon::prelude::*;

pub(super) const STAGE: Description = Description {
    id: 17,
    name: "words",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::InPlace(|data, _| Ok(encode::encode(data))),
    #[cfg(feature = "write")]
    encode_memory: description::twice_the_block,
    decode: |it| decode(&it.stream, it.aside, it.len),
    decode_memory: |load| description::stream_alone(load).saturating_add(dictionary::MEMORY),
    decode_work: 0,
};

/// No region is shorter, which bounds the list of regions.
const MIN_REGION: usize = 256;

fn decode(mut stream: &[u8], mut aside: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    const WRONG_LENGTH: Fault = Fault::Invalid("words: the regions don't add up");
    let dictionary = Dictionary::read(&mut aside, &mut stream)?;
    let mut out = memory::untouched(len)?;
    let (mut rest, mut regions) = (&mut out[..], Vec::new());
    while !aside.is_empty() {
        let (gap, size) = (take_number(&mut aside)?, take_number(&mut aside)?);
        require(size >= MIN_REGION, "words: a region is too short")?;
        let plain = rest.split_off_mut(..gap).ok_or(WRONG_LENGTH)?;
        plain.copy_from_slice(take_bytes(&mut stream, gap)?);
        let codes = take_bytes(&mut stream, take_number(&mut aside)?)?;
        regions.push((codes, rest.split_off_mut(..size).ok_or(WRONG_LENGTH)?));
    }
    (rest.len() == stream.len())
        .then_some(())
        .ok_or(WRONG_LENGTH)?;
    rest.copy_from_slice(stream);
    (regions.into_par_iter()).try_for_each(|(codes, text)| dictionary.expand(codes, text))?;
    Ok(out)
}
