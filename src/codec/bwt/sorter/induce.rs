//! Induced sorting: from the order of the LMS suffixes, that of all.
//!
//! Each entry has the byte before its suffix, which says where that longer suffix goes. So the one
//! load from the text that a step takes holds up no later step.

use std::ops::Range;

use super::lms::Ends;
use super::{Entry, POSITION, POSITION_BITS};
use crate::codec::classic::histogram::histogram;
use crate::codec::memory::prefetch;

/// The rows that are read at a time.
const BATCH: usize = 4096;
/// The text is fetched for the entry this many on.
const AHEAD: usize = 64;

/// `entries` starts with the sorted LMS suffixes, and is filled with all suffixes in order.
///
/// The LMS suffixes are themselves induced anew, and only their true order comes out as it went in.
/// Says whether it did, which checks the sort before.
#[inline(always)]
pub(super) fn all(text: &[u8], entries: &mut [Entry], lms_ends: &Ends) -> bool {
    let (mut heads, mut tails, mut total) = ([0; 256], [0; 256], 0);
    for (byte, count) in histogram(text).into_iter().enumerate() {
        heads[byte] = total;
        total += count as usize;
        tails[byte] = total;
    }
    // Each byte's LMS suffixes wait at the end of its bucket.
    let (starts, mut waiting, mut sums) = (heads, [0; 256], [0; 256]);
    for byte in (0..256).rev() {
        let from = if byte == 0 {
            0
        } else {
            lms_ends[byte * 256 - 1] as usize
        };
        let to = lms_ends[byte * 256 + 255] as usize;
        waiting[byte] = tails[byte] - (to - from);
        sums[byte] = lms_checksum(&entries[from..to], byte);
        entries.copy_within(from..to, waiting[byte]);
    }

    let last = usize::from(text[text.len() - 1]);
    entries[heads[last]] = entry_at(text, text.len() as u32 - 1);
    heads[last] += 1;
    let mut inducer = Inducer {
        text,
        entries,
        due: [0; BATCH + AHEAD],
    };
    // An entry is due if the longer suffix has the type that the pass is for. 0 never is.
    let first_of = |byte: usize| (byte as u64) << POSITION_BITS;
    for byte in 0..256 {
        let (mut row, due) = (starts[byte], first_of(byte).max(1)..first_of(256));
        // The bucket grows while it is read.
        while row < heads[byte] {
            let rows = row..heads[byte];
            row = rows.end;
            inducer.pass::<true>(rows, &due, &mut heads);
        }
        inducer.pass::<true>(waiting[byte]..tails[byte], &due, &mut heads);
    }
    let ends = tails;
    for byte in (0..256).rev() {
        let mut row = ends[byte];
        while row > tails[byte] {
            let rows = tails[byte]..row;
            row = rows.start;
            inducer.pass::<false>(rows, &(1..first_of(byte + 1)), &mut tails);
        }
        if sums[byte] != lms_checksum(&inducer.entries[heads[byte]..ends[byte]], byte) {
            return false;
        }
        inducer.pass::<false>(starts[byte]..heads[byte], &(1..first_of(byte)), &mut tails);
    }
    true
}

/// Of suffixes of type S that start with `byte`, sums the LMS ones, each times its place among them.
#[inline(always)]
fn lms_checksum(entries: &[Entry], byte: usize) -> u64 {
    let (mut sum, mut count) = (0u64, 0);
    for &entry in entries {
        let is_lms = (entry >> POSITION_BITS) as usize > byte;
        count += u64::from(is_lms);
        sum =
            sum.wrapping_add(count * u64::from(std::hint::select_unpredictable(is_lms, entry, 0)));
    }
    sum
}

#[inline(always)]
fn entry_at(text: &[u8], position: u32) -> Entry {
    let before = text.get((position as usize).wrapping_sub(1));
    before.map_or(0, |&byte| Entry::from(byte) << POSITION_BITS | position)
}

struct Inducer<'a> {
    text: &'a [u8],
    entries: &'a mut [Entry],
    due: [Entry; BATCH + AHEAD],
}

impl Inducer<'_> {
    /// For each entry of `rows` that is `due`, puts the suffix that is one byte longer into its bucket.
    /// Rows are read, and buckets filled, `UP` or down.
    #[inline(always)]
    fn pass<const UP: bool>(
        &mut self,
        mut rows: Range<usize>,
        due: &Range<u64>,
        places: &mut [usize; 256],
    ) {
        let (text, entries) = (self.text, &mut *self.entries);
        let (first, span) = (
            due.start as Entry,
            due.end.saturating_sub(due.start) as Entry,
        );
        while !rows.is_empty() {
            // No predictor knows which entries are due, so they are picked out first.
            let (mut count, len) = (0, rows.len().min(BATCH));
            let mut pick = |&entry: &Entry| {
                self.due[count % BATCH] = entry;
                count += usize::from(entry.wrapping_sub(first) < span);
            };
            if UP {
                rows.start += len;
                entries[rows.start - len..rows.start]
                    .iter()
                    .for_each(&mut pick);
            } else {
                rows.end -= len;
                entries[rows.end..rows.end + len]
                    .iter()
                    .rev()
                    .for_each(&mut pick);
            }
            for (&entry, later) in self.due[..count].iter().zip(&self.due[AHEAD..]) {
                prefetch(text, ((later & POSITION) as usize).wrapping_sub(2));
                let place = &mut places[(entry >> POSITION_BITS) as usize];
                let row = if UP { *place } else { *place - 1 };
                *place = if UP { row + 1 } else { row };
                entries[row] = entry_at(text, (entry & POSITION) - 1);
            }
        }
    }
}
