//! One segment of sound, in both directions. Channels are coded in pairs, one pair after another.

#[cfg(feature = "write")]
use super::fit::Covariances;
use super::format::SampleFormat;
use super::predictor::{Cascade, LinearPredictor, MAX_ORDER, MAX_PRECISION};
use super::residual::ResidualModel;
#[cfg(feature = "write")]
use super::residual::ResidualWriter;
use crate::codec::entropy::{bits::BitReader, range::RangeDecoder};
use crate::codec::fault::{Fault, require};
use crate::codec::framing;
use crate::simd::{Kernel, Simd};

/// The low bits of 32 that a sample of 24 bits leaves unused.
const SPARE_BITS: u32 = 8;
/// Hold a linear predictor's order, and its precision.
const ORDER_BITS: u32 = 6;
const PRECISION_BITS: u32 = (MAX_PRECISION + 1).ilog2();
/// Half the order takes half the time, and costs about a hundredth in size.
#[cfg(feature = "write")]
const FAST_ORDER: usize = 16;

/// Frames that share their linear predictors. The adaptive filters follow changes themselves, and
/// each new predictor upsets them.
const fn block_frames(adaptive: bool) -> usize {
    if adaptive { 16_384 } else { 3072 }
}

/// What is learned about one channel, or a pair.
struct Track {
    channels: usize,
    cascade: Cascade,
    errors: [ResidualModel; 2],
    weights: ResidualModel,
    /// The last samples of the block before, then those of this one.
    samples: Vec<i32>,
}

impl Track {
    fn new(channels: usize, adaptive: bool) -> Self {
        Self {
            channels: channels.min(2),
            cascade: Cascade::new(adaptive),
            errors: [ResidualModel::new(), ResidualModel::new()],
            weights: ResidualModel::new(),
            samples: vec![0; MAX_ORDER],
        }
    }

    fn start_block(&mut self, frames: usize) {
        let kept = self.samples.len() - MAX_ORDER;
        self.samples.copy_within(kept.., 0);
        self.samples.resize(MAX_ORDER + frames * self.channels, 0);
    }
}

/// Rounds a prediction to a sample whose low `unused` bits of 24 are left off.
#[inline(always)]
fn rounded(prediction: i32, unused: u32) -> i32 {
    (prediction + (1 << unused >> 1)) >> unused
}

/// Gives the segment's bytes, or nothing if a sample has more than 24 bits.
#[cfg(feature = "write")]
pub(super) struct SoundEncoder<'a, const ADAPTIVE: bool>(
    pub(super) &'a [u8],
    pub(super) SampleFormat,
);

#[cfg(feature = "write")]
impl<const ADAPTIVE: bool> Kernel for SoundEncoder<'_, ADAPTIVE> {
    type Output = Option<Vec<u8>>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self(samples, format) = self;
        let starts = (0..samples.len()).step_by(format.width);
        let used = starts.fold(i32::MIN, |used, at| used | format.load(&samples[at..]));
        let unused = used.trailing_zeros().checked_sub(SPARE_BITS)?;
        let mut writer = ResidualWriter::new();
        for first in (0..format.channels).step_by(2) {
            let mut track = Track::new(format.channels - first, ADAPTIVE);
            for block in samples.chunks(block_frames(ADAPTIVE) * format.frame_len()) {
                track.start_block(block.len() / format.frame_len());
                for channel in 0..track.channels {
                    let mut at = (first + channel) * format.width;
                    for frame in track.samples[MAX_ORDER..].chunks_exact_mut(track.channels) {
                        frame[channel] = format.load(&block[at..]) >> SPARE_BITS;
                        at += format.frame_len();
                    }
                }
                let max_order = if ADAPTIVE { MAX_ORDER } else { FAST_ORDER };
                let covariances = Covariances::of(&track.samples, track.channels, max_order);
                let mut linear: [LinearPredictor; 2] = Default::default();
                for (channel, linear) in linear[..track.channels].iter_mut().enumerate() {
                    *linear = covariances.fit(channel, unused);
                    writer.put_bits(linear.order as u64, ORDER_BITS);
                    writer.put_bits(linear.precision.into(), PRECISION_BITS);
                    for &weight in &linear.weights[MAX_ORDER - linear.order..] {
                        track.weights.put(simd, &mut writer, weight);
                    }
                }
                for (at, window) in track.samples.windows(MAX_ORDER + 1).enumerate() {
                    let (channel, sample) = (at & (track.channels - 1) & 1, window[MAX_ORDER]);
                    let expected = track.cascade.predict(channel, &linear[channel], window);
                    let error = (sample >> unused) - rounded(expected, unused);
                    track.errors[channel].put(simd, &mut writer, error);
                    if ADAPTIVE {
                        track.cascade.update(channel, sample);
                    }
                }
            }
        }
        let mut out = vec![unused as u8];
        writer.finish(&mut out);
        Some(out)
    }
}

/// A segment's fields.
pub(super) struct CodedSound<'a> {
    unused: u32,
    code: &'a [u8],
    bits: &'a [u8],
}

impl<'a> CodedSound<'a> {
    pub(super) fn take(bytes: &mut &'a [u8]) -> Result<Self, Fault> {
        let unused = framing::take_bytes(bytes, 1)?[0].into();
        require(unused < 24, "sound with no bits in use")?;
        Ok(Self {
            unused,
            code: framing::take_counted(bytes)?,
            bits: framing::take_counted(bytes)?,
        })
    }
}

/// Fills a whole number of frames.
pub(super) struct SoundDecoder<'a, const ADAPTIVE: bool>(
    pub(super) CodedSound<'a>,
    pub(super) SampleFormat,
    pub(super) &'a mut [u8],
);

impl<const ADAPTIVE: bool> Kernel for SoundDecoder<'_, ADAPTIVE> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(CodedSound { unused, code, bits }, format, out) = self;
        let (mut coder, mut bits) = (RangeDecoder::new(code), BitReader::new(bits));
        for first in (0..format.channels).step_by(2) {
            let mut track = Track::new(format.channels - first, ADAPTIVE);
            for block in out.chunks_mut(block_frames(ADAPTIVE) * format.frame_len()) {
                track.start_block(block.len() / format.frame_len());
                let mut linear: [LinearPredictor; 2] = Default::default();
                for linear in &mut linear[..track.channels] {
                    linear.order = (bits.take(ORDER_BITS) as usize).min(MAX_ORDER);
                    linear.precision = bits.take(PRECISION_BITS) as u32;
                    for weight in &mut linear.weights[MAX_ORDER - linear.order..] {
                        *weight = track.weights.take(simd, &mut coder, &mut bits);
                    }
                }
                for at in 0..track.samples.len() - MAX_ORDER {
                    let channel = at & (track.channels - 1) & 1;
                    let window = &mut track.samples[at..][..=MAX_ORDER];
                    let error = track.errors[channel].take(simd, &mut coder, &mut bits);
                    let expected = track.cascade.predict(channel, &linear[channel], window);
                    let sample = (rounded(expected, unused) + error) << (unused + SPARE_BITS);
                    window[MAX_ORDER] = sample >> SPARE_BITS;
                    if ADAPTIVE {
                        track.cascade.update(channel, sample >> SPARE_BITS);
                    }
                }
                for channel in 0..track.channels {
                    let mut at = (first + channel) * format.width;
                    for frame in track.samples[MAX_ORDER..].chunks_exact(track.channels) {
                        format.store(frame[channel] << SPARE_BITS, &mut block[at..]);
                        at += format.frame_len();
                    }
                }
            }
        }
    }
}
