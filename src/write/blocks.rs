//! Codes blocks in parallel, writes them in order, and ends the archive.

use std::io::Write;
use std::sync::Arc;

use super::output::Output;
use super::{Summary, WriteOptions};
use crate::codec::{self, Coded, Recipe};
use crate::ecc::hamming::parity_len;
use crate::format::body::{Sealed, write_steps};
use crate::format::header::{self, BlockHeader, kind};
use crate::format::table::{MAX_FRONT_BLOCKS, Table};
use crate::pipeline::{Cost, Load, Pipeline};
use crate::{Result, machine};

/// Small blocks may queue up to this size, so that the threads do not wait for the reader.
const QUEUE_BYTES: usize = 2 << 20;
/// The most blocks in flight, however small.
const QUEUE_JOBS: usize = 4096;

pub(super) struct Blocks<W: Write> {
    output: Output<W>,
    options: WriteOptions,
    recipe: Arc<Recipe>,
    entries_recipe: Arc<Recipe>,
    pipeline: Pipeline<Result<Sealed>>,
    /// The most bytes of coded blocks that may wait for a slower one ahead of them.
    max_ready: usize,
    table: Table,
    archive_id: u32,
    /// The entries blocks, to be written again at the end.
    copies: Vec<Sealed>,
}

impl<W: Write> Blocks<W> {
    pub(super) fn new(output: Output<W>, options: &WriteOptions) -> Self {
        let memory = machine::memory_cap(options.memory).saturating_sub(options.reserved());
        let per_thread = options.max_block().max(QUEUE_BYTES) / 2;
        let max_ready = per_thread.saturating_mul(rayon::current_num_threads());
        let max_ready = max_ready.min(memory / 8);
        Self {
            output,
            options: options.clone(),
            recipe: Arc::new(options.recipe()),
            entries_recipe: Arc::new(options.entries_recipe()),
            pipeline: Pipeline::new(memory - max_ready),
            max_ready,
            table: Table::default(),
            archive_id: 0,
            copies: Vec::new(),
        }
    }

    /// Queues a block of entries or of data.
    pub(super) fn push(&mut self, kind: u8, raw: Vec<u8>, alone: bool) {
        let (recipe, hamming) = match kind {
            kind::DATA => (&self.recipe, self.options.hamming),
            _ => (&self.entries_recipe, self.options.metadata_hamming()),
        };
        let (recipe, bytes) = (Arc::clone(recipe), raw.len());
        let coding = recipe.encode_memory(bytes, self.pipeline.threads());
        let memory = coding.max(parity_len(bytes, hamming).saturating_add(bytes));
        self.pipeline.push(Cost { bytes, memory }, move || {
            let sealed = code(kind, raw, &recipe, hamming, alone);
            let size = sealed.as_ref().map_or(0, |it| it.header.stored_len());
            (sealed, size)
        });
    }

    /// Writes the blocks that are ready, and waits until there is room to fill another.
    pub(super) fn make_room(&mut self) -> Result<()> {
        let max_ready = self.max_ready;
        let light = |load: &Load| {
            load.waiting_bytes < QUEUE_BYTES
                && load.ready_bytes <= max_ready
                && load.jobs < QUEUE_JOBS
        };
        while let Some(sealed) = self.pipeline.pop_unless(light) {
            self.write_front(sealed?)?;
        }
        Ok(())
    }

    fn write_front(&mut self, sealed: Sealed) -> Result<()> {
        match self.table.places.len() {
            0 => {
                self.archive_id = sealed.header.raw_crc;
                self.output.write(&header::start())?;
            }
            MAX_FRONT_BLOCKS => {
                let reason = "an archive holds at most 10,000,000 blocks; use larger ones";
                return Err(std::io::Error::other(reason).into());
            }
            _ => {}
        }
        let header = self
            .table
            .place(sealed.header, sealed.header.kind, self.archive_id);
        self.write(header, &sealed)?;
        if header.kind == kind::ENTRIES {
            self.copies.push(sealed);
        }
        if let Some(hook) = &self.options.progress {
            hook(self.table.data_len, self.table.end());
        }
        Ok(())
    }

    fn write(&mut self, header: BlockHeader, sealed: &Sealed) -> Result<()> {
        self.output.write(&header.to_bytes())?;
        self.output.write(&sealed.body)?;
        Ok(self.output.write(&sealed.parity)?)
    }

    /// Writes what is still queued, then the tail. `numbered` counts abandoned entries too.
    pub(super) fn finish(mut self, numbered: u64, mut summary: Summary) -> Result<(W, Summary)> {
        while let Some(sealed) = self.pipeline.pop() {
            self.write_front(sealed?)?;
        }
        for sealed in std::mem::take(&mut self.copies) {
            let header = self
                .table
                .place(sealed.header, kind::ENTRIES_COPY, self.archive_id);
            self.write(header, &sealed)?;
        }
        let table = self
            .table
            .close(self.archive_id, self.options.metadata_hamming());
        let footer = self.table.footer(&table.header, numbered);
        self.write(table.header, &table)?;
        self.output.write(&footer.to_bytes())?;
        let (output, protected_len) = self.output.finish()?;
        summary.blocks = footer.blocks.into();
        summary.archive_size = protected_len.unwrap_or(footer.archive_len);
        summary.protected = protected_len.is_some();
        Ok((output, summary))
    }
}

fn code(kind: u8, raw: Vec<u8>, recipe: &Recipe, hamming: u32, alone: bool) -> Result<Sealed> {
    let header = BlockHeader::describing(kind, &raw, hamming);
    let Coded { steps, payload } = codec::encode(raw, recipe, alone)?;
    Ok(Sealed::new(header, write_steps(&steps), payload))
}
