//! An open archive, and its members.

use std::io::{Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

use bsar::{Archive, Entry, Member, ReadOptions};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

use crate::calls::detached;
use crate::errors::raised;
use crate::source::Source;

#[pyclass(frozen, name = "Archive", module = "bsar._native")]
pub struct NativeArchive(Archive);

/// Its number, name, kind, size, mode, time, owner's numbers and names, target and attributes.
type Row = (
    u64,
    Vec<u8>,
    &'static str,
    u64,
    u32,
    i128,
    [u32; 2],
    [Vec<u8>; 2],
    Option<Vec<u8>>,
    Vec<[Vec<u8>; 2]>,
);

impl NativeArchive {
    /// A hard link has the size of its source.
    fn row(&self, it: &Entry) -> Row {
        let (owner, source) = (
            it.owner(),
            it.link_source().and_then(|number| self.0.entry(number)),
        );
        (
            it.number(),
            it.name().into(),
            it.kind().name(),
            source.as_ref().unwrap_or(it).size(),
            it.mode(),
            i128::from(it.mtime().seconds()) * 1_000_000_000 + i128::from(it.mtime().nanos()),
            [owner.uid, owner.gid],
            [owner.user.clone(), owner.group.clone()],
            it.link_target().map(Into::into),
            it.xattrs()
                .map(|(name, value)| [name.into(), value.into()])
                .collect(),
        )
    }
}

#[pymethods]
impl NativeArchive {
    #[new]
    fn new(py: Python<'_>, source: &Source, generation: Option<u64>) -> PyResult<Self> {
        let options = generation
            .into_iter()
            .fold(source.options.clone(), ReadOptions::generation);
        detached(py, || {
            Archive::new(source.input()?, &options)
                .map(Self)
                .map_err(raised)
        })
    }

    fn entries(&self, py: Python<'_>) -> PyResult<Vec<Row>> {
        detached(py, || {
            Ok(self.0.entries().map(|it| self.row(&it)).collect())
        })
    }

    fn find(&self, py: Python<'_>, name: &[u8]) -> PyResult<Option<Row>> {
        detached(py, || Ok(self.0.find(name).map(|it| self.row(&it))))
    }

    fn at(&self, py: Python<'_>, number: u64) -> PyResult<Option<Row>> {
        detached(py, || Ok(self.0.entry(number).map(|it| self.row(&it))))
    }

    fn member(&self, py: Python<'_>, number: u64) -> PyResult<NativeMember> {
        detached(py, || {
            let entry = self
                .0
                .entry(number)
                .ok_or_else(|| PyValueError::new_err("no such entry"))?;
            self.0.check_work().map_err(raised)?;
            Ok(NativeMember(Mutex::new(
                self.0.member(&entry).map_err(raised)?,
            )))
        })
    }

    /// Its generation, whether it is encrypted, and whether an unfinished one follows.
    fn facts(&self) -> (u64, bool, bool) {
        (
            self.0.generation(),
            self.0.is_encrypted(),
            self.0.is_unfinished(),
        )
    }

    fn healed(&self, py: Python<'_>) -> Vec<String> {
        py.detach(|| {
            self.0
                .healed()
                .iter()
                .filter(|it| it.remedy.is_some())
                .map(ToString::to_string)
                .collect()
        })
    }
}

#[pyclass(frozen, name = "Member", module = "bsar._native")]
pub struct NativeMember(Mutex<Member>);

#[pymethods]
impl NativeMember {
    /// `len` bytes, or as many as there are.
    fn read_at(&self, py: Python<'_>, offset: u64, len: u64) -> PyResult<Vec<u8>> {
        detached(py, || {
            let member = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let (len, mut bytes) = (len.min(member.size().saturating_sub(offset)), Vec::new());
            let room = bytes.try_reserve_exact(len.try_into().unwrap_or(usize::MAX));
            room.map_err(|_| PyMemoryError::new_err(format!("cannot hold {len} bytes")))?;
            member.seek(SeekFrom::Start(offset)).map_err(raised)?;
            if offset + len == member.size() {
                member.read_ahead(len);
            }
            member.take(len).read_to_end(&mut bytes).map_err(raised)?;
            Ok(bytes)
        })
    }
}
