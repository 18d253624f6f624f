//! An open archive.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::{fmt, path::Path};

use super::blocks::Blocks;
use super::effort::Effort;
use super::generations::Chain;
use super::index::Slot;
use super::open::Opened;
use super::shared::SharedArchive;
use super::{Input, Member, ReadOptions, Scan, Select};
use crate::format::header::part;
use crate::format::table::Place;
use crate::pipeline::lock;
use crate::{BlockInfo, Damage, Entry, Error, Kind, Method, Result};

/// An archive with its entries in memory, for reading in any order.
///
/// It is `Send + Sync`, and clones share one bounded cache of decoded blocks, so reading all files
/// in order decodes each block once. It heals damage as it reads, and never changes the archive.
///
/// ```no_run
/// use std::io::Read;
///
/// let archive = bsar::Archive::open("notes.bsar")?;
/// for entry in archive.entries() {
///     println!("{:>9} {}", entry.size(), entry.name().escape_ascii());
/// }
/// if let Some(entry) = archive.find("notes/today") {
///     let mut text = String::new();
///     archive.member(&entry)?.read_to_string(&mut text)?;
/// }
/// # Ok::<(), bsar::Error>(())
/// ```
#[derive(Clone)]
pub struct Archive {
    shared: Arc<SharedArchive>,
    names: Arc<NameSearch>,
}

#[derive(Default)]
struct NameSearch {
    searched: AtomicBool,
    by_name: OnceLock<Vec<Slot>>,
}

impl Archive {
    /// Opens a file, with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Input::open(path)?, &ReadOptions::new())
    }

    /// Opens bytes in memory, with the default options.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::new(Input::bytes(bytes), &ReadOptions::new())
    }

    /// Opens any input. It reads the two ends of each generation, and decodes no file data.
    ///
    /// # Errors
    /// [`Error::Cut`] if more is cut off than follows from the rest, and [`Error::Damaged`] if names
    /// are lost; then [`Scan::salvage`] gets what is left.
    pub fn new(input: Input, options: &ReadOptions) -> Result<Self> {
        Self::of_chain(Chain::open(input, options, false)?, options)
    }

    pub(crate) fn of_chain(chain: Chain, options: &ReadOptions) -> Result<Self> {
        Ok(Self {
            shared: Arc::new(SharedArchive::new(chain, options, false)?),
            names: Arc::default(),
        })
    }

    /// Its entries, in the order in which they were added. Those of a generation are in the order of
    /// a walk: each directory, then what is in it.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + '_ {
        self.shared.view.index.entries().map(|(_, entry)| entry)
    }

    /// The entry with this [number](Entry::number).
    pub fn entry(&self, number: u64) -> Option<Entry> {
        self.shared.view.index.get(number)
    }

    /// The last entry with exactly this name.
    pub fn find(&self, name: impl AsRef<[u8]>) -> Option<Entry> {
        let (index, name) = (&self.shared.view.index, name.as_ref());
        let name_at = |&(batch, row): &Slot| index.batches[batch].unfold().name(row);
        // Sorting the names pays only from the second search on.
        let slot = if self.names.searched.swap(true, Relaxed) {
            let sorted = self.names.by_name.get_or_init(|| {
                let mut slots: Vec<_> = index.slots().collect();
                slots.sort_by_key(name_at);
                slots
            });
            let after = sorted.partition_point(|slot| name_at(slot) <= name);
            sorted[..after]
                .last()
                .copied()
                .filter(|slot| name_at(slot) == name)
        } else {
            index.slots().rfind(|slot| name_at(slot) == name)
        };
        Some(index.at(slot?))
    }

    /// The content of one of its files, or of a hard link to one. Only the blocks that are read
    /// get decoded.
    ///
    /// # Errors
    /// [`Error::Refused`] for other kinds of entry, and for an entry of another archive.
    pub fn member(&self, entry: &Entry) -> Result<Member> {
        let (index, chain) = (&self.shared.view.index, &self.shared.view.chain);
        let own = self
            .entry(entry.number())
            .filter(|own| own.name() == entry.name());
        let own = own.ok_or_else(|| Error::refused("the entry belongs to another archive"))?;
        let file = index.resolve(&own).filter(|it| it.kind() == Kind::File);
        let file = file.ok_or_else(|| Error::refused("only a file has content"))?;
        self.shared.options.check_unpacked(file.size())?;
        if let Some(position) = chain.data.first_lost(&file) {
            return Err(chain.lost_at(position));
        }
        let mut effort = Effort::for_data(&self.shared.options);
        for block in BTreeSet::from_iter(chain.data.blocks_of_file(&file)) {
            effort.spend(chain.data.places[block].raw_len.into())?;
        }
        Ok(Member::new(Arc::clone(&self.shared), file))
    }

    /// For many readers at once.
    #[cfg(all(feature = "mount", target_os = "linux"))]
    pub(crate) fn service(&self) -> std::io::Result<super::service::ReadService> {
        super::service::ReadService::new(Arc::clone(&self.shared))
    }

    /// Holds the work for all its members so far to [the limit](ReadOptions::max_unpacked), which
    /// otherwise applies to each alone. Call it between members that an untrusted archive chooses.
    ///
    /// # Errors
    /// [`Error::Limit`] once they have taken more.
    pub fn check_work(&self) -> Result<()> {
        lock(&self.shared.effort).spend(0)
    }

    /// Its blocks, in order. Each is read and checked, but not decoded. Those of the earlier
    /// generations are among them, and each generation numbers its own from 0. Of an encrypted archive
    /// they are the blocks inside the encryption, and their offsets are only near their ciphertext.
    pub fn blocks(&self) -> impl Iterator<Item = Result<BlockInfo>> + '_ {
        self.opened().flat_map(|Opened { blocks, .. }| {
            (blocks.places.iter()).map(|place| Self::describe(blocks, place))
        })
    }

    fn opened(&self) -> impl Iterator<Item = &Opened> {
        (self.shared.view.chain.increments.iter()).flat_map(|it| &it.opened)
    }

    fn describe(blocks: &Blocks, place: &Place) -> Result<BlockInfo> {
        let frame = blocks.read(place)?;
        let steps = || frame.parameters.steps.iter();
        Ok(BlockInfo {
            number: place.number.into(),
            kind: part(place.kind),
            offset: blocks.source.raw.start + blocks.source.file_offset(place.offset),
            stored_size: place.stored_len.into(),
            raw_size: place.raw_len.into(),
            recoded: (frame.parameters.recoding).map_or(Vec::new(), |it| it.recoders.names()),
            method: Method {
                stages: steps().map(|step| step.stage).collect(),
            },
            bwt_indices: steps()
                .flat_map(|step| step.bwt_indices())
                .copied()
                .collect(),
            huffman_tree_size: steps().map(|step| step.huffman_tree().len()).sum(),
            hamming_block_size: frame.header.hamming,
            crc: frame.header.raw_crc,
            stored_crc: frame.header.stored_crc,
        })
    }

    /// Starts a pass over the entries that `select` chooses, which is the fastest way to read many.
    /// `select` sees every entry, in order, before this returns.
    pub fn scan<'a>(&self, select: impl FnMut(&Entry) -> Select + 'a) -> Result<Scan<'a>> {
        Scan::of_archive(Arc::clone(&self.shared), select, false)
    }

    /// The damage that reading has met and healed so far. Only [`verify`](crate::verify) looks at
    /// every byte. An [unfinished](Self::is_unfinished) end is listed too, without a remedy.
    pub fn healed(&self) -> Vec<Damage> {
        self.shared.view.chain.healed()
    }

    /// The generation that it shows: the newest finished one, unless the options
    /// [name another](ReadOptions::generation).
    pub fn generation(&self) -> u64 {
        self.shared.view.chain.newest().number().unwrap_or_default()
    }

    /// Whether the file ends in an unfinished generation, and none was named. A writer is at work
    /// or was killed, or this is a cut copy of an archive that had newer generations.
    pub fn is_unfinished(&self) -> bool {
        self.shared.view.chain.unfinished.is_some()
    }

    /// The size of the archive file.
    pub fn size(&self) -> u64 {
        self.shared.view.chain.size()
    }

    /// Whether it is encrypted.
    pub fn is_encrypted(&self) -> bool {
        self.shared.view.chain.is_encrypted()
    }

    /// Whether it has Reed-Solomon protection: in each generation, if it has several.
    pub fn is_protected(&self) -> bool {
        self.shared.view.chain.is_protected()
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
