//! `sieve`: segmentation by content, for what sorting can't shrink. Incompressible data, or
//! *noise*, is stored, as in Deflate's stored blocks. DNA gets a finite-context (Markov) model.

mod bases;
#[cfg(feature = "write")]
mod survey;

#[cfg(feature = "write")]
pub(super) use bases::is_bases;
#[cfg(feature = "write")]
use survey::NoiseTest;

#[cfg(feature = "write")]
use super::description::Encode;
use super::description::{self, Description};
use super::fault::Fault;
use super::parameters::ParameterShape;
#[cfg(feature = "write")]
use super::varint;
use super::{framing, memory};
#[cfg(feature = "write")]
use super::{
    output::{StageOutcome, StageOutput},
    pieces,
    tuning::Tuning,
};

pub(super) const STAGE: Description = Description {
    id: 10,
    name: "sieve",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::InPlace(encode),
    #[cfg(feature = "write")]
    encode_memory: description::twice_the_block,
    decode: |it| decode(&it.stream, it.aside, it.len),
    decode_memory: description::stream_alone,
    decode_work: 0,
};

#[cfg(feature = "write")]
pub(super) fn encode(data: Vec<u8>, tuning: &Tuning) -> Result<StageOutcome, Fault> {
    let test = match tuning.strict_noise {
        true => NoiseTest::STRICTLY,
        false => NoiseTest::ROUGHLY,
    };
    let found = survey::pieces(&data, test);
    let removed: usize = found.iter().map(|(range, _)| range.len()).sum();
    match &found[..] {
        _ if removed <= tuning.least_removed(data.len()) => return Ok(StageOutcome::Skipped(data)),
        [(range, false)] if range.len() == data.len() => return Ok(StageOutcome::Hopeless(data)),
        _ => {}
    }
    let (mut list, mut sortable, mut noise, mut dna) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut end = 0;
    for (range, is_dna) in found {
        varint::put(&mut list, (range.start - end) as u64);
        varint::put(&mut list, (range.len() * 2 + usize::from(is_dna)) as u64);
        sortable.push(end..range.start);
        end = range.end;
        match is_dna {
            true => dna.push(&data[range]),
            false => noise.push(range),
        }
    }
    sortable.push(end..data.len());
    let mut head = Vec::new();
    varint::put_counted(&mut head, &list);
    varint::put_counted(&mut head, &bases::encode(&dna));
    // The larger share stays in the block's buffer.
    let (stream, noise) = match pieces::total(&sortable) >= pieces::total(&noise) {
        true => {
            let noise = pieces::gathered(&data, &noise)?;
            (pieces::compacted(data, sortable), noise)
        }
        false => (
            pieces::gathered(&data, &sortable)?,
            pieces::compacted(data, noise),
        ),
    };
    let aside = pieces::joined(vec![head, noise])?;
    Ok(StageOutcome::Applied(StageOutput {
        stream,
        aside,
        ..StageOutput::default()
    }))
}

pub(super) fn decode(mut stream: &[u8], mut aside: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    const WRONG_LENGTH: Fault = Fault::Invalid("sieve: the pieces don't add up");
    let mut list = framing::take_counted(&mut aside)?;
    let mut dna = bases::BaseDecoder::new(framing::take_counted(&mut aside)?);
    let mut out = memory::reserve(len)?;
    while !list.is_empty() {
        let (gap, code) = (
            framing::take_number(&mut list)?,
            framing::take_number(&mut list)?,
        );
        let (count, room) = (code / 2, len - out.len());
        if gap > room || count > room - gap {
            return Err(WRONG_LENGTH);
        }
        out.extend_from_slice(framing::take_bytes(&mut stream, gap)?);
        match code % 2 {
            0 => out.extend_from_slice(framing::take_bytes(&mut aside, count)?),
            _ => dna.append(&mut out, count),
        }
    }
    if !aside.is_empty() || stream.len() != len - out.len() {
        return Err(WRONG_LENGTH);
    }
    out.extend_from_slice(stream);
    Ok(out)
}
