//! A zip member's content: decompressed, and held to its size and its CRC.

use std::io::{self, BufReader, ErrorKind, Read};

use rawzip::{CompressionMethod, FileReader, ZipArchive};

use super::directory::ZipMember;
use crate::convert::compressed::{Compression, Decompressor};
use crate::tree::{Cause, Observer};

/// The largest dictionary that 7-Zip offers for a zip file.
const MAX_DICTIONARY: u32 = 1536 << 20;

fn damaged(how: impl ToString) -> io::Error {
    let text = format!("it is damaged in the zip file ({})", how.to_string());
    io::Error::new(ErrorKind::InvalidData, text)
}

/// The name in the member's own header, if that is not the directory's. No checksum covers either.
pub(super) fn other_name(
    archive: &ZipArchive<FileReader>,
    member: &ZipMember,
    buffer: &mut [u8],
) -> Option<Vec<u8>> {
    let entry = archive.get_entry(member.place).ok()?;
    let name = entry.local_header(buffer).ok()?.file_path();
    (super::names::sum(name.as_bytes()) != member.name_sum).then(|| name.as_bytes().to_vec())
}

/// Its last read fails unless all of it was right.
pub(super) fn open<'a>(
    archive: &'a ZipArchive<FileReader>,
    member: &'a ZipMember,
    observer: &'a dyn Observer,
) -> Result<impl Read + 'a, Cause> {
    let unreadable = |error| Cause::Io {
        action: "read",
        error,
    };
    let entry = archive.get_entry(member.place);
    let stored = entry.map_err(|it| unreadable(damaged(it)))?.reader();
    let decoder: Box<dyn Read> = match member.method {
        // Some writers name a method for an empty file, and store nothing.
        _ if member.place.compressed_size_hint() == 0 => Box::new(stored),
        CompressionMethod::STORE => Box::new(stored),
        CompressionMethod::DEFLATE => Box::new(flate2::read::DeflateDecoder::new(stored)),
        CompressionMethod::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::new(stored)),
        CompressionMethod::BZIP2 => Box::new(Decompressor::new(Compression::Bzip2, stored)),
        CompressionMethod::XZ => Box::new(Decompressor::new(Compression::Xz, stored)),
        CompressionMethod::ZSTD | CompressionMethod::ZSTD_DEPRECATED => {
            Box::new(Decompressor::new(Compression::Zstd, stored))
        }
        CompressionMethod::LZMA => {
            Box::new(lzma(stored, member.size).map_err(|it| unreadable(damaged(it)))?)
        }
        other => {
            let why = format!("bsar lacks its method of compression, {other}");
            return Err(unreadable(io::Error::new(ErrorKind::Unsupported, why)));
        }
    };
    Ok(Checked {
        decoder,
        member,
        observer,
        len: 0,
        crc: crc32fast::Hasher::new(),
    })
}

/// The stream starts with a version, the length of the properties, and those.
fn lzma(mut stored: impl Read, size: u64) -> io::Result<impl Read> {
    let mut start = [0; 9];
    stored.read_exact(&mut start)?;
    let [_, _, _, _, properties, dictionary @ ..] = start;
    let needed = size.clamp(4096, MAX_DICTIONARY.into()) as u32;
    let dictionary = u32::from_le_bytes(dictionary).min(needed);
    lzma_rust2::LzmaReader::new_with_props(
        BufReader::new(stored),
        size,
        properties,
        dictionary,
        None,
    )
}

struct Checked<'a> {
    decoder: Box<dyn Read + 'a>,
    member: &'a ZipMember,
    observer: &'a dyn Observer,
    len: u64,
    crc: crc32fast::Hasher,
}

impl Read for Checked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self
            .decoder
            .read(buffer)
            .map_err(|error| match error.raw_os_error() {
                Some(_) => error,
                None => damaged(error),
            })?;
        self.crc.update(&buffer[..len]);
        self.len += len as u64;
        self.observer.advance(len as u64);
        let has_ended = len == 0 && !buffer.is_empty();
        if self.len > self.member.size || (has_ended && self.len < self.member.size) {
            Err(damaged("its size is wrong"))
        } else if self.len == self.member.size && self.crc.clone().finalize() != self.member.crc {
            Err(damaged("its CRC is wrong"))
        } else {
            Ok(len)
        }
    }
}
