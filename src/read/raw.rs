//! A seekable file as it is, and the one policy for ranges that cannot be read.
//!
//! A sector is *bad* if the system reports a media error for it twice, while another sector can
//! still be read. It then reads as zeros, for parity to heal and checksums to judge. Every other
//! failure, such as a time-out or a disk that has gone, is an I/O error and says nothing of the data.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use super::chunk::{Chunk, Shared};
use super::input::{Medium, Origin};
use super::{Input, ReadAt, ReadOptions};
use crate::codec::memory;
use crate::format::{header::HEADER_LEN, sectors};
use crate::pipeline::lock;
use crate::{Result, Timestamp, protect, sys};

const SECTOR: u64 = sectors::SECTOR as u64;

fn media_error(error: &io::Error) -> Option<i32> {
    error.raw_os_error().filter(|&it| sys::is_media_error(it))
}

/// The file, or a window on it. Offsets count from its start.
#[derive(Clone)]
pub(crate) struct Raw {
    disk: Arc<Disk>,
    /// Where it starts in the file.
    pub(super) start: u64,
    pub(super) size: u64,
}

impl Raw {
    /// A stream is first copied to a temporary file.
    pub(super) fn open(input: Input, options: &ReadOptions) -> io::Result<Self> {
        let medium = match input.0 {
            Origin::Seekable(medium) => medium,
            Origin::Stream(stream) => Medium::spool(stream, options)?,
        };
        let size = match &medium {
            Medium::File(file) => file.size()?,
            Medium::Memory(bytes) => (**bytes).as_ref().size()?,
            Medium::Other(source) => source.size()?,
        };
        Ok(Self::new(medium, size, options.mmap))
    }

    pub(super) fn of_memory(bytes: Shared) -> Self {
        let size = (*bytes).as_ref().len() as u64;
        Self::new(Medium::Memory(bytes), size, false)
    }

    fn new(medium: Medium, size: u64, mmap: bool) -> Self {
        let disk = Arc::new(Disk {
            medium,
            size,
            mmap,
            bad: Mutex::default(),
            last_good: AtomicU64::new(u64::MAX),
            end: OnceLock::new(),
        });
        let start = 0;
        Self { disk, start, size }
    }

    pub(super) fn window(&self, bytes: Range<u64>) -> Self {
        let start = bytes.start.min(self.size);
        Self {
            disk: Arc::clone(&self.disk),
            start: self.start + start,
            size: bytes.end.clamp(start, self.size) - start,
        }
    }

    /// Copies `len` bytes, or as many as there are.
    pub(super) fn read(&self, offset: u64, len: usize) -> Result<Chunk> {
        let mut bytes = memory::zeroed(self.size.saturating_sub(offset).min(len as u64) as usize)?;
        if !bytes.is_empty() {
            self.disk.read_exact_at(self.start + offset, &mut bytes)?;
        }
        Ok(bytes.into())
    }

    /// See [`ReadAt::will_read`].
    pub(super) fn will_read(&self, range: Range<u64>) {
        if let Medium::Other(source) = &self.disk.medium {
            source.will_read(self.start + range.start..self.start + range.end.min(self.size));
        }
    }

    /// A range within the window, if it can be had without copying.
    pub(super) fn borrow(&self, offset: u64, len: usize) -> Option<Chunk> {
        self.disk.borrow(self.start + offset, len)
    }

    /// The error of the first bad sector in `range`.
    pub(super) fn error_in(&self, range: Range<u64>) -> Option<io::Error> {
        (self.disk).error_in(self.start + range.start..self.start + range.end)
    }

    /// The bad sectors met so far, in order.
    pub(super) fn bad_sectors(&self) -> Vec<Range<u64>> {
        let within = |offset: u64| offset.saturating_sub(self.start).min(self.size);
        let bad = lock(&self.disk.bad);
        let all = bad
            .keys()
            .map(|&start| within(start)..within(start + SECTOR));
        all.filter(|it| !it.is_empty()).collect()
    }

    /// When the file was last written to, if it is one.
    pub(super) fn modified(&self) -> Option<Timestamp> {
        let Medium::File(file) = &self.disk.medium else {
            return None;
        };
        Some(file.metadata().ok()?.modified().ok()?.into())
    }
}

impl protect::PageSource for Raw {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_exact_at(&self, offset: u64, buf: &mut [u8]) -> io::Result<()> {
        self.disk.read_exact_at(self.start + offset, buf)
    }
}

struct Disk {
    medium: Medium,
    size: u64,
    mmap: bool,
    /// The error code of each bad sector, by its offset. A failing disk takes seconds over each try.
    bad: Mutex<BTreeMap<u64, i32>>,
    /// An offset that was read without an error, once there is one.
    last_good: AtomicU64,
    /// The last bytes, which are asked for as a commit record and then as a footer. A remote source
    /// charges for each read.
    end: OnceLock<[u8; HEADER_LEN]>,
}

impl Disk {
    fn borrow(&self, offset: u64, len: usize) -> Option<Chunk> {
        match &self.medium {
            Medium::Memory(bytes) => {
                let start = offset as usize;
                Some(Chunk::new(bytes.clone()).slice(start..start + len))
            }
            // Less than a page is quicker to copy than to map.
            Medium::File(file) if self.mmap && len as u64 >= SECTOR => {
                let has_bad = self.error_in(offset..offset + len as u64).is_some();
                (!has_bad).then(|| Chunk::map(file, offset, len))?
            }
            _ => None,
        }
    }

    fn error_in(&self, range: Range<u64>) -> Option<io::Error> {
        let sectors = range.start - range.start % SECTOR..range.end.max(range.start);
        let bad = lock(&self.bad);
        (bad.range(sectors).next()).map(|(_, &code)| io::Error::from_raw_os_error(code))
    }

    fn read_strictly(&self, start: u64, mut buf: &mut [u8]) -> io::Result<()> {
        let mut offset = start;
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
            if offset > start {
                self.last_good.store(start, Relaxed);
            }
        }
        Ok(())
    }

    /// Whether the source still answers: where it last did or, before that, at any of a few places.
    fn is_up(&self) -> bool {
        const PLACES: u64 = 8;
        let answers = |offset| {
            if let Medium::File(file) = &self.medium {
                sys::forget_cached(file, offset);
            }
            self.read_strictly(offset, &mut [0]).is_ok()
        };
        match self.last_good.load(Relaxed) {
            u64::MAX => (0..=PLACES).any(|it| answers(self.size.saturating_sub(1) / PLACES * it)),
            offset => answers(offset),
        }
    }

    /// Fills `buf`, which lies within one sector.
    fn read_sector(&self, offset: u64, buf: &mut [u8]) -> io::Result<()> {
        if self.error_in(offset..offset + 1).is_none() {
            match self.read_strictly(offset, buf) {
                Err(error) if media_error(&error).is_some() && self.is_up() => {}
                result => return result,
            }
            // An outage may have ended just now, or begun.
            let Err(error) = self.read_strictly(offset, buf) else {
                return Ok(());
            };
            let code = media_error(&error).filter(|_| self.is_up()).ok_or(error)?;
            lock(&self.bad).insert(offset - offset % SECTOR, code);
        }
        buf.fill(0);
        Ok(())
    }

    fn read_exact_at(&self, offset: u64, buf: &mut [u8]) -> io::Result<()> {
        let is_end = offset + HEADER_LEN as u64 == self.size;
        match (<&mut [u8; HEADER_LEN]>::try_from(&mut *buf), self.end.get()) {
            (Ok(buf), Some(end)) if is_end => *buf = *end,
            (Ok(buf), None) if is_end => {
                self.read_around_bad_sectors(offset, buf)?;
                self.end.get_or_init(|| *buf);
            }
            _ => self.read_around_bad_sectors(offset, buf)?,
        }
        Ok(())
    }

    fn read_around_bad_sectors(&self, mut offset: u64, mut buf: &mut [u8]) -> io::Result<()> {
        if self.error_in(offset..offset + buf.len() as u64).is_none() {
            match self.read_strictly(offset, buf) {
                Err(error) if media_error(&error).is_some() => {}
                result => return result,
            }
        }
        while !buf.is_empty() {
            let len = buf.len().min((SECTOR - offset % SECTOR) as usize);
            let (sector, rest) = buf.split_at_mut(len);
            self.read_sector(offset, sector)?;
            (buf, offset) = (rest, offset + len as u64);
        }
        Ok(())
    }
}
