//! An encrypted archive on a disk that decays.

use super::*;

#[track_caller]
fn assert_heals(damaged: &[u8], good: &[u8], files: &Files) {
    let report = verify(seekable(damaged)).unwrap();
    assert!(!report.is_intact() && report.is_repairable(), "{report:?}");
    assert!(repair(seekable(damaged)) == good);
    assert!(checked(damaged).is_repairable());
    for input in INPUTS {
        let unpacked = scan(input(damaged), &keyed()).unwrap();
        assert!(unpacked.files == *files);
    }
}

#[test]
fn a_flipped_bit_is_repaired_without_the_key() {
    let files = files(3, 500);
    let good = encrypted(&files, &WriteOptions::new());
    for at in (0..good.len()).step_by(23) {
        let mut damaged = good.clone();
        damaged[at] ^= 1 << (at % 8);
        assert_heals(&damaged, &good, &files);
    }
}

#[test]
fn so_is_any_lost_sector_of_even_the_smallest_archive() {
    for (len, percent) in [(10, 0.0), (150_000, 0.0), (150_000, 5.0)] {
        let files = files(3, len);
        let good = encrypted(&files, &WriteOptions::new().level(0).protect(percent));
        for start in (0..good.len()).step_by(SECTOR) {
            let damaged = zeroed(&good, start..good.len().min(start + SECTOR));
            if damaged != good {
                assert_heals(&damaged, &good, &files);
            }
        }
    }
}

#[test]
fn without_any_parity_a_lost_sector_still_spares_the_key() {
    let files = Vec::from_iter((0..12).map(|at| (at.to_string(), noise(at, 50_000))));
    let good = encrypted(&files, &stored(50_000).hamming(0));
    for lost in [0..SECTOR, good.len() - SECTOR..good.len()] {
        let found = salvaged(&zeroed(&good, lost), &keyed()).unwrap();
        assert!(found.files.len() >= 9 && found.files.iter().all(|it| files.contains(it)));
    }
}

#[test]
fn worse_damage_gives_no_wrong_byte_and_no_silence() {
    let files = Vec::from_iter((0..20).map(|at| (at.to_string(), noise(at, 30_000))));
    let (good, mut rng) = (encrypted(&files, &stored(30_000)), Rng(1));
    for _ in 0..150 {
        let start = rng.below(good.len());
        let run = start..good.len().min(start + 9000 + rng.below(150_000));
        let damaged = match rng.below(3) {
            0 => zeroed(&good, run),
            1 => [&good[..run.start], &good[run.end..]].concat(),
            _ => good[..start].to_vec(),
        };
        for found in INPUTS
            .iter()
            .flat_map(|input| scan(input(&damaged), &keyed()))
        {
            assert!(found.files == files && found.healed > 0);
        }
        let found = salvaged(&damaged, &keyed()).unwrap_or_default();
        assert!(found.files.iter().all(|it| files.contains(it)));
        let Ok(report) = bsar::verify(seekable(&damaged), &keyed()) else {
            assert!(found.files.is_empty());
            continue;
        };
        assert!(!report.is_intact() && (found.files == files || !report.is_repairable()));
        assert_eq!(report.lost.len(), found.lost.len());
        assert_eq!(
            report.is_repairable(),
            verify(seekable(&damaged)).unwrap().is_repairable()
        );
    }
}
