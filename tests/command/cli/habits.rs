//! What people type out of habit from other archivers.

use crate::common::{Sandbox, prose};

#[test]
fn short_and_familiar_names_work() {
    let sandbox = Sandbox::with_tree();
    sandbox.sh("bsar c a.bsar d && bsar create b.bsar d -j 0 && bsar a c.bsar d
        bsar t a.bsar && bsar test b.bsar c.bsar && bsar x a.bsar -d one && bsar extract b.bsar -d two
        diff -r d one/d && diff -r d two/d && diff <(bsar l a.bsar) <(bsar ls c.bsar)");
    sandbox.sh("echo other > one/d/a.txt; bsar x -f a.bsar -d one && diff -r d one/d");
}

#[test]
fn a_near_miss_names_the_right_call() {
    let sandbox = Sandbox::with_archive();
    sandbox.write("notes", "text");
    for (call, status, hint) in [
        ("xvf a.bsar", 2, "`bsar unpack ARCHIVE`"),
        ("-xzf a", 2, "`bsar unpack ARCHIVE`"),
        ("czf b.bsar d", 2, "`bsar pack ARCHIVE PATH...`"),
        ("-tvf a.bsar", 2, "`bsar list ARCHIVE`"),
        ("compress d", 2, "`bsar pack ARCHIVE PATH...`"),
        ("verfy a.bsar", 2, "'verify'"),
        ("d/", 2, "`bsar pack d/`"),
        ("-d a.bsar", 2, "`bsar unpack a.bsar`"),
        ("-9 pack b.bsar d", 2, "bsar pack -9"),
        ("-d -T0", 2, "-j N"),
        ("--identity notes", 2, "add --recipient"),
        ("pack --from -", 2, "bsar pack NAME.bsar --from"),
        ("pack --from a.zip notes", 1, "--from takes one file"),
        ("-19", 2, "no level 19"),
        ("x a.bsar -oout", 2, "-C DIR"),
        ("pack notes b.bsar", 1, "bsar pack b.bsar notes"),
        ("pack -f d b.bsar", 1, "bsar pack b.bsar d"),
        ("pack notes d", 1, "bsar pack NAME.bsar notes d"),
        ("add notes a.bsar", 1, "bsar add a.bsar notes"),
        ("cat d/a.txt a.bsar", 1, "bsar cat a.bsar d/a.txt"),
        ("unpack out/ a.bsar", 1, "bsar unpack a.bsar -C out/"),
        ("unpack a.bsar out/", 1, "bsar unpack a.bsar -C out/"),
        ("verify a.bsar --against d", 1, "`--against .`"),
    ] {
        sandbox
            .shell(&format!("bsar {call}"))
            .exits(status)
            .says(hint);
        assert_eq!(sandbox.names("."), ["a.bsar", "d", "notes"]);
    }
    let run = sandbox.shell("bsar pack b.bsar $PWD/d; bsar verify b.bsar --against .");
    run.exits(1).says("`--against /`");
    sandbox.sh("bsar verify b.bsar --against /");
    sandbox
        .sh("bsar pack c.ZIP d")
        .says("c.ZIP is a bsar archive");
    sandbox
        .sh("bsar pack c.bsar <(echo text)")
        .says("process substitution");
}

#[test]
fn a_lone_path_names_its_archive() {
    let sandbox = Sandbox::with_tree();
    sandbox
        .sh("bsar pack d/ && bsar pack d/a.txt && bsar pack -C d sub && cd d/sub && bsar pack .");
    for (archive, first) in [
        ("d.bsar", "d/"),
        ("d/a.txt.bsar", "d/a.txt"),
        ("sub.bsar", "sub/"),
        ("d/sub/sub.bsar", "./"),
    ] {
        assert_eq!(sandbox.run(&["list", archive]).ok().lines()[0], first);
    }
    sandbox
        .run(&["pack", "d"])
        .exits(1)
        .says("d.bsar: it already exists");
    sandbox
        .run(&["pack", "d.bsar"])
        .exits(2)
        .says("nothing to pack");
    sandbox.run(&["pack", "gone"]).exits(1);
    assert_eq!(sandbox.names("."), ["d", "d.bsar", "sub.bsar"]);
}

#[test]
fn the_only_file_needs_no_name() {
    let sandbox = Sandbox::with_archive();
    sandbox.sh("bsar pack one.bsar d/sub; mkdir e; bsar pack e
        echo old > f; tar cf t f; echo new > f; tar rf t f; bsar pack --from t");
    for call in ["bsar cat $a", "cat $a | bsar cat -", "bsar -d < $a"] {
        let run = |archive| sandbox.shell(&format!("a={archive}; {call}"));
        assert!(run("one.bsar").ok().stdout == sandbox.read("d/sub/b.txt"));
        assert!(
            run("a.bsar")
                .exits(2)
                .says("more than one file")
                .stdout
                .is_empty()
        );
        assert_eq!(run("t.bsar").ok().text(), "new\n");
        run("e.bsar").exits(2).says("no file");
    }
}

#[test]
fn without_a_command_it_is_a_filter() {
    let sandbox = Sandbox::with_tree();
    let script = "set -e; tar -I bsar -cf t.bsar d; mkdir out; tar -I 'bsar -9' -xf t.bsar -C out";
    assert_eq!(sandbox.sh(script).stderr, "");
    sandbox.sh("diff -r d out/d && bsar verify t.bsar");
    for input in [Vec::new(), prose(100_000, 1)] {
        let packed = sandbox.pipe(&["-1c"], &input).ok().stdout;
        assert!(sandbox.pipe(&["-dc"], &packed).ok().stdout == input);
        sandbox.pipe(&["-d"], &packed[..packed.len() / 4]).exits(4);
    }
    // More than is held back.
    sandbox.sh("head -c 40M /dev/zero | bsar -0 | bsar -d | cmp - <(head -c 40M /dev/zero)");
    sandbox
        .pipe(&["-d"], b"plain")
        .exits(1)
        .says("not a bsar archive");
}

#[test]
fn a_flood_of_errors_is_folded_and_the_hint_comes_last() {
    let sandbox = Sandbox::new();
    (0..40).for_each(|it| sandbox.write(format!("d/{it}"), "text"));
    sandbox.sh("bsar pack d");
    for (flag, named) in [("", 5), ("-q", 5), ("-v", 40)] {
        let run = sandbox
            .shell(&format!("bsar unpack d.bsar {flag}"))
            .exits(1);
        assert_eq!(run.stderr.matches("error: d/").count(), named);
        assert_eq!(run.stderr.contains("35 more"), named == 5);
        assert!(
            run.stderr
                .lines()
                .last()
                .unwrap()
                .contains("hint: -f or --overwrite")
        );
    }
}
