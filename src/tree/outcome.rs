//! What a call got done.

use crate::{Damage, Generation, Summary};

/// What a call got done.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// How many entries were packed or restored.
    pub entries: u64,
    /// Their size, with holes and copies.
    pub size: u64,
    /// The damage that was healed on the way. The archive still has it.
    pub healed: Vec<Damage>,
    /// The size of the new archive; 0 after unpacking.
    pub archive_size: u64,
    /// Whether the new archive has Reed-Solomon protection. The share that was asked for buys none in
    /// a tiny one. False after unpacking.
    pub protected: bool,
    /// The generation that was added, if one was. The entries and their size are then those of the
    /// whole generation.
    pub generation: Option<Generation>,
}

impl Outcome {
    pub(super) fn of_packing(summary: Summary) -> Self {
        Self {
            entries: summary.entries,
            size: summary.unpacked_size,
            healed: Vec::new(),
            archive_size: summary.archive_size,
            protected: summary.protected,
            generation: summary.generation,
        }
    }
}
