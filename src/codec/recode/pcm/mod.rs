//! PCM sound: linear prediction, with the errors coded by adaptive CDFs.
//!
//! Each block stores its predictors, as in Tony Robinson's Shorten and Josh Coalson's FLAC. At the
//! best strength, a cascade of NLMS filters then predicts their errors, as in Matthew Ashland's
//! Monkey's Audio. Predicting each channel from both follows Florin Ghido's OptimFROG.
//! `spec/pcm.md` defines the bytes.

#[cfg(feature = "write")]
mod fit;
mod format;
#[cfg(feature = "write")]
mod header;
mod log;
mod nlms;
mod predictor;
mod residual;
#[cfg(all(any(test, fuzzing), feature = "write"))]
mod samples;
mod segment;
#[cfg(all(test, feature = "write"))]
mod tests;

use rayon::prelude::*;

#[cfg(feature = "write")]
use super::recoded::Strength;
use crate::codec::fault::{Fault, require};
use crate::codec::framing;
use crate::simd;
pub(super) use format::SampleFormat;
#[cfg(feature = "write")]
pub(super) use header::find_samples;
#[cfg(all(any(test, fuzzing), feature = "write"))]
pub(super) use samples::samples;
#[cfg(feature = "write")]
use segment::SoundEncoder;
use segment::{CodedSound, SoundDecoder};

/// In the first byte, above the format: the NLMS filters are in use.
const ADAPTIVE: u8 = 128;
/// Segments are coded apart, and so in parallel. At this length, learning anew costs little.
const SEGMENT_LEN: usize = 1 << 21;
/// So many frames from each of three places tell sound from noise.
#[cfg(feature = "write")]
const TRIAL_FRAMES: usize = 2048;

/// The length of each segment but the last, in `len` bytes of whole frames, at least one.
fn segment_len(len: usize, format: SampleFormat) -> usize {
    (len / format.frame_len()).div_ceil(len.div_ceil(SEGMENT_LEN)) * format.frame_len()
}

/// Codes whole frames, unless that gains nothing.
#[cfg(feature = "write")]
pub(super) fn encode(samples: &[u8], format: SampleFormat, strength: Strength) -> Option<Vec<u8>> {
    let whole = !samples.is_empty() && samples.len().is_multiple_of(format.frame_len());
    if !whole || is_noise(samples, format) {
        return None;
    }
    let segments: Vec<Vec<u8>> = samples
        .par_chunks(segment_len(samples.len(), format))
        .with_max_len(1)
        .map(|samples| match strength {
            Strength::Fast => simd::run(SoundEncoder::<false>(samples, format)),
            Strength::Best => simd::run(SoundEncoder::<true>(samples, format)),
        })
        .collect::<Option<_>>()?;
    let mut coded = Vec::with_capacity(1 + segments.iter().map(Vec::len).sum::<usize>());
    coded.push(
        format.to_byte()
            | if strength == Strength::Best {
                ADAPTIVE
            } else {
                0
            },
    );
    segments.into_iter().for_each(|part| coded.extend(part));
    (coded.len() < samples.len()).then_some(coded)
}

/// Whether a trial finds nothing to gain. Short sound is not worth a trial.
#[cfg(feature = "write")]
fn is_noise(samples: &[u8], format: SampleFormat) -> bool {
    let quarter = samples.len() / format.frame_len() / 4;
    quarter >= 4 * TRIAL_FRAMES
        && (1..4).all(|place| {
            let rest = &samples[place * quarter * format.frame_len()..];
            let trial = &rest[..TRIAL_FRAMES * format.frame_len()];
            simd::run(SoundEncoder::<false>(trial, format))
                .is_none_or(|coded| coded.len() >= trial.len())
        })
}

/// Fills `out` with the frames that `coded` holds.
pub(super) fn decode(mut coded: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    let first = framing::take_bytes(&mut coded, 1)?[0];
    let format = SampleFormat::from_byte(first);
    let whole = !out.is_empty() && out.len().is_multiple_of(format.frame_len());
    require(whole, "sound that is not whole frames")?;
    let segment_len = segment_len(out.len(), format);
    let segments = (0..out.len().div_ceil(segment_len))
        .map(|_| CodedSound::take(&mut coded))
        .collect::<Result<Vec<_>, _>>()?;
    require(coded.is_empty(), "bytes after the last segment of sound")?;
    out.par_chunks_mut(segment_len)
        .zip(segments)
        .with_max_len(1)
        .for_each(|(out, segment)| match first & ADAPTIVE {
            0 => simd::run(SoundDecoder::<false>(segment, format, out)),
            _ => simd::run(SoundDecoder::<true>(segment, format, out)),
        });
    Ok(())
}
