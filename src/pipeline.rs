//! Runs jobs on the current rayon pool, a bounded number at a time, and returns results in order.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;

/// A job that takes less memory than this is not worth slowing down to save some.
const LARGE_JOB: usize = 32 << 20;

/// Locks a mutex whose data stays consistent even if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether this thread is a rayon worker, which must not wait for work that is only queued.
pub(crate) fn in_pool() -> bool {
    rayon::current_thread_index().is_some()
}

/// Runs `job` on one stand-in thread while this one sleeps.
///
/// A rayon worker that waits for its own subtasks takes up other tasks meanwhile, and one of those
/// may wait for `job` in turn. A stand-in has no other tasks, and needs no free worker either.
pub(crate) fn isolated<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> T {
    let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(1).build() else {
        return job();
    };
    let (sender, receiver) = mpsc::channel();
    pool.spawn(move || drop(sender.send(panic::catch_unwind(AssertUnwindSafe(job)))));
    let result = receiver.recv().expect("the stand-in always answers");
    result.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Whether a tree has so many and so small files that one thread codes its blocks about as fast as
/// the others open its files. A [`Pipeline`] without memory then does, and leaves room for the names.
pub(crate) fn is_mostly_file_work(files: u64, bytes: u64, block_size: usize) -> bool {
    const MANY_FILES: u64 = 500_000;
    /// Opening a file takes about as long as coding a few hundred bytes.
    const TINY_FILE: u64 = 512;
    /// Larger blocks belong to the levels that code slowly.
    const QUICK_BLOCK: usize = 32 << 20;
    files >= MANY_FILES
        && bytes / files <= TINY_FILE
        && block_size <= QUICK_BLOCK
        && rayon::current_num_threads() <= 2
}

/// What a job takes.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    /// The bytes it stands for until its result is taken.
    pub(crate) bytes: usize,
    /// Its peak memory while it runs.
    pub(crate) memory: usize,
}

/// How much a pipeline holds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Load {
    /// Jobs whose results have not been taken.
    pub(crate) jobs: usize,
    /// [`Cost::bytes`] over those jobs.
    pub(crate) bytes: usize,
    /// [`Cost::bytes`] over the jobs that have not started.
    pub(crate) waiting_bytes: usize,
    /// The size of the results that are ready.
    pub(crate) ready_bytes: usize,
}

struct Job<T> {
    ticket: usize,
    cost: Cost,
    /// Returns the result and its size.
    run: Box<dyn FnOnce() -> (T, usize) + Send>,
}

struct ResultSlot<T> {
    bytes: usize,
    result: Option<thread::Result<(T, usize)>>,
}

struct PipelineState<T> {
    slots: VecDeque<ResultSlot<T>>,
    /// The ticket of the first slot.
    first: usize,
    waiting: VecDeque<Job<T>>,
    running: usize,
    running_memory: usize,
    /// Tasks handed to rayon that have yet to look for a job.
    summoned: usize,
    load: Load,
}

struct PipelineCore<T> {
    state: Mutex<PipelineState<T>>,
    changed: Condvar,
    threads: usize,
    memory: usize,
}

/// At most one job a thread runs at a time, within the memory given; one always may. With no
/// memory at all, a large job also keeps to one thread, since each of its parts would take more.
pub(crate) struct Pipeline<T>(Arc<PipelineCore<T>>);

impl<T: Send + 'static> PipelineCore<T> {
    fn may_start(&self, state: &PipelineState<T>) -> bool {
        state.waiting.front().is_some_and(|job| {
            let fits = state.running_memory.saturating_add(job.cost.memory) <= self.memory;
            state.running == 0 || (state.running < self.threads && fits)
        })
    }

    fn summon(self: &Arc<Self>, state: &mut PipelineState<T>) {
        let wanted = state.waiting.len().min(self.threads - state.running);
        if state.summoned < wanted && self.may_start(state) {
            state.summoned += 1;
            let shared = Arc::clone(self);
            rayon::spawn(move || {
                let mut state = lock(&shared.state);
                state.summoned -= 1;
                if shared.may_start(&state) {
                    shared.run_next(state);
                }
            });
        }
    }

    fn run_next(self: &Arc<Self>, mut state: MutexGuard<'_, PipelineState<T>>) {
        let Some(job) = state.waiting.pop_front() else {
            return;
        };
        state.running += 1;
        state.running_memory += job.cost.memory;
        state.load.waiting_bytes -= job.cost.bytes;
        self.summon(&mut state);
        drop(state);
        self.changed.notify_one();

        let result = panic::catch_unwind(AssertUnwindSafe(|| {
            match self.memory == 0 && job.cost.memory >= LARGE_JOB {
                true => isolated(job.run),
                false => (job.run)(),
            }
        }));

        let mut state = lock(&self.state);
        state.running -= 1;
        state.running_memory -= job.cost.memory;
        state.load.ready_bytes += result.as_ref().map_or(0, |(_, size)| *size);
        let slot = job.ticket.wrapping_sub(state.first);
        state.slots[slot].result = Some(result);
        self.summon(&mut state);
        drop(state);
        self.changed.notify_one();
    }
}

impl<T: Send + 'static> Pipeline<T> {
    pub(crate) fn new(memory: usize) -> Self {
        let state = PipelineState {
            slots: VecDeque::new(),
            first: 0,
            waiting: VecDeque::new(),
            running: 0,
            running_memory: 0,
            summoned: 0,
            load: Load::default(),
        };
        Self(Arc::new(PipelineCore {
            state: Mutex::new(state),
            changed: Condvar::new(),
            threads: match memory {
                0 => 1,
                _ => rayon::current_num_threads(),
            },
            memory,
        }))
    }

    pub(crate) fn threads(&self) -> usize {
        self.0.threads
    }

    pub(crate) fn load(&self) -> Load {
        lock(&self.0.state).load
    }

    /// Queues a job, which returns its result and that result's size.
    pub(crate) fn push(&mut self, cost: Cost, run: impl FnOnce() -> (T, usize) + Send + 'static) {
        let mut state = lock(&self.0.state);
        let (ticket, run) = (state.first.wrapping_add(state.slots.len()), Box::new(run));
        let (bytes, result) = (cost.bytes, None);
        state.slots.push_back(ResultSlot { bytes, result });
        state.waiting.push_back(Job { ticket, cost, run });
        state.load.jobs += 1;
        state.load.bytes += bytes;
        state.load.waiting_bytes += bytes;
        self.0.summon(&mut state);
    }

    /// Waits for the next result. `None` if there is no job.
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.pop_unless(|_| false)
    }

    /// Waits for the next result, but gives up as soon as the load is `light`.
    pub(crate) fn pop_unless(&mut self, light: impl Fn(&Load) -> bool) -> Option<T> {
        self.take(light, in_pool())
    }

    /// The same for short jobs that spawn none. Any caller runs them itself rather than wait for a
    /// pool that may be busy with long ones.
    #[cfg(feature = "encrypt")]
    pub(crate) fn pop_short(&mut self, light: impl Fn(&Load) -> bool) -> Option<T> {
        self.take(light, true)
    }

    fn take(&mut self, light: impl Fn(&Load) -> bool, helps: bool) -> Option<T> {
        let shared = &self.0;
        let mut state = lock(&shared.state);
        while state.slots.front()?.result.is_none() {
            if light(&state.load) {
                return None;
            }
            if helps && shared.may_start(&state) {
                shared.run_next(state);
                state = lock(&shared.state);
            } else {
                let woken = shared.changed.wait(state);
                state = woken.unwrap_or_else(PoisonError::into_inner);
            }
        }
        let slot = state.slots.pop_front()?;
        state.first = state.first.wrapping_add(1);
        state.load.jobs -= 1;
        state.load.bytes -= slot.bytes;
        let (result, size) = slot.result?.unwrap_or_else(|it| panic::resume_unwind(it));
        state.load.ready_bytes -= size;
        Some(result)
    }
}

impl<T> Drop for Pipeline<T> {
    fn drop(&mut self) {
        lock(&self.0.state).waiting.clear();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    /// Runs 200 jobs of 10 bytes from inside a pool, and returns the most that ran at once.
    fn most_at_once(threads: usize, memory: usize) -> usize {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let counts = Arc::new([AtomicUsize::new(0), AtomicUsize::new(0)]);
        pool.build().unwrap().install(|| {
            let mut pipeline = Pipeline::new(memory);
            for index in 0..200 {
                let (counts, bytes, memory) = (Arc::clone(&counts), 1, 10);
                pipeline.push(Cost { bytes, memory }, move || {
                    counts[1].fetch_max(counts[0].fetch_add(1, SeqCst) + 1, SeqCst);
                    rayon::join(thread::yield_now, thread::yield_now);
                    counts[0].fetch_sub(1, SeqCst);
                    (index, 0)
                });
            }
            assert!(std::iter::from_fn(|| pipeline.pop()).eq(0..200));
        });
        counts[1].load(SeqCst)
    }

    #[test]
    fn keeps_order_within_threads_and_memory() {
        assert_eq!(most_at_once(1, usize::MAX), 1);
        assert_eq!(most_at_once(8, 0), 1);
        assert!(most_at_once(8, 25) <= 2);
        assert!(most_at_once(3, usize::MAX) <= 3);
    }
}
