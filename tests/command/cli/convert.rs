//! `pack --from`: zip files, and compressed tar files.

use crate::common::{Sandbox, needs};

const SAME: &str = "rm -rf out; bsar pack -f b.bsar --from $f && bsar unpack b.bsar -C out && diff -r --no-dereference d out/d";

/// A zip file from Windows with these stored members: a name, flags and an extra field. The content of
/// each is its number.
fn zip(members: &[(&[u8], u16, &[u8])]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    let halves = |values: &[u16]| Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()));
    for (content, &(name, flags, extra)) in (b'0'..).zip(members) {
        let crc = crc32fast::hash(&[content]);
        // The time is noon on 2001-02-03.
        let fields = halves(&[
            20,
            flags,
            0,
            12 << 11,
            21 << 9 | 2 << 5 | 3,
            crc as u16,
            (crc >> 16) as u16,
            1,
            0,
            1,
            0,
            name.len() as u16,
            extra.len() as u16,
        ]);
        let place = halves(&[0, 0, 0, 0, 0, file.len() as u16, 0]);
        directory.extend([b"PK\x01\x02\x14\0", &fields[..], &place, name, extra].concat());
        file.extend([b"PK\x03\x04", &fields[..], name, extra, &[content]].concat());
    }
    let count = members.len() as u16;
    let end = halves(&[
        0,
        0,
        count,
        count,
        directory.len() as u16,
        0,
        file.len() as u16,
        0,
        0,
    ]);
    [&file, &directory, &b"PK\x05\x06"[..], &end].concat()
}

#[test]
fn what_the_usual_programs_write_comes_through_whole() {
    let sandbox = Sandbox::with_tree();
    if !needs::PACKERS.is_met() {
        return;
    }
    sandbox.sh("chmod 750 d/a.txt; touch -d @1000000001 d/a.txt; tar cf t.tar d");
    let halves =
        "half() { head -c 9000 t.tar | $1; tail -c +9001 t.tar | $1; head -c 512 /dev/zero; }";
    for make in [
        "cp t.tar $f",
        "half gzip > $f",
        "half bzip2 > $f",
        "half xz > $f",
        "half 'zstd --long=31' > $f",
        "zip -qry $f d",
        "zip -qry -fz -Z bzip2 $f d",
        "zip -qry z.zip d; cat /bin/true z.zip > $f",
        "7z a -snl -mm=Deflate64 $f d",
        "7z a -snl -mm=LZMA $f d",
    ] {
        sandbox.sh(&format!("f=in.zip; rm -f $f; {halves}; {make} && {SAME}"));
        assert_eq!(
            sandbox.sh("stat -c '%a %Y' out/d/a.txt").text(),
            "750 1000000001\n",
            "{make}"
        );
    }
    sandbox.sh(&format!(
        "f=-; cat in.zip | ({SAME}) && xz < t.tar | ({SAME})"
    ));
    sandbox.sh("gzip t.tar; bsar pack --from t.tar.gz --exclude '[a].txt' && bsar add t.bsar --from in.zip");
    assert_eq!(sandbox.sh("bsar diff t.bsar | grep added").lines().len(), 1);
    sandbox.sh("zip -qr -P word secret.zip d");
    sandbox
        .shell("bsar pack c.bsar --from secret.zip")
        .exits(1)
        .says("secret.zip: the zip file is encrypted");
    for call in ["list in.zip", "unpack in.zip"] {
        sandbox
            .shell(&format!("bsar {call}"))
            .exits(1)
            .says("`bsar pack in.bsar --from in.zip`");
    }
}

#[test]
fn a_damaged_compressed_file_gives_no_archive() {
    let sandbox = Sandbox::with_tree();
    if !needs::PACKERS.is_met() {
        return;
    }
    for tool in ["gzip", "bzip2", "xz", "zstd"] {
        let good = sandbox.sh(&format!("tar cf - d | {tool}")).stdout;
        let mut flipped = good.clone();
        flipped[good.len() / 2] ^= 4;
        for bad in [
            &good[..good.len() - 2],
            &flipped,
            &[&good[..], b"more"].concat(),
        ] {
            sandbox.write("in", bad);
            sandbox
                .shell("bsar pack --from in")
                .exits(1)
                .says("cannot read in");
            assert!(!sandbox.exists("in.bsar"), "{tool}");
        }
    }
    sandbox
        .shell("gzip < d/a.txt | bsar pack b.bsar --from -")
        .exits(1)
        .says("not a tar file");
}

#[test]
fn names_from_windows_become_plain_ones() {
    let sandbox = Sandbox::new();
    let unicode = [
        &b"up\x07\0\x01"[..],
        &crc32fast::hash(b"_").to_le_bytes(),
        "ж".as_bytes(),
    ]
    .concat();
    sandbox.write(
        "a.zip",
        zip(&[
            (b"dir\\caf\x82", 0, b""),
            ("dir/ё".as_bytes(), 0x800, b""),
            (b"_", 0, &unicode),
            (b"C:\\y", 0, b""),
            (b"x", 0, b""),
            (b"x", 0, b""),
        ]),
    );
    sandbox
        .sh("TZ=XXX-2 bsar pack --from a.zip")
        .says("read as CP437, which gives dir\\\\café")
        .says("--code-page");
    assert_eq!(
        sandbox.sh("bsar list a.bsar").lines(),
        ["dir/café", "dir/ё", "ж", "y", "x", "x"]
    );
    assert_eq!(sandbox.sh("bsar cat a.bsar x ж").text(), "52");
    assert!(
        sandbox
            .sh("bsar list -l a.bsar")
            .text()
            .contains("2001-02-03 10:00")
    );

    // The second byte of this letter is that of a backslash.
    sandbox.write(
        "b.zip",
        zip(&[(b"\x95\x5c\\a", 0, b""), (b"..\\up", 0, b"")]),
    );
    sandbox
        .shell("bsar pack --from b.zip --code-page shift_jis")
        .exits(1)
        .says("../up: left out");
    assert_eq!(sandbox.sh("bsar list b.bsar").lines(), ["表/a"]);
}

#[test]
fn a_damaged_member_is_named_and_replaces_no_archive() {
    let sandbox = Sandbox::new();
    let mut bytes = zip(&[(b"a", 0, b""), (b"b", 0, b"")]);
    bytes[31] ^= 1;
    sandbox.write("a.zip", bytes);
    sandbox
        .shell("bsar pack --from a.zip")
        .exits(1)
        .says("a: left out")
        .says("CRC");
    assert_eq!(sandbox.sh("bsar list a.bsar").lines(), ["b"]);
    sandbox
        .shell("bsar pack -f --from a.zip")
        .exits(1)
        .says("a.bsar is unchanged");
    let run = sandbox.shell("cat a.zip | BSAR_PASSPHRASE=x bsar pack b.bsar --encrypt --from -");
    run.exits(1).says("would not be encrypted");
}

#[test]
fn a_zip_file_is_not_taken_for_all_of_a_longer_file() {
    let sandbox = Sandbox::with_archive();
    let (good, old) = (zip(&[(b"a", 0, b"")]), sandbox.read("a.bsar"));
    for bytes in [
        [&[7; 512], &good[..], &[0; 1024]].concat(),
        [&good[..], b"\x1f\x8b and more"].concat(),
        [b"MZ", &good[..], &good].concat(),
        zip(&[(b"C:\\f", 0, b""), (b"D:\\f", 0, b"")]),
    ] {
        sandbox.write("in", bytes);
        sandbox.shell("bsar pack -f a.bsar --from in").exits(1);
        assert!(sandbox.read("a.bsar") == old);
    }
}
