//! The paths of the files that are in batches, which no other entry may touch meanwhile.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher, RandomState};

use crate::tree::names;

/// The keys of the files that have arrived are dropped after so many.
const SWEEP_EVERY: u64 = 4096;

/// A path is kept as a keyed hash that ignores ASCII case, as some file systems do. Files are
/// counted from 1, and arrive in the order in which they left.
#[derive(Default)]
pub(super) struct Underway {
    hasher: RandomState,
    sent: u64,
    arrived: u64,
    /// The count of each file, and a hash of its exact path.
    files: HashMap<u64, (u64, u64)>,
    /// For each directory, the count of the last file below it.
    holders: HashMap<u64, u64>,
    /// The directory of the last file, and the keys from the root to it. Most files share it, so
    /// these go into `holders` only when the next one does not.
    parent: Vec<u8>,
    parent_keys: Vec<u64>,
}

impl Underway {
    fn key(&self, parent: u64, name: &[u8]) -> u64 {
        let (mut hasher, mut folded) = (self.hasher.build_hasher(), [0; 64]);
        hasher.write_u64(parent);
        for part in name.chunks(folded.len()) {
            let folded = &mut folded[..part.len()];
            folded.copy_from_slice(part);
            folded.make_ascii_lowercase();
            hasher.write(folded);
        }
        hasher.finish()
    }

    /// One for the root, and one for each step on the way to `path`.
    fn keys(&self, path: &[u8]) -> impl Iterator<Item = u64> {
        let steps = names::components(path).scan(0, |key, name| {
            *key = self.key(*key, name);
            Some(*key)
        });
        std::iter::once(0).chain(steps)
    }

    fn is_file(&self, key: u64) -> bool {
        self.files.get(&key).is_some_and(|it| it.0 > self.arrived)
    }

    fn is_holder(&self, key: u64) -> bool {
        self.holders.get(&key).is_some_and(|&it| it > self.arrived)
    }

    /// Whether one of the files is at `path`, above it or below it.
    pub(super) fn touches(&self, path: &[u8]) -> bool {
        if self.sent == self.arrived {
            return false;
        }
        let (parent, name) = names::split(path);
        let key = match self.parent_keys.last() {
            Some(&key) if parent == self.parent && path != names::ROOT => self.key(key, name),
            _ if self.keys(parent).any(|key| self.is_file(key)) => return true,
            _ => self.keys(path).last().unwrap_or_default(),
        };
        self.is_file(key) || self.is_holder(key) || self.parent_keys.contains(&key)
    }

    /// Whether one of the files is at just this path.
    pub(super) fn contains(&self, path: &[u8]) -> bool {
        let file = self.keys(path).last().and_then(|key| self.files.get(&key));
        file.is_some_and(|&(count, exact)| {
            count > self.arrived && exact == self.hasher.hash_one(path)
        })
    }

    /// Adds a file whose path [touches](Self::touches) no other's.
    pub(super) fn send(&mut self, path: &[u8]) {
        let (parent, name) = names::split(path);
        if self.parent_keys.is_empty() || parent != self.parent {
            (self.holders).extend(self.parent_keys.iter().map(|&key| (key, self.sent)));
            self.parent_keys = self.keys(parent).collect();
            parent.clone_into(&mut self.parent);
        }
        self.sent += 1;
        let key = self.key(self.parent_keys.last().copied().unwrap_or(0), name);
        (self.files).insert(key, (self.sent, self.hasher.hash_one(path)));
    }

    /// Notes that the oldest file is dealt with.
    pub(super) fn arrive(&mut self) {
        self.arrived += 1;
        if self.arrived.is_multiple_of(SWEEP_EVERY) {
            self.files.retain(|_, it| it.0 > self.arrived);
            self.holders.retain(|_, count| *count > self.arrived);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_touched_from_above_and_below_until_its_file_arrives() {
        let mut underway = Underway::default();
        let paths = ". a a/b a/b/f A/B/F a/b/f/g a/b/g a/c x x/f x/f/g x/g";
        let touched = |it: &Underway| {
            Vec::from_iter(paths.split(' ').filter(|path| it.touches(path.as_bytes()))).join(" ")
        };
        underway.send(b"a/b/f");
        assert_eq!(touched(&underway), ". a a/b a/b/f A/B/F a/b/f/g");
        underway.send(b"x/f");
        assert_eq!(
            touched(&underway),
            ". a a/b a/b/f A/B/F a/b/f/g x x/f x/f/g"
        );
        assert!(underway.contains(b"a/b/f") && !underway.contains(b"A/B/F"));
        underway.arrive();
        assert_eq!(touched(&underway), ". x x/f x/f/g");
        assert!(!underway.contains(b"a/b/f"));
        underway.arrive();
        assert_eq!(touched(&underway), "");
    }
}
