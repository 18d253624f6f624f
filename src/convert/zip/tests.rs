use std::io::{Read, Write};

use rawzip::{CompressionMethod, ZipArchiveWriter};

use super::*;
use crate::rng::Rng;
use crate::tree::observer::Watchdog;
use crate::{Archive, WriteOptions};

const TEXTS: [&str; 3] = ["one two one two one two one", "", "three"];

fn sample() -> Vec<u8> {
    let mut zip = ZipArchiveWriter::new(Vec::new());
    for (number, text) in TEXTS.iter().enumerate() {
        let name = format!("d/{number}");
        let file = zip
            .new_file(name.as_str())
            .compression_method(CompressionMethod::DEFLATE);
        let (mut entry, config) = file.start().unwrap();
        let mut content = config.wrap(flate2::write::DeflateEncoder::new(
            &mut entry,
            Default::default(),
        ));
        content.write_all(text.as_bytes()).unwrap();
        let (encoder, descriptor) = content.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    zip.finish().unwrap()
}

/// The content of each entry, and whether the conversion counts as done.
fn convert(bytes: &[u8]) -> (Vec<String>, bool) {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    let Ok(zip) = Zip::open(file, None) else {
        return (Vec::new(), false);
    };
    let options = WriteOptions::new()
        .method("store".parse().unwrap())
        .block_size(4096);
    let (mut writer, watchdog) = (
        Writer::new(Vec::new(), &options).unwrap(),
        Watchdog::new(&()),
    );
    let flaw = zip
        .convert(&mut writer, &Import::default(), &watchdog)
        .unwrap();
    let archive = Archive::from_bytes(writer.finish().unwrap().0).unwrap();
    let read = |entry| {
        let mut text = String::new();
        archive
            .member(&entry)
            .ok()?
            .read_to_string(&mut text)
            .unwrap();
        Some(text)
    };
    let texts = archive
        .entries()
        .map(|it| read(it).unwrap_or_default())
        .collect();
    let is_done = flaw.is_none() && !watchdog.has_failures();
    let names = archive.entries().map(|it| it.name().to_vec());
    assert!(!is_done || names.eq([b"d/0", b"d/1", b"d/2"]));
    (texts, is_done)
}

#[test]
fn no_damage_gives_wrong_content_or_hides_a_loss() {
    let (good, mut rng) = (sample(), Rng(16));
    assert_eq!(convert(&good), (TEXTS.map(String::from).into(), true));
    for at in 0..good.len() {
        assert!(!convert(&good[..at]).1, "cut at {at}");
        for value in [0, 0xff, good[at] ^ 1, rng.word() as u8, 9, 12, 14, 93, 95] {
            let mut bad = good.clone();
            bad[at] = value;
            let (texts, is_done) = convert(&bad);
            assert!(
                texts.iter().all(|it| TEXTS.contains(&&**it)),
                "{value} at {at}"
            );
            assert!(!is_done || texts == TEXTS, "{value} at {at}: {texts:?}");
        }
    }
}

#[test]
fn joined_zip_files_are_not_taken_for_one() {
    let good = sample();
    for second in [&good[..], &good[..40], b"\0\x1f\x8b"] {
        assert!(!convert(&[&good[..], second].concat()).1);
    }
}
