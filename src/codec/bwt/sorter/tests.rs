//! The sorter against libsais.

use super::{Sorter, induce, lms, transform};
use crate::codec::bwt::forward::sort_in_linear_time;
use crate::rng::Rng;
use crate::simd::{Kernel, Portable};

/// Whether the sorter takes `text`. If so, it must agree with libsais, and else change nothing.
fn is_taken(text: &[u8], stride: usize) -> bool {
    let indices = || vec![0; text.len().div_ceil(stride)];
    let (mut theirs, mut work) = ((text.to_vec(), indices()), vec![0; 2 * text.len() + 1024]);
    sort_in_linear_time(&mut theirs.0, stride, &mut theirs.1, &mut work).unwrap();
    let (mut ours, entries) = ((text.to_vec(), indices()), &mut work[..text.len()]);
    let is_taken = match stride {
        2 => Sorter(&mut ours.0, entries, stride, &mut ours.1).run(Portable),
        _ => transform(&mut ours.0, entries, stride, &mut ours.1),
    };
    assert!(
        if is_taken {
            ours == theirs
        } else {
            ours.0 == text
        },
        "{text:?}"
    );
    is_taken
}

#[test]
fn short_texts_of_few_letters_are_sorted() {
    let mut rng = Rng(1);
    for round in 0..3000 {
        let alphabet = [&b"\0\x01"[..], b"\0\0\0\xff", b"\xfe\xff", b"abc", b"\0"][round % 5];
        let text = rng.letters(alphabet, 1 + round / 10);
        assert!(is_taken(&text, 2 << (round % 7)));
    }
}

#[test]
fn groups_of_every_size_and_depth_are_sorted() {
    let mut rng = Rng(2);
    for copies in (2..40).chain([255, 256, 257, 65_536, 65_537]) {
        // The last copy ends the text, so it is compared with zeros that are there and that are not.
        let stem = [&b"zab"[..], &vec![0; copies % 41]].concat();
        let mut text = Vec::new();
        for _ in 0..copies {
            text.extend([rng.bytes(3), stem.clone()].concat());
        }
        assert!(is_taken(&text, 1024), "{copies}");
    }
    assert!(is_taken(&rng.prose(400_000), 1 << 15));
}

#[test]
fn long_repeats_are_given_up() {
    let mut rng = Rng(3);
    for text in [
        rng.bytes(20_000).repeat(2),
        b"ba".repeat(20_000),
        rng.bytes(700).repeat(60),
    ] {
        assert!(!is_taken(&text, 4096));
    }
}

#[test]
fn a_wrong_order_is_noticed() {
    let text = Rng(4).prose(20_000);
    let mut entries = vec![0; text.len()];
    let ends = lms::distribute(Portable, &text, &mut entries);
    super::compare::sort_buckets(Portable, &text, &mut entries, &ends).unwrap();
    assert!(induce::all(&text, &mut entries.clone(), &ends));
    entries.swap(100, 101);
    assert!(!induce::all(&text, &mut entries, &ends));
}
