//! Where an archive comes from.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::{fmt, ops::Range, path::Path, sync::Arc};

use super::ReadOptions;
use super::chunk::Shared;
use crate::format::header::{MAGIC, read_start};
use crate::{Result, sys};

/// Bytes that can be read at any offset, by several threads at once.
pub trait ReadAt: Send + Sync {
    /// How many bytes there are. It is asked once.
    fn size(&self) -> io::Result<u64>;

    /// Reads at `offset` as [`Read::read`] does: some bytes, or none at the end.
    ///
    /// The system's code for a media error, such as `EIO`, marks a sector as lost if other sectors
    /// can still be read. Any other error ends the reading with [`Error::Io`](crate::Error::Io).
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Says that several reads in `range` are likely to follow. A source that pays for each request may
    /// then fetch all of it with the first.
    fn will_read(&self, _range: Range<u64>) {}
}

impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        sys::read_once_at(self, buf, offset)
    }
}

impl ReadAt for &[u8] {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let rest = usize::try_from(offset).ok().and_then(|at| self.get(at..));
        rest.unwrap_or_default().read(buf)
    }
}

impl ReadAt for Vec<u8> {
    fn size(&self) -> io::Result<u64> {
        self.as_slice().size()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.as_slice().read_at(buf, offset)
    }
}

impl<T: ReadAt + ?Sized> ReadAt for Arc<T> {
    fn size(&self) -> io::Result<u64> {
        T::size(self)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        T::read_at(self, buf, offset)
    }

    fn will_read(&self, range: Range<u64>) {
        T::will_read(self, range);
    }
}

/// Seekable bytes.
pub(super) enum Medium {
    File(File),
    Memory(Shared),
    Other(Arc<dyn ReadAt>),
}

impl Medium {
    /// Copies a stream to a temporary file.
    pub(super) fn spool(stream: impl Read, options: &ReadOptions) -> io::Result<Self> {
        let directory = options.temp_path();
        let mut file =
            sys::scratch_file(&directory).map_err(|it| sys::blame_scratch(&directory, it))?;
        let mut stream = BufReader::with_capacity(1 << 20, stream);
        loop {
            let len = match stream.fill_buf() {
                Ok([]) => return Ok(Self::File(file)),
                Ok(bytes) => {
                    let written = file.write_all(bytes);
                    written.map_err(|error| sys::blame_scratch(&directory, error))?;
                    bytes.len()
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
                Err(error) => return Err(error),
            };
            stream.consume(len);
        }
    }
}

pub(super) enum Origin {
    Seekable(Medium),
    Stream(Box<dyn Read + Send>),
}

/// The bytes of an archive.
///
/// [`Scan::new`](crate::Scan::new) and [`verify`](crate::verify) read a stream once, as it comes,
/// unless it has generations, or `verify` has a key. Whatever else is given one first copies it to an unlinked temporary file.
pub struct Input(pub(super) Origin);

impl Input {
    /// Opens a file. See [`Input::file`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::file(File::open(path)?)
    }

    /// An open file. It is a stream unless it is a regular file, positioned at its start.
    pub fn file(mut file: File) -> Result<Self> {
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::Error::from(io::ErrorKind::IsADirectory).into());
        }
        match metadata.is_file() && file.stream_position().is_ok_and(|at| at == 0) {
            true => Ok(Self(Origin::Seekable(Medium::File(file)))),
            false => Ok(Self::stream(file)),
        }
    }

    /// Bytes in memory, which are not copied.
    pub fn bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self(Origin::Seekable(Medium::Memory(Arc::new(bytes))))
    }

    /// Any source of bytes at offsets, such as a file behind HTTP range requests.
    pub fn positioned(source: impl ReadAt + 'static) -> Self {
        Self(Origin::Seekable(Medium::Other(Arc::new(source))))
    }

    /// A pipe, or anything else that can be read only once.
    pub fn stream(stream: impl Read + Send + 'static) -> Self {
        Self(Origin::Stream(Box::new(stream)))
    }

    /// Whether it can be read only once.
    pub fn is_stream(&self) -> bool {
        matches!(self.0, Origin::Stream(_))
    }

    /// A second input for the same bytes, unless they can be read only once.
    #[cfg(feature = "fs")]
    pub(crate) fn try_clone(&self) -> io::Result<Option<Self>> {
        let medium = match &self.0 {
            Origin::Seekable(Medium::File(file)) => Medium::File(file.try_clone()?),
            Origin::Seekable(Medium::Memory(bytes)) => Medium::Memory(Arc::clone(bytes)),
            Origin::Seekable(Medium::Other(source)) => Medium::Other(Arc::clone(source)),
            Origin::Stream(_) => return Ok(None),
        };
        Ok(Some(Self(Origin::Seekable(medium))))
    }

    /// Its stream, or else itself.
    #[cfg(feature = "fs")]
    pub(crate) fn into_stream(self) -> Result<Box<dyn Read + Send>, Self> {
        match self.0 {
            Origin::Stream(stream) => Ok(stream),
            seekable => Err(Self(seekable)),
        }
    }

    /// Whether a file that starts with these bytes is a bsar archive, of any version. Given 19
    /// bytes or more, it sees past a damaged byte.
    pub fn is_archive(start: &[u8]) -> bool {
        start.starts_with(&MAGIC) || read_start(start).is_some()
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input")
            .field("is_stream", &self.is_stream())
            .finish()
    }
}
