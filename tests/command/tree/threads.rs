//! Files that are read and made in batches end as they do one by one, with the same messages.

use super::support::*;
use crate::common::{Rng, Sandbox, needs, noise, prose};
use bsar::{Added, Header, Kind, Timestamp, WriteOptions, Writer};

/// With so few open files, nothing is done ahead of its turn.
const ONE_BY_ONE: &str = "ulimit -n 40";
/// With the first, batches run out of handles all the time.
const IN_BATCHES: [&str; 2] = ["ulimit -n 128", "ulimit -n 1024"];

/// Makes `t`: directories of a few files and of many, with twins, links, holes and large files.
fn many_files() -> Sandbox {
    let (sandbox, mut rng) = (Sandbox::new(), Rng(1));
    for number in 0..1500 {
        let dir = if number < 700 { 0 } else { rng.below(90) };
        let size = match rng.below(100) {
            0 => 270_000,
            1..5 => 13_000,
            _ => rng.below(200),
        };
        let name = format!("t/{}/{dir}/{number}", dir % 7);
        sandbox.write(name, prose(size, rng.below(3) as u64));
    }
    let xattrs = given(&needs::XATTRS, "setfattr -n user.a -v b 0/0/2??");
    sandbox.sh(&format!(
        "set -e; cd t; {xattrs}; mkdir links; ln 0/0/1? 0/0/60? links; ln -s 5 0/0/55-link; mkfifo 0/0/66-fifo
        truncate -s 9000 0/0/7? 4/empty; truncate -s 200000 0/0/8?; echo end >> 0/0/80
        chmod 4755 0/0/3?; chmod 2755 2; chmod 444 0/0/4??"
    ));
    sandbox
}

/// What a run has said, but for its last line if that tells how long it took.
fn messages(stderr: &str) -> Vec<&str> {
    let is_summary = |line: &&str| line.starts_with("Packed") || line.starts_with("Unpacked");
    stderr.lines().filter(|line| !is_summary(line)).collect()
}

#[test]
fn packing_gives_the_same_bytes_and_messages_on_any_threads() {
    let sandbox = many_files();
    sandbox.sh("chmod 0 t/0/0/9? t/0/0/12? t/5/5; chmod 444 t/6/6; cp -a t closed");
    // With small blocks the walk keeps only the first files, and the others are read again.
    for options in ["t", "--block-size 30000 t t/0/0/5 t/1", "--reproducible t"] {
        let pack = |limit: &str, threads: u32| {
            let script = format!("trap - EXIT; {limit}; bsar pack -v -1 -j {threads} - {options}");
            as_user(&sandbox, &script).exits(1)
        };
        let plain = pack(ONE_BY_ONE, 1).says("t/0/0/95: left out: cannot open");
        for (limit, threads) in [(IN_BATCHES[0], 3), (IN_BATCHES[1], 1), (IN_BATCHES[1], 5)] {
            let run = pack(limit, threads);
            assert!(run.stdout == plain.stdout, "{options} on {threads}");
            assert_eq!(messages(&run.stderr), messages(&plain.stderr));
        }
    }
    sandbox.sh("chmod -R u+rwx .");
}

#[test]
fn files_that_are_written_straight_from_their_blocks_come_back() {
    let (sandbox, mut rng) = (Sandbox::new(), Rng(2));
    for number in 0..150 {
        let len = [100, 5000, 300_000][rng.below(3)];
        sandbox.write(format!("t/{number}"), noise(len + rng.below(100), number));
    }
    sandbox.sh(
        "set -e; cd t; truncate -s +100000 1?; for f in 1?; do cat 2 >> $f; done; cp 3? ..
        cd ..; for f in 3?; do mv $f t/copy$f; done; bsar pack -1 --block-size 6M a.bsar t",
    );
    for source in ["a.bsar", "<(cat a.bsar)"] {
        sandbox.sh(&format!("rm -rf out; bsar unpack -j 3 {source} -C out"));
        assert_same(&sandbox, "t", "out/t");
    }
}

#[test]
fn a_tree_comes_back_on_any_threads_with_its_twins_stored_once() {
    let sandbox = many_files();
    sandbox.sh("bsar pack -j 4 -m store a.bsar t");
    assert!(sandbox.read("a.bsar").len() < 3 * 270_000 + 400_000);
    for (limit, threads) in [(IN_BATCHES[0], 64), (IN_BATCHES[1], 1), (IN_BATCHES[1], 4)] {
        for source in ["a.bsar", "<(cat a.bsar)"] {
            let run = sandbox.sh(&format!(
                "rm -rf out; {limit}; bsar unpack -v --privileged -j {threads} {source} -C out"
            ));
            assert_eq!(messages(&run.stderr), listed(&sandbox, "a.bsar"));
            assert_same(&sandbox, "t", "out/t");
        }
    }
}

/// Entries of all kinds whose names repeat and lie below each other, among many plain files.
fn tangled_archive(seed: u64) -> Vec<u8> {
    let options = WriteOptions::new().level(1).block_size(2000);
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    let (mut rng, mut files) = (Rng(seed), Vec::<Added>::new());
    for number in 0..900 {
        let depth = 1 + rng.below(3);
        let mut parts = Vec::from_iter((0..depth).map(|_| rng.below(4).to_string()));
        // Tangles come in bursts, between which batches fill.
        let is_plain = number % 300 < 200;
        if is_plain {
            parts = vec![format!("plain{}", number / 140), number.to_string()];
        }
        let kind = match rng.below(8) {
            _ if is_plain => Kind::File,
            0 | 1 => Kind::Dir,
            2 => Kind::Symlink,
            3 => Kind::HardLink,
            _ => Kind::File,
        };
        let mut header = Header::new(parts.join("/"), kind);
        let content = prose(rng.below(100), number);
        (header.size, header.link_target) = (Some(content.len() as u64), b"../0".into());
        header.mtime = Timestamp::new(number as i64 + 1_000_000_000, 0);
        header.mode |= [0o4000, 0][rng.below(30).min(1)];
        match kind {
            Kind::File => files.push(writer.add_file(&header, &content[..]).unwrap()),
            Kind::HardLink => {
                let source = &files[files.len() - 1 - rng.below(60)];
                writer.add_hard_link(&header, source).unwrap();
            }
            _ => drop(writer.add(&header).unwrap()),
        }
    }
    writer.finish().unwrap().0
}

#[test]
fn entries_that_get_in_each_others_way_are_settled_in_order() {
    let sandbox = Sandbox::new();
    for (seed, option) in (0..).zip(["", "--skip-existing", "--overwrite"]) {
        sandbox.write("a.bsar", tangled_archive(seed));
        for source in ["a.bsar", "- < <(cat a.bsar)"] {
            let unpack = |limit: &str| {
                let run = sandbox.shell(&format!(
                    "rm -rf out; mkdir -p out/plain0; echo mine | tee out/plain0/{{7,70}} > /dev/null
                    touch -d @5 out/plain0/*; ({limit}; bsar unpack -v -j 3 -C out {option} {source})
                    echo $?; find out -type d -exec touch -d @5 {{}} +"
                ));
                (run, snapshot(&sandbox.path("out")))
            };
            let ((plain, expected), (run, found)) = (unpack(ONE_BY_ONE), unpack(IN_BATCHES[1]));
            assert!(expected.len() > 600);
            assert_eq!(found, expected, "{option} {source}");
            assert_eq!(messages(&run.stderr), messages(&plain.stderr));
            assert_eq!(run.text(), plain.text());
        }
    }
}

#[test]
fn a_run_that_is_stopped_on_any_thread_leaves_whole_files_and_is_resumed() {
    if !needs::STRACE.is_met() {
        return;
    }
    let sandbox = many_files();
    sandbox.sh("bsar pack -1 a.bsar t");
    let unpack = "bsar unpack -q -j 3 --privileged a.bsar -C out";
    for fault in [
        "linkat:signal=KILL:when=150",
        "utimensat:signal=TERM:when=200",
        "pwrite64:error=ENOSPC:when=100+",
    ] {
        let run = sandbox.sh(&format!(
            "rm -rf out; ! strace -f -o /dev/null -e inject={fault} {unpack} || exit
            diff -rq --no-dereference t out/t | grep -v '^Only in t\\|fifo\\|\\.part$'; :"
        ));
        assert_eq!(run.text(), "", "{fault}");
        sandbox.sh(&format!("{unpack} --skip-existing"));
        assert_same(&sandbox, "t", "out/t");
    }
}

#[test]
fn a_device_that_is_mounted_over_a_file_is_packed_unopened() {
    if !(needs::MOUNTS.is_met() && needs::STRACE.is_met()) {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("t/masked", "hidden");
    sandbox.sh("unshare -rm sh -c 'mount --bind /dev/null t/masked &&
        strace -f -z -o log -e trace=/open bsar pack a.bsar t'");
    assert!(
        sandbox
            .sh("bsar list -l a.bsar t/masked")
            .text()
            .starts_with('c')
    );
    sandbox.sh("grep -q open log && ! grep masked log");
}

#[test]
fn files_after_standard_input_are_read_once_it_has_ended() {
    let sandbox = Sandbox::new();
    for (name, size) in [
        ("a/first", 100_000),
        ("z/long.log", 100_000),
        ("z/short.log", 10),
    ] {
        sandbox.write(name, noise(size, size as u64 + name.len() as u64));
    }
    // The pipe holds far less than this, so `pack` is reading it by the time that the logs grow.
    sandbox.sh("{ head -c 2000000 /dev/zero; echo done | tee -a z/*.log; } |
        bsar pack s.bsar a - z --stdin-name dump.sql && bsar unpack s.bsar -C out && diff -r z out/z");
}
