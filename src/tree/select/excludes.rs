//! The patterns that leave entries out.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::path::Path;

use super::patterns::{Pattern, Patterns, Role};
use super::preview::{self, PipeReader, Urgency};
use super::spelling::DiskBase;
use crate::sys;
use crate::tree::JobError;

/// The default leaves out nothing.
#[derive(Default)]
pub(crate) struct Excludes(pub(super) Patterns);

impl Excludes {
    pub(crate) fn new(patterns: &[impl AsRef<OsStr>]) -> Result<Self, JobError> {
        let given = patterns.iter().map(|it| sys::path_bytes(Path::new(it)));
        let given: Vec<_> = given.collect();
        Patterns::new(
            given.iter().map(|it| &**it),
            Role::Exclusion,
            &DiskBase::default(),
        )
        .map(Self)
    }

    /// The same for packing `paths` from `base`, where a pattern can be a file's path on disk too.
    pub(in crate::tree) fn on_disk(
        &self,
        base: &Path,
        paths: &[impl AsRef<Path>],
    ) -> Result<Self, JobError> {
        if self.0.all.is_empty() {
            return Ok(Self::default());
        }
        let place = DiskBase::source(base, paths);
        let given = self.0.all.iter().map(|pattern| &pattern.given[..]);
        let patterns = Patterns::new(given, Role::Exclusion, &place)?;
        // The path of a file is no glob, even if the walk does not come by that file.
        let is_path = |it: &&Pattern| it.given.contains(&b'/') && place.holds(&it.given);
        (patterns.ambiguous().filter(is_path)).for_each(Pattern::take_as_name);
        Ok(Self(patterns))
    }

    /// What `file` holds, after a first pass if the patterns need one. In that pass, `list` hands
    /// over each path in it. A long pipe that `is_secret` is not copied for that.
    pub(crate) fn preview(
        &self,
        (file, is_secret): (File, bool),
        unreadable: fn(io::Error) -> JobError,
        list: impl FnOnce(PipeReader, &dyn Fn(&[u8])) -> Result<(), JobError>,
    ) -> Result<PipeReader, JobError> {
        if !self.is_ambiguous() {
            return Ok(Box::new(file));
        }
        let urgency = match is_secret || self.0.ambiguous().all(Pattern::is_plain) {
            true => Urgency::Low,
            false => Urgency::High,
        };
        let mut has_seen_all = false;
        let stream = preview::file_twice(file, urgency, unreadable, |stream| {
            // After a fault the second pass gets as far, and reports it.
            has_seen_all = list(stream, &|path| self.learn(path)).is_ok();
        })?;
        if has_seen_all {
            self.check()?;
        }
        Ok(stream)
    }

    /// Notes that there is an entry at `path`, which settles what a pattern of that name means.
    pub(crate) fn learn(&self, path: &[u8]) {
        self.0.matching(path);
    }

    /// For the end of a pass: the patterns that have left out the wrong entries.
    pub(crate) fn misread(&self) -> impl Iterator<Item = &[u8]> {
        let misread = self.0.ambiguous().filter(|it| it.is_misread.get());
        misread.map(|it| &it.given[..])
    }

    /// Whether the entry at `path` is left out, going by the paths that were asked about so far.
    pub(crate) fn matches(&self, path: &[u8]) -> bool {
        self.decide(&self.0.matching(path))
    }

    /// The same for the file at `path` on disk, which is to have this `name`.
    pub(in crate::tree) fn matches_file(&self, name: &[u8], path: &[u8]) -> bool {
        self.decide(&self.0.matching_file(name, path))
    }

    fn decide(&self, matching: &[usize]) -> bool {
        self.0.rely_on(matching);
        !matching.is_empty()
    }

    /// Whether a later path can show that an answer of [`Self::matches`] was wrong.
    pub(in crate::tree) fn is_ambiguous(&self) -> bool {
        self.0.ambiguous().next().is_some()
    }

    /// Whether that has happened. If so, a new pass does better, since what was learnt is kept.
    pub(in crate::tree) fn start_over(&self) -> bool {
        let misread = self.0.all.iter().map(Pattern::start_over);
        misread.fold(false, |any, this| any | this)
    }

    /// Once all paths were seen: fails if a pattern named none of them, and is no valid glob.
    pub(crate) fn check(&self) -> Result<(), JobError> {
        let mut unmatched = self.0.all.iter().filter(|it| !it.has_matched());
        match unmatched.find_map(|it| Some((it.given.clone(), it.flaw.clone()?))) {
            Some((pattern, reason)) => Err(JobError::Pattern { pattern, reason }),
            None => Ok(()),
        }
    }
}
