//! The two output streams: data goes to standard output, and messages to standard error.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use indicatif::ProgressBar;

use super::escape;
use crate::sys;

static QUIET: AtomicBool = AtomicBool::new(false);
/// The bar that is on the screen, which must make way for each message.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

pub fn set_quiet(quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
}

static IS_STDIN_TAKEN: AtomicBool = AtomicBool::new(false);

/// Standard input, for keys or a list. Nothing else can be read from it afterwards.
pub fn take_stdin() -> io::Result<File> {
    let stdin = stdin();
    IS_STDIN_TAKEN.store(true, Ordering::Relaxed);
    stdin
}

pub fn stdin() -> io::Result<File> {
    match IS_STDIN_TAKEN.load(Ordering::Relaxed) {
        true => Err(io::Error::other(
            "a key or a list has been read from it already",
        )),
        false => sys::stdin(),
    }
}

/// Whether someone is watching standard error and wants to see progress.
pub fn is_watched() -> bool {
    !QUIET.load(Ordering::Relaxed) && io::stderr().is_terminal()
}

/// Puts `bar` in the place of the one on the screen, which is wiped.
pub fn show_bar(bar: Option<ProgressBar>) {
    if let Some(old) = std::mem::replace(&mut *current_bar(), bar) {
        old.finish_and_clear();
    }
}

/// A summary, or a name under `-v`. `-q` silences it.
pub fn note(message: impl Display) {
    if !QUIET.load(Ordering::Relaxed) {
        print("", message, None);
    }
}

/// Something that the user should know, though the command did its job.
pub fn warn(message: impl Display) {
    warn_with_hint(message, None);
}

pub fn warn_with_hint(message: impl Display, hint: Option<&str>) {
    print(
        &format!("bsar: {} ", paint("warning:", YELLOW)),
        message,
        hint,
    );
}

pub fn error(message: impl Display, hint: Option<&str>) {
    print(&format!("bsar: {} ", paint("error:", RED)), message, hint);
}

/// Advice that goes with earlier messages.
pub fn hint(hint: &str) {
    write(&hint_line(hint));
}

const RED: &str = "1;31";
const YELLOW: &str = "1;33";
const CYAN: &str = "36";

/// See <https://no-color.org>.
fn paint(label: &str, colour: &str) -> String {
    static IS_WANTED: LazyLock<bool> = LazyLock::new(|| {
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        io::stderr().is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
    });
    match *IS_WANTED {
        true => format!("\x1b[{colour}m{label}\x1b[0m"),
        false => label.into(),
    }
}

fn hint_line(hint: &str) -> String {
    format!("  {} {}\n", paint("hint:", CYAN), escape::line(hint))
}

fn print(prefix: &str, message: impl Display, hint: Option<&str>) {
    let hint = hint.map(hint_line).unwrap_or_default();
    write(&format!(
        "{prefix}{}\n{hint}",
        escape::line(&message.to_string())
    ));
}

fn write(text: &str) {
    let text = super::url::without_secrets(text);
    // With standard error gone there is nobody to tell, and the exit status still counts.
    let _ = make_way(|| io::stderr().write_all(text.as_bytes()));
}

/// Takes the bar off the screen while `write` runs.
pub fn make_way<T>(write: impl FnOnce() -> T) -> T {
    match &*current_bar() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

fn current_bar() -> MutexGuard<'static, Option<ProgressBar>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Standard output, buffered. Flush it, and map its errors with `Failure::stdout`.
pub fn stdout() -> BufWriter<Stdout> {
    BufWriter::with_capacity(64 << 10, Stdout(None))
}

/// Standard output without the standard library's line buffer, which splits each write in two.
pub struct Stdout(Option<File>);

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.0 {
            Some(file) => file.write(bytes),
            unopened => unopened.insert(sys::stdout()?).write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
