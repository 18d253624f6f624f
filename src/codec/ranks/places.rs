//! Move-to-front without a branch. It keeps each byte's place in the list, rather than the list, so
//! that a move is one comparison and one addition for all places at once.

use crate::simd::{self, ByteLanes, Simd};

/// Bytes are moved in groups of this many, whose places are followed in one vector meanwhile.
pub(super) const GROUP: usize = 16;
/// Places are kept with this bit flipped, since vectors compare signed bytes.
const FRONT: u8 = 0x80;
/// The place of every byte that is not listed yet.
const UNLISTED: u8 = 255;

pub(super) struct Places {
    places: [ByteLanes; 8],
    /// The bytes in the list.
    listed: usize,
}

impl Places {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self {
            places: [[UNLISTED ^ FRONT; 32]; 8],
            listed: 0,
        }
    }

    /// Moves each of `bytes` to the front in turn, and gives the places that they had. A new byte
    /// comes from the list's end.
    #[inline(always)]
    pub(super) fn move_group<S: Simd>(&mut self, simd: S, bytes: [u8; GROUP]) -> [u8; GROUP] {
        let known = self.places.as_flattened();
        let own: [u8; GROUP] = simd::lanes(|i| known[usize::from(bytes[i])]);
        let (mut own, twice) = (simd.doubled(own), simd.doubled(bytes));
        let (mut places, mut found) = (self.places, [0; GROUP]);
        for (turn, found) in found.iter_mut().enumerate() {
            let (place, byte) = (simd.spread(own, turn), simd.spread(twice, turn));
            *found = place[0] ^ FRONT;
            own = simd.replace_where(simd.raise_below(own, place), twice, byte, FRONT);
            // The places of the group's own bytes go wrong here, and are mended below.
            places = simd::lanes(
                #[inline(always)]
                |i| simd.raise_below(places[i], place),
            );
        }
        self.places = places;
        for (byte, place) in bytes.into_iter().zip(own) {
            self.places.as_flattened_mut()[usize::from(byte)] = place;
        }
        if found
            .iter()
            .fold(false, |any, &place| any | (place == UNLISTED))
        {
            for place in found.iter_mut().filter(|place| **place == UNLISTED) {
                *place = self.listed.min(255) as u8;
                self.listed = (self.listed + 1).min(256);
            }
        }
        found
    }

    pub(super) fn list(&self) -> Vec<u8> {
        let mut list: Vec<u8> = (0..=255).collect();
        list.sort_by_key(|&byte| self.places.as_flattened()[usize::from(byte)] ^ FRONT);
        list.truncate(self.listed);
        list
    }
}
