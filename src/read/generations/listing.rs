//! The entries of a generation, from those of the increments up to it.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use super::chain::Chain;
use super::increment::Increment;
use crate::format::batch::{Batch, Fate};
use crate::read::ReadOptions;
use crate::read::index::Index;
use crate::{Doubt, Entry, Error, Kind, Result};

/// A name, changed so that names sort as a walk meets them: a directory, then all that is in it.
pub(crate) type Key = Box<[u8]>;

pub(crate) fn key(name: &[u8]) -> Key {
    let name = if name == b"." { &[] } else { name };
    name.iter()
        .map(|&it| if it == b'/' { 0 } else { it })
        .collect()
}

/// The keys below a key.
pub(crate) fn below(key: &[u8]) -> std::ops::Range<Key> {
    [key, &[0]].concat().into()..[key, &[1]].concat().into()
}

#[derive(Clone)]
pub(crate) struct Version {
    /// A hard link names its source by [`Entry::link_target`] alone.
    pub(crate) entry: Entry,
    /// Set if a lost entry may have replaced it, or its increment is in doubt.
    pub(crate) doubt: Option<Doubt>,
}

/// A name's version before an increment, and after it.
pub(crate) type Change = [Option<Entry>; 2];

#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) versions: BTreeMap<Key, Version>,
    /// Why some of its entries are missing.
    pub(crate) loss: Option<Error>,
    /// The [`rows`] that were read for it.
    pub(crate) rows: u64,
    /// The batches that its entries may hold on to.
    batches: Vec<Weak<Batch>>,
    /// Whether the entries that it started from have names that repeat or are out of order.
    pub(crate) is_untidy: bool,
    has_links: bool,
}

impl Listing {
    /// That of the chain's newest generation.
    pub(crate) fn of(chain: &Chain, options: &ReadOptions) -> Result<Self> {
        Self::at(chain, chain.increments.len() - 1, options)
    }

    /// That of the increment at this place in the chain.
    pub(crate) fn at(chain: &Chain, at: usize, options: &ReadOptions) -> Result<Self> {
        let start = chain.increments[..=at]
            .iter()
            .rposition(is_full)
            .unwrap_or(0);
        let mut listing = Self::default();
        for increment in &chain.increments[start..=at] {
            listing.apply(increment, options, None)?;
        }
        Ok(listing)
    }

    /// Moves on to the generation of the next increment, and notes what it touches in `changes`.
    pub(crate) fn apply(
        &mut self,
        increment: &Increment,
        options: &ReadOptions,
        mut changes: Option<&mut Vec<Change>>,
    ) -> Result<()> {
        let index = (increment.opened.as_ref().map(|it| it.index(options))).transpose()?;
        let doubt = increment.doubt();
        let is_whole = |it: &&Index| it.sequence.is_complete() && !it.has_misfits;
        let is_whole =
            index.as_deref().filter(is_whole).is_some() && doubt != Some(Doubt::Disputed);
        // What each name had before, for those that the increment may change.
        let mut before = BTreeMap::new();
        if is_full(increment) && is_whole {
            let old = std::mem::take(self).versions.into_iter();
            if changes.is_some() {
                before.extend(old.map(|(key, it)| (key, Some(it.entry))));
            }
        } else if increment.follows_loss || !is_whole {
            (self.versions.values_mut()).for_each(|it| it.doubt = Some(Doubt::Disputed));
            self.loss.get_or_insert_with(|| increment.loss());
        }
        let Some(index) = index else {
            return Ok(());
        };
        self.is_untidy = false;
        let data_end = increment.data_end().unwrap_or(u64::MAX);
        for (_, entry) in index.entries() {
            if !entry.is_broken() && entry.data().any(|range| range.end > data_end) {
                return Err(Error::invalid("a file lies outside the data"));
            }
            let key = key(entry.name());
            self.rows += rows(&entry);
            if self
                .batches
                .last()
                .is_none_or(|last| last.as_ptr() != Arc::as_ptr(entry.batch()))
            {
                self.batches.push(Arc::downgrade(entry.batch()));
            }
            self.has_links |= entry.kind() == Kind::HardLink;
            if increment.is_plain()
                && (self.versions.last_key_value()).is_some_and(|it| *it.0 >= key)
            {
                self.is_untidy = true;
                let buried = self.versions.range(below(&key)).map(|it| it.0.clone());
                let buried = Vec::from_iter(buried.take_while(|_| entry.kind() != Kind::Dir));
                buried.iter().for_each(|key| _ = self.versions.remove(key));
            }
            let noted = changes.is_some().then(|| key.clone());
            let old = match entry.row().fate {
                Fate::Removed => self.versions.remove(&key),
                _ => self.versions.insert(key, Version { entry, doubt }),
            };
            if let Some(key) = noted {
                before.entry(key).or_insert(old.map(|it| it.entry));
            }
        }
        if self.is_untidy {
            self.detach_links(&index);
        }
        self.batches.retain(|it| it.strong_count() > 0);
        options.check_entries(
            self.batches
                .iter()
                .flat_map(Weak::upgrade)
                .map(|it| it.weight())
                .sum(),
        )?;
        if let Some(changes) = &mut changes {
            let now = |key| self.versions.get(&key).map(|it| it.entry.clone());
            let all = before.into_iter().map(|(key, old)| [old, now(key)]);
            changes.extend(all.filter(|it| it.iter().any(Option::is_some)));
        }
        Ok(())
    }

    /// Gives each hard link of a plain archive the content of its source, if that has been replaced.
    fn detach_links(&mut self, index: &Index) {
        let is_detached = |version: &&Version| {
            let source = self.resolve(version).map(|it| it.entry.number());
            version
                .entry
                .link_source()
                .is_some_and(|it| Some(it) != source)
        };
        let links = self.versions.values().filter(is_detached);
        for Version { entry: link, doubt } in Vec::from_iter(links.cloned()) {
            if let Some(entry) = index.resolve(&link).map(|it| it.named_as(&link)) {
                self.versions
                    .insert(key(link.name()), Version { entry, doubt });
            }
        }
    }

    /// The version that holds an entry's content: itself, or the source of a hard link.
    pub(crate) fn resolve<'a>(&'a self, version: &'a Version) -> Option<&'a Version> {
        if version.entry.kind() != Kind::HardLink {
            return Some(version);
        }
        let source = self.versions.get(&key(version.entry.link_target()?))?;
        (!matches!(source.entry.kind(), Kind::Dir | Kind::HardLink)).then_some(source)
    }

    /// Each name of either, in order, with its versions here and there.
    #[cfg(feature = "cli")]
    pub(crate) fn changes_to<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Change> + 'a {
        let mut sides = [self, other].map(|it| it.versions.iter().peekable());
        std::iter::from_fn(move || {
            let next = sides
                .iter_mut()
                .filter_map(|side| Some(side.peek()?.0))
                .min()?;
            let take = |side: &mut std::iter::Peekable<_>| {
                side.next_if(|(key, _): &(&Key, &Version)| *key == next)
            };
            Some(
                sides
                    .each_mut()
                    .map(take)
                    .map(|it| it.map(|it| it.1.entry.clone())),
            )
        })
    }

    /// Fails unless it is whole, and each hard link has its source.
    pub(crate) fn check(&self) -> Result<()> {
        if let Some(loss) = &self.loss {
            return Err(loss.again());
        }
        match self.has_links && self.versions.values().any(|it| self.resolve(it).is_none()) {
            true => Err(Error::invalid("a hard link does not match its source")),
            false => Ok(()),
        }
    }
}

/// The work of replaying an entry: 1, or the number of its extents.
pub(crate) fn rows(entry: &Entry) -> u64 {
    entry.extents().count().max(1) as u64
}

fn is_full(increment: &Increment) -> bool {
    increment.is_plain() || increment.descriptor().is_some_and(|it| it.is_full)
}

/// Whether a user would call it a change. A directory's time moves whenever a name in it does.
pub(crate) fn is_notable(change: &Change) -> bool {
    match change {
        [Some(old), Some(new)] if old.kind() == Kind::Dir && old.is_only_touched(&new.header()) => {
            false
        }
        _ => differs(change),
    }
}

pub(crate) fn differs(change: &Change) -> bool {
    match change {
        [Some(old), Some(new)] => !old.is_same_version(new),
        [old, new] => old.is_some() || new.is_some(),
    }
}
