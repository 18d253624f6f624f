//! Signals: an interrupted command cleans up, and a failing archive gives a message, not a crash.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::SeqCst};

/// The file to remove if the process is stopped: null, or a C string that is never freed.
static DOOMED: AtomicPtr<c_char> = AtomicPtr::new(ptr::null_mut());
static ON_TERMINAL: AtomicBool = AtomicBool::new(false);

/// Has a temporary file removed if a signal ends the process while this lives.
pub struct Doomed(());

impl Doomed {
    pub fn new(path: &Path) -> io::Result<Self> {
        // Leaked, because a handler on another thread may read it at any time.
        DOOMED.store(
            CString::new(path.as_os_str().as_bytes())?.into_raw(),
            SeqCst,
        );
        Ok(Self(()))
    }
}

impl Drop for Doomed {
    fn drop(&mut self) {
        DOOMED.store(ptr::null_mut(), SeqCst);
    }
}

pub fn handle_signals() {
    ON_TERMINAL.store(io::stderr().is_terminal(), SeqCst);
    let on_stop = on_stop as extern "C" fn(c_int) as libc::sighandler_t;
    let on_bus_error = on_bus_error as extern "C" fn(c_int) as libc::sighandler_t;
    // SAFETY: both handlers call only async-signal-safe functions, and touch only atomics.
    unsafe {
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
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

/// Dies of the same signal, so that a shell loop around the command stops too.
extern "C" fn on_stop(signal: c_int) {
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
    let doomed = DOOMED.load(SeqCst);
    if !doomed.is_null() {
        // SAFETY: async-signal-safe, and `DOOMED` points to a C string that is never freed.
        unsafe { libc::unlink(doomed) };
    }
    crate::tree::remove_partial();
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
