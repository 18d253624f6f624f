//! Which entry each file of this run was made from, in little memory.

use std::collections::BTreeMap;

use crate::sys::FileId;

/// File systems mostly number new files one after the other, as the archive does its entries.
#[derive(Clone, Copy)]
struct Run {
    first_entry: u64,
    len: u64,
}

/// The runs, by their first files.
#[derive(Default)]
pub(super) struct Made(BTreeMap<FileId, Run>);

impl Made {
    /// The number of the entry.
    pub(super) fn get(&self, id: FileId) -> Option<u64> {
        let (&first, run) = self.0.range(..=id).next_back()?;
        let place = id.after(first).filter(|&place| place < run.len)?;
        Some(run.first_entry + place)
    }

    /// A file may have the identity of one that is gone, which is then forgotten.
    pub(super) fn insert(&mut self, id: FileId, entry: u64) {
        if let Some((&first, run)) = self.0.range_mut(..=id).next_back()
            && let Some(place) = id.after(first)
        {
            if place == run.len && run.first_entry + place == entry {
                run.len += 1;
                return;
            }
            if place < run.len {
                let (first_entry, len) = (run.first_entry + place + 1, run.len - place - 1);
                run.len = place;
                if len > 0 {
                    self.0.insert(id.next(), Run { first_entry, len });
                }
            }
        }
        let (first_entry, len) = (entry, 1);
        self.0.insert(id, Run { first_entry, len });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn it_answers_as_a_plain_map_does(
            runs in prop::collection::vec((0..40usize, 0..40u64, 1..9usize), 0..30),
        ) {
            let first = crate::sys::Stat::at(".".as_ref()).unwrap().id;
            let ids = Vec::from_iter(std::iter::successors(Some(first), |it| Some(it.next())).take(50));
            let (mut made, mut plain) = (Made::default(), HashMap::new());
            for (start, first_entry, len) in runs {
                for (&id, entry) in ids[start..start + len].iter().zip(first_entry..) {
                    made.insert(id, entry);
                    plain.insert(id, entry);
                }
            }
            for id in ids {
                prop_assert_eq!(made.get(id), plain.get(&id).copied());
            }
        }
    }
}
