//! Changes in the moment between opening a file and reading it, which no outside test can aim at.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;

use crate::{Archive, Header, Kind, WriteOptions, Writer};

use super::{Change, Contents};
use crate::sys::{FileSystem, Moment};
use crate::tree::pack::source::{CHUNK, ContentReader, Ending, OpenedFile};
use crate::tree::pack::twins::Likeness;

const LARGE: usize = 2 * CHUNK + 100;

fn text(len: usize) -> Vec<u8> {
    (0..len).map(|at| (at % 251) as u8 + 1).collect()
}

fn file_of(content: &[u8]) -> File {
    let file = tempfile::tempfile().unwrap();
    file.write_all_at(content, 0).unwrap();
    file
}

fn open(file: &File, origin: FileSystem) -> OpenedFile<'_> {
    let before = Moment::of(file).unwrap();
    OpenedFile {
        stamp: Default::default(),
        file,
        before,
        origin,
    }
}

/// Stores the files as candidates for copies or not. Gives the last one's content and change.
fn pack(files: &[OpenedFile], alike: bool, by_content: bool) -> (Vec<u8>, Option<Change>) {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new().level(1)).unwrap();
    let mut contents = Contents::new(ContentReader::new(by_content), &());
    let (earlier, later) = (alike, alike);
    let mut change = None;
    for opened in files {
        let mut header = Header::new("f", Kind::File);
        let stored = contents.store(
            &mut writer,
            &mut header,
            opened,
            Likeness { earlier, later },
        );
        change = Change::find(opened, &stored.unwrap(), &mut contents.source, || false);
    }
    let archive = Archive::from_bytes(writer.finish().unwrap().0).unwrap();
    assert_eq!(archive.entries().count(), files.len());
    let (entry, mut content) = (archive.entries().last().unwrap(), Vec::new());
    let mut member = archive.member(&entry).unwrap();
    member.read_to_end(&mut content).unwrap();
    (content, change)
}

#[track_caller]
fn assert_packs(opened: OpenedFile, content: &[u8], change: Option<Change>) {
    for (alike, by_content) in [(false, false), (true, false), (false, true), (true, true)] {
        let packed = pack(&[opened], alike, by_content);
        assert_eq!(packed.1, change);
        assert!(packed.0 == content, "{} bytes are stored", packed.0.len());
    }
}

#[test]
fn a_small_file_is_stored_as_it_was_read() {
    for origin in [FileSystem::Storage, FileSystem::Unknown] {
        for (old, new, change) in [
            (0, 30, Change::Grew(30)),
            (100, 130, Change::Grew(130)),
            (100, 30, Change::Shrank(30)),
            (CHUNK, 0, Change::Shrank(0)),
        ] {
            let file = file_of(&text(old));
            let opened = open(&file, origin);
            file.write_all_at(&text(new), 0).unwrap();
            file.set_len(new as u64).unwrap();
            assert_packs(opened, &text(new), Some(change));
        }
    }
}

#[test]
fn a_large_file_that_shrinks_is_filled_up_only_once_its_size_is_declared() {
    let file = file_of(&text(LARGE));
    let opened = open(&file, FileSystem::Storage);
    file.set_len(1000).unwrap();
    let (read, zeros) = (1000, LARGE as u64 - 1000);
    let padded = [text(1000), vec![0; zeros as usize]].concat();
    let change = Change::Padded { read, zeros };
    assert!(pack(&[opened], false, false) == (padded, Some(change)));
    assert!(pack(&[opened], true, false) == (text(1000), Some(Change::Shrank(1000))));
}

#[test]
fn a_lost_end_is_not_taken_for_a_hole() {
    for size in [100_000, 4 * CHUNK as u64] {
        let file = file_of(&text(4096));
        file.set_len(size).unwrap();
        let opened = open(&file, FileSystem::Storage);
        file.set_len(50_000).unwrap();
        let (read, zeros) = (50_000, size - 50_000);
        let (len, change) = match size <= CHUNK as u64 {
            true => (read, Change::Shrank(read)),
            false => (size, Change::Padded { read, zeros }),
        };
        let content = [text(4096), vec![0; len as usize - 4096]].concat();
        assert!(pack(&[opened], false, false) == (content, Some(change)));
    }
}

#[test]
fn a_copy_is_of_what_was_read() {
    for (size, first, second) in [
        (100, 0, 0),
        (100, 50, 100),
        (LARGE, 50, LARGE),
        (LARGE, 9, 9),
    ] {
        let files = [(); 2].map(|()| file_of(&text(size)));
        let opened = files.each_ref().map(|file| open(file, FileSystem::Storage));
        files[0].set_len(first as u64).unwrap();
        if second < size {
            files[1].set_len(second as u64).unwrap();
        }
        let change = (second < size).then_some(Change::Shrank(second as u64));
        assert!(pack(&opened, true, false) == (text(second), change));
    }
    let files = [(); 2].map(|()| file_of(&text(LARGE)));
    let opened = files.each_ref().map(|file| open(file, FileSystem::Storage));
    files[1].write_all_at(b"more", LARGE as u64).unwrap();
    assert!(pack(&opened, true, false) == (text(LARGE), Some(Change::Grew(LARGE as u64))));
}

#[test]
fn a_size_that_is_wrong_and_stays_so_means_nothing_except_on_a_disk() {
    let file = file_of(&text(100));
    for (origin, expected) in [(FileSystem::Storage, false), (FileSystem::Unknown, true)] {
        let opened = open(&file, origin);
        let reading = ContentReader::new(false)
            .read(&opened, 50, |_| Ok(()))
            .unwrap();
        assert_eq!(reading.is_sizeless(&opened), expected);
    }
}

#[test]
fn a_file_that_cannot_seek_is_read_until_it_ends_or_waits() {
    for ends in [true, false] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(b"so far").unwrap();
        let _open_end = (!ends).then_some(writer);
        let file = File::from(OwnedFd::from(reader));
        rustix::fs::fcntl_setfl(&file, rustix::fs::OFlags::NONBLOCK).unwrap();
        let packed = pack(&[open(&file, FileSystem::Unknown)], false, false);
        assert_eq!(
            packed,
            (b"so far".into(), (!ends).then_some(Change::Waits(6)))
        );
    }
}

#[test]
fn reading_on_stops_past_its_limit() {
    let file = file_of(&text(LARGE));
    let opened = open(&file, FileSystem::Unknown);
    for (limit, ending, expected) in [
        (LARGE, Ending::Reached, LARGE - 7),
        (1000, Ending::Endless, CHUNK),
    ] {
        let mut len = 0;
        let ended = ContentReader::new(false).read_on(&opened, Some(7), limit as u64, |piece| {
            len += piece.len();
            Ok(())
        });
        assert_eq!((ended.unwrap(), len), (ending, expected as u64));
    }
}

#[test]
fn the_times_of_the_kernels_files_mean_nothing() {
    let file = file_of(b"1");
    for (origin, change) in [
        (FileSystem::Kernel, None),
        (FileSystem::Storage, Some(Change::Rewritten)),
    ] {
        let mut opened = open(&file, origin);
        opened.before.stat.mtime.0 -= 1;
        assert_packs(opened, b"1", change);
    }
}

#[test]
fn only_the_kernels_own_endless_files_are_refused_by_name() {
    let file = file_of(b"");
    for name in [&b"kmsg"[..], b"kcore", b"pagemap", b"trace_pipe"] {
        assert!(
            open(&file, FileSystem::Kernel)
                .why_not_to_read(name)
                .is_some()
        );
        assert!(
            open(&file, FileSystem::Storage)
                .why_not_to_read(name)
                .is_none()
        );
    }
}
