//! Turns a reader's reads into few requests, and fetches ahead of one that goes in order.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::client::{CONNECTIONS, Client};
use crate::ReadAt;
use crate::pipeline::lock;

/// A small read brings this much from both sides of it: about what arrives in one round trip.
const MARGIN: u64 = 64 << 10;
/// The end of the file is fetched at once, as the entries are there: 1/64 of it, within these bounds.
const TAIL: Range<u64> = 256 << 10..4 << 20;
/// What is fetched ahead comes in pieces within these bounds. They grow as the reader goes on.
const PIECE: Range<u64> = 1 << 20..8 << 20;
/// One file seldom lies in more blocks than this, so only then is a reader taken to go on.
const MISSES_IN_ORDER: u32 = 3;
/// After a failure, reads fail at once for this long, so that each does not wait for all its tries.
const COOLING: Duration = Duration::from_secs(3);

pub(super) struct RangeCache(Arc<Shared>);

struct Shared {
    client: Client,
    state: Mutex<State>,
    arrived: Condvar,
    is_read_whole: bool,
    max_bytes: u64,
}

#[derive(Default)]
struct State {
    /// By their starts. They do not overlap.
    segments: BTreeMap<u64, Segment>,
    clock: u64,
    announced: Range<u64>,
    /// What the reader has read in order, and how many requests it has waited for in that.
    run: (Range<u64>, u32),
    failure: Option<(Instant, String)>,
}

struct Segment {
    end: u64,
    /// `None` while it is fetched.
    bytes: Option<Arc<Vec<u8>>>,
    used: u64,
}

impl State {
    fn covering(&mut self, offset: u64) -> Option<(&u64, &mut Segment)> {
        self.segments
            .range_mut(..=offset)
            .next_back()
            .filter(|it| it.1.end > offset)
    }

    /// Claims the part of `wanted` around `offset` that no segment has.
    fn claim(&mut self, offset: u64, wanted: Range<u64>) -> Range<u64> {
        let before = self
            .segments
            .range(..offset)
            .next_back()
            .map_or(0, |it| it.1.end);
        let after = self
            .segments
            .range(offset..)
            .next()
            .map_or(u64::MAX, |it| *it.0);
        let range = wanted.start.max(before)..wanted.end.min(after);
        let (end, bytes, used) = (range.end, None, self.clock);
        self.segments
            .insert(range.start, Segment { end, bytes, used });
        range
    }

    /// Drops what was used longest ago, but never the last two that were.
    fn shrink(&mut self, max_bytes: u64) {
        let held = self.segments.iter().filter(|it| it.1.bytes.is_some());
        let mut held = Vec::from_iter(held.map(|(&start, it)| (it.used, start, it.end - start)));
        held.sort_unstable();
        let (mut bytes, run) = (0, &self.run.0);
        for (rank, (_, start, len)) in held.into_iter().rev().enumerate() {
            bytes += len;
            let is_awaited = (run.end..run.end + max_bytes).contains(&start);
            if bytes > max_bytes && rank >= 2 && !is_awaited {
                self.segments.remove(&start);
            }
        }
    }
}

impl RangeCache {
    pub(super) fn new(client: Client, head: Vec<u8>, is_read_whole: bool, memory: usize) -> Self {
        let (end, bytes) = (head.len() as u64, Some(Arc::new(head)));
        let mut state = State::default();
        state.segments.insert(
            0,
            Segment {
                end,
                bytes,
                used: 0,
            },
        );
        Self(Arc::new(Shared {
            client,
            state: Mutex::new(state),
            arrived: Condvar::new(),
            is_read_whole,
            max_bytes: (memory as u64).clamp(2 * TAIL.end, 8 * PIECE.end),
        }))
    }

    /// What to ask for, if `read` is not there.
    fn widened(&self, read: &Range<u64>, announced: &Range<u64>) -> Range<u64> {
        let size = self.0.client.size();
        let tail = size.saturating_sub((size / 64).clamp(TAIL.start, TAIL.end));
        let mut range = read.start.saturating_sub(MARGIN)..read.end.max(read.start + MARGIN);
        if announced.contains(&read.start) {
            range = range.start.min(announced.start)..range.end.max(announced.end);
        }
        match read.start >= tail {
            true => range.start.min(tail)..size,
            false => range.start..range.end.min(size),
        }
    }

    fn fetch_ahead(&self, state: &mut State) {
        let (run, misses) = state.run.clone();
        let is_going_on =
            misses >= MISSES_IN_ORDER || (self.0.is_read_whole && run.end - run.start > MARGIN);
        let connections = CONNECTIONS as u64;
        let piece = ((run.end - run.start) / 2)
            .clamp(PIECE.start, PIECE.end)
            .min(self.0.max_bytes / 2 / connections);
        let (mut next, size) = (run.end, self.0.client.size());
        while is_going_on
            && state.failure.is_none()
            && next < size.min(run.end + piece * connections)
        {
            if let Some((_, segment)) = state.covering(next) {
                next = segment.end;
                continue;
            }
            let (range, shared) = (
                state.claim(next, next..size.min(next + piece)),
                Arc::clone(&self.0),
            );
            next = range.end;
            let start = range.start;
            if std::thread::Builder::new()
                .spawn(move || drop(shared.fetch(range)))
                .is_err()
            {
                state.segments.remove(&start);
                return;
            }
        }
    }
}

impl Shared {
    /// Fills the segment that was claimed for `range`, or withdraws it.
    fn fetch(&self, range: Range<u64>) -> MutexGuard<'_, State> {
        let fetched = self.client.fetch(range.clone());
        let mut state = lock(&self.state);
        state.shrink(self.max_bytes.saturating_sub(range.end - range.start));
        match fetched {
            Ok(bytes) => {
                state.clock += 1;
                let (end, bytes, used) = (range.end, Some(Arc::new(bytes)), state.clock);
                state
                    .segments
                    .insert(range.start, Segment { end, bytes, used });
            }
            Err(error) => {
                state.segments.remove(&range.start);
                state.failure = Some((Instant::now(), error.to_string()));
            }
        }
        self.arrived.notify_all();
        state
    }
}

impl ReadAt for RangeCache {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.client.size())
    }

    fn will_read(&self, range: Range<u64>) {
        let announced = &mut lock(&self.0.state).announced;
        // A step of a long read says less than is known.
        if range.start < announced.start || range.end > announced.end {
            *announced = range;
        }
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let read = offset
            ..self
                .0
                .client
                .size()
                .min(offset.saturating_add(buffer.len() as u64));
        if read.is_empty() {
            return Ok(0);
        }
        let mut state = lock(&self.0.state);
        let run = &mut state.run;
        match (run.0.start..=run.0.end + MARGIN).contains(&offset) {
            true => run.0.end = run.0.end.max(read.end),
            false => *run = (read.clone(), 0),
        }
        loop {
            state.clock += 1;
            state.failure.take_if(|it| it.0.elapsed() > COOLING);
            let now = state.clock;
            state = match state.covering(offset) {
                Some((
                    &start,
                    Segment {
                        bytes: Some(bytes),
                        used,
                        ..
                    },
                )) => {
                    let bytes = Arc::clone(bytes);
                    *used = now;
                    self.fetch_ahead(&mut state);
                    drop(state);
                    return bytes.read_at(buffer, offset - start);
                }
                Some(_) => (self.0.arrived.wait(state)).unwrap_or_else(PoisonError::into_inner),
                None => {
                    if let Some((_, why)) = &state.failure {
                        return Err(io::Error::other(why.clone()));
                    }
                    let wanted = self.widened(&read, &state.announced);
                    let range = state.claim(offset, wanted);
                    state.run.1 += 1;
                    self.fetch_ahead(&mut state);
                    drop(state);
                    self.0.fetch(range)
                }
            };
        }
    }
}
