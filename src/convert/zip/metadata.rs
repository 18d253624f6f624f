//! What a zip file says of a member's kind, mode, owner and time.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rawzip::time::ZipDateTimeKind;
use rawzip::{CreatorSystem, ZipFileHeaderRecord};

use crate::{Header, Kind, Owner, Timestamp};

/// Info-ZIP's extra fields with the time in UTC, and with the owner's numbers.
pub(super) const EXTENDED_TIME: u16 = 0x5455;
pub(super) const OWNER: u16 = 0x7875;

const DOS_READ_ONLY: u32 = 0x01;
const DOS_DIRECTORY: u32 = 0x10;

pub(super) struct Metadata {
    /// The kind and the permissions, as in `st_mode`; 0 if they are not given.
    unix_mode: u32,
    dos_attributes: u32,
    owner: (u32, u32),
    mtime: Timestamp,
    pub is_named_as_directory: bool,
}

pub(super) fn is_from_unix(record: &ZipFileHeaderRecord<'_>) -> bool {
    [CreatorSystem::UNIX, CreatorSystem::MACOS].contains(&record.version_made_by().creator_system())
}

pub(super) fn extra<'a>(record: &'a ZipFileHeaderRecord<'_>, id: u16) -> Option<&'a [u8]> {
    record
        .extra_fields()
        .find(|it| it.0.as_u16() == id)
        .map(|it| it.1)
}

impl Metadata {
    pub(super) fn of(record: &ZipFileHeaderRecord<'_>) -> Self {
        let attributes = record.external_attributes();
        Self {
            unix_mode: if is_from_unix(record) {
                attributes >> 16
            } else {
                0
            },
            dos_attributes: attributes & 0xff,
            owner: extra(record, OWNER).and_then(owner).unwrap_or_default(),
            mtime: mtime(record),
            is_named_as_directory: false,
        }
    }

    /// It has no name yet.
    pub(super) fn header(&self) -> Header {
        let kind = match self.unix_mode >> 12 {
            _ if self.is_named_as_directory => Kind::Dir,
            0o04 => Kind::Dir,
            0o12 => Kind::Symlink,
            0 if self.dos_attributes & DOS_DIRECTORY != 0 => Kind::Dir,
            // What `zip` has read from a pipe or a device is a file's content.
            _ => Kind::File,
        };
        let mut header = Header::new("", kind);
        // Some libraries give no permissions, or those of a file to a directory.
        if self.unix_mode & 0o7777 != 0 && !(kind == Kind::Dir && self.unix_mode >> 12 == 0o10) {
            header.mode = self.unix_mode & 0o7777;
        } else if kind == Kind::File && self.dos_attributes & DOS_READ_ONLY != 0 {
            header.mode &= !0o222;
        }
        (header.owner, header.mtime) = (Owner::new(self.owner.0, self.owner.1), self.mtime);
        header
    }
}

/// A version, and then two little-endian numbers, each after its length.
fn owner(field: &[u8]) -> Option<(u32, u32)> {
    let mut rest = field.strip_prefix(&[1])?;
    let mut number = || {
        let len = *rest.split_off_first()?;
        let mut bytes = rest.split_off(..usize::from(len))?.iter().rev();
        bytes.try_fold(0u32, |number, &byte| {
            Some(number.checked_mul(256)? | u32::from(byte))
        })
    };
    Some((number()?, number()?))
}

/// A time without a zone is local, as for `unzip`. One that the calendar lacks becomes 1970.
fn mtime(record: &ZipFileHeaderRecord<'_>) -> Timestamp {
    let time = match record.last_modified() {
        ZipDateTimeKind::Utc(time) => return Timestamp::new(time.to_unix(), time.nanosecond()),
        time => time,
    };
    let [month, day, hour, minute, second] = [
        time.month(),
        time.day(),
        time.hour(),
        time.minute(),
        time.second(),
    ]
    .map(|it| it as i8);
    let civil = DateTime::new(time.year() as i16, month, day, hour, minute, second, 0);
    let instant = civil.and_then(|it| TimeZone::system().to_timestamp(it));
    instant.map_or_else(
        |_| Timestamp::default(),
        |it| Timestamp::new(it.as_second(), 0),
    )
}
