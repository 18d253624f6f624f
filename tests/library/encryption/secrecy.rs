//! What an encrypted file shows.

use std::collections::HashSet;

use super::*;

fn holds(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|it| it == part)
}

#[test]
fn no_name_content_or_checksum_shows() {
    let files = vec![("a telling name".to_owned(), text(1, 3000))];
    let options = stored(1 << 20);
    let (plain, hidden) = (pack(&files, &options), encrypted(&files, &options));
    let crc = crc32fast::hash(&files[0].1).to_le_bytes();
    for part in [files[0].0.as_bytes(), &files[0].1[100..110], &crc] {
        assert!(holds(&plain, part) && !holds(&hidden, part));
    }
}

#[test]
fn two_archives_of_the_same_input_share_no_ciphertext_and_no_checksum() {
    let [one, other] = [(); 2].map(|()| encrypted(&files(4, 200_000), &WriteOptions::new()));
    let runs = HashSet::<_>::from_iter(one.windows(8));
    let ciphertext = outer::ciphertext(&other);
    assert!(ciphertext.len() > 2);
    assert!(!(ciphertext.into_iter()).any(|it| other[it].windows(8).any(|run| runs.contains(run))));
    for (a, b) in outer::marks(&one).into_iter().zip(outer::marks(&other)) {
        assert_ne!(one[a + 6..a + 10], other[b + 6..b + 10]);
        assert!(one[a + 4] != 1 || one[a + 42..a + 46] != other[b + 42..b + 46]);
    }
}

#[test]
fn the_blocks_say_nothing_of_the_files() {
    let shape = |sizes: &[usize], options: &WriteOptions| {
        let file = |(at, &len): (usize, &usize)| (at.to_string(), noise(at as u64, len));
        let bytes = encrypted(&sizes.iter().enumerate().map(file).collect(), options);
        Vec::from_iter(outer::ciphertext(&bytes).iter().map(|it| it.len()))
    };
    let options = stored(1 << 20).solid(false);
    assert_eq!(shape(&[], &options), shape(&[3000], &options));
    assert_eq!(shape(&[1_100_000], &options), shape(&[1_100_500], &options));
    assert_eq!(
        shape(&[1_100_000], &options),
        shape(&[10, 700_000, 399_990], &options)
    );
}

#[test]
fn all_of_it_costs_under_one_percent() {
    for len in [1_200_000, 2_100_000, 4_200_000] {
        let (files, options) = (vec![("f".to_owned(), noise(1, len))], stored(1 << 20));
        let (plain, hidden) = (pack(&files, &options), encrypted(&files, &options));
        assert!(hidden.len() < plain.len() + plain.len() / 100, "{len}");
    }
}
