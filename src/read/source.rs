//! An archive's bytes at any offset, healed by its pages if it is protected.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;
use std::sync::Mutex;

use super::chunk::Chunk;
use super::frame::read_marked;
use super::input::{Medium, Origin};
use super::{Input, ReadAt, ReadOptions, temporary};
use crate::codec::memory;
use crate::format::header::{Footer, HEADER_LEN, Marked, START_LEN, read_start};
use crate::format::sniff::{SNIFF_LEN, other_format};
use crate::pipeline::lock;
use crate::protect::{self, Layer};
use crate::{Damage, Error, Result};

/// The unit in which disks fail.
const SECTOR: u64 = 4096;

/// Which read errors stand for lost bytes, and which end the reading.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Forgive {
    Nothing,
    /// `EIO`, by which a disk reports a sector that it cannot read.
    BadSectors,
    Everything,
}

/// The file as it is.
pub(super) struct Raw {
    medium: Medium,
    pub(super) size: u64,
    mmap: bool,
    forgive: Forgive,
    /// The first sector that could not be read.
    unreadable: Mutex<Option<Range<u64>>>,
}

impl Raw {
    fn read_strictly(&self, mut offset: u64, mut buf: &mut [u8]) -> io::Result<()> {
        while !buf.is_empty() {
            let read = match &self.medium {
                Medium::File(file) => ReadAt::read_at(file, buf, offset),
                Medium::Memory(bytes) => (**bytes).as_ref().read_at(buf, offset),
                Medium::Other(source) => source.read_at(buf, offset),
            };
            match read {
                Ok(0) => {
                    let reason = "the archive was truncated while in use";
                    return Err(io::Error::new(io::ErrorKind::UnexpectedEof, reason));
                }
                Ok(len) => (buf, offset) = (&mut buf[len..], offset + len as u64),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn forgives(&self, error: &io::Error) -> bool {
        const EIO: i32 = 5;
        match self.forgive {
            Forgive::Nothing => false,
            Forgive::BadSectors => error.raw_os_error() == Some(EIO),
            Forgive::Everything => true,
        }
    }

    pub(super) fn unreadable(&self) -> Option<Range<u64>> {
        lock(&self.unreadable).clone()
    }
}

impl protect::Source for Raw {
    fn size(&self) -> u64 {
        self.size
    }

    /// Gives zeros for sectors whose errors are forgiven.
    fn read_exact_at(&self, mut offset: u64, mut buf: &mut [u8]) -> io::Result<()> {
        match self.read_strictly(offset, buf) {
            Err(error) if self.forgives(&error) => {}
            result => return result,
        }
        while !buf.is_empty() {
            let len = buf.len().min((SECTOR - offset % SECTOR) as usize);
            let (sector, rest) = buf.split_at_mut(len);
            match self.read_strictly(offset, sector) {
                Err(error) if self.forgives(&error) => {
                    sector.fill(0);
                    lock(&self.unreadable).get_or_insert(offset..offset + len as u64);
                }
                result => result?,
            }
            (buf, offset) = (rest, offset + len as u64);
        }
        Ok(())
    }
}

/// The unprotected archive. Its offsets are *inner* ones, until [`Source::locate`] has seen them.
pub(super) struct Source {
    pub(super) raw: Raw,
    pub(super) layer: Option<Layer>,
    /// The first bytes.
    pub(super) first: Chunk,
    /// The footer, if there is one at the very end that agrees with the length.
    pub(super) footer: Option<(Footer, Damage)>,
}

impl Source {
    pub(super) fn open(input: Input, options: &ReadOptions, forgive: Forgive) -> Result<Self> {
        let medium = match input.0 {
            Origin::Seekable(medium) => medium,
            Origin::Stream(stream) => spool(stream, options)?,
        };
        let size = match &medium {
            Medium::File(file) => file.size()?,
            Medium::Memory(bytes) => (**bytes).as_ref().size()?,
            Medium::Other(source) => source.size()?,
        };
        let raw = Raw {
            medium,
            size,
            mmap: options.mmap && forgive == Forgive::Nothing,
            forgive,
            unreadable: Mutex::default(),
        };
        let layer = Layer::probe(&raw)?;
        let mut source = Self {
            raw,
            layer,
            first: Vec::new().into(),
            footer: None,
        };
        source.read_ends()?;
        // Only a file that is not plainly something else is searched for pages, since it may hold
        // a protected archive that is not this one.
        if source.layer.is_none()
            && source.footer.is_none()
            && other_format(&source.first).is_none()
            && !source.leads_to_another()?
        {
            source.layer = Layer::search(&source.raw)?;
            source.read_ends()?;
        }
        // Pages can make up for a sector that cannot be read.
        if source.layer.is_some() && forgive == Forgive::Nothing {
            source.raw.forgive = Forgive::BadSectors;
        }
        Ok(source)
    }

    /// Fails if a second archive follows the pages. It would be wrong to ignore it as stray bytes.
    pub(super) fn alone(self) -> Result<Self> {
        let end = self.layer.as_ref().map_or(self.raw.size, Layer::file_len);
        if self.raw.size.saturating_sub(end) >= START_LEN as u64 {
            let mut next = [0; START_LEN];
            protect::Source::read_exact_at(&self.raw, end, &mut next)?;
            if read_start(&next).is_some() {
                return Err(second_archive());
            }
        }
        Ok(self)
    }

    /// Whether going from header to header arrives at a footer with a second archive behind it.
    fn leads_to_another(&self) -> Result<bool> {
        let mut offset = START_LEN as u64;
        loop {
            let bytes = self.read(offset, HEADER_LEN + START_LEN)?;
            match Marked::read(&bytes) {
                Some((Marked::Block(header), _)) if header.check().is_ok() => {
                    offset += header.stored_len() as u64
                }
                Some((Marked::Footer(_), _)) => {
                    return Ok(read_start(&bytes[HEADER_LEN..]).is_some());
                }
                _ => return Ok(false),
            }
        }
    }

    fn read_ends(&mut self) -> Result<()> {
        self.first = self.read(0, SNIFF_LEN)?;
        let offset = self.len().saturating_sub(HEADER_LEN as u64);
        self.footer = match read_marked(&self.read(offset, HEADER_LEN)?, offset) {
            Some((Marked::Footer(footer), wrong)) if footer.archive_len == self.len() => {
                Some((footer, wrong))
            }
            _ => None,
        };
        Ok(())
    }

    pub(super) fn len(&self) -> u64 {
        self.layer.as_ref().map_or(self.raw.size, Layer::inner_len)
    }

    /// Reads `len` bytes, or as many as there are.
    pub(super) fn read(&self, offset: u64, len: usize) -> Result<Chunk> {
        let len = self.len().saturating_sub(offset).min(len as u64) as usize;
        match (&self.raw.medium, &self.layer) {
            _ if len == 0 => return Ok(Vec::new().into()),
            (Medium::Memory(bytes), None) => {
                let start = offset as usize;
                return Ok(Chunk::new(bytes.clone()).slice(start..start + len));
            }
            // Less than a page is quicker to copy than to map.
            (Medium::File(file), None) if self.raw.mmap && len as u64 >= SECTOR => {
                if let Some(chunk) = Chunk::map(file, offset, len) {
                    return Ok(chunk);
                }
            }
            _ => {}
        }
        let mut bytes = memory::zeroed(len)?;
        match &self.layer {
            Some(layer) => layer.read_at(&self.raw, offset, &mut bytes)?,
            None => protect::Source::read_exact_at(&self.raw, offset, &mut bytes)?,
        }
        Ok(bytes.into())
    }

    pub(super) fn file_offset(&self, inner: u64) -> u64 {
        self.layer
            .as_ref()
            .map_or(inner, |it| it.file_offset(inner))
    }

    /// Turns the inner offsets of some damage into file offsets.
    pub(super) fn locate(&self, mut damage: Damage) -> Damage {
        if damage.len > 0 {
            let end = self.file_offset(damage.offset + damage.len - 1) + 1;
            damage.len = end.saturating_sub(self.file_offset(damage.offset));
        }
        damage.offset = self.file_offset(damage.offset);
        for bit in &mut damage.bits {
            bit.offset = self.file_offset(bit.offset);
        }
        damage
    }

    pub(super) fn damaged(&self, what: &'static str, inner: u64) -> Error {
        let offset = self.file_offset(inner);
        Error::Damaged { what, offset }
    }

    pub(super) fn cut(&self) -> Error {
        let offset = self.raw.size;
        Error::Cut { offset }
    }
}

pub(super) fn second_archive() -> Error {
    Error::invalid("another archive follows its footer")
}

/// Copies a stream to a temporary file.
fn spool(stream: impl Read, options: &ReadOptions) -> io::Result<Medium> {
    let directory = options.temp_path();
    let mut file = temporary::create(&directory)?;
    let mut stream = BufReader::with_capacity(1 << 20, stream);
    loop {
        let len = match stream.fill_buf() {
            Ok([]) => return Ok(Medium::File(file)),
            Ok(bytes) => {
                let written = file.write_all(bytes);
                written.map_err(|error| temporary::blame(&directory, error))?;
                bytes.len()
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            Err(error) => return Err(error),
        };
        stream.consume(len);
    }
}
