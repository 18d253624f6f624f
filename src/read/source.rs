//! An archive's bytes at any offset, healed by its pages and its sector parity.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::chunk::Chunk;
use super::frame::read_marked;
use super::mend::{Mender, Patches, Reach};
use super::nested;
use super::raw::Raw;
use crate::codec::{MAX_BLOCK, memory};
use crate::format::header::{Footer, HEADER_LEN, Marked, START_LEN, read_start};
use crate::format::sectors::{SECTOR, Tally};
use crate::format::sniff::{SNIFF_LEN, other_format};
use crate::pipeline::lock;
use crate::protect::{self, Layer};
use crate::{Damage, Error, Result};

/// How many stretches in a row may have lost their sector parity too. Each is searched to its end,
/// so without a bound one bad block of an archive that has none would cost reading all the rest.
const MAX_WAITING_STRETCHES: usize = 8;

/// The archive that an encrypted one holds.
pub(super) trait Decrypted: Send + Sync {
    fn len(&self) -> u64;

    /// Bytes that are within its length. Those that are lost or not authentic are zeros.
    fn read(&self, offset: u64, len: usize) -> Result<Chunk>;

    /// Whether such zeros were read in `range`.
    fn lacks(&self, range: Range<u64>) -> bool;

    /// About where a byte's ciphertext is.
    fn file_offset(&self, offset: u64) -> u64;
}

/// The unprotected archive. Its offsets are *inner* ones, until [`Source::locate`] has seen them.
pub(super) struct Source {
    pub(super) raw: Raw,
    pub(super) layer: Option<Layer>,
    /// If there is one, it gives the bytes, and `raw` holds their ciphertext.
    decrypted: Option<Arc<dyn Decrypted>>,
    /// The first bytes.
    pub(super) first: Chunk,
    /// The footer, if there is one at the very end that agrees with the length.
    pub(super) footer: Option<(Footer, Damage)>,
    /// So many bytes at the start are another archive, and beyond healing. They are read as zeros.
    stale_len: usize,
    /// Held while mending, so that threads don't heal the same stretch side by side.
    mender: Mutex<Mender>,
    patches: Mutex<Patches>,
}

impl Source {
    /// Takes the pages off, if they are plainly there, and looks no further.
    pub(super) fn paged(raw: Raw) -> Result<Self> {
        let layer = Layer::probe(&raw)?;
        Ok(Self {
            layer,
            ..Self::bare(raw)
        })
    }

    #[cfg(feature = "encrypt")]
    pub(super) fn decrypted(raw: Raw, decrypted: Arc<dyn Decrypted>) -> Result<Self> {
        let mut source = Self::bare(raw);
        source.decrypted = Some(decrypted);
        source.read_ends().map(|()| source)
    }

    fn bare(raw: Raw) -> Self {
        Self {
            layer: None,
            decrypted: None,
            raw,
            first: Vec::new().into(),
            footer: None,
            stale_len: 0,
            mender: Mutex::default(),
            patches: Mutex::default(),
        }
    }

    pub(super) fn new(raw: Raw) -> Result<Self> {
        let mut source = Self::paged(raw)?;
        source.drop_stale_pages()?;
        source.read_ends()?;
        // A file that is plainly something else may hold a protected archive that is not this one.
        if source.layer.is_none()
            && source.footer.is_none()
            && !source.leads_to_another()?
            && !source.mend_small_start()?
            && let Some(layer) = Layer::search(&source.raw)?
            && (layer.first_pages().is_at_home || other_format(&source.first).is_none())
            && !nested::is_stored(
                &mut |offset, len| source.read(offset, len),
                layer.first_pages(),
            )?
        {
            source.layer = Some(layer);
            source.read_ends()?;
        }
        if source.has_foreign_start() {
            if !source.mend(0..SNIFF_LEN as u64)? && source.has_small_start()? {
                source.stale_len = SECTOR;
            }
            source.read_ends()?;
        }
        Ok(source)
    }

    /// Forgets the pages at the start if they are a stale sector of a plain archive that fills the file.
    fn drop_stale_pages(&mut self) -> Result<()> {
        let Some(layer) = self.layer.take_if(|it| it.file_len() != self.raw.size) else {
            return Ok(());
        };
        self.read_ends()?;
        if self.footer.is_some() && self.mend(0..SNIFF_LEN as u64)? {
            return Ok(());
        }
        (self.mender, self.patches) = Default::default();
        match self.footer.is_some() && layer.file_len() <= SECTOR as u64 {
            true => self.stale_len = SECTOR,
            false => self.layer = Some(layer),
        }
        Ok(())
    }

    /// Whether a whole archive ends within the first sector of a longer file.
    fn has_small_start(&self) -> Result<bool> {
        let is_small = |end| end <= SECTOR as u64;
        Ok(self.len() > SECTOR as u64 && self.first_end()?.is_some_and(is_small))
    }

    /// Heals such a start, if the rest of the file has sector parity that calls it stale.
    fn mend_small_start(&mut self) -> Result<bool> {
        let is_mended = self.has_small_start()? && self.mend(0..SNIFF_LEN as u64)?;
        if is_mended {
            self.read_ends()?;
        }
        Ok(is_mended)
    }

    /// Whether the first block is not of the archive that fills the file. A stale first sector can
    /// hold a whole small archive.
    fn has_foreign_start(&self) -> bool {
        let first = Marked::read(self.first.get(START_LEN..).unwrap_or_default());
        (first.zip(self.footer.as_ref()))
            .is_some_and(|((first, _), (footer, _))| first.identity().0 != footer.archive_id)
    }

    /// Fails if a second archive follows the pages. It would be wrong to ignore it as stray bytes.
    pub(super) fn alone(self) -> Result<Self> {
        let end = self.layer.as_ref().map_or(self.raw.size, Layer::file_len);
        if self.raw.size.saturating_sub(end) >= START_LEN as u64 {
            let mut next = [0; START_LEN];
            protect::PageSource::read_exact_at(&self.raw, end, &mut next)?;
            if read_start(&next).is_some() {
                return Err(second_archive());
            }
        }
        Ok(self)
    }

    /// Whether a second archive lies behind the first.
    fn leads_to_another(&self) -> Result<bool> {
        match self.first_end()? {
            Some(end) => Ok(read_start(&self.read(end, START_LEN)?).is_some()),
            None => Ok(false),
        }
    }

    /// The end of the footer at which going from header to header arrives.
    fn first_end(&self) -> Result<Option<u64>> {
        let mut offset = START_LEN as u64;
        loop {
            match Marked::read(&self.read(offset, HEADER_LEN)?) {
                Some((Marked::Block(header), _)) if header.check().is_ok() => {
                    offset += header.stored_len() as u64
                }
                Some((Marked::Footer(_), _)) => return Ok(Some(offset + HEADER_LEN as u64)),
                _ => return Ok(None),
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
        let stored = self.layer.as_ref().map_or(self.raw.size, Layer::inner_len);
        self.decrypted.as_ref().map_or(stored, |it| it.len())
    }

    /// The length of the archive as it was written, if its pages or its footer tell.
    pub(super) fn written_len(&self) -> Option<u64> {
        match &self.layer {
            Some(layer) => layer.has_end().then(|| layer.file_len()),
            None => self.footer.as_ref().map(|_| self.len()),
        }
    }

    /// Reads `len` bytes, or as many as there are.
    pub(super) fn read(&self, offset: u64, len: usize) -> Result<Chunk> {
        let len = self.len().saturating_sub(offset).min(len as u64) as usize;
        if let Some(decrypted) = &self.decrypted {
            return decrypted.read(offset, len);
        }
        let stale = (self.stale_len as u64).saturating_sub(offset) as usize;
        let borrowed =
            (self.layer.is_none() && len > 0 && stale == 0).then(|| self.raw.borrow(offset, len));
        let bytes = match borrowed.flatten() {
            Some(bytes) => bytes,
            None => {
                let mut bytes = memory::zeroed(len)?;
                match &self.layer {
                    _ if len == 0 => {}
                    Some(layer) => {
                        self.will_read(offset..offset + len as u64);
                        layer.read_at(&self.raw, offset, &mut bytes)?;
                    }
                    None => protect::PageSource::read_exact_at(&self.raw, offset, &mut bytes)?,
                }
                bytes[..stale.min(len)].fill(0);
                bytes.into()
            }
        };
        lock(&self.patches).over(offset, bytes)
    }

    /// See [`ReadAt::will_read`](super::ReadAt::will_read).
    pub(super) fn will_read(&self, range: Range<u64>) {
        (self.raw).will_read(self.file_offset(range.start)..self.file_offset(range.end));
    }

    /// Whether bytes that were read in `range` stand in for ciphertext that is of no use. Such a block
    /// must not be left to its checksums: chosen content can make those hold.
    pub(super) fn lacks(&self, range: Range<u64>) -> bool {
        self.decrypted.as_ref().is_some_and(|it| it.lacks(range))
    }

    /// Turns to the sector parity of `range`, and says whether that changes anything in it.
    pub(super) fn mend(&self, range: Range<u64>) -> Result<bool> {
        if self.decrypted.is_some() {
            return Ok(false);
        }
        let reach = Reach {
            from: 0,
            passed: &Tally::default(),
            lookahead: 2 * MAX_BLOCK as u64,
            depth: MAX_WAITING_STRETCHES,
        };
        let (mut mender, within) = (lock(&self.mender), range.start..range.end.min(self.len()));
        let found = mender.mend(&mut |offset, len| self.read(offset, len), &reach, within)?;
        let mut patches = lock(&self.patches);
        patches.add(found);
        Ok(patches.touch(range))
    }

    /// What sector parity has healed so far.
    pub(super) fn mended(&self) -> Vec<Damage> {
        lock(&self.patches).damage()
    }

    pub(super) fn file_offset(&self, inner: u64) -> u64 {
        match (&self.decrypted, &self.layer) {
            (Some(decrypted), _) => decrypted.file_offset(inner),
            (None, layer) => layer.as_ref().map_or(inner, |it| it.file_offset(inner)),
        }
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
        let offset = self.raw.start + self.file_offset(inner);
        Error::Damaged { what, offset }
    }

    /// The error for `bytes` that are beyond healing: the disk's own, if it could not read them.
    pub(super) fn lost(&self, what: &'static str, bytes: Range<u64>) -> Error {
        let in_file = self.file_offset(bytes.start)..self.file_offset(bytes.end);
        (self.raw.error_in(in_file)).map_or_else(|| self.damaged(what, bytes.start), Error::Io)
    }

    pub(super) fn cut(&self) -> Error {
        let offset = self.raw.start + self.raw.size;
        Error::Cut { offset }
    }
}

pub(super) fn second_archive() -> Error {
    Error::invalid("another archive follows its footer")
}
