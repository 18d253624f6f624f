//! The rules that tie one entries block to the next.

use std::collections::HashMap;

use super::MAX_SIZE;
use super::batch::{Batch, Record, flag};
use super::header::kind;
use super::table::Table;
use crate::{Error, Kind, Result};

/// A file whose records are being added up.
struct UnfinishedFile {
    number: u64,
    declared: Option<u64>,
    size: u64,
    shared: bool,
}

/// Checks entries blocks in order, in memory that grows only with the shared files.
#[derive(Default)]
pub(crate) struct Sequence {
    /// The number of the next entry.
    pub(crate) entries: u64,
    /// How much of the data stream is described.
    pub(crate) data_len: u64,
    /// The position of the next entries block.
    pub(crate) blocks: u64,
    /// Whether the last block has been seen.
    pub(crate) finished: bool,
    /// Whether any block was missing.
    pub(crate) has_gaps: bool,
    open: Option<UnfinishedFile>,
    /// `data_len` after each block.
    described: Vec<u64>,
    shared_sizes: HashMap<u64, u64>,
}

impl Sequence {
    /// Checks the entries block at `position`. Any that are passed over count as lost.
    pub(crate) fn admit(&mut self, position: u64, batch: &Batch) -> Result<()> {
        let follows = match position > self.blocks {
            true => batch.first >= self.entries && batch.data.start >= self.data_len,
            false => {
                // After a gap, the open file may be one whose start was lost.
                let carries =
                    batch.continues == self.open.is_some() || (self.has_gaps && batch.continues);
                carries && batch.first == self.entries && batch.data.start == self.data_len
            }
        };
        if self.finished || !follows {
            return Err(Error::invalid(
                "an entries block does not follow the one before",
            ));
        }
        if position > self.blocks {
            (self.has_gaps, self.open) = (true, None);
        }
        self.add(batch.carried())?;
        for (index, row) in batch.rows.iter().enumerate() {
            if row.kind == Kind::File {
                self.open = Some(UnfinishedFile {
                    number: batch.first + index as u64,
                    declared: (row.flags & flag::SIZED != 0).then_some(row.size),
                    size: 0,
                    shared: row.flags & flag::SHARED != 0,
                });
                self.add(batch.records(index))?;
            }
        }
        (self.entries, self.data_len) = (batch.end(), batch.data.end);
        self.described.push(self.data_len);
        (self.blocks, self.finished) = (position + 1, batch.last);
        Ok(())
    }

    fn add(&mut self, records: &[Record]) -> Result<()> {
        let Some(mut open) = self.open.take() else {
            return Ok(());
        };
        let wrong_size = || Error::invalid("a file's content does not have its declared size");
        for &record in records {
            match record {
                Record::Whole(len) | Record::Data(len) | Record::Hole(len) => open.size += len,
                Record::End | Record::From(_) => {}
                Record::Abandon => return Ok(()),
                Record::Copy(source) => {
                    return match self.shared_sizes.get(&source) {
                        _ if open.shared => Err(Error::invalid("a copy is marked as shared")),
                        Some(&size) if Some(size) != open.declared => Err(wrong_size()),
                        None if !self.has_gaps => Err(Error::invalid("a copy has no source")),
                        _ => Ok(()),
                    };
                }
            }
            if open.size > open.declared.unwrap_or(MAX_SIZE) {
                return Err(wrong_size());
            }
        }
        if !records.last().is_some_and(|last| last.closes()) {
            self.open = Some(open);
        } else if open.declared.is_some_and(|size| size != open.size) {
            return Err(wrong_size());
        } else if open.shared {
            self.shared_sizes.insert(open.number, open.size);
        }
        Ok(())
    }

    /// Whether every entries block has been seen.
    pub(crate) fn is_complete(&self) -> bool {
        self.finished && !self.has_gaps
    }

    /// Checks that the blocks hold the data that the entries describe, each after its entries.
    pub(crate) fn check_blocks(&self, table: &Table) -> Result<()> {
        let mut described = 0;
        for place in &table.places {
            if place.kind == kind::ENTRIES {
                described = *self.described.get(place.position as usize).unwrap_or(&0);
            } else if place.kind == kind::DATA && place.end() > described {
                return Err(Error::invalid("a data block comes before its entries"));
            }
        }
        if !self.finished || (table.entries_blocks, table.data_len) != (self.blocks, self.data_len)
        {
            return Err(Error::invalid(
                "the blocks do not hold what the entries describe",
            ));
        }
        Ok(())
    }

    /// The memory it takes, roughly.
    pub(crate) fn weight(&self) -> usize {
        self.shared_sizes.capacity() * size_of::<(u64, u64)>()
    }
}
