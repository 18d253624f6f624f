//! Running the library's calls from Python.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Runs `work` without the GIL.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    match pool_after_fork()? {
        None => py.detach(work),
        Some(pool) => py.detach(|| pool.install(work)),
    }
}

/// A child of `fork`, as `multiprocessing` makes them, has rayon's global pool without its threads. So it
/// needs one of its own. The caller holds the GIL, which keeps a fork from finding the lock taken.
fn pool_after_fork() -> PyResult<Option<Arc<ThreadPool>>> {
    static FIRST_PROCESS: OnceLock<u32> = OnceLock::new();
    static OWN: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let process = std::process::id();
    if *FIRST_PROCESS.get_or_init(|| process) == process {
        return Ok(None);
    }
    let mut own = OWN.lock().unwrap_or_else(PoisonError::into_inner);
    if own.as_ref().is_none_or(|it| it.0 != process) {
        let pool = ThreadPoolBuilder::new()
            .build()
            .map_err(|it| PyOSError::new_err(it.to_string()))?;
        // Dropping a parent's pool would wake threads that are not there.
        std::mem::forget(own.replace((process, Arc::new(pool))));
    }
    Ok(own.as_ref().map(|it| Arc::clone(&it.1)))
}
