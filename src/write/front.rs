//! Writes groups of finished blocks, and then the tail that follows from them.

use std::io::{self, Write};

use super::identity::{Group, Groups};
use crate::format::assembly::Assembly;
use crate::format::body::Sealed;
use crate::format::header::{Footer, kind};
use crate::format::table::MAX_FRONT_BLOCKS;

/// More blocks of sector parity than can come before a block and after it.
const ROOM_FOR_PARITY: usize = 1024;

pub(super) struct Front {
    groups: Groups,
    /// `None` until the first byte is written.
    assembly: Option<Assembly>,
    /// The entries blocks, to be written again at the end.
    copies: Vec<Sealed>,
    /// If it is set, the buffers of the other blocks are left here for their next use.
    pub(super) spares: Option<Vec<Vec<u8>>>,
}

impl Front {
    pub(super) fn new(groups: Groups) -> Self {
        Self {
            groups,
            assembly: None,
            copies: Vec::new(),
            spares: None,
        }
    }

    /// Takes the next group, and writes what need not wait any longer.
    pub(super) fn add(&mut self, group: Group, last: bool, out: &mut dyn Write) -> io::Result<()> {
        self.groups.push(group, last);
        while let Some(group) = self.groups.pop() {
            group.into_iter().try_for_each(|it| self.write(it, out))?;
        }
        Ok(())
    }

    fn write(&mut self, sealed: Sealed, out: &mut dyn Write) -> io::Result<()> {
        let header = sealed.header;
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
            return Err(io::Error::other(reason));
        }
        assembly.add(header.kind, header, sealed.parts(), out)?;
        if header.kind == kind::ENTRIES {
            self.copies.push(sealed);
        } else if let Some(spares) = &mut self.spares {
            spares.push(sealed.body);
        }
        Ok(())
    }

    /// `entries` counts abandoned ones too.
    pub(super) fn finish(
        self,
        entries: u64,
        hamming: u32,
        out: &mut dyn Write,
    ) -> io::Result<Footer> {
        let mut assembly = self.assembly.expect("the last group has been written");
        for sealed in &self.copies {
            assembly.add(kind::ENTRIES_COPY, sealed.header, sealed.parts(), out)?;
        }
        let table = assembly.table.to_block(hamming);
        assembly.finish(&table, entries, out)
    }
}
