//! A zip file's central directory, and whether that accounts for the whole file.

use std::fs::File;
use std::io::{self, BufReader, Read};

use rawzip::{
    CompressionMethod, ErrorKind, FileReader, MAX_CENTRAL_DIRECTORY_RECORD_SIZE, RangeReader,
    ZipArchive, ZipArchiveEntryWayfinder, ZipLocator,
};

use super::metadata::Metadata;
use super::names::{self, RawName};
use crate::convert::code_page::CodePage;
use crate::convert::import::refusal;
use crate::tree::{Cause, JobError, printed};

/// The marker that a zip file starts with if it could have been split.
const MAX_PREFIX: u64 = 4;

pub(in crate::convert) struct Zip {
    pub(super) archive: ZipArchive<FileReader>,
    pub(super) members: Vec<ZipMember>,
    /// Warnings about the whole file.
    pub(super) remarks: Vec<Cause>,
    /// Why it may have had more members.
    pub(super) flaw: Option<&'static str>,
}

pub(super) struct ZipMember {
    /// With `/` between its components, and in UTF-8 if its code page is known.
    pub name: Vec<u8>,
    /// Of the name as the directory has it.
    pub name_sum: u32,
    pub metadata: Metadata,
    pub method: CompressionMethod,
    pub size: u64,
    pub crc: u32,
    pub place: ZipArchiveEntryWayfinder,
}

fn failure(error: rawzip::Error) -> JobError {
    match error.into_kind() {
        ErrorKind::IO(error) if error.raw_os_error().is_some() => JobError::ConvertIo(error),
        ErrorKind::MissingEndOfCentralDirectory => {
            refusal("the zip file is cut short, or is a part of a split one: it has no directory")
        }
        kind => refusal(format!("the zip file's directory is damaged ({kind})")),
    }
}

impl Zip {
    /// For a file that starts as a zip file does.
    pub(in crate::convert) fn open(file: File, page: Option<CodePage>) -> Result<Self, JobError> {
        let len = file.metadata().map_err(JobError::ConvertIo)?.len();
        Self::read(locate(file).map_err(failure)?, len, page, true)
    }

    /// For a program. `None` unless it ends as one.
    pub(in crate::convert) fn search(
        file: File,
        page: Option<CodePage>,
    ) -> Option<Result<Self, JobError>> {
        let len = file.metadata().ok()?.len();
        Some(Self::read(locate(file).ok()?, len, page, false))
    }

    fn read(
        archive: ZipArchive<FileReader>,
        len: u64,
        page: Option<CodePage>,
        starts_as_zip: bool,
    ) -> Result<Self, JobError> {
        let (mut members, mut raw_names, mut extents) = (Vec::new(), Vec::new(), Vec::new());
        let mut comment = archive.comment().take(1);
        let mut has_comments = io::copy(&mut comment, &mut io::sink()).is_ok_and(|len| len > 0);
        let mut buffer = vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let mut records = archive.entries(&mut buffer);
        while let Some(record) = records.next_entry().map_err(failure)? {
            let name = RawName::of(&record);
            if record.flags().is_encrypted()
                || record.compression_method() == CompressionMethod::AES
            {
                let name = printed::name(&name.bytes);
                return Err(refusal(format!(
                    "the zip file is encrypted (its member {name} is)"
                )));
            }
            has_comments |= !record.comment().as_bytes().is_empty();
            extents.push((record.local_header_offset(), record.compressed_size_hint()));
            raw_names.push(name);
            members.push(ZipMember {
                name: Vec::new(),
                name_sum: names::sum(record.file_path().as_bytes()),
                metadata: Metadata::of(&record),
                method: record.compression_method(),
                size: record.uncompressed_size_hint(),
                crc: record.crc32(),
                place: record.wayfinder(),
            });
        }
        // Before zip64, the count simply wrapped.
        if members.len() as u16 != archive.entries_hint() as u16 {
            return Err(refusal(
                "the zip file is split, or its directory is damaged: members are missing",
            ));
        }
        extents.sort_unstable();
        if extents
            .windows(2)
            .any(|it| it[0].0.saturating_add(it[0].1) >= it[1].0)
        {
            return Err(refusal(
                "the zip file's members overlap: it is split, damaged or a zip bomb",
            ));
        }

        let mut remarks = Vec::new();
        for (member, name) in members
            .iter_mut()
            .zip(names::decode(raw_names, page, &mut remarks))
        {
            member.metadata.is_named_as_directory = name.ends_with(b"/");
            member.name = name;
        }
        remarks
            .extend(has_comments.then(|| Cause::Oddity("converted without its comments".into())));
        let first = extents
            .first()
            .map_or(archive.directory_offset(), |it| it.0);
        let rest = len.saturating_sub(archive.end_offset());
        // The directory may be that of a zip file inside a cut one, or of one of several.
        let has_more = match starts_as_zip {
            true => first > MAX_PREFIX || ending(&archive, len).any(|it| it != 0),
            // A program may end in its signature.
            false => is_end_of_another(&archive, first) || ending(&archive, len).take(2).eq(*b"PK"),
        };
        let flaw = "the zip file is cut short or joined to another file: its directory leaves out a part of it";
        for (count, place) in [
            (if starts_as_zip { 0 } else { first }, "before"),
            (rest, "after"),
        ] {
            let remark = || {
                Cause::Oddity(format!(
                    "converted without the {count} bytes {place} the zip file"
                ))
            };
            remarks.extend((count > 0).then(remark));
        }
        Ok(Self {
            archive,
            members,
            remarks,
            flaw: has_more.then_some(flaw),
        })
    }
}

/// The bytes that follow the zip file. One that cannot be read counts as some other than zero.
fn ending(archive: &ZipArchive<FileReader>, len: u64) -> impl Iterator<Item = u8> {
    let rest = RangeReader::new(archive.get_ref(), archive.end_offset().min(len)..len);
    BufReader::new(rest).bytes().map(|it| it.unwrap_or(b'P'))
}

fn is_end_of_another(archive: &ZipArchive<FileReader>, offset: u64) -> bool {
    let mut buffer = vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let other = ZipLocator::new().locate_in_reader(archive.get_ref(), &mut buffer, offset);
    other.is_ok_and(|it| it.end_offset() == offset)
}

fn locate(file: File) -> Result<ZipArchive<FileReader>, rawzip::Error> {
    ZipArchive::from_file(file, &mut vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE])
}
