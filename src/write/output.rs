//! Where the archive's bytes go: through protection if asked, a buffer, and a mapping if possible.

use std::fs::File;
use std::io::{self, Write};

use super::mapped::Mapped;
use crate::format::generation::Descriptor;
use crate::format::header::{Footer, START_LEN};
use crate::protect::{Protector, Share};
use crate::sys;

/// Writes smaller than this are gathered, so that small blocks cost few system calls.
const GATHER: usize = 256 << 10;
/// The same for the blocks of an outer archive, which are all small. A mapping is worth more than one.
const GATHER_OUTER: usize = 4 << 20;

/// An archive that has been written, and its descriptor if it is an increment.
pub(super) type Stored = (Footer, Option<Descriptor>);

/// What to do for an output that is a file.
pub(super) enum Target {
    Mapped(Mapped),
    /// To sync it after the start of the archive.
    SyncedStart(File),
}

/// Unlike a `BufWriter`, it writes nothing when dropped.
pub(super) struct SinkKind<W> {
    output: W,
    target: Option<Target>,
    gathered: Vec<u8>,
    gather: usize,
}

impl<W: Write> SinkKind<W> {
    fn pass_on(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        if let (Some(Target::SyncedStart(file)), Some((start, rest))) =
            (&self.target, bytes.split_at_checked(START_LEN))
        {
            self.output.write_all(start)?;
            sys::sync_data(file)?;
            (self.target, bytes) = (None, rest);
        }
        while let (Some(Target::Mapped(mapped)), false) = (&mut self.target, bytes.is_empty()) {
            match mapped.write(bytes)? {
                Some(written) => bytes = &bytes[written..],
                None => self.target = None,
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
        if self.gathered.len() + bytes.len() > self.gather {
            self.drain()?;
        }
        match bytes.len() < self.gather {
            true => self.gathered.extend_from_slice(bytes),
            false => self.pass_on(bytes)?,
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
    pub(super) fn new(output: W, target: Option<Target>, share: Option<Share>) -> Self {
        let sink = SinkKind {
            output,
            target,
            gathered: Vec::new(),
            gather: GATHER,
        };
        match share {
            Some(share) => Self::Protected(Box::new(Protector::new(sink, share))),
            None => Self::Plain(sink),
        }
    }

    pub(super) fn expect_outer_blocks(&mut self) {
        if let Self::Plain(sink) = self {
            sink.gather = GATHER_OUTER;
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
