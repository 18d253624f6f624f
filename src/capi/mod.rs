//! The C interface to the reader. `include/bsar.h` documents it.
//!
//! The `unsafe` here rests on what that header asks of a caller:
//!
//! 1. A pointer is null, or valid for what its type, its length or its `struct_size` says.
//! 2. An archive came from an open call, and is not used during or after its `bsar_close`.
//! 3. Bytes in memory stay as they are until the call ends, or their archive is closed.

#![allow(unsafe_code)]

mod loan;
mod status;
mod structs;

use std::ffi::{CStr, c_char, c_void};
use std::io::{BufRead, Seek, SeekFrom};
use std::mem::MaybeUninit;
use std::path::Path;
use std::ptr;

use crate::{Archive, Entry, Error, Input, Report};
use loan::Loan;
use status::{CallError, CallStatus, guard};
use structs::{CEntry, COptions, CReport, Growable};

/// `bsar_archive`.
struct ArchiveHandle {
    archive: Archive,
    /// Each entry's number, by its index. Abandoned entries leave gaps in the numbers.
    numbers: Vec<u64>,
    _loan: Option<Loan>,
}

impl ArchiveHandle {
    fn entry(&self, index: u64) -> Result<Entry, CallError> {
        let number = usize::try_from(index)
            .ok()
            .and_then(|it| self.numbers.get(it));
        number
            .and_then(|&it| self.archive.entry(it))
            .ok_or_else(|| {
                let count = self.numbers.len();
                CallError::argument(format!("there is no entry {index} among {count}"))
            })
    }
}

/// Where an archive is, as a caller gave it.
enum EntryPlace {
    Path(*const c_char),
    Memory(*const c_void, usize),
}

impl EntryPlace {
    /// Runs `work` on the input, and puts the path in front of the text of a failure.
    ///
    /// # Safety
    /// Rules 1 and 3.
    unsafe fn with<T>(
        self,
        work: impl FnOnce(Input) -> Result<T, CallError>,
    ) -> Result<(T, Option<Loan>), CallError> {
        match self {
            Self::Path(path) if path.is_null() => Err(CallError::null("path")),
            Self::Path(path) => {
                // SAFETY: rule 1, and it is not null.
                let path = to_path(unsafe { CStr::from_ptr(path) })?;
                let input = Input::open(path).map_err(CallError::from);
                let name = || path.display().to_string().escape_debug().to_string();
                Ok((input.and_then(work).map_err(|it| it.about(name()))?, None))
            }
            Self::Memory(data, len) => {
                check_buffer("data", data, len)?;
                // SAFETY: rules 1 and 3, and the loan ends with the call or the archive.
                let loan = unsafe { Loan::new(data.cast(), len) };
                Ok((work(loan.input())?, Some(loan)))
            }
        }
    }
}

fn to_path(text: &CStr) -> Result<&Path, CallError> {
    crate::sys::path_from_c(text).ok_or_else(|| CallError::argument("the path is not UTF-8"))
}

fn check_buffer(name: &str, data: *const c_void, len: usize) -> Result<(), CallError> {
    match len {
        1.. if data.is_null() => Err(CallError::null(name)),
        _ if len > isize::MAX as usize => Err(CallError::argument("`len` is out of range")),
        _ => Ok(()),
    }
}

/// A result's place, which the caller need not have initialised.
type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

fn given<T>(name: &str, pointer: Option<T>) -> Result<T, CallError> {
    pointer.ok_or_else(|| CallError::null(name))
}

/// # Safety
/// Rules 1 and 3.
unsafe fn open(
    place: EntryPlace,
    options: *const COptions,
    out: Out<*mut ArchiveHandle>,
) -> CallStatus {
    guard(|| {
        let out = given("archive", out)?.write(ptr::null_mut());
        // SAFETY: the caller's rules.
        let (archive, _loan) = unsafe {
            let options = COptions::read(options)?;
            place.with(|input| Ok(Archive::new(input, &options)?))?
        };
        let numbers = archive.entries().map(|entry| entry.number()).collect();
        *out = Box::into_raw(Box::new(ArchiveHandle {
            archive,
            numbers,
            _loan,
        }));
        Ok(())
    })
}

/// # Safety
/// Rules 1 and 3.
unsafe fn verify(place: EntryPlace, options: *const COptions, out: *mut CReport) -> CallStatus {
    guard(|| {
        // SAFETY: the caller's rules.
        let (options, out) = unsafe { (COptions::read(options)?, Growable::new(out)?) };
        let check = |input| {
            let report = crate::verify(input, &options)?;
            if let Some(out) = out {
                let unchecked = u64::from(report.content_unchecked);
                out.fill_with_later(CReport::of(&report), &unchecked.to_ne_bytes());
            }
            loss(&report).map_or(Ok(()), |text| {
                Err(CallError::new(CallStatus::Damaged, text))
            })
        };
        // SAFETY: the caller's rules.
        unsafe { place.with(check) }.map(drop)
    })
}

/// The first loss in a report, in words.
fn loss(report: &Report) -> Option<String> {
    let first = report.damage.iter().find(|it| it.remedy.is_none());
    let text = || first.map_or("entries are lost".into(), ToString::to_string);
    // An unfinished end has no remedy either, and may be that of a cut copy.
    (first.is_some() || !report.is_repairable()).then(text)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn bsar_open(
    path: *const c_char,
    options: *const COptions,
    archive: Out<*mut ArchiveHandle>,
) -> CallStatus {
    // SAFETY: the header's rules.
    unsafe { open(EntryPlace::Path(path), options, archive) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn bsar_open_memory(
    data: *const c_void,
    len: usize,
    options: *const COptions,
    archive: Out<*mut ArchiveHandle>,
) -> CallStatus {
    // SAFETY: the header's rules.
    unsafe { open(EntryPlace::Memory(data, len), options, archive) }
}

#[unsafe(no_mangle)]
extern "C" fn bsar_entry_count(archive: Option<&ArchiveHandle>, count: Out<u64>) -> CallStatus {
    guard(|| {
        given("count", count)?.write(given("archive", archive)?.numbers.len() as u64);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn bsar_generation(
    archive: Option<&ArchiveHandle>,
    generation: Out<u64>,
    unfinished: Out<i32>,
) -> CallStatus {
    guard(|| {
        let archive = &given("archive", archive)?.archive;
        given("generation", generation)?.write(archive.generation());
        unfinished.map(|it| it.write(archive.is_unfinished().into()));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn bsar_entry_at(
    archive: Option<&ArchiveHandle>,
    index: u64,
    entry: *mut CEntry,
) -> CallStatus {
    guard(|| {
        // SAFETY: rule 1.
        let out = given("entry", unsafe { Growable::new(entry) }?)?;
        let handle = given("archive", archive)?;
        out.fill(CEntry::of(&handle.entry(index)?, &handle.archive));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn bsar_read_at(
    archive: Option<&ArchiveHandle>,
    index: u64,
    offset: u64,
    buffer: *mut c_void,
    len: usize,
    count: Out<usize>,
) -> CallStatus {
    guard(|| {
        let count = given("count", count)?.write(0);
        check_buffer("buffer", buffer, len)?;
        let buffer: &mut [MaybeUninit<u8>] = match len {
            0 => &mut [],
            // SAFETY: rule 1, and it is neither null nor too long.
            _ => unsafe { std::slice::from_raw_parts_mut(buffer.cast(), len) },
        };
        let handle = given("archive", archive)?;
        let entry = handle.entry(index)?;
        let read = read_at(&handle.archive, &entry, offset, buffer);
        *count = read.map_err(|it| CallError::from(it).about(entry.name().escape_ascii()))?;
        Ok(())
    })
}

fn read_at(
    archive: &Archive,
    entry: &Entry,
    offset: u64,
    buffer: &mut [MaybeUninit<u8>],
) -> Result<usize, Error> {
    let mut member = archive.member(entry)?;
    let size = member.size();
    if offset > size {
        let reason = format!("offset {offset} is past its end at {size}");
        return Err(Error::refused(reason));
    }
    let len = (size - offset).min(buffer.len() as u64) as usize;
    member.seek(SeekFrom::Start(offset))?;
    member.read_ahead(len as u64);
    let mut done = 0;
    while done < len {
        let bytes = member.fill_buf()?;
        let now = bytes.len().min(len - done);
        for (place, &byte) in buffer[done..len].iter_mut().zip(bytes) {
            place.write(byte);
        }
        member.consume(now);
        done += now;
    }
    Ok(len)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn bsar_verify(
    path: *const c_char,
    options: *const COptions,
    report: *mut CReport,
) -> CallStatus {
    // SAFETY: the header's rules.
    unsafe { verify(EntryPlace::Path(path), options, report) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn bsar_verify_memory(
    data: *const c_void,
    len: usize,
    options: *const COptions,
    report: *mut CReport,
) -> CallStatus {
    // SAFETY: the header's rules.
    unsafe { verify(EntryPlace::Memory(data, len), options, report) }
}

#[unsafe(no_mangle)]
extern "C" fn bsar_error() -> *const c_char {
    status::last_text()
}

#[unsafe(no_mangle)]
extern "C" fn bsar_close(archive: Option<Box<ArchiveHandle>>) {
    guard(|| {
        drop(archive);
        Ok(())
    });
}
