//! Judges the bytes that a repair leaves out or writes over. In place, they would be gone for good.

use std::fs::File;
use std::io;

use crate::{Archive, Input, Remedy, Report, sys};

/// One sector of stray bytes is damage. More may be somebody's data.
const A_LITTLE: usize = 4096;
const CHUNK: usize = 1 << 20;
/// Enough for [`Input::is_archive`].
const START: usize = 32;
/// The first byte of the magic.
const FIRST: u8 = 0x89;

/// What `old` holds and `repaired` does not, if that may be worth keeping.
pub(super) fn worth_keeping(
    old: &File,
    repaired: &File,
    report: &Report,
) -> io::Result<Option<&'static str>> {
    if has_small_start(old, repaired)? {
        return Ok(Some("another archive"));
    }
    // What was appended to a cut archive takes the place of its end, and passes for damage.
    let mut tail = report.archive_size;
    let new_len = repaired.metadata()?.len();
    let has_other_end = new_len != report.archive_size;
    let damage = report
        .damage
        .iter()
        .filter(|it| it.remedy.is_some_and(|remedy| remedy != Remedy::Hamming));
    let mut foreign = 0;
    for damage in damage.rev() {
        let (end, is_stray) = (
            damage.offset + damage.len,
            damage.remedy == Some(Remedy::Discard),
        );
        if end >= tail {
            tail = tail.min(damage.offset);
        }
        for start in (damage.offset..end).step_by(CHUNK) {
            let was = match read(old, start, end) {
                // An unreadable sector holds nobody's data.
                Err(error)
                    if error.raw_os_error().is_some_and(sys::is_media_error) && !is_stray =>
                {
                    continue;
                }
                was => was?,
            };
            let is = if is_stray {
                Vec::new()
            } else {
                read(repaired, start, end)?
            };
            // After bytes were cut out or put in, the archive's own end lies elsewhere.
            let moved = match (start + new_len).checked_sub(report.archive_size) {
                Some(to) if has_other_end && !is_stray => read(repaired, to, to + (end - start))?,
                _ => Vec::new(),
            };
            let len = was.len().min(CHUNK).min((end - start) as usize);
            // Its first byte may happen to be the one that belongs there.
            let is_other_start = |at: usize| {
                start + at as u64 > 0
                    && Input::is_archive(&was[at..])
                    && !is.get(at..).is_some_and(Input::is_archive)
            };
            if memchr::memchr_iter(FIRST, &was[..len]).any(is_other_start) {
                return Ok(Some("another archive"));
            }
            for at in (0..len).filter(|&at| was[at] != 0 && is.get(at) != Some(&was[at])) {
                let is_in_tail = has_other_end && damage.offset >= tail;
                foreign += usize::from(is_stray || (is_in_tail && moved.get(at) != Some(&was[at])));
            }
            if foreign > A_LITTLE {
                return Ok(Some("other data"));
            }
        }
    }
    Ok(None)
}

/// Whether the first sector of `old` holds a whole archive, and that of `repaired` does not.
fn has_small_start(old: &File, repaired: &File) -> io::Result<bool> {
    let opens = |sector: Vec<u8>| Archive::from_bytes(sector).is_ok();
    let sector = |file| read(file, 0, A_LITTLE as u64);
    Ok(sector(old).is_ok_and(opens) && !opens(sector(repaired)?))
}

/// A chunk of `start..end` and the bytes just after it, or as much of that as there is.
fn read(file: &File, start: u64, end: u64) -> io::Result<Vec<u8>> {
    let (mut bytes, mut len) = (vec![0; CHUNK.min((end - start) as usize) + START], 0);
    while let more @ 1.. = sys::read_at(file, &mut bytes[len..], start + len as u64)? {
        len += more;
    }
    bytes.truncate(len);
    Ok(bytes)
}
