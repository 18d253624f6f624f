//! Codes blocks in parallel, writes them in order, and ends the archive.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;

use super::coding::code;
use super::front::Front;
use super::identity::{Group, Groups, Role};
use super::outlet::Outlet;
use super::{Summary, WriteOptions};
use crate::Result;
use crate::codec::Recipe;
use crate::codec::recode::PlannedBlock;
use crate::ecc::hamming::parity_len;
use crate::format::body::Sealed;
use crate::format::generation::{Commit, Descriptor};
use crate::format::header::{Footer, START_LEN, kind};
use crate::pipeline::{Cost, Load, Pipeline};

/// Small blocks may queue up to this size, so that the threads do not wait for the reader.
const QUEUE_BYTES: usize = 2 << 20;
/// The most blocks in flight, however small.
const QUEUE_JOBS: usize = 4096;

/// An archive that has been written to its end.
pub(super) struct Finished<W> {
    pub(super) output: W,
    pub(super) summary: Summary,
    /// If it is encrypted, that of the inner archive.
    #[cfg_attr(not(feature = "fs"), allow(dead_code))]
    pub(super) footer: Footer,
    /// What has to follow it in the file, if it is an increment.
    pub(super) commit: Option<Commit>,
}

pub(super) struct BlockWriter<W: Write> {
    output: Outlet<W>,
    options: WriteOptions,
    descriptor: Option<Descriptor>,
    /// The Hamming block sizes for data, and for the rest.
    hamming: [u32; 2],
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
    front: Front,
    /// The content coded so far, and the bytes that it came to.
    done: (u64, u64),
}

impl<W: Write> BlockWriter<W> {
    pub(super) fn new(output: Outlet<W>, options: &WriteOptions, role: Role) -> Self {
        let memory = options.memory_cap().saturating_sub(options.reserved());
        let per_thread = options.max_block().max(QUEUE_BYTES) / 2;
        let max_ready = per_thread.saturating_mul(rayon::current_num_threads());
        let max_ready = max_ready.min(memory / 8);
        // Parity is of no use inside the encryption.
        let hamming = match output.encryptor {
            Some(_) => [0; 2],
            None => [options.data_hamming(), options.metadata_hamming()],
        };
        let groups = Groups::new(
            options.size_hint,
            hamming[0] != 0,
            options.recoding().is_some(),
            role,
        );
        Self {
            output,
            options: options.clone(),
            descriptor: role.descriptor(),
            hamming,
            recipe: Arc::new(options.recipe()),
            entries_recipe: Arc::new(options.entries_recipe()),
            pipeline: Pipeline::new(memory - max_ready),
            max_ready,
            group_ends: VecDeque::new(),
            turns: (0, 0),
            group: Vec::new(),
            front: Front::new(groups),
            done: (0, START_LEN as u64),
        }
    }

    /// Queues the entries block that starts a group.
    pub(super) fn push_entries(&mut self, entries: Vec<u8>) {
        self.push(kind::ENTRIES, entries.into(), false);
    }

    /// Queues a data block of that group. It may be likely to be coded `alone`.
    pub(super) fn push_data(&mut self, block: PlannedBlock, alone: bool) {
        (self.options.on_queue.iter()).for_each(|hook| hook(block.raw.len() as u64));
        self.push(kind::DATA, block, alone);
    }

    /// Queues a block of that group that needs no coding.
    pub(super) fn push_sealed(&mut self, sealed: Sealed) {
        let (bytes, memory) = (sealed.header.stored_len(), 0);
        self.turns.0 += 1;
        (self.pipeline).push(Cost { bytes, memory }, move || (Ok(sealed), bytes));
    }

    pub(super) fn metadata_hamming(&self) -> u32 {
        self.hamming[1]
    }

    /// Returns the output, without writing any more to it.
    pub(super) fn give_up(self) -> W {
        self.output.sink.into_inner()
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
            kind::DATA => (&self.recipe, self.hamming[0]),
            _ => (&self.entries_recipe, self.hamming[1]),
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
            self.front
                .add(std::mem::take(&mut self.group), last, &mut self.output)?;
        }
        if let Some(hook) = &self.options.progress {
            hook(self.done.0, self.done.1);
        }
        Ok(())
    }

    /// Writes what is still queued, then the tail. `numbered` counts abandoned entries too.
    pub(super) fn finish(mut self, numbered: u64, mut summary: Summary) -> Result<Finished<W>> {
        while let Some(sealed) = self.pipeline.pop() {
            self.take(sealed?)?;
        }
        let footer = self
            .front
            .finish(numbered, self.hamming[1], &mut self.output)?;
        let (stored, descriptor) = self.output.end((footer, self.descriptor))?;
        let (output, protected_len) = self.output.sink.finish()?;
        let len = protected_len.unwrap_or(stored.archive_len);
        (summary.blocks, summary.archive_size) = (stored.blocks.into(), len);
        summary.protected = protected_len.is_some();
        Ok(Finished {
            output,
            summary,
            footer,
            commit: descriptor.map(|it| it.commit(stored.archive_id, len, stored.data_len)),
        })
    }
}
