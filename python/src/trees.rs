//! Packing files, and what a job on a tree comes to.

use std::cell::RefCell;
use std::ffi::OsString;
use std::path::PathBuf;

use bsar::tree::{self, Observer, Outcome, PackOptions, Problem, Severity, TreeError};
use bsar::{Recipients, WriteOptions};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::calls::detached;
use crate::errors::{raised, raised_by_tree};
use crate::source::keys;

/// Its entries, their size and the archive's; the generation that was added; and each problem, with 0
/// for a warning, 1 for a failure and 2 for a loss.
pub type Done = ([u64; 3], Option<u64>, Vec<(u8, String)>);

#[derive(Default)]
pub struct Problems(RefCell<Vec<(u8, String)>>);

impl Observer for Problems {
    fn problem(&self, problem: Problem) {
        let gravity = match problem.severity() {
            Severity::Warning => 0,
            Severity::Lost => 2,
            _ => 1,
        };
        self.0.borrow_mut().push((gravity, problem.to_string()));
    }
}

impl Problems {
    pub fn conclude(&self, result: Result<Outcome, TreeError>) -> PyResult<Done> {
        let it = match &result {
            Ok(outcome) => outcome,
            Err(error) => error.outcome().ok_or_else(|| raised_by_tree(error))?,
        };
        let mut problems = self.0.take();
        problems.extend(
            it.healed
                .iter()
                .map(|damage| (0, format!("the archive is damaged: {damage}"))),
        );
        Ok((
            [it.entries, it.size, it.archive_size],
            it.generation.as_ref().map(|it| it.number),
            problems,
        ))
    }
}

#[derive(FromPyObject)]
pub struct Job {
    archive: PathBuf,
    paths: Vec<PathBuf>,
    adds: bool,
    replace: bool,
    directory: Option<PathBuf>,
    exclude: Vec<OsString>,
    level: Option<u8>,
    protect: Option<f64>,
    solid: bool,
    passphrase: Option<String>,
    recipients: Vec<String>,
    identities: Vec<PyBackedBytes>,
}

impl Job {
    fn write_options(&self) -> PyResult<WriteOptions> {
        let mut options = self.level.into_iter().fold(
            WriteOptions::new().mmap(false).solid(self.solid),
            WriteOptions::level,
        );
        options = self
            .protect
            .into_iter()
            .fold(options, WriteOptions::protect);
        let passphrase = self.passphrase.as_deref();
        // A passphrase alone only opens an archive that exists, and leaves its keys as they are.
        let exists = self.adds && self.archive.metadata().is_ok_and(|it| it.len() > 0);
        if self.adds {
            options = options.keys(keys(passphrase, &self.identities)?);
        }
        if !self.recipients.is_empty() || (passphrase.is_some() && !exists) {
            let recipients = passphrase
                .into_iter()
                .try_fold(Recipients::new(), Recipients::passphrase);
            let recipients = recipients
                .and_then(|it| self.recipients.iter().try_fold(it, Recipients::public_keys));
            options = options.encrypt(recipients.map_err(raised)?);
        }
        Ok(options)
    }
}

#[pyfunction]
pub fn write(py: Python<'_>, job: Job) -> PyResult<Done> {
    detached(py, || {
        let mut options = PackOptions::new()
            .write(job.write_options()?)
            .replace(job.replace);
        options = job.directory.iter().fold(options, PackOptions::directory);
        options = job.exclude.iter().fold(options, PackOptions::exclude);
        let problems = Problems::default();
        problems.conclude(match job.adds {
            true => tree::add(&job.archive, &job.paths, &options, &problems),
            false => tree::pack(&job.archive, &job.paths, &options, &problems),
        })
    })
}
