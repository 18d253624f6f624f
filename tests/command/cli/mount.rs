//! `mount`, through the kernel.

#![cfg(all(feature = "mount", target_os = "linux"))]

use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStderr};

use rustix::fs::{SeekFrom, seek};

use crate::common::{Run, Sandbox, needs, noise, prose};

/// An archive that is mounted on `m`.
pub(super) struct Mount<'a> {
    sandbox: &'a Sandbox,
    child: Child,
    stderr: BufReader<ChildStderr>,
}

impl<'a> Mount<'a> {
    #[track_caller]
    pub(super) fn new(sandbox: &'a Sandbox, args: &str) -> Self {
        sandbox.sh("mkdir -p m");
        let mut child = sandbox.spawn(&Vec::from_iter(format!("mount {args} m").split(' ')));
        let (mut stderr, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        while !said.contains("Mounted") {
            assert!(stderr.read_line(&mut said).unwrap() > 0, "{said}");
        }
        Self {
            sandbox,
            child,
            stderr,
        }
    }

    /// A number from one of its files in /proc.
    fn measure(&self, file: &str, key: &str) -> u64 {
        let text = std::fs::read_to_string(format!("/proc/{}/{file}", self.child.id())).unwrap();
        let value = text.lines().find_map(|it| it.strip_prefix(key)).unwrap();
        value.split_whitespace().next().unwrap().parse().unwrap()
    }

    pub(super) fn end_by(mut self, script: &str) -> Run {
        self.sandbox
            .sh(&format!("pid={}; {script}", self.child.id()));
        let stderr = std::io::read_to_string(&mut self.stderr)
            .unwrap()
            .into_bytes();
        let (status, stdout) = (self.child.wait().unwrap(), Vec::new());
        assert!(self.sandbox.names("m").is_empty());
        std::process::Output {
            status,
            stdout,
            stderr,
        }
        .into()
    }
}

impl Drop for Mount<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        self.sandbox.shell("fusermount3 -uqz m");
    }
}

#[test]
fn it_shows_all_that_the_archive_holds() {
    let sandbox = Sandbox::with_tree();
    if !needs::FUSE.is_met() || !needs::XATTRS.is_met() {
        return;
    }
    (0..300).for_each(|it| sandbox.write(format!("d/many/{it}"), it.to_string()));
    sandbox.sh("ln d/a.txt d/sub/hard; mkfifo d/fifo; chmod 4751 d/a.txt; touch -d @-5.25 d/empty
        setfattr -n user.a -v b d/a.txt d/sub; truncate -s 1M d/holes; echo x >> d/holes; truncate -s 9M d/holes
        bsar pack a.bsar d --block-size 4K");
    let mount = Mount::new(&sandbox, "a.bsar");
    let facts = |dir| {
        let script = "find d -printf '%p %y %m %U %G %T@ %l\\n' ! -type d -printf '%p %s %n\\n' | sort; getfattr -d d/a.txt d/sub";
        sandbox.sh(&format!("cd {dir}; {script}")).text().to_owned()
    };
    assert_eq!(facts("m"), facts("."));
    sandbox.sh(
        "diff -r -x fifo d m/d && test m/d/a.txt -ef m/d/sub/hard && test $(stat -c %h m/d) = 4",
    );
    let holes = std::fs::File::open(sandbox.path("m/d/holes")).unwrap();
    assert_eq!(seek(&holes, SeekFrom::Data(5)), Ok(1 << 20));
    assert!(seek(&holes, SeekFrom::Hole(1 << 20)).unwrap() < 2 << 20);
    assert!(seek(&holes, SeekFrom::Data(2 << 20)).is_err());
    sandbox.shell("touch m/new").exits(1).says("Read-only");
    // A file that is open does not hold it up.
    mount.end_by("kill -INT $pid").ok();
}

#[test]
fn it_shows_a_generation_of_an_encrypted_archive() {
    let sandbox = Sandbox::with_tree();
    if !needs::FUSE.is_met() {
        return;
    }
    sandbox.write("key", super::keys::FIRST[1]);
    sandbox.write("d/long", prose(900_000, 3));
    sandbox.sh(&format!(
        "cp -a d old; bsar add a.bsar d --recipient {}",
        super::keys::FIRST[0]
    ));
    sandbox.edit("d/long", |bytes| bytes[400_000] ^= 1);
    sandbox.sh("rm d/empty; bsar add a.bsar d --identity key");
    for (flag, same, end) in [
        ("", "d", "kill $pid"),
        (" --generation 1", "old", "fusermount3 -u m"),
    ] {
        let mount = Mount::new(&sandbox, &format!("a.bsar --identity key{flag}"));
        sandbox.sh(&format!("diff -r {same} m/d"));
        mount.end_by(end).ok();
    }
    sandbox
        .shell("bsar mount a.bsar m")
        .exits(1)
        .says("encrypted");
}

#[test]
fn the_last_of_a_name_counts_and_nothing_lies_under_a_link() {
    let sandbox = Sandbox::new();
    if !needs::FUSE.is_met() {
        return;
    }
    sandbox.sh("mkdir -p x/y; echo 1 > x/y/f; ln x/y/f g; tar cf t x/y/f g; rm -r x; ln -s g x; tar rf t x
        rm x; mkdir x; touch x/under; mkdir -p a/b; echo 2 > a/b/c; tar rf t x/under a/b/c; bsar pack --from t");
    let mount = Mount::new(&sandbox, "t.bsar");
    assert_eq!(
        sandbox.sh("cat m/x m/a/b/c; stat -c %h m/g; ls m").text(),
        "1\n2\n1\na\ng\nx\n"
    );
    mount.end_by("kill -HUP $pid").ok();
}

#[test]
fn lost_data_is_an_io_error_and_the_rest_is_healed() {
    let sandbox = Sandbox::new();
    if !needs::FUSE.is_met() {
        return;
    }
    (0..3).for_each(|it| sandbox.write(format!("d/{it}"), noise(100_000, it)));
    sandbox.sh("bsar pack d --no-solid");
    sandbox.edit("d.bsar", |bytes| {
        bytes[50_000] ^= 1;
        bytes[150_000..155_000].fill(0);
    });
    let mount = Mount::new(&sandbox, "d.bsar");
    sandbox.sh("cmp d/0 m/d/0 && cmp d/2 m/d/2");
    assert!(
        sandbox
            .shell("cat m/d/1")
            .exits(1)
            .says("Input/output error")
            .stdout
            .is_empty()
    );
    mount
        .end_by("kill $pid")
        .exits(4)
        .says("d/1: cannot read d.bsar");
}

#[test]
fn eight_readers_in_little_memory_decode_each_block_about_once() {
    let sandbox = Sandbox::new();
    if !needs::FUSE.is_met() {
        return;
    }
    (0..8).for_each(|it| sandbox.write(format!("d/{it}"), noise(8 << 20, it)));
    sandbox.sh("bsar pack d -0 --block-size 4M");
    let mount = Mount::new(&sandbox, "d.bsar --memory 16M");
    sandbox.sh("seq 0 7 | xargs -P 8 -I{} cmp d/{} m/d/{}");
    // A block has 32 reads' worth, so a cache that thrashes reads the archive about that often.
    let (read, peak) = (
        mount.measure("io", "rchar:"),
        mount.measure("status", "VmHWM:") << 10,
    );
    assert!(
        read < 3 * (64 << 20) && peak < 56 << 20,
        "read {read}, held {peak}"
    );
    mount.end_by("kill $pid").ok();
}

#[test]
fn a_signal_never_unmounts_what_has_taken_its_place() {
    if !needs::FUSE.is_met() {
        return;
    }
    let sandbox = Sandbox::with_archive();
    let mut first = Mount::new(&sandbox, "a.bsar");
    let _keeps_it_alive = std::fs::File::open(sandbox.path("m/d/a.txt")).unwrap();
    sandbox.sh("fusermount3 -uz m");
    let second = Mount::new(&sandbox, "a.bsar");
    sandbox.sh(&format!("kill {}", first.child.id()));
    assert!(first.child.wait().unwrap().success());
    second.end_by("cmp d/a.txt m/d/a.txt && kill $pid").ok();
}
