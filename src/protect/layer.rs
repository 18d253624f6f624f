//! Random access to the healed inner stream of a protected file.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::damage::PageDamage;
use super::detect::{self, CandidatePages, WINDOW};
use super::group::{PageGroup, WIDE_PAGE};
use super::mend::{self, mend};
use super::page::{self, PageChecker};
use super::scan::{self, SyncPoint};
use super::source::{PageSource, read_range};

/// Healed groups kept in memory: enough for a block that lies across two.
const CACHED_GROUPS: usize = 2;
/// The most pages asked for in one read of undamaged data.
const PAGES_PER_READ: usize = 2048;
/// Places tried within a group's span, and rounds of doing so, to find a group that has moved.
const LOCATE_SAMPLES: u64 = 16;
const LOCATE_ROUNDS: usize = 8;

/// The pages of a protected file. Undamaged data costs only the pages that hold it; the first bad
/// page makes its whole group be read and healed.
pub(crate) struct Layer {
    /// The last group, or the last one that is left.
    last: PageGroup,
    /// The first pages that were found.
    first: SyncPoint,
    located: Mutex<BTreeMap<u32, SyncPoint>>,
    cache: Mutex<VecDeque<(u32, Arc<Vec<u8>>)>>,
    /// The groups that `damage` accounts for, and the report so far.
    seen: Mutex<(BTreeSet<u32>, PageDamage)>,
    /// Held while healing, so that threads don't heal the same group side by side.
    healing: Mutex<()>,
}

/// Every update under these locks leaves a usable state, so a panic elsewhere does no harm.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Layer {
    /// Recognises a protected file by its first two pages. A plain one costs one small read.
    pub(crate) fn probe(source: &dyn PageSource) -> io::Result<Option<Self>> {
        Ok(Self::new(detect::probe(source)?, source.size()))
    }

    /// Looks all over a file for pages. Use it only once the file has failed to open as plain.
    pub(crate) fn search(source: &dyn PageSource) -> io::Result<Option<Self>> {
        Ok(Self::new(detect::search(source)?, source.size()))
    }

    fn new(sync_points: Vec<SyncPoint>, file_len: u64) -> Option<Self> {
        let first = *sync_points.first()?;
        let mut by_number = BTreeMap::<_, Vec<_>>::new();
        for sync_point in sync_points {
            by_number
                .entry(sync_point.group.number)
                .or_default()
                .push(sync_point);
        }
        let winners = by_number
            .into_iter()
            .filter_map(|(n, seen)| Some((n, scan::majority(seen)?)));
        let mut located: BTreeMap<_, _> = winners.collect();
        let last = located.last_key_value()?.1.group;
        located.retain(|&number, seen| number == last.number || !seen.group.last);

        let mut damage = PageDamage {
            end_lost: !last.last,
            ..PageDamage::default()
        };
        damage.note_length(
            file_len,
            last.file_end().max(if last.last { 0 } else { file_len }),
        );
        Some(Self {
            last,
            first,
            located: Mutex::new(located),
            cache: Mutex::default(),
            seen: Mutex::new((BTreeSet::new(), damage)),
            healing: Mutex::default(),
        })
    }

    pub(crate) fn first_pages(&self) -> CandidatePages {
        self.first.into()
    }

    /// The length of the inner stream, as far as any page tells of it.
    pub(crate) fn inner_len(&self) -> u64 {
        self.last.inner_start() + self.last.data_len as u64
    }

    /// The length of the file as it was written.
    pub(crate) fn file_len(&self) -> u64 {
        self.last.file_end()
    }

    /// Whether any page of the last group is left.
    pub(crate) fn has_end(&self) -> bool {
        self.last.last
    }

    /// The share that was spent on it, in percent.
    pub(crate) fn spent(&self) -> f64 {
        100.0 * (self.file_len() - self.inner_len()) as f64 / self.inner_len() as f64
    }

    /// About the share that was asked for. That is a little more, as only whole pages were bought.
    #[cfg(feature = "write")]
    pub(crate) fn percent(&self) -> f64 {
        self.spent().ceil().clamp(1.0, 100.0)
    }

    /// Whether these are the pages that a writer makes for `share`.
    #[cfg(feature = "write")]
    pub(crate) fn is_made_for(&self, share: super::Share) -> bool {
        share.ends_in(self.last)
    }

    /// One run of up to this many lost bytes is healed, wherever it lies.
    #[cfg(feature = "cli")]
    pub(crate) fn longest_run(&self) -> u64 {
        self.last.coverage().longest_run
    }

    /// The shape of a group; its checksum is not to be relied on.
    pub(super) fn geometry(&self, number: u32) -> Option<PageGroup> {
        (number <= self.last.number).then(|| self.shape(number))
    }

    fn shape(&self, number: u32) -> PageGroup {
        if number < self.last.number {
            self.last.series.regular(number)
        } else {
            self.last
        }
    }

    /// The group that holds an inner offset, and the offset within it.
    fn split(&self, inner: u64) -> (PageGroup, usize) {
        let number = (inner / self.last.series.data_len() as u64).min(self.last.number.into());
        let group = self.shape(number as u32);
        (group, (inner - group.inner_start()) as usize)
    }

    /// Where an inner byte lies in the undamaged file.
    pub(crate) fn file_offset(&self, inner: u64) -> u64 {
        if inner >= self.inner_len() {
            return self.file_len();
        }
        let (group, offset) = self.split(inner);
        let payload = group.page().payload();
        group.home(group.data_slot(offset / payload)) + (offset % payload) as u64
    }

    /// Fills `buf` from the inner stream, healing as needed. Damage is no error: bytes beyond
    /// repair are a guess, which the checksums of the inner stream must judge.
    pub(crate) fn read_at(
        &self,
        source: &dyn PageSource,
        mut inner: u64,
        mut buf: &mut [u8],
    ) -> io::Result<()> {
        if inner.saturating_add(buf.len() as u64) > self.inner_len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        while !buf.is_empty() {
            let (group, offset) = self.split(inner);
            let (part, rest) = buf.split_at_mut(buf.len().min(group.data_len - offset));
            let mut healed = self.cached(group.number);
            if healed.is_none() {
                let seen = self.locate(source, group.number)?;
                if seen.shift != 0 || !read_intact(source, &seen.group, offset, part)? {
                    healed = Some(self.heal(source, group.number)?);
                }
            }
            if let Some(data) = healed {
                part.copy_from_slice(&data[offset..][..part.len()]);
            }
            inner += part.len() as u64;
            buf = rest;
        }
        Ok(())
    }

    /// The damage that reads have met so far.
    pub(crate) fn damage_seen(&self) -> PageDamage {
        lock(&self.seen).1.report()
    }

    /// Reads every page, and reports all the damage.
    pub(crate) fn check(&self, source: &dyn PageSource) -> io::Result<PageDamage> {
        for number in 0..=self.last.number {
            if !lock(&self.seen).0.contains(&number) {
                self.heal(source, number)?;
            }
        }
        Ok(self.damage_seen())
    }

    fn cached(&self, number: u32) -> Option<Arc<Vec<u8>>> {
        let mut cache = lock(&self.cache);
        let index = cache.iter().position(|entry| entry.0 == number)?;
        let entry = cache.remove(index)?;
        cache.push_back(entry.clone());
        Some(entry.1)
    }

    fn heal(&self, source: &dyn PageSource, number: u32) -> io::Result<Arc<Vec<u8>>> {
        let _healing = lock(&self.healing);
        if let Some(data) = self.cached(number) {
            return Ok(data);
        }
        let mut cache = lock(&self.cache);
        if cache.len() == CACHED_GROUPS {
            cache.pop_front();
        }
        drop(cache);

        let hint = self.locate(source, number)?;
        let slack = mend::slack(&hint.group) as i64;
        let at = |offset: i64| hint.start().saturating_add(offset).max(0) as u64;
        // Bytes cut out of the group bring its start closer, and that is covered too.
        let end = at(hint.group.span() as i64 + slack);
        // A stream's reader sees this far while it detects, and repair must find what it found.
        let end = end.max(detect::SMALL_FILE as u64);
        let bytes = read_range(source, at(-slack)..end)?;
        let mended = mend(hint, &bytes, at(-slack));

        lock(&self.located).insert(
            number,
            SyncPoint {
                group: mended.group,
                ..hint
            },
        );
        let (counted, damage) = &mut *lock(&self.seen);
        if counted.insert(number) {
            damage.absorb(mended.damage);
        }
        let data = Arc::new(mended.data);
        lock(&self.cache).push_back((number, Arc::clone(&data)));
        Ok(data)
    }

    /// Finds a group's checksum and its place in the file. If none of its pages turn up, the
    /// result has the right shape and a likely place.
    pub(super) fn locate(&self, source: &dyn PageSource, number: u32) -> io::Result<SyncPoint> {
        let group = self.shape(number);
        let mut nearest = {
            let located = lock(&self.located);
            if let Some(&seen) = located.get(&number) {
                return Ok(seen);
            }
            let neighbours = located
                .range(..number)
                .next_back()
                .into_iter()
                .chain(located.range(number..).next());
            let nearest = neighbours.min_by_key(|(other, _)| other.abs_diff(number));
            nearest.map_or(
                SyncPoint {
                    group,
                    at: 0,
                    shift: 0,
                },
                |(_, &seen)| seen,
            )
        };
        let distance = |seen: &SyncPoint| seen.group.number.abs_diff(number);
        let step = group.span() as u64 / LOCATE_SAMPLES;
        for _ in 0..LOCATE_ROUNDS {
            let shift = nearest.shift;
            let start = group.home(0).saturating_add_signed(shift);
            let samples = (0..LOCATE_SAMPLES)
                .map(|n| start + n * step)
                .map(|at| at..at + WINDOW.min(2 * step));
            for range in std::iter::once(start..start + 2 * WIDE_PAGE as u64).chain(samples) {
                for seen in detect::scan_range(source, group.series, range)? {
                    if (PageGroup {
                        sum: 0,
                        ..seen.group
                    }) == group
                    {
                        return Ok(*lock(&self.located).entry(number).or_insert(seen));
                    }
                    if distance(&seen) <= distance(&nearest) || seen.shift != shift {
                        nearest = seen;
                    }
                }
            }
            if nearest.shift == shift {
                break;
            }
        }
        Ok(*lock(&self.located)
            .entry(number)
            .or_insert(SyncPoint { group, ..nearest }))
    }
}

/// Fills `buf` from `offset` in a group. Returns false unless every page involved is intact and at
/// home.
fn read_intact(
    source: &dyn PageSource,
    group: &PageGroup,
    mut offset: usize,
    mut buf: &mut [u8],
) -> io::Result<bool> {
    let (size, checker) = (group.page(), PageChecker::new(*group));
    let (mut stored, mut padded) = (Vec::new(), [0; WIDE_PAGE]);
    while !buf.is_empty() {
        let shard = offset / size.payload();
        let wanted = (offset + buf.len()).div_ceil(size.payload()) - shard;
        // The final data page lies apart from the others.
        let count = wanted
            .min(PAGES_PER_READ)
            .min(group.data_pages() - 1 - shard)
            .max(1);
        let first = group.data_slot(shard);
        stored.resize(
            (count - 1) * size.len() + group.stored_len(first + count - 1),
            0,
        );
        if group.home(first) + stored.len() as u64 > source.size() {
            return Ok(false);
        }
        source.read_exact_at(group.home(first), &mut stored)?;
        for (slot, mut page) in (first..).zip(stored.chunks(size.len())) {
            if page.len() < size.len() {
                page::pad(size, page, &mut padded[..size.len()]);
                page = &padded[..size.len()];
            }
            if checker.intact_slot(page) != Some(slot) {
                return Ok(false);
            }
            let payload = &page[offset % size.payload()..size.payload()];
            let (part, rest) = buf.split_at_mut(payload.len().min(buf.len()));
            part.copy_from_slice(&payload[..part.len()]);
            offset += part.len();
            buf = rest;
        }
    }
    Ok(true)
}
