//! Chooses filters from content alone, so that they also work inside tar files and mixed blocks.

mod code;
mod records;
mod text;

use super::Region;

/// The regions to filter, in order and without overlap.
pub(super) fn regions(data: &[u8]) -> Vec<Region> {
    let finders: [fn(&[u8]) -> Vec<Region>; 3] = [text::regions, code::regions, records::regions];
    finders.into_iter().fold(Vec::new(), |taken, find| {
        let mut all = Vec::new();
        let mut from = 0;
        for next in taken.into_iter().map(Some).chain([None]) {
            let until = next.map_or(data.len(), |region: Region| region.start);
            if until - from >= code::WINDOW {
                let found = find(&data[from..until]).into_iter();
                all.extend(found.map(|region| Region {
                    start: region.start + from,
                    ..region
                }));
            }
            from = next.map_or(until, |region| region.end());
            all.extend(next);
        }
        all
    })
}
