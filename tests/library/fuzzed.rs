//! What the fuzz targets found, each as the plainest case of its kind.

use std::io::Cursor;

use super::support::{noise, pack};
use bsar::{Event, Header, Input, Kind, ReadOptions, Scan, Select, WriteOptions, Writer};

#[test]
fn a_link_that_stands_in_for_a_file_of_undeclared_size_ends_with_that_size() {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    let mut header = Header::new("source", Kind::File);
    header.linked = true;
    let source = writer.add_file(&header, &b"content"[..]).unwrap();
    let link = Header::new("link", Kind::HardLink);
    writer.add_hard_link(&link, &source).unwrap();
    let input = Input::stream(Cursor::new(writer.finish().unwrap().0));

    let select = |entry: &bsar::Entry| match entry.name() {
        b"link" => Select::Content,
        _ => Select::Skip,
    };
    let mut scan = Scan::new(input, &ReadOptions::new(), select).unwrap();
    let (mut content, mut sizes) = (Vec::new(), Vec::new());
    while let Some(event) = scan.next_event().unwrap() {
        match event {
            Event::Data(bytes) => content.extend_from_slice(bytes),
            Event::End(size) => sizes.push(size),
            _ => {}
        }
    }
    assert_eq!((&content[..], &sizes[..]), (&b"content"[..], &[7][..]));
}

#[test]
fn a_file_heals_as_a_pipe_does_after_an_insertion_longer_than_itself() {
    let options = WriteOptions::new().protect(20.0);
    let original = pack(&vec![("f".into(), noise(1, 5000))], &options);
    let (front, back) = original.split_at(original.len() / 2);
    let damaged = [front, &noise(2, 100_000), back].concat();

    let pipe = Input::stream(Cursor::new(damaged.clone()));
    let promise = bsar::verify(pipe, &ReadOptions::new()).unwrap();
    assert!(promise.is_repairable());
    let mut repaired = Vec::new();
    bsar::repair(Input::bytes(damaged), &mut repaired, &ReadOptions::new()).unwrap();
    assert!(repaired == original);
}
