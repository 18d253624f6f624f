//! Finding, nesting and limits. Each recoder has its own tests too.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::directory::MAX_DEPTH;
use super::signatures::next_signature;
use super::trial::*;
use super::{Recoders, idat, pcm};

fn recoders(file: &[u8], best: bool) -> Vec<&'static str> {
    let used = recoded(file, best)
        .into_iter()
        .map(|it| it.0.recoding.recoders.0);
    Recoders(used.fold(0, |all, it| all | it)).names()
}

#[test]
fn the_samples_use_every_recoder_and_come_back() {
    let all = samples().concat();
    assert_eq!(
        recoders(&all, true),
        ["deflate", "jpeg", "idat", "pixels", "pcm"]
    );
    for best in [false, true] {
        assert_round_trip(&all, best);
    }
}

#[test]
fn a_signature_is_found_at_any_offset() {
    for file in samples() {
        let (_, signature) = next_signature(&file, 0).unwrap();
        for skip in 0..70 {
            let bytes = [&vec![b'm'; skip], &file[..file.len().min(100)]].concat();
            assert_eq!(next_signature(&bytes, 0), Some((skip, signature)));
            assert!(next_signature(&bytes, skip + 1).is_none_or(|it| it.0 > skip));
        }
    }
}

#[test]
fn pieces_nest_to_the_stated_depth_and_no_further() {
    let mut file = photo();
    for depth in 1..=MAX_DEPTH + 1 {
        assert_eq!(
            recoders(&file, false).contains(&"jpeg"),
            depth <= MAX_DEPTH,
            "{depth}"
        );
        file = gzip(&stored(&file));
    }
}

#[test]
fn idat_chunks_of_any_lengths_come_back() {
    for lengths in [
        &[9999][..],
        &[100],
        &[1],
        &[50, 50, 7, 300],
        &[3, 9999],
        &[503],
    ] {
        let file = png(&[0; 13], &[5; 1000], lengths);
        let chunks = &file[idat::locate(&file).ok().unwrap().chunks];
        let (parts, mut again) = (idat::encode(chunks).unwrap(), vec![0; chunks.len()]);
        idat::decode(&parts.plain, &parts.coded, &mut again).unwrap();
        assert_eq!(again, chunks);
        assert!(lengths.len() > 1 || parts.coded.len() <= 2);
        again[9] ^= 1;
        assert!(idat::encode(&again).is_none());
    }
}

#[test]
fn copies_of_a_photo_share_one_coded_part() {
    let photo = photo();
    let tagged = [&photo[..2], b"\xff\xfe\0\x05tag", &photo[2..]].concat();
    let copies = [&photo[..], &tagged, &gzip(&stored(&photo))].concat();
    let coded_len = |file| recoded(file, false)[0].0.coded.len();
    assert!(coded_len(&copies) < coded_len(&photo) + 50);
    assert_round_trip(&copies, false);
}

/// A 16-bit stereo WAV file whose header claims `claimed` bytes of samples.
fn wave(claimed: u32, samples: &[u8]) -> Vec<u8> {
    let header = &pcm::samples()[0][..52];
    assert!(header.ends_with(b"data"));
    [header, &claimed.to_le_bytes(), samples].concat()
}

#[test]
fn a_sound_of_unknown_length_ends_with_its_file() {
    let (samples, photo) = (&pcm::samples()[0][56..][..4000], photo());
    for claimed in [0, 0x7fff_f000, u32::MAX] {
        let sound = wave(claimed, samples);
        assert_eq!(recoders(&sound, false), ["pcm"]);
        let mut header = [0; 512];
        header[124..135].copy_from_slice(format!("{:011o}", sound.len()).as_bytes());
        header[257..262].copy_from_slice(b"ustar");
        let tar = [&header[..], &sound, &photo].concat();
        assert_eq!(recoders(&tar, false), ["jpeg", "pcm"]);
    }
    let elsewhere = [b"head", &wave(0, &[])[..], &photo].concat();
    assert_eq!(recoders(&elsewhere, false), ["jpeg"]);
}

#[test]
fn a_loop_is_left_to_the_chain() {
    let samples = pcm::samples()[0][56..][..4000].repeat(20);
    assert!(recoded(&wave(samples.len() as u32, &samples), false).is_empty());
}

#[test]
fn many_unusual_files_do_not_end_the_search() {
    let (mut float, photo) = (wave(4000, &[1; 4000]), photo());
    float[20] = 3;
    let cut = [&photo[..photo.len() - 2], &[1; 2000], b"\xff\x01\xff\xd8"].concat();
    for unusual in [float, cut] {
        assert!(recoded(&unusual, false).is_empty());
        let all = [&unusual.repeat(100)[..], &photo].concat();
        assert_eq!(recoders(&all, false), ["jpeg"]);
    }
}

#[test]
fn a_changed_directory_is_refused() {
    // Its first byte counts the outermost pieces.
    assert!(rebuild_mutant(&samples()[0], false, &[0, 0, 2]));
    assert!(!rebuild_mutant(&samples()[0], false, &[]));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_mutated_file_comes_back_exactly(
        mut file in select(samples()),
        changes in prop::collection::vec((any::<Index>(), any::<u8>()), 0..4),
        cut in prop::option::weighted(0.2, any::<Index>()),
        best: bool,
    ) {
        for (at, byte) in changes {
            *at.get_mut(&mut file) = byte;
        }
        file.truncate(cut.map_or(file.len(), |it| it.index(file.len())));
        assert_round_trip(&file, best);
    }

    #[test]
    fn a_mutated_block_fails_or_keeps_its_length(file in select(samples()), changes: [u8; 6], best: bool) {
        rebuild_mutant(&file, best, &changes);
    }
}
