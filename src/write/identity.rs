//! Gives an archive its id and its lineage, by which a reader tells its blocks from those of
//! another version. Blocks are held back until both are known.

use std::collections::VecDeque;

use crate::format::body::Sealed;
use crate::format::extension::{self, GENERATION, LINEAGE, RECODING, SECTOR_PARITY};
use crate::format::generation::Descriptor;
use crate::format::header::{kind, method};
use crate::format::lineage::{Lineage, Listed};

/// An archive of this size is *large*: its id cannot wait for the rest, and a record of sector
/// parity costs no more than an eighth of a percent. Every archive of 4 MB is large, whatever its
/// table takes.
pub(super) const LARGE: usize = 3_500_000;

/// An entries block, and the data blocks that follow it.
pub(super) type Group = Vec<Sealed>;

/// What an archive is to be.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Plain,
    /// It counts as large however small it is, if much depends on it.
    Increment {
        descriptor: Descriptor,
        is_large: bool,
    },
}

impl Role {
    pub(super) fn descriptor(self) -> Option<Descriptor> {
        match self {
            Self::Plain => None,
            Self::Increment { descriptor, .. } => Some(descriptor),
        }
    }
}

/// What an increment takes from the ones before it. In an encrypted file, the outer archives have
/// one such link, and the inner ones another.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub(super) data_start: u64,
    pub(super) previous_id: u32,
    pub(super) first_id: u32,
}

/// What is settled before the first byte is written.
#[derive(Clone, Copy)]
pub(super) struct Identity {
    pub(super) archive_id: u32,
    pub(super) is_large: bool,
}

pub(super) struct Groups {
    /// The required extensions that every entries block gets.
    required: Vec<u8>,
    counts_as_large: bool,
    held: VecDeque<Group>,
    held_bytes: usize,
    pub(super) identity: Option<Identity>,
    size_hint: Option<u64>,
    wants_sector_parity: bool,
    /// Whether blocks may be recoded, and block 0 is yet to say so.
    must_declare_recoding: bool,
    /// The stored CRC of the last entries block let go, and the data before the next.
    previous: Option<u32>,
    position: u64,
}

impl Groups {
    pub(super) fn new(
        size_hint: Option<u64>,
        wants_sector_parity: bool,
        recodes: bool,
        role: Role,
    ) -> Self {
        let mut required = Vec::new();
        if let Some(descriptor) = role.descriptor() {
            extension::put(&mut required, true, GENERATION, &descriptor.to_bytes());
        }
        Self {
            required,
            counts_as_large: matches!(role, Role::Increment { is_large: true, .. }),
            held: VecDeque::new(),
            held_bytes: 0,
            identity: None,
            size_hint,
            wants_sector_parity,
            must_declare_recoding: recodes,
            previous: None,
            position: 0,
        }
    }

    /// For the outer archive of an encrypted one. It counts as large, as one lost sector would otherwise
    /// cost all that is in a small one.
    #[cfg(feature = "encrypt")]
    pub(super) fn outer(
        envelope: &[u8],
        descriptor: Option<Descriptor>,
        wants_sector_parity: bool,
    ) -> Self {
        let is_large = true;
        let role = descriptor.map_or(Role::Plain, |descriptor| Role::Increment {
            descriptor,
            is_large,
        });
        let mut groups = Self::new(None, wants_sector_parity, false, role);
        // It comes first, so that release 1.0 names it.
        let mut required = Vec::new();
        extension::put(&mut required, true, extension::ENCRYPTION, envelope);
        groups.required.splice(..0, required);
        Self {
            counts_as_large: is_large,
            ..groups
        }
    }

    pub(super) fn has_sector_parity(&self) -> bool {
        self.wants_sector_parity && self.identity.is_some_and(|it| it.is_large)
    }

    pub(super) fn push(&mut self, mut group: Group, last: bool) {
        if !self.required.is_empty() {
            group[0].extend(&self.required);
        }
        // An entries block is stored twice.
        let blocks = group.iter().chain(group.first());
        self.held_bytes += blocks.map(|it| it.header.stored_len()).sum::<usize>();
        self.held.push_back(group);
        let is_large = self.held_bytes >= LARGE;
        if self.identity.is_none() && (is_large || last) {
            let archive_id = self.archive_id(last);
            let mut held = self.held.iter().flatten();
            self.must_declare_recoding &=
                !last || held.any(|it| it.header.method == method::RECODED);
            self.identity = Some(Identity {
                archive_id,
                is_large: is_large || self.counts_as_large,
            });
        }
    }

    /// A hash of all that is known: the headers so far, and how much is to come.
    fn archive_id(&self, last: bool) -> u32 {
        let headers = self.held.iter().flatten().map(|block| block.header);
        let mut hasher = crc32fast::Hasher::new();
        for header in headers {
            let lengths = [header.raw_len, header.payload_len, header.hamming];
            for field in lengths
                .into_iter()
                .chain([header.raw_crc, header.stored_crc])
            {
                hasher.update(&field.to_le_bytes());
            }
        }
        if let Some(hint) = self.size_hint.filter(|_| !last) {
            hasher.update(&hint.to_le_bytes());
        }
        let id = hasher.finalize();
        // That one value would tell a reader that the id is weak.
        id ^ u32::from(id == self.held[0][0].header.raw_crc)
    }

    /// The next group that is ready to be written.
    pub(super) fn pop(&mut self) -> Option<Group> {
        let is_large = self.identity?.is_large;
        let mut group = self.held.pop_front()?;
        if std::mem::take(&mut self.must_declare_recoding) {
            let mut extension = Vec::new();
            extension::put(&mut extension, true, RECODING, b"");
            group[0].extend(&extension);
        }
        if is_large {
            let extensions = self.extensions(&group);
            group[0].extend(&extensions);
            self.previous = Some(group[0].header.stored_crc);
        }
        Some(group)
    }

    fn extensions(&mut self, group: &Group) -> Vec<u8> {
        let mut lineage = Lineage {
            previous: self.previous.unwrap_or(0),
            position: self.position,
            data: Vec::new(),
        };
        for header in group.iter().map(|block| block.header) {
            if header.kind == kind::DATA {
                lineage.data.push(Listed {
                    position: self.position,
                    raw_len: header.raw_len,
                    raw_crc: header.raw_crc,
                });
                self.position += u64::from(header.raw_len);
            }
        }
        let mut extensions = Vec::new();
        extension::put(&mut extensions, false, LINEAGE, &lineage.to_bytes());
        if self.previous.is_none() && self.wants_sector_parity {
            extension::put(&mut extensions, false, SECTOR_PARITY, b"");
        }
        extensions
    }
}
