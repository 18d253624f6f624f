//! A name means one entry, in every command and however it is spelled. Only else is it a glob.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::common::{Sandbox, noise};

/// Odd names, each with a decoy that it matches as a glob.
const ODD: [(&[u8], &str); 9] = [
    (b"scan[1].txt", "scan1.txt"),
    (b"what?", "what!"),
    (b"star*", "star"),
    (b"{a,b}", "a"),
    (b"open[", "open"),
    (b"back\\slash", "backslash"),
    (b"new\nline", "newnline"),
    (b"latin\xe9[1]", "latinxe91"),
    (b"end\\", "end"),
];

/// `a.bsar` holds `d/` with those, each of which holds its own name.
fn odd_names() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ODD.iter().flat_map(|(odd, decoy)| [odd, decoy.as_bytes()]) {
        sandbox.write(OsStr::from_bytes(&[b"d/", name].concat()), name);
    }
    sandbox.sh("bsar pack a.bsar d && tar cf a.tar d");
    sandbox
}

fn quoted(bytes: &[u8]) -> String {
    format!("$'{}'", bytes.escape_ascii())
}

/// How `list` shows `d/name`, and words for the shell that must all mean it.
fn spellings(sandbox: &Sandbox, name: &[u8]) -> (String, Vec<String>) {
    let name = quoted(name);
    let listed = sandbox.sh(&format!("bsar list a.bsar d/{name}"));
    let [shown] = listed.lines()[..] else {
        panic!("{name}: {}", listed.text())
    };
    let paths = ["d/@", ".//d/./@/", "/d/@", "d/x/../@", "$PWD/d/@"];
    let words = paths.map(|path| path.replace('@', &name));
    let words = [&words[..], &[quoted(shown.as_bytes())]].concat();
    (shown.to_owned(), words)
}

#[test]
fn a_member_is_that_entry_alone() {
    let sandbox = odd_names();
    for (name, _) in ODD {
        let (shown, words) = spellings(&sandbox, name);
        for word in words {
            for source in ["a.bsar", "<(cat a.bsar)"] {
                let run = sandbox.sh(&format!(
                    "set -e; bsar list {source} {word}
                    bsar unpack {source} {word} --to-tar - | bsar pack - --from-tar - | bsar list -
                    rm -rf out; mkdir out; cd out
                    bsar unpack {} {word} --overwrite; bsar pack - d/* | bsar list -; cd ..
                    bsar cat {source} {word}",
                    source.replace("a.bsar", "../a.bsar")
                ));
                let expected = [format!("{shown}\n").repeat(3).as_bytes(), name].concat();
                assert!(run.stdout == expected, "{source} {word}");
            }
        }
    }
}

#[test]
fn an_exclusion_is_that_entry_alone() {
    let sandbox = odd_names();
    let all = sandbox.sh("bsar list a.bsar");
    for (name, _) in ODD {
        let (shown, mut words) = spellings(&sandbox, name);
        words.push(quoted(name));
        let mut expected = all.lines();
        expected.retain(|line| *line != shown);
        for word in words {
            for command in [
                "bsar pack - d @",
                "bsar unpack a.bsar --to-tar - @ | bsar pack - --from-tar -",
                "cat a.bsar | bsar unpack - --to-tar - @ | bsar pack - --from-tar -",
                "bsar pack - --from-tar a.tar @",
                "cat a.tar | bsar pack - --from-tar - @",
            ] {
                // A tar file's members have no place on disk.
                if command.contains("a.tar") && word.starts_with("$PWD") {
                    continue;
                }
                let command = command.replace('@', &format!("--exclude {word}"));
                let run = sandbox.sh(&format!("{command} | bsar list -"));
                let mut found = run.lines();
                found.sort_by_key(|line| expected.iter().position(|it| it == line));
                assert_eq!(found, expected, "{command}");
            }
        }
    }
}

#[test]
fn an_exclusion_may_be_spelled_unlike_the_path_that_is_packed() {
    let sandbox = Sandbox::new();
    sandbox
        .sh("mkdir -p home/ada/.cache elsewhere; touch home/ada/{keep,.cache/x}; ln -s home door");
    for arguments in [
        "-C home ada --exclude $PWD/home/ada/.cache",
        "-C home ada --exclude $PWD/door/ada/.cache/",
        "-C home/ada . --exclude ../ada/.cache",
        "-C home ada --exclude \"$PWD/home/ada/.c*\"",
        "-C home $PWD/home/ada --exclude ./ada/.cache",
        "-C elsewhere ../home/ada --exclude $PWD/home/ada/.cache",
        "door/ --exclude $PWD/door/ada/.cache",
        "-C home ada/keep ada/.cache/x --exclude $PWD/home/ada/.cache",
    ] {
        let run = sandbox.sh(&format!("bsar pack - {arguments} | bsar list -"));
        let text = run.text();
        assert!(
            text.contains("keep") && !text.contains(".cache"),
            "{arguments}"
        );
    }
}

#[test]
fn a_path_on_disk_excludes_no_other_file_of_its_name() {
    let sandbox = Sandbox::new();
    sandbox
        .sh("mkdir -p home/{docs,cache,tmp} cache; touch home/{docs/a,cache/junk,tmp/t} cache/db");
    for (arguments, name, is_kept) in [
        ("docs ../cache --exclude $PWD/cache", "cache/db", true),
        ("docs ../cache --exclude \"$PWD/cache/*\"", "cache/db", true),
        ("docs ../cache --exclude ../home/cache", "cache/db", true),
        (". --exclude ../cache", "cache/junk", true),
        (". --exclude '../cache/*'", "cache/junk", true),
        (". --exclude ../docs", "docs/a", true),
        (". ../cache --exclude ./cache", "cache/db", true),
        (". ../cache/db --exclude './cache/*'", "cache/db", true),
        (". ../cache --exclude ./cache", "cache/junk", false),
        ("docs ../cache --exclude ../cache", "cache/db", false),
        ("docs .//../cache --exclude '../c*/d?'", "cache/db", false),
        (
            "docs ../cache --exclude $OLDPWD/cache/db",
            "cache/db",
            false,
        ),
        (". --exclude '../home/c*/junk'", "cache/junk", false),
        (". --exclude /tmp", "tmp/t", false),
    ] {
        let run = sandbox.sh(&format!("cd home; bsar pack - {arguments} | bsar list -"));
        assert_eq!(run.lines().contains(&name), is_kept, "{arguments}");
    }
}

#[test]
fn a_second_walk_repeats_no_message() {
    let sandbox = odd_names();
    let run = sandbox.shell("bsar pack b.bsar absent d --exclude 'scan[1].txt'");
    assert_eq!(run.exits(1).stderr.matches("absent").count(), 1);
}

#[test]
fn salvage_and_a_cut_listing_take_a_name_as_a_name() {
    let sandbox = odd_names();
    for source in ["a.bsar", "<(cat a.bsar)"] {
        sandbox.sh(&format!(
            "rm -rf out; bsar unpack {source} --salvage -C out 'd/star*'"
        ));
        assert_eq!(sandbox.names("out/d"), ["star*"]);
    }
    sandbox.write("d/z", noise(50_000, 1));
    let run = sandbox.shell("bsar pack - d | head -c -30000 > cut; bsar list cut 'd/star*'");
    assert_eq!(run.exits(4).lines(), ["d/star*"]);
}

/// `a.bsar` is too long to be looked through in memory, and its odd names come after their decoys.
fn long_pipe() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["d/a1", "d/a[1]", "d/b", "d/b*", "d/c.txt"] {
        sandbox.write(name, name);
    }
    sandbox.write("d/noise", noise(3 << 20, 1));
    sandbox.sh("bsar pack -1 a.bsar d");
    sandbox
}

#[test]
fn a_long_pipe_is_copied_only_if_a_name_is_likely_or_a_file_at_stake() {
    let sandbox = long_pipe();
    let piped = |rest: &str| sandbox.shell(&format!("rm -rf out; {rest} < <(cat a.bsar)"));
    piped("bsar unpack - -C out 'd/a[1]' 'd/b*' --overwrite").ok();
    assert_eq!(sandbox.names("out/d"), ["a[1]", "b*"]);
    piped("bsar unpack - -C out 'd/b*' --overwrite").ok();
    assert_eq!(sandbox.names("out/d"), ["b*"]);

    piped("TMPDIR=absent bsar unpack - -C out '*.txt'").ok();
    assert_eq!(sandbox.names("out/d"), ["c.txt"]);
    assert_eq!(piped("TMPDIR=absent bsar cat - 'd/b*'").ok().text(), "d/b*");
}

#[test]
fn a_long_pipe_needs_no_temporary_folder_for_a_glob() {
    let sandbox = long_pipe();
    let run = |script: &str| sandbox.shell(&format!("rm -rf out; export TMPDIR=absent; {script}"));
    for flag in ["", "--overwrite", "--salvage"] {
        run(&format!("bsar unpack <(cat a.bsar) -C out 'd/a[1]' {flag}")).ok();
        assert_eq!(sandbox.names("out/d"), ["a[1]"]);
        assert_eq!(sandbox.sh("find out -perm -1000").text(), "");
    }
    let listed = run("bsar list <(cat a.bsar) 'd/?.txt'").ok();
    assert_eq!(listed.lines(), ["d/c.txt"]);
    let misread = run("bsar list <(cat a.bsar) 'd/a[1]'").exits(1);
    misread.says("it is the name of an entry");

    let convert = "tar c --sort=name d | bsar pack -1f b.bsar --from-tar - --exclude";
    let listed = run(&format!("{convert} '{{a,b}}*' && bsar list b.bsar")).ok();
    assert_eq!(listed.lines(), ["d/", "d/c.txt", "d/noise"]);
    let before = sandbox.read("b.bsar");
    let misread = run(&format!("{convert} 'a[1]'")).exits(1);
    misread.says("b.bsar is unchanged");
    assert!(sandbox.read("b.bsar") == before);

    for command in [
        convert,
        "bsar unpack <(cat a.bsar) --to-tar out --exclude",
        "bsar unpack <(cat a.bsar) -C out --exclude",
    ] {
        run(&format!("{command} 'x['")).exits(2);
        assert!(!sandbox.exists("out"), "{command}");
    }
}

#[test]
fn a_copy_that_runs_out_of_room_is_given_up_unless_a_file_is_at_stake() {
    let sandbox = long_pipe();
    let run = |script: &str| sandbox.shell(&format!("trap '' XFSZ; ulimit -f 2500; {script}"));
    let printed = run("bsar cat <(cat a.bsar) 'd/nois?' | cmp - d/noise");
    assert_eq!(printed.ok().stderr, "");
    sandbox.write("out/d/a1", "mine");
    let refused = run("bsar unpack <(cat a.bsar) -C out --overwrite 'd/a[1]'");
    refused.exits(1).says("temporary file in");
    assert_eq!(sandbox.read("out/d/a1"), b"mine");
}

#[test]
fn a_star_that_turns_out_to_be_a_name_too_late_is_a_failure() {
    let sandbox = long_pipe();
    for command in [
        "bsar unpack - -C out 'd/b*' < <(cat a.bsar)",
        "bsar unpack - -C other --exclude 'b*' < <(cat a.bsar)",
        "bsar list - 'd/b*' < <(cat a.bsar)",
        "tar c d/b 'd/b*' d/noise | bsar pack -1 b.bsar --from-tar - --exclude 'b*'",
    ] {
        let run = sandbox.shell(command).exits(1);
        run.says("b*: it is the name of an entry");
    }
}

#[test]
fn an_exclusion_that_is_neither_a_name_nor_a_glob_is_wrong_usage() {
    let sandbox = odd_names();
    for command in [
        "bsar pack out d",
        "bsar pack out --from-tar a.tar",
        "bsar pack out --from-tar <(cat a.tar)",
        "bsar unpack a.bsar -C out",
        "bsar unpack <(cat a.bsar) -C out",
    ] {
        let run = sandbox.shell(&format!("{command} --exclude 'x['"));
        run.exits(2).says("not a valid glob");
        assert!(!sandbox.exists("out"), "{command}");
    }
}
