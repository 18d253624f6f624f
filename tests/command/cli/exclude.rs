//! Leaving files out by a list, by a cache's tag, and by the rules of Git.

use crate::common::{Sandbox, needs};

/// The files that `pack` stores with these arguments.
#[track_caller]
fn packed(sandbox: &Sandbox, args: &str) -> Vec<String> {
    let run = sandbox.sh(&format!("bsar pack - {args} | bsar list -"));
    run.lines()
        .into_iter()
        .filter(|it| !it.ends_with('/'))
        .map(Into::into)
        .collect()
}

#[test]
fn a_list_of_exclusions_is_read_as_people_save_it() {
    let sandbox = Sandbox::with_archive();
    sandbox.write("d/ёж", "");
    let text = "#not [these\r\n\r\n*.txt \r\n\"ёж\"\r\nlink";
    let marked = format!("\u{feff}{text}");
    let wide = Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes));
    for list in [text.as_bytes(), marked.as_bytes(), &wide] {
        sandbox.write("list", list);
        for flag in ["--exclude-from list", "-X - < list"] {
            assert_eq!(packed(&sandbox, &format!("d {flag}")), ["d/empty"]);
        }
    }
    sandbox.sh("bsar unpack a.bsar -d out --exclude-from list");
    assert_eq!(sandbox.names("out/d"), ["empty", "sub"]);
    sandbox.write("list", b"!keep\n\xb8\xe6\n");
    sandbox
        .sh("bsar pack b.bsar d -X list")
        .says("line 1 of the list list starts with !")
        .says("line 2 of the list list is not UTF-8");
    sandbox
        .shell("bsar pack c.bsar d -X gone")
        .exits(1)
        .says("the list gone");
    sandbox
        .shell("bsar pack c.bsar - -X - < list")
        .exits(2)
        .says("standard input");
}

#[test]
fn a_list_in_an_old_code_page_is_told_which() {
    let sandbox = Sandbox::new();
    sandbox.write("ёж", "");
    for (list, page) in [
        (b"\xb8\xe6\r\n", "windows-1251"),
        (b"\xf1\xa6\r\n", "CP866"),
    ] {
        sandbox.write("list", list);
        let run = sandbox.shell("bsar pack a.bsar --files-from list");
        run.exits(1)
            .says(&format!("`iconv -f {page} -t UTF-8 list`"));
    }
}

#[test]
fn a_cache_keeps_only_its_tag() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "d/cache/CACHEDIR.TAG",
        "Signature: 8a477f597d28d172789f06886806bc55\r\n# made by a test",
    );
    sandbox.write("d/not/CACHEDIR.TAG", "Signature: another");
    sandbox.sh("mkdir d/cache/sub; touch d/cache/sub/x d/not/y");
    assert_eq!(
        packed(&sandbox, "d --exclude-caches"),
        ["d/cache/CACHEDIR.TAG", "d/not/CACHEDIR.TAG", "d/not/y"]
    );
    assert_eq!(packed(&sandbox, "d").len(), 4);
}

#[test]
fn gitignore_leaves_out_what_git_does() {
    let sandbox = Sandbox::new();
    if !needs::GIT.is_met() {
        return;
    }
    sandbox.write(
        "r/.gitignore",
        "\u{feff}*.log\r\n!keep.log\n/top\nbuild/\n{a,b}\nHEAD\nIcon\r\r\nsub/deep/**/z\n",
    );
    sandbox.write("r/sub/.gitignore", "!b.log\n/own\n");
    for name in "Icon/x a {a,b} a.log keep.log top build/x private sub/top sub/build sub/b.log sub/c.log sub/own sub/deep/own sub/deep/x/z".split(' ') {
        sandbox.write(format!("r/{name}"), "");
    }
    sandbox.sh("git init -q r && echo private > r/.git/info/exclude");
    for dir in ["r", "r/sub", "r/sub/deep"] {
        let listed = sandbox.sh(&format!(
            "git -C {dir} -c core.excludesFile= ls-files -o --exclude-standard"
        ));
        let mut found = packed(&sandbox, &format!("-C {dir} . --gitignore"));
        assert_eq!(found.contains(&".git/HEAD".into()), dir == "r");
        found.retain(|it| !it.starts_with(".git/"));
        found.sort();
        assert_eq!(found, listed.lines(), "{dir}");
    }
    assert_eq!(packed(&sandbox, "r/a.log --gitignore"), ["r/a.log"]);
    sandbox.write("r/sub/.gitignore", b"\xff\n");
    sandbox
        .sh("bsar pack r --gitignore")
        .says("r/sub: line 1 of its .gitignore is not followed");
}
