//! An archive's bytes and the options for reading them, and the calls that need no open archive.

use std::ffi::OsString;
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use bsar::tree::{self, Existing, UnpackOptions};
use bsar::{Input, Keys, ReadOptions};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::calls::detached;
use crate::errors::{raised, without_code};
use crate::reader::Reader;
use crate::trees::{Done, Problems};

#[derive(FromPyObject)]
enum Given {
    Bytes(PyBackedBytes),
    Path(PathBuf),
    /// A function that reads at an offset, and the size.
    Reader(Py<PyAny>, u64),
}

#[derive(Clone)]
enum Medium {
    File(Arc<File>),
    Bytes(SharedBytes),
    Reader(Arc<Reader>),
}

#[derive(Clone)]
struct SharedBytes(Arc<PyBackedBytes>);

impl AsRef<[u8]> for SharedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

pub fn keys(passphrase: Option<&str>, identities: &[PyBackedBytes]) -> PyResult<Keys> {
    let keys = passphrase
        .into_iter()
        .try_fold(Keys::new(), Keys::passphrase);
    keys.and_then(|keys| identities.iter().try_fold(keys, Keys::identities))
        .map_err(raised)
}

#[pyclass(frozen, module = "bsar._native")]
pub struct Source {
    medium: Medium,
    pub options: ReadOptions,
}

type Verdict = (Vec<String>, Vec<Vec<u8>>, [bool; 3], [u64; 3]);

#[pymethods]
impl Source {
    #[new]
    fn new(
        py: Python<'_>,
        given: Given,
        generation: Option<u64>,
        secrets: (Option<String>, Vec<PyBackedBytes>),
        limits: (Option<u64>, Option<u64>),
    ) -> PyResult<Self> {
        let medium = match given {
            Given::Bytes(bytes) => Medium::Bytes(SharedBytes(Arc::new(bytes))),
            Given::Reader(read, size) => Medium::Reader(Arc::new(Reader::new(read, size))),
            Given::Path(path) => Medium::File(Arc::new(py.detach(|| File::open(&path)).map_err(
                |error| {
                    PyOSError::new_err((
                        error.raw_os_error(),
                        without_code(&error),
                        path.into_os_string(),
                    ))
                },
            )?)),
        };
        // A mapping would turn a change to the file into the end of the interpreter.
        let mut options = ReadOptions::new()
            .mmap(false)
            .keys(keys(secrets.0.as_deref(), &secrets.1)?);
        options = generation
            .into_iter()
            .fold(options, ReadOptions::generation);
        options = limits.0.into_iter().fold(options, ReadOptions::memory);
        options = limits
            .1
            .into_iter()
            .fold(options, ReadOptions::max_unpacked);
        Ok(Self { medium, options })
    }

    fn verify(&self, py: Python<'_>) -> PyResult<Verdict> {
        let it = detached(py, || {
            bsar::verify(self.input()?, &self.options).map_err(raised)
        })?;
        let is_finished = it.damage.iter().all(|it| it.part != bsar::Part::Unfinished);
        Ok((
            it.damage.iter().map(ToString::to_string).collect(),
            it.lost.iter().map(|entry| entry.name().to_vec()).collect(),
            [
                it.is_intact() && is_finished,
                it.is_repairable(),
                !it.content_unchecked,
            ],
            [it.generations, it.entries, it.unpacked_size],
        ))
    }

    fn history(&self, py: Python<'_>) -> PyResult<Vec<(i64, [u64; 7])>> {
        let all = detached(py, || {
            bsar::history(self.input()?, &self.options).map_err(raised)
        })?;
        let row = |it: &bsar::Generation| {
            (
                it.time.seconds(),
                [
                    it.number,
                    it.entries,
                    it.size,
                    it.added,
                    it.changed,
                    it.removed,
                    it.stored_size,
                ],
            )
        };
        Ok(all.iter().map(row).collect())
    }

    fn extract(
        &self,
        py: Python<'_>,
        destination: PathBuf,
        members: Vec<OsString>,
        generation: u64,
        overwrite: bool,
    ) -> PyResult<Done> {
        let existing = if overwrite {
            Existing::Overwrite
        } else {
            Existing::Refuse
        };
        let options = UnpackOptions::new()
            .read(self.options.clone().generation(generation))
            .existing(existing);
        let options = members.into_iter().fold(options, UnpackOptions::member);
        let take_exception = || match &self.medium {
            Medium::Reader(reader) => reader.take_exception(),
            _ => None,
        };
        take_exception();
        let done = detached(py, || {
            let problems = Problems::default();
            problems.conclude(tree::unpack(
                self.input()?,
                destination,
                &options,
                &problems,
            ))
        });
        done.map_err(|error| take_exception().unwrap_or(error))
    }
}

impl Source {
    pub fn input(&self) -> PyResult<Input> {
        Ok(match self.medium.clone() {
            Medium::File(file) => Input::file(file.try_clone().map_err(raised)?).map_err(raised)?,
            Medium::Bytes(bytes) => Input::bytes(bytes),
            Medium::Reader(reader) => Input::positioned(reader),
        })
    }
}
