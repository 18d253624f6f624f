//! Which entry each file of this run was made from, in little memory.

use std::collections::HashMap;

use crate::sys::FileId;

/// File systems give new files numbers that lie close together, so so many share one key.
const GROUP: u8 = 64;

/// For each group, the place of each file in it and its entry's number, in bytes to need no padding.
#[derive(Default)]
pub(super) struct Made(HashMap<FileId, Vec<(u8, [u8; 8])>>);

impl Made {
    /// The number of the entry.
    pub(super) fn get(&self, id: FileId) -> Option<u64> {
        let (group, place) = id.in_groups_of(GROUP);
        let found = self.0.get(&group)?.iter().find(|it| it.0 == place)?;
        Some(u64::from_ne_bytes(found.1))
    }

    /// A file may have the identity of one that is gone, which is then forgotten.
    pub(super) fn insert(&mut self, id: FileId, entry: u64) {
        let (group, place) = id.in_groups_of(GROUP);
        let files = self.0.entry(group).or_default();
        match files.iter_mut().find(|it| it.0 == place) {
            Some(old) => old.1 = entry.to_ne_bytes(),
            None => files.push((place, entry.to_ne_bytes())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_file_has_its_latest_entry_and_no_other_file_has_any() {
        let files = Vec::from_iter((0..200).map(|_| tempfile::tempfile().unwrap()));
        let ids = Vec::from_iter(files.iter().map(|it| FileId::of(it).unwrap()));
        let mut made = Made::default();
        for step in [2, 3] {
            let chosen = (0..).zip(&ids).step_by(step as usize);
            chosen.for_each(|(at, &id)| made.insert(id, u64::MAX - at * step));
        }
        for (at, &id) in (0..).zip(&ids) {
            let step = [3, 2].into_iter().find(|step| at % step == 0);
            assert_eq!(made.get(id), step.map(|step| u64::MAX - at * step));
        }
    }
}
