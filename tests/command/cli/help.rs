//! Help, completions and man pages.

use crate::common::Sandbox;

/// The commands that a help text lists.
fn commands_in(help: &str) -> Vec<String> {
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let rows = listed
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "));
    let names = rows.filter_map(|line| line.split_whitespace().next());
    names
        .filter(|name| *name != "help")
        .map(str::to_owned)
        .collect()
}

/// Every command and subcommand, as its words and its help.
fn all_help(sandbox: &Sandbox) -> Vec<(Vec<String>, String)> {
    let mut found = Vec::new();
    let mut pending = vec![Vec::new()];
    while let Some(words) = pending.pop() {
        let run = sandbox
            .run(&[&words[..], &["--help".to_owned()]].concat())
            .ok();
        let below = commands_in(run.text()).into_iter();
        pending.extend(below.map(|name| [&words[..], &[name]].concat()));
        found.push((words, run.text().to_owned()));
    }
    assert!(found.len() > 2);
    found
}

#[test]
fn every_help_has_an_example_and_a_man_page() {
    let sandbox = Sandbox::new();
    sandbox.run(&["man", "man/man1"]).ok();
    for (words, help) in all_help(&sandbox) {
        let (_, examples) = help.split_once("\nExample").expect(&help);
        let command = [&["bsar".to_owned()], &words[..]].concat();
        assert!(examples.contains(&command.join(" ")), "{help}");
        let page = sandbox.read(format!("man/man1/{}.1", command.join("-")));
        assert!(
            String::from_utf8(page).unwrap().contains(".SH EXAMPLE"),
            "{words:?}"
        );
    }
    assert_eq!(
        sandbox.run(&["man"]).ok().stdout,
        sandbox.read("man/man1/bsar.1")
    );
}

#[test]
fn the_manual_names_every_flag() {
    let docs = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
    let pages = docs.filter_map(|page| std::fs::read_to_string(page.unwrap().path()).ok());
    let manual: String = pages.collect();
    for (words, help) in all_help(&Sandbox::new()) {
        let rows = help
            .lines()
            .filter(|line| line.trim_start().starts_with('-'));
        let flags = rows.filter_map(|row| row.split(' ').take(8).find(|it| it.starts_with("--")));
        for flag in flags {
            assert!(manual.contains(flag), "{flag} of {words:?} is not in docs/");
        }
    }
}

#[test]
fn completions_know_the_flags() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(
            sandbox
                .run(&["completions", shell])
                .ok()
                .text()
                .contains("no-mmap")
        );
    }
    sandbox.shell("bsar completions bash | bash -n").ok();
}

#[test]
fn a_man_page_shows_no_option_without_its_value() {
    let sandbox = Sandbox::new();
    sandbox.run(&["man", "."]).ok();
    let page = String::from_utf8(sandbox.read("bsar-pack.1")).unwrap();
    let mut lines = page
        .lines()
        .filter(|it| it.contains("block\\-size"))
        .peekable();
    assert!(lines.peek().is_some() && lines.all(|it| it.contains("<SIZE>")));
}
