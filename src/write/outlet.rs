//! Takes an archive's bytes to their sink, through encryption if there is any.

use std::io::{self, Write};

use super::encrypted::Encryptor;
use super::output::{ByteSink, Stored};

pub(super) struct Outlet<W: Write> {
    pub(super) sink: ByteSink<W>,
    pub(super) encryptor: Option<Box<Encryptor>>,
}

impl<W: Write> Outlet<W> {
    pub(super) fn new(mut sink: ByteSink<W>, encryptor: Option<Encryptor>) -> Self {
        if encryptor.is_some() {
            sink.expect_outer_blocks();
        }
        let encryptor = encryptor.map(Box::new);
        Self { sink, encryptor }
    }

    /// Takes the archive that it was given, and returns the one that the sink has.
    pub(super) fn end(&mut self, given: Stored) -> io::Result<Stored> {
        (self.encryptor.take()).map_or(Ok(given), |it| it.finish(self.sink.sink()))
    }
}

impl<W: Write> Write for Outlet<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.encryptor {
            Some(encryptor) => encryptor
                .write(bytes, self.sink.sink())
                .map(|()| bytes.len()),
            None => self.sink.sink().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.sink().flush()
    }
}
