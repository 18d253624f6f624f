//! Flags that other programs have, and what takes their place.

use std::ffi::OsString;

use crate::cli::failure::{Failure, Result};

const LEVELS: &str = "the levels are -0, the fastest, to -9, the smallest";

const ALL: &str = "";
const WRITERS: &str = "pack add";
const READERS: &str = "unpack list cat verify info history diff";

/// The commands, the flags, and the advice.
const HABITS: [(&str, &str, &str); 21] = [
    (
        WRITERS,
        "-r -R --recursive --recurse-paths",
        "leave it out: a directory is always packed with all that is in it",
    ),
    (
        WRITERS,
        "-k --keep",
        "leave it out: what is packed is always kept",
    ),
    (
        WRITERS,
        "--rm --remove-files --move -s",
        "bsar deletes nothing; `bsar verify ARCHIVE --against DIR` shows whether you can",
    ),
    (
        WRITERS,
        "-o --output --file",
        "the archive's name comes first, without a flag",
    ),
    (WRITERS, "-c --stdout", "an ARCHIVE of - is standard output"),
    (WRITERS, "-x", "--exclude GLOB leaves files out"),
    (
        WRITERS,
        "-p -P -e --password --passphrase",
        "--encrypt asks for a passphrase, and --passphrase-file FILE reads one",
    ),
    (
        WRITERS,
        "-T",
        "-j N sets the threads, and --files-from FILE reads a list of paths",
    ),
    (
        WRITERS,
        "-@",
        "--files-from - reads a list of paths from standard input",
    ),
    (
        "pack add filter",
        "--best --ultra --max --fast --long",
        LEVELS,
    ),
    (
        WRITERS,
        "-y --symlinks",
        "leave it out: symlinks are stored as they are, unless you give --dereference",
    ),
    (
        WRITERS,
        "--exclude-vcs-ignores",
        "--gitignore follows the rules of Git",
    ),
    (
        "pack",
        "-u --update --append",
        "`bsar add ARCHIVE PATH...` adds what has changed",
    ),
    (
        "unpack",
        "-o --output --dir",
        "-C DIR names the destination, and -f replaces what is in the way",
    ),
    (
        "unpack",
        "-y -n -k --keep-old-files",
        "-f replaces what is in the way, and --skip-existing keeps it",
    ),
    (
        "unpack",
        "-O -c --to-stdout --stdout",
        "`bsar cat ARCHIVE MEMBER...` prints files",
    ),
    (
        "unpack",
        "-p --preserve-permissions --same-permissions",
        "modes are always restored; for a passphrase there is --passphrase-file FILE",
    ),
    (
        READERS,
        "-p -P --password --passphrase",
        "the passphrase is asked for, or read with --passphrase-file FILE",
    ),
    (
        READERS,
        "-f --file",
        "the archive's name comes first, without a flag",
    ),
    (ALL, "-T", "-j N sets the threads"),
    (
        ALL,
        "-z -J --gzip --bzip2 --xz --zstd",
        "leave it out: bsar has its own compression",
    ),
];

/// The message for a `flag` that the command lacks, or that `is_early`: before the command.
pub(super) fn explain(command: &clap::Command, flag: &str, is_early: bool) -> Option<Failure> {
    let name = command.get_name();
    let spells = |arg: &clap::Arg| {
        arg.get_short().is_some_and(|it| flag == format!("-{it}"))
            || arg.get_long().is_some_and(|it| flag == format!("--{it}"))
    };
    if is_early && command.get_arguments().any(spells) {
        let failure = Failure::usage(format_args!("{flag} comes before the command"));
        return Some(failure.hint(format_args!("put it after: bsar {name} {flag} ...")));
    }
    let failure = Failure::usage(format_args!("`bsar {name}` has no option {flag}"));
    advice(name, flag).map(|it| failure.hint(it))
}

pub(super) fn explain_for_filter(flag: &str) -> Option<Failure> {
    let failure = Failure::usage(format_args!("without a command, bsar has no option {flag}"));
    advice("filter", flag).map(|it| failure.hint(it))
}

fn advice(command: &str, flag: &str) -> Option<&'static str> {
    let has = |list: &str, word| list.split(' ').any(|it| it == word);
    let found = (HABITS.iter()).find(|it| (it.0 == ALL || has(it.0, command)) && has(it.1, flag));
    found.map(|it| it.2)
}

/// Refuses zstd's `-19`, which would pass for `-1 -9`, among the `words` of a call that takes a level.
pub(super) fn check_levels(words: &[OsString]) -> Result<()> {
    for word in words
        .iter()
        .map(|it| it.to_string_lossy())
        .take_while(|it| it != "--")
    {
        let flags = word.strip_prefix('-').unwrap_or_default();
        // Any other flag takes the rest as its value.
        let digits = flags.trim_start_matches(['c', 'd', 'f', 'k', 'q', 'v']);
        let digits = digits
            .split(|c: char| !c.is_ascii_digit())
            .next()
            .unwrap_or_default();
        if digits.len() > 1 {
            let failure = Failure::usage(format_args!("there is no level {digits}"));
            return Err(failure.hint(LEVELS));
        }
    }
    Ok(())
}
