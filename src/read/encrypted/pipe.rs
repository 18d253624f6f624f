//! Decrypts a stream's inner archive as the outer blocks arrive.

use std::io::{self, Cursor, Read};
use std::sync::{Arc, Mutex};

use super::plaintext;
use super::trust::UNAUTHENTIC;
use crate::crypt::{Cipher, Secret};
use crate::format::envelope::Envelope;
use crate::format::header::kind;
use crate::format::sequence::Sequence;
use crate::pipeline::lock;
use crate::read::ReadOptions;
use crate::read::arrivals::Arrivals;
use crate::read::chunk::Chunk;
use crate::read::frame::Frame;
use crate::{Error, Result};

/// `first` is the entries block that has arrived. The result ends in the padding.
pub(in crate::read) fn decrypt(
    outer: Arc<Mutex<Arrivals>>,
    first: Frame,
    options: &ReadOptions,
) -> Result<Box<dyn Read + Send>> {
    let envelope = first.parameters.envelope.clone().unwrap_or_default();
    let key = (options.keys.clone().unwrap_or_default()).unwrap(&envelope.wrapped)?;
    let secret = Secret::derive(&key.key, &envelope.salt);
    if secret.open(&envelope, None)?.is_none() {
        return Err(lock(&outer).damaged(UNAUTHENTIC, &first.header));
    }
    let mut decryptor = Decryptor {
        outer,
        sequence: Sequence::default(),
        envelope,
        cipher: secret.cipher(),
        block: Cursor::new(Vec::new().into()),
        failure: None,
        is_over: false,
    };
    decryptor.admit(first)?;
    Ok(Box::new(decryptor))
}

struct Decryptor {
    /// Its owner asks it what was healed.
    outer: Arc<Mutex<Arrivals>>,
    sequence: Sequence,
    envelope: Arc<Envelope>,
    cipher: Cipher,
    block: Cursor<Chunk>,
    failure: Option<Error>,
    is_over: bool,
}

impl Decryptor {
    fn admit(&mut self, frame: Frame) -> Result<()> {
        let header = frame.header;
        if header.kind != kind::DATA {
            return match frame.parameters.envelope.as_ref() == Some(&self.envelope) {
                true => (self.sequence).admit(header.position, &frame.read_entries()?.0),
                false => Err(Error::invalid("its envelopes disagree")),
            };
        }
        let is_last = self.sequence.finished && header.end() == self.sequence.data_len;
        let fits = frame.parameters.tag.is_some_and(|it| it.is_last == is_last);
        let bytes = plaintext::decrypt(&frame, &self.cipher)?.filter(|_| fits);
        let bytes = bytes.ok_or_else(|| lock(&self.outer).damaged(UNAUTHENTIC, &header))?;
        self.block = Cursor::new(bytes);
        Ok(())
    }

    fn advance(&mut self) -> Result<()> {
        let next = lock(&self.outer).next(&self.sequence)?;
        self.is_over = next.is_none();
        next.map_or(Ok(()), |frame| self.admit(frame))
    }
}

impl Read for Decryptor {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(failure) = &self.failure {
                return Err(failure.again().into());
            }
            match self.block.read(buf)? {
                0 if !buf.is_empty() && !self.is_over => self.failure = self.advance().err(),
                len => return Ok(len),
            }
        }
    }
}
