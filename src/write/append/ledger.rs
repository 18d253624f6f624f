//! What a new generation does with each name: keep it, write it anew, or remove it.

use std::collections::{BTreeMap, HashMap};

use crate::format::generation::Stamp;
use crate::read::generations::{Key, Listing, Version, below, key};
use crate::{Entry, Error, Generation, Header, Kind, Result};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    /// Nothing has been said of it, so it carries over.
    #[default]
    Untouched,
    /// It was found to be as it is in the archive. A file then has this stamp.
    Kept(Stamp),
    Written {
        number: u64,
        size: u64,
        is_dir: bool,
        /// Whether `history` counts it.
        is_notable: bool,
    },
    Removed {
        was_written: bool,
    },
}

#[derive(Default)]
struct Slot {
    old: Option<Version>,
    state: State,
    /// Whether a hard link of this generation names it.
    is_source: bool,
}

impl Slot {
    /// The old version, if that still stands.
    fn current(&self) -> Option<&Version> {
        let stands = matches!(self.state, State::Untouched | State::Kept(_));
        self.old.as_ref().filter(|_| stands)
    }

    /// Whether it is a directory, if it is anything.
    fn is_dir(&self) -> Option<bool> {
        match self.state {
            State::Written { is_dir, .. } => Some(is_dir),
            _ => self.current().map(|it| it.entry.kind() == Kind::Dir),
        }
    }

    fn remove(&mut self) -> bool {
        let was_there = self.is_dir().is_some();
        if was_there {
            let was_written = matches!(self.state, State::Written { .. });
            self.state = State::Removed { was_written };
        }
        was_there
    }
}

/// What is left to write once all that changed has been.
pub(in crate::write) enum Closing<'a> {
    /// An entry with this header, and the content of that entry.
    Restate(Box<Header>, &'a Entry),
    Remove(Vec<u8>),
}

pub(crate) struct Ledger {
    slots: BTreeMap<Key, Slot>,
    /// Whether the generation is worth writing.
    pub(crate) has_changes: bool,
}

fn name_of(key: &[u8]) -> Vec<u8> {
    match key {
        [] => b".".into(),
        _ => key
            .iter()
            .map(|&it| if it == 0 { b'/' } else { it })
            .collect(),
    }
}

impl Ledger {
    pub(super) fn new(listing: Listing, has_changes: bool) -> Self {
        let slot = |old| Slot {
            old: Some(old),
            ..Slot::default()
        };
        let slots = (listing.versions.into_iter()).map(|(key, old)| (key, slot(old)));
        Self {
            slots: slots.collect(),
            has_changes,
        }
    }

    pub(crate) fn old_entries(&self) -> impl Iterator<Item = &Entry> {
        self.slots
            .values()
            .flat_map(|it| &it.old)
            .map(|it| &it.entry)
    }

    /// The last generation's version of a name, unless that has been replaced.
    pub(crate) fn current(&self, name: &[u8]) -> Option<&Version> {
        self.slots
            .get(&key(name))?
            .current()
            .filter(|it| !it.entry.is_broken())
    }

    /// The versions that carry over without having been looked at.
    #[cfg(feature = "fs")]
    pub(crate) fn untouched(&self) -> impl Iterator<Item = &Version> {
        let slots = self
            .slots
            .values()
            .filter(|it| it.state == State::Untouched);
        slots.flat_map(|it| &it.old)
    }

    /// Whether this generation has a new entry of that name.
    #[cfg(feature = "fs")]
    pub(crate) fn is_written(&self, name: &[u8]) -> bool {
        (self.slots.get(&key(name))).is_some_and(|it| matches!(it.state, State::Written { .. }))
    }

    /// Notes that the [current](Self::current) version is right.
    pub(crate) fn keep(&mut self, name: &[u8], stamp: Stamp) {
        if let Some(slot) = self.slots.get_mut(&key(name)) {
            slot.state = State::Kept(stamp);
        }
    }

    /// Fails if this generation has a hard link that would then lose its content.
    pub(in crate::write) fn may_replace(&self, name: &[u8], kind: Option<Kind>) -> Result<()> {
        let key = key(name);
        let buried = self.slots.range(below(&key));
        let above = (0..key.len()).filter(|&at| key[at] == 0 && kind.is_some());
        let mut gone = (self.slots.get(&key).into_iter())
            .chain(above.filter_map(|at| self.slots.get(&key[..at])))
            .chain(
                buried
                    .take_while(|_| kind != Some(Kind::Dir))
                    .map(|it| it.1),
            );
        match gone.any(|it| it.is_source) {
            true => Err(Error::refused(
                "it would take the place of a file that a hard link names",
            )),
            false => Ok(()),
        }
    }

    /// Notes a new entry. A file takes the place of all below its name, and of a file above it.
    pub(in crate::write) fn write(&mut self, header: &Header, number: u64, size: u64) {
        let (key, is_dir) = (key(&header.name), header.kind == Kind::Dir);
        if !is_dir {
            (self.slots.range_mut(below(&key))).for_each(|(_, slot)| _ = slot.remove());
        }
        for at in (0..key.len()).rev().filter(|&at| key[at] == 0) {
            match self.slots.get_mut(&key[..at]) {
                Some(slot) if slot.is_dir() == Some(true) => break,
                slot => _ = slot.map(Slot::remove),
            }
        }
        let slot = self.slots.entry(key).or_default();
        slot.state = State::Written {
            is_notable: !slot
                .old
                .as_ref()
                .is_some_and(|it| it.entry.is_only_touched(header)),
            number,
            size,
            is_dir,
        };
        self.has_changes = true;
    }

    /// Notes a hard link to the entry with this name and, if that is new, this `number`.
    pub(in crate::write) fn link_to(&mut self, name: &[u8], number: Option<u64>) -> Result<()> {
        let is_it = |slot: &&mut Slot| match slot.state {
            State::Written { number: own, .. } => number == Some(own),
            State::Kept(_) => number.is_none(),
            _ => false,
        };
        let slot = self.slots.get_mut(&key(name)).filter(is_it);
        let slot =
            slot.ok_or_else(|| Error::refused("the source of the hard link has been replaced"))?;
        slot.is_source = true;
        Ok(())
    }

    /// Takes [`Self::keep`] back, so that the same content can be written again.
    #[cfg(feature = "fs")]
    pub(crate) fn release(&mut self, name: &[u8]) {
        if let Some(slot) = self.slots.get_mut(&key(name)) {
            (slot.state, slot.is_source) = (State::Untouched, false);
        }
    }

    /// Removes a name and all below it. Returns whether there was anything.
    pub(in crate::write) fn remove(&mut self, name: &[u8]) -> bool {
        let key = key(name);
        let mut any = self.slots.get_mut(&key).is_some_and(Slot::remove);
        (self.slots.range_mut(below(&key))).for_each(|(_, slot)| any |= slot.remove());
        self.has_changes |= any;
        any
    }

    /// Removes those of the [untouched](Self::untouched) versions that are `gone`.
    #[cfg(feature = "fs")]
    pub(crate) fn remove_untouched(&mut self, mut gone: impl FnMut(&Entry) -> bool) {
        for slot in self
            .slots
            .values_mut()
            .filter(|it| it.state == State::Untouched)
        {
            if slot.old.as_ref().is_some_and(|it| gone(&it.entry)) {
                self.has_changes |= slot.remove();
            }
        }
    }

    /// The old source of an old hard link.
    fn source_of(&self, link: &Entry) -> Option<&Slot> {
        let slot = self.slots.get(&key(link.link_target()?))?;
        let source = &slot.old.as_ref()?.entry;
        (!matches!(source.kind(), Kind::Dir | Kind::HardLink) && !source.is_broken())
            .then_some(slot)
    }

    /// The entry that holds the content of an old one, unless too much is lost to say what that is.
    #[cfg(feature = "fs")]
    pub(crate) fn content_of<'a>(&'a self, entry: &'a Entry) -> Option<&'a Entry> {
        match entry.kind() {
            _ if entry.is_broken() => None,
            Kind::HardLink => Some(&self.source_of(entry)?.old.as_ref()?.entry),
            _ => Some(entry),
        }
    }

    /// Hands on what is still to be written, and adds up the generation.
    pub(in crate::write) fn close(
        &self,
        is_full: bool,
        mut take: impl FnMut(Closing<'_>) -> Result<()>,
    ) -> Result<Generation> {
        let mut totals = Generation::default();
        // For a source that is gone, the first of its links, which takes its place.
        let mut heirs = HashMap::new();
        for (key, slot) in &self.slots {
            let old = slot.old.as_ref().map(|it| &it.entry);
            let link =
                old.filter(|it| it.kind() == Kind::HardLink && slot.state == State::Untouched);
            let source = link.and_then(|it| self.source_of(it));
            let gone = source
                .filter(|it| it.current().is_none())
                .and_then(|it| it.old.as_ref());
            let (size, is_changed) = match (slot.state, old, gone) {
                (State::Removed { was_written }, ..) => {
                    totals.removed += u64::from(old.is_some());
                    if was_written || (old.is_some() && !is_full) {
                        take(Closing::Remove(name_of(key)))?;
                    }
                    continue;
                }
                (
                    State::Written {
                        size, is_notable, ..
                    },
                    ..,
                ) => (size, is_notable),
                (_, None, _) => continue,
                (_, Some(link), Some(Version { entry: source, .. })) => {
                    let (heir, name) = (
                        *heirs.entry(source.name()).or_insert(link.name()),
                        link.name(),
                    );
                    let content = if heir == name { source } else { link };
                    let mut header = content.header();
                    header.name = name.into();
                    if heir != name {
                        header.link_target = heir.into();
                    }
                    take(Closing::Restate(header.into(), content))?;
                    (content.size(), true)
                }
                (state, Some(old), None) => {
                    let stamp = match state {
                        State::Kept(stamp) if old.kind() == Kind::File => stamp,
                        _ => old.stamp(),
                    };
                    if is_full || stamp != old.stamp() {
                        take(Closing::Restate(
                            Header {
                                stamp,
                                ..old.header()
                            }
                            .into(),
                            old,
                        ))?;
                    }
                    (old.size(), false)
                }
            };
            totals.entries += 1;
            totals.size = totals.size.saturating_add(size);
            totals.added += u64::from(old.is_none());
            totals.changed += u64::from(old.is_some() && is_changed);
        }
        Ok(totals)
    }
}
