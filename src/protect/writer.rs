//! The adaptor that protects an archive as it is written.

use std::io::{self, Write};

use super::emit;
use super::group::{DATA_LOGS, PageGroup, Series};
use super::plan::{Coverage, Share};
use crate::codec::memory;

/// About what a [`Protector`] holds at 5%: the largest group, its parity and the coder's work space.
pub(crate) const WRITER_MEMORY: u64 = 64 << 20;

/// Buffers a group at a time and writes it as pages. Nothing is complete before [`Self::finish`].
pub(crate) struct Protector<W> {
    out: W,
    share: Share,
    series: Series,
    number: u32,
    pending: Vec<u8>,
}

impl<W: Write> Protector<W> {
    pub(crate) fn new(out: W, share: Share) -> Self {
        Self::with_group_size(out, share, *DATA_LOGS.end())
    }

    pub(crate) fn with_group_size(out: W, share: Share, data_log: u8) -> Self {
        let series = share.series(data_log);
        let pending = memory::reserve(series.last_len_limit()).unwrap_or_default();
        Self {
            out,
            share,
            series,
            number: 0,
            pending,
        }
    }

    /// Drops what is not written yet.
    pub(crate) fn into_inner(self) -> W {
        self.out
    }

    fn write_group(&mut self, mut group: PageGroup) -> io::Result<()> {
        let data = &self.pending[..group.data_pages() * group.page().payload()];
        group.sum = emit::checksum(group.page(), data);
        emit::write_group(&group, data, &mut self.out)
    }

    /// Writes the last group. An archive too small for the share to buy one parity page is written
    /// as it is, and its coverage says so.
    pub(crate) fn finish(mut self) -> io::Result<(W, Coverage)> {
        let len = self.pending.len();
        let coverage = match self.share.last_group(self.series, self.number, len) {
            Some(group) => {
                self.pending
                    .resize(len.next_multiple_of(group.page().payload()), 0);
                self.write_group(group)?;
                group.coverage()
            }
            None if self.number == 0 => {
                self.out.write_all(&self.pending)?;
                Coverage {
                    file_len: len as u64,
                    ..Coverage::default()
                }
            }
            None => return Err(io::Error::other("the last group has no room for parity")),
        };
        self.out.flush()?;
        Ok((self.out, coverage))
    }
}

impl<W: Write> Write for Protector<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let limit = self.series.last_len_limit();
        if self.pending.len() == limit && !bytes.is_empty() {
            self.write_group(self.series.regular(self.number))?;
            self.pending.drain(..self.series.data_len());
            self.number = (self.number.checked_add(1))
                .ok_or_else(|| io::Error::other("the archive is too large to protect"))?;
        }
        let len = bytes.len().min(limit - self.pending.len());
        self.pending.extend_from_slice(&bytes[..len]);
        Ok(len)
    }

    /// Flushes the groups already written; a group cannot be written in part.
    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
