//! The list of copies, and its coded form. Recent distances have symbols of their own, like LZMA's
//! rep matches.

use crate::codec::entropy::bits::BitReader;
#[cfg(feature = "write")]
use crate::codec::entropy::bits::BitWriter;
use crate::codec::entropy::buckets::Buckets;
use crate::codec::entropy::cdf::{AdaptiveCdf, LearningRate};
use crate::codec::entropy::range::RangeDecoder;
#[cfg(feature = "write")]
use crate::codec::entropy::range::RangeEncoder;
use crate::codec::fault::Fault;
use crate::codec::framing;
#[cfg(feature = "write")]
use crate::codec::varint;
use crate::simd::Simd;
#[cfg(feature = "write")]
use crate::simd::{self, Kernel};

/// No copy is shorter.
pub(super) const SHORTEST: usize = 8;

/// `gap` literals from the stream, then `len` bytes copied from `distance` back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct LzCopy {
    pub(super) gap: usize,
    pub(super) len: usize,
    pub(super) distance: usize,
    /// The source is read backwards from there, with each DNA base turned into its complement.
    pub(super) reverse: bool,
}

impl LzCopy {
    /// The distance at which this copy would go on after `gap` more bytes.
    pub(super) fn resumed(&self, gap: usize) -> u64 {
        let drift = if self.reverse {
            2 * (self.len as u64 + gap as u64)
        } else {
            0
        };
        self.distance as u64 + drift
    }
}

/// Changed bytes between two copies are few, so the buckets are narrowest there. Here and below,
/// 29 bits cover the longest input of a stage.
static GAPS: Buckets = Buckets::new(0, [0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 18, 29]);
/// Nearly even over the short copies, and then about doubling.
static LENGTHS: Buckets = Buckets::new(
    SHORTEST as u32,
    [3, 3, 3, 3, 3, 4, 4, 4, 5, 6, 7, 8, 9, 11, 14, 29],
);
/// How far a distance is from the resumed one, with the sign in the low bit.
static SHIFTS: Buckets = Buckets::new(0, [1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 8, 9]);
/// About logarithmic: a new distance's size can be predicted, but not its digits.
static DISTANCES: Buckets = Buckets::new(
    1,
    [2, 6, 8, 10, 11, 12, 13, 14, 15, 17, 19, 21, 22, 23, 25, 29],
);
/// 1/128: the mix of copies changes from one file in a block to the next.
static RATE: LearningRate = LearningRate::new(256);

// The modes: the symbols for how a copy's source is given.
/// The last copy goes on, after changed bytes.
const RESUMED: usize = 0;
/// It goes on nearby, after inserted or deleted bytes.
const SHIFTED: usize = 1;
/// A new distance.
const FORWARD: usize = 2;
/// A new distance, and the reverse complement.
const REVERSE: usize = 3;
/// The symbols from here up pick one of the recent forward distances, newest first.
const RECENT: usize = 4;
/// One for each mode. The recent distances share theirs.
const CONTEXTS: usize = RECENT + 1;

/// Each field's CDFs, by this copy's mode; for the mode itself, by the last copy's.
struct CopyModel {
    mode: [AdaptiveCdf; CONTEXTS],
    gap: [AdaptiveCdf; CONTEXTS],
    len: [AdaptiveCdf; CONTEXTS],
    source: [AdaptiveCdf; CONTEXTS],
    context: usize,
    recent: [usize; 16 - RECENT],
    last: LzCopy,
}

impl CopyModel {
    fn new() -> Self {
        let cdf = [AdaptiveCdf::NEW; CONTEXTS];
        Self {
            mode: cdf,
            gap: cdf,
            len: cdf,
            source: cdf,
            context: 0,
            recent: [1; 16 - RECENT],
            last: LzCopy {
                distance: 1,
                ..LzCopy::default()
            },
        }
    }

    fn remember(&mut self, mode: usize, copy: LzCopy) {
        if mode != RESUMED && !copy.reverse {
            let place = mode.checked_sub(RECENT).unwrap_or(self.recent.len() - 1);
            self.recent.copy_within(..place, 1);
            self.recent[0] = copy.distance;
        }
        self.last = copy;
    }
}

#[cfg(feature = "write")]
pub(super) fn write(copies: &[LzCopy]) -> Vec<u8> {
    simd::run(CopyEncoder(copies))
}

#[cfg(feature = "write")]
struct CopyEncoder<'a>(&'a [LzCopy]);

#[cfg(feature = "write")]
impl Kernel for CopyEncoder<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        write_with(simd, self.0)
    }
}

#[cfg(feature = "write")]
struct NumberWriter {
    coder: RangeEncoder,
    words: Vec<u32>,
    bits: BitWriter,
    extras: Vec<u8>,
}

#[cfg(feature = "write")]
impl NumberWriter {
    #[inline(always)]
    fn symbol<S: Simd>(&mut self, simd: S, cdf: &mut AdaptiveCdf, symbol: usize) {
        cdf.intervals(simd)
            .put(&mut self.coder, &mut self.words, symbol);
        cdf.update(simd, symbol, &RATE);
    }

    #[inline(always)]
    fn number<S: Simd>(
        &mut self,
        simd: S,
        cdf: &mut AdaptiveCdf,
        buckets: &Buckets,
        number: usize,
    ) {
        let symbol = buckets.symbol(number as u32);
        self.symbol(simd, cdf, symbol);
        let extra = number as u64 - u64::from(buckets.first[symbol]);
        self.bits
            .put(&mut self.extras, extra, buckets.bits[symbol].into());
    }
}

#[cfg(feature = "write")]
#[inline(always)]
fn write_with<S: Simd>(simd: S, copies: &[LzCopy]) -> Vec<u8> {
    let mut numbers = NumberWriter {
        coder: RangeEncoder::new(),
        words: Vec::new(),
        bits: BitWriter::default(),
        extras: Vec::new(),
    };
    let mut model = CopyModel::new();
    let shifts = u64::from(SHIFTS.first[15] + (1 << SHIFTS.bits[15])) / 2;
    for copy in copies {
        let resumed = model.last.resumed(copy.gap);
        let shift = resumed.abs_diff(copy.distance as u64);
        let alike = copy.reverse == model.last.reverse;
        let mode = match model
            .recent
            .iter()
            .position(|&recent| recent == copy.distance)
        {
            _ if alike && shift == 0 => RESUMED,
            Some(place) if !copy.reverse => RECENT + place,
            _ if alike && shift <= shifts.min(resumed / 8) => SHIFTED,
            _ if copy.reverse => REVERSE,
            _ => FORWARD,
        };
        numbers.symbol(simd, &mut model.mode[model.context], mode);
        model.context = mode.min(RECENT);
        numbers.number(simd, &mut model.gap[model.context], &GAPS, copy.gap);
        numbers.number(simd, &mut model.len[model.context], &LENGTHS, copy.len);
        let source = &mut model.source[model.context];
        match mode {
            SHIFTED => {
                let nearer = usize::from((copy.distance as u64) < resumed);
                numbers.number(simd, source, &SHIFTS, (shift as usize - 1) * 2 + nearer);
            }
            FORWARD | REVERSE => numbers.number(simd, source, &DISTANCES, copy.distance),
            _ => {}
        }
        model.remember(mode, *copy);
    }
    let mut out = Vec::new();
    varint::put(&mut out, copies.len() as u64);
    varint::put_counted(&mut out, &numbers.coder.finish(numbers.words));
    out.extend(numbers.bits.finish(numbers.extras));
    out
}

pub(super) struct CopyReader<'a> {
    left: usize,
    numbers: NumberReader<'a>,
    model: CopyModel,
}

struct NumberReader<'a> {
    coder: RangeDecoder<'a>,
    bits: BitReader<'a>,
}

impl NumberReader<'_> {
    #[inline(always)]
    fn symbol<S: Simd>(&mut self, simd: S, cdf: &mut AdaptiveCdf) -> usize {
        let symbol = cdf.take(simd, &mut self.coder);
        cdf.update(simd, symbol, &RATE);
        symbol
    }

    #[inline(always)]
    fn number<S: Simd>(&mut self, simd: S, cdf: &mut AdaptiveCdf, buckets: &Buckets) -> usize {
        let symbol = self.symbol(simd, cdf);
        buckets.first[symbol] as usize + self.bits.take(buckets.bits[symbol].into()) as usize
    }
}

impl<'a> CopyReader<'a> {
    pub(super) fn new(mut aside: &'a [u8]) -> Result<Self, Fault> {
        let left = framing::take_number(&mut aside)?;
        let coder = RangeDecoder::new(framing::take_counted(&mut aside)?);
        let numbers = NumberReader {
            coder,
            bits: BitReader::new(aside),
        };
        Ok(Self {
            left,
            numbers,
            model: CopyModel::new(),
        })
    }

    #[inline(always)]
    pub(super) fn read<S: Simd>(&mut self, simd: S) -> Option<Result<LzCopy, Fault>> {
        self.left = self.left.checked_sub(1)?;
        let Self { numbers, model, .. } = self;
        let mode = numbers.symbol(simd, &mut model.mode[model.context]);
        model.context = mode.min(RECENT);
        let gap = numbers.number(simd, &mut model.gap[model.context], &GAPS);
        let len = numbers.number(simd, &mut model.len[model.context], &LENGTHS);
        let (source, resumed) = (&mut model.source[model.context], model.last.resumed(gap));
        let (distance, reverse) = match mode {
            RESUMED => (resumed, model.last.reverse),
            SHIFTED => {
                let code = numbers.number(simd, source, &SHIFTS) as u64;
                let shifted = match code % 2 {
                    0 => resumed + (code / 2 + 1),
                    _ => resumed.saturating_sub(code / 2 + 1),
                };
                (shifted, model.last.reverse)
            }
            FORWARD | REVERSE => (
                numbers.number(simd, source, &DISTANCES) as u64,
                mode == REVERSE,
            ),
            _ => (model.recent[mode - RECENT] as u64, false),
        };
        let Ok(distance @ 1..) = usize::try_from(distance) else {
            return Some(Err(Fault::Invalid("repeats: a copy has no source")));
        };
        let copy = LzCopy {
            gap,
            len,
            distance,
            reverse,
        };
        model.remember(mode, copy);
        Some(Ok(copy))
    }
}
