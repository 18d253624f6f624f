//! What is written comes back, by every way of reading.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use super::support::*;
use bsar::{
    Archive, Entry, Error, Header, Input, Kind, Owner, ReadOptions, Scan, Select, Timestamp,
    WriteOptions, Writer,
};

fn one(content: Vec<u8>) -> Files {
    vec![("f".into(), content)]
}

#[test]
fn every_short_length() {
    assert_holds(&pack(&Files::new(), &WriteOptions::new()), &Files::new());
    for len in 0..=300 {
        let files = one([text, noise][len % 2](len as u64, len));
        assert_holds(
            &pack(&files, &WriteOptions::new().level(len as u8 % 9 + 1)),
            &files,
        );
    }
}

#[test]
fn awkward_content_around_block_boundaries() {
    for len in [999, 1000, 1001, 1999, 2000, 2001, 5003] {
        let period = |period: usize| noise(3, period).into_iter().cycle().take(len).collect();
        for content in [
            vec![0; len],
            vec![0xff; len],
            period(2),
            period(7),
            noise(1, len),
        ] {
            let files = one(content);
            for options in [blocks_of(1000), blocks_of(1000).size_hint(len as u64)] {
                assert_holds(&pack(&files, &options), &files);
            }
        }
    }
}

#[test]
fn every_kind_of_option() {
    let files = files(9, 3000);
    let huffman = "bwt+mtf+huffman".parse().unwrap();
    for options in [
        blocks_of(2000).solid(false),
        blocks_of(4000).hamming(0),
        blocks_of(4000).hamming(1),
        blocks_of(4000).hamming(u32::MAX),
        blocks_of(4000).size_hint(1),
        blocks_of(4000).size_hint(u64::MAX),
        blocks_of(4000).method(huffman),
        blocks_of(4000).protect(20.0),
    ] {
        assert_holds(&pack(&files, &options), &files);
    }
    for wrong in [
        blocks_of(0),
        blocks_of(1 << 29),
        blocks_of(1).level(10),
        blocks_of(1).protect(f64::NAN),
    ] {
        assert!(matches!(
            Writer::new(io::sink(), &wrong),
            Err(Error::Refused { .. })
        ));
    }
}

#[test]
fn the_bytes_depend_on_nothing_but_the_input() {
    let (files, options) = (files(12, 500_000), blocks_of(1_100_000).level(1));
    let expected = pack(&files, &options);
    for (threads, memory, mmap) in [(1, u64::MAX, true), (3, 1, true), (8, 30 << 20, false)] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(|| {
            let options = options.clone().memory(memory).mmap(mmap);
            let mut writer = Writer::to_file(tempfile::tempfile().unwrap(), &options).unwrap();
            for (name, content) in &files {
                let mut file = writer.begin_file(&sized(name, content.len())).unwrap();
                content
                    .chunks(70_001)
                    .for_each(|it| file.write_all(it).unwrap());
                file.finish().unwrap();
            }
            let (mut file, mut bytes) = (writer.finish().unwrap().0, Vec::new());
            file.rewind()
                .and_then(|()| file.read_to_end(&mut bytes))
                .unwrap();
            assert!(bytes == expected);

            file.rewind().unwrap();
            let options = ReadOptions::new().memory(memory).mmap(mmap);
            let scan = Scan::new(Input::file(file).unwrap(), &options, |_| Select::Content);
            assert!(drain(scan.unwrap()).unwrap().files == files);
        });
    }
}

#[test]
fn one_byte_at_a_time() {
    let files = files(4, 700);
    let bytes = build(&blocks_of(500), |writer| {
        for (name, content) in &files {
            writer
                .add_file(&sized(name, content.len()), Trickle(&content[..], false))
                .unwrap();
        }
    });
    assert_eq!(bytes, pack(&files, &blocks_of(500)));
    let input = || Input::stream(Trickle(Cursor::new(bytes.clone()), false));
    assert_eq!(unpack(input()).unwrap().files, files);
    assert_eq!(repair(input()), bytes);
}

#[test]
fn all_metadata_comes_back() {
    let kinds = [
        Kind::Dir,
        Kind::File,
        Kind::Symlink,
        Kind::Fifo,
        Kind::CharDevice,
        Kind::BlockDevice,
    ];
    let names = [
        &b"."[..],
        b"a\xff",
        b"a\xfe\n\x1b",
        b"a..b",
        b"a..b",
        &[b'x'; 70_000],
    ];
    let seconds = [i64::MIN, i64::MAX, -1, 0, 1 << 33, -(1 << 40)];
    let headers = (0..6).map(|index| {
        let mut header = Header::new(names[index], kinds[index]);
        header.mode = 0o7777 >> index;
        header.mtime = Timestamp::new(seconds[index], 999_999_999 >> (index % 2 * 30));
        header.owner = Owner::new(u32::MAX, index as u32 / 2);
        header.owner.user = b"ada"[..index / 2].to_vec();
        (header.link_target, header.device) = (b"/../\xff".to_vec(), (u32::MAX, 3));
        header.xattrs = (0..index as u8)
            .map(|it| (vec![b'a' + it], noise(1, it.into())))
            .collect();
        header
    });
    let bytes = build(&WriteOptions::new(), |writer| {
        headers
            .clone()
            .for_each(|it| drop(writer.add(&it).unwrap()));
    });
    let archive = Archive::from_bytes(bytes).unwrap();
    assert_eq!(archive.entries().count(), 6);
    for (entry, header) in archive.entries().zip(headers) {
        assert_eq!(
            (entry.name(), entry.kind()),
            (&header.name[..], header.kind)
        );
        assert_eq!((entry.mode(), entry.mtime()), (header.mode, header.mtime));
        assert_eq!(*entry.owner(), header.owner);
        assert!(
            entry
                .xattrs()
                .eq(header.xattrs.iter().map(|(n, v)| (&n[..], &v[..])))
        );
        let target = (header.kind == Kind::Symlink).then_some(&header.link_target[..]);
        assert_eq!(entry.link_target(), target);
        assert_eq!(
            entry.device(),
            (entry.number() > 3).then_some(header.device)
        );
    }
    for _ in 0..2 {
        assert_eq!(archive.find("a..b").unwrap().kind(), Kind::CharDevice);
        assert!(archive.find("a").is_none());
    }
}

#[test]
fn bad_names_are_refused_and_the_writer_goes_on() {
    let bytes = build(&WriteOptions::new(), |writer| {
        for name in ["", ".", "..", "/a", "a/", "a//b", "a/./b", "a/../b", "a\0"] {
            let added = writer.add(&Header::new(name, Kind::File));
            assert!(matches!(added, Err(Error::Refused { .. })), "{name}");
        }
    });
    assert_holds(&bytes, &Files::new());
}

#[test]
fn holes_cost_nothing_and_seek_well() {
    const FAR: u64 = 1 << 50;
    let bytes = build(&blocks_of(3), |writer| {
        let mut file = writer
            .begin_file(&Header::new("sparse", Kind::File))
            .unwrap();
        file.hole(5).and(file.hole(5)).unwrap();
        file.write_all(b"first").unwrap();
        file.hole(FAR - 15).unwrap();
        file.read_from(&b"second"[..]).unwrap();
        file.hole(4).unwrap();
        file.finish().unwrap();
    });
    let archive = Archive::from_bytes(bytes).unwrap();
    let entry = archive.find("sparse").unwrap();
    assert_eq!(entry.holes().unwrap(), [0..10, 15..FAR, FAR + 6..FAR + 10]);
    let mut member = archive.member(&entry).unwrap();
    for (from, expected) in [
        (SeekFrom::End(-12), &b"\0\0second\0\0\0\0"[..]),
        (SeekFrom::Start(8), b"\0\0first\0\0\0\0\0"),
        (SeekFrom::Current(-7), b"st\0\0\0\0\0\0\0\0\0\0"),
        (SeekFrom::End(1), b""),
    ] {
        let mut found = Vec::new();
        member.seek(from).unwrap();
        (&mut member).take(12).read_to_end(&mut found).unwrap();
        assert_eq!(found, expected);
    }
    assert!(member.seek(SeekFrom::End(i64::MIN)).is_err());
}

/// Fails at once.
struct Broken;

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::BrokenPipe.into())
    }
}

#[test]
fn a_source_that_fails_costs_only_its_entry() {
    let (files, long) = (files(5, 400), noise(9, 2_500_000));
    let bytes = build(&blocks_of(1 << 20).level(1), |writer| {
        let sources: [(usize, Box<dyn Read>); 5] = [
            (10, Box::new(Broken)),
            (3_000_000, Box::new(long.chain(Broken))),
            (10, Box::new(&long[..9])),
            (10, Box::new(&long[..11])),
            (0, Box::new(&long[..1])),
        ];
        for ((size, source), (name, content)) in sources.into_iter().zip(&files) {
            assert!(matches!(
                writer.add_file(&sized("bad", size), source),
                Err(Error::Source(_))
            ));
            writer
                .add_file(&Header::new(&name[..], Kind::File), &content[..])
                .unwrap();
        }
    });
    assert_holds(&bytes, &files);
}

#[test]
fn an_output_that_fails_ends_the_writer() {
    let (mut full, content) = ([0; 100], noise(1, 1 << 20));
    let options = blocks_of(1 << 20).method("store".parse().unwrap());
    let mut writer = Writer::new(&mut full[..], &options.memory(1)).unwrap();
    let add = |_| {
        writer
            .add_file(&sized("f", content.len()), &content[..])
            .err()
    };
    assert!(matches!((0..50).find_map(add), Some(Error::Io(_))));
    assert!(matches!(writer.finish(), Err(Error::Io(_))));
}

#[test]
fn copies_and_links_do_not_need_their_source_selected() {
    let content = [noise(1, 5000), vec![0; 100], noise(2, 50)].concat();
    let bytes = build(&blocks_of(1000), |writer| {
        let header = |name| {
            let mut header = Header::new(name, Kind::File);
            (header.shared, header.linked) = (true, true);
            header
        };
        let mut file = writer.begin_file(&header("a")).unwrap();
        file.read_from(&content[..5000])
            .and(file.hole(100))
            .unwrap();
        file.read_from(&content[5100..]).unwrap();
        let a = file.finish().unwrap();
        writer
            .add_file(&sized("b", 3000), &noise(3, 3000)[..])
            .unwrap();
        let c = writer.add_copy(&header("c"), &a).unwrap();
        for (name, source) in [("d", &a), ("e", &a), ("f", &c)] {
            writer.add_hard_link(&header(name), source).unwrap();
        }
        writer.add_copy(&header("g"), &c).unwrap();
    });
    assert!(bytes.len() < 10_000);
    let archive = Archive::from_bytes(bytes.clone()).unwrap();
    for name in ["a", "c", "d", "f", "g"] {
        assert_eq!(read(&archive, name), content);
    }
    // For each selection: what each name becomes, where `*` is the content.
    for (chosen, expected) in [
        ("acdefg", "**aac*"),
        ("c", "*"),
        ("de", "*d"),
        ("fg", "**"),
        ("ae", "*a"),
    ] {
        let expected = chosen
            .chars()
            .zip(expected.chars())
            .map(|(name, it)| match it {
                '*' => (name.to_string(), content.clone()),
                target => (name.to_string(), format!("-> {target}").into()),
            });
        for (input, memory) in INPUTS.into_iter().flat_map(|it| [(it, 1), (it, 1 << 30)]) {
            let select = |entry: &Entry| match chosen.as_bytes().contains(&entry.name()[0]) {
                true => Select::Content,
                false => Select::Skip,
            };
            let scan = Scan::new(input(&bytes), &ReadOptions::new().memory(memory), select);
            let unpacked = drain(scan.unwrap()).unwrap();
            assert!(unpacked.files.into_iter().eq(expected.clone()), "{chosen}");
            assert!(unpacked.hole_bytes >= 100);
        }
    }
}

#[test]
fn many_entries_span_many_blocks() {
    let name = |index: usize| format!("{}/{index}", "deep/".repeat(40) + "down");
    let files: Files = (0..70_000)
        .map(|it| (name(it), vec![it as u8; it % 3]))
        .collect();
    let bytes = pack(&files, &WriteOptions::new().level(1));
    assert_holds(&bytes, &files);
    let archive = Archive::from_bytes(bytes).unwrap();
    // The reader of a stream must not have to hold all the entries while it waits for one block.
    let is_data =
        |it: &bsar::Result<bsar::BlockInfo>| it.as_ref().unwrap().kind == bsar::Part::Data;
    assert!(archive.blocks().filter(is_data).count() > 1);
}
