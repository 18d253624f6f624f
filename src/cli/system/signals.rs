//! Signals: an interrupted command cleans up, and a failing archive gives a message, not a crash.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::SeqCst};

/// The files to remove if the process is stopped. Each is null, or a C string that is never freed.
static DOOMED: [AtomicPtr<c_char>; 8] = [const { AtomicPtr::new(ptr::null_mut()) }; 8];
static ON_TERMINAL: AtomicBool = AtomicBool::new(false);

/// Has a temporary file removed if a signal ends the process while this lives.
pub struct Doomed(&'static AtomicPtr<c_char>);

impl Doomed {
    pub fn new(path: &Path) -> io::Result<Self> {
        // Leaked, because a handler on another thread may read it at any time.
        let path = CString::new(path.as_os_str().as_bytes())?.into_raw();
        let claim = |slot: &&AtomicPtr<_>| {
            slot.compare_exchange(ptr::null_mut(), path, SeqCst, SeqCst)
                .is_ok()
        };
        let slot = DOOMED.iter().find(claim);
        slot.map(Self)
            .ok_or_else(|| io::Error::other("too many temporary files"))
    }
}

impl Drop for Doomed {
    fn drop(&mut self) {
        self.0.store(ptr::null_mut(), SeqCst);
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
    let doomed = DOOMED.iter().map(|slot| slot.load(SeqCst));
    for path in doomed.filter(|path| !path.is_null()) {
        // SAFETY: async-signal-safe, and `DOOMED` holds C strings that are never freed.
        unsafe { libc::unlink(path) };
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
