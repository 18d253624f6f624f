//! Passphrases, recipients and identities on the command line.

use super::keys::{FIRST, SECOND};
use crate::common::{Sandbox, needs, noise, prose};

/// The usual tree, two identities, and `a.bsar` for the first.
fn with_keys() -> Sandbox {
    let sandbox = Sandbox::with_tree();
    sandbox.write("key", FIRST[1]);
    sandbox.write("other", SECOND[1]);
    sandbox.write("public", FIRST[0]);
    sandbox.sh(&format!("bsar pack a.bsar d --recipient {}", FIRST[0]));
    sandbox
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn every_command_takes_the_key_and_names_a_missing_or_wrong_one() {
    let sandbox = with_keys();
    sandbox.sh("bsar pack plain.bsar d; echo more >> d/a.txt");
    for command in [
        "list $a",
        "list - < <(cat $a)",
        "list --blocks $a",
        "cat $a d/sub/b.txt",
        "unpack $a -C out",
        "unpack - --salvage --to-tar - < <(cat $a)",
        "add $a d",
        "verify $a --against .",
        "history $a",
        "diff $a",
        "remove $a d/empty",
        "prune $a --keep-last 1",
    ] {
        let run = |archive, flags| sandbox.shell(&format!("a={archive}; bsar {command} {flags}"));
        let before = (sandbox.names("."), sandbox.read("a.bsar"));
        run("a.bsar", "")
            .exits(1)
            .says("needs an identity")
            .says("--identity");
        run("a.bsar", "--identity other")
            .exits(1)
            .says("wrong identity");
        run("plain.bsar", "--identity key")
            .exits(1)
            .says("not encrypted");
        assert!(
            before == (sandbox.names("."), sandbox.read("a.bsar")),
            "{command}"
        );
        run("a.bsar", "--identity other --identity key").ok();
    }
    sandbox.sh("rm d/empty; bsar unpack a.bsar -C last --identity key; diff -r d last/d");
}

#[test]
fn without_the_key_it_is_verified_and_repaired() {
    let sandbox = with_keys();
    let good = sandbox.read("a.bsar");
    let run = sandbox
        .sh("bsar verify -q --json a.bsar")
        .says("its content was not checked");
    assert_eq!(
        [
            &run.json()[0]["encrypted"],
            &run.json()[0]["content_checked"]
        ],
        [true, false]
    );
    let run = sandbox.sh("bsar verify -q --json a.bsar --identity key");
    assert!(run.stderr.is_empty() && run.json()[0]["content_checked"] == true);
    sandbox.edit("a.bsar", |bytes| bytes[..4096].fill(0));
    sandbox.shell("bsar verify a.bsar").exits(3);
    sandbox.sh("bsar repair a.bsar");
    assert!(sandbox.read("a.bsar") == good);

    sandbox.edit("a.bsar", |bytes| bytes[1000..10_000].fill(0));
    sandbox
        .shell("bsar verify a.bsar")
        .exits(4)
        .says("only its key can tell");
    sandbox
        .shell("bsar unpack a.bsar -C out --identity key")
        .exits(4)
        .says("damaged");
}

#[test]
fn a_passphrase_file_is_read_as_people_save_it() {
    let sandbox = Sandbox::with_tree();
    sandbox.sh("BSAR_PASSPHRASE=' caf\u{e9} ' bsar pack --encrypt a.bsar d");
    let list = || sandbox.shell("BSAR_PASSPHRASE=other bsar list a.bsar --passphrase-file p");
    for saved in [
        "\u{feff} cafe\u{301} \r\n\r\n".into(),
        utf16("\u{feff} caf\u{e9} \r\n"),
    ] {
        sandbox.write("p", saved);
        list().ok();
    }
    for (saved, reason) in [
        (&b"caf\xc3\xa9\n"[..], "wrong passphrase"),
        (b"\r\n", "p: it is empty"),
        (b"one\ntwo\n", "p: it has more than one line"),
        (b" caf\xe9 ", "p: it is not in UTF-8"),
    ] {
        sandbox.write("p", saved);
        list().exits(1).says(reason);
    }
    sandbox.sh("echo ' caf\u{e9} ' | bsar list a.bsar --passphrase-file -");
    sandbox.sh("BSAR_PASSPHRASE=$' caf\u{e9} \\r' bsar list a.bsar");
    let both = sandbox.shell("echo p | bsar pack b.bsar - --passphrase-file -");
    both.exits(2).says("has been read from it already");
}

#[test]
fn nothing_is_left_unencrypted_by_mistake() {
    let sandbox = with_keys();
    for (command, status, reason) in [
        ("bsar pack b.bsar d --encrypt", 1, "no terminal"),
        (
            "BSAR_PASSPHRASE= bsar pack b.bsar d --encrypt",
            1,
            "is empty",
        ),
        (
            "bsar pack b.bsar d --encrypt --passphrase-file /dev/null",
            1,
            "is empty",
        ),
        (
            "bsar pack b.bsar d --recipient missing",
            1,
            "recipients from missing",
        ),
        (
            "bsar pack b.bsar d --recipient $(cat key)",
            2,
            "a private key",
        ),
        (
            "bsar pack b.bsar d --recipient public --reproducible",
            2,
            "reproducible",
        ),
        (
            "bsar add a.bsar d --identity key --reproducible",
            2,
            "reproducible",
        ),
        ("bsar add b.bsar d --identity key", 2, "how to encrypt"),
        ("BSAR_PASSPHRASE=p bsar add b.bsar d", 2, "how to encrypt"),
    ] {
        let run = sandbox.shell(command).exits(status).says(reason);
        assert!(
            !sandbox.exists("b.bsar") && !run.stderr.contains(FIRST[1]),
            "{command}"
        );
    }
    sandbox
        .sh("BSAR_PASSPHRASE=p bsar pack b.bsar d")
        .says("will not be encrypted");
    sandbox
        .shell("bsar add b.bsar d --encrypt")
        .exits(1)
        .says("not encrypted");
    sandbox.sh("bsar pack c.bsar d --encrypt --recipient public; bsar list c.bsar --identity key");
}

#[test]
fn the_same_line_starts_a_backup_and_adds_to_it() {
    let sandbox = with_keys();
    sandbox.write("p", "secret\n");
    for (archive, flags, key) in [
        (
            "b.bsar",
            "--encrypt --passphrase-file p",
            "--passphrase-file p",
        ),
        (
            "e.bsar",
            "--recipient public --passphrase-file p",
            "--passphrase-file p",
        ),
        (
            "c.bsar",
            "--recipient public --identity key",
            "--identity key",
        ),
    ] {
        let add = format!("bsar add {archive} d {flags}");
        sandbox
            .sh(&format!("{add} && echo more >> d/a.txt && {add}"))
            .says("generation 2");
        sandbox.sh(&add).says("nothing to change");
        sandbox.sh(&format!("bsar verify {archive} --against . {key}"));
        sandbox
            .shell(&format!("bsar list {archive}"))
            .exits(1)
            .says("is encrypted");
    }
}

#[test]
fn a_change_of_keys_is_announced_and_survives_a_stop_near_its_end() {
    let sandbox = with_keys();
    let change = format!(
        "bsar -q add a.bsar d --identity key --recipient {}",
        SECOND[0]
    );
    sandbox
        .sh(&change)
        .says("it opens for the given recipient, and no passphrase");
    sandbox.sh("truncate -s -20 a.bsar");
    sandbox
        .shell("bsar verify a.bsar --identity other")
        .exits(3);
    sandbox.sh("bsar add a.bsar d --identity other && bsar verify a.bsar --identity other");
}

/// The age file that follows the empty one for a passphrase, in the first envelope.
fn wrapped_key(archive: &[u8]) -> &[u8] {
    let start = archive
        .windows(18)
        .position(|it| it == b"age-encryption.org")
        .unwrap();
    let len = usize::from(archive[start - 2] & 127) + (usize::from(archive[start - 1]) << 7);
    &archive[start..start + len]
}

#[test]
fn the_keys_of_age_and_ssh_work_and_age_opens_the_wrapped_key() {
    let sandbox = with_keys();
    if !needs::AGE.is_met() {
        return;
    }
    sandbox.sh("set -e; age-keygen -o made; age-keygen -y made > made.pub
        ssh-keygen -q -t ed25519 -N '' -f ed; ssh-keygen -q -t rsa -b 2048 -N '' -f rsa
        ssh-keygen -q -t ed25519 -N 'a phrase' -f locked; ssh-keygen -q -t ecdsa -N '' -f ec");
    let list = ["# who", "made.pub", "ed.pub"].map(|it| match it.strip_suffix(".pub") {
        Some(_) => String::from_utf8(sandbox.read(it))
            .unwrap()
            .trim()
            .to_owned(),
        None => it.to_owned(),
    });
    sandbox.write("list", utf16(&format!("\u{feff}{}\r\n", list.join("\r\n"))));
    sandbox.sh(
        "bsar pack b.bsar d --recipient list --recipient \"$(cat rsa.pub)\" --recipient locked.pub",
    );
    sandbox.write("wrapped.age", wrapped_key(&sandbox.read("b.bsar")));
    let opened = ["made", "ed", "rsa"].map(|key| {
        sandbox.sh(&format!(
            "bsar verify b.bsar --against . --identity <(sed 's/$/\\r/' {key})"
        ));
        sandbox.sh(&format!("age -d -i {key} wrapped.age")).stdout
    });
    assert!(opened[0].len() == 32 && opened.iter().all(|it| *it == opened[0]));

    let locked = |passphrase| {
        sandbox.shell(&format!(
            "BSAR_PASSPHRASE={passphrase} bsar list b.bsar --identity locked"
        ))
    };
    locked("'a phrase'").ok();
    locked("another")
        .exits(1)
        .says("locked: the passphrase does not open it");
    locked("")
        .exits(1)
        .says("locked: it is protected by a passphrase");
    sandbox
        .shell("bsar pack c.bsar d --recipient ec.pub")
        .exits(1)
        .says("ec.pub: it is no age");
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_is_asked_without_echo() {
    let sandbox = Sandbox::with_tree();
    if !needs::SCRIPT.is_met() {
        return;
    }
    // Each answer is typed once its prompt is on the screen.
    let converse = |command: &str, answers: &[&str]| {
        sandbox.write(
            "script.sh",
            format!("trap : INT; {command}; status=$?; stty -a; exit $status"),
        );
        let answer = |(at, text)| {
            format!(
                "for _ in $(seq 600); do (($(grep -cE '[Pp]assphrase.*: |again: ' screen) > {at})) && break; sleep 0.05; done; printf '{text}'; "
            )
        };
        let typing = String::from_iter(answers.iter().enumerate().map(answer));
        let wait = "until grep -q speed screen; do sleep 0.05; done";
        let run = sandbox.shell(&format!(
            ": > screen; {{ {typing}{wait}; }} | TERM=xterm timeout 60 script -qefc 'exec bash script.sh' /dev/null | tee screen"
        ));
        assert!(
            !run.text().contains("sesame") && run.text().contains(" echo "),
            "{}",
            run.text()
        );
        run
    };
    let pack = "bsar pack --encrypt a.bsar d";
    assert!(
        converse(pack, &["sesame\\n", "sesamy\\n"])
            .exits(1)
            .text()
            .contains("differ")
    );
    assert!(converse(pack, &["\\n"]).exits(1).text().contains("empty"));
    assert!(!sandbox.exists("a.bsar"));
    converse(pack, &["sesame\\n", "sesame\\n"]).ok();
    assert!(
        converse("cat a.bsar | bsar list -", &["sesame\\n"])
            .ok()
            .text()
            .contains("d/a.txt")
    );
    assert!(
        converse("bsar verify a.bsar", &["\\n"])
            .ok()
            .text()
            .contains("not checked")
    );
    converse("bsar verify a.bsar", &["\\351\\n"]).exits(1);
    let interrupted = converse("env --default-signal bsar list a.bsar", &["sesame\\003"]);
    interrupted.exits(130);
    // Neither of the standard streams is the terminal, so nobody may be there.
    converse("bsar list a.bsar < /dev/null 2> errors", &[]).exits(1);
}

#[test]
fn no_temporary_file_holds_plain_text() {
    let sandbox = with_keys();
    if !needs::STRACE.is_met() {
        return;
    }
    let content = [noise(100, 1), b"telltale".repeat(2_000_000), prose(100, 2)].concat();
    sandbox.write("large", &content);
    sandbox.sh(
        "mkdir tmp; bsar pack -0 plain.bsar large; bsar pack -0 b.bsar large --recipient public",
    );
    let spilled = |arguments: &str| {
        let run = sandbox.sh(&format!(
            "TMPDIR=$PWD/tmp strace -fy -s 300 -e trace=write -o log bsar unpack --salvage --to-tar - {arguments} | tar -xO"
        ));
        assert!(run.stdout == content);
        sandbox
            .sh("grep \"<$PWD/tmp/\" log")
            .text()
            .contains("telltale")
    };
    assert!(spilled("plain.bsar") && !spilled("b.bsar --identity key"));

    let copied = |arguments: &str| {
        sandbox.sh(&format!(
            "tar -c large | TMPDIR=$PWD/tmp strace -fy -e trace=write -o log bsar pack -0f c.bsar --from-tar - --exclude '*.[oa]' {arguments}"
        ));
        sandbox.shell("grep -q \"<$PWD/tmp/\" log").status == 0
    };
    assert!(copied("") && !copied("--recipient public"));
}
