//! Finds machine code by what the filter would gain: calls whose targets repeat once they are
//! absolute. Object files, whose calls are still blank, and tables of numbers both fail that test.

use crate::codec::filter::region::{Filter, Region};
use crate::codec::filter::{arm64, x86};
use crate::simd::{self, Kernel, Simd};

pub(super) const WINDOW: usize = 1024;
const SLOT_BITS: u32 = 11;

pub(super) fn regions(data: &[u8]) -> Vec<Region> {
    simd::run(CodeDetector(data))
}

struct CodeDetector<'a>(&'a [u8]);

/// Recent call targets, as they stand and as the filter would make them.
struct Targets {
    relative: [u32; 1 << SLOT_BITS],
    absolute: [u32; 1 << SLOT_BITS],
}

impl Targets {
    /// 1 if the filter turns this call into a repeat, -1 if it spoils one.
    #[inline(always)]
    fn gain(&mut self, relative: u32, absolute: u32) -> i32 {
        let seen = |table: &mut [u32; 1 << SLOT_BITS], target: u32| {
            let slot = target.wrapping_mul(0x9e37_79b1) >> (32 - SLOT_BITS);
            i32::from(std::mem::replace(&mut table[slot as usize], target) == target)
        };
        seen(&mut self.absolute, absolute) - seen(&mut self.relative, relative)
    }
}

impl Kernel for CodeDetector<'_> {
    type Output = Vec<Region>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<Region> {
        let data = self.0;
        let mut targets = Targets {
            relative: [0; 1 << SLOT_BITS],
            absolute: [0; 1 << SLOT_BITS],
        };
        let mut stretches = Stretches::default();
        for (n, window) in data.as_chunks::<WINDOW>().0.iter().enumerate() {
            // x86, then ARM64 at each of the four alignments that a file can have in a block.
            let mut gains = [0; 5];
            for (chunk, at) in window.as_chunks().0.iter().zip((n * WINDOW..).step_by(32)) {
                let mut calls = simd.equal(*chunk, [0xe8; 32])
                    | simd.equal(*chunk, [0x94; 32])
                    | simd.equal(*chunk, [0x97; 32]);
                while calls != 0 {
                    let at = at + calls.trailing_zeros() as usize;
                    calls &= calls - 1;
                    let start = if data[at] == 0xe8 {
                        at + 1
                    } else {
                        at.saturating_sub(3)
                    };
                    let Some(bytes) = data[start..].first_chunk() else {
                        break;
                    };
                    let word = u32::from_le_bytes(*bytes);
                    if data[at] == 0xe8 && x86::near(word) == word {
                        gains[0] += targets.gain(word, word.wrapping_add(start as u32));
                    } else if data[at] != 0xe8 && arm64::is_call(word) {
                        let target = word.wrapping_add(start as u32 / 4) & 0x03ff_ffff;
                        gains[1 + start % 4] += targets.gain(word, target);
                    }
                }
            }
            stretches.add(n, gains);
        }
        stretches.close();
        stretches
            .found
            .into_iter()
            .map(|stretch| stretch.region(data))
            .collect()
    }
}

/// Windows `first..=last`, which gain from one filter.
#[derive(Clone, Copy)]
struct Stretch {
    kind: usize,
    first: usize,
    last: usize,
    gain: i32,
}

impl Stretch {
    fn region(self, data: &[u8]) -> Region {
        let (start, end) = (self.first * WINDOW, (self.last + 1) * WINDOW);
        match self.kind.checked_sub(1) {
            None => Region {
                start,
                len: end - start,
                filter: Filter::X86,
            },
            Some(alignment) => {
                let start = start + alignment;
                let filter = Filter::Arm64(page_offset(&data[start..end]));
                Region {
                    start,
                    len: end - start,
                    filter,
                }
            }
        }
    }
}

/// Where in its page, in words, the first instruction of `code` lies: the offset at which `ADRP`s
/// for the same page most often agree.
fn page_offset(code: &[u8]) -> usize {
    // Two nearby ADRPs with pages that differ by one, followed by the same instruction, name one
    // variable from both sides of a page boundary. Each such pair votes for the words between.
    let mut votes = [0i32; 1025];
    let mut last_use = [(0usize, 0u32, 0u32); 256];
    let words = code.as_chunks::<4>().0;
    for (at, pair) in words.windows(2).enumerate().take(1 << 18) {
        let (word, next) = (u32::from_le_bytes(pair[0]), u32::from_le_bytes(pair[1]));
        if word & 0x9f00_0000 != 0x9000_0000 {
            continue;
        }
        let page = word >> 29 & 3 | word >> 3 & 0x1f_fffc;
        let slot = &mut last_use[(next.wrapping_mul(0x9e37_79b1) >> 24) as usize];
        let (before, old_page, old_next) = std::mem::replace(slot, (at, page, next));
        if old_next == next && old_page == page + 1 && at - before < 512 {
            let (from, to) = ((before + 1) % 1024, at % 1024);
            votes[from] += 1;
            votes[to + 1] -= 1;
            votes[0] += i32::from(from > to);
        }
    }
    let totals = votes[..1024].iter().scan(0, |total, change| {
        *total += change;
        Some(*total)
    });
    let boundary = totals
        .enumerate()
        .max_by_key(|&(_, total)| total)
        .map_or(0, |(at, _)| at);
    (1024 - boundary) % 1024
}

#[derive(Default)]
struct Stretches {
    open: Option<Stretch>,
    /// The gain since the open stretch's last window.
    since: i32,
    found: Vec<Stretch>,
}

impl Stretches {
    /// A stretch that gains less isn't worth its entry in the list.
    const MIN_GAIN: i32 = 12;
    /// A stretch ends when it has lost this much, or gained nothing for this many windows.
    const MAX_LOSS: i32 = 64;
    const MAX_QUIET: usize = 64;

    fn add(&mut self, window: usize, gains: [i32; 5]) {
        let best = (0..5).max_by_key(|&kind| gains[kind]).unwrap_or(0);
        if let Some(open) = &mut self.open {
            self.since += gains[open.kind];
            if self.since > 0 {
                (open.last, open.gain) = (window, open.gain + std::mem::take(&mut self.since));
                return;
            }
            let rival = best != open.kind && gains[best] > 2;
            if rival || self.since < -Self::MAX_LOSS || window - open.last > Self::MAX_QUIET {
                self.close();
            }
        }
        if self.open.is_none() && gains[best] > 0 {
            self.open = Some(Stretch {
                kind: best,
                first: window,
                last: window,
                gain: gains[best],
            });
        }
    }

    fn close(&mut self) {
        self.since = 0;
        self.found
            .extend(self.open.take().filter(|open| open.gain >= Self::MIN_GAIN));
    }
}
