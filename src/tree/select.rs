//! Choosing entries: the members asked for, less the excluded ones.
//!
//! The rules are tar's. A pattern that matches a directory matches all that is in it, and `*`
//! matches `/` too. A member is matched from the start of the path. An exclusion is matched from the
//! start of any component, unless it begins with `/` or `./`.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::Path;

use globset::{Glob, GlobBuilder, GlobSet, GlobSetBuilder};

use super::{Error, names, sys};

/// Patterns that leave entries out. The default leaves out nothing.
#[derive(Default)]
pub(crate) struct Excludes {
    globs: GlobSet,
    /// Each pattern as a plain name, for the names that hold a `[`, and whether it is anchored.
    plain: Vec<(Vec<u8>, bool)>,
}

impl Excludes {
    pub(crate) fn new(patterns: &[impl AsRef<OsStr>]) -> Result<Self, Error> {
        let (mut globs, mut plain) = (GlobSetBuilder::new(), Vec::new());
        for pattern in patterns {
            let given = sys::path_bytes(Path::new(pattern));
            let anchored = given.starts_with(b"/") || given.starts_with(b"./");
            let name = names::stored(given);
            if has_wildcard(&name) || str::from_utf8(&name).is_ok() && !name.is_empty() {
                for start in if anchored { &[""][..] } else { &["", "**/"] } {
                    for glob in compile(start, &name).map_err(|why| bad_pattern(given, why))? {
                        globs.add(glob);
                    }
                }
            }
            if has_wildcard(&name) || name.contains(&b'\\') || str::from_utf8(&name).is_err() {
                plain.push((name, anchored));
            }
        }
        let globs = globs.build().map_err(|why| bad_pattern(b"", why))?;
        Ok(Self { globs, plain })
    }

    pub(crate) fn matches(&self, path: &[u8]) -> bool {
        let is_named = |(name, anchored): &(Vec<u8>, bool)| {
            let mut above = names::lineage(path).filter_map(|dir| dir.strip_suffix(&name[..]));
            above.any(|before| before.is_empty() || !anchored && before.ends_with(b"/"))
        };
        !self.globs.is_empty() && self.globs.is_match(sys::bytes_path(path))
            || self.plain.iter().any(is_named)
    }
}

/// The entries that a command is to work on. The default is all of them.
#[derive(Default)]
pub(crate) struct Selection {
    /// Each member as given, and whether an entry has matched it.
    members: Vec<(Vec<u8>, bool)>,
    by_name: HashMap<Vec<u8>, usize>,
    longest_name: usize,
    globs: GlobSet,
    member_of_glob: Vec<usize>,
    excludes: Excludes,
}

impl Selection {
    /// Each member is a path, a directory or a glob. With no members, every entry is a member.
    pub(crate) fn new(members: &[impl AsRef<OsStr>], excludes: Excludes) -> Result<Self, Error> {
        let mut selection = Self {
            excludes,
            ..Self::default()
        };
        let mut globs = GlobSetBuilder::new();
        for member in members {
            let given = sys::path_bytes(Path::new(member));
            // An empty argument is an unset shell variable, not a wish for everything.
            let name = match names::stored(given) {
                name if name.is_empty() && (given.is_empty() || names::climbs(given)) => vec![0],
                name => name,
            };
            if selection.by_name.contains_key(&name) {
                continue;
            }
            let index = selection.members.len();
            // What is no valid glob can still be a name.
            if has_wildcard(&name) {
                for glob in compile("", &name).into_iter().flatten() {
                    globs.add(glob);
                    selection.member_of_glob.push(index);
                }
            }
            selection.longest_name = selection.longest_name.max(name.len());
            selection.members.push((given.to_vec(), name.is_empty()));
            selection.by_name.insert(name, index);
        }
        selection.globs = globs.build().map_err(|why| bad_pattern(b"", why))?;
        Ok(selection)
    }

    /// Whether the entry at `path` is selected. Remembers which members it matched.
    pub(crate) fn matches(&mut self, path: &[u8]) -> bool {
        let mut is_member = self.members.is_empty();
        if !is_member {
            let above = names::lineage(path).filter(|dir| dir.len() <= self.longest_name);
            let named = above.chain([&b""[..]]);
            let named = named.filter_map(|dir| self.by_name.get(dir).copied());
            let globbed = self.globs.matches(sys::bytes_path(path));
            for member in named.chain(globbed.iter().map(|&glob| self.member_of_glob[glob])) {
                self.members[member].1 = true;
                is_member = true;
            }
        }
        is_member && !self.excludes.matches(path)
    }

    /// The members, as given, that no entry has matched so far.
    pub(crate) fn unmatched(&self) -> impl Iterator<Item = &[u8]> {
        let unmatched = self.members.iter().filter(|(_, matched)| !matched);
        unmatched.map(|(given, _)| &given[..])
    }
}

fn has_wildcard(pattern: &[u8]) -> bool {
    pattern.iter().any(|byte| b"*?[{".contains(byte))
}

/// Globs for what `pattern` matches, and for all that is below it.
fn compile(start: &str, pattern: &[u8]) -> Result<[Glob; 2], String> {
    let pattern = str::from_utf8(pattern).map_err(|_| "a glob must be valid UTF-8")?;
    let glob = |end| {
        let glob = format!("{start}{pattern}{end}");
        let built = GlobBuilder::new(&glob).empty_alternates(true).build();
        built.map_err(|error| error.kind().to_string())
    };
    Ok([glob("")?, glob("/**")?])
}

fn bad_pattern(pattern: &[u8], reason: impl ToString) -> Error {
    Error::Pattern {
        pattern: pattern.to_vec(),
        reason: reason.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATHS: [&str; 7] = ["a", "a/x.c", "a/b/y.c", "ab", "b", "b/[1]", "b/1"];

    #[test]
    fn members_are_paths_directories_or_globs() {
        for (member, expected) in [
            ("a", &["a", "a/x.c", "a/b/y.c"][..]),
            ("./a/b/", &["a/b/y.c"]),
            ("*.c", &["a/x.c", "a/b/y.c"]),
            ("?/b", &["a/b/y.c"]),
            ("b/[1]", &["b/[1]", "b/1"]),
            (".", &PATHS),
            ("x.c", &[]),
            ("b/[", &[]),
            ("", &[]),
        ] {
            let mut selection = Selection::new(&[member], Excludes::default()).unwrap();
            let mut chosen = PATHS.to_vec();
            chosen.retain(|path| selection.matches(path.as_bytes()));
            assert_eq!(chosen, expected, "{member}");
            let unmatched = usize::from(expected.is_empty());
            assert_eq!(selection.unmatched().count(), unmatched);
        }
    }

    #[test]
    fn exclusions_match_at_any_depth_unless_anchored() {
        for (pattern, expected) in [
            ("b", &["a/b/y.c", "b", "b/[1]", "b/1"][..]),
            ("./b", &["b", "b/[1]", "b/1"]),
            ("/a/*", &["a/x.c", "a/b/y.c"]),
            ("y.*", &["a/b/y.c"]),
            ("[1]", &["b/[1]", "b/1"]),
            ("", &[]),
        ] {
            let excludes = Excludes::new(&[pattern]).unwrap();
            let mut excluded = PATHS.to_vec();
            excluded.retain(|path| excludes.matches(path.as_bytes()));
            assert_eq!(excluded, expected, "{pattern}");
        }
        assert!(matches!(Excludes::new(&["[a"]), Err(Error::Pattern { .. })));
    }
}
