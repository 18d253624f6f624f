//! The progress bar, and the pace that a summary reports.

mod estimate;
mod meter;

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use super::{console, size};
use crate::{WriteOptions, sys};
use estimate::Estimate;
use meter::Meter;

/// Work that ends sooner than this never shows a bar.
const PATIENCE: Duration = Duration::from_millis(300);
const REDRAW: Duration = Duration::from_millis(100);

/// Counts bytes of work, and shows them on a terminal until it is dropped.
pub struct Progress {
    meter: Arc<Meter>,
    started: Instant,
}

impl Progress {
    /// `verb` labels the bar. Without a total there is a rate but no time left.
    pub fn new(verb: &'static str, total: Option<u64>) -> Self {
        let progress = Self::hidden();
        progress.set_total(total.unwrap_or(0));
        if console::is_watched() {
            let bar = ProgressBar::hidden().with_prefix(verb);
            bar.set_style(style("{prefix} {done}  {rate}  {elapsed}"));
            console::show_bar(Some(bar.clone()));
            let meter = Arc::clone(&progress.meter);
            // A bar that cannot be drawn is no reason to stop the work.
            let _ = std::thread::Builder::new().spawn(move || draw(&bar, &meter));
        }
        progress
    }

    /// Counts without ever showing, for work whose own output goes to the terminal.
    pub fn hidden() -> Self {
        Self {
            meter: Arc::default(),
            started: Instant::now(),
        }
    }

    pub fn set_total(&self, total: u64) {
        self.meter.total.store(total, Relaxed);
    }

    /// A function for a reader to call with the bytes done and, if it knows, their total.
    pub fn hook(&self) -> impl Fn(u64, Option<u64>) + Send + Sync + 'static {
        let meter = Arc::clone(&self.meter);
        move |done, total| {
            total.inspect(|&total| meter.total.store(total, Relaxed));
            meter.reported.fetch_max(done, Relaxed);
        }
    }

    /// The same if that is half of the work, and the other is [counted](Self::counting) as it is written.
    pub fn hook_for_rewriting(&self) -> impl Fn(u64, Option<u64>) + Send + Sync + 'static {
        let hook = self.hook();
        move |done, total| hook(done / 2, total)
    }

    pub fn counting<W: Write>(&self, output: W) -> impl Write {
        Counting(output, self)
    }

    /// A function that has a writer's options tell how much is coded. [`Self::advance`] then counts what
    /// is read, which runs blocks ahead of that.
    pub fn writer_hook(&self) -> impl Fn(WriteOptions) -> WriteOptions + Send + Sync + 'static {
        let meter = Arc::clone(&self.meter);
        move |options| meter.follow(options)
    }

    pub fn advance(&self, bytes: u64) {
        self.meter.reported.fetch_add(bytes, Relaxed);
    }

    /// Wipes the bar, and returns the time and rate for `bytes`: `in 1.2 s, 80.0 MiB/s`.
    pub fn finish(&self, bytes: u64) -> String {
        console::show_bar(None);
        let elapsed = self.started.elapsed();
        let time = match elapsed.as_secs() {
            0 => format!("{:.2} s", elapsed.as_secs_f64()),
            1..60 => format!("{:.1} s", elapsed.as_secs_f64()),
            seconds => clock(seconds),
        };
        if elapsed < PATIENCE || bytes == 0 {
            return format!("in {time}");
        }
        format!("in {time}, {}", rate(bytes, elapsed))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        console::show_bar(None);
    }
}

struct Counting<'a, W>(W, &'a Progress);

impl<W: Write> Write for Counting<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (self.0.write(bytes)).inspect(|&len| self.1.advance(len as u64 / 2))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Keeps the bar up to date until it is wiped.
fn draw(bar: &ProgressBar, meter: &Meter) {
    let (mut estimate, mut is_shown) = (Estimate::default(), false);
    estimate.update(0, 0, sys::processor_time());
    while !bar.is_finished() {
        std::thread::sleep(REDRAW);
        let (total, (done, begun)) = (meter.total.load(Relaxed), meter.bounds());
        if total > 0 && bar.length().is_none() {
            bar.set_style(style(
                "{prefix} [{wide_bar}] {percent:>3}%  {done:>10}  {rate:>12}  {left:>12}",
            ));
            // What came before, such as a walk or the derivation of a key, is no part of it.
            estimate = Estimate::default();
            estimate.update(0, 0, sys::processor_time());
        }
        if !is_shown && bar.elapsed() >= PATIENCE {
            is_shown = true;
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.update(|state| {
            state.set_pos(estimate.update(done, begun, sys::processor_time()));
            if total > 0 {
                state.set_len(total);
            }
        });
    }
}

fn style(template: &str) -> ProgressStyle {
    let key = |text: fn(&ProgressState) -> String| {
        move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let _ = out.write_str(&text(state));
        }
    };
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ")
        .with_key("done", key(|state| size::human(state.pos())))
        .with_key("rate", key(|state| rate(state.pos(), state.elapsed())))
        .with_key("left", key(time_left))
}

/// Work arrives a block at a time, so the mean since the start is steadier than a recent rate.
fn time_left(state: &ProgressState) -> String {
    let (done, total) = (state.pos(), state.len().unwrap_or(0));
    if done == 0 || done >= total {
        return String::new();
    }
    let seconds = state.elapsed().as_secs_f64() * (total - done) as f64 / done as f64;
    format!("{} left", clock(seconds.ceil() as u64))
}

fn rate(bytes: u64, elapsed: Duration) -> String {
    let per_second = bytes as f64 / elapsed.as_secs_f64();
    format!("{}/s", size::human(per_second as u64))
}

fn clock(seconds: u64) -> String {
    match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}
