//! The names in a zip file: their encoding, and their separators.

use std::collections::HashSet;

use rawzip::ZipFileHeaderRecord;

use super::metadata::{EXTENDED_TIME, OWNER, extra, is_from_unix};
use crate::convert::code_page::CodePage;
use crate::tree::names::stored;
use crate::tree::{Cause, printed};

/// Info-ZIP's extra field with a version, the CRC-32 of the name, and the name in UTF-8.
const UNICODE_PATH: u16 = 0x7075;

pub(super) struct RawName {
    pub bytes: Vec<u8>,
    is_unicode: bool,
    /// On Unix, a backslash may be part of a name.
    is_from_unix: bool,
    /// Libraries claim Unix wherever their names come from. The real `zip` adds these fields.
    is_surely_from_unix: bool,
}

impl RawName {
    pub(super) fn of(record: &ZipFileHeaderRecord<'_>) -> Self {
        let path = record.file_path();
        let own = path.as_bytes();
        let start = [&[1][..], &crc32fast::hash(own).to_le_bytes()].concat();
        let unicode = extra(record, UNICODE_PATH).and_then(|it| it.strip_prefix(&start[..]));
        let unicode = unicode.filter(|it| !it.is_empty() && str::from_utf8(it).is_ok());
        let has_unix_fields = [OWNER, EXTENDED_TIME]
            .iter()
            .any(|&id| extra(record, id).is_some());
        Self {
            bytes: unicode.unwrap_or(own).to_vec(),
            is_unicode: unicode.is_some()
                || own.is_ascii()
                || (record.flags().is_utf8() && str::from_utf8(own).is_ok()),
            is_from_unix: is_from_unix(record),
            is_surely_from_unix: is_from_unix(record) && has_unix_fields,
        }
    }

    /// This comes after decoding: in Shift JIS, a backslash's byte is also half of some letters.
    fn into_path(mut self) -> Vec<u8> {
        if self.is_surely_from_unix || (self.is_from_unix && self.bytes.contains(&b'/')) {
            return self.bytes;
        }
        (self.bytes.iter_mut().filter(|it| **it == b'\\')).for_each(|it| *it = b'/');
        match self.bytes[..] {
            // It is then an absolute path like any other.
            [drive, b':', b'/', ..] if drive.is_ascii_alphabetic() => self.bytes.split_off(2),
            _ => self.bytes,
        }
    }
}

/// The paths that these names stand for. Without a `page`, it is guessed.
pub(super) fn decode(
    mut names: Vec<RawName>,
    page: Option<CodePage>,
    remarks: &mut Vec<Cause>,
) -> Vec<Vec<u8>> {
    let unknown = Vec::from_iter(
        names
            .iter()
            .filter(|it| !it.is_unicode)
            .map(|it| &it.bytes[..]),
    );
    let (is_guess, page) = (
        page.is_none(),
        page.unwrap_or_else(|| CodePage::guess(&unknown)),
    );
    let (mut example, mut misfit) = (None, None);
    for name in names.iter_mut().filter(|it| !it.is_unicode) {
        match page.decode(&name.bytes) {
            Some(text) => {
                example.get_or_insert_with(|| text.clone());
                name.bytes = text.into_bytes();
            }
            None => _ = misfit.get_or_insert_with(|| printed::name(&name.bytes).into_owned()),
        }
    }
    if let Some(example) = example.filter(|_| is_guess && page != CodePage::UTF_8) {
        let example = printed::name(example.as_bytes());
        remarks.push(Cause::CodePage(format!(
            "it does not name its code page; read as {page}, which gives {example}"
        )));
    }
    remarks.extend(misfit.map(|it| {
        Cause::CodePage(format!(
            "names that are not in {page} keep their bytes, such as {it}"
        ))
    }));
    let count = |names: &mut dyn Iterator<Item = Vec<u8>>| HashSet::<_>::from_iter(names).len();
    let before = count(&mut names.iter().map(|it| stored(&it.bytes)));
    let paths = Vec::from_iter(names.into_iter().map(RawName::into_path));
    if count(&mut paths.iter().map(|it| stored(it))) < before {
        let text = "some of its names differ only in a drive letter or a backslash, and are now equal; of those, only the last is restored";
        remarks.push(Cause::Changed(text.into()));
    }
    paths
}

/// Tells a name from others. Some writers spell the separators differently in its two copies.
pub(super) fn sum(name: &[u8]) -> u32 {
    crc32fast::hash(&Vec::from_iter(
        name.iter().map(|&it| if it == b'\\' { b'/' } else { it }),
    ))
}
