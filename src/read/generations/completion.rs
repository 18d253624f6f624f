//! The bytes that would finish a generation whose writer was stopped near its end.

use std::io::{self, Write};
use std::sync::Arc;

use super::chain::Chain;
use super::increment::Increment;
use crate::Result;
use crate::read::ReadOptions;
use crate::read::open::{Opened, Walked};
use crate::read::raw::Raw;
use crate::read::restore::Original;
use crate::read::source::Source;
use crate::read::walker::{Bytes, Care};

/// Compares what it is given with the end of a file, and keeps what goes past that.
struct Overlay {
    file: Raw,
    compared: u64,
    differs: bool,
    rest: Vec<u8>,
}

impl Write for Overlay {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let found = self.file.read(self.compared, bytes.len())?;
        self.compared += found.len() as u64;
        self.differs |= !bytes.starts_with(&found);
        self.rest.extend_from_slice(&bytes[found.len()..]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Chain {
    /// Whether its unfinished end seems to hold all the files of a generation.
    #[cfg(feature = "fs")]
    pub(crate) fn is_nearly_finished(&self) -> bool {
        self.stored().nearly_finished.is_some()
    }

    /// What to append to finish that generation, if no byte that is there has to change.
    pub(crate) fn missing_end(&self, options: &ReadOptions) -> Result<Option<Vec<u8>>> {
        let Some(span) = self.nearly_finished.clone() else {
            return Ok(None);
        };
        let source = Arc::new(Source::new(self.raw.window(span.bytes.clone()))?);
        let bytes = Bytes::Seekable(Arc::clone(&source));
        let Ok(walked) = Walked::new(bytes, (Care::Check, false), options, |_| Ok(())) else {
            return Ok(None);
        };
        let original = Original::of(&span, &source, &walked);
        let mut overlay = Overlay {
            file: self.raw.window(span.bytes.start..span.end),
            compared: 0,
            differs: false,
            rest: Vec::new(),
        };
        let increment = Increment::new(span, Some(Opened::of_walk(source, walked)));
        // A gap after a plain archive is put in order only with the commit.
        let follows = increment.descriptor().is_some_and(|it| {
            Some(it.previous_id) == self.newest().archive_id() && !(self.is_plain() && it.gap > 0)
        });
        let Some(mut original) = original.filter(|_| follows) else {
            return Ok(None);
        };
        original.commit = increment.due_commit();
        let is_written =
            original.write_generation(&mut overlay).is_ok() && original.commit.is_some();
        Ok(Some(overlay.rest).filter(|rest| is_written && !overlay.differs && !rest.is_empty()))
    }
}
