use super::header::Sound;
use super::samples::{next_random, tones};
use super::*;
use crate::simd::{Kernel, Portable};

const STRENGTHS: [Strength; 2] = [Strength::Fast, Strength::Best];
const STEREO: SampleFormat = SampleFormat {
    channels: 2,
    width: 2,
    big_endian: false,
    unsigned: false,
};

/// The coded bytes, if there are any. They are checked to give the samples back.
fn round_trip(samples: &[u8], format: SampleFormat, strength: Strength) -> Option<Vec<u8>> {
    let coded = encode(samples, format, strength)?;
    let mut out = vec![0xaa; samples.len()];
    assert_eq!(decode(&coded, &mut out), Ok(()));
    assert!(out == samples, "{format:?} {strength:?}");
    Some(coded)
}

fn frames_of(file: &[u8]) -> Option<(&[u8], SampleFormat)> {
    let Sound { start, len, format } = find_samples(file)?;
    let len = len.min((file.len() - start) as u64) as usize;
    Some((&file[start..][..len - len % format.frame_len()], format))
}

#[test]
fn the_samples_of_each_kind_of_file_are_found() {
    for file in samples() {
        let sound = find_samples(&file).unwrap();
        assert_eq!(sound.len, 1200 * sound.format.frame_len() as u64);
        assert_eq!(sound.start as u64 + sound.len, file.len() as u64);
        for end in 0..sound.start + 2 {
            assert_eq!(
                find_samples(&file[..end]),
                (end >= sound.start).then_some(sound)
            );
        }
        for strength in STRENGTHS {
            let coded = round_trip(&file[sound.start..], sound.format, strength).unwrap();
            assert!(coded.len() < file.len() * 4 / 5);
        }
    }
}

#[test]
fn a_stream_has_no_length_and_floats_are_no_pcm() {
    let mut file = samples().remove(0);
    let start = find_samples(&file).unwrap().start;
    for byte in [0, 0xff] {
        file[start - 4..start].fill(byte);
        assert_eq!(find_samples(&file).unwrap().len, u64::MAX);
    }
    file[20] = 3;
    assert_eq!(find_samples(&file), None);
}

#[test]
fn every_format_comes_back() {
    for byte in 0..128 {
        let format = SampleFormat::from_byte(byte);
        assert_eq!(format.to_byte(), byte);
        let unused = usize::from(byte % 3) + if format.width == 4 { 8 } else { 0 };
        for strength in STRENGTHS {
            assert!(round_trip(&tones(format, 1000, unused), format, strength).is_some());
            round_trip(
                &tones(format, 1 + usize::from(byte % 40), unused),
                format,
                strength,
            );
        }
    }
}

#[test]
fn blocks_and_segments_join_up() {
    for (frames, strength) in [
        (SEGMENT_LEN / 4 + 3, Strength::Fast),
        (16_385, Strength::Best),
    ] {
        assert!(round_trip(&tones(STEREO, frames, 0), STEREO, strength).is_some());
    }
}

#[test]
fn silence_a_twin_channel_and_unused_bits_cost_little() {
    let len = |samples: &[u8], format| round_trip(samples, format, Strength::Fast).unwrap().len();
    let mono = SampleFormat {
        channels: 1,
        ..STEREO
    };
    let sound = tones(mono, 20_000, 0);
    let twins: Vec<u8> = sound
        .chunks(2)
        .flat_map(|sample| sample.repeat(2))
        .collect();
    let padded: Vec<u8> = sound
        .chunks(2)
        .flat_map(|sample| [0, sample[0], sample[1]])
        .collect();
    assert!(len(&[0; 80_000], STEREO) < 100);
    assert!(len(&twins, STEREO) < len(&sound, mono) * 11 / 10);
    assert_eq!(
        len(&padded, SampleFormat { width: 3, ..mono }),
        len(&sound, mono)
    );
}

#[test]
fn noise_part_frames_and_32_bits_are_left_alone() {
    let mut state = 1;
    let noise: Vec<u8> = (0..200_000)
        .map(|_| next_random(&mut state) as u8)
        .collect();
    assert!(is_noise(&noise, STEREO));
    let wide = SampleFormat { width: 4, ..STEREO };
    for (samples, format) in [
        (&noise[..4000], STEREO),
        (&[0; 999], STEREO),
        (&[], STEREO),
        (&tones(wide, 999, 0), wide),
    ] {
        assert_eq!(encode(samples, format, Strength::Fast), None);
    }
}

#[test]
fn extremes_overflow_nothing_and_no_cpu_differs() {
    let format = SampleFormat { width: 3, ..STEREO };
    let mut state = 1;
    for period in [1, 2, 3, 7, 64, 4000, usize::MAX] {
        let mut samples = vec![0; 6 * 16_500];
        for (at, sample) in samples.chunks_mut(3).enumerate() {
            let flips = period == 7 && next_random(&mut state).is_multiple_of(9);
            format.store(
                [i32::MIN, i32::MAX][(at / period + usize::from(flips)) % 2],
                sample,
            );
        }
        for strength in STRENGTHS {
            round_trip(&samples, format, strength);
        }
        let encoder = || SoundEncoder::<true>(&samples[..6000], format);
        assert_eq!(simd::run(encoder()), encoder().run(Portable));
    }
}

#[test]
fn changed_files_come_back_or_are_left_alone() {
    let mut state = 1;
    for (round, mut file) in samples().into_iter().cycle().take(600).enumerate() {
        for reach in [100, file.len(), file.len()] {
            let at = next_random(&mut state) as usize % reach;
            file[at] = next_random(&mut state) as u8;
        }
        if let Some((samples, format)) = frames_of(&file) {
            round_trip(samples, format, STRENGTHS[round / 6 % 2]);
        }
    }
}

#[test]
fn damage_is_no_panic() {
    let mut state = 1;
    for (round, file) in samples().iter().cycle().take(12).enumerate() {
        let (samples, format) = frames_of(file).unwrap();
        let coded = round_trip(samples, format, STRENGTHS[round / 6]).unwrap();
        let mut out = vec![0; samples.len()];
        for damage in 0..60 {
            let mut damaged = coded.clone();
            let at = next_random(&mut state) as usize % [8, coded.len()][damage % 2];
            for byte in damaged[at..].iter_mut().take(1 + damage % 5 * 50) {
                *byte = [next_random(&mut state) as u8, 0xff][damage / 50];
            }
            let _ = decode(&damaged, &mut out);
        }
        assert!(decode(&coded, &mut []).is_err());
        assert!(decode(&coded[..coded.len() - 1], &mut out).is_err());
        assert!(decode(&[&coded[..], &[0]].concat(), &mut out).is_err());
    }
}
