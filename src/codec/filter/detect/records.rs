//! Finds tables of fixed-size records: first by how alike bytes one record apart are, and then by
//! compressing a sample both ways.

use rayon::prelude::*;

use crate::codec::filter::columns;
use crate::codec::filter::direction::Direction;
use crate::codec::filter::region::{Filter, Region};
use crate::codec::{bwt, ranks};
use crate::simd::{self, Kernel, Simd};

const WINDOW: usize = 1024;
/// The bytes of a window that are compared with earlier ones.
const PROBE: usize = 192;
/// Width 1 is the yardstick: a table's bytes are more like those above than those beside them.
const WIDTHS: [usize; 15] = [
    1,
    2,
    3,
    4,
    6,
    8,
    10,
    12,
    16,
    20,
    24,
    32,
    40,
    48,
    columns::MAX_WIDTH,
];
/// A table goes on across this many windows that don't look like it.
const MAX_GAP: usize = 3;
/// Smaller tables gain less than their trial costs.
const MIN_TABLE: usize = 6 * WINDOW;

pub(super) fn regions(data: &[u8]) -> Vec<Region> {
    let mut tables = simd::run(RecordDetector(data));
    tables.retain(|table| table.len >= MIN_TABLE);
    let pays = |table: &Region| pays(&data[table.start..table.end()], table);
    tables.into_par_iter().filter(pays).collect()
}

struct RecordDetector<'a>(&'a [u8]);

impl Kernel for RecordDetector<'_> {
    type Output = Vec<Region>;

    #[inline(always)]
    fn run<S: Simd>(self, _simd: S) -> Vec<Region> {
        // Each is a place in `WIDTHS`, a first window and a last one.
        let mut tables: Vec<(usize, usize, usize)> = Vec::new();
        for (n, window) in self.0.as_chunks::<WINDOW>().0.iter().enumerate() {
            let probe = &window[WINDOW - PROBE..];
            if probe
                .iter()
                .fold(true, |text, &byte| text & (byte >= b'\t'))
            {
                continue;
            }
            let mut costs = [0; WIDTHS.len()];
            for (cost, width) in costs.iter_mut().zip(WIDTHS) {
                *cost = unlikeness(probe, &window[WINDOW - PROBE - width..][..PROBE]);
            }
            let least = costs.iter().copied().min().unwrap_or(0);
            let suits = |choice: usize, slack: u32| {
                costs[choice] * 8 <= least * slack + 64 && costs[choice] * 10 < costs[0] * 8
            };
            match tables.last_mut() {
                Some((choice, _, last)) if n - *last <= MAX_GAP + 1 && suits(*choice, 12) => {
                    *last = n
                }
                Some((_, first, last)) if n - *last <= MAX_GAP && *last > *first + 1 => {}
                _ => tables.extend((1..WIDTHS.len()).find(|&i| suits(i, 9)).map(|i| (i, n, n))),
            }
        }
        let region = |(choice, first, last): (usize, usize, usize)| {
            let (width, len) = (WIDTHS[choice], (last + 1 - first) * WINDOW);
            Region {
                start: first * WINDOW,
                len: len - len % width,
                filter: Filter::Columns(width),
            }
        };
        tables.into_iter().map(region).collect()
    }
}

/// The sum of the bytes' differences, each counted up to 16.
#[inline(always)]
fn unlikeness(a: &[u8], b: &[u8]) -> u32 {
    let steps = a
        .iter()
        .zip(b)
        .map(|(a, b)| a.wrapping_sub(*b).min(b.wrapping_sub(*a)).min(16));
    steps.fold(0u16, |sum, step| sum + u16::from(step)).into()
}

/// Whether a sample from the table's middle comes out smaller with the filter.
fn pays(bytes: &[u8], table: &Region) -> bool {
    let Filter::Columns(width) = table.filter else {
        return false;
    };
    let len = (bytes.len() / 8).clamp(2 * WINDOW, 48 * WINDOW) / width * width;
    let plain = bytes[(bytes.len() - len) / 2..][..len].to_vec();
    let mut turned = plain.clone();
    columns::convert(&mut turned, width, Direction::Apply);
    let size = |sample| bwt::encode(sample, 1).map(|sorted| ranks::encode(&sorted.stream).len());
    matches!((size(turned), size(plain)), (Ok(turned), Ok(plain)) if turned < plain)
}
