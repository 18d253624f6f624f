//! An archive behind an http or https URL. Only GET is used, as a presigned link allows nothing else.

mod client;
mod download;
mod ranges;

use std::io;

use crate::Input;
use client::{Client, Opening};
use download::Download;
use ranges::RangeCache;

/// Enough for the first block of an encrypted archive, and for many an archive.
const HEAD: u64 = 192 << 10;

/// If the archive is to be read `whole`, it fetches ahead from the start. It holds up to about `memory`.
pub fn open(url: &str, whole: bool, memory: usize) -> io::Result<Input> {
    Ok(match Client::open(url, HEAD)? {
        Opening::Ranges(client, head) => {
            Input::positioned(RangeCache::new(client, head, whole, memory))
        }
        Opening::Stream(client, body) => Input::stream(Download::new(client, body)),
    })
}
