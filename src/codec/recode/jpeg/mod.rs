//! JPEG: undoes the Huffman coding of the scans, and models the coefficients instead.
//!
//! `spec/jpeg.md` defines the bytes. All scans are read, or written, side by side, a band of rows
//! at a time, so not even a progressive image is ever held whole.

mod band;
mod best;
mod borders;
mod coder;
mod cues;
mod fast;
mod habits;
mod huffman;
mod layout;
mod logistic;
mod markers;
mod model;
mod pipeline;
#[cfg(all(any(test, fuzzing), feature = "write"))]
mod samples;
mod scan_bits;
#[cfg(feature = "write")]
mod scan_reader;
mod scan_writer;
#[cfg(all(test, feature = "write"))]
mod tests;
mod walk;
mod zigzag;

#[cfg(feature = "write")]
use super::recoded::{Measured, Recoded, Strength};
use crate::codec::fault::{Fault, require};
use crate::simd;
use band::Band;
use coder::SymbolDecoder;
use habits::ScanHabits;
use layout::JpegLayout;
use model::Modelling;
#[cfg(feature = "write")]
use scan_reader::{ReadBand, ScanReader};
use scan_writer::{ScanWriter, WriteBand};
#[cfg(feature = "write")]
use {coder::SymbolEncoder, markers::Unfit, scan_bits::Unstuffed};

/// A shorter file has too few coefficients to pay for setting up the models.
const MIN_LEN: usize = 512;
const MAX_LEN: usize = 64 << 20;
/// From this length up, learning the statistics twice costs about a thousandth.
#[cfg(feature = "write")]
const MIN_HALVED: usize = 2 << 20;
/// This bounds the work for each byte. Only a nearly blank image has more, and that sorts well.
const MAX_BLOCKS_PER_BYTE: usize = 2;

/// A decoder needs no more memory than this, beside its input and output. An encoder needs the
/// same, a copy of the scans, and four bytes for each restart marker. The widest image takes 30 MiB
/// of bands and 13 of traces, and the most scans 16 of correction bits.
pub(super) const MAX_MEMORY: usize = 64 << 20;
/// Nor does it need more than this for each byte of the file. The shortest file sets this bound,
/// with up to 2 MiB of statistics.
pub(super) const MEMORY_PER_BYTE: usize = 8 << 10;

#[cfg(all(any(test, fuzzing), feature = "write"))]
pub(super) fn samples() -> Vec<Vec<u8>> {
    let plans = (1..).zip(samples::PLANS);
    plans.map(|(seed, plan)| plan.file(seed)).collect()
}

const MISFIT: Fault = Fault::Invalid("a JPEG's coefficients don't fit its scans");

fn within_limits(layout: &JpegLayout, len: usize) -> bool {
    (MIN_LEN..=MAX_LEN).contains(&len)
        && layout.row_blocks() * layout.mcu_rows <= MAX_BLOCKS_PER_BYTE * len
}

/// Finds the end of the file that `bytes` starts with, by its markers alone.
#[cfg(feature = "write")]
pub(super) fn measure(bytes: &[u8]) -> Measured {
    match JpegLayout::parse(&bytes[..bytes.len().min(MAX_LEN)]) {
        Ok(layout) if within_limits(&layout, layout.len) => Measured::Whole(layout.len),
        Err(Unfit::Cut) if bytes.len() < MAX_LEN => Measured::Cut,
        _ => Measured::Nothing,
    }
}

/// Takes apart a file that ends with its EOI marker.
#[cfg(feature = "write")]
pub(super) fn encode(jpeg: &[u8], strength: Strength) -> Option<Recoded> {
    encode_as(jpeg, strength, jpeg.len() >= MIN_HALVED)
}

#[cfg(feature = "write")]
fn encode_as(jpeg: &[u8], strength: Strength, halves: bool) -> Option<Recoded> {
    let layout = JpegLayout::parse(jpeg).ok()?;
    if layout.len != jpeg.len() || !within_limits(&layout, jpeg.len()) {
        return None;
    }
    let modelling = Modelling {
        is_best: strength == Strength::Best,
        is_halved: halves && layout.components[0].stride >= 2,
    };
    let mut coded = vec![modelling.to_byte()];
    let mut coders: Vec<_> = (0..modelling.strip_count(&layout))
        .map(|_| SymbolEncoder::new())
        .collect();
    {
        let scans = layout.scans.iter();
        let unstuffed = scans
            .clone()
            .map(|scan| Unstuffed::new(&jpeg[scan.data.clone()]));
        let unstuffed: Vec<_> = unstuffed.collect::<Option<_>>()?;
        let mut readers: Vec<_> = (scans.zip(&unstuffed))
            .map(|(scan, data)| ScanReader::new(&layout, scan, data))
            .collect();
        let mut read = |band: &mut Band| {
            (readers.iter_mut())
                .try_for_each(|reader| simd::run(ReadBand(reader, band)).ok_or(MISFIT))
        };
        let (mut first, mut others) = modelling.steps(&layout, &mut coders).ok()?;
        pipeline::run(&layout, [&mut read, &mut first, &mut others]).ok()?;
        readers
            .iter()
            .for_each(|reader| reader.habits().put(&mut coded));
    }
    coders
        .into_iter()
        .for_each(|coder| coder.finish(&mut coded));

    let (mut plain, mut from) = (Vec::new(), 0);
    for scan in &layout.scans {
        plain.extend_from_slice(&jpeg[from..scan.data.start]);
        from = scan.data.end;
    }
    plain.extend_from_slice(&jpeg[from..]);
    Some(Recoded { plain, coded })
}

/// Rebuilds the file, which fills `out`.
pub(super) fn decode(plain: &[u8], mut coded: &[u8], out: &mut [u8]) -> Result<(), Fault> {
    const CUT: Fault = Fault::Invalid("a JPEG's coded part is cut or malformed");
    const LENGTH: Fault = Fault::Invalid("a JPEG's parts don't add up to its length");
    let layout = (JpegLayout::parse(plain).ok())
        .filter(|layout| layout.len == plain.len())
        .filter(|layout| layout.scans.iter().all(|scan| scan.data.is_empty()))
        .ok_or(Fault::Invalid("a JPEG's marker segments are malformed"))?;
    require(
        within_limits(&layout, out.len()),
        "a JPEG is outside the limits",
    )?;
    let modelling = Modelling::parse(*coded.split_off_first().ok_or(CUT)?, &layout)?;

    let (mut writers, mut rest, mut from) = (Vec::new(), out, 0);
    for scan in &layout.scans {
        let habits = ScanHabits::take(&mut coded).ok_or(CUT)?;
        let segments = &plain[from..scan.data.start];
        (rest.split_off_mut(..segments.len()).ok_or(LENGTH)?).copy_from_slice(segments);
        let data = rest.split_off_mut(..habits.len).ok_or(LENGTH)?;
        writers.push(ScanWriter::new(&layout, scan, habits, data));
        from = scan.data.end;
    }
    if rest.len() != plain.len() - from {
        return Err(LENGTH);
    }
    rest.copy_from_slice(&plain[from..]);

    let coders = (0..modelling.strip_count(&layout)).map(|_| SymbolDecoder::take(&mut coded));
    let mut coders: Vec<_> = coders.collect::<Option<_>>().ok_or(CUT)?;
    require(coded.is_empty(), "a JPEG's coded part has bytes left over")?;
    let (mut first, mut others) = modelling.steps(&layout, &mut coders)?;
    let mut write = |band: &mut Band| {
        (writers.iter_mut()).try_for_each(|writer| simd::run(WriteBand(writer, band)).ok_or(MISFIT))
    };
    pipeline::run(&layout, [&mut first, &mut others, &mut write])?;
    match writers.iter().all(|writer| writer.unwritten() == 0) {
        true => Ok(()),
        false => Err(MISFIT),
    }
}
