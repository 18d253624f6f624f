//! Reading through a Python function, from any thread.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use bsar::ReadAt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// The threads that are in such a function, or on their way there.
static READING: AtomicUsize = AtomicUsize::new(0);
static IS_EXITING: AtomicBool = AtomicBool::new(false);

/// For `atexit`. Reading ahead outlives a call, and the interpreter aborts if it ends under that.
#[pyfunction]
pub fn stop_reading(py: Python<'_>) {
    IS_EXITING.store(true, SeqCst);
    let deadline = Instant::now() + Duration::from_secs(30);
    py.detach(|| {
        while READING.load(SeqCst) > 0 && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
    });
}

/// For the child of a fork, which has none of those threads.
#[pyfunction]
pub fn forget_reading() {
    READING.store(0, SeqCst);
}

pub struct Reader {
    read: Py<PyAny>,
    size: u64,
    exception: Mutex<Option<PyErr>>,
}

impl Reader {
    pub fn new(read: Py<PyAny>, size: u64) -> Self {
        Self {
            read,
            size,
            exception: Mutex::default(),
        }
    }

    /// The last that the function has raised. A tree's error keeps only the text of one.
    pub fn take_exception(&self) -> Option<PyErr> {
        self.exception
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }

    fn call(&self, py: Python<'_>, buffer: &mut [u8], offset: u64) -> PyResult<usize> {
        let bytes: PyBackedBytes = self.read.call1(py, (offset, buffer.len()))?.extract(py)?;
        Ok(io::Read::read(&mut &bytes[..], buffer)?)
    }

    fn remember(&self, exception: PyErr) {
        let mut slot = self
            .exception
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let older = slot.replace(exception);
        // Dropping an exception can run any Python code.
        drop((slot, older));
    }
}

impl ReadAt for Reader {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        READING.fetch_add(1, SeqCst);
        let read = match IS_EXITING.load(SeqCst) {
            true => None,
            false => Python::try_attach(|py| {
                (self.call(py, buffer, offset)).inspect_err(|it| self.remember(it.clone_ref(py)))
            }),
        };
        READING.fetch_sub(1, SeqCst);
        // Under another kind, the reader would try again, or take it for the end of the file.
        read.ok_or_else(|| io::Error::other("Python is shutting down"))?
            .map_err(io::Error::other)
    }
}
