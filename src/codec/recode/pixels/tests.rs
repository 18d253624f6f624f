use super::samples::image;
use super::strip::StripEncoder;
use super::*;
use crate::simd::Portable;

const STRENGTHS: [Strength; 2] = [Strength::Fast, Strength::Best];

fn random(seed: usize, below: usize) -> usize {
    crate::rng::Rng(seed as u64).below(below)
}

/// The coded bytes, if there are any. They are checked to give the rows back.
fn round_trip(file: &[u8], strength: Strength) -> Option<Vec<u8>> {
    let (header, rows) = file.split_first_chunk()?;
    let Recoded { plain, coded } = encode(rows, Geometry::of_header(header)?, strength)?;
    let mut out = vec![0xaa; rows.len()];
    assert_eq!(decode(&plain, &coded, &mut out), Ok(()));
    assert!(out == rows, "{header:?} {strength:?}");
    Some(coded)
}

#[test]
fn every_kind_of_image_comes_back() {
    let kinds: [(u8, &[u8]); 5] = [
        (0, &[1, 2, 4, 8, 16]),
        (2, &[8, 16]),
        (3, &[1, 2, 4, 8]),
        (4, &[8, 16]),
        (6, &[8, 16]),
    ];
    for (colour_type, depths) in kinds {
        for &depth in depths {
            for (interlaced, strength) in [false, true]
                .into_iter()
                .flat_map(|i| STRENGTHS.map(|s| (i, s)))
            {
                let file = image(151, 60, depth, colour_type, interlaced);
                assert!(round_trip(&file, strength).is_some());
                for (width, height) in [(1, 1), (1, 300), (2, 90), (9, 40), (17, 30), (500, 1)] {
                    round_trip(
                        &image(width, height, depth, colour_type, interlaced),
                        strength,
                    );
                }
            }
        }
    }
}

#[test]
fn a_large_image_is_cut_into_strips() {
    let file = image(1 << 16, 17, 8, 0, false);
    let geometry = Geometry::of_header(file.first_chunk().unwrap()).unwrap();
    let heights: Vec<_> = strips(&geometry.all_passes())
        .map(|strip| strip.height)
        .collect();
    assert_eq!(heights, [9, 8]);
    for strength in STRENGTHS {
        assert!(round_trip(&file, strength).unwrap().len() < file.len() / 2);
    }
}

#[test]
fn paeth_is_that_of_the_png_standard() {
    for seed in 0..200_000 {
        // Small values tie often.
        let [a, b, c] = [0, 1, 2].map(|i| random(3 * seed + i, [8, 256][seed % 2]) as u8);
        let estimate = i32::from(a) + i32::from(b) - i32::from(c);
        let nearest = [a, b, c]
            .into_iter()
            .min_by_key(|&byte| estimate.abs_diff(byte.into()));
        let mut out = [0; 3];
        filters::apply(&[4, a, 0], &[0, c, b], 1, &mut out);
        assert_eq!(Some(out[2].wrapping_neg()), nearest);
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_cpu() {
    for file in samples() {
        let (header, rows) = file.split_first_chunk().unwrap();
        let pass = Geometry::of_header(header).unwrap().all_passes()[0];
        let rows = &rows[..pass.height * pass.row_len()];
        let quick = || StripEncoder::<false>(pass, rows);
        let thorough = || StripEncoder::<true>(pass, rows);
        assert_eq!(simd::run(quick()), quick().run(Portable));
        assert_eq!(simd::run(thorough()), thorough().run(Portable));
    }
}

#[test]
fn what_is_no_whole_image_is_left_alone() {
    let file = image(40, 40, 8, 2, false);
    let changed = |at: usize, byte| {
        let mut file = file.clone();
        file[at] = byte;
        file
    };
    let (cut, long) = (file[..file.len() - 1].to_vec(), [&file[..], &[0]].concat());
    let (wide, high, no_width, filter) = (
        changed(1, 1),
        changed(4, 0x7f),
        changed(3, 0),
        changed(13, 5),
    );
    for file in [
        cut,
        long,
        wide,
        high,
        no_width,
        filter,
        changed(8, 4),
        changed(9, 1),
        changed(12, 2),
    ] {
        assert_eq!(round_trip(&file, Strength::Fast), None);
    }
}

#[test]
fn changed_images_come_back_or_are_left_alone() {
    for (seed, mut file) in samples().into_iter().cycle().take(300).enumerate() {
        for change in 0..=seed % 20 {
            let at = random(seed * 64 + change, file.len());
            file[at] = random(seed * 64 + change + 32, 256) as u8;
        }
        round_trip(&file, STRENGTHS[seed / 6 % 2]);
    }
}

#[test]
fn damage_is_no_panic() {
    for (file, strength) in samples()
        .iter()
        .flat_map(|file| STRENGTHS.map(|strength| (file, strength)))
    {
        let coded = round_trip(file, strength).unwrap();
        let mut out = vec![0; file.len() - 13];
        for seed in 0..100 {
            let mut damaged = coded.clone();
            let at = random(seed, [8, coded.len()][seed % 2]);
            for (i, byte) in damaged[at..].iter_mut().take(1 + seed % 7 * 40).enumerate() {
                *byte = [random(seed * 1000 + i, 256) as u8, 0xff][seed / 90];
            }
            let _ = decode(&[], &damaged, &mut out);
        }
        assert!(decode(&[0], &coded, &mut out).is_err());
        assert!(decode(&[], &coded, &mut out[1..]).is_err());
        assert!(decode(&[], &coded[..coded.len() - 1], &mut out).is_err());
        assert!(decode(&[], &[&coded[..], &[0]].concat(), &mut out).is_err());
    }
}
