//! What differs on a terminal. `script` provides one.

#![cfg(target_os = "linux")]

use crate::common::{Run, Sandbox, needs};

/// All that `script` printed is the run's standard output.
fn on_terminal(sandbox: &Sandbox, script: &str) -> Run {
    sandbox.write("script.sh", script);
    sandbox.shell("TERM=xterm script -qefc 'bash script.sh' /dev/null | tee screen")
}

#[test]
fn archives_and_terminals_are_kept_apart() {
    let sandbox = Sandbox::with_archive();
    if !needs::SCRIPT.is_met() {
        return;
    }
    for command in [
        "pack - d",
        "unpack a.bsar --to-tar -",
        "repair a.bsar -o -",
        "list -",
    ] {
        let run = on_terminal(&sandbox, &format!("bsar {command}")).exits(2);
        assert!(run.text().contains("a terminal"), "{}", run.text());
    }
}

#[test]
fn long_work_shows_a_bar_and_ends_with_a_summary() {
    let sandbox = Sandbox::new();
    if !needs::SCRIPT.is_met() {
        return;
    }
    // The input stays open until the bar is on the screen.
    let wait = "for _ in $(seq 600); do grep -q 'Packing.*/s' screen && break; sleep 0.1; done";
    let run = on_terminal(&sandbox, &format!("{wait} | bsar pack a.bsar -")).ok();
    let (bar, summary) = run.text().split_once("Packed 1 entry").unwrap();
    assert!(bar.contains("Packing") && !summary.contains("Packing"));
}

#[test]
fn a_terminal_gets_the_help_the_totals_and_colour() {
    let sandbox = Sandbox::with_archive();
    if !needs::SCRIPT.is_met() {
        return;
    }
    for call in ["bsar", "bsar -d", "bsar < d/a.txt"] {
        assert!(
            on_terminal(&sandbox, call)
                .exits(2)
                .text()
                .contains("Commands:")
        );
    }
    let run = on_terminal(&sandbox, "bsar list -l a.bsar").ok();
    assert!(
        run.lines()
            .last()
            .unwrap()
            .starts_with("6 entries, 29.3 KiB, in an archive of")
    );
    assert_eq!(sandbox.sh("bsar list -l a.bsar").lines().len(), 6);
    for (variable, has_colour) in [("NO_COLOR=", true), ("NO_COLOR=1", false)] {
        let run = on_terminal(&sandbox, &format!("{variable} bsar list gone")).exits(1);
        assert_eq!(run.text().contains("\x1b[1;31merror:"), has_colour);
        assert_eq!(run.text().contains('\x1b'), has_colour);
    }
}
