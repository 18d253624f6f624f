//! Works out the undamaged archive from the blocks that survive. For an intact archive, that is
//! the check that its blocks, table and footer fit together.

use std::collections::HashMap;

use super::survey::{Seen, Survey};
use crate::format::body::Sealed;
use crate::format::header::{BlockHeader, Footer, kind};
use crate::format::sequence::Sequence;
use crate::format::table::Table;
use crate::{Error, Result};

pub(super) struct Layout {
    pub(super) table: Table,
    /// Each block's header, and the good block that has its body.
    pub(super) blocks: Vec<(BlockHeader, Seen)>,
    /// The table block, if it is lost and therefore not among `blocks`.
    pub(super) new_table: Option<Sealed>,
    pub(super) footer: Footer,
}

impl Layout {
    /// `None` if too much is lost. `sequence` has seen all the entries blocks that survive.
    pub(super) fn new(survey: &Survey, sequence: &Sequence) -> Result<Option<Self>> {
        if let Some(fault) = &survey.trailer_fault {
            return Err(fault.again());
        }
        match Self::assemble(survey, sequence) {
            Ok(layout) => Ok(Some(layout)),
            Err(_) if survey.has_losses() => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn assemble(survey: &Survey, sequence: &Sequence) -> Result<Self> {
        let misplaced = || Error::invalid("a block is missing or out of place");
        let archive_id = survey.walker.archive_id.ok_or_else(misplaced)?;
        let mut entries = HashMap::new();
        for seen in &survey.seen {
            if matches!(seen.header.kind, kind::ENTRIES | kind::ENTRIES_COPY) {
                entries.entry(seen.header.position).or_insert(*seen);
            }
        }
        let (mut table, mut blocks) = (Table::default(), Vec::new());
        let mut survivors = survey.seen.iter().peekable();
        let mut copies = 0..sequence.blocks;
        loop {
            let number = table.places.len();
            let survivor = survivors.next_if(|it| it.header.number as usize == number);
            // A missing block can only be made up for if it held entries.
            let (kind, from) = match survivor {
                Some(seen) if seen.header.kind == kind::TABLE && copies.is_empty() => break,
                Some(seen) if !matches!(seen.header.kind, kind::ENTRIES_COPY | kind::TABLE) => {
                    (seen.header.kind, Some(seen).filter(|_| copies.start == 0))
                }
                _ if table.entries_blocks < sequence.blocks => {
                    (kind::ENTRIES, entries.get(&table.entries_blocks))
                }
                _ => match copies.next() {
                    Some(position) => (kind::ENTRIES_COPY, entries.get(&position)),
                    None if survivor.is_none() => break,
                    None => return Err(misplaced()),
                },
            };
            let from = *from.ok_or_else(misplaced)?;
            let header = table.place(from.header, kind, archive_id);
            if survivor.is_some_and(|seen| seen.header != header) {
                return Err(misplaced());
            }
            blocks.push((header, from));
        }
        if survivors.next().is_some() || !sequence.is_complete() {
            return Err(misplaced());
        }
        sequence.check_blocks(&table)?;

        let (header, new_table) = match (&survey.table, survey.seen.last()) {
            (Some((header, listed)), Some(seen)) => {
                table.place(*header, kind::TABLE, archive_id);
                if table != *listed {
                    return Err(Error::invalid("the table does not match the blocks"));
                }
                blocks.push((*header, *seen));
                (*header, None)
            }
            _ if !survey.has_losses() => return Err(misplaced()),
            _ => {
                let first = entries.get(&0).ok_or_else(misplaced)?.header.hamming;
                let hamming = survey.footer.map_or(first, |it| it.table_hamming);
                let block = table.close(archive_id, hamming);
                (block.header, Some(block))
            }
        };
        let footer = table.footer(&header, sequence.entries);
        if survey.footer.is_some_and(|found| found != footer) {
            return Err(Error::invalid("the footer's totals are wrong"));
        }
        Ok(Self {
            table,
            blocks,
            new_table,
            footer,
        })
    }
}
