//! The generations of an archive, one after another.

use super::chain::Chain;
use super::listing::{Change, Listing, is_notable};
use crate::read::{Input, ReadOptions};
use crate::{Entry, Result, Timestamp};

/// One generation of an archive.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Generation {
    /// Generations count from 1, and keep their numbers when others are pruned.
    pub number: u64,
    /// When it was made. A plain archive holds no such time, so it has its file's.
    pub time: Timestamp,
    /// Its entries, with those that it carries over.
    pub entries: u64,
    /// The size of its files, with holes.
    pub size: u64,
    /// The names that the generation before it lacks.
    pub added: u64,
    /// The names whose content or metadata differ from that one's, but for the times of directories.
    pub changed: u64,
    /// The names that only that one has.
    pub removed: u64,
    /// The bytes that it has added to the file.
    pub stored_size: u64,
}

/// Lists the finished generations, the oldest first, up to the one that the options may name. It
/// decodes no file data.
///
/// # Errors
/// Those of [`Archive::new`](crate::Archive::new), for any of them.
pub fn history(input: Input, options: &ReadOptions) -> Result<Vec<Generation>> {
    let chain = Chain::open(input, options, false)?;
    let mut all = Vec::new();
    chain.replay(options, |step| {
        step.listing.check()?;
        all.push(step.generation.clone());
        Ok(())
    })?;
    Ok(all)
}

/// One generation in a replay.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) struct Step<'a> {
    /// The place of its increment in the chain.
    pub(crate) at: usize,
    pub(crate) generation: &'a Generation,
    pub(crate) listing: &'a Listing,
    /// All that it restates or removes. Not each of them is a change.
    pub(crate) changes: &'a [Change],
}

impl Chain {
    /// Shows `visit` each generation whose number is known.
    pub(crate) fn replay(
        &self,
        options: &ReadOptions,
        mut visit: impl FnMut(Step<'_>) -> Result<()>,
    ) -> Result<()> {
        let (mut listing, mut changes, mut size) = (Listing::default(), Vec::new(), 0u64);
        for (at, increment) in self.increments.iter().enumerate() {
            listing.apply(increment, options, Some(&mut changes))?;
            let Some(number) = increment.number() else {
                continue;
            };
            let mut generation = Generation {
                number,
                time: self.time(at),
                entries: listing.versions.len() as u64,
                stored_size: increment.span.end - increment.span.bytes.start,
                ..Generation::default()
            };
            for change in changes.iter().filter(|it| is_notable(it)) {
                let [old, new] = change
                    .each_ref()
                    .map(|it| it.as_ref().map_or(0, Entry::size));
                size = size.wrapping_sub(old).wrapping_add(new);
                *match change {
                    [None, _] => &mut generation.added,
                    [_, None] => &mut generation.removed,
                    _ => &mut generation.changed,
                } += 1;
            }
            generation.size = size;
            visit(Step {
                at,
                generation: &generation,
                listing: &listing,
                changes: &changes,
            })?;
            changes.clear();
        }
        Ok(())
    }

    /// When the generation of an increment was made; 1970 if that is lost.
    pub(crate) fn time(&self, at: usize) -> Timestamp {
        let noted = || self.increments.iter().find_map(|it| it.descriptor()?.plain);
        let time = match self.increments[at].descriptor() {
            None if self.increments[at].is_plain() => {
                (noted().map(|it| it.seconds)).or_else(|| Some(self.raw.modified()?.seconds()))
            }
            descriptor => return descriptor.map(|it| it.time).unwrap_or_default(),
        };
        Timestamp::new(time.unwrap_or(0), 0)
    }
}
