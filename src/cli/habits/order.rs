//! Arguments in the wrong order.

use std::path::Path;

use crate::cli::args::Command;
use crate::cli::failure::Failure;
use crate::cli::naming::{ends_in, is_archive};
use crate::cli::{escape, url};

/// Gives a better hint if the failure comes from taking something else for the archive.
pub(in crate::cli) fn reconsider(failure: Failure, command: &Command) -> Failure {
    let Some((verb, first, others)) = command.operands() else {
        return failure;
    };
    let writes = matches!(verb, "pack" | "add");
    let is_occupied = first.metadata().is_ok_and(|it| it.is_dir() || it.len() > 0);
    if first == "-"
        || url::is_url(first)
        || is_archive(first)
        || ends_in(first, "bsar")
        || (writes && !is_occupied)
    {
        return failure;
    }
    let words = |paths: &[&Path]| match paths.len() {
        ..5 => Vec::from_iter(paths.iter().map(|it| escape::shell_word(it))).join(" "),
        _ => "PATH...".into(),
    };
    let mut rest = [&[first], &others[..]].concat();
    let meant = rest
        .iter()
        .rposition(|it| (writes && ends_in(it, "bsar")) || is_archive(it));
    let call = match meant.map(|at| escape::shell_word(rest.remove(at))) {
        Some(archive)
            if verb == "unpack" && (first.is_dir() || first.to_string_lossy().ends_with('/')) =>
        {
            format!("{archive} -C {}", words(&rest))
        }
        Some(archive) => format!("{archive} {}", words(&rest)),
        None if writes && !others.is_empty() => format!("NAME.bsar {}", words(&rest)),
        None if writes && command.converts() => {
            return failure.hint("the archive's name is the only argument; --from takes one file");
        }
        None => return failure,
    };
    failure.hint(format_args!(
        "the archive's name comes first: bsar {verb} {call}"
    ))
}
