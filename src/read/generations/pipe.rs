//! Generations on a pipe. The newest comes last and needs the data of the others, so the pipe has to
//! be kept; a plain archive is still read as it comes.

use std::io::{self, Cursor, Read};

use super::marks::{Mark, Marks};
use super::spans::Spans;
use super::tail::is_increment;
use crate::format::generation::Commit;
use crate::format::header::{HEADER_LEN, MARKER};
use crate::format::mask::find_marker;
use crate::protect::SMALL_FILE;
use crate::read::chunk::Shared;
use crate::read::input::{Medium, Origin};
use crate::read::raw::Raw;
use crate::read::source::{Source, second_archive};
use crate::read::{Input, ReadOptions};
use crate::{Error, Result};

/// Returns a stream only if it seems to hold a plain archive. It looks as far ahead as the search for
/// pages does anyway.
pub(in crate::read) fn settle(input: Input, options: &ReadOptions) -> Result<Input> {
    let Origin::Stream(mut stream) = input.0 else {
        return Ok(input);
    };
    let mut head = Vec::with_capacity(SMALL_FILE);
    (stream.by_ref().take(SMALL_FILE as u64)).read_to_end(&mut head)?;
    let head = Head(std::sync::Arc::new(head));
    let raw = Raw::of_memory(head.0.clone());
    let has_ended = raw.size < SMALL_FILE as u64;
    let is_kept = options.generation.is_some()
        || holds_increment(&raw)?
        || (has_ended && Spans::find(raw, options, false).is_ok_and(|it| it.single.is_none()));
    let whole: Box<dyn Read + Send> = match has_ended {
        true if is_kept => return Ok(Input::bytes(head)),
        true => Box::new(Cursor::new(head)),
        false => Box::new(Cursor::new(head).chain(stream)),
    };
    Ok(Input(match is_kept {
        true => Origin::Seekable(Medium::spool(whole, options)?),
        false if has_ended => Origin::Stream(whole),
        false => Origin::Stream(Box::new(Lookout(whole, Vec::new()))),
    }))
}

struct Head(Shared);

impl AsRef<[u8]> for Head {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

/// Fails at a commit record. Damage can hide where a plain archive ends and a generation starts.
struct Lookout(Box<dyn Read + Send>, Vec<u8>);

impl Read for Lookout {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let has_commit = |mut bytes: &[u8]| {
            while let Some(at) = find_marker(bytes) {
                if bytes.get(at + MARKER.len()) == Some(&Commit::KIND)
                    && Commit::read(&bytes[at..]).is_some()
                {
                    return true;
                }
                bytes = &bytes[at + MARKER.len()..];
            }
            false
        };
        // The seam has the end of the last read and the start of this one.
        let (len, seam) = (self.0.read(buf)?, &mut self.1);
        seam.extend_from_slice(&buf[..len.min(HEADER_LEN)]);
        if has_commit(seam) || has_commit(&buf[..len]) {
            return Err(needs_a_file().into());
        }
        seam.extend_from_slice(&buf[len.saturating_sub(HEADER_LEN).max(len.min(HEADER_LEN))..len]);
        seam.drain(..seam.len().saturating_sub(HEADER_LEN));
        Ok(len)
    }
}

fn holds_increment(raw: &Raw) -> Result<bool> {
    let mut marks = Marks::before(raw, raw.size);
    let mut end = raw.size;
    while let Some((at, mark)) = marks.next_boundary()? {
        let archive = || Source::paged(raw.window(at..end.max(at)));
        if matches!(mark, Mark::Commit(_)) || is_increment(&archive()?)? == Some(true) {
            return Ok(true);
        }
        end = at;
    }
    Ok(false)
}

/// The error for `bytes` that start anew after a stream's archive, or end as they do so.
pub(in crate::read) fn follower(bytes: &[u8]) -> Error {
    let is_plain = || {
        let source = Source::paged(Raw::of_memory(std::sync::Arc::new(bytes.to_vec())))?;
        Ok::<_, Error>(is_increment(&source)? == Some(false))
    };
    match is_plain() {
        Ok(true) => second_archive(),
        _ => needs_a_file(),
    }
}

pub(in crate::read) fn needs_a_file() -> Error {
    Error::refused(
        "it goes on with later generations, which a pipe shows too late: at most the first was read; \
         save it to a file, or name a generation",
    )
}
