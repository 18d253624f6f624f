//! Choosing entries: the members asked for, less the excluded ones.
//!
//! An argument is a name if any entry has that name, and a glob only if none has. The other rules
//! are tar's. A pattern that matches a directory matches all that is in it, and `*` matches `/` too.
//! A member is matched from the start of the path. An exclusion is matched from the start of any
//! component, unless it begins with `/` or `./` or has a `..`.

mod excludes;
mod patterns;
mod preview;
mod spelling;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;

use crate::{Archive, Entry, Input, ReadOptions, Scan, Select};

use super::{Cause, JobError, Observer};
pub(crate) use excludes::Excludes;
use patterns::{Pattern, Patterns, Role};
use preview::Urgency;
pub(crate) use preview::copy as copy_pipe;
use spelling::DiskBase;

/// What a command is going to do with the entries, which decides how far it must look ahead.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stakes {
    pub salvage: bool,
    /// Whether a member that is misread would cost the user a file.
    pub overwrite: bool,
}

/// The entries that a command is to work on. The default is all of them.
#[derive(Default)]
pub(crate) struct Selection {
    members: Patterns,
    excludes: Excludes,
}

impl Selection {
    /// Each member is a path, a directory or a glob. With no members, every entry is a member.
    /// An entry can also be named by the path that it has once it is unpacked into `base`.
    pub(crate) fn new(
        members: &[OsString],
        excludes: &[OsString],
        base: Option<&Path>,
    ) -> Result<Self, JobError> {
        let place = base.map_or_else(DiskBase::default, DiskBase::destination);
        let patterns = |given: &[OsString], role| {
            Patterns::new(given.iter().map(|it| it.as_encoded_bytes()), role, &place)
        };
        Ok(Self {
            members: patterns(members, Role::Member)?,
            excludes: Excludes(patterns(excludes, Role::Exclusion)?),
        })
    }

    /// These members, as seen from the current directory.
    pub(crate) fn of(members: &[OsString]) -> Result<Self, JobError> {
        Self::new(members, &[], Some(Path::new(".")))
    }

    /// Hands `input` back, after a first pass over its names if the patterns need one and
    /// [`Self::settle`] cannot be used.
    pub(crate) fn open(
        &self,
        input: Input,
        read: &ReadOptions,
        stakes: Stakes,
    ) -> Result<Input, JobError> {
        if !self.is_ambiguous() || !input.is_stream() && !stakes.salvage {
            return Ok(input);
        }
        let unreadable = |error: std::io::Error| JobError::Archive(error.into());
        let learn = |entry: &Entry| {
            self.learn(entry.name());
            Select::Skip
        };
        let pipe = match input.into_stream() {
            Ok(pipe) if !stakes.salvage => pipe,
            Ok(pipe) => {
                let copy = preview::copy(pipe, &read.temp_path(), unreadable)?;
                return self.open(Input::file(copy)?, read, stakes);
            }
            Err(input) => {
                if let Some(first_pass) = input.try_clone().map_err(unreadable)? {
                    Scan::salvage(first_pass, read, learn)?;
                }
                self.excludes.check()?;
                return Ok(input);
            }
        };
        let is_risky = stakes.overwrite && self.members.ambiguous().next().is_some();
        let urgency = match (is_risky, self.ambiguous().all(Pattern::is_plain)) {
            (true, _) => Urgency::Vital,
            (false, false) => Urgency::High,
            (false, true) => Urgency::Low,
        };
        let mut looked = None;
        let stream = preview::pipe_twice(pipe, urgency, &read.temp_path(), unreadable, |stream| {
            let scanned = Scan::new(Input::stream(stream), read, learn).and_then(|mut scan| {
                while scan.next_event()?.is_some() {}
                Ok(())
            });
            looked = Some(scanned);
        })?;
        match looked {
            Some(Ok(())) => self.excludes.check()?,
            // The name may lie beyond the fault, and the glob would then replace other files.
            Some(Err(error)) if is_risky => return Err(error.into()),
            // The second pass gets as far, and reports it.
            Some(Err(_)) | None => {}
        }
        Ok(Input::stream(stream))
    }

    /// Learns what each pattern means in `archive`.
    pub(crate) fn settle(&self, archive: &Archive) -> Result<(), JobError> {
        self.settle_among(archive.entries())
    }

    pub(crate) fn settle_among(
        &self,
        entries: impl Iterator<Item = Entry>,
    ) -> Result<(), JobError> {
        if self.is_ambiguous() {
            entries.for_each(|it| self.learn(it.name()));
        }
        self.excludes.check()
    }

    fn learn(&self, path: &[u8]) {
        self.members.matching(path);
        self.excludes.0.matching(path);
    }

    /// Whether only the entries can tell what some pattern means.
    pub(crate) fn is_ambiguous(&self) -> bool {
        self.ambiguous().next().is_some()
    }

    fn ambiguous(&self) -> impl Iterator<Item = &Pattern> {
        self.members.ambiguous().chain(self.excludes.0.ambiguous())
    }

    /// Whether the entry at `path` is selected. Remembers which members it matched.
    pub(crate) fn matches(&self, path: &[u8]) -> bool {
        let (members, excludes) = (self.members.matching(path), self.excludes.0.matching(path));
        if members.is_empty() && !self.members.all.is_empty() {
            return false;
        }
        match excludes.is_empty() {
            true => self.members.rely_on(&members),
            false => self.excludes.0.rely_on(&excludes),
        }
        excludes.is_empty()
    }

    /// The places in the list of members of those that match `path`.
    pub(crate) fn members_of(&self, path: &[u8]) -> Vec<usize> {
        let mut members = self.members.matching(path);
        members.sort_unstable();
        members.dedup();
        members
    }

    /// The members, as given, that no entry has matched so far.
    pub(crate) fn unmatched(&self) -> impl Iterator<Item = &[u8]> {
        let unmatched = self.members.all.iter().filter(|it| !it.has_matched());
        let mut named = HashSet::new();
        (unmatched.map(|it| &it.given[..])).filter(move |&given| named.insert(given))
    }

    /// The patterns that were acted on in one meaning before a stream showed that they have another.
    pub(crate) fn misread(&self) -> impl Iterator<Item = &[u8]> {
        let misread = self.ambiguous().filter(|it| it.is_misread.get());
        misread.map(|it| &it.given[..])
    }

    /// For the end of a pass: names the patterns that matched nothing, or the wrong entries. Fails
    /// for an exclusion that only now is known to be wrong usage.
    pub(crate) fn report(&self, observer: &dyn Observer) -> Result<(), JobError> {
        (self.unmatched()).for_each(|given| observer.report(given, Cause::NoMatch));
        (self.misread()).for_each(|given| observer.report(given, Cause::Misread));
        self.excludes.check()
    }
}
