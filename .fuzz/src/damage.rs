//! What disks, copies and networks do to a file.

use crate::rng::Rng;
use crate::script::Script;

/// The number of kinds of damage.
pub const KINDS: u8 = 10;

/// Applies one piece of damage: a byte for its kind, three for its place, one for its length, and
/// one more for a bit or a seed. `foreign` is another file, whose bytes may stray in.
pub fn apply(file: &mut Vec<u8>, foreign: &[u8], script: &mut Script) {
    let (kind, place) = (script.byte(), script.number(3) as usize);
    let (len, detail) = (script.byte(), script.byte());
    if file.is_empty() {
        return;
    }
    let mut rng = Rng(detail.into());
    // Lengths run from 1 to 32,768, and the end of a file is as easy to hit as its start.
    let len = (usize::from(len & 15) + 1) << (len >> 4).min(11);
    let mut at = place % file.len();
    if kind >= 128 {
        at = file.len() - 1 - at;
    }
    let range = at..file.len().min(at + len);
    let elsewhere = rng.below(file.len() - range.len() + 1);
    match kind % 128 % KINDS {
        0 => file[at] ^= 1 << (detail % 8),
        1 => (0..len.min(300)).for_each(|_| {
            let at = rng.below(file.len());
            file[at] ^= 1 << rng.below(8);
        }),
        2 => file[range].fill(0),
        3 => drop(file.splice(range.clone(), rng.bytes(range.len()))),
        4 => drop(file.drain(range)),
        5 => drop(file.splice(at + 1..at + 1, rng.bytes(len))),
        6 => file.truncate(at),
        7 => file.copy_within(range, elsewhere),
        8 => drop(file.splice(at..at, file[range].to_vec())),
        _ => {
            // Little enough that the file is still plainly not the other one.
            let most = foreign.len().min(file.len()) / 16;
            let stray = foreign.iter().skip(at).take(most);
            (file[range].iter_mut().zip(stray)).for_each(|(byte, stray)| *byte = *stray);
        }
    }
}

/// A script for one piece of damage of this kind.
pub fn sample(kind: u8, rng: &mut Rng) -> Vec<u8> {
    let len = rng.below(64) as u8;
    [vec![kind], rng.bytes(3), vec![len, kind]].concat()
}
