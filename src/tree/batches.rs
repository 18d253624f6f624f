//! Work on many small files, done in batches on the rayon pool and handed back in order.
//!
//! A batch is only ever a short cut. It reports nothing, and leaves whatever is out of the ordinary
//! to the calling thread, so the outcome is the same on any number of threads.

use std::collections::VecDeque;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::pipeline::lock;
use crate::sys::{self, Dir};

/// A batch of so many files ends with its directory. Threads in one directory wait for its lock.
const ENOUGH_FILES: usize = 128;
const MAX_FILES: usize = 1024;
const MAX_BYTES: usize = 1 << 20;
/// Each stays open until its batch is dropped.
const MAX_DIRECTORIES: usize = 8;
/// Enough that no thread runs dry while the oldest batch is awaited.
const QUEUED_PER_THREAD: usize = 3;
const MAX_QUEUED: usize = 64;
const MEMORY_SHARE: usize = 8;
/// A process that may open fewer files than this needs them all for the calling thread.
const MIN_OPEN_FILES: u64 = 128;

/// Some files, each with the directory that it is in.
pub(super) struct Batch<T> {
    pub files: Vec<(Dir, T)>,
    /// Their content, end to end.
    pub data: Vec<u8>,
    bytes: usize,
    directories: usize,
}

impl<T> Default for Batch<T> {
    fn default() -> Self {
        Self {
            files: Vec::new(),
            data: Vec::new(),
            bytes: 0,
            directories: 0,
        }
    }
}

type Work<T> = dyn Fn(&mut Batch<T>) + Send + Sync;

/// Whoever runs it holds its lock meanwhile.
struct Job<T> {
    batch: Batch<T>,
    /// `None` until it has run, or is given up.
    ended: Option<thread::Result<()>>,
}

impl<T> Job<T> {
    fn run_once(&mut self, work: &Work<T>) {
        let run = AssertUnwindSafe(|| work(&mut self.batch));
        self.ended.get_or_insert_with(|| panic::catch_unwind(run));
    }
}

pub(super) struct Batches<T> {
    work: Arc<Work<T>>,
    queued: VecDeque<Arc<Mutex<Job<T>>>>,
    queued_bytes: usize,
    /// With 0, all is done on the calling thread.
    max_queued: usize,
    /// The batch that is being filled.
    open: Batch<T>,
    /// An empty one that has its memory.
    spare: Batch<T>,
    max_open_files: u64,
}

impl<T: Send + 'static> Batches<T> {
    /// The batches keep to a share of the job's `memory` cap.
    pub(super) fn new(memory: usize, work: impl Fn(&mut Batch<T>) + Send + Sync + 'static) -> Self {
        let max_open_files = sys::max_open_files();
        let max_queued = match rayon::current_num_threads() {
            1 => 0,
            threads => (threads * QUEUED_PER_THREAD).min(MAX_QUEUED),
        };
        let max_queued = max_queued.min(memory / MEMORY_SHARE / (2 * MAX_BYTES));
        Self {
            work: Arc::new(work),
            queued: VecDeque::new(),
            queued_bytes: 0,
            // So many handles fit below those that `may_hold` refuses.
            max_queued: max_queued.min((max_open_files / 8 / MAX_DIRECTORIES as u64) as usize),
            open: Batch::default(),
            spare: Batch::default(),
            max_open_files,
        }
    }

    /// Whether the process may open enough files for any to wait.
    pub(super) fn has_handles(&self) -> bool {
        self.max_open_files >= MIN_OPEN_FILES
    }

    /// Whether `dir` may stay open for a file that waits. All jobs of the process together keep to a
    /// quarter of what it may open.
    pub(super) fn may_hold(&self, dir: &Dir) -> bool {
        self.has_handles() && dir.open_before() < self.max_open_files / 4
    }

    /// Adds a file in `dir` that takes about `bytes` of memory. `make` may add to the batch's data.
    pub(super) fn push<E>(
        &mut self,
        dir: &Dir,
        bytes: usize,
        make: impl FnOnce(&mut Vec<u8>) -> Result<T, E>,
    ) -> Result<(), E> {
        let open = &self.open;
        let has_moved = open.files.last().is_some_and(|last| !last.0.is(dir));
        if has_moved && (open.files.len() >= ENOUGH_FILES || open.directories == MAX_DIRECTORIES) {
            self.submit();
        }
        let open = &mut self.open;
        let start = open.data.len();
        let file = make(&mut open.data).inspect_err(|_| open.data.truncate(start))?;
        open.directories += usize::from(has_moved || open.files.is_empty());
        open.bytes = open.bytes.saturating_add(bytes);
        open.files.push((dir.clone(), file));
        if open.files.len() == MAX_FILES || open.bytes >= MAX_BYTES {
            self.submit();
        }
        Ok(())
    }

    fn close(&mut self) -> Batch<T> {
        mem::replace(&mut self.open, mem::take(&mut self.spare))
    }

    /// Takes back a batch that is done with, since fresh memory is dear.
    pub(super) fn reuse(
        &mut self,
        Batch {
            mut files,
            mut data,
            ..
        }: Batch<T>,
    ) {
        files.clear();
        data.clear();
        (self.spare.files, self.spare.data) = (files, data);
    }

    fn submit(&mut self) {
        let (batch, ended) = (self.close(), None);
        self.queued_bytes += batch.bytes;
        let job = Arc::new(Mutex::new(Job { batch, ended }));
        if self.max_queued > 0 {
            let (job, work) = (Arc::downgrade(&job), Arc::clone(&self.work));
            rayon::spawn(move || {
                if let Some(job) = job.upgrade()
                    && let Ok(mut job) = job.try_lock()
                {
                    job.run_once(&*work);
                }
            });
        }
        self.queued.push_back(job);
    }

    /// Whether a batch has to be taken before more is added.
    pub(super) fn is_full(&self) -> bool {
        // The last file of a batch may take it far past its size.
        self.queued.len() > self.max_queued || self.queued_bytes > self.max_queued * 2 * MAX_BYTES
    }

    /// The oldest batch, done. If no other thread has begun it, this one does it, so a pool that is
    /// busy with blocks holds nothing up.
    pub(super) fn pop(&mut self) -> Option<Batch<T>> {
        let Some(job) = self.queued.pop_front() else {
            let mut batch = (!self.open.files.is_empty()).then(|| self.close())?;
            (self.work)(&mut batch);
            return Some(batch);
        };
        let mut job = lock(&job);
        job.run_once(&*self.work);
        if let Some(Err(panic)) = job.ended.replace(Ok(())) {
            panic::resume_unwind(panic);
        }
        self.queued_bytes -= job.batch.bytes;
        Some(mem::take(&mut job.batch))
    }
}

impl<T> Batches<T> {
    /// Gives up the batches that have not begun, and waits for those that have.
    pub(super) fn cancel(&mut self) {
        (self.open, self.queued_bytes) = (Batch::default(), 0);
        for job in self.queued.drain(..).rev() {
            let mut job = lock(&job);
            (job.batch, job.ended) = (Batch::default(), Some(Ok(())));
        }
    }
}

impl<T> Drop for Batches<T> {
    fn drop(&mut self) {
        self.cancel();
    }
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use super::*;

    #[test]
    fn each_file_is_done_once_and_comes_back_in_order() {
        let dirs = [(); 3].map(|()| Dir::open(".".as_ref()).unwrap());
        for threads in [1, 2, 7] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
            let done = pool.build().unwrap().install(|| {
                let mut batches = Batches::<(usize, u32)>::new(usize::MAX, |batch| {
                    batch.files.iter_mut().for_each(|(_, file)| file.1 += 1);
                });
                let mut done = Vec::new();
                for number in 0..20_000 {
                    let dir = &dirs[number * number / 50_000 % 3];
                    let Ok(()) = batches.push(dir, number, |_| Ok::<_, Infallible>((number, 0)));
                    while batches.is_full() {
                        done.extend(batches.pop().unwrap().files);
                    }
                }
                done.extend(std::iter::from_fn(|| batches.pop()).flat_map(|it| it.files));
                done
            });
            let expected = (0..20_000).map(|number| (number, 1));
            assert!(done.into_iter().map(|it| it.1).eq(expected));
        }
    }

    #[test]
    fn many_threads_keep_to_the_memory_cap() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(16);
        pool.build().unwrap().install(|| {
            let (dir, mut batches) = (
                Dir::open(".".as_ref()).unwrap(),
                Batches::new(16 << 20, |_| {}),
            );
            let Ok(()) = batches.push(&dir, 3 << 20, |_| Ok::<_, Infallible>(()));
            assert!(batches.is_full());
        });
    }
}
