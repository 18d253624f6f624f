//! Serves many readers at once from a bounded set of decoded blocks, without making any thread wait.
//!
//! When they want more blocks than fit, a plain cache would evict each block after one read of it, and
//! decode it again for the next. So a block stays while it is in use, and the other readers queue: what
//! disk schedulers call anticipation.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::chunk::Chunk;
use super::frame::Ahead;
use super::shared::SharedArchive;
use crate::format::batch::Extent;
use crate::pipeline::lock;
use crate::{Entry, Error, Result};

/// A block that has had no read for this long is no longer in use.
const IDLE: Duration = Duration::from_millis(150);
/// A block gives way to one that is only likely to be wanted after this long.
const LONG_IDLE: Duration = Duration::from_secs(1);
/// It keeps others waiting for no longer than this.
const MAX_TURN: Duration = Duration::from_secs(10);
/// More would hardly be used again: the system caches what has been read.
const MAX_BYTES: usize = 1 << 30;
/// Small blocks count as this much, which bounds the bookkeeping.
const LEAST_WEIGHT: usize = 256 << 10;

/// Where the content of a file is.
pub(crate) struct FileMap {
    /// Each with its offset in the file.
    extents: Vec<(u64, Extent)>,
    entry: Entry,
}

impl FileMap {
    pub(crate) fn of(entry: Entry) -> Self {
        let mut offset = 0;
        let place = |extent: Extent| {
            let start = offset;
            offset += len_of(&extent);
            (start, extent)
        };
        let extents = entry.extents().map(place).collect();
        Self { extents, entry }
    }
}

fn len_of(extent: &Extent) -> u64 {
    match extent {
        Extent::Data(range) => range.end - range.start,
        Extent::Hole(len) => *len,
    }
}

type Reply = Box<dyn FnOnce(Result<&[u8]>) + Send>;

struct Request {
    /// For each piece that it lacks: the block, the part of that, and the place in `bytes`.
    missing: Vec<(usize, Range<usize>, usize)>,
    bytes: Vec<u8>,
    failure: Option<Error>,
    reply: Reply,
}

struct Held {
    bytes: Chunk,
    since: Instant,
    used: Instant,
    served: usize,
}

enum Slot {
    Decoding,
    Held(Held),
    Lost(Error),
}

#[derive(Default)]
struct State {
    slots: HashMap<usize, Slot>,
    weight: usize,
    waiting: VecDeque<Request>,
    /// A block that is likely to be wanted soon.
    likely: Option<usize>,
    is_closed: bool,
}

struct Core {
    archive: Arc<SharedArchive>,
    state: Mutex<State>,
    changed: Condvar,
    max_weight: usize,
}

pub(crate) struct ReadService(Arc<Core>);

impl ReadService {
    pub(super) fn new(archive: Arc<SharedArchive>) -> std::io::Result<Self> {
        let core = Arc::new(Core {
            max_weight: (archive.options.memory_cap() / 2).min(MAX_BYTES),
            archive,
            state: Mutex::default(),
            changed: Condvar::new(),
        });
        let scheduler = Arc::clone(&core);
        std::thread::Builder::new().spawn(move || scheduler.schedule())?;
        Ok(Self(core))
    }

    /// Calls `reply`, now or on another thread, with `len` bytes at `offset`, or as many as there are.
    pub(crate) fn read(
        &self,
        file: &FileMap,
        offset: u64,
        len: usize,
        reply: impl FnOnce(Result<&[u8]>) + Send + 'static,
    ) {
        let wanted = offset
            ..offset
                .saturating_add(len as u64)
                .min(file.entry.size())
                .max(offset);
        let mut request = match self.pieces(file, &wanted) {
            Ok(missing) => Request {
                missing,
                bytes: vec![0; (wanted.end - wanted.start) as usize],
                failure: None,
                reply: Box::new(reply),
            },
            Err(error) => return reply(Err(error)),
        };
        let mut state = lock(&self.0.state);
        let was_likely = state.likely;
        let is_served = state.serve(&mut request);
        if !is_served || state.likely != was_likely {
            self.0.changed.notify_one();
        }
        match is_served {
            true => {
                drop(state);
                request.answer();
            }
            false => state.waiting.push_back(request),
        }
    }

    fn pieces(
        &self,
        file: &FileMap,
        wanted: &Range<u64>,
    ) -> Result<Vec<(usize, Range<usize>, usize)>> {
        let chain = &self.0.archive.view.chain;
        if let Some(position) = file
            .entry
            .is_broken()
            .then(|| chain.data.first_lost(&file.entry))
            .flatten()
        {
            return Err(chain.lost_at(position));
        }
        let first = file
            .extents
            .partition_point(|(start, it)| start + len_of(it) <= wanted.start);
        let mut pieces = Vec::new();
        for (start, extent) in file.extents[first..]
            .iter()
            .take_while(|it| it.0 < wanted.end)
        {
            let Extent::Data(data) = extent else { continue };
            let from = wanted.start.max(*start);
            let run = data.start + (from - start)..data.end.min(data.start + (wanted.end - start));
            if let Some(position) = chain.data.first_gap(&run) {
                return Err(chain.lost_at(position));
            }
            for block in chain.data.blocks_of(&run) {
                let place = &chain.data.places[block];
                let [begin, end] = [run.start.max(place.position), run.end.min(place.end())];
                let at = (from - wanted.start + (begin - run.start)) as usize;
                pieces.push((
                    block,
                    (begin - place.position) as usize..(end - place.position) as usize,
                    at,
                ));
            }
        }
        Ok(pieces)
    }
}

impl Drop for ReadService {
    fn drop(&mut self) {
        lock(&self.0.state).is_closed = true;
        self.0.changed.notify_one();
    }
}

impl Request {
    fn answer(self) {
        (self.reply)(self.failure.map_or(Ok(&self.bytes), Err));
    }
}

impl State {
    /// Gives a request what there is for it, and says whether it can be answered.
    fn serve(&mut self, request: &mut Request) -> bool {
        request
            .missing
            .retain(|(block, part, at)| match self.slots.get_mut(block) {
                Some(Slot::Held(held)) => {
                    request.bytes[*at..][..part.len()].copy_from_slice(&held.bytes[part.clone()]);
                    // Whoever reads that much of a block will go on to the next.
                    let enough = held.bytes.len() / 8;
                    if held.served <= enough
                        && held.served + part.len() > enough
                        && part.len() < held.bytes.len()
                    {
                        self.likely = Some(block + 1);
                    }
                    (held.used, held.served) =
                        (Instant::now(), held.served.saturating_add(part.len()));
                    false
                }
                Some(Slot::Lost(error)) => {
                    request.failure = Some(error.again());
                    false
                }
                Some(Slot::Decoding) | None => true,
            });
        request.missing.is_empty() || request.failure.is_some()
    }
}

impl Core {
    fn weight(&self, block: usize) -> usize {
        (self.archive.view.chain.data.places[block].raw_len as usize).max(LEAST_WEIGHT)
    }

    /// Starts the decoding of each block that is wanted, as soon as there is room for it.
    fn schedule(self: Arc<Self>) {
        let mut decoder = Ahead::new(self.archive.options.memory_cap() / 2);
        let mut state = lock(&self.state);
        while !state.is_closed {
            while decoder.pipeline.pop_unless(|_| true).is_some() {}
            let blocks = self.archive.view.chain.data.places.len();
            let State {
                slots,
                likely,
                waiting,
                ..
            } = &mut *state;
            likely.take_if(|it| *it >= blocks || slots.contains_key(it));
            let mut wanted = waiting
                .iter()
                .flat_map(|it| &it.missing)
                .map(|it| (it.0, IDLE));
            let next = wanted
                .find(|it| !slots.contains_key(&it.0))
                .or(likely.map(|it| (it, LONG_IDLE)));
            state = match next {
                Some((block, idle)) if self.make_room(&mut state, self.weight(block), idle) => {
                    state.slots.insert(block, Slot::Decoding);
                    state.weight += self.weight(block);
                    drop(state);
                    let core = Arc::clone(&self);
                    match self.archive.view.chain.read(block) {
                        Ok(frame) => decoder.decode(frame, move |raw| core.deliver(block, raw)),
                        Err(error) => core.deliver(block, Err(error)),
                    }
                    lock(&self.state)
                }
                Some((_, IDLE)) => self.wait(state, IDLE / 8),
                _ => {
                    state.likely = None;
                    self.wait(state, Duration::MAX)
                }
            };
        }
    }

    fn wait<'a>(&self, state: MutexGuard<'a, State>, time: Duration) -> MutexGuard<'a, State> {
        (self.changed.wait_timeout(state, time))
            .unwrap_or_else(PoisonError::into_inner)
            .0
    }

    /// Evicts blocks that have been `idle` for so long, or have had their turn. One block always fits.
    fn make_room(&self, state: &mut State, weight: usize, idle: Duration) -> bool {
        while state.weight > 0 && state.weight + weight > self.max_weight {
            let is_spent = |it: &Held| {
                it.used.elapsed() >= idle
                    || it.served >= it.bytes.len()
                    || (idle == IDLE && it.since.elapsed() >= MAX_TURN)
            };
            let spent = state.slots.iter().filter_map(|(&block, slot)| match slot {
                Slot::Held(held) if is_spent(held) => Some((held.used, block)),
                _ => None,
            });
            let Some((_, block)) = spent.min() else {
                return false;
            };
            state.slots.remove(&block);
            state.weight -= self.weight(block);
        }
        true
    }

    fn deliver(&self, block: usize, decoded: Result<Chunk>) {
        let mut state = lock(&self.state);
        // An outage may end, and memory come free. Damage stays.
        let is_passing = matches!(decoded, Err(Error::Io(_) | Error::Limit { .. }));
        let slot = match decoded {
            Ok(bytes) => Slot::Held(Held {
                bytes,
                since: Instant::now(),
                used: Instant::now(),
                served: 0,
            }),
            Err(error) => {
                state.weight -= self.weight(block);
                Slot::Lost(error)
            }
        };
        state.slots.insert(block, slot);
        let mut served = Vec::new();
        for mut request in std::mem::take(&mut state.waiting) {
            match state.serve(&mut request) {
                true => served.push(request),
                false => state.waiting.push_back(request),
            }
        }
        if is_passing {
            state.slots.remove(&block);
        }
        drop(state);
        self.changed.notify_one();
        served.into_iter().for_each(Request::answer);
    }
}
