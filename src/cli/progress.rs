//! The progress bar, and the pace that a summary reports.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use super::{console, size};

/// Work that ends sooner than this never shows a bar.
const PATIENCE: Duration = Duration::from_millis(300);
const REDRAW: Duration = Duration::from_millis(125);

/// Counts bytes of work, and shows them on a terminal until it is dropped.
pub struct Progress {
    bar: ProgressBar,
    started: Instant,
}

impl Progress {
    /// `verb` labels the bar. Without a total there is a rate but no time left.
    pub fn new(verb: &'static str, total: Option<u64>) -> Self {
        let progress = Self::hidden();
        if console::is_watched() {
            let bar = &progress.bar;
            bar.set_prefix(verb);
            bar.set_style(style("{prefix} {done}  {rate}  {elapsed}"));
            if let Some(total) = total {
                progress.set_total(total);
            }
            console::show_bar(Some(bar.clone()));
            let bar = bar.downgrade();
            // A bar that cannot be drawn is no reason to stop the work.
            let _ = std::thread::Builder::new().spawn(move || {
                std::thread::sleep(PATIENCE);
                if let Some(bar) = bar.upgrade().filter(|bar| !bar.is_finished()) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(REDRAW);
                }
            });
        }
        progress
    }

    /// Counts without ever showing, for work whose own output goes to the terminal.
    pub fn hidden() -> Self {
        Self {
            bar: ProgressBar::hidden(),
            started: Instant::now(),
        }
    }

    pub fn set_total(&self, total: u64) {
        set_total(&self.bar, total);
    }

    /// A function for the library to call with the bytes done and, if it knows, their total.
    pub fn hook(&self) -> impl Fn(u64, Option<u64>) + Send + Sync + 'static {
        let bar = self.bar.clone();
        move |done, total| {
            total.inspect(|&total| set_total(&bar, total));
            bar.set_position(done);
        }
    }

    pub fn advance(&self, bytes: u64) {
        self.bar.inc(bytes);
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

fn set_total(bar: &ProgressBar, total: u64) {
    if bar.length().is_none() {
        bar.set_style(style(
            "{prefix} [{wide_bar}] {percent:>3}%  {done:>10}  {rate:>12}  {left:>12}",
        ));
    }
    bar.set_length(total);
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
