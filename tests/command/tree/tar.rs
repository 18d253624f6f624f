//! Converting to and from tar, checked against GNU tar and bsdtar.

use super::support::*;
use crate::common::{Run, Sandbox, needs, prose};

const GNU_KEEP_ALL: &str = "--xattrs --xattrs-include='*' --acls";

fn assert_restored(sandbox: &Sandbox, script: &str) {
    eprintln!("{script}");
    (sandbox.shell(&format!("set -e; rm -rf out; mkdir out; {script}"))).ok();
    assert_same(sandbox, "tree", "out/tree");
    let before = allocated(sandbox, "tree/sparse");
    assert!(allocated(sandbox, "out/tree/sparse") <= before * 2);
}

fn assert_converts(sandbox: &Sandbox, make_tar: &str) {
    let convert = "bsar pack - --from-tar - | bsar unpack - --privileged -C out";
    assert_restored(sandbox, &format!("{make_tar} | {convert}"));
}

#[test]
fn what_gnu_tar_writes_comes_through_whole() {
    let sandbox = Sandbox::new();
    make_tree(&sandbox);
    for version in ["0.0", "0.1", "1.0"] {
        let flags = format!("-H pax -S --sparse-version {version} {GNU_KEEP_ALL}");
        assert_converts(&sandbox, &format!("tar c {flags} tree"));
    }
    // The ACLs as text alone.
    assert_converts(
        &sandbox,
        "tar c -H pax -S --acls --xattrs --xattrs-include='user.*' tree",
    );

    // GNU's own format has neither attributes nor nanoseconds.
    let drop_acls = given(&needs::ACLS, "setfacl -Rbk tree");
    sandbox.sh(&format!(
        "set -e; cp -r --preserve=links,ownership tree plain; rm -r tree; mv plain tree
        {drop_acls}; find tree -exec touch -hd @-77 {{}} +"
    ));
    for flags in ["-H gnu -V label", "-H oldgnu", "-H gnu -g state"] {
        assert_converts(&sandbox, &format!("tar c -S {flags} tree"));
    }
}

#[test]
fn the_old_formats_come_through() {
    let sandbox = Sandbox::new();
    for (format, depth) in [("v7", 1), ("ustar", 30)] {
        sandbox.write(format!("t/{}f", "deep/".repeat(depth)), "content");
        let script = format!(
            "set -e; ln -sfn deep t/link; find t -exec touch -hd @77 {{}} +
            tar c -H {format} t | bsar pack - --from-tar - | bsar unpack - -C {format}"
        );
        sandbox.shell(&script).ok();
        assert_same(&sandbox, "t", &format!("{format}/t"));
    }
}

#[test]
fn what_bsdtar_writes_comes_through_whole() {
    if !needs::BSDTAR.is_met() {
        return;
    }
    let sandbox = Sandbox::new();
    make_tree(&sandbox);
    assert_converts(&sandbox, "bsdtar cf - --format pax --acls --xattrs tree");
}

#[test]
fn gnu_tar_bsdtar_and_bsar_restore_what_bsar_writes() {
    let sandbox = Sandbox::new();
    make_tree(&sandbox);
    let script = "set -e; bsar pack a.bsar tree; bsar unpack a.bsar --to-tar a.tar
        cat a.bsar | bsar unpack - --to-tar - | cmp - a.tar";
    sandbox.shell(script).ok();
    assert_converts(&sandbox, "cat a.tar");
    assert_restored(&sandbox, &format!("tar xpf a.tar {GNU_KEEP_ALL} -C out"));
    if needs::BSDTAR.is_met() {
        assert_restored(&sandbox, "bsdtar xpf a.tar -C out");
    }
}

#[test]
fn sizes_past_8_gib_and_fractions_before_1970_go_both_ways() {
    let sandbox = Sandbox::new();
    let script = "set -e; truncate -s 9G f; echo end >> f; touch -d @-1.25 f
        for format in gnu pax; do
            mkdir $format
            tar c -S -H $format f | bsar pack - --from-tar - | bsar unpack - --to-tar - | tar x -C $format
            stat -c %s $format/f; tail -c 4 $format/f
        done
        date -r pax/f +%s.%N";
    let expected = ["9663676420", "end", "9663676420", "end", "-2.750000000"];
    assert_eq!(sandbox.shell(script).ok().lines(), expected);
}

#[test]
fn a_file_too_long_to_hold_in_memory_goes_from_a_pipe_into_a_tar() {
    let sandbox = Sandbox::new();
    sandbox.write("f", crate::common::noise(9 << 20, 1));
    let script = "cat f | bsar pack -1 - - | bsar unpack - --to-tar - |
        bsar pack -1 - --from-tar - | bsar unpack - -C out && cmp f out/stdin";
    sandbox.shell(script).ok();
}

/// A tar file with an extended header and a sparse file, and where its end marker ends.
fn small_tar(sandbox: &Sandbox) -> (Vec<u8>, usize) {
    sandbox.write("t/f", prose(700, 1));
    let script = "truncate -s 100000 t/s; echo x >> t/s; bsar pack - t | bsar unpack - --to-tar -";
    let tar = sandbox.shell(script).ok().stdout;
    let last = tar.iter().rposition(|&byte| byte != 0).unwrap();
    (tar, last.next_multiple_of(512) + 1024)
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, tar: &[u8], reason: &str) {
    let run = sandbox.pipe(&["pack", "a.bsar", "--from-tar", "-"], tar);
    run.exits(1).says(reason);
    assert!(!sandbox.exists("a.bsar"));
}

/// Converts `tar` into a new `a.bsar`, which must hold `names`, whole, and nothing else.
#[track_caller]
fn assert_keeps(sandbox: &Sandbox, tar: &[u8], names: &[&str]) -> Run {
    sandbox.sh("rm -rf a.bsar out pipe");
    let run = sandbox.pipe(&["pack", "a.bsar", "--from-tar", "-"], tar);
    sandbox.sh("set -e; bsar verify a.bsar; bsar unpack a.bsar -C out
        cat a.bsar | bsar unpack - -C pipe; diff -r out pipe");
    assert_eq!(sandbox.names("out/t"), names);
    for name in names {
        assert!(sandbox.read(format!("out/t/{name}")) == sandbox.read(format!("t/{name}")));
    }
    run
}

#[test]
fn a_tar_without_its_end_marker_is_converted_with_a_warning() {
    let sandbox = Sandbox::new();
    let (tar, end) = small_tar(&sandbox);
    for (len, warning) in [
        (end - 1024, "standard input: it has no end marker"),
        (end - 512, "only part of its end marker"),
        (end - 1, "only part of its end marker"),
    ] {
        let run = assert_keeps(&sandbox, &tar[..len], &["f", "s"]);
        run.ok().says(warning);
    }
}

#[test]
fn a_zeroed_tail_gives_a_warning_and_a_long_record_none() {
    let sandbox = Sandbox::new();
    for name in ["a", "b", "c"] {
        sandbox.write(format!("t/{name}"), prose(20_000, 1));
    }
    let mut tar = sandbox.sh("tar --format ustar -cf - t/a t/b t/c").stdout;
    tar[20_992..].fill(0);
    let run = assert_keeps(&sandbox, &tar, &["a"]).ok();
    run.says("more zeros than tar writes");
    for blocks in [1, 20, 64, 128, 2048] {
        let run = sandbox.sh(&format!(
            "tar -b {blocks} -cf - t | bsar pack -qf a.bsar --from-tar -"
        ));
        assert_eq!(run.stderr, "", "{blocks}");
    }
    sandbox.sh("rm a.bsar");
    tar.fill(0);
    assert_refused(&sandbox, &tar, "zeroed before its first member");
}

#[test]
fn joined_tars_are_converted_as_one_with_a_warning() {
    let sandbox = Sandbox::new();
    for name in ["a", "b", "c"] {
        sandbox.write(format!("t/{name}"), prose(700, name.as_bytes()[0].into()));
    }
    for flags in ["", "-b 1"] {
        let script = format!("set -e; for name in a b c; do tar {flags} -cf - t/$name; done");
        let run = assert_keeps(&sandbox, &sandbox.sh(&script).stdout, &["a", "b", "c"]);
        run.ok().says("3 tar files joined");
    }
}

#[test]
fn a_tar_cut_inside_a_member_gives_the_members_before_it_and_status_1() {
    let sandbox = Sandbox::new();
    let (tar, end) = small_tar(&sandbox);
    let data_of_f = tar.windows(700).position(|it| it == prose(700, 1)).unwrap();
    for len in [0, 1, 511, data_of_f, data_of_f + 699] {
        assert_refused(&sandbox, &tar[..len], "cut short");
    }
    for len in [data_of_f + 700, data_of_f + 1025, data_of_f + 2048] {
        let run = assert_keeps(&sandbox, &tar[..len], &["f"]);
        run.exits(1).says("cut short");
    }
    let run = assert_keeps(&sandbox, &tar[..end - 2048], &["f"]).exits(1);
    run.says("t/s: left out: the tar file ends inside it");
}

#[test]
fn part_of_a_tar_does_not_replace_an_archive() {
    let sandbox = Sandbox::new();
    let (tar, end) = small_tar(&sandbox);
    let force = ["pack", "-f", "a.bsar", "--from-tar", "-"];
    sandbox.pipe(&force, &tar).ok();
    let whole = sandbox.read("a.bsar");
    let zeroed = [&tar[..end - 2048], &[0; 40 * 512]].concat();
    let cuts = [2048, 1024, 512].map(|missing| &tar[..end - missing]);
    for part in cuts.into_iter().chain([&zeroed[..]]) {
        let run = sandbox.pipe(&force, part);
        run.exits(1).says("a.bsar is unchanged");
        assert!(sandbox.read("a.bsar") == whole);
    }
    // What tar writes when all its arguments are missing.
    let empty = sandbox.pipe(&force, &[0; 10240]);
    empty.exits(1).says("nothing to pack");
    let excluded = [&force[..], &["--exclude", "t"]].concat();
    sandbox.pipe(&excluded, &tar).exits(1);
    assert!(sandbox.read("a.bsar") == whole);

    // As `mktemp` leaves it.
    sandbox.write("a.bsar", "");
    sandbox.pipe(&force, &tar[..end - 2048]).exits(1);
    assert!(sandbox.sh("bsar cat a.bsar t/f").stdout == prose(700, 1));
}

#[test]
fn a_garbled_tar_gives_the_members_before_the_flaw_and_status_1() {
    let sandbox = Sandbox::new();
    let (tar, _) = small_tar(&sandbox);
    let find = |text: &str| tar.windows(text.len()).position(|it| it == text.as_bytes());
    let changed = |at: Option<usize>, to: &[u8]| {
        let mut tar = tar.clone();
        tar[at.unwrap()..][..to.len()].copy_from_slice(to);
        tar
    };
    let file = find("t/f\0");
    for (tar, reason) in [
        (changed(file, b"u"), "garbled header"),
        (b"\x1f\x8b\x08 and so on".to_vec(), "gzip"),
        (prose(2000, 1), "not a tar file"),
    ] {
        assert_refused(&sandbox, &tar, reason);
    }
    for (tar, reason) in [
        (
            changed(find("22 GNU.sparse.major"), b"23"),
            "garbled extended header",
        ),
        (changed(find("major=1"), b"major=2"), "unknown format"),
        (changed(find("realsize=1"), b"realsize=0"), "garbled map"),
        (changed(find("1\n98304\n"), b"2"), "garbled map"),
    ] {
        assert_keeps(&sandbox, &tar, &["f"]).exits(1).says(reason);
    }
    let run = assert_keeps(&sandbox, &[&tar[..], b"junk"].concat(), &["f", "s"]);
    run.exits(1).says("after its end marker");
}

#[test]
fn a_zeroed_member_is_not_taken_for_a_joint() {
    let sandbox = Sandbox::new();
    for name in ["a", "b", "c"] {
        sandbox.write(format!("t/{name}"), prose(700, 1));
    }
    let mut tar = sandbox.sh("tar --format ustar -cf - t/a t/b t/c").stdout;
    tar[1536..3072].fill(0);
    let run = assert_keeps(&sandbox, &tar, &["a", "c"]).exits(1);
    run.says("members may have been lost (at byte 1536)");
}

#[test]
fn names_in_a_tar_cannot_lead_out() {
    let sandbox = Sandbox::new();
    sandbox.write("outside", "safe");
    let script = "mkdir in; cd in; echo x > f; ln ../outside link
        tar cPf - f f ../outside link $PWD/f --no-recursion | bsar pack ../a.bsar --from-tar -";
    let run = sandbox.shell(script).exits(1);
    run.says("../outside: left out").says("link: left out");
    let absolute = sandbox.path("in/f").canonicalize().unwrap();
    assert_eq!(
        listed(&sandbox, "a.bsar"),
        ["f", &absolute.to_str().unwrap()[1..]]
    );
}
