//! `add`, `remove`, `history`, `diff` and `prune` on real trees.

mod adding;
mod mishaps;
mod pruning;

use crate::common::{Sandbox, prose};

/// Each change that `diff` names, as `change path`.
#[track_caller]
fn diff(sandbox: &Sandbox, generations: &str) -> Vec<String> {
    let changes = sandbox
        .sh(&format!("bsar diff a.bsar {generations} --json"))
        .json();
    let line = |it: &serde_json::Value| {
        let [change, path] = ["change", "path"].map(|key| it[key].as_str().unwrap());
        format!("{change} {path}")
    };
    changes.iter().map(line).collect()
}

#[track_caller]
fn numbers(sandbox: &Sandbox) -> Vec<u64> {
    let all = sandbox.sh("bsar history a.bsar --json").json();
    all.iter()
        .map(|it| it["generation"].as_u64().unwrap())
        .collect()
}

/// `d`, with three files, and its first generation in `a.bsar`.
fn started() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", prose(30_000, 1));
    sandbox.write("d/sub/b", "bee");
    sandbox.write("d/sub/c", "sea");
    sandbox.sh("bsar add a.bsar d");
    sandbox
}
