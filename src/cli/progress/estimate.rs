//! Where the work stands between two blocks.
//!
//! A block can take half a minute, and its coders report nothing meanwhile. So the bar goes by the
//! processor time spent on it, which also stands still when the work does.

/// Bytes a second of processor time, until the first block tells: about that of the slowest coders.
const FIRST_RATE: f64 = 4e6;
/// That guess weighs as much as this many seconds of experience.
const FIRST_SECONDS: f64 = 0.25;
/// An estimate that has got ahead goes on at this share of its pace, rather than stand still.
const CREEP: f64 = 0.125;

#[derive(Default)]
pub(super) struct Estimate {
    shown: f64,
    /// The last amount that was certain.
    done: u64,
    /// The processor time when there first was work, when that amount came, and at the last update.
    times: [f64; 3],
}

impl Estimate {
    /// At least `done` bytes are done, and at most `begun`, after `now` seconds of processor time.
    pub(super) fn update(&mut self, done: u64, begun: u64, now: f64) -> u64 {
        let [first, certain, last] = &mut self.times;
        let step = now - std::mem::replace(last, now);
        if begun == 0 {
            *first = now;
        }
        if done > self.done || begun <= done {
            (self.done, *certain) = (done, now);
        }
        let done = self.done as f64;
        let room = (begun as f64 - done).max(1.0);
        let rate = (done + FIRST_RATE * FIRST_SECONDS) / (*certain - *first + FIRST_SECONDS);
        let likely = done + room * ease((now - *certain) * rate / room);
        let left = ((begun as f64 - self.shown) / room).clamp(0.0, 1.0);
        self.shown = likely.max(self.shown + step * rate * CREEP * left);
        self.shown = self.shown.min(begun as f64);
        self.shown as u64
    }
}

/// Slows down more and more, and never reaches 1. Blocks differ so much that it is better to fall
/// behind and jump than to get ahead and wait.
fn ease(share: f64) -> f64 {
    share / (1.0 + share)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLOCK: u64 = 50_000_000;

    #[test]
    fn it_keeps_moving_through_blocks_of_any_pace() {
        for seconds in [[25, 25, 25], [1, 40, 1], [60, 2, 9]] {
            let (mut estimate, mut shown, mut now) = (Estimate::default(), 0, 0.0);
            for (block, seconds) in (0..).zip(seconds) {
                for _ in 0..seconds {
                    now += 1.0;
                    let (done, begun) = (block * BLOCK, (block + 1) * BLOCK);
                    let next = estimate.update(done, begun, now);
                    assert!(
                        next > shown + 10_000 && (done..begun).contains(&next),
                        "{next} at {now}"
                    );
                    shown = next;
                }
            }
        }
    }

    #[test]
    fn it_stands_still_without_work() {
        let mut estimate = Estimate::default();
        assert_eq!(estimate.update(0, 0, 30.0), 0);
        let shown = estimate.update(0, BLOCK, 31.0);
        assert!((3_000_000..4_000_000).contains(&shown));
        assert_eq!(estimate.update(0, BLOCK, 31.0), shown);
    }
}
