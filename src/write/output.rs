//! Where the archive's bytes go: through protection if asked, a buffer, and a mapping if possible.

use std::io::{self, Write};

use super::mapped::Mapped;
use crate::protect::{Protector, Share};

/// Writes smaller than this are gathered, so that small blocks cost few system calls.
const GATHER: usize = 256 << 10;

/// Unlike a `BufWriter`, it writes nothing when dropped.
pub(super) struct SinkKind<W> {
    output: W,
    mapped: Option<Mapped>,
    gathered: Vec<u8>,
}

impl<W: Write> SinkKind<W> {
    fn pass_on(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while let (Some(mapped), false) = (&mut self.mapped, bytes.is_empty()) {
            match mapped.write(bytes)? {
                Some(written) => bytes = &bytes[written..],
                None => self.mapped = None,
            }
        }
        self.output.write_all(bytes)
    }

    fn drain(&mut self) -> io::Result<()> {
        let mut gathered = std::mem::take(&mut self.gathered);
        self.pass_on(&gathered)?;
        gathered.clear();
        self.gathered = gathered;
        Ok(())
    }
}

impl<W: Write> Write for SinkKind<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.gathered.len() + bytes.len() > GATHER {
            self.drain()?;
        }
        match bytes.len() {
            ..GATHER => self.gathered.extend_from_slice(bytes),
            _ => self.pass_on(bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain()?;
        self.output.flush()
    }
}

pub(super) enum ByteSink<W: Write> {
    Plain(SinkKind<W>),
    Protected(Box<Protector<SinkKind<W>>>),
}

impl<W: Write> ByteSink<W> {
    pub(super) fn new(output: W, mapped: Option<Mapped>, share: Option<Share>) -> Self {
        let sink = SinkKind {
            output,
            mapped,
            gathered: Vec::new(),
        };
        match share {
            Some(share) => Self::Protected(Box::new(Protector::new(sink, share))),
            None => Self::Plain(sink),
        }
    }

    pub(super) fn sink(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(sink) => sink,
            Self::Protected(protector) => protector,
        }
    }

    pub(super) fn into_inner(self) -> W {
        match self {
            Self::Plain(sink) => sink.output,
            Self::Protected(protector) => protector.into_inner().output,
        }
    }

    /// Returns the destination and, if protection was added, the size that the file came to.
    pub(super) fn finish(self) -> io::Result<(W, Option<u64>)> {
        let (mut sink, protected_len) = match self {
            Self::Plain(sink) => (sink, None),
            Self::Protected(protector) => {
                let (sink, coverage) = protector.finish()?;
                (
                    sink,
                    (coverage.parity_pages > 0).then_some(coverage.file_len),
                )
            }
        };
        sink.flush()?;
        Ok((sink.output, protected_len))
    }
}
