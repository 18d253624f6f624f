//! Signals, full disks, second writers and damage.

use std::io::Write;
use std::process::Child;
use std::time::Duration;

use super::*;
use crate::common::{Run, needs, noise};

/// An `add` that has written to `a.bsar`, and waits for more input.
fn busy_writer(sandbox: &Sandbox) -> Child {
    let len = sandbox.read("a.bsar").len() as u64;
    let mut child = sandbox.spawn(&["add", "a.bsar", "-", "-0", "--block-size", "256K"]);
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&noise(12 << 20, 1))
        .unwrap();
    while sandbox.path("a.bsar").metadata().unwrap().len() == len {
        std::thread::sleep(Duration::from_millis(10));
    }
    child
}

fn stop(sandbox: &Sandbox, mut child: Child, signal: i32) {
    let _input = child.stdin.take();
    sandbox.sh(&format!("kill -{signal} {}", child.id()));
    Run::from(child.wait_with_output().unwrap()).exits(128 + signal);
}

#[test]
fn a_signal_or_a_full_disk_leaves_the_file_as_it_was() {
    let sandbox = started();
    let before = sandbox.read("a.bsar");
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGUSR1] {
        stop(&sandbox, busy_writer(&sandbox), signal);
        assert!(sandbox.read("a.bsar") == before, "{signal}");
    }
    sandbox.write("d/large", noise(500_000, 1));
    sandbox
        .shell("ulimit -f 200; bsar add a.bsar d")
        .exits(1)
        .says("too large");
    assert!(sandbox.read("a.bsar") == before);
    sandbox.shell("ulimit -f 200; bsar add new.bsar d").exits(1);
    assert!(!sandbox.exists("new.bsar"));
}

#[test]
fn a_second_writer_is_refused_and_readers_say_what_they_found() {
    let sandbox = started();
    let child = busy_writer(&sandbox);
    for command in [
        "add a.bsar d",
        "remove a.bsar d/a",
        "prune a.bsar --keep-last 1",
        "repair a.bsar",
        "pack -f a.bsar d",
    ] {
        sandbox
            .shell(&format!("bsar {command}"))
            .exits(1)
            .says("another process is writing");
    }
    sandbox.sh("bsar list a.bsar --generation 1");
    stop(&sandbox, child, libc::SIGKILL);

    let killed = sandbox.read("a.bsar");
    for reader in [
        "list a.bsar",
        "cat a.bsar d/a",
        "unpack a.bsar --overwrite -C out",
        "unpack a.bsar --to-tar -",
        "history a.bsar",
        "verify a.bsar --against .",
        "unpack a.bsar --salvage --overwrite -C out",
    ] {
        let unnamed = sandbox.shell(&format!("bsar {reader}")).exits(1);
        let named = sandbox.sh(&format!("bsar {reader} --generation 1"));
        let unnamed = unnamed.says("the newest finished generation is 1");
        assert!(
            unnamed.stdout == named.stdout || reader.starts_with("verify"),
            "{reader}"
        );
    }
    sandbox
        .shell("bsar prune a.bsar --keep-last 1")
        .exits(1)
        .says("unfinished");
    sandbox
        .shell("bsar repair a.bsar")
        .exits(1)
        .says("unfinished");
    sandbox.sh("bsar add a.bsar d").says("passed over");
    sandbox.sh("bsar verify a.bsar --against .");
    assert!(sandbox.read("a.bsar").starts_with(&killed));
    sandbox.sh("bsar prune a.bsar --keep-last 9 && bsar verify a.bsar");
    assert_eq!(numbers(&sandbox), [1, 2]);
    assert!(sandbox.read("a.bsar").len() < 50_000);
}

#[test]
fn the_commit_record_is_written_between_two_syncs_and_a_failed_sync_is_undone() {
    if !needs::STRACE.is_met() {
        return;
    }
    let sandbox = started();
    let before = sandbox.read("a.bsar");
    sandbox.write("d/new", "new");
    for call in ["fdatasync", "fsync"] {
        let script = format!("strace -o log -e inject={call}:error=EIO:when=1 bsar add a.bsar d");
        sandbox.shell(&script).exits(1).says("input/output error");
        assert!(sandbox.read("a.bsar") == before, "{call}");
    }
    sandbox.sh("strace -o log -P $PWD/a.bsar -e trace=write,fsync,fdatasync bsar add a.bsar d");
    let log = String::from_utf8(sandbox.read("log")).unwrap();
    let calls = Vec::from_iter(log.lines().filter_map(|line| Some(line.split_once('(')?.0)));
    assert_eq!(calls, ["write", "fdatasync", "write", "fsync"], "{log}");
    // After a plain archive, the start goes first.
    sandbox.sh("bsar pack b.bsar d/a; strace -o log -P $PWD/b.bsar -e trace=write,fdatasync bsar add b.bsar d");
    sandbox.sh("head -1 log | grep -q '= 19$' && sed -n 2p log | grep -q fdatasync");
}

#[test]
fn a_backup_is_made_whole_again_after_a_loss() {
    for heal in [
        "bsar add --rehash a.bsar d",
        "cp d/x d/y; bsar add a.bsar d",
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("d/a", noise(100_000, 1));
        sandbox.write("d/x", noise(100_000, 2));
        sandbox.sh("ln d/a d/b; bsar add a.bsar d; echo x > d/c; bsar add a.bsar d");
        sandbox.edit("a.bsar", |bytes| bytes[50_000..70_000].fill(0));
        let verified = sandbox.shell("bsar verify a.bsar").exits(4);
        assert!(verified.text().contains("lost: d/b (in generations 1-2)"));
        let report = &sandbox.shell("bsar verify a.bsar --json").json()[0];
        assert_eq!(
            report["lost"][0],
            serde_json::json!({"path": "d/a", "generations": [1, 2]})
        );
        sandbox
            .shell("bsar unpack a.bsar --salvage -C saved")
            .exits(4)
            .says("d/x: lost");
        assert_eq!(sandbox.names("saved/d"), ["c"]);
        sandbox.shell("bsar prune a.bsar --keep-last 1").exits(4);

        sandbox.sh(heal).says("damage beyond healing");
        sandbox.sh("bsar prune a.bsar --keep-last 1 && bsar verify a.bsar --against .");
    }
}

#[test]
fn what_a_new_generation_inherits_from_damage_is_named() {
    let sandbox = started();
    let first = sandbox.read("a.bsar").len();
    sandbox.sh("echo x > d/x; bsar add a.bsar d");
    let second = sandbox.read("a.bsar").len();
    sandbox.sh("echo y > d/y; bsar add a.bsar d");
    sandbox.edit("a.bsar", |bytes| bytes[first..second - 61].fill(0));
    sandbox.shell("bsar list a.bsar").exits(4);
    assert_eq!(
        sandbox
            .shell("bsar history a.bsar --json")
            .exits(4)
            .json()
            .len(),
        1
    );
    sandbox
        .shell("cp a.bsar b.bsar; bsar add b.bsar d/sub")
        .exits(1)
        .says("d/a: it carries over");
    sandbox.sh(
        "bsar add a.bsar d && bsar prune a.bsar --keep-last 1 && bsar verify a.bsar --against .",
    );
}

#[test]
fn an_archive_that_loses_its_name_meanwhile_is_a_failure() {
    let sandbox = started();
    let before = sandbox.read("a.bsar");
    let child = busy_writer(&sandbox);
    sandbox.sh("mv a.bsar moved.bsar");
    Run::from(child.wait_with_output().unwrap())
        .exits(1)
        .says("moved, replaced or deleted");
    assert!(sandbox.read("moved.bsar") == before);
}

#[test]
fn a_generation_that_lacks_only_its_end_is_not_forgotten() {
    let sandbox = started();
    sandbox.sh("echo only > d/x; bsar add a.bsar d; rm d/x; cp a.bsar whole.bsar");
    sandbox
        .sh("truncate -s -100 a.bsar; bsar add a.bsar d")
        .says("finished the generation");
    assert_eq!(
        sandbox.sh("bsar cat a.bsar d/x --generation 2").text(),
        "only\n"
    );
    assert_eq!(numbers(&sandbox), [1, 2, 3]);

    // No byte may change, and a power cut leaves the same.
    let whole = sandbox.read("whole.bsar");
    sandbox.write("a.bsar", [&whole[..whole.len() - 61], &[0; 61]].concat());
    sandbox
        .sh("bsar add a.bsar d")
        .says(&format!("first {} bytes", whole.len()));
    sandbox.sh(&format!(
        "head -c {} a.bsar | bsar repair - -o - | cmp - whole.bsar",
        whole.len()
    ));
    sandbox
        .sh("bsar prune a.bsar --keep-last 9 --dry-run")
        .says("from unfinished ones");
}
