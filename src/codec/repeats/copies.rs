//! The list of copies, and its coded form.

use crate::codec::bits::BitReader;
#[cfg(feature = "write")]
use crate::codec::bits::BitWriter;
use crate::codec::odds::{Buckets, Odds, Pace};
use crate::codec::range::Decoder;
#[cfg(feature = "write")]
use crate::codec::range::Encoder;
use crate::codec::simd::Simd;
#[cfg(feature = "write")]
use crate::codec::simd::{self, Kernel};
use crate::codec::{Fault, varint};

/// No copy is shorter.
pub(super) const SHORTEST: usize = 8;

/// `gap` bytes of the stream, then `len` bytes copied from `distance` back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Copy {
    pub(super) gap: usize,
    pub(super) len: usize,
    pub(super) distance: usize,
    /// The source is read backwards from there, with each DNA base turned into its partner.
    pub(super) mirrored: bool,
}

impl Copy {
    /// The distance at which this copy would go on after `gap` more bytes.
    pub(super) fn resumed(&self, gap: usize) -> u64 {
        let drift = if self.mirrored {
            2 * (self.len as u64 + gap as u64)
        } else {
            0
        };
        self.distance as u64 + drift
    }
}

static GAPS: Buckets = Buckets::new(0, [0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 18, 29]);
static LENGTHS: Buckets = Buckets::new(
    SHORTEST as u32,
    [3, 3, 3, 3, 3, 4, 4, 4, 5, 6, 7, 8, 9, 11, 14, 29],
);
/// How far a distance is from the resumed one, with the sign in the low bit.
static SHIFTS: Buckets = Buckets::new(0, [1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 8, 9]);
static DISTANCES: Buckets = Buckets::new(
    1,
    [2, 6, 8, 10, 11, 12, 13, 14, 15, 17, 19, 21, 22, 23, 25, 29],
);
static PACE: Pace = Pace::new(256);

/// The symbols for how a copy's source is given.
const RESUMED: usize = 0;
const SHIFTED: usize = 1;
const FORWARD: usize = 2;
const MIRRORED: usize = 3;
/// The symbols from here up pick one of the recent forward distances, newest first.
const RECENT: usize = 4;

/// Each field's odds, by the way in which this copy's source is given (for `way`, the last one's).
struct Model {
    way: [Odds; 5],
    gap: [Odds; 5],
    len: [Odds; 5],
    source: [Odds; 5],
    context: usize,
    recent: [usize; 16 - RECENT],
    last: Copy,
}

impl Model {
    fn new() -> Self {
        let odds = [Odds::NEW; 5];
        Self {
            way: odds,
            gap: odds,
            len: odds,
            source: odds,
            context: 0,
            recent: [1; 16 - RECENT],
            last: Copy {
                distance: 1,
                ..Copy::default()
            },
        }
    }

    fn remember(&mut self, way: usize, copy: Copy) {
        if way != RESUMED && !copy.mirrored {
            let place = way.checked_sub(RECENT).unwrap_or(self.recent.len() - 1);
            self.recent.copy_within(..place, 1);
            self.recent[0] = copy.distance;
        }
        self.last = copy;
    }
}

#[cfg(feature = "write")]
pub(super) fn write(copies: &[Copy]) -> Vec<u8> {
    simd::run(Write(copies))
}

#[cfg(feature = "write")]
struct Write<'a>(&'a [Copy]);

#[cfg(feature = "write")]
impl Kernel for Write<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<u8> {
        write_with(simd, self.0)
    }
}

#[cfg(feature = "write")]
struct NumberWriter {
    coder: Encoder,
    words: Vec<u32>,
    bits: BitWriter,
    extras: Vec<u8>,
}

#[cfg(feature = "write")]
impl NumberWriter {
    #[inline(always)]
    fn symbol<S: Simd>(&mut self, simd: S, odds: &mut Odds, symbol: usize) {
        odds.ends(simd)
            .put(&mut self.coder, &mut self.words, symbol);
        odds.learn(simd, symbol, &PACE);
    }

    #[inline(always)]
    fn number<S: Simd>(&mut self, simd: S, odds: &mut Odds, buckets: &Buckets, number: usize) {
        let symbol = buckets.symbol(number as u32);
        self.symbol(simd, odds, symbol);
        let extra = number as u64 - u64::from(buckets.first[symbol]);
        self.bits
            .put(&mut self.extras, extra, buckets.bits[symbol].into());
    }
}

#[cfg(feature = "write")]
#[inline(always)]
fn write_with<S: Simd>(simd: S, copies: &[Copy]) -> Vec<u8> {
    let mut numbers = NumberWriter {
        coder: Encoder::new(),
        words: Vec::new(),
        bits: BitWriter::default(),
        extras: Vec::new(),
    };
    let mut model = Model::new();
    let shifts = u64::from(SHIFTS.first[15] + (1 << SHIFTS.bits[15])) / 2;
    for copy in copies {
        let resumed = model.last.resumed(copy.gap);
        let shift = resumed.abs_diff(copy.distance as u64);
        let alike = copy.mirrored == model.last.mirrored;
        let way = match model
            .recent
            .iter()
            .position(|&recent| recent == copy.distance)
        {
            _ if alike && shift == 0 => RESUMED,
            Some(place) if !copy.mirrored => RECENT + place,
            _ if alike && shift <= shifts.min(resumed / 8) => SHIFTED,
            _ if copy.mirrored => MIRRORED,
            _ => FORWARD,
        };
        numbers.symbol(simd, &mut model.way[model.context], way);
        model.context = way.min(RECENT);
        numbers.number(simd, &mut model.gap[model.context], &GAPS, copy.gap);
        numbers.number(simd, &mut model.len[model.context], &LENGTHS, copy.len);
        let source = &mut model.source[model.context];
        match way {
            SHIFTED => {
                let nearer = usize::from((copy.distance as u64) < resumed);
                numbers.number(simd, source, &SHIFTS, (shift as usize - 1) * 2 + nearer);
            }
            FORWARD | MIRRORED => numbers.number(simd, source, &DISTANCES, copy.distance),
            _ => {}
        }
        model.remember(way, *copy);
    }
    let mut out = Vec::new();
    varint::put(&mut out, copies.len());
    varint::put_counted(&mut out, &numbers.coder.finish(numbers.words));
    out.extend(numbers.bits.finish(numbers.extras));
    out
}

pub(super) struct CopyReader<'a> {
    left: usize,
    numbers: NumberReader<'a>,
    model: Model,
}

struct NumberReader<'a> {
    coder: Decoder<'a>,
    bits: BitReader<'a>,
}

impl NumberReader<'_> {
    #[inline(always)]
    fn symbol<S: Simd>(&mut self, simd: S, odds: &mut Odds) -> usize {
        let symbol = odds.take(simd, &mut self.coder);
        odds.learn(simd, symbol, &PACE);
        symbol
    }

    #[inline(always)]
    fn number<S: Simd>(&mut self, simd: S, odds: &mut Odds, buckets: &Buckets) -> usize {
        let symbol = self.symbol(simd, odds);
        buckets.first[symbol] as usize + self.bits.take(buckets.bits[symbol].into()) as usize
    }
}

impl<'a> CopyReader<'a> {
    pub(super) fn new(mut aside: &'a [u8]) -> Result<Self, Fault> {
        let left = varint::take(&mut aside)?;
        let coder = Decoder::new(varint::take_counted(&mut aside)?);
        let numbers = NumberReader {
            coder,
            bits: BitReader::new(aside),
        };
        Ok(Self {
            left,
            numbers,
            model: Model::new(),
        })
    }

    #[inline(always)]
    pub(super) fn read<S: Simd>(&mut self, simd: S) -> Option<Result<Copy, Fault>> {
        self.left = self.left.checked_sub(1)?;
        let Self { numbers, model, .. } = self;
        let way = numbers.symbol(simd, &mut model.way[model.context]);
        model.context = way.min(RECENT);
        let gap = numbers.number(simd, &mut model.gap[model.context], &GAPS);
        let len = numbers.number(simd, &mut model.len[model.context], &LENGTHS);
        let (source, resumed) = (&mut model.source[model.context], model.last.resumed(gap));
        let (distance, mirrored) = match way {
            RESUMED => (resumed, model.last.mirrored),
            SHIFTED => {
                let code = numbers.number(simd, source, &SHIFTS) as u64;
                let shifted = match code % 2 {
                    0 => resumed + (code / 2 + 1),
                    _ => resumed.saturating_sub(code / 2 + 1),
                };
                (shifted, model.last.mirrored)
            }
            FORWARD | MIRRORED => (
                numbers.number(simd, source, &DISTANCES) as u64,
                way == MIRRORED,
            ),
            _ => (model.recent[way - RECENT] as u64, false),
        };
        let Ok(distance @ 1..) = usize::try_from(distance) else {
            return Some(Err(Fault::Invalid("repeats: a copy has no source")));
        };
        let copy = Copy {
            gap,
            len,
            distance,
            mirrored,
        };
        model.remember(way, copy);
        Some(Ok(copy))
    }
}
