//! Writes an archive out as it was before any damage.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use super::census::Seen;
use super::frame::Frame;
use super::generations::Span;
use super::open::Walked;
use super::raw::Raw;
use super::source::Source;
use crate::Result;
use crate::format::assembly::Assembly;
use crate::format::body;
use crate::format::generation::Commit;

/// All that it takes to write one generation again.
pub(super) struct Original {
    source: Arc<Source>,
    /// What it takes the place of in the file.
    bytes: Range<u64>,
    archive_id: u32,
    has_sector_parity: bool,
    /// The kind of each block, and the good block that has its body.
    blocks: Vec<(u8, Seen)>,
    table: Option<Seen>,
    table_hamming: u32,
    entries: u64,
    pub(super) commit: Option<Commit>,
}

impl Original {
    /// `None` if too much is lost.
    pub(super) fn of(span: &Span, source: &Arc<Source>, walked: &Walked) -> Option<Self> {
        let (census, layout) = (&walked.census, walked.layout.as_ref()?);
        Some(Self {
            source: Arc::clone(source),
            bytes: span.bytes.start..span.end,
            archive_id: census.archive_id,
            has_sector_parity: census.has_sector_parity,
            blocks: layout.blocks.clone(),
            table: census.table.as_ref().and(census.seen.last().copied()),
            table_hamming: layout.table_hamming,
            entries: walked.index.sequence.entries,
            commit: None,
        })
    }

    /// Has `write` write them all. What lies between and after them in the file is copied.
    pub(super) fn write_each<W: Write>(
        all: &[Self],
        raw: &Raw,
        output: &mut W,
        mut write: impl FnMut(&Self, &mut W) -> Result<()>,
    ) -> Result<()> {
        let mut done = 0;
        for original in all {
            copy(raw, done..original.bytes.start, output)?;
            write(original, output)?;
            done = original.bytes.end;
        }
        copy(raw, done..raw.size, output)
    }

    pub(super) fn write_generation(&self, output: &mut impl Write) -> Result<()> {
        match &self.source.layer {
            Some(layer) => {
                let mut pages = layer.rewrap(&self.source.raw, &mut *output);
                self.write(&mut pages)?;
                pages.finish()?;
            }
            None => _ = self.write(output)?,
        }
        Ok((self.commit).map_or(Ok(()), |it| output.write_all(&it.to_bytes()))?)
    }

    fn read(&self, from: &Seen) -> Result<Frame> {
        let (source, place) = (&self.source, from.place());
        let bytes = source.read(place.offset, place.stored_len as usize)?;
        let frame = Frame::open_at(&place, self.archive_id, &bytes)?.map(|(frame, _)| frame);
        (frame.filter(|frame| frame.header == from.header))
            .ok_or_else(|| source.lost("a block that was good a moment ago", place.bytes()))
    }

    /// Writes it without pages and commit record, and returns that length.
    pub(super) fn write(&self, output: &mut dyn Write) -> Result<u64> {
        let first = self.blocks.first().filter(|_| self.has_sector_parity);
        let sector_hamming = first.map(|(_, from)| from.header.hamming);
        let mut assembly = Assembly::start(self.archive_id, sector_hamming, output)?;
        for (kind, from) in &self.blocks {
            let body = self.read(from)?.body;
            let parity = body::parity(&from.header, &body);
            assembly.add(*kind, from.header, [&body, &parity], output)?;
        }
        let mut table = assembly.table.to_block(self.table_hamming);
        // The archive's own may have extensions, or another mask.
        if let Some(from) = (self.table).filter(|it| it.header.raw_crc == table.header.raw_crc) {
            table = self.read(&from)?.into_sealed()?;
        }
        Ok(assembly.finish(&table, self.entries, output)?.archive_len)
    }
}

fn copy(raw: &Raw, bytes: Range<u64>, output: &mut impl Write) -> Result<()> {
    const PIECE: usize = 1 << 20;
    for start in bytes.clone().step_by(PIECE) {
        let len = (bytes.end - start).min(PIECE as u64);
        output.write_all(&raw.read(start, len as usize)?)?;
    }
    Ok(())
}
