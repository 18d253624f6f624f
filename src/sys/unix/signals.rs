//! Signals: an interrupted command cleans up, and a failing archive gives a message, not a crash.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::io::{self, IsTerminal};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::SeqCst};

static CLEAN_UP: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();
static ON_TERMINAL: AtomicBool = AtomicBool::new(false);
/// The pipe to write to instead of dying, if there is one.
static LISTENER: AtomicI32 = AtomicI32::new(-1);
/// The thread that writes.
static MAIN_THREAD: AtomicUsize = AtomicUsize::new(0);

/// All that are sent to end a process, and can be caught.
const STOPS: [c_int; 8] = [
    libc::SIGINT,
    libc::SIGTERM,
    libc::SIGHUP,
    libc::SIGQUIT,
    libc::SIGALRM,
    libc::SIGXCPU,
    libc::SIGUSR1,
    libc::SIGUSR2,
];

/// Whether a system call met what is a bus error to the program: a mapped page that is gone.
pub(crate) fn is_lost_mapping(error: &io::Error) -> bool {
    error.raw_os_error() == Some(libc::EFAULT)
}

/// Has `clean_up` run before a signal ends the process. It must take no lock and allocate nothing.
pub(crate) fn handle_signals(clean_up: impl Fn() + Send + Sync + 'static) {
    CLEAN_UP.get_or_init(|| Box::new(clean_up));
    ON_TERMINAL.store(io::stderr().is_terminal(), SeqCst);
    let on_stop = on_stop as extern "C" fn(c_int) as libc::sighandler_t;
    let on_bus_error = on_bus_error as extern "C" fn(c_int) as libc::sighandler_t;
    // SAFETY: both handlers call only async-signal-safe functions, and touch only atomics.
    unsafe {
        MAIN_THREAD.store(libc::pthread_self() as usize, SeqCst);
        for signal in STOPS {
            // What the caller ignores, as `nohup` does, stays ignored.
            if libc::signal(signal, libc::SIG_IGN) != libc::SIG_IGN {
                libc::signal(signal, on_stop);
            }
        }
        libc::signal(libc::SIGBUS, on_bus_error);
        // A write past the file size limit then fails like any other.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// From now on, the first such signal calls `hook`, on a thread of its own, and ends nothing.
#[cfg(all(feature = "mount", target_os = "linux"))]
pub(crate) fn on_stop_signal(hook: impl FnOnce() + Send + 'static) -> io::Result<()> {
    use std::{io::Read, os::fd::IntoRawFd};
    let (mut reader, writer) = io::pipe()?;
    std::thread::Builder::new().spawn(move || reader.read_exact(&mut [0]).map(|()| hook()))?;
    LISTENER.store(writer.into_raw_fd(), SeqCst);
    Ok(())
}

/// Dies of the same signal, so that a shell loop around the command stops too.
extern "C" fn on_stop(signal: c_int) {
    if let pipe @ 0.. = LISTENER.swap(-1, SeqCst) {
        // SAFETY: async-signal-safe. The pipe is never closed, and the byte is there.
        unsafe { libc::write(pipe, c"".as_ptr().cast(), 1) };
        return;
    }
    let main = MAIN_THREAD.load(SeqCst);
    // SAFETY: both are async-signal-safe, and the main thread lasts as long as the process.
    unsafe {
        // Otherwise that thread could write on after the clean-up.
        if libc::pthread_self() as usize != main {
            libc::pthread_kill(main as libc::pthread_t, signal);
            return;
        }
    }
    clean_up();
    // SAFETY: both are async-signal-safe. The signal is delivered when this handler returns.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// Only archives are mapped, so a bus error is a failed read or write of one.
extern "C" fn on_bus_error(_: c_int) {
    static FIRST: AtomicBool = AtomicBool::new(true);
    if !FIRST.swap(false, SeqCst) {
        loop {
            // SAFETY: async-signal-safe. The thread that faulted first ends the process.
            unsafe { libc::pause() };
        }
    }
    clean_up();
    say(
        "bsar: error: the archive was truncated while in use, or its disk failed\n  \
         hint: try again; on a failing disk, use `bsar repair` or `bsar unpack --salvage`\n",
    );
    // SAFETY: async-signal-safe.
    unsafe { libc::_exit(1) }
}

fn clean_up() {
    CLEAN_UP.get().inspect(|clean_up| clean_up());
    if ON_TERMINAL.load(SeqCst) {
        // Wipes the progress bar.
        say("\r\x1b[K");
    }
}

fn say(text: &str) {
    // SAFETY: async-signal-safe, and the pointer and length are those of `text`.
    unsafe {
        libc::write(
            libc::STDERR_FILENO,
            text.as_ptr().cast::<c_void>(),
            text.len(),
        )
    };
}
