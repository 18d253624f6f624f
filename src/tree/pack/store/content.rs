//! Storing the content of a regular file, whatever happens to it meanwhile.

use std::collections::HashMap;
use std::io::Write;

use crate::{Added, Header, Writer};

use super::held::HeldContent;
use crate::sys::Moment;
use crate::tree::Observer;
use crate::tree::Stop;
use crate::tree::checksum::Checksum;
use crate::tree::contents::Piece;
use crate::tree::pack::source::{
    CHUNK, ContentReader, Ending, FileReading, MAX_UNSTATED, OpenedFile,
};
use crate::tree::pack::twins::{Digest, Likeness};

pub(super) struct Contents<'a> {
    pub source: ContentReader,
    observer: &'a dyn Observer,
    held: HeldContent,
    originals: Originals,
}

/// The files that may get copies, by their digests.
#[derive(Default)]
struct Originals(HashMap<blake3::Hash, Added>);

impl Originals {
    /// Adds a file of `size` that is in memory, as a copy if it is one.
    fn add<'p, W: Write>(
        &mut self,
        writer: &mut Writer<W>,
        header: &mut Header,
        mut pieces: impl Iterator<Item = Piece<'p>> + Clone,
        size: u64,
        likeness: Likeness,
    ) -> Result<Added, Stop> {
        let digest = (likeness.earlier || likeness.later).then(|| {
            let mut digest = Digest::default();
            pieces.clone().for_each(|piece| digest.update(piece));
            digest.finish()
        });
        let original = digest.filter(|_| likeness.earlier);
        if let Some(original) = original.and_then(|digest| self.0.get(&digest)) {
            return Ok(writer.add_copy(header, original)?);
        }
        (header.size, header.shared) = (Some(size), likeness.later);
        let mut entry = writer.begin_file(header)?;
        pieces.try_for_each(|piece| piece.add_to(&mut entry))?;
        let added = entry.finish()?;
        if let Some(digest) = digest.filter(|_| likeness.later) {
            self.0.insert(digest, added.clone());
        }
        Ok(added)
    }
}

/// A file's entry, and how it came about.
pub(super) struct Stored {
    pub added: Added,
    /// Of what was read. The rest of the entry, if there is any, is a hole that fills it up.
    pub sum: Checksum,
    pub after: Option<Moment>,
    pub length: Length,
}

/// How the content compared with the size that the file stated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Length {
    AsStated,
    Other,
    /// The size means nothing.
    Unstated(Ending),
}

impl Stored {
    fn new(added: Added, reading: &FileReading, opened: &OpenedFile) -> Self {
        Self {
            added,
            sum: reading.sum,
            after: reading.after,
            length: match reading.fits(opened.before.stat.size) {
                true => Length::AsStated,
                false if reading.is_sizeless(opened) => Length::Unstated(Ending::Reached),
                false => Length::Other,
            },
        }
    }
}

impl<'a> Contents<'a> {
    pub(super) fn new(source: ContentReader, observer: &'a dyn Observer) -> Self {
        Self {
            source,
            observer,
            held: HeldContent::default(),
            originals: Originals::default(),
        }
    }

    pub(super) fn store<W: Write>(
        &mut self,
        writer: &mut Writer<W>,
        header: &mut Header,
        opened: &OpenedFile,
        likeness: Likeness,
    ) -> Result<Stored, Stop> {
        self.held.clear();
        match opened.before.stat.size <= CHUNK as u64 {
            true => self.small(writer, header, opened, likeness),
            false => self.large(writer, header, opened, likeness),
        }
    }

    /// Stores a file that was read ahead.
    pub(super) fn store_whole<W: Write>(
        &mut self,
        writer: &mut Writer<W>,
        header: &mut Header,
        content: &[u8],
        likeness: Likeness,
    ) -> Result<(), Stop> {
        let (pieces, size) = (std::iter::once(Piece::Data(content)), content.len() as u64);
        (self.originals).add(writer, header, pieces, size, likeness)?;
        self.observer.advance(size);
        Ok(())
    }

    /// It is read before its size is declared, so the entry holds just what was read.
    fn small<W: Write>(
        &mut self,
        writer: &mut Writer<W>,
        header: &mut Header,
        opened: &OpenedFile,
        likeness: Likeness,
    ) -> Result<Stored, Stop> {
        let reading = self.source.read(opened, opened.before.stat.size, |piece| {
            self.held.push(piece);
            Ok(())
        })?;
        let mut sum = reading.sum;
        sum.update(Piece::Data(&reading.surplus));
        self.held.push(Piece::Data(&reading.surplus));
        let has_ended = reading.is_seekable && reading.surplus.is_empty();
        if !has_ended && reading.is_sizeless(opened) {
            return self.sizeless(writer, header, opened, reading.is_seekable);
        }

        let pieces = self.held.pieces();
        let added = (self.originals).add(writer, header, pieces, sum.len, likeness)?;
        self.observer.advance(sum.len);
        let stored = Stored::new(added, &reading, opened);
        Ok(Stored { sum, ..stored })
    }

    fn large<W: Write>(
        &mut self,
        writer: &mut Writer<W>,
        header: &mut Header,
        opened: &OpenedFile,
        likeness: Likeness,
    ) -> Result<Stored, Stop> {
        let mut size = opened.before.stat.size;
        if likeness.earlier {
            let mut digest = Digest::default();
            let reading = self.source.read(opened, size, |piece| {
                digest.update(piece);
                Ok(())
            })?;
            if reading.is_sizeless(opened) {
                return self.sizeless(writer, header, opened, reading.is_seekable);
            }
            size = reading.sum.len;
            if let Some(original) = self.originals.0.get(&digest.finish()) {
                self.observer.advance(size);
                let added = writer.add_copy(header, original)?;
                return Ok(Stored::new(added, &reading, opened));
            }
        }
        (header.size, header.shared) = (Some(size), likeness.later);
        // Of the bytes that are packed, not of those read above: the file may have changed between.
        let mut digest = likeness.later.then(Digest::default);
        let mut entry = writer.begin_file(header)?;
        let mut put = |piece: Piece<'_>| {
            if let Some(digest) = &mut digest {
                digest.update(piece);
            }
            self.observer.advance(piece.len());
            Ok(piece.add_to(&mut entry)?)
        };
        let reading = self.source.read(opened, size, &mut put)?;
        if reading.is_sizeless(opened) {
            entry.abandon();
            return self.sizeless(writer, header, opened, reading.is_seekable);
        }
        // The format cannot end a file before its declared size.
        if reading.sum.len < size {
            put(Piece::Hole(size - reading.sum.len))?;
        }
        let added = entry.finish()?;
        if let Some(digest) = digest {
            self.originals.0.insert(digest.finish(), added.clone());
        }
        Ok(Stored::new(added, &reading, opened))
    }

    /// Stores what is held, and all that follows it, without declaring a size.
    fn sizeless<W: Write>(
        &mut self,
        writer: &mut Writer<W>,
        header: &mut Header,
        opened: &OpenedFile,
        is_seekable: bool,
    ) -> Result<Stored, Stop> {
        (header.size, header.shared) = (None, false);
        let mut entry = writer.begin_file(header)?;
        let mut sum = Checksum::default();
        let mut put = |piece: Piece<'_>| {
            sum.update(piece);
            self.observer.advance(piece.len());
            Ok(piece.add_to(&mut entry)?)
        };
        self.held.pieces().try_for_each(&mut put)?;
        let offset = is_seekable.then(|| self.held.pieces().map(Piece::len).sum());
        let limit = opened.before.stat.size.saturating_add(MAX_UNSTATED);
        let ending = self.source.read_on(opened, offset, limit, put)?;
        Ok(Stored {
            added: entry.finish()?,
            sum,
            after: Moment::of(opened.file).ok(),
            length: Length::Unstated(ending),
        })
    }
}
