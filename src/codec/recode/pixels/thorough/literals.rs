//! Codes a pixel that no guess had right, one channel after another.

use super::decisions::{Decisions, Question};
use super::guesses::Guesses;
use super::linear::{ChannelFilter, FRACTION, FilterInputs};
use crate::codec::fault::Fault;
use crate::codec::recode::pixels::canvas::Neighbours;
use crate::codec::recode::pixels::coder::PixelCoder;
use crate::codec::recode::pixels::geometry::ImagePass;
use crate::codec::recode::pixels::symbols::{CdfTable, INDEX_CONTEXTS};
use crate::simd::{Simd, lanes};

const GREEN: usize = 0;
const ALPHA: usize = 3;
/// Each error is coded with the average of this many CDFs, each one of 256.
const CONTEXTS: usize = 4;

/// What is known around a literal.
pub(super) struct LiteralSite<'a> {
    pub(super) around: Neighbours<'a>,
    pub(super) guesses: &'a Guesses,
    /// For each channel, in 16 bits, a weighted sum of the sizes of the errors nearby.
    pub(super) errors: u64,
    /// Which of the four nearest neighbours were literals.
    pub(super) misses: u32,
    pub(super) photo: bool,
}

pub(super) struct LiteralModel {
    lanes: &'static [usize],
    indexed: bool,
    /// Edges in drawings want other weights than photos do.
    filters: [[ChannelFilter; 4]; 2],
    cdfs: CdfTable,
    /// The last pixel with each green.
    by_green: [u32; 256],
    /// The latest answers to whether it was that one.
    recalled: u32,
}

/// About twice the binary logarithm, below 16.
#[inline(always)]
fn level(size: u32) -> u32 {
    let octave = (size + 2).ilog2();
    (2 * octave + ((size + 2) >> (octave - 1) & 1) - 2).min(15)
}

#[inline(always)]
fn byte(pixel: u32, lane: usize) -> i32 {
    (pixel >> (8 * lane) & 255).cast_signed()
}

/// What a channel is taken relative to: green for red, and red for blue.
#[inline(always)]
fn reference(pixel: u32, lane: usize) -> i32 {
    byte(pixel << 8 & 0x00ff_ff00, lane)
}

impl LiteralModel {
    pub(super) fn new(strip: ImagePass) -> Result<Self, Fault> {
        let contexts = if strip.indexed {
            INDEX_CONTEXTS
        } else {
            4 * CONTEXTS * 256
        };
        Ok(Self {
            lanes: [&[0][..], &[0, 3], &[0, 1, 2], &[0, 1, 2, 3]][strip.channels - 1],
            indexed: strip.indexed,
            filters: [std::array::from_fn(ChannelFilter::new); 2],
            cdfs: CdfTable::new(contexts)?,
            by_green: [0; 256],
            recalled: 0,
        })
    }

    /// Notes a pixel, be it a literal or a guess.
    #[inline(always)]
    pub(super) fn remember(&mut self, pixel: u32) {
        self.by_green[pixel as usize & 255] = pixel;
    }

    /// Returns the pixel, and the size of each channel's error, in 16 bits.
    #[inline(always)]
    pub(super) fn code<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl PixelCoder,
        decisions: &mut Decisions,
        site: &LiteralSite,
        pixel: u32,
    ) -> (u32, u64) {
        let [w, n, nw, ne, ..] = site.around.nearest();
        if self.indexed {
            return (self.cdfs.index(simd, coder, [w, n], pixel), 0);
        }
        let inputs = FilterInputs::of(simd, site.around);
        let (mut known, mut sizes, mut before) = (0, 0, 0);
        for &lane in self.lanes {
            let lane = lane % 4;
            if lane == ALPHA && ((w ^ n) | (w ^ nw) | (w ^ ne)) >> 24 == 0 {
                let same = (pixel ^ w) >> 24 == 0;
                if decisions.code(coder, same, Question::SameAlpha, [site.misses, w >> 24]) {
                    return (known | w & 0xff00_0000, sizes);
                }
            }
            let filter = &mut self.filters[usize::from(site.photo)][lane];
            let fine =
                filter.predict(simd, &inputs, lane, before) + (reference(known, lane) << FRACTION);
            let forecast = ChannelForecast::new(fine);
            let contexts = site.contexts(lane, known, forecast, inputs.calm(), size(before));
            let (error, _) = self.cdfs.error(
                simd,
                coder,
                contexts,
                forecast.error(byte(pixel, lane)) as i8,
            );
            let value = (forecast.rounded + i32::from(error) * forecast.sign) & 255;
            let miss = (value << FRACTION) - forecast.fine;
            filter.update(simd, &inputs, before, miss);
            known |= value.cast_unsigned() << (8 * lane);
            sizes |= u64::from(size(miss)) << (16 * lane);
            before = miss;

            // Smoothed text has few colours, so its green mostly tells the rest.
            if lane == GREEN && self.lanes.len() > 2 {
                let guess = self.by_green[value as usize];
                if guess & 255 == known && !site.guesses.include(guess) {
                    let tint = |pixel, lane| byte(pixel, lane) - byte(pixel, GREEN);
                    let gap = |lane| tint(guess, lane).abs_diff(tint(w, lane));
                    let far = level(gap(1) + gap(2));
                    let contexts = [
                        self.recalled & 63 | u32::from(site.photo) << 6 | (far / 4) << 7,
                        far | site.misses << 4 | (level(size(miss)) / 4) << 8,
                    ];
                    let right = decisions.code(coder, guess == pixel, Question::Recalled, contexts);
                    self.recalled = self.recalled << 1 | u32::from(right);
                    if right {
                        return (guess, sizes);
                    }
                }
            }
        }
        (known, sizes)
    }
}

/// An error's size in quarters of a level.
#[inline(always)]
fn size(error: i32) -> u32 {
    error.unsigned_abs() >> (FRACTION - 2)
}

/// The prediction of one channel.
#[derive(Clone, Copy)]
struct ChannelForecast {
    fine: i32,
    rounded: i32,
    /// Makes the likelier side the negative one, which comes first in zigzag order.
    sign: i32,
}

impl ChannelForecast {
    #[inline(always)]
    fn new(fine: i32) -> Self {
        let fine = fine.clamp(0, 255 << FRACTION);
        let rounded = (fine + (1 << FRACTION >> 1)) >> FRACTION;
        let sign = if fine > rounded << FRACTION { -1 } else { 1 };
        Self {
            fine,
            rounded,
            sign,
        }
    }

    #[inline(always)]
    fn error(self, value: i32) -> i32 {
        (value - self.rounded) * self.sign
    }
}

impl LiteralSite<'_> {
    /// `known` holds the channels so far, and `before` is the size of the last one's error.
    #[inline(always)]
    fn contexts(
        &self,
        lane: usize,
        known: u32,
        forecast: ChannelForecast,
        calm: u32,
        before: u32,
    ) -> [usize; CONTEXTS] {
        let [w, n, nw, ..] = self.around.nearest();
        let suggests = |pixel| byte(pixel, lane) - reference(pixel, lane) + reference(known, lane);
        let (west, north) = (suggests(w), suggests(n));
        let median = (west + north - suggests(nw))
            .max(west.min(north))
            .min(west.max(north));
        let grey = lane != GREEN && west == north && west == reference(known, lane);
        let nearby = (self.errors >> (16 * lane)) as u32 & 0xffff;
        let coarse = level(nearby / 16 + before / 2);
        let fraction = forecast.fine.abs_diff(forecast.rounded << FRACTION).min(7) / 2;
        let contexts = [
            // Large errors, and whether there is any colour.
            coarse | (self.misses & 3) << 4 | u32::from(grey) << 6,
            // The texture or the channel before, apart from the errors nearby.
            (if lane == GREEN { calm } else { level(before) }) | (level(nearby / 4) / 2) << 4,
            // Drawn shapes often follow the median predictor exactly.
            (forecast.error(median).clamp(-3, 4) + 3) as u32 | coarse << 3,
            // Small errors, for which the rounding matters.
            level(nearby / 2 + before) | fraction << 4 | u32::from(west == north) << 6,
        ];
        lanes(|i| (lane * CONTEXTS + i) * 256 + (contexts[i] | u32::from(self.photo) << 7) as usize)
    }
}
