//! Converts a tar or zip file into a new archive on disk.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use super::code_page::CodePage;
use super::compressed::{Compression, Decompressor};
use super::import::{Import, refusal};
use super::tar::{self, from_tar};
use super::zip::Zip;
use crate::format::sniff::{SNIFF_LEN, other_format};
use crate::tree::observer::Watchdog;
use crate::tree::pack::NewArchive;
use crate::tree::{Cause, Excludes, JobError, Observer, Outcome, PackOptions, copy_pipe};
use crate::{Input, Writer};

/// An archive of another format.
pub(crate) struct Foreign {
    pub file: File,
    /// What to call it in warnings.
    pub name: Vec<u8>,
    /// Whether it has to be an uncompressed tar file.
    pub is_plain_tar: bool,
    /// That of the names in a zip file, if the user knows it.
    pub code_page: Option<CodePage>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Tar,
    Compressed(Compression),
    Zip,
    /// It may be a zip file that extracts itself.
    Program,
    /// With what it looks like.
    Unknown(Option<&'static str>),
}

type Stream = Box<dyn Read + Send>;

/// Like [`pack`](crate::tree::pack()), for the members of `input`. Progress counts the bytes of a tar
/// file as it is stored, and those of the members of a zip file.
pub(crate) fn pack_foreign(
    archive: &Path,
    input: Foreign,
    options: &PackOptions,
    observer: &dyn Observer,
) -> Result<Outcome, JobError> {
    let excludes = Excludes::new(&options.excludes)?;
    let archive = NewArchive::create(archive, options, |id| id.is_open_as(&input.file))?;
    let import = Import {
        name: input.name.clone(),
        excludes,
        reproducible: options.reproducible,
        needs_sound_end: archive.replaced().is_some_and(|old| old.size > 0),
        has_renamed: false.into(),
    };
    let (watchdog, is_secret) = (Watchdog::new(observer), archive.is_encrypted());
    let len = (input.file.metadata().ok()).and_then(|it| it.is_file().then_some(it.len()));
    let is_seekable = len.is_some() && (&input.file).stream_position().is_ok_and(|at| at == 0);
    let again = input.file.try_clone().map_err(JobError::ConvertIo)?;
    let stream =
        (import.excludes).preview((again, is_secret), JobError::ConvertIo, |stream, learn| {
            match input.sniff(stream)? {
                (Format::Tar, stream) => tar::list_names(stream, learn),
                (Format::Compressed(it), stream) => {
                    tar::list_names(Decompressor::new(it, stream), learn)
                }
                _ => Err(refusal("it is not a tar file")),
            }
        })?;
    let (format, stream) = input.sniff(stream)?;
    let zip = match format {
        Format::Zip if is_seekable => Zip::open(input.file, input.code_page)?,
        Format::Zip if is_secret => {
            let reason =
                "a zip file on a pipe needs a temporary copy, and that would not be encrypted";
            return Err(refusal(reason));
        }
        Format::Zip => {
            let copy = copy_pipe(stream, &std::env::temp_dir(), JobError::ConvertIo)?;
            Zip::open(copy, input.code_page)?
        }
        Format::Program if is_seekable => {
            Zip::search(input.file, input.code_page).ok_or_else(|| neither(Some("a program")))??
        }
        Format::Program => return Err(neither(None)),
        Format::Unknown(looks_like) => return Err(neither(looks_like)),
        Format::Tar | Format::Compressed(_) => {
            len.inspect(|&len| observer.total(len));
            // The hint shapes the blocks, and a reproducible archive is the same from a pipe.
            let hint = len.filter(|_| format == Format::Tar && options.reproducible.is_none());
            return archive.write(hint, &watchdog, |writer| {
                let flaw = convert_tar(
                    Counted(stream, observer),
                    format,
                    writer,
                    &import,
                    &watchdog,
                );
                conclude(flaw, &import, &watchdog)
            });
        }
    };
    let size = zip.survey(&import.excludes);
    observer.total(size);
    archive.write(Some(size), &watchdog, |writer| {
        conclude(zip.convert(writer, &import, &watchdog), &import, &watchdog)
    })
}

fn neither(looks_like: Option<&str>) -> JobError {
    let kind = looks_like.map_or(String::new(), |it| format!("{it}, and "));
    refusal(format!("it is {kind}neither a zip nor a tar file"))
}

impl Foreign {
    /// What `stream` holds, and all its bytes.
    fn sniff(&self, mut stream: Stream) -> Result<(Format, Stream), JobError> {
        let mut start = Vec::new();
        let read = (&mut stream).take(SNIFF_LEN as u64).read_to_end(&mut start);
        read.map_err(JobError::ConvertIo)?;
        let format = match Compression::of(&start) {
            _ if self.is_plain_tar || tar::starts(&start) => Format::Tar,
            Some(compression) => Format::Compressed(compression),
            None if start.starts_with(b"PK") => Format::Zip,
            None if [&b"MZ"[..], b"\x7fELF", b"#!"]
                .iter()
                .any(|it| start.starts_with(it)) =>
            {
                Format::Program
            }
            None if Input::is_archive(&start) => Format::Unknown(Some("a bsar archive")),
            None => match other_format(&start) {
                Some(kind) if kind.contains("tar") => Format::Tar,
                kind => Format::Unknown(kind),
            },
        };
        Ok((format, Box::new(Cursor::new(start).chain(stream))))
    }
}

/// Reports the bytes read as progress.
struct Counted<'a>(Stream, &'a dyn Observer);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.0.read(buffer)).inspect(|&len| self.1.advance(len as u64))
    }
}

fn convert_tar(
    stream: impl Read,
    format: Format,
    writer: &mut Writer<File>,
    import: &Import,
    observer: &dyn Observer,
) -> Result<Option<JobError>, JobError> {
    let Format::Compressed(compression) = format else {
        return from_tar(stream, writer, import, observer);
    };
    let (mut tar, mut start) = (Decompressor::new(compression, stream), Vec::new());
    let read = (&mut tar).take(SNIFF_LEN as u64).read_to_end(&mut start);
    read.map_err(JobError::ConvertIo)?;
    if !tar::starts(&start) {
        let tool = compression.name();
        return Err(refusal(format!(
            "what {tool} has compressed in it is not a tar file"
        )));
    }
    let flaw = from_tar(start.chain(&mut tar), writer, import, observer)?;
    // Only the checksum at the end shows that the members before a flaw are right.
    io::copy(&mut tar, &mut io::sink()).map_err(JobError::ConvertIo)?;
    Ok(flaw)
}

/// Decides whether the archive is kept, after a conversion that may have met a flaw.
fn conclude(
    converted: Result<Option<JobError>, JobError>,
    import: &Import,
    observer: &dyn Observer,
) -> Result<(), JobError> {
    let misread = Vec::from_iter(import.excludes.misread());
    (misread.iter()).for_each(|pattern| observer.report(pattern, Cause::Misread));
    match converted? {
        // A broken pipe upstream must not swap a whole backup for a part of one.
        Some(flaw) if import.needs_sound_end => return Err(JobError::Unchanged(Box::new(flaw))),
        Some(flaw) => {
            let flaw = io::Error::other(flaw.to_string());
            observer.report(&import.name, Cause::incomplete("convert all of it", flaw));
        }
        None if import.needs_sound_end && !misread.is_empty() => {
            let why = io::Error::other("an exclusion has left out too much");
            return Err(JobError::Unchanged(Box::new(JobError::ConvertIo(why))));
        }
        None => import.excludes.check()?,
    }
    Ok(())
}
