//! What is known of the work, from the threads that do it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::WriteOptions;

/// The most that a thread of a reader is likely to have in hand: a block of the highest level.
const REACH: u64 = 128 << 20;

/// All counts are in bytes.
#[derive(Default)]
pub(super) struct Meter {
    /// 0 while it is not known.
    pub total: AtomicU64,
    /// What the job has reported. A writer has then only read it.
    pub reported: AtomicU64,
    /// How much a writer may hold before it queues a block; 0 if there is no writer.
    held: AtomicU64,
    queued: AtomicU64,
    /// What was reported when the last block was queued.
    reported_then: AtomicU64,
    coded: AtomicU64,
}

impl Meter {
    /// Has the writer with these options tell of its blocks.
    pub(super) fn follow(self: &Arc<Self>, mut options: WriteOptions) -> WriteOptions {
        self.held.store(2 * options.max_block() as u64, Relaxed);
        let (on_queue, on_code) = (Arc::clone(self), Arc::clone(self));
        options.on_queue = Some(Arc::new(move |len| {
            on_queue.queued.fetch_add(len, Relaxed);
            (on_queue.reported_then).store(on_queue.reported.load(Relaxed), Relaxed);
        }));
        options.progress(move |coded, _| on_code.coded.store(coded, Relaxed))
    }

    /// How much is done for certain, and how much may be.
    pub(super) fn bounds(&self) -> (u64, u64) {
        let Self {
            total,
            reported,
            held,
            queued,
            reported_then,
            coded,
        } = self;
        let [total, reported, held, queued, reported_then, coded] =
            [total, reported, held, queued, reported_then, coded].map(|it| it.load(Relaxed));
        if held == 0 {
            let reach = reported.saturating_add(REACH * rayon::current_num_threads() as u64);
            return (
                reported,
                if total == 0 {
                    reach
                } else {
                    reach.min(total.max(reported))
                },
            );
        }
        // Less is queued than was read if files are stored already, and more if they were compressed.
        let passed_over = reported.saturating_sub(queued + held);
        let scale = (reported_then as f64 / queued.max(1) as f64).min(1.0);
        let done = passed_over.saturating_add((coded as f64 * scale) as u64);
        (done.min(reported), reported)
    }
}
