//! The forward transform. What [`sorter`] does not take is sorted in linear time (SA-IS), by Ilya
//! Grebnov's libsais. Both give the same bytes.

use rayon::prelude::*;

use super::layout::PartLayout;
use super::sorter;
use crate::codec::fault::Fault;
use crate::codec::memory::Spares;
use crate::codec::output::StageOutput;
use crate::codec::parameters::StepParameters;

/// A part gets up to this many indices: enough to keep two cores' cache misses overlapping.
const MAX_STRIDES: usize = 128;
/// Shorter strides would spend more than 0.1% of a small block on indices. A block of many parts is
/// at a fast level, where a few more are worth their bytes.
const MIN_STRIDE: usize = 1 << 15;
/// A shorter part doesn't pay for the tables of [`sorter`]. A fuzzer's inputs are small.
const MIN_OWN: usize = if cfg!(fuzzing) { 200 } else { 32 << 10 };

/// Transforms `data`, which is not empty, in place and in about `parts` parts.
pub(in crate::codec) fn encode(mut data: Vec<u8>, parts: usize) -> Result<StageOutput, Fault> {
    let parts = parts.clamp(1, 256);
    let least = if parts > 2 {
        MIN_STRIDE / 4
    } else {
        MIN_STRIDE
    };
    let stride = data.len().div_ceil(parts * MAX_STRIDES).max(least);
    let aside = vec![(parts - 1) as u8, stride.next_power_of_two().ilog2() as u8];
    let layout = PartLayout::parse(&aside, data.len())?;
    let mut indices = vec![0; layout.index_count(data.len())];
    let spares = Spares::default();
    data.par_chunks_mut(layout.part_len)
        .zip(indices.par_chunks_mut(layout.indices_per_part()))
        .with_max_len(1)
        .try_for_each(|(part, indices)| {
            spares.lend(work_len(layout.part_len), |work| {
                sort(part, layout.stride, indices, work)
            })
        })?;
    Ok(StageOutput {
        stream: data,
        aside,
        parameters: StepParameters {
            numbers: indices,
            bytes: Vec::new(),
        },
    })
}

/// Spare room lets libsais keep its bucket tables in the array and take its faster paths.
fn work_len(len: usize) -> usize {
    len + len / 16 + 1024
}

fn sort(
    part: &mut [u8],
    stride: usize,
    indices: &mut [u32],
    work: &mut Vec<u32>,
) -> Result<(), Fault> {
    if (MIN_OWN..=sorter::MAX_LEN).contains(&part.len()) {
        work.resize(part.len(), 0);
        if sorter::transform(part, work, stride, indices) {
            return Ok(());
        }
    }
    sort_in_linear_time(part, stride, indices, work)
}

#[allow(unsafe_code)]
pub(super) fn sort_in_linear_time(
    part: &mut [u8],
    stride: usize,
    indices: &mut [u32],
    work: &mut Vec<u32>,
) -> Result<(), Fault> {
    let spare = work_len(part.len()) - part.len();
    assert!(work.capacity() >= part.len() + spare);
    assert!(indices.len() == part.len().div_ceil(stride) && part.len() < 1 << 30);
    let text = part.as_mut_ptr();
    // SAFETY: libsais allows the output to be the input. It needs `len + spare` words of scratch,
    // initialised or not, and writes one index a stride, for which the assertions show room.
    // All lengths fit an `i32`.
    let status = unsafe {
        libsais_sys::libsais::libsais_bwt_aux(
            text,
            text,
            work.as_mut_ptr().cast(),
            part.len() as i32,
            spare as i32,
            std::ptr::null_mut(),
            stride as i32,
            indices.as_mut_ptr().cast(),
        )
    };
    match status {
        0 => Ok(()),
        _ => Err(Fault::OutOfMemory(4 * part.len())),
    }
}
