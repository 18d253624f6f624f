//! Sorts each bucket of LMS suffixes: a large group by its next few bytes at a time, and a small one
//! for good, with a sorting network.
//!
//! The text is read as if zeros followed it. No two LMS suffixes are equal even so.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::LazyLock;

use super::lms::Ends;
use super::{Entry, POSITION};
use crate::codec::entropy::range::padded;
use crate::codec::memory::prefetch;
use crate::simd::{self, Simd};

/// The largest group that goes through a network.
const SMALL: usize = 16;
/// Real data takes two or three loads of text for each suffix. After this many, SA-IS is faster.
const MAX_LOADS: usize = 12;

/// A bucket takes 12 bytes for each suffix while it is sorted. So it may have only one in this many
/// of the text's suffixes, unless they are few.
const MAX_BUCKET_SHARE: usize = 16;
const SURE_BUCKET: usize = 1 << 18;
/// The text is fetched for the suffix this many places on.
const AHEAD: usize = 32;
/// Small groups wait until the sort is this many suffixes past them.
const PENDING: u32 = 2048;

/// For each size, the pairs that Batcher's merge exchange sort compares.
static NETWORKS: LazyLock<[Vec<[u8; 2]>; SMALL + 1]> =
    LazyLock::new(|| std::array::from_fn(network));

fn network(len: usize) -> Vec<[u8; 2]> {
    let (mut pairs, top) = (Vec::new(), len.next_power_of_two() / 2);
    let halves = |from: usize| std::iter::successors(Some(from), |it| Some(it / 2));
    for bit in halves(top).take_while(|&bit| bit > 0) {
        let merges = halves(top)
            .take_while(|&it| it > bit)
            .map(|it| (it - bit, bit));
        for (distance, wanted) in [(bit, 0)].into_iter().chain(merges) {
            let firsts = (0..len - distance).filter(|i| i & bit == wanted);
            pairs.extend(firsts.map(|i| [i as u8, (i + distance) as u8]));
        }
    }
    pairs
}

/// Suffixes that agree in their first `depth` bytes.
#[derive(Clone, Default)]
struct Group {
    places: Range<u32>,
    depth: u32,
}

/// `None` if it would take too long, or too much memory.
#[inline(always)]
pub(super) fn sort_buckets<S: Simd>(
    simd: S,
    text: &[u8],
    entries: &mut [Entry],
    ends: &Ends,
) -> Option<()> {
    let most = (text.len() / MAX_BUCKET_SHARE).max(SURE_BUCKET) as u32;
    let starts = [0].iter().chain(ends);
    starts
        .zip(ends)
        .all(|(start, end)| end - start <= most)
        .then_some(())?;
    let mut sorter = GroupSorter {
        text,
        loads_left: MAX_LOADS * ends[ends.len() - 1] as usize,
        groups: Default::default(),
        keys: Vec::new(),
        moved: Vec::new(),
    };
    let (mut start, mut done) = (0, 0);
    for &end in ends {
        if end - start > 1 {
            sorter.push(start..end, 2);
        }
        while let Some(group) = sorter.groups[0].pop() {
            let start = group.places.start;
            sorter.split(entries, group)?;
            // Small groups are finished while their text is still in the cache.
            if start > done + PENDING {
                sorter.finish_small(simd, entries)?;
                done = start;
            }
        }
        start = end;
    }
    sorter.finish_small(simd, entries)
}

struct GroupSorter<'a> {
    text: &'a [u8],
    loads_left: usize,
    /// The groups still to sort: the large ones first, and the others by size, so that the same
    /// network runs many times in a row and its end is predicted.
    groups: [Vec<Group>; SMALL + 1],
    keys: Vec<u64>,
    moved: Vec<Entry>,
}

impl GroupSorter<'_> {
    #[inline(always)]
    fn push(&mut self, places: Range<u32>, depth: u32) {
        let list = select_unpredictable(places.len() <= SMALL, places.len(), 0);
        self.groups[list].push(Group { places, depth });
    }

    /// Sorts a group by as many bytes as fit into a word beside a place in the group.
    #[inline(always)]
    fn split(&mut self, entries: &mut [Entry], Group { places, depth }: Group) -> Option<()> {
        let (text, len) = (self.text, places.len());
        let entries = &mut entries[places.start as usize..];
        self.loads_left = self.loads_left.checked_sub(len)?;
        let place_bytes = (len - 1).ilog2() / 8 + 1;
        let place_mask = (1 << (8 * place_bytes)) - 1;
        let start = |entry: Entry| ((entry & POSITION) + depth) as usize;
        let mut keys = std::mem::take(&mut self.keys);
        keys.resize(len, 0);
        for (place, key) in keys.iter_mut().enumerate() {
            // Past the group's end lies the group that is next.
            if let Some(&later) = entries.get(place + AHEAD) {
                prefetch(text, start(later));
                prefetch(text, start(later) + 24);
            }
            *key =
                u64::from_be_bytes(load(text, start(entries[place]))) & !place_mask | place as u64;
        }
        let entries = &mut entries[..len];
        keys.sort_unstable_by_key(|key| key | place_mask);
        self.moved.clear();
        self.moved
            .extend(keys.iter().map(|key| entries[(key & place_mask) as usize]));
        entries.copy_from_slice(&self.moved);
        // The places where a run of equal keys starts and ends, in turn.
        let (edges, mut count, mut was_equal) = (&mut self.moved[..], 0, false);
        for (place, pair) in (places.start..).zip(keys.windows(2)) {
            let is_equal = pair[0] ^ pair[1] <= place_mask;
            edges[count] = place;
            count += usize::from(is_equal != was_equal);
            was_equal = is_equal;
        }
        edges[count] = places.end - 1;
        for pair in (0..count.next_multiple_of(2)).step_by(2).rev() {
            self.push(
                self.moved[pair]..self.moved[pair + 1] + 1,
                depth + 8 - place_bytes,
            );
        }
        self.keys = keys;
        Some(())
    }

    #[inline(always)]
    fn finish_small<S: Simd>(&mut self, simd: S, entries: &mut [Entry]) -> Option<()> {
        let text = self.text;
        for (groups, network) in self.groups.iter_mut().zip(&*NETWORKS).skip(1) {
            let ahead = AHEAD / groups.first().map_or(1, |it| it.places.len());
            for (n, Group { places, depth }) in groups.iter().enumerate() {
                if let Some(later) = groups.get(n + ahead) {
                    for entry in &entries[later.places.start as usize..later.places.end as usize] {
                        let start = ((entry & POSITION) + later.depth) as usize;
                        prefetch(text, start);
                        prefetch(text, start + 31);
                    }
                }
                let group = &mut entries[places.start as usize..places.end as usize];
                for pair in network {
                    let [i, j] = pair.map(usize::from);
                    let (a, b) = (group[i], group[j]);
                    let [x, y] = [a, b].map(|entry| ((entry & POSITION) + depth) as usize);
                    let in_order = is_less(simd, text, x, y, &mut self.loads_left)?;
                    group[i] = select_unpredictable(in_order, a, b);
                    group[j] = select_unpredictable(in_order, b, a);
                }
            }
            groups.clear();
        }
        Some(())
    }
}

#[inline(always)]
fn load<const N: usize>(text: &[u8], at: usize) -> [u8; N] {
    match text.get(at..at + N).and_then(<[u8]>::first_chunk) {
        Some(&bytes) => bytes,
        None => padded(text.get(at..).unwrap_or_default()),
    }
}

#[inline(always)]
fn is_less<S: Simd>(
    simd: S,
    text: &[u8],
    mut x: usize,
    mut y: usize,
    loads_left: &mut usize,
) -> Option<bool> {
    loop {
        let (a, b) = match (text.get(x..x + 32), text.get(y..y + 32)) {
            (Some(a), Some(b)) => (simd::load(a), simd::load(b)),
            _ => return Some(is_less_at_end(text, x, y)),
        };
        let differ = !simd.equal(a, b);
        if differ != 0 {
            let at_most = simd.equal(a, simd::lanes(|i| a[i].min(b[i])));
            return Some(at_most & differ & differ.wrapping_neg() != 0);
        }
        *loads_left = loads_left.checked_sub(1)?;
        (x, y) = (x + 32, y + 32);
    }
}

/// Either place may lie past the end. The suffix that ends first is the smaller.
#[cold]
fn is_less_at_end(text: &[u8], x: usize, y: usize) -> bool {
    let rest = |at: usize| (text.get(at..).unwrap_or_default(), std::cmp::Reverse(at));
    rest(x) < rest(y)
}
