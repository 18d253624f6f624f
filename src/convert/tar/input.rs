//! The bytes of a tar file: buffered, counted, and with a look at the next block.

use std::io::{ErrorKind, Read};
use std::ops::Range;

use super::Flaw;
use super::block::{BLOCK, TarBlock};
use crate::tree::JobError;

const BUFFER: usize = 256 << 10;
pub(super) const CUT: Flaw = "is cut short";

/// For `map_err`: a flaw at `offset`.
pub(super) fn flawed_at(offset: u64) -> impl Fn(Flaw) -> JobError {
    move |flaw| JobError::BadInput {
        offset,
        reason: format!("the tar file {flaw}"),
    }
}

pub(super) struct TarInput<R> {
    source: R,
    buffer: Box<[u8]>,
    unread: Range<usize>,
    /// How many bytes have been passed.
    pub offset: u64,
}

impl<R: Read> TarInput<R> {
    pub(super) fn new(source: R) -> Self {
        Self {
            source,
            buffer: vec![0; BUFFER].into(),
            unread: 0..0,
            offset: 0,
        }
    }

    /// The next bytes: at least a block, unless the input ends first.
    pub(super) fn peek(&mut self) -> Result<&[u8], JobError> {
        if self.unread.len() < BLOCK {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
        }
        while self.unread.len() < BLOCK {
            match self.source.read(&mut self.buffer[self.unread.end..]) {
                Ok(0) => break,
                Ok(len) => self.unread.end += len,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(JobError::ConvertIo(error)),
            }
        }
        Ok(&self.buffer[self.unread.clone()])
    }

    /// The next block, if all of it is there.
    pub(super) fn peek_block(&mut self) -> Result<Option<TarBlock>, JobError> {
        Ok(self.peek()?.first_chunk().copied().map(TarBlock))
    }

    /// Hands the next `len` bytes to `sink`.
    pub(super) fn pass<E: From<JobError>>(
        &mut self,
        mut len: u64,
        mut sink: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        while len > 0 {
            let bytes = self.peek()?;
            let taken = len.min(bytes.len() as u64) as usize;
            if taken == 0 {
                return Err(flawed_at(self.offset)(CUT).into());
            }
            sink(&bytes[..taken])?;
            self.unread.start += taken;
            self.offset += taken as u64;
            len -= taken as u64;
        }
        Ok(())
    }

    pub(super) fn skip(&mut self, len: u64) -> Result<(), JobError> {
        self.pass(len, |_| Ok(()))
    }

    pub(super) fn block(&mut self) -> Result<TarBlock, JobError> {
        let block = self.peek_block()?;
        self.skip(BLOCK as u64)?;
        block.ok_or(CUT).map_err(flawed_at(self.offset))
    }

    /// Passes blocks of zeros, of which the input's last may be short. Returns their length.
    pub(super) fn skip_zeros(&mut self) -> Result<u64, JobError> {
        let start = self.offset;
        loop {
            let block = self.peek()?.chunks(BLOCK).next();
            match block.filter(|block| block.iter().all(|&byte| byte == 0)) {
                Some(zeros) => {
                    let len = zeros.len() as u64;
                    self.skip(len)?;
                }
                None => return Ok(self.offset - start),
            }
        }
    }
}
