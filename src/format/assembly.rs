//! Lays finished blocks end to end, and adds all that follows from them: sector parity, the table
//! and the footer. Writing and repairing share it, which is why a repair gives the original.

use std::io::{self, Write};

use super::body::Sealed;
use super::header::{self, BlockHeader, Footer, kind};
use super::sectors::Recorder;
use super::table::Table;

pub(crate) struct Assembly {
    pub(crate) table: Table,
    archive_id: u32,
    /// While the front lasts, if it gets sector parity: the recorder and its Hamming block size.
    sectors: Option<(Recorder, u32)>,
}

impl Assembly {
    /// Writes the start. `sector_hamming` asks for sector parity, and is block 0's Hamming size.
    pub(crate) fn start(
        archive_id: u32,
        sector_hamming: Option<u32>,
        out: &mut dyn Write,
    ) -> io::Result<Self> {
        let mut assembly = Self {
            table: Table::default(),
            archive_id,
            sectors: sector_hamming.map(|hamming| (Recorder::default(), hamming)),
        };
        assembly.write(&[&header::start()], out)?;
        Ok(assembly)
    }

    /// Writes a block as one of this `kind`, after any sector parity that is due.
    pub(crate) fn add(
        &mut self,
        kind: u8,
        header: BlockHeader,
        [body, parity]: [&[u8]; 2],
        out: &mut dyn Write,
    ) -> io::Result<BlockHeader> {
        while self.sectors.as_ref().is_some_and(|(it, _)| it.is_due()) {
            self.record(out)?;
        }
        if kind == kind::ENTRIES_COPY {
            self.record(out)?;
            self.sectors = None;
        }
        let header = self.table.place(header, kind, self.archive_id);
        self.write(&[&header.to_bytes(), body, parity], out)?;
        Ok(header)
    }

    fn record(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let record = (self.sectors.as_mut()).map(|(recorder, hamming)| recorder.record(*hamming));
        for block in record.into_iter().flatten() {
            let header = (self.table).place(block.header, block.header.kind, self.archive_id);
            self.write(&[&header.to_bytes(), &block.body, &block.parity], out)?;
        }
        Ok(())
    }

    fn write(&mut self, parts: &[&[u8]], out: &mut dyn Write) -> io::Result<()> {
        /// Little enough to be still in the cache for the second of its two readers.
        const PIECE: usize = 2 << 20;
        for piece in parts.iter().flat_map(|part| part.chunks(PIECE)) {
            if let Some((recorder, _)) = &mut self.sectors {
                recorder.update(piece);
            }
            out.write_all(piece)?;
        }
        Ok(())
    }

    /// Writes the `table` block and the footer. `entries` counts abandoned ones too.
    pub(crate) fn finish(
        mut self,
        table: &Sealed,
        entries: u64,
        out: &mut dyn Write,
    ) -> io::Result<Footer> {
        let header = self.add(kind::TABLE, table.header, table.parts(), out)?;
        let footer = self.table.footer(&header, entries);
        out.write_all(&footer.to_bytes())?;
        Ok(footer)
    }
}
