//! The whole file as a stream, from a server that gives no ranges.

use std::io::{self, Read};

use super::client::{Client, Retries, Stream};

pub(super) struct Download {
    client: Client,
    /// `None` after a break.
    body: Option<Stream>,
    offset: u64,
    retries: Retries,
}

impl Download {
    pub(super) fn new(client: Client, body: Stream) -> Self {
        Self {
            client,
            body: Some(body),
            offset: 0,
            retries: Retries::default(),
        }
    }
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let body = self
                .body
                .take()
                .map_or_else(|| self.client.resume(self.offset), Ok);
            match body.and_then(|mut body| Ok((body.read(buffer)?, body))) {
                Ok((len, body)) => {
                    (self.body, self.offset) = (Some(body), self.offset + len as u64);
                    return Ok(len);
                }
                // Each try fetches all from the start again, so they are counted over the whole file.
                Err(fault) => self.retries.after(fault)?,
            }
        }
    }
}
