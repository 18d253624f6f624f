//! A set of patterns, each of which means the best of its readings that matches anything.
//!
//! The readings are the names that it may spell, and after them the same as globs. Which one holds
//! is learnt from the paths that go by, so a pattern can change its meaning halfway.

use std::cell::Cell;
use std::collections::HashMap;

use globset::{Glob, GlobBuilder, GlobSet, GlobSetBuilder};

use super::spelling::{self, DiskBase, Spelling};
use crate::sys::{self, FileId};
use crate::tree::{JobError, names, printed};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Matches from the start of a path.
    Member,
    /// Matches from the start of any component, unless it is anchored.
    Exclusion,
}

pub(super) struct Pattern {
    pub given: Vec<u8>,
    name_count: usize,
    /// Whether only the entries can tell what it means, or that it is wrong.
    pub is_ambiguous: bool,
    /// Why it is no glob, though it looks like one.
    pub flaw: Option<String>,
    /// The best reading that has matched so far.
    rank: Cell<Option<usize>>,
    /// Whether that reading has decided the fate of an entry.
    is_used: Cell<bool>,
    /// Whether a worse one had.
    pub is_misread: Cell<bool>,
}

impl Pattern {
    pub(super) fn has_matched(&self) -> bool {
        self.rank.get().is_some()
    }

    /// Whether it is so unlikely to have a second meaning that a pipe need not be copied for it:
    /// names with a `*` are rare, and in byte order they come before nearly all that they match.
    pub(super) fn is_plain(&self) -> bool {
        let is_odd = self.given.iter().any(|byte| b"?[{\\".contains(byte));
        self.flaw.is_none() && !is_odd && !names::climbs(&self.given)
    }

    /// Rules out its readings as a glob.
    pub(super) fn take_as_name(&self) {
        self.rank.set(self.name_count.checked_sub(1));
    }

    /// Forgets what it has decided, but not what it means. Returns whether it was misread.
    pub(super) fn start_over(&self) -> bool {
        self.is_used.set(false);
        self.is_misread.take()
    }
}

#[derive(Clone, Copy)]
struct Reading {
    pattern: usize,
    rank: usize,
    origin: Option<FileId>,
}

#[derive(Default)]
pub(super) struct Patterns {
    pub all: Vec<Pattern>,
    /// The names that match from the start of a path. The empty one matches all.
    anchored: HashMap<Vec<u8>, Vec<Reading>>,
    longest_anchored: usize,
    /// The names that match at any depth, by their last component.
    floating: HashMap<Vec<u8>, Vec<(Vec<u8>, Reading)>>,
    globs: GlobSet,
    glob_readings: Vec<Reading>,
    place: DiskBase,
}

impl Patterns {
    pub(super) fn new<'a>(
        arguments: impl Iterator<Item = &'a [u8]>,
        role: Role,
        place: &DiskBase,
    ) -> Result<Self, JobError> {
        let (mut patterns, mut globs) = (Self::default(), GlobSetBuilder::new());
        arguments.for_each(|given| patterns.add(given, role, place, &mut globs));
        patterns.place = place.clone();
        patterns.globs = globs.build().map_err(|why| JobError::Pattern {
            pattern: Vec::new(),
            reason: why.to_string(),
        })?;
        Ok(patterns)
    }

    fn add(&mut self, given: &[u8], role: Role, place: &DiskBase, globs: &mut GlobSetBuilder) {
        let floats = role == Role::Exclusion && !spelling::is_anchored(given);
        let spelled = distinct(place.names(given));
        let unescaped = printed::unescape(given).map(|text| place.names(&text));
        let mut names = distinct([spelled.clone(), unescaped.unwrap_or_default()].concat());
        // An empty argument is an unset shell variable, not a wish for everything.
        if role == Role::Member && !given.is_empty() && names::components(given).next().is_none() {
            names = vec![Spelling {
                name: Vec::new(),
                origin: None,
            }];
        }
        let (pattern, name_count) = (self.all.len(), names.len());
        for (rank, Spelling { name, origin }) in names.into_iter().enumerate() {
            let reading = Reading {
                pattern,
                rank,
                origin,
            };
            if floats {
                let last = names::split(&name).1.to_vec();
                self.floating.entry(last).or_default().push((name, reading));
            } else {
                self.longest_anchored = self.longest_anchored.max(name.len());
                self.anchored.entry(name).or_default().push(reading);
            }
        }

        let (mut rank, mut flaw) = (name_count, None);
        for text in spelled
            .iter()
            .filter(|text| looks_like_glob(&text.name, role))
        {
            match compile(&text.name, floats) {
                Ok(compiled) => {
                    for glob in compiled {
                        globs.add(glob);
                        self.glob_readings.push(Reading {
                            pattern,
                            rank,
                            origin: text.origin,
                        });
                    }
                    rank += 1;
                }
                Err(why) => flaw = Some(why),
            }
        }
        let flaw = flaw.filter(|_| role == Role::Exclusion && rank == name_count);
        self.all.push(Pattern {
            given: given.to_vec(),
            name_count,
            is_ambiguous: rank > 1 || flaw.is_some(),
            flaw,
            rank: Cell::new(None),
            is_used: Cell::new(false),
            is_misread: Cell::new(false),
        });
    }

    fn readings_that_match(&self, path: &[u8]) -> Vec<Reading> {
        let mut found = Vec::new();
        if !self.anchored.is_empty() {
            let above = names::lineage(path).filter(|dir| dir.len() <= self.longest_anchored);
            let named = above.chain([&b""[..]]);
            found.extend(named.filter_map(|dir| self.anchored.get(dir)).flatten());
        }
        if !self.floating.is_empty() {
            for dir in names::lineage(path) {
                for (name, reading) in self.floating.get(names::split(dir).1).into_iter().flatten()
                {
                    if matches!(dir.strip_suffix(&name[..]), Some([] | [.., b'/'])) {
                        found.push(*reading);
                    }
                }
            }
        }
        if !self.globs.is_empty() {
            let globs = self.globs.matches(sys::bytes_path(path));
            found.extend(globs.into_iter().map(|glob| self.glob_readings[glob]));
        }
        found
    }

    /// The patterns that match `path`, once they have learnt that it exists. Some may come twice.
    pub(super) fn matching(&self, path: &[u8]) -> Vec<usize> {
        if self.all.is_empty() {
            return Vec::new();
        }
        self.weigh(self.readings_that_match(path))
    }

    /// The same for the file at `path` on disk, which is to have this `name`.
    pub(super) fn matching_file(&self, name: &[u8], path: &[u8]) -> Vec<usize> {
        let mut found = self.readings_that_match(name);
        found.retain(|it| it.origin.is_none() || it.origin == self.place.origin_of(path));
        self.weigh(found)
    }

    /// The patterns for which one of these readings is the best that has matched.
    fn weigh(&self, mut found: Vec<Reading>) -> Vec<usize> {
        for reading in &found {
            let pattern = &self.all[reading.pattern];
            if pattern.rank.get().is_none_or(|rank| reading.rank < rank) {
                pattern.rank.set(Some(reading.rank));
                (pattern.is_misread).set(pattern.is_misread.get() | pattern.is_used.take());
            }
        }
        found.retain(|it| self.all[it.pattern].rank.get() == Some(it.rank));
        found.into_iter().map(|it| it.pattern).collect()
    }

    /// Notes that these patterns have decided the fate of an entry.
    pub(super) fn rely_on(&self, patterns: &[usize]) {
        (patterns.iter()).for_each(|&index| self.all[index].is_used.set(true));
    }

    pub(super) fn ambiguous(&self) -> impl Iterator<Item = &Pattern> {
        self.all.iter().filter(|pattern| pattern.is_ambiguous)
    }
}

fn distinct(names: Vec<Spelling>) -> Vec<Spelling> {
    let covers = |a: &Spelling, b: &Spelling| a == b || a.name == b.name && a.origin.is_none();
    let is_first = |&(index, name): &(usize, _)| !names[..index].iter().any(|it| covers(it, name));
    let firsts = names.iter().enumerate().filter(is_first);
    firsts.map(|(_, name)| name.clone()).collect()
}

/// In an exclusion a backslash quotes the next character, even if there is no wildcard.
fn looks_like_glob(text: &[u8], role: Role) -> bool {
    let quotes = role == Role::Exclusion && text.contains(&b'\\') && str::from_utf8(text).is_ok();
    quotes || text.iter().any(|byte| b"*?[{".contains(byte))
}

/// Globs for what `text` matches, and for all that is below it.
fn compile(text: &[u8], floats: bool) -> Result<Vec<Glob>, String> {
    let text = str::from_utf8(text).map_err(|_| "a glob must be valid UTF-8")?;
    let starts = if floats { &["", "**/"][..] } else { &[""] };
    let globs =
        (starts.iter()).flat_map(|start| ["", "/**"].map(|end| format!("{start}{text}{end}")));
    let build = |glob: String| GlobBuilder::new(&glob).empty_alternates(true).build();
    let built: Result<_, _> = globs.map(build).collect();
    built.map_err(|error| error.kind().to_string())
}
