//! Finds where a sound's samples end. Unlike other pieces, they don't show that themselves.

use super::lead::{Find, FindContent, Lead, MIN_PIECE, Sequel};
use super::pcm::{self, SampleFormat};

/// The samples start within this many bytes of the signature.
const MAX_HEADER: usize = 1 << 20;

/// The samples of the sound file at `start`. A header that gives no length is followed only where
/// the file's end is known: in a tar file, or if `bytes` hold nothing else after it (`is_file`).
pub(super) fn sound_file(bytes: &[u8], start: usize, is_file: bool) -> Option<Lead> {
    let sound = pcm::find_samples(&bytes[start..bytes.len().min(start + MAX_HEADER)])?;
    let len = match tar_member_len(&bytes[..start]) {
        Some(len) => sound.len.min(len.checked_sub(sound.start as u64)?),
        None if sound.len == u64::MAX && !is_file => return None,
        None => sound.len,
    };
    Some(samples(bytes, start + sound.start, sound.format, len))
}

/// The size in the tar header that `bytes` end with, if they do.
fn tar_member_len(bytes: &[u8]) -> Option<u64> {
    let header = bytes.last_chunk::<512>()?;
    let digits = str::from_utf8(&header[124..135]).ok()?;
    let len = u64::from_str_radix(digits.trim(), 8).ok()?;
    // An extended header has the size of a very large member, and this one may say 0.
    (header[257..].starts_with(b"ustar") && len > 0).then_some(len)
}

/// Samples at `start`, of which `len` bytes are still to come.
pub(super) fn samples(bytes: &[u8], start: usize, format: SampleFormat, len: u64) -> Lead {
    let is_cut = len > (bytes.len() - start) as u64;
    let here = len.min((bytes.len() - start) as u64) as usize;
    let here = here - here % format.frame_len();
    let find = Find::new(start..start + here, FindContent::Pcm(format), 0, Vec::new());
    Lead {
        find: Some(find).filter(|_| here >= MIN_PIECE),
        next: start + here,
        sequel: is_cut.then(|| Sequel::Pcm {
            format,
            len: len - here as u64,
        }),
        is_cut,
    }
}
