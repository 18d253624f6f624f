//! The totals of a finished archive.

/// The totals of a finished archive.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// Its entries, without abandoned ones.
    pub entries: u64,
    /// Its blocks, of all kinds.
    pub blocks: u64,
    /// The size of its files, with holes and copies.
    pub unpacked_size: u64,
    /// Its size.
    pub archive_size: u64,
    /// Whether it has Reed-Solomon protection. The share asked for buys none in a tiny archive.
    pub protected: bool,
    /// The generation that was [added](crate::Writer::append); `None` if nothing had changed, and
    /// for a plain archive. The entries and their size are then the whole generation's, and the
    /// blocks and the protection those of what was added.
    pub generation: Option<crate::Generation>,
}
