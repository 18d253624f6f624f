//! Codes blocks in parallel, writes them in order, and ends the archive.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;

use super::coding::code;
use super::identity::{Group, Groups, Role};
use super::output::ByteSink;
use super::{Summary, WriteOptions};
use crate::Result;
use crate::codec::Recipe;
use crate::codec::recode::PlannedBlock;
use crate::ecc::hamming::parity_len;
use crate::format::assembly::Assembly;
use crate::format::body::Sealed;
use crate::format::header::{Footer, START_LEN, kind};
use crate::format::table::MAX_FRONT_BLOCKS;
use crate::pipeline::{Cost, Load, Pipeline};

/// Small blocks may queue up to this size, so that the threads do not wait for the reader.
const QUEUE_BYTES: usize = 2 << 20;
/// The most blocks in flight, however small.
const QUEUE_JOBS: usize = 4096;
/// More blocks of sector parity than can come before a block and after it.
const ROOM_FOR_PARITY: usize = 1024;

pub(super) struct BlockWriter<W: Write> {
    output: ByteSink<W>,
    options: WriteOptions,
    recipe: Arc<Recipe>,
    entries_recipe: Arc<Recipe>,
    pipeline: Pipeline<Result<Sealed>>,
    /// The most bytes of coded blocks that may wait for a slower one ahead of them.
    max_ready: usize,
    /// For each block in the pipeline that ends a group: its turn, and whether the group is the last.
    group_ends: VecDeque<(u64, bool)>,
    /// How many blocks have gone into the pipeline, and come out of it.
    turns: (u64, u64),
    /// The coded blocks of the first group that has not ended.
    group: Group,
    groups: Groups,
    /// `None` until the first byte is written.
    assembly: Option<Assembly>,
    /// The content coded so far, and the bytes that it came to.
    done: (u64, u64),
    /// The entries blocks, to be written again at the end.
    copies: Vec<Sealed>,
}

impl<W: Write> BlockWriter<W> {
    pub(super) fn new(output: ByteSink<W>, options: &WriteOptions, role: Role) -> Self {
        let memory = options.memory_cap().saturating_sub(options.reserved());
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
            group_ends: VecDeque::new(),
            turns: (0, 0),
            group: Vec::new(),
            groups: Groups::new(
                options.size_hint,
                options.data_hamming() != 0,
                options.recoding().is_some(),
                role,
            ),
            assembly: None,
            done: (0, START_LEN as u64),
            copies: Vec::new(),
        }
    }

    /// Queues the entries block that starts a group.
    pub(super) fn push_entries(&mut self, entries: Vec<u8>) {
        self.push(kind::ENTRIES, entries.into(), false);
    }

    /// Queues a data block of that group. It may be likely to be coded `alone`.
    pub(super) fn push_data(&mut self, block: PlannedBlock, alone: bool) {
        self.push(kind::DATA, block, alone);
    }

    /// Queues a block of that group that needs no coding.
    pub(super) fn push_sealed(&mut self, sealed: Sealed) {
        let (bytes, memory) = (sealed.header.stored_len(), 0);
        self.turns.0 += 1;
        (self.pipeline).push(Cost { bytes, memory }, move || (Ok(sealed), bytes));
    }

    pub(super) fn metadata_hamming(&self) -> u32 {
        self.options.metadata_hamming()
    }

    /// Returns the output, without writing any more to it.
    pub(super) fn give_up(self) -> W {
        self.output.into_inner()
    }

    pub(super) fn end_group(&mut self, last: bool) -> Result<()> {
        self.group_ends.push_back((self.turns.0, last));
        // All its blocks may have been taken already.
        match self.turns.0 == self.turns.1 {
            true => self.release(),
            false => Ok(()),
        }
    }

    fn push(&mut self, kind: u8, block: PlannedBlock, alone: bool) {
        let (recipe, hamming) = match kind {
            kind::DATA => (&self.recipe, self.options.data_hamming()),
            _ => (&self.entries_recipe, self.options.metadata_hamming()),
        };
        let (recipe, bytes) = (Arc::clone(recipe), block.raw.len() + block.expansion);
        let coding = recipe.encode_memory(bytes, self.pipeline.threads());
        let memory = coding.max(parity_len(bytes, hamming).saturating_add(bytes));
        let strength = self.options.recoding();
        self.turns.0 += 1;
        self.pipeline.push(Cost { bytes, memory }, move || {
            let sealed = code(kind, block, (&recipe, strength), hamming, alone);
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
            self.take(sealed?)?;
        }
        Ok(())
    }

    /// Takes the next coded block, and writes what need not wait any longer.
    fn take(&mut self, sealed: Sealed) -> Result<()> {
        if sealed.header.kind == kind::DATA {
            self.done.0 += u64::from(sealed.header.raw_len);
        }
        self.done.1 += sealed.header.stored_len() as u64;
        self.group.push(sealed);
        self.turns.1 += 1;
        self.release()
    }

    fn release(&mut self) -> Result<()> {
        if let Some(&(_, last)) = self.group_ends.front().filter(|it| it.0 == self.turns.1) {
            self.group_ends.pop_front();
            self.groups.push(std::mem::take(&mut self.group), last);
        }
        while let Some(group) = self.groups.pop() {
            group.into_iter().try_for_each(|it| self.write_front(it))?;
        }
        if let Some(hook) = &self.options.progress {
            hook(self.done.0, self.done.1);
        }
        Ok(())
    }

    fn write_front(&mut self, sealed: Sealed) -> Result<()> {
        let (header, out) = (sealed.header, self.output.sink());
        let assembly = match &mut self.assembly {
            Some(assembly) => assembly,
            unstarted => {
                let id = self.groups.identity.map_or(0, |it| it.archive_id);
                let sectors = self.groups.has_sector_parity().then_some(header.hamming);
                unstarted.insert(Assembly::start(id, sectors, out)?)
            }
        };
        if assembly.table.places.len() + ROOM_FOR_PARITY >= MAX_FRONT_BLOCKS {
            let reason = "an archive holds at most 10,000,000 blocks; use larger ones";
            return Err(std::io::Error::other(reason).into());
        }
        assembly.add(header.kind, header, sealed.parts(), out)?;
        if header.kind == kind::ENTRIES {
            self.copies.push(sealed);
        }
        Ok(())
    }

    /// Writes what is still queued, then the tail. `numbered` counts abandoned entries too.
    pub(super) fn finish(
        mut self,
        numbered: u64,
        mut summary: Summary,
    ) -> Result<(W, Summary, Footer)> {
        while let Some(sealed) = self.pipeline.pop() {
            self.take(sealed?)?;
        }
        let mut assembly = self.assembly.expect("the last group has been written");
        let out = self.output.sink();
        for sealed in &self.copies {
            assembly.add(kind::ENTRIES_COPY, sealed.header, sealed.parts(), out)?;
        }
        let table = assembly.table.to_block(self.options.metadata_hamming());
        let footer = assembly.finish(&table, numbered, out)?;
        let (output, protected_len) = self.output.finish()?;
        summary.blocks = footer.blocks.into();
        summary.archive_size = protected_len.unwrap_or(footer.archive_len);
        summary.protected = protected_len.is_some();
        Ok((output, summary, footer))
    }
}
