//! `zstd`: Zstandard (Yann Collet; RFC 8878), with one frame for each segment.
//!
//! The writer brings the reference library with it, which then also decodes. The reader alone
//! decodes with `ruzstd`, which is pure Rust and slower.

#[cfg(feature = "write")]
use super::description::Encode;
use super::description::{self, Description};
use super::fault::{Fault, require};
use super::parameters::ParameterShape;
use super::segments;

pub(super) const STAGE: Description = Description {
    id: 14,
    name: "zstd",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::Copying(|input, tuning| Ok(segments::encode(input, tuning, encode))),
    #[cfg(feature = "write")]
    encode_memory: description::twice_the_block,
    decode: |encoded| segments::decode(encoded, decode),
    // `ruzstd` keeps a window of its own.
    decode_memory: |load| match cfg!(feature = "write") {
        true => description::stream_alone(load),
        false => load.stream_len.saturating_add(load.len),
    },
    decode_work: 1,
};

#[cfg(feature = "write")]
const LEVEL: i32 = 3;
const MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];
/// In a frame's descriptor: `Single_Segment_Flag`, and no checksum, dictionary or unused bit.
const FLAGS: u8 = 0x20;
const BAD_FRAME: Fault = Fault::Invalid("zstd: a frame does not decode to its segment");

/// Codes one segment. On a failure it gives `input` back, which a segment's framing takes for the
/// bytes themselves.
#[cfg(feature = "write")]
pub(super) fn encode(input: &[u8]) -> Vec<u8> {
    use zstd_safe::{CCtx, CParameter};
    let attempt = || {
        let mut context = CCtx::try_create()?;
        // A window that holds all the input makes a frame of a single segment.
        let window = input.len().next_power_of_two().ilog2().max(10);
        for parameter in [
            CParameter::CompressionLevel(LEVEL),
            CParameter::WindowLog(window),
        ] {
            context.set_parameter(parameter).ok()?;
        }
        let mut frame = super::memory::reserve(zstd_safe::compress_bound(input.len())).ok()?;
        context.compress2(&mut frame, input).ok()?;
        (stated_len(&frame) == Some(input.len() as u64)).then_some(frame)
    };
    attempt().unwrap_or_else(|| input.to_vec())
}

/// Fills `out` from one coded segment.
pub(super) fn decode(frame: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    require(
        stated_len(frame) == Some(out.len() as u64),
        "zstd: a frame's header does not fit its segment",
    )?;
    // A fuzzer tries both decoders.
    #[cfg(fuzzing)]
    decode_in_rust(frame, out);
    #[cfg(feature = "write")]
    return decode_with_reference(frame, out).ok_or(BAD_FRAME);
    #[cfg(not(feature = "write"))]
    return decode_in_rust(frame, out).ok_or(BAD_FRAME);
}

/// The `Frame_Content_Size` of a frame whose header is of the one kind that is allowed.
fn stated_len(frame: &[u8]) -> Option<u64> {
    let (&descriptor, rest) = frame.strip_prefix(&MAGIC)?.split_first()?;
    let field = rest.get(..1 << (descriptor >> 6))?;
    let value = (field.iter().rev()).fold(0, |all, &byte| all << 8 | u64::from(byte));
    (descriptor & 0x3f == FLAGS).then(|| value + if field.len() == 2 { 256 } else { 0 })
}

#[cfg(feature = "write")]
fn decode_with_reference(frame: &[u8], out: &mut [u8]) -> Option<()> {
    let is_alone = zstd_safe::find_frame_compressed_size(frame) == Ok(frame.len());
    let mut context = zstd_safe::DCtx::try_create()?;
    (is_alone && context.decompress(out, frame) == Ok(out.len())).then_some(())
}

#[cfg(any(test, fuzzing, not(feature = "write")))]
pub(super) fn decode_in_rust(mut frame: &[u8], out: &mut [u8]) -> Option<()> {
    use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
    let mut decoder = FrameDecoder::new();
    decoder.set_max_window_size(out.len().max(1 << 10) as u64);
    decoder.init(&mut frame).ok()?;
    // It stops after the first block that goes too far.
    let strategy = BlockDecodingStrategy::UptoBytes(out.len() + 1);
    let is_finished = decoder.decode_blocks(&mut frame, strategy).ok()?;
    (is_finished && frame.is_empty() && decoder.can_collect() == out.len()).then_some(())?;
    std::io::Read::read_exact(&mut decoder, out).ok()
}
