//! `runs`: the QLFC of `ranks`, with a static Huffman code for each context.
//!
//! A run's two symbols make one byte, its *token*, and each context has a stream of its own tokens.
//! So the coding is table lookups, and nothing adapts.

use super::expand::Expander;
use super::means::{self, Means};
use crate::codec::classic::huffman;
use crate::codec::description::Description;
#[cfg(feature = "write")]
use crate::codec::description::{Encode, twice_the_block};
use crate::codec::fault::Fault;
use crate::codec::framing;
use crate::codec::parameters::ParameterShape;
use crate::codec::segments;
#[cfg(feature = "write")]
use crate::codec::varint;
use crate::simd::{self, Kernel, Simd};

pub(in crate::codec) const STAGE: Description = Description {
    id: 13,
    name: "runs",
    parameters: ParameterShape::None,
    #[cfg(feature = "write")]
    encode: Encode::Copying(|input, tuning| Ok(segments::encode(input, tuning, encode))),
    #[cfg(feature = "write")]
    encode_memory: twice_the_block,
    decode: |encoded| segments::decode(encoded, decode),
    // At most one token for each byte.
    decode_memory: |load| load.len,
    decode_work: 1,
};

/// A context is the sum of two means, 0 to 510, in steps of 64. Each costs a stored tree, so they
/// are coarse.
const LEVEL_SHIFT: usize = 6;
const RANK_LEVELS: usize = 512 >> LEVEL_SHIFT;
/// Long runs are few, so the upper half of the scale shares the last level.
const LENGTH_LEVELS: usize = 4;
const CONTEXTS: usize = RANK_LEVELS * LENGTH_LEVELS;

/// Chooses each run's context, from the means of its byte's runs and of all runs.
struct ContextModel {
    own: [Means; 256],
}

impl ContextModel {
    #[inline(always)]
    fn context(&self, all: Means, byte: u8) -> usize {
        let sum = (self.own[usize::from(byte)] + all) as usize;
        let (rank, length) = ((sum & 0xffff) >> LEVEL_SHIFT, sum >> (16 + LEVEL_SHIFT));
        rank % RANK_LEVELS * LENGTH_LEVELS + length.min(LENGTH_LEVELS - 1)
    }

    #[inline(always)]
    fn update(&mut self, all: &mut Means, byte: u8, token: u8) -> (usize, usize) {
        let own = &mut self.own[usize::from(byte)];
        let (rank, length) = (usize::from(token >> 4), usize::from(token & 15));
        (*own, *all) = means::moved(*own, *all, rank, length);
        (rank, length)
    }
}

/// Codes one segment, which is not empty. Short of memory it gives `input` back, which a segment's
/// framing takes for the bytes themselves.
#[cfg(feature = "write")]
pub(in crate::codec) fn encode(input: &[u8]) -> Vec<u8> {
    simd::run(RunsEncoder(input)).unwrap_or_else(|_| input.to_vec())
}

#[cfg(feature = "write")]
struct RunsEncoder<'a>(&'a [u8]);

#[cfg(feature = "write")]
impl Kernel for RunsEncoder<'_> {
    type Output = Result<Vec<u8>, Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let (mut model, mut all) = (ContextModel { own: [0; 256] }, 0);
        let mut streams: [Vec<u8>; CONTEXTS] = Default::default();
        let (order, extras) = super::scan::scan(
            simd,
            self.0,
            #[inline(always)]
            |runs| {
                for run in runs {
                    let token = run.symbols[0] << 4 | run.symbols[1];
                    streams[model.context(all, run.byte)].push(token);
                    model.update(&mut all, run.byte, token);
                }
            },
        );
        let mut out = Vec::new();
        varint::put_counted(&mut out, &order);
        for tokens in streams {
            varint::put(&mut out, tokens.len() as u64);
            if !tokens.is_empty() {
                let coded = huffman::encode(&tokens)?;
                varint::put_counted(&mut out, &coded.parameters.bytes);
                varint::put_counted(&mut out, &coded.stream);
            }
        }
        out.extend(extras);
        Ok(out)
    }
}

/// Fills `out` from one coded segment.
pub(in crate::codec) fn decode(code: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    simd::run(RunsDecoder(code, out))
}

struct RunsDecoder<'a>(&'a [u8], &'a mut [u8]);

impl Kernel for RunsDecoder<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        const MISCOUNTED: Fault = Fault::Invalid("runs: the piles don't match the runs");
        let Self(mut code, out) = self;
        let order = framing::take_counted(&mut code)?;
        let mut streams: [Vec<u8>; CONTEXTS] = Default::default();
        let mut room = out.len();
        for tokens in &mut streams {
            let count = framing::take_number(&mut code)?;
            room = room.checked_sub(count).ok_or(MISCOUNTED)?;
            if count > 0 {
                let tree = framing::take_counted(&mut code)?;
                *tokens = huffman::decode(tree, framing::take_counted(&mut code)?, count)?;
            }
        }
        let mut streams = streams.each_ref().map(|tokens| tokens.iter());
        let (mut model, mut all) = (ContextModel { own: [0; 256] }, 0);
        let (mut expander, mut back) = Expander::new(order, code, out)?;
        while !expander.is_done() {
            let byte = expander.byte;
            let token = streams[model.context(all, byte)].next().ok_or(MISCOUNTED)?;
            expander.run(simd, &mut back, model.update(&mut all, byte, *token))?;
        }
        streams
            .iter()
            .all(|tokens| tokens.len() == 0)
            .then_some(())
            .ok_or(MISCOUNTED)
    }
}
