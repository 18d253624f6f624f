//! Paths as bytes: taking them apart, and the form they have in an archive.

use std::cmp::Ordering;

/// The name of the entry for the directory that was packed as `.`.
pub(crate) const ROOT: &[u8] = b".";

/// A stored name as an entry has it.
pub(crate) fn or_root(name: Vec<u8>) -> Vec<u8> {
    if name.is_empty() { ROOT.to_vec() } else { name }
}

/// An entry's name without its first `count` components, unless nothing is left.
pub(crate) fn strip(name: &[u8], count: usize) -> Option<&[u8]> {
    name.splitn(count.saturating_add(1), |&byte| byte == b'/')
        .nth(count)
}

/// The components of `path`, without the empty ones and `.`.
pub(crate) fn components(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    let parts = path.split(|&byte| byte == b'/');
    parts.filter(|part| !matches!(*part, b"" | b"."))
}

pub(crate) fn join<'a>(components: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut path = Vec::new();
    components.for_each(|name| push(&mut path, name));
    path
}

pub(crate) fn push(path: &mut Vec<u8>, name: &[u8]) {
    if !path.is_empty() && !path.ends_with(b"/") {
        path.push(b'/');
    }
    path.extend_from_slice(name);
}

/// The directory that holds `path`, and its name there.
pub(crate) fn split(path: &[u8]) -> (&[u8], &[u8]) {
    match path.iter().rposition(|&byte| byte == b'/') {
        Some(0) if path.len() > 1 => path.split_at(1),
        None | Some(0) => (b"", path),
        Some(slash) => (&path[..slash], &path[slash + 1..]),
    }
}

/// The name under which `path` is stored: what follows its last `..`, with no leading `/`.
pub(crate) fn stored(path: &[u8]) -> Vec<u8> {
    let mut name = Vec::with_capacity(path.len());
    for part in components(path) {
        match part {
            b".." => name.clear(),
            _ => push(&mut name, part),
        }
    }
    name
}

/// What `path` leads to if each `..` undoes the component before it. One at the start is dropped.
pub(crate) fn resolved(path: &[u8]) -> Vec<u8> {
    let mut parts = Vec::new();
    for part in components(path) {
        match part {
            b".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    join(parts.into_iter())
}

pub(crate) fn climbs(path: &[u8]) -> bool {
    components(path).any(|part| part == b"..")
}

/// The order of a walk: a directory, then all that is in it, then its next sibling.
pub(crate) fn walk_order(a: &[u8], b: &[u8]) -> Ordering {
    let rank = |&byte: &u8| if byte == b'/' { 0 } else { byte };
    a.iter().map(rank).cmp(b.iter().map(rank))
}

/// Whether `path` lies somewhere below the directory `dir`.
pub(crate) fn is_below(path: &[u8], dir: &[u8]) -> bool {
    path.strip_prefix(dir)
        .is_some_and(|rest| rest.starts_with(b"/"))
}

/// `path`, then each directory above it.
pub(crate) fn lineage(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = (0..=path.len()).rev();
    ends.filter(|&end| matches!(path.get(end), None | Some(b'/')))
        .map(|end| &path[..end])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_names_are_relative_and_plain() {
        for (path, name) in [
            ("/etc//passwd", "etc/passwd"),
            ("./a/./b/", "a/b"),
            ("../../a/b", "a/b"),
            ("a/../b", "b"),
            ("a..b/..c/...", "a..b/..c/..."),
            (".", ""),
            ("a/..", ""),
        ] {
            assert_eq!(stored(path.as_bytes()), name.as_bytes(), "{path}");
        }
    }

    #[test]
    fn a_directory_sorts_right_before_its_content() {
        let mut paths = ["a-b", "a/b", "a", "a b"];
        paths.sort_by(|a, b| walk_order(a.as_bytes(), b.as_bytes()));
        assert_eq!(paths, ["a", "a/b", "a b", "a-b"]);
    }
}
